//! What is wired where.

use std::{collections::BTreeMap, time::Duration};

use hushvent_field::{self as field, Device, Place};

use super::{Quantity, Unit};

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

impl Point {
    pub(in crate::compat) fn of(
        field::Point {
            device,
            place,
            unit,
        }: field::Point,
    ) -> Self {
        Self {
            device,
            place,
            unit: unit.and_then(Unit::of),
        }
    }

    pub(in crate::compat) fn to_current(&self) -> field::Point {
        field::Point {
            device: self.device.clone(),
            place: self.place.clone(),
            unit: self.unit.map(Unit::to_current),
        }
    }
}

impl Input {
    fn of(input: &field::Input) -> Self {
        let field::Input {
            name,
            quantity,
            source,
            plausible,
            stale_after,
            on_states,
            ..
        } = input.clone();
        let source = match source {
            field::Source::Constant(value) => Source::Constant(value),
            field::Source::Point(point) => Source::Point(Point::of(point)),
        };
        Self {
            name,
            quantity: Quantity::of(quantity),
            source,
            plausible,
            stale_after,
            on_states,
        }
    }

    /// `read` is the input that the file has in its place.
    fn to_current(&self, read: Option<&field::Input>) -> field::Input {
        if let Some(unchanged) = read.filter(|read| Self::of(read) == *self) {
            return unchanged.clone();
        }
        let Self {
            name,
            quantity,
            source,
            plausible,
            stale_after,
            on_states,
        } = self.clone();
        let source = match source {
            Source::Constant(value) => field::Source::Constant(value),
            Source::Point(point) => field::Source::Point(point.to_current()),
        };
        let quantity = quantity.to_current();
        let rest = read
            .cloned()
            .unwrap_or_else(|| field::Input::new(String::new(), quantity, plausible));
        field::Input {
            name,
            quantity,
            source,
            plausible,
            stale_after,
            on_states,
            ..rest
        }
    }
}

impl Output {
    fn of(output: &field::Output) -> Self {
        let field::Output {
            name,
            quantity,
            point,
            release_value,
            deadband,
            refresh,
            ..
        } = output.clone();
        Self {
            name,
            quantity: Quantity::of(quantity),
            point: Point::of(point),
            release_value,
            deadband,
            refresh,
        }
    }

    /// `read` is the output that the file has in its place.
    fn to_current(&self, read: Option<&field::Output>) -> field::Output {
        let Self {
            name,
            quantity,
            point,
            release_value,
            deadband,
            refresh,
        } = self.clone();
        let (quantity, point) = (quantity.to_current(), point.to_current());
        let rest = read
            .cloned()
            .unwrap_or_else(|| field::Output::new(String::new(), quantity, point.clone()));
        field::Output {
            name,
            quantity,
            point,
            release_value,
            deadband,
            refresh,
            ..rest
        }
    }
}

impl Layout {
    pub(in crate::compat) fn of(layout: &field::Layout) -> Self {
        Self {
            devices: layout.devices.clone(),
            inputs: layout.inputs.iter().map(Input::of).collect(),
            outputs: layout.outputs.iter().map(Output::of).collect(),
            quirks: Quirks(layout.clone()),
        }
    }

    pub(in crate::compat) fn to_current(&self) -> field::Layout {
        let Quirks(read) = &self.quirks;
        let inputs = self
            .inputs
            .iter()
            .enumerate()
            .map(|(index, input)| input.to_current(read.inputs.get(index)));
        let outputs = self
            .outputs
            .iter()
            .enumerate()
            .map(|(index, output)| output.to_current(read.outputs.get(index)));
        field::Layout {
            devices: self.devices.clone(),
            inputs: inputs.collect(),
            outputs: outputs.collect(),
            ..read.clone()
        }
    }
}
