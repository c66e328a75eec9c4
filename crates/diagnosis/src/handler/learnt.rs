//! What is normal for one air handler, learnt from the hours in which it looked fault-free.

use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

/// A quantity's running mean and variance. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Norm {
    observed_s: f64,
    mean: f64,
    variance: f64,
}

impl Norm {
    pub(super) fn add(&mut self, value: f64, step_s: f64) {
        self.observed_s = (self.observed_s + step_s).min(TUNING.learning.memory_s);
        let weight = (step_s / self.observed_s).min(1.0);
        let surprise = value - self.mean;
        self.mean += weight * surprise;
        self.variance = (1.0 - weight) * (self.variance + weight * surprise.powi(2));
    }

    /// By how much `value` exceeds the mean, if it is an outlier that differs by over `min_change`.
    pub(super) fn departure(self, value: f64, min_change: f64) -> Option<f64> {
        let tuning = &TUNING.learning;
        let tolerance = min_change.max(tuning.deviations * self.variance.sqrt());
        let departure = value - self.mean;
        (self.observed_s >= tuning.min_observed_s && departure.abs() > tolerance)
            .then_some(departure)
    }
}
