//! The gateway's two BACnet objects that the BAS can command: `enable` and `shed`.

use serde::{Deserialize, Serialize};

use super::request::{Action, Request};
use crate::tuning::TUNING;

/// The author of a BACnet write is this text, followed by the writer's address.
pub(super) const BACNET_AUTHOR: &str = "the BACnet device at ";

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Switch {
    Enable,
    Shed,
}

/// A write to one slot of a switch's priority array.
#[derive(Debug, Clone)]
pub struct SwitchWrite {
    pub switch: Switch,
    /// From 1, the strongest, to 16.
    pub priority: u8,
    /// `None` relinquishes the slot.
    pub is_on: Option<bool>,
    /// The address of the device that wrote.
    pub writer: String,
}

/// A slot of a priority array that is in use. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Slot {
    pub priority: u8,
    pub is_on: bool,
}

impl Switch {
    pub(super) const ALL: [Self; 2] = [Self::Enable, Self::Shed];

    /// The switch's value while nothing commands it: `enable` is on, and `shed` is off.
    pub fn relinquish_default(self) -> bool {
        self == Self::Enable
    }

    /// The value that asks for the switch's action.
    pub(super) fn acting_value(self) -> bool {
        !self.relinquish_default()
    }

    pub(super) fn action(self) -> Action {
        match self {
            Self::Enable => Action::Pause,
            Self::Shed => Action::Shed,
        }
    }
}

impl SwitchWrite {
    /// The request under which the write is kept. BACnet gives no duration, so it has the longest
    /// that is allowed.
    pub(super) fn to_request(&self) -> Request {
        let max_duration = match self.switch {
            Switch::Enable => TUNING.records.requests.max_pause,
            Switch::Shed => TUNING.records.requests.max_shed,
        };
        Request {
            name: None,
            action: self.switch.action(),
            seconds: max_duration.seconds,
            by: format!("{BACNET_AUTHOR}{}", self.writer),
            note: format!("at priority {}", self.priority),
        }
    }

    /// What the slot holds after the write.
    pub(super) fn slot(&self) -> Option<Slot> {
        Some(Slot {
            priority: self.priority,
            is_on: self.is_on?,
        })
    }
}
