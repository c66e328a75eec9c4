//! How much wider the bands are while load is shed, and how they return without making a new peak.

use hushvent_site::Site;
use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

/// This is a stored format, so that a restart does not bring the bands back at once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shedding {
    /// The share of the full widening that is in force, from 0 to 1.
    pub share: f64,
    /// For how long the return has waited for the demand to fall.
    waited_s: f64,
    /// The last step in which the bands were wider, in seconds since 1970.
    pub time_s: i64,
}

/// What the billed meter shows now, and its peak in this billing month.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Demand {
    pub present_w: Option<f64>,
    pub peak_w: Option<f64>,
}

impl Demand {
    fn is_near_peak(self) -> bool {
        let (Some(present_w), Some(peak_w)) = (self.present_w, self.peak_w) else {
            return false;
        };
        peak_w > 0.0 && present_w > TUNING.step.shedding.near_peak_share * peak_w
    }
}

impl Shedding {
    /// How much wider the bands are now at each end.
    pub(crate) fn widening_k(self, site: &Site) -> f64 {
        self.share * site.shed_k
    }

    pub(crate) fn follow(&mut self, is_requested: bool, demand: Demand, time_s: i64, step_s: f64) {
        let tuning = &TUNING.step.shedding;
        // The bands also return while the gateway is down.
        let passed_s = ((time_s - self.time_s) as f64).max(step_s);
        if is_requested {
            self.share = 1.0;
            self.waited_s = 0.0;
        } else if demand.is_near_peak() && self.waited_s + passed_s <= tuning.max_wait_s {
            self.waited_s += passed_s;
        } else {
            self.share -= passed_s / tuning.return_s;
        }

        if self.share > 0.0 {
            self.time_s = time_s;
        } else {
            *self = Self::default();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bands_come_back_by_the_time_that_has_passed_with_or_without_steps() {
        let near_peak = Demand {
            present_w: Some(95.0),
            peak_w: Some(100.0),
        };
        let mut shedding = Shedding::default();
        shedding.follow(true, Demand::default(), 0, 300.0);
        shedding.follow(false, Demand::default(), 2700, 300.0);
        assert_eq!(shedding.share, 0.5);
        shedding.follow(false, near_peak, 3000, 300.0);
        assert_eq!(shedding.share, 0.5);
        shedding.follow(false, near_peak, 86_400, 300.0);
        assert_eq!(shedding, Shedding::default());
    }
}
