//! Faults of the devices that the gateway talks to: their silence, and commands in them that nobody
//! is looking after.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    check::Check,
    watch::{Step, Verdict, Watches},
};

/// A fault's evidence names this many points, and counts the rest.
const MAX_NAMED_POINTS: usize = 6;

/// What one step shows of a device.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DeviceEvidence {
    pub name: String,
    /// Why it does not answer, if it does not.
    pub silence: Option<String>,
    /// The points that hold a command at the gateway's priority, which is not on its record.
    pub old_commands: Vec<String>,
}

/// Each device's watches, by its name. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct DeviceRecords(BTreeMap<String, Watches>);

impl DeviceRecords {
    pub(crate) fn check(&mut self, devices: &[DeviceEvidence], step: Step) {
        let present: BTreeSet<&String> = devices.iter().map(|device| &device.name).collect();
        self.0.retain(|name, _| present.contains(name));
        for device in devices {
            let watches = self.0.entry(device.name.clone()).or_default();
            if let Some(reason) = &device.silence {
                let silent = Verdict::bad(format!("The last poll failed: {reason}."));
                watches.record(Check::DeviceSilent, step, silent);
            } else {
                watches.record(Check::DeviceSilent, step, Verdict::Repaired);
                let old_commands = judge_old_commands(&device.old_commands);
                watches.record(Check::OldCommands, step, old_commands);
            }
        }
    }

    pub(crate) fn watches(&self) -> impl Iterator<Item = (&str, &Watches)> {
        self.0
            .iter()
            .map(|(name, watches)| (name.as_str(), watches))
    }

    pub(crate) fn watches_mut(&mut self) -> impl Iterator<Item = (&str, &mut Watches)> {
        let records = self.0.iter_mut();
        records.map(|(name, watches)| (name.as_str(), watches))
    }
}

fn judge_old_commands(points: &[String]) -> Verdict {
    if points.is_empty() {
        return Verdict::Repaired;
    }
    if points.len() <= MAX_NAMED_POINTS {
        return Verdict::bad(format!("They are in {}.", points.join(", ")));
    }
    let named = points[..MAX_NAMED_POINTS].join(", ");
    let more = points.len() - MAX_NAMED_POINTS;
    Verdict::bad(format!("They are in {named}, and {more} more."))
}
