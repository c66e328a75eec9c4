//! A demand ratchet, by which one high peak is paid for in later months too.

/// A month is billed for no less than a share of the highest peak of the months before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ratchet {
    /// The share for each month that is billed, from January.
    pub shares: [f64; 12],
    pub months_back: i32,
    /// Whether each month's peak counts in later months, from January.
    pub counts: [bool; 12],
}

impl Ratchet {
    pub(super) fn min_peak(&self, month: i32, peak: impl Fn(i32) -> f64) -> f64 {
        let mut highest: f64 = 0.0;
        for earlier in month - self.months_back..month {
            if self.counts[position_in_year(earlier)] {
                highest = highest.max(peak(earlier));
            }
        }
        self.shares[position_in_year(month)] * highest
    }
}

/// A billing month's position in its year. January is 0.
fn position_in_year(month: i32) -> usize {
    (month - 1).rem_euclid(12) as usize
}
