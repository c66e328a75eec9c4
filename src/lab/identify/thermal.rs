//! Fits a zone's construction by its prediction errors.
//!
//! Sun, lights and people are not logged, so they are fitted too: as a daily profile, and in proportion to the CO2
//! that is generated. The model is linear in these, so they are solved for exactly inside each trial construction.

use nalgebra::{DMatrix, DVector, Matrix4, SMatrix, SVector, Vector4};

use super::{
    log::{STEP_S, Sample},
    volume::dilution,
};
use crate::{
    control::{AIR_J_KG_K, Building, Construction, Network, Zone},
    lab::quantile,
};

pub const HORIZON: usize = 7;
/// The filter needs this many steps of each stretch to find its feet.
pub const SETTLING: usize = 24;
const HOURS: usize = 24;
/// The hours of the day, CO2 generation, and presence.
const GAINS: usize = HOURS + 2;
const PRESENT_PPM_PER_STEP: f64 = 2.5;
/// Standard deviations: of the sensor, and of each step's drift in the air, the two masses and the unexplained heat.
const NOISE_K: f64 = 0.05;
const DRIFT_K: [f64; 4] = [0.05, 0.003, 0.003, 0.001];
/// A parameter is expected within this many e-folds of typical, and kept within the second figure.
const PRIOR: f64 = 0.4;
const REACH: f64 = 2.1;

type Parameters = SVector<f64, 7>;
type Gains = SVector<f64, GAINS>;

/// A stretch of samples, with what drives the gains in the step up to each.
pub struct Stretch {
    samples: Vec<Sample>,
    drivers: Vec<Gains>,
}

impl Stretch {
    /// With `hindsight`, generation is estimated from both sides of a step, which a prediction must not do.
    pub fn new(samples: &[Sample], volume_m3: f64, baseline_ppm: f64, hindsight: bool) -> Self {
        let generated = |pair: &[Sample]| {
            pair[1].co2_ppm - baseline_ppm - (pair[0].co2_ppm - baseline_ppm) * dilution(&pair[1], volume_m3)
        };
        let mean = |step: usize, span: usize| {
            let around = if hindsight {
                step.saturating_sub(span / 2 + 1)..(step + span / 2 + 1).min(samples.len())
            } else {
                step.saturating_sub(span)..step + 1
            };
            samples[around.clone()].windows(2).map(generated).sum::<f64>() / (around.len() - 1).max(1) as f64
        };
        let drivers = samples.iter().enumerate().map(|(step, sample)| {
            let mut drivers = hour_of(sample);
            (drivers[HOURS], drivers[HOURS + 1]) =
                (mean(step, 3) / 20.0, (mean(step, 7) / PRESENT_PPM_PER_STEP - 0.5).clamp(0.0, 1.0));
            drivers
        });
        Self { drivers: drivers.collect(), samples: samples.to_vec() }
    }
}

fn hour_of(sample: &Sample) -> Gains {
    let hour = ((sample.time_s - STEP_S / 2.0) / 3600.0).rem_euclid(HOURS as f64) as usize;
    Gains::from_fn(|index, _| (index == hour).into())
}

/// A construction as a discrete model of the air, the envelope, the inner mass and the unexplained heat.
struct Model {
    a: Matrix4<f64>,
    by_heat: Vector4<f64>,
    by_outdoor: Vector4<f64>,
    /// Kelvin a step, for each kg/s and kelvin between supply and zone.
    gain: f64,
}

impl Model {
    fn new(construction: Construction) -> Self {
        let building =
            Building { zones: vec![Zone { construction, ..Zone::typical("", 1.0, 1.0, 0.0, 1.0) }], walls: Vec::new() };
        let Network { a, b, .. } = Network::new(&building, &[0], STEP_S);
        let gain = AIR_J_KG_K * STEP_S / construction.air_j_k;
        Self {
            a: a.fixed_view::<4, 4>(0, 0).into(),
            by_heat: b.fixed_view::<4, 1>(0, 0).into(),
            by_outdoor: a.fixed_view::<4, 1>(0, 4).into(),
            gain,
        }
    }

