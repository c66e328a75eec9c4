//! Classifiers that guess presence. Both weigh the two classes equally.

use hushvent_base::LeastSquares;
use nalgebra::{DMatrix, DVector};

const TREES: usize = 60;
const DEPTH: usize = 3;
const SHRINKAGE: f64 = 0.1;
const BINS: usize = 32;
/// The fewest samples in a leaf. Neighbouring steps are nearly one sample, so this is two hours of them.
const LEAST_LEAF: usize = 24;

#[derive(Debug, Clone, Default)]
pub struct Samples {
    pub features: Vec<Vec<f64>>,
    pub present: Vec<bool>,
}

impl Samples {
    pub fn halves(mut self) -> (Self, Self) {
        let half = self.present.len() / 2;
        let second = Self {
            features: self.features.split_off(half),
            present: self.present.split_off(half),
        };
        (self, second)
    }

    pub fn has_both_classes(&self) -> bool {
        self.present.contains(&true) && self.present.contains(&false)
    }

    fn weights(&self) -> Vec<f64> {
        let share = self.present.iter().filter(|&&present| present).count() as f64
            / self.present.len() as f64;
        self.present
            .iter()
            .map(|&present| 0.5 / if present { share } else { 1.0 - share })
            .collect()
    }

    /// The mean of the two classes' hit rates, in percent. A positive score is a guess of presence.
    pub fn balanced_accuracy(&self, score: impl Fn(&[f64]) -> f64) -> f64 {
        let hits = self
            .features
            .iter()
            .zip(&self.present)
            .zip(self.weights())
            .filter(|((features, present), _)| (score(features) > 0.0) == **present);
        100.0 * hits.map(|(_, weight)| weight).sum::<f64>() / self.present.len() as f64
    }
}

/// Weighted least squares.
pub(super) fn linear(samples: &Samples) -> impl Fn(&[f64]) -> f64 + use<> {
    let (weights, width) = (samples.weights(), samples.features[0].len() + 1);
    let x = DMatrix::from_fn(weights.len(), width, |i, j| {
        weights[i].sqrt() * samples.features[i].get(j).unwrap_or(&1.0)
    });
    let y = DVector::from_fn(weights.len(), |i, _| {
        weights[i].sqrt() * if samples.present[i] { 1.0 } else { -1.0 }
    });
    let fit = LeastSquares::of_observations(&x, &y)
        .with_ridge(1e-3)
        .solve()
        .unwrap_or_else(|| DVector::zeros(width));
    move |features| {
        features
            .iter()
            .chain(&[1.0])
            .zip(&fit)
            .map(|(feature, weight)| feature * weight)
            .sum()
    }
}

enum Tree {
    Leaf(f64),
    Split {
        feature: usize,
        at_most: f64,
        sides: Box<[Tree; 2]>,
    },
}

impl Tree {
    fn score(&self, features: &[f64]) -> f64 {
        match self {
            Self::Leaf(score) => *score,
            Self::Split {
                feature,
                at_most,
                sides,
            } => sides[usize::from(features[*feature] > *at_most)].score(features),
        }
    }

    /// `slopes` has each sample's first and second derivative of the loss; `bins` its bin for each feature.
    fn grow(
        members: Vec<usize>,
        slopes: &[(f64, f64)],
        edges: &[Vec<f64>],
        bins: &[Vec<usize>],
        depth: usize,
    ) -> Self {
        let add = |sum: (f64, f64, usize), more: (f64, f64, usize)| {
            (sum.0 + more.0, sum.1 + more.1, sum.2 + more.2)
        };
        let total = members.iter().fold((0.0, 0.0, 0), |sum, &i| {
            add(sum, (slopes[i].0, slopes[i].1, 1))
        });
        let merit = |first: f64, second: f64| first * first / (second + 1.0);
        let mut best = (merit(total.0, total.1), None);
        for (feature, bins) in bins.iter().enumerate().filter(|_| depth > 0) {
            let mut histogram = [(0.0, 0.0, 0); BINS + 1];
            members.iter().for_each(|&i| {
                histogram[bins[i]] = add(histogram[bins[i]], (slopes[i].0, slopes[i].1, 1))
            });
            let mut left = (0.0, 0.0, 0);
            for (bin, &sums) in histogram.iter().enumerate().take(edges[feature].len()) {
                left = add(left, sums);
                let gain = merit(left.0, left.1) + merit(total.0 - left.0, total.1 - left.1);
                if gain > best.0 && left.2.min(total.2 - left.2) >= LEAST_LEAF {
                    best = (gain, Some((feature, bin)));
                }
            }
        }
        let Some((feature, bin)) = best.1 else {
            return Self::Leaf(-SHRINKAGE * total.0 / (total.1 + 1.0));
        };
        let sides: [Vec<usize>; 2] = members
            .into_iter()
            .partition(|&i| bins[feature][i] <= bin)
            .into();
        Self::Split {
            feature,
            at_most: edges[feature][bin],
            sides: sides
                .map(|side| Self::grow(side, slopes, edges, bins, depth - 1))
                .into(),
        }
    }
}

/// Gradient-boosted trees on the logistic loss.
pub(super) fn boosted(samples: &Samples) -> impl Fn(&[f64]) -> f64 + use<> {
    let (weights, count) = (samples.weights(), samples.present.len());
    let column = |feature: usize| {
        samples
            .features
            .iter()
            .map(move |features| features[feature])
    };
    let edges = (0..samples.features[0].len()).map(|feature| {
        let mut sorted: Vec<f64> = column(feature).collect();
        sorted.sort_by(f64::total_cmp);
        (0..BINS).map(|bin| sorted[bin * count / BINS]).collect()
    });
    let edges: Vec<Vec<f64>> = edges.collect();
    let bins: Vec<Vec<usize>> = edges
        .iter()
        .enumerate()
        .map(|(f, edges)| {
            column(f)
                .map(|value| edges.partition_point(|&edge| edge < value))
                .collect()
        })
        .collect();
    let (mut trees, mut scores) = (Vec::new(), vec![0.0_f64; count]);
    for _ in 0..TREES {
        let slope = |i: usize| {
            let p = 1.0 / (1.0 + (-scores[i]).exp());
            (
                weights[i] * (p - f64::from(samples.present[i])),
                weights[i] * p * (1.0 - p),
            )
        };
        let tree = Tree::grow(
            (0..count).collect(),
            &(0..count).map(slope).collect::<Vec<_>>(),
            &edges,
            &bins,
            DEPTH,
        );
        scores
            .iter_mut()
            .zip(&samples.features)
            .for_each(|(score, features)| *score += tree.score(features));
        trees.push(tree);
    }
    move |features| trees.iter().map(|tree| tree.score(features)).sum()
}
