//! The duct static pressure that each air handler has had under the existing controls and under the
//! gateway. The existing controls may reset it better, since they may see every damper.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{review::is_backed_off, tuning::TUNING};

/// Pressures are compared at like airflows, in this many ranges from none to the maximum.
const FLOW_RANGES: usize = 10;

/// By the air handlers' names. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pressures(BTreeMap<String, Comparison>);

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Comparison {
    existing: [Mean; FLOW_RANGES],
    ours: [Mean; FLOW_RANGES],
    /// When the gateway last gave up its own reset.
    released_s: Option<i64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Mean {
    pressure_pa: f64,
    seen_s: f64,
}

/// One step in which an air handler ran in its scheduled hours.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PressureSample {
    pub time_s: i64,
    pub step_s: f64,
    pub pressure_pa: f64,
    /// The airflow as a share of its zones' maximum.
    pub flow_share: f64,
    pub is_ours: bool,
}

impl Pressures {
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns whether this sample has settled that the setpoint is to be released.
    pub(crate) fn record(&mut self, handler: &str, sample: PressureSample) -> bool {
        let comparison = self.0.entry(handler.into()).or_default();
        let range = ((sample.flow_share * FLOW_RANGES as f64) as usize).min(FLOW_RANGES - 1);
        if !sample.is_ours {
            comparison.existing[range].add(sample);
            return false;
        }
        // While the setpoint is released, only protection writes it, and that is not a reset.
        if comparison.is_released(sample.time_s) {
            return false;
        }
        comparison.ours[range].add(sample);
        let is_lost = comparison.is_ours_no_lower();
        if is_lost {
            comparison.released_s = Some(sample.time_s);
            comparison.ours = Default::default();
        }
        is_lost
    }

    /// Whether the setpoint is left to the existing controls, because ours was no lower.
    pub(crate) fn is_released(&self, handler: &str, time_s: i64) -> bool {
        let comparison = self.0.get(handler);
        comparison.is_some_and(|comparison| comparison.is_released(time_s))
    }
}

impl Comparison {
    fn is_released(&self, time_s: i64) -> bool {
        is_backed_off(self.released_s, time_s)
    }

    /// Each range of airflows counts for as long as both have been seen in it.
    fn is_ours_no_lower(&self) -> bool {
        let mut compared_s = 0.0;
        let mut excess_pa_s = 0.0;
        for (existing, ours) in self.existing.iter().zip(&self.ours) {
            let shared_s = existing.seen_s.min(ours.seen_s);
            compared_s += shared_s;
            excess_pa_s += shared_s * (ours.pressure_pa - existing.pressure_pa);
        }
        compared_s >= TUNING.review.min_pressure_s && excess_pa_s >= 0.0
    }
}

impl Mean {
    fn add(&mut self, sample: PressureSample) {
        let memory_s = TUNING.review.pressure_memory_s;
        self.seen_s = (self.seen_s.max(0.0) + sample.step_s).min(memory_s);
        self.pressure_pa += (sample.pressure_pa - self.pressure_pa) * sample.step_s / self.seen_s;
    }
}
