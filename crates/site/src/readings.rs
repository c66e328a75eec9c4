//! What the site's sensors show in one step.

use crate::{HandlerReadings, Site, Zone, ZoneReadings};

/// Each input's value, unless it is bad.
#[derive(Debug, Clone, Default)]
pub struct Inputs(pub Vec<Option<f64>>);

impl Inputs {
    /// `None` if the input is not wired, or bad.
    pub fn value(&self, input: impl Into<Option<usize>>) -> Option<f64> {
        self.0[input.into()?].filter(|value| value.is_finite())
    }

    pub fn is_on(&self, input: impl Into<Option<usize>>) -> Option<bool> {
        self.value(input).map(|state| state != 0.0)
    }
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct SiteReadings {
    pub outdoor_c: Option<f64>,
    pub power_w: Option<f64>,
    pub zones: Vec<ZoneReadings>,
    pub handlers: Vec<HandlerReadings>,
}

impl Site {
    pub fn read(&self, inputs: &Inputs) -> SiteReadings {
        SiteReadings {
            outdoor_c: inputs.value(self.points.outdoor_temperature),
            power_w: inputs.value(self.points.meter),
            zones: self.zones.iter().map(|zone| zone.points.read(inputs)).collect(),
            handlers: self.handlers.iter().map(|handler| handler.points.read(inputs)).collect(),
        }
    }
}

impl SiteReadings {
    /// Unless its handler is known to be stopped.
    pub fn has_air(&self, zone: &Zone) -> bool {
        zone.handler.is_none_or(|handler| self.handlers[handler].running != Some(false))
    }
}
