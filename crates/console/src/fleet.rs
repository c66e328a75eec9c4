//! All that the console knows. It has no I/O, and the time is an argument.

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use bytes::Bytes;
use hushvent_fleet::{Delivery, Receipt, Refusal, Refusals, envelope};
use serde::{Deserialize, Serialize};

use crate::{issued::Issued, site::Site};

const MAX_PATIENCE_MS: i64 = 300_000;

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
    /// All refused messages, among them those of sites that are not enrolled.
    pub refused: Refusals,
}

/// What has changed since the fleet was last saved.
#[derive(Default)]
pub(crate) struct Unsaved {
    pub sites: BTreeSet<String>,
    /// Each with its site's id.
    pub receipts: Vec<(String, Receipt)>,
    pub reception: bool,
}

impl Unsaved {
    pub(crate) fn is_empty(&self) -> bool {
        self.sites.is_empty() && self.receipts.is_empty() && !self.reception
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

    /// Takes a message from a site's topic. A refusal comes with how many there have been like it.
    pub(crate) fn receive(
        &mut self,
        id: &str,
        message: &[u8],
        now_ms: i64,
    ) -> Result<(), (Refusal, u64)> {
        let received = match self.sites.get_mut(id) {
            Some(site) => {
                self.unsaved.sites.insert(id.into());
                let received = site.receive(message, now_ms);
                received.inspect_err(|&refusal| _ = site.record.refused.count(refusal))
            }
            None => Err(Refusal::UnknownSite),
        };
        match received {
            Ok(receipts) => {
                for receipt in receipts {
                    self.take_receipt(id, receipt);
                }
                Ok(())
            }
            Err(refusal) => {
                self.unsaved.reception = true;
                Err((refusal, self.reception.refused.count(refusal)))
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
            *outcome = Some(receipt.outcome.clone());
            self.unsaved.receipts.push((site.into(), receipt));
        }
    }

    /// A message with the oldest commands that a site has still to acknowledge, if it has any.
    pub(crate) fn delivery_for(&mut self, id: &str, now_ms: i64) -> Option<Bytes> {
        let site = self.sites.get_mut(id)?;
        let mut delivery = Delivery {
            run: site.record.digest.as_ref()?.run,
            count: site.record.deliveries.saturating_add(1),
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
        site.record.deliveries = delivery.count;
        self.unsaved.sites.insert(id.into());
        envelope::seal(&site.key, &delivery)
    }

    /// Marks the sites that have just fallen silent, and returns their ids. None does while the
    /// broker is down, so that its outage is one alarm.
    pub(crate) fn notice_silence(&mut self, now_ms: i64) -> Vec<String> {
        let Some(since_ms) = self.reception.listening_since_ms else {
            return Vec::new();
        };
        let mut newly_silent = Vec::new();
        for (id, site) in &mut self.sites {
            if !site.record.is_silent && site.is_overdue(since_ms, now_ms) {
                site.record.is_silent = true;
                self.unsaved.sites.insert(id.clone());
                newly_silent.push(id.clone());
            }
        }
        newly_silent
    }

    /// How long a trouble of the console's own must last to matter: three of the fastest site's
    /// steps, or five minutes if that is less.
    pub(crate) fn patience(&self) -> Duration {
        let patiences_ms = self.sites.values().filter_map(Site::patience_ms);
        Duration::from_millis(patiences_ms.fold(MAX_PATIENCE_MS, i64::min) as u64)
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
