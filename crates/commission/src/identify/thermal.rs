//! Fits a zone's construction, and the lag of its sensor, by the errors of its predictions.

use hushvent_base::LeastSquares;
use hushvent_site::Construction;
use nalgebra::{DMatrix, DVector, SVector};

use super::{
    heat_loss::HeatLoss,
    predictor::{HORIZON, Predictor, Thermal},
    stretch::Stretch,
};

/// A parameter is expected within this many e-folds of typical, and kept within the second figure.
const PRIOR: f64 = 0.8;
const REACH: f64 = 3.4;
const ROUNDS: usize = 10;
/// A round that changes the sum of squares by less than this ends the search.
const SETTLED: f64 = 0.1;
/// The search for a sensor's lag starts here.
const USUAL_LAG_S: f64 = 120.0;
const LONGEST_LAG_S: f64 = 2400.0;

/// The construction's seven, the sensor's lag, and three drifts. Logarithms keep them positive.
const COUNT: usize = 11;
type Logs = SVector<f64, COUNT>;

/// Levenberg-Marquardt.
fn minimise(mut logs: Logs, residuals: impl Fn(&Logs) -> DVector<f64>) -> Logs {
    let mut damping = 1.0;
    let mut now = residuals(&logs);
    for _ in 0..ROUNDS {
        let slopes: [_; COUNT] =
            std::array::from_fn(|i| (residuals(&(logs + Logs::ith(i, 1e-4))) - &now) / 1e-4);
        let linearised = LeastSquares::of_observations(&DMatrix::from_columns(&slopes), &-&now);
        let better = (0..6).find_map(|_| {
            let step = linearised.clone().with_ridge(damping).solve()?;
            let trial = (logs + Logs::from_column_slice(step.as_slice()))
                .map(|log| log.clamp(-REACH, REACH));
            let then = residuals(&trial);
            let is_better = then.norm_squared() < now.norm_squared();
            damping *= if is_better { 1.0 / 3.0 } else { 10.0 };
            is_better.then_some((trial, then))
        });
        let Some((trial, then)) = better else { break };
        let gain = now.norm_squared() - then.norm_squared();
        (logs, now) = (trial, then);
        if gain < SETTLED {
            break;
        }
    }
    logs
}

/// What predicts one horizon ahead best: so few nodes cannot be right at every time scale. A heat loss that is `known`
/// is kept, since minutes say little about it.
pub(super) fn fit(training: &[Stretch], typical: Construction, known: Option<HeatLoss>) -> Thermal {
    let thermal = |logs: &Logs| {
        let mut c =
            Construction::from_values(std::array::from_fn(|i| typical.values()[i] * logs[i].exp()));
        // The controller's weights suit this much, which allows for light furnishings. With less it is timid.
        c.air_j_k = c.air_j_k.max(typical.air_j_k);
        let scale = known.map_or(1.0, |known| known.w_k / c.heat_loss_w_k());
        for tie in [
            &mut c.air_to_outdoor_w_k,
            &mut c.air_to_envelope_w_k,
            &mut c.envelope_to_outdoor_w_k,
        ] {
            *tie *= scale;
        }
        let sensor_lag_s = (USUAL_LAG_S * logs[7].exp()).min(LONGEST_LAG_S);
        Thermal {
            construction: c,
            sensor_lag_s,
            drift_factors: [logs[8], logs[9], logs[10]].map(f64::exp),
        }
    };
    let misses = |logs: &Logs| {
        let predictions = Predictor::new(thermal(logs), training).predict(training);
        predictions
            .iter()
            .map(|prediction| prediction.predicted_c - prediction.measured_c)
            .collect::<Vec<_>>()
    };
    let refined = |start: Logs| {
        let missed = DVector::from_vec(misses(&start));
        // Overlapping horizons repeat each other's evidence.
        let spread = (missed.norm_squared() / missed.len() as f64 * HORIZON as f64)
            .sqrt()
            .max(1e-3);
        minimise(start, |logs| {
            let doubts = misses(logs)
                .into_iter()
                .map(|miss| miss / spread)
                .chain(logs.iter().map(|log| log / PRIOR));
            DVector::from_vec(doubts.collect())
        })
    };
    // The typical construction's errors overstate the noise, so the data is weighed again by those of a first fit.
    thermal(&refined(refined(Logs::zeros())))
}
