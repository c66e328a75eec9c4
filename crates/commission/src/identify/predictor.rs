//! Predicts a zone's temperature with a Kalman filter on its construction and its sensor's lag.
//!
//! Sun, lights and people are not logged, so they are fitted: by the hour and the kind of day, and in proportion to the
//! CO2 that is generated. The model is linear in these gains, so they are solved for exactly.

use hushvent_base::{AIR_J_KG_K, Correction, Kalman, LeastSquares, quantile};
use hushvent_control::Network;
use hushvent_site::{Building, Construction, Space};
use nalgebra::{DMatrix, DVector, Matrix5, SMatrix, SVector, U5, Vector5};

use super::{
    sample::{STEP_S, Sample},
    stretch::{Occupants, Stretch},
};

pub(super) const HORIZON: usize = 7;
/// The filter needs this many steps of each stretch to find its feet.
pub(super) const SETTLING: usize = 24;
const HOURS: usize = 24;
/// A weekend differs from a weekday by one gain in each so many hours.
const WEEKEND_HOURS: usize = 3;
/// The hours of the day, the weekend's, the head count, and presence.
const GAINS: usize = HOURS + HOURS / WEEKEND_HOURS + 2;
/// Standard deviations: of the sensor, and of each step's drift in the air, the masses and the unexplained heat.
const NOISE_K: f64 = 0.05;
const DRIFT_K: [f64; 3] = [0.05, 0.003, 0.001];

/// The state is the air, the envelope, the inner mass, the unexplained heat, and the sensor.
type State = Vector5<f64>;
const SENSOR: usize = 4;
type Gains = SVector<f64, GAINS>;

#[derive(Debug, Clone, Copy)]
pub(super) struct Thermal {
    pub construction: Construction,
    pub sensor_lag_s: f64,
    /// On the usual drifts. They weigh what the filter has just seen against what the model expects.
    pub drift_factors: [f64; 3],
}

impl From<Construction> for Thermal {
    fn from(construction: Construction) -> Self {
        Self {
            construction,
            sensor_lag_s: 0.0,
            drift_factors: [1.0; 3],
        }
    }
}

pub(super) struct Prediction {
    /// When it is made, and one horizon later.
    pub present_c: f64,
    pub measured_c: f64,
    pub predicted_c: f64,
}

/// What drives the gains in the step up to `sample`.
fn drivers(sample: &Sample, occupants: Occupants) -> Gains {
    let mut drivers = Gains::ith(sample.hour(), 1.0);
    drivers[HOURS + sample.hour() / WEEKEND_HOURS] = sample.is_on_weekend().into();
    drivers[GAINS - 2] = occupants.people;
    drivers[GAINS - 1] = occupants.presence;
    drivers
}

/// One step, as `x' = a x + forced + by_heat · gains`.
struct Step {
    a: Matrix5<f64>,
    forced: State,
    by_heat: State,
}

/// A zone as a discrete model.
struct Model {
    a: Matrix5<f64>,
    by_heat: State,
    by_outdoor: State,
    /// Kelvin a step, for each kg/s and kelvin between supply and zone.
    gain: f64,
    drift: Matrix5<f64>,
}

impl Model {
    fn new(
        Thermal {
            construction,
            sensor_lag_s,
            drift_factors,
        }: Thermal,
    ) -> Self {
        let zones = vec![Space {
            construction,
            ..Space::typical("", 1.0, 1.0, 0.0, 1.0)
        }];
        let network = Network::new(
            &Building {
                zones,
                walls: Vec::new(),
            },
            &[0],
            STEP_S,
        );
        // The sensor's exact response to air that changes evenly through the step.
        let left = (-STEP_S / sensor_lag_s).exp();
        let of_end = 1.0 - (1.0 - left) * sensor_lag_s / STEP_S;
        let sensed = |column: nalgebra::DVectorView<f64>| {
            State::from_fn(|row, _| {
                if row == SENSOR {
                    of_end * column[0]
                } else {
                    column[row]
                }
            })
        };
        let mut a = Matrix5::zeros();
        (0..SENSOR).for_each(|column| a.set_column(column, &sensed(network.a.column(column))));
        a[(SENSOR, 0)] += 1.0 - left - of_end;
        a[(SENSOR, SENSOR)] = left;

        let [air, mass, heat] = [0, 1, 2].map(|kind| DRIFT_K[kind] * drift_factors[kind]);
        let in_air = State::new(air, 0.0, 0.0, 0.0, of_end * air);
        Self {
            a,
            by_heat: sensed(network.b.column(0)),
            by_outdoor: sensed(network.a.column(4)),
            gain: AIR_J_KG_K * STEP_S / construction.air_j_k,
            drift: in_air * in_air.transpose()
                + Matrix5::from_diagonal(&State::new(0.0, mass, mass, heat, 0.0).map(|k| k * k)),
        }
    }

    /// The step up to `sample`.
    fn step(&self, sample: &Sample) -> Step {
        // The supply air works against the mean of the step's two temperatures.
        let pull = self.gain * sample.flow_kg_s;
        let half = self.by_heat * pull / 2.0;
        let implicit = |next: State| next - half * (next[0] / (1.0 + half[0]));
        let mut a = self.a;
        a.set_column(0, &(a.column(0) - half));
        (0..=SENSOR).for_each(|column| a.set_column(column, &implicit(a.column(column).into())));
        let forced =
            implicit(self.by_outdoor * sample.outdoor_c + self.by_heat * pull * sample.supply_c);
        Step {
            a,
            forced,
            by_heat: implicit(self.by_heat),
        }
    }

