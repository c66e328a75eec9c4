//! What is wired where.

use std::{collections::BTreeMap, time::Duration};

use hushvent_bacnet::ObjectId;
use serde::{Deserialize, Serialize};

use super::{Quantity, Unit, bacnet, modbus};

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
}

/// All that it takes to hand a point back, with no configuration at hand. This is a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Hold {
    pub name: String,
    #[serde(flatten)]
    pub target: Target,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(tag = "protocol", rename_all = "lowercase")]
pub enum Target {
    Bacnet {
        device: bacnet::Settings,
        object: u32,
        /// With none, NULL is written.
        release_value: Option<f64>,
    },
    Modbus {
        device: modbus::Settings,
        table: modbus::Table,
        address: u16,
        words: Vec<u16>,
    },
}

impl Target {
    pub fn device(&self) -> Device {
        match self {
            Self::Bacnet { device, .. } => Device::Bacnet(device.clone()),
            Self::Modbus { device, .. } => Device::Modbus(device.clone()),
        }
    }

    /// Whether this is the slot or register that writes to `place` on `device` go to.
    pub fn covers(&self, device: &Device, place: &Place) -> bool {
        match (self, device, place) {
            (
                Self::Bacnet { device: held, object, .. },
                Device::Bacnet(device),
                Place::Bacnet { object: wanted, .. },
            ) => {
                (held.instance, &held.address, held.priority, *object)
                    == (device.instance, &device.address, device.priority, wanted.0)
            }
            (Self::Modbus { device: held, table, address, words }, Device::Modbus(device), Place::Modbus(register)) => {
                (&held.line, held.unit_id, *table, *address, words.len())
                    == (&device.line, device.unit_id, register.table, register.address, register.kind.words().into())
            }
            _ => false,
        }
    }
}
