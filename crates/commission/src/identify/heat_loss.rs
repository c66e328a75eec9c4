//! A zone's overall heat loss, from a balance of the heat that the supply air takes away in each hour.
//!
//! Walls delay heat, so every cause enters both as it is and through a few lags. The heat loss is the sum of the
//! outdoor temperature's coefficients. Hot days tend to be sunny and the sun is not logged, so each day also gets
//! sunshine of its own. What tells the two apart is that the sun sets.

use std::f64::consts::{PI, TAU};

use hushvent_base::{LeastSquares, air_heat_w};
use nalgebra::{DMatrix, DVector};

use super::{sample::STEP_S, stretch::Stretch};

const HOUR_S: f64 = 3600.0;
const STEPS_PER_HOUR: usize = (HOUR_S / STEP_S) as usize;
/// In a shorter stretch, the heat that was in the walls at its start explains everything.
const LEAST_HOURS: usize = 12;
const SLOW_LAG_H: f64 = 16.0;
const OUTDOOR_LAGS_H: [f64; 3] = [0.0, 4.0, SLOW_LAG_H];
const ZONE_LAGS_H: [f64; 4] = [0.0, 1.0, 4.0, SLOW_LAG_H];
const OCCUPANT_LAGS_H: [f64; 3] = [0.0, 1.0, SLOW_LAG_H];
/// How long after solar noon the day's swing in the outdoor temperature peaks.
const NOON_TO_PEAK_H: f64 = 3.3;
/// The whole day, the morning and the afternoon: the hours from noon at which each starts and ends, and its weight.
const SUN_SPELLS: [(f64, f64, f64); 3] = [(-7.0, 7.0, 1.0), (-7.0, 1.0, 0.7), (-1.0, 7.0, 0.7)];
/// The share of the sun's heat that comes through each lag.
const SUN_LAGS_H: [(f64, f64); 2] = [(0.2, 1.5), (0.8, SLOW_LAG_H)];
/// The variance of an hour's error, as a share of that of a day's sunshine.
const SUN_RIDGE: f64 = 0.01;
/// Enough to keep a cause that never changes from making the balance singular.
const LEAST_RIDGE: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(super) struct HeatLoss {
    pub w_k: f64,
    pub standard_error_w_k: f64,
}

/// A series through a first-order lag that starts from zero.
fn lagged(series: &[f64], lag_h: f64) -> Vec<f64> {
    let (left, mut level) = ((-STEP_S / HOUR_S / lag_h).exp(), 0.0);
    let step = |value: &f64| {
        level = value + left * (level - value);
        level
    };
    series.iter().map(step).collect()
}

fn hourly(series: &[f64]) -> Vec<f64> {
    series
        .chunks_exact(STEPS_PER_HOUR)
        .map(|hour| hour.iter().sum::<f64>() / STEPS_PER_HOUR as f64)
        .collect()
}

/// By the log's own clock, whose time zone need not be the building's.
fn solar_noon_h(stretches: &[&Stretch]) -> f64 {
    let (mut sines, mut cosines) = (0.0, 0.0);
    for pair in stretches
        .iter()
        .flat_map(|stretch| stretch.samples.windows(2))
    {
        let (sin, cos) = (TAU * pair[1].time_s / (24.0 * HOUR_S)).sin_cos();
        let rise = pair[1].outdoor_c - pair[0].outdoor_c;
        (sines, cosines) = (sines + rise * sin, cosines + rise * cos);
    }
    // A swing rises fastest a quarter of a day before its peak.
    sines.atan2(cosines) / TAU * 24.0 + 6.0 - NOON_TO_PEAK_H
}

/// One stretch's hours.
struct Balance {
    cooling_w: Vec<f64>,
    /// Causes whose coefficients all stretches share. The outdoor temperature's come first.
    shared: Vec<Vec<f64>>,
    /// Causes in this stretch alone, each with its ridge.
    own: Vec<(Vec<f64>, f64)>,
}

