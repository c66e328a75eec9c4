//! Whatever can have a fault: a zone, an air handler, or something of the site as a whole.

use hushvent_site::{HandlerId, ProcessImage, ZoneId};
use serde::{Deserialize, Serialize};

use crate::{terminal::Effort, tuning::TUNING, watch::Watches};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Place {
    Zone(ZoneId),
    Handler(HandlerId),
    /// The outdoor sensor, a device, a meter or a plant.
    Site,
}

/// Which way a fault takes the temperature. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Side {
    Cold,
    Warm,
}

pub(super) struct Subject<'a> {
    pub place: Place,
    pub name: &'a str,
    pub watches: &'a mut Watches,
    pub effort: Option<&'a mut Effort>,
}

impl<'a> Subject<'a> {
    pub(super) fn new(place: Place, name: &'a str, watches: &'a mut Watches) -> Self {
        Self {
            place,
            name,
            watches,
            effort: None,
        }
    }

    /// Lets the checks of one kind start afresh.
    pub(super) fn restart(&mut self, kind: &str) {
        // The hours for which a terminal has tried in vain would raise a fault again at once.
        if let Some(effort) = &mut self.effort {
            **effort = Effort::default();
        }
        self.watches.forget(kind);
    }
}

impl Place {
    /// On which side of its setpoints a zone or an air handler's supply air now is, if on any.
    pub(super) fn side(self, image: &ProcessImage) -> Option<Side> {
        let (celsius, min_c, max_c) = match self {
            Self::Zone(id) => {
                let zone = image.zone(id);
                let in_force = zone.in_force().and_then(|in_force| in_force.setpoints);
                let band = in_force.unwrap_or(zone.schedule().band);
                (zone.readings().temperature_c?, band.min_c, band.max_c)
            }
            Self::Handler(id) => {
                let handler = image.handler(id);
                let setpoint_c = handler.supply_setpoint_c()?;
                let margin_k = TUNING.handler.supply_delivered_k;
                let supply_c = handler.readings().supply_c?;
                (supply_c, setpoint_c - margin_k, setpoint_c + margin_k)
            }
            Self::Site => return None,
        };
        if celsius < min_c {
            Some(Side::Cold)
        } else if celsius > max_c {
            Some(Side::Warm)
        } else {
            None
        }
    }
}
