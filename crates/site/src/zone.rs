//! A zone: its space, its terminal, and the points by which it is read and commanded.

use crate::{HandlerId, Inputs, ModeOutput, Space, SpaceUse, Terminal, VavBox};

/// A zone as it is configured. The paper's is always occupied, and has only an airflow setpoint.
#[derive(Debug, Clone, PartialEq)]
pub struct Zone {
    pub space: Space,
    /// It decides how much outdoor air the zone needs, where CO2 does not show that.
    pub space_use: Option<SpaceUse>,
    /// How far its temperature sensor is known to trail its air.
    pub sensor_lag_s: f64,
    /// The first guess of the day-ahead plan's model, if `identify` has fitted one to a log.
    pub heat_balance: Option<HeatBalance>,
    /// Its place among the site's schedules.
    pub schedule: usize,
    pub handler: Option<HandlerId>,
    pub terminal: Terminal,
    /// Its weight in the choice of its air handler's setpoints.
    pub importance: f64,
    pub points: ZonePoints,
}

/// What the day-ahead plan's model says of a zone's fabric. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HeatBalance {
    pub capacity_wh_k: f64,
    /// The conductances to its furniture and linings, and to its structure.
    pub masses_w_k: [f64; 2],
    /// The conductances to the outdoors, to the outdoors while it is empty, through its walls, and
    /// to the rest of the building.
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

/// The zone's wiring: each sensor's position among the site's inputs, and each setpoint's among its
/// outputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZonePoints {
    pub temperature: usize,
    pub co2: Option<usize>,
    /// Every VAV box has this input, and no unit does.
    pub supply_temperature: Option<usize>,
    pub discharge_temperature: Option<usize>,
    pub flow: Option<usize>,
    pub enable: Option<usize>,
    /// A sensor, a button or a schedule of the building's.
    pub occupancy: Option<usize>,
    pub humidity: Option<usize>,
    pub damper: Option<usize>,
    /// The status of a unit's own fan.
    pub running: Option<usize>,
    pub heating_valve: Option<usize>,
    pub cooling_valve: Option<usize>,
    pub heating_call: Option<usize>,
    pub cooling_call: Option<usize>,
    pub auxiliary_heat: Option<usize>,
    pub heating_mode: Option<usize>,
    pub flow_setpoint: Option<usize>,
    /// The output that ventilates the zone: a VAV box's minimum airflow, or a rooftop unit's
    /// minimum outdoor air.
    pub min_flow_setpoint: Option<usize>,
    pub heating_min_flow_setpoint: Option<usize>,
    pub temperature_setpoints: Option<SetpointPair>,
    /// Some controllers have one setpoint in place of the pair.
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
    /// A rooftop unit's is its outdoor air, as far as its setpoint tells that.
    pub flow_kg_s: Option<f64>,
    /// A zone without an enable point is always enabled.
    pub enabled: Option<bool>,
    pub occupancy: Option<bool>,
    pub humidity_pct: Option<f64>,
    pub damper_pct: Option<f64>,
    pub running: Option<bool>,
    /// What the controller commands of its valves.
    pub heating_valve_pct: Option<f64>,
    pub cooling_valve_pct: Option<f64>,
    /// Whether the thermostat calls for a stage.
    pub heating_call: Option<bool>,
    pub cooling_call: Option<bool>,
    /// Whether a heat pump's resistance heat is on.
    pub auxiliary_heat: Option<bool>,
    /// Whether a unit with one setpoint is set to heat. If not, it only cools.
    pub heating_mode: Option<bool>,
}

impl ZoneReadings {
    /// The share of its full heating that the controller calls for, by a valve or by a stage.
    pub fn heating_demand(self) -> Option<f64> {
        demand(self.heating_valve_pct, self.heating_call)
    }

    pub fn cooling_demand(self) -> Option<f64> {
        demand(self.cooling_valve_pct, self.cooling_call)
    }
}

fn demand(valve_pct: Option<f64>, call: Option<bool>) -> Option<f64> {
    match valve_pct {
        Some(pct) => Some((pct / 100.0).clamp(0.0, 1.0)),
        None => call.map(f64::from),
    }
}

impl Zone {
    /// An ordinary zone of the first schedule, with no handler and no reheat.
    pub fn new(space: Space, points: ZonePoints) -> Self {
        Self {
            space,
            space_use: None,
            sensor_lag_s: 0.0,
            heat_balance: None,
            schedule: 0,
            handler: None,
            terminal: Terminal::Vav(VavBox::default()),
            importance: 1.0,
            points,
        }
    }

    pub fn name(&self) -> &str {
        &self.space.name
    }

    pub fn senses_co2(&self) -> bool {
        self.points.co2.is_some()
    }

    /// A zone without outputs has alarms, faults and a history, and is never commanded.
    pub fn is_watched(&self) -> bool {
        self.points.outputs().next().is_none()
    }

    /// Whether it has one setpoint, to which it only heats or only cools at any time.
    pub fn is_seasonal(&self) -> bool {
        self.points.temperature_setpoint.is_some()
            && self.terminal.unit().is_some()
            && self.terminal.setpoint_gap_k() == 0.0
    }

    pub fn takes_flow(&self) -> bool {
        self.points.flow_setpoint.is_some()
    }

    pub fn takes_temperatures(&self) -> bool {
        self.points.temperature_setpoints.is_some() || self.points.temperature_setpoint.is_some()
    }

    pub fn max_heating_flow_kg_s(&self) -> f64 {
        self.terminal.max_heating_flow_kg_s(&self.space)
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
            enabled: inputs.is_enabled(self.enable),
            occupancy: inputs.is_on(self.occupancy),
            humidity_pct: inputs.value(self.humidity),
            damper_pct: inputs.value(self.damper),
            running: inputs.is_on(self.running),
            heating_valve_pct: inputs.value(self.heating_valve),
            cooling_valve_pct: inputs.value(self.cooling_valve),
            heating_call: inputs.is_on(self.heating_call),
            cooling_call: inputs.is_on(self.cooling_call),
            auxiliary_heat: inputs.is_on(self.auxiliary_heat),
            heating_mode: inputs.is_on(self.heating_mode),
        }
    }
}

impl SetpointPair {
    pub fn outputs(self) -> [usize; 2] {
        [self.heating, self.cooling]
    }
}