impl Balance {
    fn new(stretch: &Stretch, noon_h: f64) -> Self {
        let samples = &stretch.samples;
        let series =
            |value: &dyn Fn(usize) -> f64| (1..samples.len()).map(value).collect::<Vec<_>>();
        let zone_c =
            series(&|step| (samples[step - 1].temperature_c + samples[step].temperature_c) / 2.0);
        let cooling_w = series(&|step| {
            let sample = samples[step];
            -air_heat_w(sample.flow_kg_s, sample.supply_c, zone_c[step - 1])
        });

        let mut shared = Vec::new();
        let mut add = |series: &[f64], lags_h: &[f64]| {
            shared.extend(lags_h.iter().map(|&lag_h| hourly(&lagged(series, lag_h))));
        };
        add(&series(&|step| samples[step].outdoor_c), &OUTDOOR_LAGS_H);
        add(&zone_c, &ZONE_LAGS_H);
        add(
            &series(&|step| samples[step].temperature_c - samples[step - 1].temperature_c),
            &[0.0],
        );
        add(
            &series(&|step| stretch.occupants[step].people),
            &OCCUPANT_LAGS_H,
        );
        add(
            &series(&|step| stretch.occupants[step].presence),
            &OCCUPANT_LAGS_H,
        );
        (0..24).for_each(|hour| {
            add(
                &series(&|step| (samples[step].hour() == hour).into()),
                &[0.0],
            )
        });

        let stored = |&lag_h: &f64| {
            hourly(&series(&|step| {
                (-(step as f64) * STEP_S / HOUR_S / lag_h).exp()
            }))
        };
        let mut own: Vec<_> = ZONE_LAGS_H[1..]
            .iter()
            .map(|lag_h| (stored(lag_h), LEAST_RIDGE))
            .collect();
        let since_noon_h = series(&|step| samples[step].time_s / HOUR_S - noon_h);
        let [first_day, last_day] =
            [0, samples.len() - 2].map(|step| (since_noon_h[step] / 24.0).round() as i64);
        for (day, (start_h, end_h, weight)) in
            (first_day..=last_day).flat_map(|day| SUN_SPELLS.map(|sun| (day, sun)))
        {
            let through = |hour: &f64| {
                ((hour - 24.0 * day as f64 - start_h) / (end_h - start_h)).clamp(0.0, 1.0)
            };
            let sun: Vec<f64> = since_noon_h
                .iter()
                .map(|hour| weight * (PI * through(hour)).sin())
                .collect();
            let [fast, slow] = SUN_LAGS_H
                .map(|(share, lag_h)| DVector::from_vec(hourly(&lagged(&sun, lag_h))) * share);
            own.push(((fast + slow).data.into(), SUN_RIDGE));
        }
        Self {
            cooling_w: hourly(&cooling_w),
            shared,
            own,
        }
    }

    /// The products of the shared causes and the cooling with each other, less what the stretch's own causes explain.
    fn products(&self) -> Option<DMatrix<f64>> {
        let hours = self.cooling_w.len();
        let shared = DMatrix::from_fn(hours, self.shared.len() + 1, |hour, cause| {
            self.shared.get(cause).unwrap_or(&self.cooling_w)[hour]
        });
        let own = DMatrix::from_fn(hours, self.own.len(), |hour, cause| self.own[cause].0[hour]);
        let ridges =
            DVector::from_iterator(self.own.len(), self.own.iter().map(|(_, ridge)| *ridge));
        let overlap = own.tr_mul(&shared);
        let normal = own.tr_mul(&own) + DMatrix::from_diagonal(&ridges);
        let explained = LeastSquares::of_normal_equations(normal, DVector::zeros(ridges.len()))
            .covariance()?
            * &overlap;
        Some(shared.tr_mul(&shared) - overlap.tr_mul(&explained))
    }
}

/// `None` if the stretches are too short.
pub(super) fn fit(stretches: &[Stretch]) -> Option<HeatLoss> {
    let long: Vec<_> = stretches
        .iter()
        .filter(|stretch| stretch.samples.len() > LEAST_HOURS * STEPS_PER_HOUR)
        .collect();
    let noon_h = solar_noon_h(&long);
    let balances: Vec<_> = long
        .iter()
        .map(|stretch| Balance::new(stretch, noon_h))
        .collect();
    let products = balances
        .iter()
        .map(Balance::products)
        .reduce(|sum, more| Some(sum? + more?))??;

    let causes = products.nrows() - 1;
    let normal = products.view((0, 0), (causes, causes)).into_owned();
    let with_cooling = products.column(causes).rows(0, causes).into_owned();
    let fit =
        LeastSquares::of_normal_equations(normal, with_cooling.clone()).with_ridge(LEAST_RIDGE);
    let coefficients = fit.solve()?;
    let hours: usize = balances
        .iter()
        .map(|balance| balance.cooling_w.len() - (ZONE_LAGS_H.len() - 1))
        .sum();
    let spare_hours = hours.checked_sub(causes).filter(|&spare| spare > 0)?;
    let variance = (products[(causes, causes)] - coefficients.dot(&with_cooling)).max(0.0)
        / spare_hours as f64;
    let outdoor = DVector::from_fn(causes, |cause, _| f64::from(cause < OUTDOOR_LAGS_H.len()));
    Some(HeatLoss {
        w_k: outdoor.dot(&coefficients),
        standard_error_w_k: (variance * outdoor.dot(&(fit.covariance()? * &outdoor))).sqrt(),
    })
}
