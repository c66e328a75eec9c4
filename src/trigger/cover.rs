//! Cover traffic: gaps between sends that follow one distribution, whoever or whatever ends them.
//!
//! Each send schedules the next at a random gap. A gap that the policy or the ε draw cuts short is booked like
//! any other, and lengths that have had more than their share are drawn less until the books balance.

use rand::{Rng, RngExt, distr::weighted::WeightedIndex};

/// What is left of a debt after each send, and the most gaps of one length that can be owed.
const MEMORY: f64 = 0.98;
const MOST_OWED: f64 = 3.0;
/// How many sends the traffic can be ahead of its rate, or behind it.
const MOST_AHEAD: f64 = 9.0;
/// How hard each of the two debts pulls on the next draw.
const LENGTH_PULL: f64 = 1.5;
const RATE_PULL: f64 = 1.3;

pub struct Cover {
    /// The share of gaps that should be 1, 2, … steps long.
    shares: Vec<f64>,
    owed: Vec<f64>,
    sends_ahead: f64,
    mean_gap: f64,
    next_gap: usize,
}

impl Cover {
    pub fn new(rate: f64, max_silence: usize, random: &mut impl Rng) -> Self {
        let mean_gap = (1.0 / rate).min(max_silence as f64);
        let mut cover = Self {
            shares: flattest(max_silence, mean_gap),
            owed: vec![0.0; max_silence],
            sends_ahead: 0.0,
            mean_gap,
            next_gap: 0,
        };
        cover.sent(0, random);
        cover
    }

    pub fn is_due(&self, age: usize) -> bool {
        age == self.next_gap
    }

    pub fn sent(&mut self, gap: usize, random: &mut impl Rng) {
        if (1..=self.shares.len()).contains(&gap) {
            for (length, (owed, share)) in (1..).zip(self.owed.iter_mut().zip(&self.shares)) {
                *owed = (*owed * MEMORY + share - f64::from(length == gap)).clamp(-MOST_OWED, MOST_OWED);
            }
            self.sends_ahead = (self.sends_ahead + 1.0 - gap as f64 / self.mean_gap).clamp(-MOST_AHEAD, MOST_AHEAD);
        }
        let weights = self.shares.iter().zip(&self.owed).enumerate().map(|(index, (share, owed))| {
            share * (LENGTH_PULL * owed + RATE_PULL * self.sends_ahead * (index as f64 / self.mean_gap).min(2.0)).exp()
        });
        self.next_gap = 1 + WeightedIndex::new(weights).map_or(0, |gaps| random.sample(gaps));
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
        let found: f64 = (1..).zip(tilted(middle)).map(|(length, share)| f64::from(length) * share).sum();
        *(if found < mean { &mut low } else { &mut high }) = middle;
    }
    tilted(low).collect()
}
