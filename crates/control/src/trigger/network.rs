//! The learned policy: two layers, shared by all zones and pooled over them, so that it serves any
//! building.
//!
//! ```text
//! hidden = max(0, Wᵀ features + b)     for each zone
//! score  = v · hidden + c              for each zone
//! logit  = ln Σ exp(score)             over the zones
//! p_send = 1 / (1 + exp(−logit))
//! ```
//!
//! The logit is close to the highest score, so one zone in need is enough for a send.

use rand::{Rng, RngExt};

use super::policy::{Observation, Policy};
use crate::tuning::TUNING;

pub const HIDDEN: usize = 100;
/// The temperature and the CO2 of four states, the flow and the age.
pub const FEATURES: usize = 10;
/// Features saturate here, so that a building far outside its limits looks like one that was
/// trained on. Like the scale of the age, this is written into each policy's file.
pub(super) const FEATURE_RANGE: f32 = 3.0;
pub(super) const AGE_SCALE: f32 = 0.125;

/// Where `b`, `v` and `c` begin in the parameters. `W` comes first.
const HIDDEN_BIASES: usize = FEATURES * HIDDEN;
const OUTPUT_WEIGHTS: usize = HIDDEN_BIASES + HIDDEN;
const OUTPUT_BIAS: usize = OUTPUT_WEIGHTS + HIDDEN;

/// A zone's features. Each state is scaled so that its limits are at ±1.
pub fn features(observation: &Observation, zone: usize) -> [f32; FEATURES] {
    let [min_c, max_c, supply_ppm, limit_ppm] = observation.limits;
    let states = [
        observation.state[zone],
        observation.last_sent[zone],
        observation.predicted[zone],
        observation.ahead[zone],
    ];
    let mut features = [0.0; FEATURES];
    for (index, [celsius, ppm]) in states.into_iter().enumerate() {
        features[2 * index] = scale_between(celsius, min_c, max_c);
        features[2 * index + 1] = scale_between(ppm, supply_ppm, limit_ppm);
    }
    features[FEATURES - 2] = observation.flow[zone];
    features[FEATURES - 1] = observation.age as f32 * AGE_SCALE;
    features.map(|feature| feature.clamp(-FEATURE_RANGE, FEATURE_RANGE))
}

/// Gives −1 at `min` and 1 at `max`.
fn scale_between(value: f32, min: f32, max: f32) -> f32 {
    (2.0 * value - (min + max)) / (max - min)
}

/// Each zone gets a score from one hidden layer. The odds of sending are the sum of the scores'
/// exponentials.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    /// The first layer's weights by feature, its biases, the second layer's weights, and its bias.
    pub parameters: Vec<f32>,
}

/// A network's parameters, by name.
pub(super) struct Layers<'a> {
    /// `W`, with one row for each feature.
    pub hidden_weights: &'a [f32],
    /// `b`.
    pub hidden_biases: &'a [f32],
    /// `v`.
    pub output_weights: &'a [f32],
    /// `c`.
    pub output_bias: f32,
}

impl Network {
    pub const SIZE: usize = OUTPUT_BIAS + 1;

    /// A network with random weights, which is biased towards not sending.
    pub fn untrained(random: &mut impl Rng) -> Self {
        let tuning = &TUNING.training;
        let mut parameters = Vec::with_capacity(Self::SIZE);
        for index in 0..Self::SIZE {
            let spread = if index < OUTPUT_WEIGHTS {
                tuning.hidden_spread
            } else {
                tuning.output_spread
            };
            parameters.push(spread * random.random_range(-1.0..1.0));
        }
        parameters[OUTPUT_BIAS] = tuning.output_bias;
        Self { parameters }
    }

    /// Halves every zone's score, which makes the decisions less certain.
    pub fn soften(&mut self) {
        for parameter in &mut self.parameters[OUTPUT_WEIGHTS..] {
            *parameter /= 2.0;
        }
    }

    pub(super) fn layers(&self) -> Layers<'_> {
        Layers {
            hidden_weights: &self.parameters[..HIDDEN_BIASES],
            hidden_biases: &self.parameters[HIDDEN_BIASES..OUTPUT_WEIGHTS],
            output_weights: &self.parameters[OUTPUT_WEIGHTS..OUTPUT_BIAS],
            output_bias: self.parameters[OUTPUT_BIAS],
        }
    }

    fn hidden(&self, features: &[f32; FEATURES]) -> [f32; HIDDEN] {
        let layers = self.layers();
        let (rows, _) = layers.hidden_weights.as_chunks::<HIDDEN>();
        let mut hidden = [0.0; HIDDEN];
        hidden.copy_from_slice(layers.hidden_biases);
        for (&feature, weights) in features.iter().zip(rows) {
            add_scaled(&mut hidden, feature, weights);
        }
        hidden.map(|unit| unit.max(0.0))
    }

    fn score(&self, hidden: &[f32; HIDDEN]) -> f32 {
        let layers = self.layers();
        let units = hidden.iter().zip(layers.output_weights);
        let weighted: f32 = units.map(|(unit, weight)| unit * weight).sum();
        weighted + layers.output_bias
    }

    /// The logarithm of the odds of sending.
    pub fn logit(&self, zones: &[[f32; FEATURES]]) -> f32 {
        let scores: Vec<f32> = zones
            .iter()
            .map(|features| self.score(&self.hidden(features)))
            .collect();
        // Taking out the highest score keeps the exponentials from overflowing.
        let max_score = scores.iter().copied().fold(f32::MIN, f32::max);
        let relative_odds: f32 = scores.iter().map(|score| (score - max_score).exp()).sum();
        max_score + relative_odds.ln()
    }

    /// Adds `factor` times the derivative of `logit`, which is [`Self::logit`] of `zones`, to
    /// `gradient`. That has an entry for each parameter.
    pub fn add_gradient(
        &self,
        zones: &[[f32; FEATURES]],
        logit: f32,
        factor: f32,
        gradient: &mut [f32],
    ) {
        let output_weights = self.layers().output_weights;
        // The rows are those of `W`, then `b`, then `v`. What is left over is `c`.
        let (rows, output_bias) = gradient.as_chunks_mut::<HIDDEN>();
        for features in zones {
            let hidden = self.hidden(features);
            // The logit's derivative with respect to a zone's score is that zone's share of the odds.
            let d_score = factor * (self.score(&hidden) - logit).exp();
            // Only a unit that is active passes a change on.
            let d_unit: [f32; HIDDEN] = std::array::from_fn(|unit| {
                if hidden[unit] > 0.0 {
                    d_score * output_weights[unit]
                } else {
                    0.0
                }
            });

            for (row, &feature) in rows.iter_mut().zip(features) {
                add_scaled(row, feature, &d_unit);
            }
            add_scaled(&mut rows[FEATURES], 1.0, &d_unit);
            add_scaled(&mut rows[FEATURES + 1], d_score, &hidden);
            output_bias[0] += d_score;
        }
    }
}

fn add_scaled(sums: &mut [f32; HIDDEN], scale: f32, values: &[f32; HIDDEN]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += scale * value;
    }
}

impl Policy for Network {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        let zones: Vec<_> = (0..observation.state.len())
            .map(|zone| features(observation, zone))
            .collect();
        1.0 / (1.0 + (-self.logit(&zones)).exp())
    }
}
