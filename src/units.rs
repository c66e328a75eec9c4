//! The units in which people are shown values. Files, JSON and metrics are always in °C and kg/s.

use serde::{Deserialize, Serialize};

use crate::field::{Quantity, Unit};

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Units {
    /// °C and kg/s
    #[default]
    Metric,
    /// °F and cfm
    Us,
}

impl Units {
    pub(crate) fn unit(self, quantity: Quantity) -> Option<Unit> {
        match (self, quantity) {
            (Self::Us, Quantity::Temperature) => Some(Unit::Fahrenheit),
            (Self::Us, Quantity::Flow { .. }) => Some(Unit::Cfm),
            _ => quantity.units().next(),
        }
    }

    pub(crate) fn convert(self, quantity: Quantity, ours: f64) -> f64 {
        let conversion = self.unit(quantity).and_then(|unit| quantity.conversion(unit));
        conversion.map_or(ours, |conversion| conversion.to_device(ours))
    }

    pub(crate) fn degree(self) -> &'static str {
        if self == Self::Us { "°F" } else { "°C" }
    }

    /// A difference of temperatures, and its symbol.
    pub(crate) fn difference(self, kelvin: f64) -> (f64, &'static str) {
        if self == Self::Us { (1.8 * kelvin, "°F") } else { (kelvin, "K") }
    }
}
