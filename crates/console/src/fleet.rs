//! All that the console knows. It has no I/O, and the time is an argument.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use bytes::Bytes;
use hushvent_fleet::{Delivery, Outcome, Receipt, Refusal, Refusals, envelope};
use serde::{Deserialize, Serialize};

use crate::{issued::Issued, site::Site};

const MAX_ALARM_DELAY_MS: i64 = 300_000;
/// After a broker's restart the sites need this long to connect again, however short their steps.
const RECONNECTING_MS: i64 = 10_000;

#[derive(Default)]
pub struct Fleet {
    pub(crate) sites: BTreeMap<String, Site>,
    /// The oldest comes first.
    pub(crate) commands: Vec<Issued>,
    pub(crate) reception: Reception,
    pub(crate) unsaved: Unsaved,
}

/// How the console itself is doing. This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Reception {
    /// Since when the broker has been connected, if it is.
    pub listening_since_ms: Option<i64>,
    /// For how long it has been connected in all. A site's silence is measured by this, so that
    /// neither an outage of the broker nor a wrong clock is blamed on the site.
    pub listened_ms: i64,
    /// All refused messages, among them those of sites that are not enrolled.
    pub refused: Refusals,
}

/// What has changed since the fleet was last saved.
#[derive(Default)]
pub(crate) struct Unsaved {
    pub sites: BTreeSet<String>,
    /// A command's id, and the site whose answer to it has changed.
    pub outcomes: BTreeSet<(u64, String)>,
    pub reception: bool,
}

impl Unsaved {
    pub(crate) fn is_empty(&self) -> bool {
        self.sites.is_empty() && self.outcomes.is_empty() && !self.reception
    }
}

impl Fleet {
    pub fn is_listening(&self) -> bool {
        self.reception.listening_since_ms.is_some()
    }

    pub(crate) fn set_listening_since(&mut self, time_ms: Option<i64>) {
        self.reception.listening_since_ms = time_ms;
        self.unsaved.reception = true;
    }

    /// Takes a message from a site's topic.
    pub(crate) fn receive(&mut self, id: &str, message: &[u8], now_ms: i64) -> Result<(), Refusal> {
        let received = match self.sites.get_mut(id) {
            Some(site) => {
                self.unsaved.sites.insert(id.into());
                let received = site.receive(message, now_ms, self.reception.listened_ms);
                received.inspect_err(|&refusal| _ = site.record.refused.count(refusal))
            }
            None => Err(Refusal::UnknownSite),
        };
        match received {
            Ok(receipts) => {
                if receipts.is_empty() {
                    self.send_again_to(id, now_ms);
                }
                for receipt in receipts {
                    self.take_receipt(id, receipt);
                }
                Ok(())
            }
            Err(refusal) => {
                self.unsaved.reception = true;
                self.reception.refused.count(refusal);
                Err(refusal)
            }
        }
    }

    /// A site repeats its receipts in every digest, and the first one stands.
    fn take_receipt(&mut self, site: &str, receipt: Receipt) {
        let mut commands = self.commands.iter_mut();
        let Some(issued) = commands.find(|issued| issued.command.id == receipt.id) else {
            return;
        };
        if let Some(outcome @ None) = issued.outcomes.get_mut(site) {
            *outcome = Some(receipt.outcome);
            self.unsaved.outcomes.insert((receipt.id, site.into()));
        }
    }

    /// A gateway that has no receipt for what it has acknowledged has lost its state, as on a new
    /// computer. Its closures and holidays have gone with that, so they are due again.
    fn send_again_to(&mut self, site: &str, now_ms: i64) {
        let mut is_any_due_again = false;
        for issued in &mut self.commands {
            if let Some(outcome @ Some(Outcome::Done)) = issued.outcomes.get_mut(site)
                && !issued.command.has_expired(now_ms)
            {
                *outcome = None;
                self.unsaved
                    .outcomes
                    .insert((issued.command.id, site.into()));
                is_any_due_again = true;
            }
        }
        if is_any_due_again {
            // This finds anew which of them a later command has superseded.
            for issued in std::mem::take(&mut self.commands) {
                self.add_command(issued);
            }
        }
    }

