//! The observer's filter: a Kalman filter that allows for jumps in a disturbance, and whose state can be stored.

use hushvent_base::Kalman;
use nalgebra::{DMatrix, DVector, Dyn};
use serde::{Deserialize, Serialize};

/// An innovation beyond this many standard deviations is taken for a jump in the disturbance.
const SURPRISE: f64 = 3.0;
/// How much of such a jump is expected to last.
const LASTING: f64 = 0.9;

#[derive(Debug, Clone)]
pub(crate) struct Filter {
    pub kalman: Kalman<Dyn>,
}

/// A filter's state and covariance. This is part of a stored format.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Belief {
    pub state: Vec<f64>,
    covariance: Vec<f64>,
}

impl Filter {
    pub(crate) fn belief(&self) -> Belief {
        Belief {
            state: self.kalman.state.as_slice().into(),
            covariance: self.kalman.covariance.as_slice().into(),
        }
    }

    /// Says whether the belief fitted, and so was taken.
    pub(crate) fn believe(&mut self, Belief { state, covariance }: &Belief) -> bool {
        let is_sane = state
            .iter()
            .chain(covariance)
            .all(|value| value.abs() < 1e9)
            && covariance
                .iter()
                .step_by(state.len() + 1)
                .all(|&variance| variance >= 0.0);
        let fits = is_sane
            && state.len() == self.kalman.state.len()
            && covariance.len() == self.kalman.covariance.len();
        if fits {
            self.kalman.state.copy_from_slice(state);
            self.kalman.covariance.copy_from_slice(covariance);
        }
        fits
    }

    pub(crate) fn new(state: DVector<f64>, doubt: DVector<f64>, drift: DVector<f64>) -> Self {
        let variances = |deviations: DVector<f64>| {
            DMatrix::from_diagonal(&deviations.map(|sigma| sigma * sigma))
        };
        Self {
            kalman: Kalman {
                state,
                covariance: variances(doubt),
                drift: variances(drift),
            },
        }
    }

    /// Takes a reading of state `sensed`, which state `disturbance` drives.
    pub(crate) fn correct(&mut self, sensed: usize, disturbance: usize, reading: f64, noise: f64) {
        let innovation = reading - self.kalman.state[sensed];
        // People arrive in groups, which a random walk tuned for quiet hours would follow too slowly.
        let jump = innovation * innovation
            - SURPRISE.powi(2) * (self.kalman.covariance[(sensed, sensed)] + noise * noise);
        if jump > 0.0 {
            for (i, j, weight) in [
                (sensed, sensed, 1.0),
                (sensed, disturbance, LASTING),
                (disturbance, sensed, LASTING),
                (disturbance, disturbance, 1.0),
            ] {
                self.kalman.covariance[(i, j)] += weight * jump;
            }
        }
        self.kalman.correct(sensed, reading, noise);
    }
}
