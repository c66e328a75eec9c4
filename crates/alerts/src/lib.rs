//! Alarms that leave the building. The [`Ledger`](ledger::Ledger) turns each step's conditions into messages, the
//! [`Outbox`] keeps those on disk until they are accepted, and [`Couriers`] send them on threads of their own.

mod courier;
mod email;
mod ledger;
mod message;
mod outbox;
#[cfg(test)]
mod tests;
mod webhook;

use std::time::Duration;

pub use courier::Couriers;
pub use email::{Email, Login, Security, is_mailbox};
pub use ledger::{Condition, Observation};
pub use message::{Message, State};
pub use outbox::Outbox;
use serde::{Deserialize, Serialize};
pub use webhook::Webhook;

/// No receiver is waited for longer than this.
const PATIENCE: Duration = Duration::from_secs(20);

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub webhook: Option<Webhook>,
    pub email: Option<Email>,
    /// PEM certificates that are trusted in place of the public authorities.
    pub authority: Option<String>,
    /// How often a danger is repeated until it is acknowledged.
    pub repeat: Duration,
    pub sends_digest: bool,
}

/// Each has a queue of its own, so that one which is down holds up no other. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Receiver {
    Webhook,
    Email(String),
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            webhook: None,
            email: None,
            authority: None,
            repeat: Duration::from_secs(4 * 3600),
            sends_digest: true,
        }
    }
}

impl Settings {
    pub fn receivers(&self) -> Vec<Receiver> {
        let webhook = self.webhook.iter().map(|_| Receiver::Webhook);
        let mailboxes = self
            .email
            .iter()
            .flat_map(|email| email.to.iter().cloned().map(Receiver::Email));
        webhook.chain(mailboxes).collect()
    }

    /// Waits until the receiver has accepted the message. The error says why it has not, and shows no secret.
    pub fn send(&self, receiver: &Receiver, message: &Message) -> Result<(), String> {
        let authority = self.authority.as_deref();
        match (receiver, &self.webhook, &self.email) {
            (Receiver::Webhook, Some(webhook), _) => webhook.post(message, authority),
            (Receiver::Email(to), _, Some(email)) => email.send(to, message, authority),
            _ => Err("it is no longer configured".into()),
        }
    }
}

impl std::fmt::Display for Receiver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Webhook => f.write_str("the webhook"),
            Self::Email(to) => f.write_str(to),
        }
    }
}

/// Whether PEM text holds a certificate.
pub fn is_authority(pem: &str) -> bool {
    !webhook::certificates(pem).is_empty()
}
