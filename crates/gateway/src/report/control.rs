//! Says in words who is in control of a zone, and why.

use hushvent_control::machine::ZoneStatus;
use hushvent_trial::Arm;

use super::{Report, ZoneReport};
use crate::holder::Holder;

impl Report {
    /// Who is in control of one of the report's zones, and why.
    pub fn control(&self, zone: &ZoneReport) -> (&'static str, String) {
        if zone.terminal.watched {
            return (zone.holder.in_words(), "it is only watched".into());
        }
        if zone.holder == Holder::Building
            && zone.protection.is_none()
            && let Some(why) = self.why_site_is_released()
        {
            return (zone.holder.in_words(), why.into());
        }
        zone.control(self.shadow)
    }

    fn why_site_is_released(&self) -> Option<&'static str> {
        if self.trial == Some(Arm::OwnControls) {
            Some("it is the existing controls' day in the trial")
        } else if self.cannot_read_overrides {
            Some("the overrides cannot be read, and a pause may be among them")
        } else if self.is_disabled {
            Some("the building has switched hushvent off")
        } else if self.shadow && self.clock_is_behind {
            Some("the clock seems to be wrong")
        } else {
            None
        }
    }
}

impl ZoneReport {
    /// Who is in control of the zone, and why, as far as the zone itself shows.
    pub fn control(&self, shadow: bool) -> (&'static str, String) {
        let why = match self.holder {
            Holder::Operator => {
                let priority = self.overridden_at.unwrap_or_default();
                format!("overridden at priority {priority}")
            }
            Holder::Unknown => self.why_unknown(),
            Holder::Hushvent => self.how_controlled().into(),
            Holder::Building => self.why_released(shadow),
        };
        (self.holder.in_words(), why)
    }

    fn why_unknown(&self) -> String {
        match &self.write_fault {
            Some(fault) if self.command_kg_s.is_some() => {
                format!("the setpoint cannot be written: {fault}")
            }
            Some(fault) => format!("the setpoint cannot be released: {fault}"),
            None => {
                "it holds a command at hushvent's priority that this gateway did not give".into()
            }
        }
    }

    fn how_controlled(&self) -> &'static str {
        if let Some(measure) = self.protection_in_force() {
            measure
        } else if self.ignores_commands {
            "but the flow does not follow the setpoint"
        } else if self.status == ZoneStatus::Coasting {
            "coasting on the estimate while a sensor is bad"
        } else {
            "on a valid plan"
        }
    }

    fn why_released(&self, shadow: bool) -> String {
        if let Some(measure) = self.protection_in_force() {
            return measure.into();
        }
        if self.adjustment.is_paused {
            return "an operator has paused it".into();
        }
        if shadow {
            return "shadow mode writes nothing".into();
        }
        if let Some(fault) = &self.write_fault {
            return format!("the setpoint cannot be written: {fault}");
        }
        let why = match self.status {
            ZoneStatus::BadSensor => "a sensor is bad",
            ZoneStatus::SwitchedOff => "its enable point is off",
            ZoneStatus::NoPlan => "there is no valid plan",
            ZoneStatus::NotObeyed => "its commands did not land",
            ZoneStatus::OutOfReach => "air alone cannot hold it in its band",
            _ if self.is_left_to_warm_up => "it is left to the existing controls' own warm-up",
            ZoneStatus::Controlled | ZoneStatus::Coasting => {
                "its outputs have not been checked yet"
            }
        };
        why.into()
    }

    /// What protection is doing, in words, unless its writes have failed.
    fn protection_in_force(&self) -> Option<&'static str> {
        match self.write_fault {
            Some(_) => None,
            None => Some(self.protection?.in_words()),
        }
    }
}
