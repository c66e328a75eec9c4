//! What a look at an output shows, before anything is written to it.

use crate::Conversion;

/// In our units.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Inspection {
    /// None if it cannot be read, or reads as its `release_value`.
    pub value: Option<f64>,
    /// What is in the gateway's slot of its priority array, whoever put it there.
    pub in_own_slot: Option<f64>,
    /// The device's own limits.
    pub least: Option<f64>,
    pub most: Option<f64>,
    pub grid: Option<Grid>,
}

/// The values that a device can keep: `origin`, and whole steps from it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Grid {
    pub origin: f64,
    pub step: f64,
}

/// A value that is this share of a step from the grid is on it. Devices give their steps in single precision.
const ON_THE_GRID: f64 = 1e-3;

impl Grid {
    fn snap(self, value: f64, whole: impl Fn(f64) -> f64) -> f64 {
        self.origin + self.step * whole((value - self.origin) / self.step)
    }

    pub fn at_least(self, value: f64) -> f64 {
        self.snap(value, |steps| (steps - ON_THE_GRID).ceil())
    }

    pub fn at_most(self, value: f64) -> f64 {
        self.snap(value, |steps| (steps + ON_THE_GRID).floor())
    }

    pub fn nearest(self, value: f64) -> f64 {
        self.snap(value, f64::round)
    }
}

impl Inspection {
    /// From the device's unit.
    pub(crate) fn converted(self, conversion: Conversion) -> Self {
        let ours = |value: Option<f64>| {
            value
                .filter(|value| value.is_finite())
                .map(|value| conversion.to_ours(value))
        };
        let grid = self
            .grid
            .filter(|grid| grid.step.is_finite() && grid.step > 0.0)
            .map(|Grid { origin, step }| Grid {
                origin: conversion.to_ours(origin),
                step: conversion.to_ours(step) - conversion.to_ours(0.0),
            });
        // Many devices fill in limits that they do not use with zeros.
        let has_limits = self
            .least
            .zip(self.most)
            .is_none_or(|(least, most)| least < most);
        Self {
            value: ours(self.value),
            in_own_slot: ours(self.in_own_slot),
            least: ours(self.least).filter(|_| has_limits),
            most: ours(self.most).filter(|_| has_limits),
            grid,
        }
    }
}
