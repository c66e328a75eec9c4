//! The ledger and the messages that have not been accepted yet. Both are kept on disk, so a crash loses no alarm.

use std::{
    collections::{BTreeMap, BTreeSet},
    io::ErrorKind,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use hushvent_base::{HOUR_S, locked};
use hushvent_service::private_file;
use serde::{Deserialize, Serialize};

use crate::{Message, Observation, Receiver, Settings, State, ledger::Ledger};

const FILE: &str = "alerts.json";
const VERSION: u32 = 1;
const MAX_FILE_BYTES: u64 = 64 << 20;
/// For each receiver. Beyond that, the oldest that is no danger goes.
const MOST_QUEUED: usize = 200;
/// A receiver that has failed so often in one round is left until the next step.
const MOST_FAILURES: usize = 3;
/// The ledger's running time is saved this often, so that reminders come however often the gateway restarts.
const SAVE_INTERVAL_S: f64 = HOUR_S as f64;

/// This is a stored format.
#[derive(Default, Serialize, Deserialize)]
struct Stored {
    version: u32,
    ledger: Ledger,
    /// Oldest first.
    queue: Vec<Queued>,
    /// Those of the last step.
    #[serde(default)]
    receivers: Vec<Receiver>,
}

impl Stored {
    /// What waited for a receiver that has gone goes to those that are new, since an address may have been corrected.
    fn follow_receivers(&mut self, receivers: &[Receiver]) {
        let orphans: Vec<Queued> = self
            .queue
            .extract_if(.., |queued| !receivers.contains(&queued.receiver))
            .collect();
        for receiver in receivers
            .iter()
            .filter(|receiver| !self.receivers.contains(receiver))
        {
            for orphan in &orphans {
                let queued = Queued {
                    receiver: receiver.clone(),
                    message: orphan.message.clone(),
                };
                if !self.queue.contains(&queued) {
                    enqueue(&mut self.queue, queued);
                }
            }
        }
        self.receivers = receivers.into();
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Queued {
    receiver: Receiver,
    message: Message,
}

struct Inner {
    /// `None` while the file is a newer program's, or cannot be read, and must stay as it is.
    folder: Option<PathBuf>,
    stored: Stored,
    unsaved_s: f64,
    is_save_due: bool,
    /// Why each receiver has not accepted its last message.
    failures: BTreeMap<Receiver, String>,
}

/// Clones share it.
#[derive(Clone)]
pub struct Outbox(Arc<Mutex<Inner>>);

impl Outbox {
    /// Whatever is wrong with the file, alarms still go out.
    pub fn open(state_dir: &Path) -> Self {
        let (stored, folder) = match read(state_dir) {
            Ok(stored) => (stored, Some(state_dir.into())),
            Err(reason) => {
                tracing::warn!(
                    "alarms are sent but not kept, since {FILE} cannot be used: {reason}"
                );
                (Stored::default(), None)
            }
        };
        let stored = Stored {
            version: VERSION,
            ..stored
        };
        Self(Arc::new(
            Inner {
                folder,
                stored,
                unsaved_s: 0.0,
                is_save_due: false,
                failures: BTreeMap::new(),
            }
            .into(),
        ))
    }

    /// Queues the messages that a step calls for. It waits for no receiver.
    pub fn observe(&self, now: &Observation, settings: &Settings) {
        self.observe_and_edit(now, settings, |_| {});
    }

    /// The same for a sender that has more to say. `edit` gets each message before it is queued.
    pub fn observe_and_edit(
        &self,
        now: &Observation,
        settings: &Settings,
        mut edit: impl FnMut(&mut Message),
    ) {
        let receivers = settings.receivers();
        let inner = &mut *locked(&self.0);
        inner
            .failures
            .retain(|receiver, _| receivers.contains(receiver));
        inner.stored.follow_receivers(&receivers);
        if receivers.is_empty() {
            // What is still open is news to whoever is configured next.
            inner.stored.ledger = Ledger::default();
            return;
        }
        for mut message in inner.stored.ledger.observe(now, settings) {
            edit(&mut message);
            for receiver in &receivers {
                enqueue(
                    &mut inner.stored.queue,
                    Queued {
                        receiver: receiver.clone(),
                        message: message.clone(),
                    },
                );
            }
            inner.is_save_due = true;
        }
        inner.unsaved_s += now.seconds;
        inner.is_save_due |= inner.unsaved_s >= SAVE_INTERVAL_S || !now.acknowledged.is_empty();
        inner.save_if_due();
    }

    /// Offers a receiver its messages, dangers first. `send` may take its time, since nothing is locked meanwhile.
    pub fn deliver(
        &self,
        receiver: &Receiver,
        mut send: impl FnMut(&Message) -> Result<(), String>,
    ) {
        let mut due = locked(&self.0).stored.queue.clone();
        due.retain(|queued| queued.receiver == *receiver);
        due.sort_by_key(|queued| !queued.message.danger);

        let mut held_up: BTreeSet<u64> = BTreeSet::new();
        let mut failure = None;
        for queued in due {
            // An alarm's later messages make no sense before its earlier ones.
            if held_up.contains(&queued.message.alarm) || held_up.len() >= MOST_FAILURES {
                continue;
            }
            match send(&queued.message) {
                Ok(()) => locked(&self.0).remove(&queued),
                Err(reason) => {
                    held_up.insert(queued.message.alarm);
                    failure = Some(reason);
                }
            }
        }
        let failures = &mut locked(&self.0).failures;
        match failure {
            Some(reason) => failures.insert(receiver.clone(), reason),
            None => failures.remove(receiver),
        };
    }

    /// Which receivers are not accepting their messages, and why.
    pub fn fault(&self) -> Option<String> {
        let inner = locked(&self.0);
        let each: Vec<String> = inner
            .failures
            .iter()
            .map(|(receiver, reason)| format!("{receiver}: {reason}"))
            .collect();
        (!each.is_empty()).then(|| each.join("; "))
    }
}

impl Inner {
    fn remove(&mut self, accepted: &Queued) {
        if let Some(place) = self
            .stored
            .queue
            .iter()
            .position(|queued| queued == accepted)
        {
            self.stored.queue.remove(place);
        }
        self.is_save_due = true;
        self.save_if_due();
    }

    /// A full disk is an alarm of its own, and the next step tries again.
    fn save_if_due(&mut self) {
        let Some(folder) = self.folder.as_ref().filter(|_| self.is_save_due) else {
            return;
        };
        let Ok(bytes) = serde_json::to_vec(&self.stored) else {
            return;
        };
        if private_file::replace(folder, FILE, &bytes).is_ok() {
            self.is_save_due = false;
            self.unsaved_s = 0.0;
        }
    }
}

fn enqueue(queue: &mut Vec<Queued>, new: Queued) {
    let is_for_receiver = |queued: &Queued| queued.receiver == new.receiver;
    // A receiver that comes back after days needs only the latest reminder of each alarm, and the latest digest.
    let is_outdated = |message: &Message| {
        message.alarm == new.message.alarm
            && matches!(message.state, State::Reminder | State::Digest)
    };
    queue.retain(|queued| !(is_for_receiver(queued) && is_outdated(&queued.message)));

    if queue
        .iter()
        .filter(|queued| is_for_receiver(queued))
        .count()
        >= MOST_QUEUED
    {
        let harmless = queue
            .iter()
            .position(|queued| is_for_receiver(queued) && !queued.message.danger);
        if let Some(place) = harmless.or(queue.iter().position(is_for_receiver)) {
            queue.remove(place);
        }
    }
    queue.push(new);
}

/// A damaged file is set aside. The error is for one that must be left as it is.
fn read(state_dir: &Path) -> Result<Stored, String> {
    let path = state_dir.join(FILE);
    let bytes = match private_file::read(&path, MAX_FILE_BYTES) {
        Ok(bytes) => bytes,
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Stored::default()),
        Err(error) => return Err(error.to_string()),
    };
    let json: serde_json::Value = serde_json::from_slice(&bytes).unwrap_or_default();
    if let Some(version) = json["version"]
        .as_u64()
        .filter(|&version| version > u64::from(VERSION))
    {
        return Err(format!("only a newer hushvent reads version {version}"));
    }
    Ok(serde_json::from_value(json).unwrap_or_else(|error| {
        let aside = path.with_extension("damaged");
        tracing::warn!("{FILE} is damaged ({error}) and is set aside as {aside:?}; open alarms will be raised again");
        let _ = std::fs::rename(&path, aside);
        Stored::default()
    }))
}
