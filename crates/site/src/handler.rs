//! An air handler, and the points by which it is read and commanded.

use crate::{Fuel, Inputs, ModeOutput, VentilationRates};

/// A freeze stat trips at about this.
pub const FREEZING_AIR_C: f64 = 3.0;
/// Mixed air has cold layers, so its mean is kept well above that.
pub const MIN_MIXED_AIR_C: f64 = 5.0;

/// The range in which a setpoint may be written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Limits {
    pub min: f64,
    pub max: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub struct AirHandler {
    pub name: String,
    pub heating: Option<Fuel>,
    /// Whether it takes in more than its minimum of outdoor air when that saves cooling.
    pub has_economizer: bool,
    pub ventilation: VentilationRates,
    /// Its place among the site's schedules. Only an air handler without zones has one of its own.
    pub schedule: Option<usize>,
    /// Each of these is present if the air handler takes that setpoint.
    pub supply_c: Option<Limits>,
    pub outdoor_air_kg_s: Option<Limits>,
    pub outdoor_damper_pct: Option<Limits>,
    pub duct_pressure_pa: Option<Limits>,
    pub points: HandlerPoints,
}

/// The air handler's wiring: each sensor's position among the site's inputs, and each setpoint's
/// among its outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct HandlerPoints {
    pub supply_temperature: usize,
    pub outdoor_air: Option<usize>,
    pub running: Option<usize>,
    pub supply_co2: Option<usize>,
    pub return_co2: Option<usize>,
    pub mixed_temperature: Option<usize>,
    pub return_humidity: Option<usize>,
    pub return_temperature: Option<usize>,
    pub heating_valve: Option<usize>,
    pub cooling_valve: Option<usize>,
    pub outdoor_damper: Option<usize>,
    pub fan_speed: Option<usize>,
    pub duct_pressure: Option<usize>,
    pub active_supply_temperature_setpoint: Option<usize>,
    pub active_duct_pressure_setpoint: Option<usize>,
    /// This input counts for all the air handler's zones.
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
    pub return_c: Option<f64>,
    /// These four are its controller's commands.
    pub heating_valve_pct: Option<f64>,
    pub cooling_valve_pct: Option<f64>,
    pub outdoor_damper_pct: Option<f64>,
    pub fan_speed_pct: Option<f64>,
    pub duct_pressure_pa: Option<f64>,
    /// These two are the setpoints that its controller works to, where they are wired as inputs.
    pub supply_setpoint_c: Option<f64>,
    pub duct_pressure_setpoint_pa: Option<f64>,
    pub occupancy: Option<bool>,
}

impl Default for AirHandler {
    fn default() -> Self {
        Self {
            name: String::new(),
            heating: None,
            has_economizer: true,
            ventilation: VentilationRates::ASSUMED,
            schedule: None,
            supply_c: None,
            outdoor_air_kg_s: None,
            outdoor_damper_pct: None,
            duct_pressure_pa: None,
            points: HandlerPoints::default(),
        }
    }
}

impl AirHandler {
    /// Whether its minimum outdoor air is commanded, as a flow or as a position.
    pub fn takes_outdoor_air(&self) -> bool {
        self.outdoor_air_kg_s.is_some() || self.outdoor_damper_pct.is_some()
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
            self.return_temperature,
            self.heating_valve,
            self.cooling_valve,
            self.outdoor_damper,
            self.fan_speed,
            self.duct_pressure,
            self.active_supply_temperature_setpoint,
            self.active_duct_pressure_setpoint,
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
            return_c: inputs.value(self.return_temperature),
            heating_valve_pct: inputs.value(self.heating_valve),
            cooling_valve_pct: inputs.value(self.cooling_valve),
            outdoor_damper_pct: inputs.value(self.outdoor_damper),
            fan_speed_pct: inputs.value(self.fan_speed),
            duct_pressure_pa: inputs.value(self.duct_pressure),
            supply_setpoint_c: inputs.value(self.active_supply_temperature_setpoint),
            duct_pressure_setpoint_pa: inputs.value(self.active_duct_pressure_setpoint),
            occupancy: inputs.is_on(self.occupancy),
        }
    }
}
