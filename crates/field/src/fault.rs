//! Why a reading is bad, or a write did not happen.

use hushvent_base::Units;

use crate::Quantity;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Fault {
    #[error("the device does not answer")]
    Timeout,
    #[error("the device cannot be reached: {0}")]
    Unreachable(String),
    #[error("the device at {address} is not instance {instance}")]
    WrongDevice { address: String, instance: u32 },
    #[error("instance {instance} also answers at {address}, so writes are withheld")]
    Conflict { address: String, instance: u32 },
    #[error("the device refuses: {0}")]
    Refused(String),
    #[error("the device's answer is garbled: {0}")]
    Garbled(String),
    #[error("the device flags it as {0}")]
    Flagged(&'static str),
    #[error("the device has no value for it")]
    NoValue,
    #[error("it is not a finite number")]
    NotFinite,
    #[error("{value:.1} is outside the plausible range of {low} to {high}")]
    Implausible { value: f64, low: f64, high: f64 },
    #[error("it has not changed for {}", humantime::format_duration(*.0))]
    Stale(std::time::Duration),
    #[error(
        "it is in {device} on the device, but `unit` says \"{configured}\"; remove `unit` to use the device's"
    )]
    UnitConflict {
        device: String,
        configured: &'static str,
    },
    #[error("it is in {0} on the device, which does not measure this")]
    WrongUnit(String),
    #[error("the device gives no unit for it; set `unit`")]
    NoUnit,
    #[error("it has no priority array, so NULL cannot release it; set `release_value`")]
    NotReleasable,
    #[error("{0} does not fit its register")]
    DoesNotFit(f64),
    #[error("it did not read back as released")]
    StillHeld,
    #[error("it cannot be put on record: {0}")]
    Unrecorded(String),
    #[error("it is released, but the record that lists it cannot be saved: {0}")]
    StillListed(String),
    #[error("another writer has put {} at priority {priority}; give the gateway a `priority` of its own, or run `hushvent release --force` if that was an earlier gateway", *.value as f32)]
    Occupied { priority: u8, value: f64 },
    #[error("the device acknowledged {}, but holds {}: it alters commands, or there is another writer", *.written as f32, .found.map_or("nothing".into(), |found| (found as f32).to_string()))]
    NotKept { written: f64, found: Option<f64> },
    #[error("{0}, so there is nothing safe to restore; set `release_value`")]
    NothingToRestore(String),
}

impl Fault {
    /// The reason why an input of this quantity is bad, with any values in the site's units.
    #[doc(hidden)]
    pub fn in_words(&self, quantity: Quantity, units: Units) -> String {
        match (self, quantity.measure()) {
            (&Self::Implausible { value, low, high }, Some(measure)) => format!(
                "{} is outside the plausible range of {}",
                measure.in_words(value, units),
                measure.range_in_words(low, high, units)
            ),
            (
                &Self::Implausible {
                    value, high: 1.0, ..
                },
                None,
            ) => {
                format!("it is {value}, which is neither off nor on; list the states that are `on`")
            }
            _ => self.to_string(),
        }
    }

    /// Whether the whole device is out of reach, and not just one point.
    pub fn is_outage(&self) -> bool {
        matches!(
            self,
            Self::Timeout | Self::Unreachable(_) | Self::WrongDevice { .. }
        )
    }

    /// Whether someone else has the slot or the instance.
    #[doc(hidden)]
    pub fn is_rivalry(&self) -> bool {
        matches!(self, Self::Occupied { .. } | Self::Conflict { .. })
    }
}
