//! Who is in control of a point or a piece of equipment, by what its device holds and not by what was intended.

use hushvent_control::machine::ZoneStatus;
use serde::{Deserialize, Serialize};

use crate::{Report, ZoneReport};

/// In rising order: equipment whose points differ is said to be under the last of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Holder {
    /// The existing controls.
    #[default]
    Building,
    Hushvent,
    /// A write or a release has failed, or the gateway's slot holds a command that it did not give.
    Unknown,
    /// Somebody commands it at a stronger priority.
    Operator,
}

impl Holder {
    fn in_words(self) -> &'static str {
        match self {
            Self::Building => "its own controller",
            Self::Hushvent => "hushvent",
            Self::Unknown => "unknown",
            Self::Operator => "an operator",
        }
    }
}

impl ZoneReport {
    /// Who is in control of the zone, and why.
    pub fn control(&self, shadow: bool) -> (&'static str, String) {
        let why = match (self.holder, self.protection) {
            (Holder::Operator, _) => format!(
                "overridden at priority {}",
                self.overridden_at.unwrap_or_default()
            ),
            (Holder::Unknown, _) => self.failure_in_words(),
            (_, Some(measure)) if self.write_fault.is_none() => measure.in_words().into(),
            (Holder::Hushvent, _) if self.ignores_commands => {
                "but the flow does not follow the set-point".into()
            }
            (Holder::Hushvent, _) if self.status == ZoneStatus::Coasting => {
                "coasting on the estimate while a sensor is bad".into()
            }
            (Holder::Hushvent, _) => "on a valid plan".into(),
            (Holder::Building, _) if self.adjustment.is_paused => {
                "an operator has paused it".into()
            }
            (Holder::Building, _) if shadow => "shadow mode writes nothing".into(),
            (Holder::Building, _) => self.why_released(),
        };
        (self.holder.in_words(), why)
    }

    fn failure_in_words(&self) -> String {
        match &self.write_fault {
            Some(fault) if self.command_kg_s.is_some() => {
                format!("the set-point cannot be written: {fault}")
            }
            Some(fault) => format!("the set-point cannot be released: {fault}"),
            None => {
                "it holds a command at hushvent's priority that this gateway did not give".into()
            }
        }
    }

    fn why_released(&self) -> String {
        if let Some(fault) = &self.write_fault {
            return format!("the set-point cannot be written: {fault}");
        }
        let why = match self.status {
            ZoneStatus::BadSensor => "a sensor is bad",
            ZoneStatus::SwitchedOff => "its enable point is off",
            ZoneStatus::NoPlan => "there is no valid plan",
            ZoneStatus::NotObeyed => "its commands did not land",
            ZoneStatus::OutOfReach => "air alone cannot hold it in its band",
            ZoneStatus::Controlled | ZoneStatus::Coasting => {
                "its outputs have not been checked yet"
            }
        };
        why.into()
    }
}

impl Report {
    /// Who is in control of one of its zones, and why.
    pub fn control(&self, zone: &ZoneReport) -> (&'static str, String) {
        let (by, why) = zone.control(self.shadow);
        if zone.holder != Holder::Building || zone.protection.is_some() {
            return (by, why);
        }
        let for_whole_site = if self.trial == Some(hushvent_trial::Arm::OwnControls) {
            Some("it is the own controls' day in the trial")
        } else if self.cannot_read_overrides {
            Some("the overrides cannot be read, and a pause may be among them")
        } else if self.is_disabled {
            Some("the building has switched hushvent off")
        } else if self.shadow && self.clock_is_behind {
            Some("the clock seems to be wrong")
        } else {
            None
        };
        (by, for_whole_site.map_or(why, String::from))
    }
}
