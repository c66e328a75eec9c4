//! How much wider the bands are while load is shed, and how they come back without making a new peak.

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

/// The bands come back over this long, and wait while the meter is within this share of the month's peak.
const RETURN_S: f64 = 1.5 * HOUR_S as f64;
const NEAR_PEAK: f64 = 0.92;
/// After this long, comfort goes first.
const LONGEST_WAIT_S: f64 = 2.0 * HOUR_S as f64;

/// This is a stored format, so that a restart does not bring the bands back at once.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Shedding {
    /// From 0 to 1.
    pub share: f64,
    waited_s: f64,
    /// The last step in which the bands were wider, since 1970.
    pub time_s: i64,
}

impl Shedding {
    /// `watts` are the billed meter's now, and at the month's peak.
    pub(crate) fn follow(
        &mut self,
        sheds: bool,
        watts: Option<(f64, f64)>,
        time_s: i64,
        step_s: f64,
    ) {
        // The bands also come back while the gateway is down.
        let seconds = ((time_s - self.time_s) as f64).max(step_s);
        let is_near_peak = watts.is_some_and(|(now, peak)| peak > 0.0 && now > NEAR_PEAK * peak);
        if sheds {
            self.share = 1.0;
            self.waited_s = 0.0;
        } else if is_near_peak && self.waited_s + seconds <= LONGEST_WAIT_S {
            self.waited_s += seconds;
        } else {
            self.share -= seconds / RETURN_S;
        }
        *self = if self.share > 0.0 {
            Self { time_s, ..*self }
        } else {
            Self::default()
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bands_come_back_by_the_time_that_has_passed_with_or_without_steps() {
        let mut shedding = Shedding::default();
        shedding.follow(true, None, 0, 300.0);
        shedding.follow(false, None, 2700, 300.0);
        assert_eq!(shedding.share, 0.5);
        shedding.follow(false, Some((95.0, 100.0)), 3000, 300.0);
        assert_eq!(shedding.share, 0.5);
        shedding.follow(false, Some((95.0, 100.0)), 86_400, 300.0);
        assert_eq!(shedding, Shedding::default());
    }
}