    /// Runs the filter through a stretch. Gives each step, with how its reading is weighed.
    fn schedule(&self, stretch: &Stretch) -> Vec<(Step, Correction<U5>)> {
        let covariance = Matrix5::from_diagonal(&State::new(0.01, 4.0, 4.0, 1e-3, 0.01));
        let mut filter = Kalman {
            state: at_rest(stretch),
            covariance,
            drift: self.drift,
        };
        let steps = stretch.samples[1..].iter().map(|sample| {
            let step = self.step(sample);
            filter.predict(step.a * filter.state + step.forced, &step.a);
            (step, filter.correct(SENSOR, sample.temperature_c, NOISE_K))
        });
        steps.collect()
    }

    /// Each step's standardised innovation without gains, and how much of it each gain would explain.
    fn innovations(&self, stretch: &Stretch) -> Vec<(f64, Gains)> {
        let (mut fixed, mut per_gain) = (at_rest(stretch), SMatrix::<f64, 5, GAINS>::zeros());
        let logged = stretch.samples.iter().zip(&stretch.occupants).skip(1);
        let each = self.schedule(stretch).into_iter().zip(logged).map(
            |((step, correction), (sample, &occupants))| {
                let deviation = correction.variance.sqrt();
                fixed = step.a * fixed + step.forced;
                per_gain =
                    step.a * per_gain + step.by_heat * drivers(sample, occupants).transpose();
                let (surprise, explained) = (
                    sample.temperature_c - fixed[SENSOR],
                    per_gain.row(SENSOR).into_owned(),
                );
                fixed += correction.gain * surprise;
                per_gain -= correction.gain * explained;
                (surprise / deviation, explained.transpose() / deviation)
            },
        );
        each.collect()
    }
}

fn at_rest(stretch: &Stretch) -> State {
    let start_c = stretch.samples[0].temperature_c;
    State::new(start_c, start_c, start_c, 0.0, start_c)
}

fn fit_gains(innovations: &[(f64, Gains)], weights: &[f64]) -> Gains {
    let design = DMatrix::from_fn(innovations.len(), GAINS, |row, gain| {
        innovations[row].1[gain] * weights[row]
    });
    let surprises = DVector::from_fn(innovations.len(), |row, _| {
        innovations[row].0 * weights[row]
    });
    let gains = LeastSquares::of_observations(&design, &surprises)
        .with_ridge(1e-3)
        .solve();
    gains.map_or(Gains::zeros(), |gains| {
        Gains::from_column_slice(gains.as_slice())
    })
}

pub(super) struct Predictor {
    model: Model,
    gains: Gains,
}

impl Predictor {
    /// Fits the gains. A few large errors, like a crowd that they miss, do not decide them.
    pub(super) fn new(thermal: Thermal, training: &[Stretch]) -> Self {
        let model = Model::new(thermal);
        let innovations: Vec<_> = training
            .iter()
            .flat_map(|stretch| model.innovations(stretch))
            .collect();
        let first = fit_gains(&innovations, &vec![1.0; innovations.len()]);
        let errors: Vec<f64> = innovations
            .iter()
            .map(|(surprise, explained)| (surprise - explained.dot(&first)).abs())
            .collect();
        let spread = (1.5 * quantile(errors.clone(), 0.5)).max(0.2);
        let weights: Vec<f64> = errors
            .iter()
            .map(|error| (spread * spread + error * error / 4.0).sqrt().recip())
            .collect();
        Self {
            gains: fit_gains(&innovations, &weights),
            model,
        }
    }

    /// One for each step that has a horizon after it. It knows all that is logged but the temperature. Knowing the
    /// flows to come without the occupants that called for them would favour a model in which air does little.
    pub(super) fn predict(&self, stretches: &[Stretch]) -> Vec<Prediction> {
        let mut predictions = Vec::new();
        for stretch in stretches {
            let (mut steps, samples) = (self.model.schedule(stretch), &stretch.samples[1..]);
            for ((step, ..), (sample, &occupants)) in steps
                .iter_mut()
                .zip(samples.iter().zip(&stretch.occupants[1..]))
            {
                step.forced += step.by_heat * drivers(sample, occupants).dot(&self.gains);
            }
            let mut state = at_rest(stretch);
            for (index, (step, correction)) in steps.iter().enumerate() {
                state = step.a * state + step.forced;
                state += correction.gain * (samples[index].temperature_c - state[SENSOR]);
                if let Some(coming) = steps
                    .get(index + 1..=index + HORIZON)
                    .filter(|_| index + 1 >= SETTLING)
                {
                    predictions.push(Prediction {
                        present_c: samples[index].temperature_c,
                        measured_c: samples[index + HORIZON].temperature_c,
                        predicted_c: coming
                            .iter()
                            .fold(state, |state, (step, ..)| step.a * state + step.forced)[SENSOR],
                    });
                }
            }
        }
        predictions
    }
}
