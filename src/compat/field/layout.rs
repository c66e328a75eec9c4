//! What is wired where.

use std::{collections::BTreeMap, time::Duration};

use hushvent_field::{self as field, Device, Point, Quantity, Source};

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
    /// A change of no more than this is not written until `refresh` has passed.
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

/// The settings that only a file can give. They go with the points by their places in the lists.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Quirks(field::Layout);

impl Layout {
    pub(in crate::compat) fn of(layout: &field::Layout) -> Self {
        let input = |field::Input { name, quantity, source, plausible, stale_after, on_states, .. }| Input {
            name,
            quantity,
            source,
            plausible,
            stale_after,
            on_states,
        };
        let output = |field::Output { name, quantity, point, release_value, deadband, refresh, .. }| Output {
            name,
            quantity,
            point,
            release_value,
            deadband,
            refresh,
        };
        Self {
            devices: layout.devices.clone(),
            inputs: layout.inputs.iter().cloned().map(input).collect(),
            outputs: layout.outputs.iter().cloned().map(output).collect(),
            quirks: Quirks(layout.clone()),
        }
    }

    pub(in crate::compat) fn to_current(&self) -> field::Layout {
        let Quirks(read) = &self.quirks;
        let input = |(index, Input { name, quantity, source, plausible, stale_after, on_states }): (usize, Input)| {
            let rest = read
                .inputs
                .get(index)
                .cloned()
                .unwrap_or_else(|| field::Input::new(String::new(), quantity, plausible));
            field::Input { name, quantity, source, plausible, stale_after, on_states, ..rest }
        };
        let output = |(index, Output { name, quantity, point, release_value, deadband, refresh }): (usize, Output)| {
            let rest = read
                .outputs
                .get(index)
                .cloned()
                .unwrap_or_else(|| field::Output::new(String::new(), quantity, point.clone()));
            field::Output { name, quantity, point, release_value, deadband, refresh, ..rest }
        };
        field::Layout {
            devices: self.devices.clone(),
            inputs: self.inputs.iter().cloned().enumerate().map(input).collect(),
            outputs: self.outputs.iter().cloned().enumerate().map(output).collect(),
            ..read.clone()
        }
    }
}
