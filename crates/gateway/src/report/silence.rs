//! Devices that did not answer in a step. Each is one trouble, however many points it has.

use serde::{Deserialize, Serialize};

use super::Report;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct SilentDevice {
    pub name: String,
    pub reason: String,
    /// The names of all its inputs and outputs.
    pub points: Vec<String>,
}

impl SilentDevice {
    /// The words leave out the reason, which may change while the outage lasts.
    pub(super) fn in_words(&self) -> String {
        format!("the device {} does not answer", self.name)
    }
}

impl Report {
    /// The points that are bad only because their device does not answer.
    pub(super) fn silenced_points(&self) -> impl Iterator<Item = &str> {
        let devices = self.silent_devices.iter();
        devices.flat_map(|device| device.points.iter().map(String::as_str))
    }
}
