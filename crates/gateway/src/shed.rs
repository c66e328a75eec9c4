//! How much wider the bands are while load is shed, and how they come back without making a new peak.

use hushvent_base::HOUR_S;

/// The bands come back over this long, and wait while the meter is within this share of the month's peak.
const RETURN_S: f64 = 1.5 * HOUR_S as f64;
const NEAR_PEAK: f64 = 0.92;
/// After this long, comfort goes first.
const LONGEST_WAIT_S: f64 = 2.0 * HOUR_S as f64;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Shedding {
    /// From 0 to 1.
    pub share: f64,
    waited_s: f64,
}

impl Shedding {
    /// `watts` are the billed meter's now, and at the month's peak.
    pub(crate) fn follow(&mut self, sheds: bool, watts: Option<(f64, f64)>, seconds: f64) {
        if sheds {
            *self = Self { share: 1.0, waited_s: 0.0 };
        } else if self.waited_s < LONGEST_WAIT_S
            && watts.is_some_and(|(now, peak)| peak > 0.0 && now > NEAR_PEAK * peak)
        {
            self.waited_s += seconds;
        } else {
            self.share = (self.share - seconds / RETURN_S).max(0.0);
        }
    }
}
