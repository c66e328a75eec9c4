//! What is wired where.

use std::{collections::BTreeMap, time::Duration};

use hushvent_bacnet::ObjectId;
use hushvent_base::Unit;

use super::{Quantity, bacnet, modbus};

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
    /// The switch is this bit of a word, counted from the least significant.
    pub bit: Option<u8>,
    /// The configured unit is right, whatever the device says.
    pub override_unit: bool,
    /// Its value counts although it is flagged as overridden.
    pub accept_overridden: bool,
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
    pub override_unit: bool,
    /// An acknowledged release counts as done.
    pub skip_read_back: bool,
    /// A register is never restored to less than this, in our unit.
    pub least: Option<f64>,
    /// The device's step, in the point's own unit.
    pub resolution: Option<f64>,
    /// The other setpoint of its pair, which the device may push when this one is written.
    pub partner: Option<usize>,
    pub is_heartbeat: bool,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Layout {
    pub devices: BTreeMap<String, Device>,
    pub inputs: Vec<Input>,
    pub outputs: Vec<Output>,
    /// By the names of the Modbus devices.
    pub lines: BTreeMap<String, modbus::LineSettings>,
    /// The gateway's own BACnet instance, and the network on which it answers.
    pub identity: Option<(u32, bacnet::Network)>,
}

impl Input {
    /// It reads 0 until it is given a source.
    pub fn new(name: String, quantity: Quantity, plausible: (f64, f64)) -> Self {
        Self {
            name,
            quantity,
            source: Source::Constant(0.0),
            plausible,
            stale_after: None,
            on_states: None,
            bit: None,
            override_unit: false,
            accept_overridden: false,
        }
    }
}

impl Output {
    pub fn new(name: String, quantity: Quantity, point: Point) -> Self {
        Self {
            name,
            quantity,
            point,
            release_value: None,
            deadband: None,
            refresh: None,
            override_unit: false,
            skip_read_back: false,
            least: None,
            resolution: None,
            partner: None,
            is_heartbeat: false,
        }
    }
}

impl Layout {
    pub(crate) fn line(&self, device: &str) -> modbus::LineSettings {
        self.lines.get(device).copied().unwrap_or_default()
    }

    /// Whether an output is the same point as an output of another layout.
    pub(crate) fn is_same_point(&self, output: usize, other: &Self, other_output: usize) -> bool {
        let (ours, theirs) = (
            &self.outputs[output].point,
            &other.outputs[other_output].point,
        );
        ours.place == theirs.place
            && self.devices[&ours.device].is_at(&other.devices[&theirs.device])
    }

    /// Tells an output's point from any other, whatever it and its device are called. It is stored.
    pub fn address_of(&self, output: usize) -> String {
        let point = &self.outputs[output].point;
        let device = match &self.devices[&point.device] {
            Device::Bacnet(device) => format!("instance {}", device.instance),
            Device::Modbus(device) => format!("{} unit {}", device.line.wire(), device.unit_id),
        };
        match &point.place {
            Place::Bacnet { object, .. } => format!("{device} {object}"),
            Place::Modbus(register) => format!("{device} register {}", register.address),
        }
    }

    /// The least that an output's register may be restored to, in the point's own unit.
    pub(super) fn least_on_device(&self, output: usize) -> Option<f64> {
        let Output {
            quantity, point, ..
        } = &self.outputs[output];
        Some(
            quantity
                .resolve(point.unit, None)
                .ok()?
                .to_device(self.outputs[output].least?),
        )
    }
}
