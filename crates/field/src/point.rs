//! What is wired where.

use std::{collections::BTreeMap, time::Duration};

use hushvent_bacnet::ObjectId;

use super::{Quantity, Quirks, bacnet, modbus};
use hushvent_base::Unit;

#[derive(Debug, Clone, PartialEq)]
pub enum Device {
    Bacnet(bacnet::Settings),
    Modbus(modbus::Settings),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Place {
    Bacnet {
        object: ObjectId,
        /// Subscribe to changes, and poll only now and then.
        cov: bool,
    },
    Modbus(modbus::Register),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    pub device: String,
    pub place: Place,
    pub unit: Option<Unit>,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Source {
    Constant(f64),
    Point(Point),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Input {
    pub name: String,
    pub quantity: Quantity,
    pub source: Source,
    pub plausible: (f64, f64),
    pub stale_after: Option<Duration>,
    /// For a switch: the states that count as on. With none, every state but 0 does.
    pub on_states: Option<Vec<f64>>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    pub name: String,
    pub quantity: Quantity,
    pub point: Point,
    /// In the point's own unit.
    pub release_value: Option<f64>,
    /// A change of no more than this, in kg/s, is not written until `refresh` has passed.
    pub deadband: Option<f64>,
    pub refresh: Option<Duration>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub devices: BTreeMap<String, Device>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    pub quirks: Quirks,
}

impl Layout {
    /// Whether an output is the same point as an output of another layout.
    #[doc(hidden)]
    pub fn is_same_point(&self, output: usize, other: &Self, other_output: usize) -> bool {
        let (ours, theirs) = (&self.outputs[output].point, &other.outputs[other_output].point);
        ours.place == theirs.place && self.devices[&ours.device].is_at(&other.devices[&theirs.device])
    }

    /// The least that an output's register may be restored to, in the point's own unit.
    pub(super) fn least_on_device(&self, output: usize) -> Option<f64> {
        let Output { quantity, point, .. } = &self.outputs[output];
        Some(quantity.resolve(point.unit, None).ok()?.to_device(self.quirks.output(output).least?))
    }
}
