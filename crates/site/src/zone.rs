//! A zone: its space, its box, and the points by which it is read and commanded.

use crate::{Fuel, Inputs, ModeOutput, Space, calendar::Band};

/// The warmest air that a box with reheat is counted on to give, and the share of its flow at which it may.
pub const HEATING_AIR_C: f64 = 33.0;
const HEATING_FLOW_SHARE: f64 = 0.6;

/// The paper's zone is one that is always occupied, and has only a flow set-point.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone {
    pub space: Space,
    /// How far its temperature sensor is known to trail its air.
    pub sensor_lag_s: f64,
    /// Where the day plan's model of it starts from, if that was fitted to a log.
    pub heat_balance: Option<HeatBalance>,
    /// Its place among the site's schedules.
    pub schedule: usize,
    /// Its place among the site's handlers.
    pub handler: Option<usize>,
    pub reheat: Option<Fuel>,
    /// Its weight in what its handler does.
    pub importance: f64,
    /// The least that its box allows between heating and cooling. With one set-point, it is the dead band around that.
    pub setpoint_gap_k: f64,
    pub points: ZonePoints,
}

/// What the day plan's model says of a zone's fabric. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeatBalance {
    pub capacity_wh_k: f64,
    /// To its furniture and linings, and to its structure.
    pub masses_w_k: [f64; 2],
    /// To the outdoors, the same while it is empty, through its walls, and to the rest of the building.
    pub losses_w_k: [f64; 4],
}

impl HeatBalance {
    pub fn values(self) -> impl Iterator<Item = f64> {
        [self.capacity_wh_k]
            .into_iter()
            .chain(self.masses_w_k)
            .chain(self.losses_w_k)
    }
}

/// Each is a place among the site's inputs, or for a set-point among its outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZonePoints {
    pub temperature: usize,
    pub co2: Option<usize>,
    pub supply_temperature: usize,
    pub discharge_temperature: Option<usize>,
    pub flow: Option<usize>,
    pub enable: Option<usize>,
    /// A sensor, a button or a schedule of the building's.
    pub occupancy: Option<usize>,
    pub humidity: Option<usize>,
    pub damper: Option<usize>,
    pub flow_setpoint: Option<usize>,
    pub min_flow_setpoint: Option<usize>,
    pub heating_min_flow_setpoint: Option<usize>,
    pub temperature_setpoints: Option<SetpointPair>,
    /// In place of the pair.
    pub temperature_setpoint: Option<usize>,
    pub occupancy_command: Option<ModeOutput>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct SetpointPair {
    pub heating: usize,
    pub cooling: usize,
}

/// `None` is a reading that is bad, or not wired.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneReadings {
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    pub discharge_c: Option<f64>,
    pub flow_kg_s: Option<f64>,
    /// A zone without an enable point is always enabled.
    pub enabled: Option<bool>,
    pub occupancy: Option<bool>,
    pub humidity_pct: Option<f64>,
    pub damper_pct: Option<f64>,
}

impl Zone {
    /// An ordinary zone of the first schedule, with no handler and no reheat.
    pub fn new(space: Space, points: ZonePoints) -> Self {
        Self {
            space,
            sensor_lag_s: 0.0,
            heat_balance: None,
            schedule: 0,
            handler: None,
            reheat: None,
            importance: 1.0,
            setpoint_gap_k: 0.0,
            points,
        }
    }

    pub fn name(&self) -> &str {
        &self.space.name
    }

    pub fn senses_co2(&self) -> bool {
        self.points.co2.is_some()
    }

    pub fn takes_flow(&self) -> bool {
        self.points.flow_setpoint.is_some()
    }

    pub fn takes_temperatures(&self) -> bool {
        self.points.temperature_setpoints.is_some() || self.points.temperature_setpoint.is_some()
    }

    /// Where a box with one set-point heats and cools to.
    pub fn around(&self, setpoint_c: f64) -> Band {
        Band {
            min_c: setpoint_c - self.setpoint_gap_k / 2.0,
            max_c: setpoint_c + self.setpoint_gap_k / 2.0,
        }
    }

    pub fn most_heating_flow_kg_s(&self) -> f64 {
        self.space
            .min_flow_kg_s
            .max(HEATING_FLOW_SHARE * self.space.max_flow_kg_s)
    }
}

impl ZonePoints {
    pub fn outputs(&self) -> impl Iterator<Item = usize> + use<> {
        let pair = self
            .temperature_setpoints
            .into_iter()
            .flat_map(SetpointPair::outputs);
        [
            self.flow_setpoint,
            self.min_flow_setpoint,
            self.heating_min_flow_setpoint,
            self.temperature_setpoint,
        ]
        .into_iter()
        .flatten()
        .chain(pair)
        .chain(self.occupancy_command.map(|mode| mode.output))
    }

    pub fn read(&self, inputs: &Inputs) -> ZoneReadings {
        ZoneReadings {
            temperature_c: inputs.value(self.temperature),
            co2_ppm: inputs.value(self.co2),
            supply_c: inputs.value(self.supply_temperature),
            discharge_c: inputs.value(self.discharge_temperature),
            flow_kg_s: inputs.value(self.flow),
            enabled: self
                .enable
                .map_or(Some(true), |enable| inputs.is_on(enable)),
            occupancy: inputs.is_on(self.occupancy),
            humidity_pct: inputs.value(self.humidity),
            damper_pct: inputs.value(self.damper),
        }
    }
}

impl SetpointPair {
    pub fn outputs(self) -> [usize; 2] {
        [self.heating, self.cooling]
    }
}