    /// The step up to `sample`, as `x' = A x + forced + by_heat · gains`.
    fn step(&self, sample: &Sample) -> (Matrix4<f64>, Vector4<f64>, Vector4<f64>) {
        // The supply air works against the mean of the step's two temperatures.
        let pull = self.gain * sample.flow_kg_s;
        let mut half = Matrix4::zeros();
        half.set_column(0, &(self.by_heat * pull / 2.0));
        let implicit = Matrix4::identity() - half / (1.0 + half[(0, 0)]);
        (
            implicit * (self.a - half),
            implicit * (self.by_outdoor * sample.outdoor_c + self.by_heat * pull * sample.supply_c),
            implicit * self.by_heat,
        )
    }

    /// Runs a Kalman filter, whose state is `fixed + per_gain · gains`. `visit` gets both after each step, and then
    /// the step's standardised innovation in the same two parts.
    fn filter(
        &self,
        stretch: &Stretch,
        mut visit: impl FnMut(usize, &Vector4<f64>, &SMatrix<f64, 4, GAINS>, f64, Gains),
    ) {
        let start = stretch.samples[0].temperature_c;
        let (mut fixed, mut per_gain) = (Vector4::new(start, start, start, 0.0), SMatrix::<f64, 4, GAINS>::zeros());
        let (mut covariance, drift) = (
            Matrix4::from_diagonal(&Vector4::new(0.01, 4.0, 4.0, 1e-3)),
            Matrix4::from_diagonal(&Vector4::from(DRIFT_K.map(|k| k * k))),
        );
        for (step, (sample, drivers)) in stretch.samples.iter().zip(&stretch.drivers).enumerate().skip(1) {
            let (a, forced, by_heat) = self.step(sample);
            (fixed, per_gain, covariance) = (
                a * fixed + forced,
                a * per_gain + by_heat * drivers.transpose(),
                a * covariance * a.transpose() + drift,
            );
            let variance = covariance[(0, 0)] + NOISE_K * NOISE_K;
            let (correction, surprise, explained) =
                (covariance.column(0) / variance, sample.temperature_c - fixed[0], per_gain.row(0).into_owned());
            (fixed, per_gain, covariance) = (
                fixed + correction * surprise,
                per_gain - correction * explained,
                covariance - correction * covariance.row(0),
            );
            visit(step, &fixed, &per_gain, surprise / variance.sqrt(), explained.transpose() / variance.sqrt());
        }
    }

    /// The best gains, and each step's weighted error under them.
    fn errors(&self, stretches: &[Stretch], weights: &[f64]) -> (Gains, Vec<f64>) {
        let mut rows = Vec::new();
        for stretch in stretches {
            self.filter(stretch, |_, _, _, surprise, explained| {
                let weight = weights.get(rows.len()).unwrap_or(&1.0);
                rows.push((surprise * weight, explained * *weight));
            });
        }
        let (mut normal, mut right) = (DMatrix::identity(GAINS, GAINS) * 1e-3, DVector::zeros(GAINS));
        for (surprise, explained) in &rows {
            normal.syger(1.0, explained, explained, 1.0);
            right.axpy(*surprise, explained, 1.0);
        }
        let gains = normal
            .cholesky()
            .map_or(Gains::zeros(), |normal| Gains::from_column_slice(normal.solve(&right).as_slice()));
        (gains, rows.iter().map(|(surprise, explained)| surprise - explained.dot(&gains)).collect())
    }
}

/// Weights under which a few large errors, like a crowd that the gains miss, do not decide the fit.
fn robust_weights(errors: &[f64]) -> Vec<f64> {
    let spread = (1.5 * quantile(errors.iter().map(|error| error.abs()).collect(), 0.5)).max(0.2);
    errors.iter().map(|error| (spread * spread + error * error / 4.0).sqrt().recip()).collect()
}

pub struct Fit {
    pub construction: Construction,
    /// The standard error of the overall heat loss, as a share of it.
    pub heat_loss_doubt: f64,
}

type Curvature = SMatrix<f64, 7, 7>;

fn slopes<T: std::ops::Sub<Output = T> + std::ops::Div<f64, Output = T> + Clone>(
    at: &Parameters,
    value: impl Fn(&Parameters) -> T,
) -> [T; 7] {
    let here = value(at);
    std::array::from_fn(|i| (value(&(at + Parameters::ith(i, 1e-4))) - here.clone()) / 1e-4)
}

