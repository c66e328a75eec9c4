//! Settings for equipment that departs from its protocol.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// What a [`Layout`](super::Layout) says beyond where its points are. Whatever is not listed has no quirk.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Quirks {
    /// By their index in the layout.
    pub inputs: BTreeMap<usize, InputQuirks>,
    pub outputs: BTreeMap<usize, OutputQuirks>,
    /// By the device's name.
    pub lines: BTreeMap<String, LineQuirks>,
    /// The gateway's own BACnet instance, and the network on which it answers.
    pub identity: Option<(u32, super::bacnet::Network)>,
}

impl Quirks {
    pub fn input(&self, index: usize) -> InputQuirks {
        self.inputs.get(&index).copied().unwrap_or_default()
    }

    pub fn output(&self, index: usize) -> OutputQuirks {
        self.outputs.get(&index).copied().unwrap_or_default()
    }

    pub fn line(&self, device: &str) -> LineQuirks {
        self.lines.get(device).copied().unwrap_or_default()
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct InputQuirks {
    /// The switch is this bit of a word, counted from the least significant.
    pub bit: Option<u8>,
    /// The configured unit is right, whatever the device says.
    pub override_unit: bool,
    pub accept_overridden: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct OutputQuirks {
    pub override_unit: bool,
    /// An acknowledged release counts as done.
    pub skip_read_back: bool,
    /// A register is never restored to less than this, in our unit.
    pub least: Option<f64>,
}

/// How to talk to a Modbus unit. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LineQuirks {
    /// The adapter hears its own requests.
    pub echo: bool,
    pub retries: u32,
}

impl Default for LineQuirks {
    fn default() -> Self {
        Self { echo: false, retries: 1 }
    }
}
