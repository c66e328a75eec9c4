//! The learned policy: two layers, shared by all zones and pooled over them, so that it serves any building.

use rand::{Rng, RngExt};

use super::{Observation, Policy};

pub const HIDDEN: usize = 100;
/// Four states, the flow and the age.
pub const FEATURES: usize = 10;
/// Features saturate here, so that a building far outside its limits looks like one that was trained on.
pub(super) const FEATURE_RANGE: f32 = 3.0;
pub(super) const AGE_SCALE: f32 = 0.125;

/// A zone's features. Each state is scaled so that its limits are at ±1.
pub fn features(observation: &Observation, zone: usize) -> [f32; FEATURES] {
    let Observation {
        state,
        last_sent,
        predicted,
        ahead,
        flow,
        limits: [min_c, max_c, supply_ppm, limit_ppm],
        age,
    } = observation;
    let mut features = [0.0; FEATURES];
    for (pair, [celsius, ppm]) in features
        .chunks_mut(2)
        .zip([state, last_sent, predicted, ahead].map(|all| all[zone]))
    {
        pair[0] = (2.0 * celsius - (min_c + max_c)) / (max_c - min_c);
        pair[1] = (2.0 * ppm - (supply_ppm + limit_ppm)) / (limit_ppm - supply_ppm);
    }
    features[8..].copy_from_slice(&[flow[zone], *age as f32 * AGE_SCALE]);
    features.map(|feature| feature.clamp(-FEATURE_RANGE, FEATURE_RANGE))
}

/// Each zone gets a score from one hidden layer. The odds of sending are the sum of the scores' exponentials.
#[derive(Debug, Clone, PartialEq)]
pub struct Network {
    /// The first layer's weights by feature, its biases, the second layer's weights, and its bias.
    pub parameters: Vec<f32>,
}

impl Network {
    pub const SIZE: usize = (FEATURES + 2) * HIDDEN + 1;

    /// A network that sends rarely, for no reason yet.
    pub fn untrained(random: &mut impl Rng) -> Self {
        let spread = |index| {
            if index < (FEATURES + 1) * HIDDEN {
                0.8
            } else {
                0.03
            }
        };
        let mut parameters: Vec<f32> = (0..Self::SIZE)
            .map(|index| spread(index) * random.random_range(-1.0..1.0))
            .collect();
        parameters[Self::SIZE - 1] = -4.0;
        Self { parameters }
    }

    /// Halves every zone's score, which makes the decisions less certain.
    pub fn soften(&mut self) {
        self.parameters[(FEATURES + 1) * HIDDEN..]
            .iter_mut()
            .for_each(|parameter| *parameter /= 2.0);
    }

    /// The first layer's weights and biases, then the second's.
    pub(super) fn layers(&self) -> [&[f32]; 4] {
        let (weights, rest) = self.parameters.split_at(FEATURES * HIDDEN);
        [
            weights,
            &rest[..HIDDEN],
            &rest[HIDDEN..2 * HIDDEN],
            &rest[2 * HIDDEN..],
        ]
    }

    fn hidden(&self, features: &[f32; FEATURES]) -> [f32; HIDDEN] {
        let [weights, biases, ..] = self.layers();
        let mut hidden = [0.0; HIDDEN];
        hidden.copy_from_slice(biases);
        for (feature, weights) in features.iter().zip(weights.as_chunks::<HIDDEN>().0) {
            hidden
                .iter_mut()
                .zip(weights)
                .for_each(|(unit, weight)| *unit += feature * weight);
        }
        hidden.map(|unit| unit.max(0.0))
    }

    fn score(&self, hidden: &[f32; HIDDEN]) -> f32 {
        let [.., weights, bias] = self.layers();
        hidden
            .iter()
            .zip(weights)
            .map(|(unit, weight)| unit * weight)
            .sum::<f32>()
            + bias[0]
    }

    /// The logarithm of the odds of sending.
    pub fn logit(&self, zones: &[[f32; FEATURES]]) -> f32 {
        let scores: Vec<f32> = zones
            .iter()
            .map(|features| self.score(&self.hidden(features)))
            .collect();
        let top = scores.iter().copied().fold(f32::MIN, f32::max);
        top + scores
            .iter()
            .map(|score| (score - top).exp())
            .sum::<f32>()
            .ln()
    }

    /// Adds `factor` times the derivative of `logit`, which is [`Self::logit`] of `zones`, to `gradient`.
    pub fn add_gradient(
        &self,
        zones: &[[f32; FEATURES]],
        logit: f32,
        factor: f32,
        gradient: &mut [f32],
    ) {
        let [.., second, _] = self.layers();
        for features in zones {
            let hidden = self.hidden(features);
            let factor = factor * (self.score(&hidden) - logit).exp();
            let back: [f32; HIDDEN] = std::array::from_fn(|unit| {
                if hidden[unit] > 0.0 {
                    factor * second[unit]
                } else {
                    0.0
                }
            });
            let (rows, bias) = gradient.as_chunks_mut::<HIDDEN>();
            let terms = features
                .iter()
                .map(|&feature| (feature, &back))
                .chain([(1.0, &back), (factor, &hidden)]);
            for (row, (scale, values)) in rows.iter_mut().zip(terms) {
                row.iter_mut()
                    .zip(values)
                    .for_each(|(sum, value)| *sum += scale * value);
            }
            bias[0] += factor;
        }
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
