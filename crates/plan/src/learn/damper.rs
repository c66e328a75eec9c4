//! The outdoor air that a damper's position delivers. It differs from one air handler to the next
//! by a factor of three.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

/// The dampers by their air handlers' names. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dampers(BTreeMap<String, Damper>);

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Damper {
    /// A running mean over `seen_s`.
    share_per_pct: f64,
    seen_s: f64,
}

impl Dampers {
    /// Takes the share of outdoor air over a step in which the damper was at this position.
    pub(crate) fn record(&mut self, handler: &str, share: f64, position_pct: f64, step_s: f64) {
        let memory_s = TUNING.day_plan.log.damper_memory_s;
        let damper = self.0.entry(handler.into()).or_default();
        damper.seen_s = (damper.seen_s.max(0.0) + step_s).min(memory_s);
        let surprise = share / position_pct - damper.share_per_pct;
        damper.share_per_pct += surprise * step_s / damper.seen_s;
    }

    /// The share of outdoor air for each percent of the position, once that is known.
    pub(crate) fn share_per_pct(&self, handler: &str) -> Option<f64> {
        let tuning = &TUNING.day_plan.log;
        let damper = self.0.get(handler)?;
        let believable = damper.share_per_pct.clamp(
            tuning.damper_min_share_per_pct,
            tuning.damper_max_share_per_pct,
        );
        (damper.seen_s >= tuning.damper_min_seen_s).then_some(believable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_near;

    #[test]
    fn a_damper_is_known_by_its_mean_after_an_hour() {
        let mut dampers = Dampers::default();
        dampers.record("AHU", 0.2, 20.0, 1800.0);
        assert_eq!(dampers.share_per_pct("AHU"), None);
        // The mean of 0.2 / 20 and 0.6 / 30.
        dampers.record("AHU", 0.6, 30.0, 1800.0);
        assert_near(dampers.share_per_pct("AHU").unwrap(), 0.015, 1e-12);
    }
}
