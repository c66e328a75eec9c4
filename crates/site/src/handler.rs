//! An air handler, and the points by which it is read and commanded.

use crate::{Fuel, Inputs, ModeOutput};

/// A freeze stat trips at about this.
pub const FREEZING_AIR_C: f64 = 3.0;
/// The mixture is not even, so it is kept well above that.
pub const LEAST_MIXED_C: f64 = 5.0;

/// What an office needs for its floor alone, and when it is full, by ASHRAE 62.1.
pub const OUTDOOR_AIR_KG_S_M2: [f64; 2] = [0.00036, 0.0009];

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Handler {
    pub name: String,
    pub heating: Option<Fuel>,
    /// The limits of the set-points that it takes.
    pub supply_c: Option<[f64; 2]>,
    pub outdoor_air_kg_s: Option<[f64; 2]>,
    pub outdoor_damper_pct: Option<[f64; 2]>,
    pub duct_pressure_pa: Option<[f64; 2]>,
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
    pub mixed_temperature: Option<usize>,
    pub return_humidity: Option<usize>,
    /// It stands for all its zones.
    pub occupancy: Option<usize>,
    pub supply_temperature_setpoint: Option<usize>,
    pub outdoor_air_setpoint: Option<usize>,
    pub outdoor_damper_setpoint: Option<usize>,
    pub duct_pressure_setpoint: Option<usize>,
    pub occupancy_command: Option<ModeOutput>,
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerReadings {
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub running: Option<bool>,
    pub supply_ppm: Option<f64>,
    pub return_ppm: Option<f64>,
    pub mixed_c: Option<f64>,
    pub return_humidity_pct: Option<f64>,
    pub occupancy: Option<bool>,
}

impl Handler {
    /// Whether its least outdoor air is commanded, as a flow or as a position.
    pub fn takes_outdoor_air(&self) -> bool {
        self.outdoor_air_kg_s.or(self.outdoor_damper_pct).is_some()
    }
}

impl HandlerPoints {
    pub fn inputs(&self) -> impl Iterator<Item = usize> + use<> {
        [
            Some(self.supply_temperature),
            self.outdoor_air,
            self.running,
            self.supply_co2,
            self.return_co2,
            self.mixed_temperature,
            self.return_humidity,
            self.occupancy,
        ]
        .into_iter()
        .flatten()
    }

    pub fn outputs(&self) -> impl Iterator<Item = usize> + use<> {
        [
            self.supply_temperature_setpoint,
            self.outdoor_air_setpoint,
            self.outdoor_damper_setpoint,
            self.duct_pressure_setpoint,
            self.occupancy_command.map(|mode| mode.output),
        ]
        .into_iter()
        .flatten()
    }

    pub fn read(&self, inputs: &Inputs) -> HandlerReadings {
        HandlerReadings {
            supply_c: inputs.value(self.supply_temperature),
            outdoor_air_kg_s: inputs.value(self.outdoor_air),
            running: inputs.is_on(self.running),
            supply_ppm: inputs.value(self.supply_co2),
            return_ppm: inputs.value(self.return_co2),
            mixed_c: inputs.value(self.mixed_temperature),
            return_humidity_pct: inputs.value(self.return_humidity),
            occupancy: inputs.is_on(self.occupancy),
        }
    }
}
