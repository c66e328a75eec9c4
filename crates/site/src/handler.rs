//! An air handler, and the points by which it is read and commanded.

use crate::{Fuel, Inputs};

#[derive(Debug, Clone, PartialEq)]
pub struct Handler {
    pub name: String,
    pub heating: Option<Fuel>,
    /// The limits of the set-points that it takes.
    pub supply_c: Option<[f64; 2]>,
    pub outdoor_air_kg_s: Option<[f64; 2]>,
    pub points: HandlerPoints,
}

/// Each is a place among the site's inputs, or for a set-point among its outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerPoints {
    pub supply_temperature: usize,
    pub outdoor_air: Option<usize>,
    pub running: Option<usize>,
    pub supply_co2: Option<usize>,
    pub return_co2: Option<usize>,
    pub supply_temperature_setpoint: Option<usize>,
    pub outdoor_air_setpoint: Option<usize>,
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerReadings {
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub running: Option<bool>,
    pub supply_ppm: Option<f64>,
    pub return_ppm: Option<f64>,
}

impl HandlerPoints {
    pub fn inputs(&self) -> impl Iterator<Item = usize> + use<> {
        [Some(self.supply_temperature), self.outdoor_air, self.running, self.supply_co2, self.return_co2]
            .into_iter()
            .flatten()
    }

    pub fn outputs(&self) -> impl Iterator<Item = usize> + use<> {
        [self.supply_temperature_setpoint, self.outdoor_air_setpoint].into_iter().flatten()
    }

    pub fn read(&self, inputs: &Inputs) -> HandlerReadings {
        HandlerReadings {
            supply_c: inputs.value(self.supply_temperature),
            outdoor_air_kg_s: inputs.value(self.outdoor_air),
            running: inputs.is_on(self.running),
            supply_ppm: inputs.value(self.supply_co2),
            return_ppm: inputs.value(self.return_co2),
        }
    }
}
