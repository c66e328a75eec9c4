//! Faults of the devices that the gateway talks to: their silence, and commands in them that nobody is looking after.

use crate::{
    Diagnosis,
    check::Check,
    watch::{Step, Verdict},
};

/// What one step shows of a device.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DeviceEvidence {
    pub name: String,
    /// Why it does not answer, if it does not.
    pub silence: Option<String>,
    /// The points that hold a command at the gateway's priority, which is not on its record.
    pub old_commands: Vec<String>,
}

const MOST_NAMED_POINTS: usize = 6;

impl Diagnosis {
    pub fn observe_devices(&mut self, devices: &[DeviceEvidence], step: Step) {
        self.devices
            .retain(|name, _| devices.iter().any(|device| device.name == *name));
        for device in devices {
            let watches = self.devices.entry(device.name.clone()).or_default();
            if let Some(reason) = &device.silence {
                let evidence = format!("The last poll failed: {reason}.");
                watches.note(
                    Check::DeviceSilent,
                    step,
                    Verdict::Bad {
                        level: 0.0,
                        evidence,
                    },
                );
                continue;
            }
            watches.note(Check::DeviceSilent, step, Verdict::Mended);
            watches.note(
                Check::OldCommands,
                step,
                old_commands_verdict(&device.old_commands),
            );
        }
    }
}

fn old_commands_verdict(points: &[String]) -> Verdict {
    if points.is_empty() {
        return Verdict::Mended;
    }
    let named = points[..points.len().min(MOST_NAMED_POINTS)].join(", ");
    let evidence = match points.len().saturating_sub(MOST_NAMED_POINTS) {
        0 => format!("They are in {named}."),
        more => format!("They are in {named}, and {more} more."),
    };
    Verdict::Bad {
        level: 0.0,
        evidence,
    }
}
