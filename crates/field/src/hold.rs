//! What it takes to hand a point back, and how that follows the configuration.

use serde::{Deserialize, Serialize};

use super::{
    Device, Layout, Place, bacnet,
    modbus::{self, LineSettings},
};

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

/// How a hold is to be released. A line of the record that says nothing of it has the defaults.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Terms {
    /// The device's name in the configuration.
    device: String,
    /// The value to write is the user's `release_value`, which the device need not show afterwards.
    pub(super) given: bool,
    pub(super) skip_read_back: bool,
    pub(super) line: LineSettings,
}

impl Terms {
    fn is_default(&self) -> bool {
        *self == Self::default()
    }
}

/// A line of the record.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Held {
    #[serde(flatten)]
    pub hold: Hold,
    #[serde(default, skip_serializing_if = "Terms::is_default")]
    pub terms: Terms,
}

impl From<Hold> for Held {
    fn from(hold: Hold) -> Self {
        Self {
            hold,
            terms: Terms::default(),
        }
    }
}

impl Device {
    /// Whether requests for both reach the same device, however they are made.
    pub(super) fn is_at(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Bacnet(a), Self::Bacnet(b)) => {
                (a.instance, &a.address) == (b.instance, &b.address)
            }
            (Self::Modbus(a), Self::Modbus(b)) => {
                a.unit_id == b.unit_id && a.line.is_same_wire(&b.line)
            }
            _ => false,
        }
    }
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
        let same_place = match (self, device, place) {
            (
                Self::Bacnet {
                    device: held,
                    object,
                    ..
                },
                Device::Bacnet(device),
                Place::Bacnet { object: wanted, .. },
            ) => (held.priority, *object) == (device.priority, wanted.0),
            (
                Self::Modbus {
                    table,
                    address,
                    words,
                    ..
                },
                _,
                Place::Modbus(register),
            ) => {
                (*table, *address, words.len())
                    == (
                        register.table,
                        register.address,
                        register.kind.words().into(),
                    )
            }
            _ => false,
        };
        same_place && self.device().is_at(device)
    }
}

impl Held {
    /// The output of `layout` that this holds.
    #[doc(hidden)]
    pub fn output(&self, layout: &Layout) -> Option<usize> {
        let mut points = layout.outputs.iter().map(|output| &output.point);
        points.position(|point| {
            self.hold
                .target
                .covers(&layout.devices[&point.device], &point.place)
        })
    }

    /// Takes over what the configuration now says of this device and this point.
    #[doc(hidden)]
    pub fn follow(&mut self, layout: &Layout) {
        let own = self.hold.target.device();
        if let Some((name, _)) = layout.devices.iter().find(|(_, device)| device.is_at(&own)) {
            self.use_device(layout, name);
        }
        if let Some(output) = self.output(layout) {
            self.use_output(layout, output);
        }
    }

    /// This hold at its device's new address, if the configuration has given the device one.
    #[doc(hidden)]
    pub fn moved(&self, layout: &Layout) -> Option<Self> {
        let own = self.hold.target.device();
        if layout.devices.values().any(|device| device.is_at(&own)) {
            return None;
        }
        let name = match layout.devices.get_key_value(&self.terms.device) {
            Some((name, _)) => name,
            None => {
                &layout
                    .outputs
                    .iter()
                    .find(|output| output.name == self.hold.name)?
                    .point
                    .device
            }
        };
        let mut moved = self.clone();
        moved.use_device(layout, name);
        moved.follow(layout);
        (moved.hold.target.device() != own).then_some(moved)
    }

    /// The hold of `output`, with what the configuration says of it.
    #[doc(hidden)]
    pub fn of(hold: Hold, layout: &Layout, output: usize) -> Self {
        let mut held = Self::from(hold);
        held.use_device(layout, &layout.outputs[output].point.device);
        held.use_output(layout, output);
        held
    }

    fn use_device(&mut self, layout: &Layout, name: &str) {
        match (&mut self.hold.target, &layout.devices[name]) {
            // The command is in the slot that it was written to, whatever priority is configured now.
            (Target::Bacnet { device, .. }, Device::Bacnet(new)) => {
                *device = bacnet::Settings {
                    priority: device.priority,
                    ..new.clone()
                };
            }
            (Target::Modbus { device, .. }, Device::Modbus(new)) => *device = new.clone(),
            _ => return,
        }
        self.terms.device = name.into();
        self.terms.line = layout.line(name);
    }

    fn use_output(&mut self, layout: &Layout, index: usize) {
        let output = &layout.outputs[index];
        self.hold.name.clone_from(&output.name);
        self.terms.skip_read_back = layout.outputs[index].skip_read_back;
        self.terms.given |= output.release_value.is_some();
        match (&mut self.hold.target, &output.point.place) {
            (
                Target::Bacnet {
                    release_value: Some(held),
                    ..
                },
                _,
            ) => *held = output.release_value.unwrap_or(*held),
            (Target::Modbus { words, .. }, Place::Modbus(register)) => {
                let least = layout.least_on_device(index).filter(|_| !self.terms.given);
                let floor = least.filter(|&least| register.is_below(words, least));
                if let Some(Ok(new)) = output
                    .release_value
                    .or(floor)
                    .map(|value| register.encode(value))
                {
                    *words = new;
                }
            }
            _ => {}
        }
    }
}
