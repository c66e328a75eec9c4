//! Each zone and air handler as one value with named points. A point is an index into the layout's inputs or outputs.

use hushvent_field::Snapshot;
use hushvent_site::{Fuel, Handler, HandlerReadings, RoomReadings, calendar::Schedule};

use super::ZoneWiring;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Equipment {
    pub(crate) zones: Vec<ZonePoints>,
    pub(crate) handlers: Vec<HandlerPoints>,
    pub(crate) schedules: Vec<Schedule>,
    pub(crate) meter: Option<usize>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct ZonePoints {
    pub temperature: usize,
    pub co2: Option<usize>,
    pub supply_temperature: usize,
    pub discharge_temperature: Option<usize>,
    pub flow: Option<usize>,
    pub enable: Option<usize>,

    pub flow_setpoint: Option<usize>,
    pub min_flow_setpoint: Option<usize>,
    /// Heating, and cooling.
    pub temperature_setpoints: Option<[usize; 2]>,

    /// Indices into the equipment's lists.
    pub handler: Option<usize>,
    pub schedule: Option<usize>,
    pub reheat: Option<Fuel>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct HandlerPoints {
    pub described: Handler,
    pub supply_temperature: usize,
    pub outdoor_air: Option<usize>,
    pub running: Option<usize>,
    pub supply_co2: Option<usize>,
    pub return_co2: Option<usize>,

    pub supply_temperature_setpoint: Option<usize>,
    pub outdoor_air_setpoint: Option<usize>,
}

/// The value of an input, if it is wired and good.
pub(super) fn value(snapshot: &Snapshot, input: impl Into<Option<usize>>) -> Option<f64> {
    snapshot.inputs[input.into()?].reading.as_ref().ok().copied().filter(|value| value.is_finite())
}

impl ZonePoints {
    pub fn outputs(&self) -> impl Iterator<Item = usize> + use<> {
        let flows = [self.flow_setpoint, self.min_flow_setpoint].into_iter().flatten();
        flows.chain(self.temperature_setpoints.into_iter().flatten())
    }

    /// Whether it is like a zone of the paper's building.
    pub fn is_plain(&self) -> bool {
        let has_only_flow = self.flow_setpoint.is_some() && self.outputs().count() == 1;
        has_only_flow && self.co2.is_some() && (self.handler, self.schedule, self.reheat) == (None, None, None)
    }

    pub fn wiring(&self) -> ZoneWiring {
        let Self { temperature, flow, enable, .. } = *self;
        ZoneWiring { temperature, co2: self.co2.unwrap_or(usize::MAX), supply: self.supply_temperature, flow, enable }
    }

    pub fn read(&self, snapshot: &Snapshot) -> RoomReadings {
        RoomReadings {
            temperature_c: value(snapshot, self.temperature),
            co2_ppm: value(snapshot, self.co2),
            supply_c: value(snapshot, self.supply_temperature),
            discharge_c: value(snapshot, self.discharge_temperature),
            flow_kg_s: value(snapshot, self.flow),
        }
    }

    pub fn is_enabled(&self, snapshot: &Snapshot) -> Option<bool> {
        self.enable.map_or(Some(true), |enable| value(snapshot, enable).map(|on| on != 0.0))
    }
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

    pub fn read(&self, snapshot: &Snapshot) -> HandlerReadings {
        HandlerReadings {
            supply_c: value(snapshot, self.supply_temperature),
            outdoor_air_kg_s: value(snapshot, self.outdoor_air),
            running: value(snapshot, self.running).map(|on| on != 0.0),
            supply_ppm: value(snapshot, self.supply_co2),
            return_ppm: value(snapshot, self.return_co2),
        }
    }
}
