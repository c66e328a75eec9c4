//! Cover traffic: a schedule of sends that nothing in the building can add to or take from.
//!
//! The gaps between sends are drawn with a generator of their own, from the flattest distribution
//! that has the right mean. Gaps that would take the count of sends too far from the rate are left
//! out.
//!
//! A send may be brought forward by one step. The next one then stays where it was, so the two gaps
//! keep their sum. In this distribution a gap of `n` steps has a weight of `exp(tilt × n)`, so the
//! weight of two gaps depends only on their sum, and the new pair is as likely as the drawn one.

use rand::{RngExt, distr::weighted::WeightedIndex, rngs::StdRng};

use crate::tuning::TUNING;

/// The tilt is sought within this of zero, by halving the interval so many times.
const MAX_TILT: f64 = 2.0;
const BISECTIONS: usize = 40;

/// How a schedule is drawn. It is no secret, so the audit's occupancy classifier knows it too.
///
/// A send's lateness is the number of steps by which it is later than if every gap had been the
/// mean.
pub struct Law {
    /// The share of gaps that are 1, 2, … steps long.
    shares: Vec<f64>,
    pub mean_gap: f64,
}

impl Law {
    pub fn new(rate: f64, max_silence: usize) -> Self {
        let mean_gap = (1.0 / rate).min(max_silence as f64);
        Self {
            shares: flattest_shares(max_silence, mean_gap),
            mean_gap,
        }
    }

    fn allows(&self, lateness: f64) -> bool {
        lateness.abs() <= TUNING.trigger.max_sends_ahead * self.mean_gap
    }

    /// The weights of gaps of 1, 2, … steps after a send with this lateness.
    pub fn weights(&self, lateness: f64) -> impl Iterator<Item = f64> {
        self.shares.iter().enumerate().map(move |(index, &share)| {
            let gap = (index + 1) as f64;
            let next_lateness = lateness + gap - self.mean_gap;
            if self.allows(next_lateness) {
                share
            } else {
                0.0
            }
        })
    }

    /// A send may leave a step early if the schedule could have been drawn that way.
    pub fn can_bring_forward(&self, lateness: f64, following_gap: usize) -> bool {
        let max_gap = self.shares.len();
        following_gap < max_gap && self.allows(lateness - 1.0)
    }
}

/// A schedule under way.
pub(super) struct Cover {
    law: Law,
    random: StdRng,
    /// Steps until the next send.
    due_in: usize,
    /// Steps from the next send to the one after.
    following_gap: usize,
    /// The lateness of the next send.
    lateness: f64,
}

impl Cover {
    pub(super) fn new(rate: f64, max_silence: usize, random: StdRng) -> Self {
        let mut cover = Self {
            law: Law::new(rate, max_silence),
            random,
            due_in: 0,
            following_gap: 0,
            lateness: 0.0,
        };
        cover.following_gap = cover.draw_gap();
        cover.schedule_next();
        // The first step is the start of the first gap.
        cover.due_in += 1;
        cover
    }

    fn draw_gap(&mut self) -> usize {
        match WeightedIndex::new(self.law.weights(self.lateness)) {
            Ok(gaps) => 1 + self.random.sample(gaps),
            // The law allows no gap at all.
            Err(_) => 1,
        }
    }

    /// The next send has left, so the one after takes its place.
    fn schedule_next(&mut self) {
        self.due_in += self.following_gap;
        self.lateness += self.following_gap as f64 - self.law.mean_gap;
        self.following_gap = self.draw_gap();
    }

    pub(super) fn is_due_after(&self, steps: usize) -> bool {
        self.due_in <= steps
    }

    /// Lets steps pass, and says whether a send is due. One that fell in a skipped step is due now.
    pub(super) fn pass(&mut self, steps: usize) -> bool {
        self.due_in = self.due_in.saturating_sub(steps);
        let is_due = self.due_in == 0;
        if is_due {
            self.schedule_next();
        }
        is_due
    }

    /// Whether the next step's send may leave in this one.
    pub(super) fn can_bring_forward(&self) -> bool {
        self.due_in == 1
            && self
                .law
                .can_bring_forward(self.lateness, self.following_gap)
    }

    pub(super) fn bring_forward(&mut self) {
        self.schedule_next();
    }
}

/// The distribution on gaps of 1 to `max_gap` with this mean and the most entropy. That is an
/// exponential one, whose mean rises with its tilt.
fn flattest_shares(max_gap: usize, mean_gap: f64) -> Vec<f64> {
    let mut low = -MAX_TILT;
    let mut high = MAX_TILT;
    for _ in 0..BISECTIONS {
        let middle = (low + high) / 2.0;
        if mean_gap_of(&tilted_shares(max_gap, middle)) < mean_gap {
            low = middle;
        } else {
            high = middle;
        }
    }
    tilted_shares(max_gap, low)
}

fn tilted_shares(max_gap: usize, tilt: f64) -> Vec<f64> {
    let weights: Vec<f64> = (0..max_gap)
        .map(|index| (tilt * index as f64).exp())
        .collect();
    let total: f64 = weights.iter().sum();
    weights.iter().map(|weight| weight / total).collect()
}

fn mean_gap_of(shares: &[f64]) -> f64 {
    let mut mean_gap = 0.0;
    for (index, share) in shares.iter().enumerate() {
        mean_gap += (index + 1) as f64 * share;
    }
    mean_gap
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_longer_gap_is_rarer_by_the_same_factor() {
        // Shares of 4/7, 2/7 and 1/7 have a mean gap of (4 + 2 × 2 + 3 × 1) / 7.
        let shares = flattest_shares(3, 11.0 / 7.0);
        for (share, sevenths) in shares.iter().zip([4.0, 2.0, 1.0]) {
            assert!((share - sevenths / 7.0).abs() < 1e-9, "{shares:?}");
        }
    }
}