/// Levenberg-Marquardt. Returns the minimum, and the curvature there.
fn minimise(
    mut logs: Parameters,
    rounds: usize,
    residuals: impl Fn(&Parameters) -> DVector<f64>,
) -> (Parameters, Curvature) {
    let (mut damping, mut curvature) = (1.0, Curvature::identity());
    for _ in 0..rounds {
        let (now, slopes) = (residuals(&logs), slopes(&logs, &residuals));
        curvature = Curvature::from_fn(|i, j| slopes[i].dot(&slopes[j]));
        let downhill = (curvature + Curvature::identity() * damping).try_inverse().unwrap_or_default()
            * Parameters::from_fn(|i, _| -slopes[i].dot(&now));
        let trial = (logs + downhill).map(|log| log.clamp(-REACH, REACH));
        (logs, damping) =
            if residuals(&trial).norm() < now.norm() { (trial, damping / 3.0) } else { (logs, damping * 10.0) };
    }
    (logs, curvature)
}

/// Works on the parameters' logarithms, which keeps them positive. `training` is with and without hindsight.
pub fn fit([training, causal]: [&[Stretch]; 2], typical: Construction) -> Fit {
    let construction =
        |logs: &Parameters| Construction::from_values(std::array::from_fn(|i| typical.values()[i] * logs[i].exp()));
    let loss = |logs: &Parameters| construction(logs).heat_loss_w_k().ln();
    let joined = |errors: Vec<f64>, more: &[f64]| DVector::from_vec([&errors, more].concat());

    // Single steps, with the occupants known from hindsight, give the physics and above all the heat loss.
    let (mut physics, mut curvature) = (Parameters::zeros(), Curvature::identity());
    for _ in 0..4 {
        let weights = robust_weights(&Model::new(construction(&physics)).errors(training, &[]).1);
        let residuals = |logs: &Parameters| {
            joined(Model::new(construction(logs)).errors(training, &weights).1, (logs / PRIOR).as_slice())
        };
        (physics, curvature) = minimise(physics, 4, residuals);
    }
    let slope = Parameters::from(slopes(&physics, loss));
    let heat_loss_doubt = curvature.try_inverse().map_or(f64::INFINITY, |spread| slope.dot(&(spread * slope)).sqrt());

    // Three nodes cannot be right at every time scale, so with that heat loss the rest is tuned to the horizon.
    let misses = |logs: &Parameters| {
        DVector::from_vec(
            predictions(construction(logs), training, causal)
                .iter()
                .map(|(sample, _, guess)| guess - sample.temperature_c)
                .collect(),
        )
    };
    let start = misses(&physics);
    // Overlapping horizons repeat each other's evidence.
    let spread = (start.norm_squared() / start.len() as f64 * HORIZON as f64).sqrt().max(1e-3);
    let (tuned, _) = minimise(physics, 8, |logs| {
        joined(
            (misses(logs) / spread).data.into(),
            &[(logs / PRIOR).as_slice(), &[(loss(logs) - loss(&physics)) / 0.002]].concat(),
        )
    });
    Fit { construction: construction(&tuned), heat_loss_doubt }
}

/// For each step of `held_out`, the sample one horizon later, the temperature now, and the one predicted.
/// The gains are fitted on `training`. A prediction knows the flows and weather to come, but not the occupants.
pub fn predictions(construction: Construction, training: &[Stretch], held_out: &[Stretch]) -> Vec<(Sample, f64, f64)> {
    let model = Model::new(construction);
    let (gains, _) = model.errors(training, &robust_weights(&model.errors(training, &[]).1));
    let mut predictions = Vec::new();
    for stretch in held_out {
        model.filter(stretch, |step, fixed, per_gain, _, _| {
            let Some(coming) = stretch.samples.get(step + 1..=step + HORIZON).filter(|_| step >= SETTLING) else {
                return;
            };
            let occupants = stretch.drivers[step] - hour_of(&stretch.samples[step]);
            let end = coming.iter().fold(fixed + per_gain * gains, |state, sample| {
                let (a, forced, by_heat) = model.step(sample);
                a * state + forced + by_heat * (occupants + hour_of(sample)).dot(&gains)
            });
            predictions.push((coming[HORIZON - 1], stretch.samples[step].temperature_c, end[0]));
        });
    }
    predictions
}
