//! Least squares with a prior belief about each coefficient, and a minimum for some.

use hushvent_base::LeastSquares;

/// The weight that pins a coefficient to its minimum.
const PINNING_WEIGHT: f64 = 1e12;
/// A coefficient that is below its minimum by less than this many deviations needs no pinning.
const PINNING_TOLERANCE: f64 = 1e-3;

/// What is believed of a coefficient before any observation.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Prior {
    pub mean: f64,
    pub deviation: f64,
    pub min: f64,
}

impl Prior {
    pub(crate) const fn any(mean: f64, deviation: f64) -> Self {
        Self {
            mean,
            deviation,
            min: f64::NEG_INFINITY,
        }
    }

    pub(crate) const fn positive(mean: f64, deviation: f64) -> Self {
        Self::any(mean, deviation).at_least(0.0)
    }

    pub(crate) const fn at_least(self, min: f64) -> Self {
        Self { min, ..self }
    }

    /// The same belief about a coefficient that is `factor` times as large.
    pub(crate) fn scaled(self, factor: f64) -> Self {
        Self {
            mean: self.mean * factor,
            deviation: self.deviation * factor,
            min: self.min * factor,
        }
    }
}

/// A linear expression, as the index and the factor of each coefficient that it uses.
pub(crate) type Terms = Vec<(usize, f64)>;

/// A measured value of a linear expression.
#[derive(Clone, Copy)]
pub(crate) struct Observation<'a> {
    pub terms: &'a [(usize, f64)],
    pub value: f64,
    /// One over the variance of the value's error.
    pub weight: f64,
}

pub(crate) struct Fit {
    pub coefficients: Vec<f64>,
    /// The weighted sum of the observations' squared errors.
    pub squared_error: f64,
}

pub(crate) fn evaluate(terms: &[(usize, f64)], coefficients: &[f64]) -> f64 {
    terms
        .iter()
        .map(|&(index, factor)| factor * coefficients[index])
        .sum()
}

pub(crate) fn fit(priors: &[Prior], observations: &[Observation]) -> Fit {
    let coefficients = solve_with_minimums(scaled_problem(priors, observations), priors);
    let mut squared_error = 0.0;
    for observation in observations {
        let error = evaluate(observation.terms, &coefficients) - observation.value;
        squared_error += observation.weight * error.powi(2);
    }
    Fit {
        coefficients,
        squared_error,
    }
}

/// Each unknown is a coefficient in units of its prior's deviation, which keeps the matrix well
/// scaled.
fn scaled_problem(priors: &[Prior], observations: &[Observation]) -> LeastSquares {
    let mut problem = LeastSquares::new(priors.len());
    for (index, prior) in priors.iter().enumerate() {
        problem.observe(&[(index, 1.0)], prior.mean / prior.deviation, 1.0);
    }
    let mut scaled_terms = Terms::new();
    for observation in observations {
        scaled_terms.clear();
        for &(index, factor) in observation.terms {
            scaled_terms.push((index, factor * priors[index].deviation));
        }
        problem.observe(&scaled_terms, observation.value, observation.weight);
    }
    problem
}

/// Pins the coefficient that is furthest below its minimum and solves again, until none is below.
fn solve_with_minimums(mut problem: LeastSquares, priors: &[Prior]) -> Vec<f64> {
    let mut coefficients: Vec<f64> = priors.iter().map(|prior| prior.mean).collect();
    for _ in 0..priors.len() {
        let Some(scaled) = problem.solve() else {
            break;
        };
        if !scaled.iter().all(|value| value.is_finite()) {
            break;
        }
        for (index, prior) in priors.iter().enumerate() {
            coefficients[index] = (scaled[index] * prior.deviation).max(prior.min);
        }
        let Some(worst) = furthest_below_minimum(priors, scaled.as_slice()) else {
            break;
        };
        let scaled_min = priors[worst].min / priors[worst].deviation;
        problem.observe(&[(worst, 1.0)], scaled_min, PINNING_WEIGHT);
    }
    coefficients
}

fn furthest_below_minimum(priors: &[Prior], scaled: &[f64]) -> Option<usize> {
    let shortfall = |index: usize| priors[index].min / priors[index].deviation - scaled[index];
    (0..priors.len())
        .filter(|&index| shortfall(index) > PINNING_TOLERANCE)
        .max_by(|&a, &b| shortfall(a).total_cmp(&shortfall(b)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::assert_near;

    #[test]
    fn the_prior_and_an_observation_are_averaged_by_their_weights() {
        // (10 × 1/4 + 20 × 3/4) / (1/4 + 3/4) = 17.5, and 3/4 × 2.5² = 4.6875.
        let observation = Observation {
            terms: &[(0, 1.0)],
            value: 20.0,
            weight: 0.75,
        };
        let fit = fit(&[Prior::any(10.0, 2.0)], &[observation]);
        assert_near(fit.coefficients[0], 17.5, 1e-9);
        assert_near(fit.squared_error, 4.6875, 1e-9);
    }

    #[test]
    fn a_coefficient_at_its_minimum_leaves_the_rest_to_the_others() {
        // Freely, both would be −2. With the first pinned at 0, the second is halfway to −6.
        let observation = Observation {
            terms: &[(0, 1.0), (1, 1.0)],
            value: -6.0,
            weight: 1.0,
        };
        let priors = [Prior::positive(0.0, 1.0), Prior::any(0.0, 1.0)];
        let fit = fit(&priors, &[observation]);
        assert_near(fit.coefficients[0], 0.0, 1e-6);
        assert_near(fit.coefficients[1], -3.0, 1e-6);
    }
}