    /// A message with the oldest commands that a site has still to acknowledge, if it has any.
    pub(crate) fn delivery_for(&mut self, id: &str, now_ms: i64) -> Option<Bytes> {
        let site = self.sites.get_mut(id)?;
        let mut delivery = Delivery {
            run: site.record.digest.as_ref()?.run,
            count: site.record.last_delivery.saturating_add(1),
            commands: Vec::new(),
        };
        let commands = self.commands.iter();
        let due = commands.filter(|issued| issued.is_due_at(id, now_ms));
        for issued in due.take(Delivery::MAX_COMMANDS) {
            delivery.commands.push(issued.command.clone());
            if !envelope::fits(&delivery) {
                delivery.commands.pop();
                break;
            }
        }
        if delivery.commands.is_empty() {
            return None;
        }
        site.record.last_delivery = delivery.count;
        self.unsaved.sites.insert(id.into());
        envelope::seal(&site.key, &delivery)
    }

    /// Counts the time since the last call, marks the sites that have just fallen silent, and returns
    /// their ids. None does while the broker is down, so that its outage is one alarm.
    pub(crate) fn notice_silence(&mut self, elapsed_ms: i64, now_ms: i64) -> Vec<String> {
        let Some(since_ms) = self.reception.listening_since_ms else {
            return Vec::new();
        };
        self.reception.listened_ms += elapsed_ms;
        let is_just_connected = (0..RECONNECTING_MS).contains(&(now_ms - since_ms));
        let mut newly_silent = Vec::new();
        for (id, site) in &mut self.sites {
            let may_be_reconnecting = is_just_connected && site.record.heard_ms < since_ms;
            if site.record.is_silent || may_be_reconnecting {
                continue;
            }
            if site.is_overdue(self.reception.listened_ms) {
                site.record.is_silent = true;
                self.unsaved.sites.insert(id.clone());
                newly_silent.push(id.clone());
            }
        }
        newly_silent
    }

    pub(crate) fn add_command(&mut self, issued: Issued) {
        for earlier in &mut self.commands {
            earlier.give_way_to(&issued);
        }
        self.commands.push(issued);
    }

    /// Takes the fleet as another process has left it, and keeps what is only in memory. Unsaved
    /// receipts are not kept, since the sites repeat them.
    pub(crate) fn replace_with(&mut self, loaded: Self) {
        let old = std::mem::replace(self, loaded);
        for id in &old.unsaved.sites {
            if let (Some(site), Some(heard)) = (self.sites.get_mut(id), old.sites.get(id)) {
                site.record = heard.record.clone();
            }
        }
        if old.unsaved.reception || old.reception.listened_ms > self.reception.listened_ms {
            self.reception = old.reception;
        }
        self.unsaved = old.unsaved;
    }

    /// How long a trouble of the console's own must last to matter: three of the fastest site's
    /// steps, or five minutes if that is less.
    pub(crate) fn alarm_delay(&self) -> Duration {
        let limits_ms = self.sites.values().filter_map(Site::silence_limit_ms);
        Duration::from_millis(limits_ms.fold(MAX_ALARM_DELAY_MS, i64::min) as u64)
    }

    pub(crate) fn groups(&self) -> BTreeSet<&str> {
        let groups = self.sites.values().flat_map(|site| &site.groups);
        groups.map(String::as_str).collect()
    }

    /// The error is a message for the owner.
    pub(crate) fn site(&self, id: &str) -> Result<&Site, String> {
        const MAX_SUGGESTED: usize = 30;
        self.sites.get(id).ok_or_else(|| {
            let help = if (1..=MAX_SUGGESTED).contains(&self.sites.len()) {
                hushvent_base::suggest(id, self.sites.keys().map(String::as_str))
            } else {
                "`hushvent fleet status` lists them".into()
            };
            format!("no site {id:?} is enrolled; {help}")
        })
    }
}
