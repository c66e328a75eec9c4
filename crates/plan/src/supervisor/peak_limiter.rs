//! Holds back early heating and cooling while the meter is above the peak that the plan expected.
//!
//! A plan spends power early to lower a later peak. If its model is wrong, the early power can
//! itself become the month's peak, and one quarter of an hour of that is billed in full.

use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct PeakLimiter {
    /// The share of the early heating and cooling that is withheld.
    withheld_share: f64,
    /// The last step's billed power. Setpoints move in every other step, so two are averaged.
    last_w: Option<f64>,
}

impl PeakLimiter {
    pub(super) fn observe(&mut self, billed_w: Option<f64>, limit_w: Option<f64>, step_s: f64) {
        let tuning = &TUNING.supervision.peak;
        let mean_w = billed_w.map(|now_w| now_w.midpoint(self.last_w.unwrap_or(now_w)));
        self.last_w = billed_w;

        let excess = match (mean_w, limit_w) {
            (Some(mean_w), Some(limit_w)) if limit_w > 0.0 => mean_w / limit_w - 1.0,
            _ => 0.0,
        };
        if excess > 0.0 {
            self.withheld_share += excess / tuning.full_excess * step_s / tuning.response_s;
        } else {
            self.withheld_share -= step_s / tuning.return_s;
        }
        self.withheld_share = self.withheld_share.clamp(0.0, 1.0);
    }

    pub(super) fn allowed_share(self) -> f64 {
        1.0 - self.withheld_share
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_near;

    #[test]
    fn early_cooling_yields_to_the_peak_and_returns_over_an_hour() {
        let mut limiter = PeakLimiter::default();
        // The meter is 4% above the planned peak, which is half of the 8% that stops everything.
        limiter.observe(Some(104.0), Some(100.0), 300.0);
        assert_near(limiter.allowed_share(), 0.5, 1e-9);
        limiter.observe(Some(90.0), Some(100.0), 300.0);
        assert_near(limiter.allowed_share(), 0.5 + 1.0 / 12.0, 1e-9);
    }

    #[test]
    fn nothing_is_withheld_without_a_demand_charge_or_a_meter() {
        let mut limiter = PeakLimiter::default();
        limiter.observe(Some(500.0), None, 300.0);
        limiter.observe(None, Some(100.0), 300.0);
        assert_eq!(limiter.allowed_share(), 1.0);
    }
}
