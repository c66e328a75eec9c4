//! Least squares with a prior belief about each coefficient, some of which cannot be negative.

use hushvent_base::LeastSquares;

#[derive(Debug, Clone, Copy)]
pub(super) struct Prior {
    pub mean: f64,
    pub deviation: f64,
    pub least: f64,
}

impl Prior {
    pub(super) fn positive(mean: f64, deviation: f64) -> Self {
        Self {
            mean,
            deviation,
            least: 0.0,
        }
    }

    pub(super) fn any(mean: f64, deviation: f64) -> Self {
        Self {
            mean,
            deviation,
            least: f64::NEG_INFINITY,
        }
    }
}

/// The coefficients that are not zero in one observation, each with its factor.
pub(super) type Terms = Vec<(usize, f64)>;

pub(super) fn evaluate(terms: &[(usize, f64)], coefficients: &[f64]) -> f64 {
    terms
        .iter()
        .map(|&(index, factor)| factor * coefficients[index])
        .sum()
}

/// Each observation is its terms, its value, and one over the variance of its error.
pub(super) fn fit<'a>(
    priors: &[Prior],
    observations: impl Iterator<Item = (&'a Terms, f64, f64)>,
) -> Vec<f64> {
    let count = priors.len();
    // In units of each prior's deviation, which keeps the matrix well scaled.
    let mut problem = LeastSquares::new(count);
    for (index, prior) in priors.iter().enumerate() {
        problem.observe(&[(index, 1.0)], prior.mean / prior.deviation, 1.0);
    }
    for (terms, value, weight) in observations {
        let scaled: Terms = terms
            .iter()
            .map(|&(index, factor)| (index, factor * priors[index].deviation))
            .collect();
        problem.observe(&scaled, value, weight);
    }

    // The coefficient that is furthest below its least is pinned there, until none is.
    const PINNED: f64 = 1e12;
    let mut found: Vec<f64> = priors.iter().map(|prior| prior.mean).collect();
    for _ in 0..count {
        let Some(scaled) = problem.solve() else { break };
        if !scaled.iter().all(|value| value.is_finite()) {
            break;
        }
        found = priors
            .iter()
            .zip(&scaled)
            .map(|(prior, scaled)| (scaled * prior.deviation).max(prior.least))
            .collect();
        let shortfalls = (0..count).map(|i| (i, priors[i].least / priors[i].deviation - scaled[i]));
        let Some((worst, _)) = shortfalls
            .filter(|&(_, by)| by > 1e-3)
            .max_by(|a, b| a.1.total_cmp(&b.1))
        else {
            break;
        };
        problem.observe(
            &[(worst, 1.0)],
            priors[worst].least / priors[worst].deviation,
            PINNED,
        );
    }
    found
}
