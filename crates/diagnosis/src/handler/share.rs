//! The share of the recent hours in which something was wrong. A waste that comes and goes is a
//! fault only if it is a habit.

use serde::{Deserialize, Serialize};

use crate::{tuning::TUNING, watch::Verdict};

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Share {
    observed_s: f64,
    share: f64,
}

impl Share {
    /// Counts a step, and judges about the last `window_s`. `evidence` is given the percentage.
    pub(super) fn judge(
        &mut self,
        is_wrong: bool,
        step_s: f64,
        window_s: f64,
        evidence: impl FnOnce(f64) -> String,
    ) -> Verdict {
        self.observed_s = (self.observed_s + step_s).min(window_s);
        let weight = (step_s / self.observed_s).min(1.0);
        self.share += weight * (f64::from(is_wrong) - self.share);

        let is_habit = self.observed_s >= window_s && self.share > TUNING.waste.habit_share;
        // Without a fresh sign, a fault that has been marked as repaired stays away.
        if is_habit && is_wrong {
            Verdict::bad(evidence(100.0 * self.share))
        } else if self.share < TUNING.waste.rare_share {
            Verdict::Repaired
        } else {
            Verdict::Unknown
        }
    }
}
