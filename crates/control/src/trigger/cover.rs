//! Cover traffic: a schedule of sends that nothing in the building can add to or take from.
//!
//! Gaps are drawn from a generator of their own, from the flattest distribution with the right mean, among those that
//! keep the count of sends within two of the rate. A send may be brought forward by one step. The next one then stays
//! where it was, so the two gaps keep their sum, and under this distribution such a pair is as likely as the drawn one.

use rand::{RngExt, distr::weighted::WeightedIndex, rngs::StdRng};

/// How many sends the schedule can be ahead of its rate, or behind it.
const MOST_AHEAD: f64 = 2.0;

/// How a schedule is drawn. It is no secret, so the audit's guesser knows it too.
pub struct Law {
    /// The share of gaps that are 1, 2, … steps long.
    shares: Vec<f64>,
    pub mean_gap: f64,
}

impl Law {
    pub fn new(rate: f64, max_silence: usize) -> Self {
        let mean_gap = (1.0 / rate).min(max_silence as f64);
        Self {
            shares: flattest(max_silence, mean_gap),
            mean_gap,
        }
    }

    fn allows(&self, lateness: f64) -> bool {
        lateness.abs() <= MOST_AHEAD * self.mean_gap
    }

    /// The weights of gaps of 1, 2, … steps after a send that is this many steps later than the rate would have it.
    pub fn weights(&self, lateness: f64) -> impl Iterator<Item = f64> {
        let allowed = move |gap: u32| self.allows(lateness + f64::from(gap) - self.mean_gap);
        self.shares
            .iter()
            .zip(1..)
            .map(move |(&share, gap)| if allowed(gap) { share } else { 0.0 })
    }

    /// Whether a send may leave a step early. It may if the schedule could have been drawn that way.
    pub fn can_bring_forward(&self, lateness: f64, following_gap: usize) -> bool {
        following_gap < self.shares.len() && self.allows(lateness - 1.0)
    }
}

pub(super) struct Cover {
    law: Law,
    random: StdRng,
    /// Steps until the next send, and from it to the one after.
    due_in: usize,
    following_gap: usize,
    /// How many steps later than its rate would have it the next send is.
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
        cover.following_gap = cover.draw();
        cover.move_on();
        // The first step is the start of the first gap.
        cover.due_in += 1;
        cover
    }

    fn draw(&mut self) -> usize {
        1 + WeightedIndex::new(self.law.weights(self.lateness))
            .map_or(0, |gaps| self.random.sample(gaps))
    }

    fn move_on(&mut self) {
        self.due_in += self.following_gap;
        self.lateness += self.following_gap as f64 - self.law.mean_gap;
        self.following_gap = self.draw();
    }

    pub(super) fn is_due_after(&self, steps: usize) -> bool {
        self.due_in <= steps
    }

    /// Lets steps pass, and says whether a send is due. One that fell in a skipped step is made now.
    pub(super) fn pass(&mut self, steps: usize) -> bool {
        self.due_in = self.due_in.saturating_sub(steps);
        let is_due = self.due_in == 0;
        if is_due {
            self.move_on();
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
        self.move_on();
    }
}

/// The distribution on 1 to `longest` with this mean and the most entropy, which is an exponential one.
fn flattest(longest: usize, mean: f64) -> Vec<f64> {
    let tilted = |tilt: f64| {
        let weights = (0..longest).map(move |index| (tilt * index as f64).exp());
        let sum: f64 = weights.clone().sum();
        weights.map(move |weight| weight / sum)
    };
    let (mut low, mut high) = (-2.0, 2.0);
    for _ in 0..40 {
        let middle = (low + high) / 2.0;
        let found: f64 = (1..)
            .zip(tilted(middle))
            .map(|(length, share)| f64::from(length) * share)
            .sum();
        *(if found < mean { &mut low } else { &mut high }) = middle;
    }
    tilted(low).collect()
}
