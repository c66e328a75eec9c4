//! The observer's filter: a Kalman filter that allows for jumps in a disturbance, and whose state
//! can be stored.

use hushvent_base::Kalman;
use nalgebra::{DMatrix, DVector, Dyn};
use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

/// A stored belief with a number as large as this is damaged.
const MAX_STORED_VALUE: f64 = 1e9;

#[derive(Debug, Clone)]
pub(crate) struct Filter {
    kalman: Kalman<Dyn>,
}

/// A filter's state and covariance. This is part of a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Belief {
    pub state: Vec<f64>,
    covariance: Vec<f64>,
}

impl Belief {
    fn is_plausible(&self) -> bool {
        let mut values = self.state.iter().chain(&self.covariance);
        let mut variances = self.covariance.iter().step_by(self.state.len() + 1);
        values.all(|value| value.abs() < MAX_STORED_VALUE)
            && variances.all(|&variance| variance >= 0.0)
    }
}

impl Filter {
    /// `doubt` is the standard deviation of each state's error now, and `drift` is that of the
    /// error which each step adds.
    pub(crate) fn new(state: DVector<f64>, doubt: DVector<f64>, drift: DVector<f64>) -> Self {
        let covariance_of = |deviations: DVector<f64>| {
            DMatrix::from_diagonal(&deviations.map(|sigma| sigma * sigma))
        };
        Self {
            kalman: Kalman {
                state,
                covariance: covariance_of(doubt),
                drift: covariance_of(drift),
            },
        }
    }

    pub(crate) fn state(&self) -> &DVector<f64> {
        &self.kalman.state
    }

    pub(crate) fn state_mut(&mut self) -> &mut DVector<f64> {
        &mut self.kalman.state
    }

    pub(crate) fn belief(&self) -> Belief {
        Belief {
            state: self.kalman.state.as_slice().into(),
            covariance: self.kalman.covariance.as_slice().into(),
        }
    }

    /// Takes over a belief if it is plausible and of the right size, and says whether it was.
    pub(crate) fn restore(&mut self, belief: &Belief) -> bool {
        let fits = belief.state.len() == self.kalman.state.len()
            && belief.covariance.len() == self.kalman.covariance.len();
        if !fits || !belief.is_plausible() {
            return false;
        }
        self.kalman.state.copy_from_slice(&belief.state);
        self.kalman.covariance.copy_from_slice(&belief.covariance);
        true
    }

    /// Takes the model's `next` state, and its derivative by the present one.
    pub(crate) fn predict(&mut self, next: DVector<f64>, derivative: &DMatrix<f64>) {
        self.kalman.predict(next, derivative);
    }

    /// Takes a reading of state `sensed`, which state `disturbance` drives. `noise` is the
    /// reading's standard deviation.
    pub(crate) fn correct(&mut self, sensed: usize, disturbance: usize, reading: f64, noise: f64) {
        let tuning = &TUNING.filter;
        let innovation = reading - self.kalman.state[sensed];
        let covariance = &mut self.kalman.covariance;
        let expected_variance = covariance[(sensed, sensed)] + noise * noise;

        // People arrive in groups, which a filter that is tuned for quiet hours would follow too
        // slowly. So what chance cannot explain is added to the doubt about both states, as errors
        // that go together. The correction then moves the disturbance almost as far as the state.
        let jump = innovation * innovation - tuning.jump_sigmas.powi(2) * expected_variance;
        if jump > 0.0 {
            covariance[(sensed, sensed)] += jump;
            covariance[(sensed, disturbance)] += tuning.lasting_share * jump;
            covariance[(disturbance, sensed)] += tuning.lasting_share * jump;
            covariance[(disturbance, disturbance)] += jump;
        }
        self.kalman.correct(sensed, reading, noise);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_reading_beyond_three_deviations_moves_the_disturbance_at_once() {
        let disturbance_after = |reading| {
            let mut filter = Filter::new(DVector::zeros(2), DVector::zeros(2), DVector::zeros(2));
            filter.correct(0, 1, reading, 1.0);
            filter.state()[1]
        };
        assert_eq!(disturbance_after(3.0), 0.0);
        // The jump is 5² − 3² = 16, so the disturbance moves by 5 × 0.9 × 16 / (16 + 1).
        assert!((disturbance_after(5.0) - 72.0 / 17.0).abs() < 1e-12);
    }
}
