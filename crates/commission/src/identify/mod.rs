//! Fits a zone's parameters to a trend log, and says whether the data supports them.
//!
//! Two thermal models are fitted, each with the code that uses it:
//!
//! - The [`Construction`] is flow control's RC network, which looks minutes ahead. [`thermal`] fits
//!   it through [`hushvent_control::Network`], with the overall loss that [`heat_loss`] measures.
//! - The [`HeatBalance`] is the day-ahead plan's hourly model. [`fit_trend`] fits it.

mod choice;
mod columns;
mod heat_loss;
mod log;
mod predictor;
mod sample;
mod signal;
mod spells;
mod stretch;
mod stuck;
#[cfg(test)]
mod tests;
mod thermal;
mod track;
mod volume;

pub use columns::Columns;
pub(crate) use columns::Format;
use hushvent_base::{Measure, Units, air_heat_w, quantile};
use hushvent_chart::Chart;
use hushvent_plan::{TrendStep, fit_trend};
use hushvent_site::{
    Comfort, Construction, HeatBalance, Space, Zone, ZonePoints, calendar::Schedule,
};
pub use log::{Log, MAX_FILE_BYTES, Taken};
use predictor::{HORIZON, Prediction, Predictor, SETTLING};
pub use sample::Sample;
use sample::{STEP_S, STEPS_PER_DAY};
use serde::Serialize;
use spells::Sensor;
use stretch::Stretch;
pub(crate) use track::{Expected, Track, stated_unit};
use volume::Size;

use crate::model::ZoneModel;

const LEAST_DAYS: usize = 3;
/// A fit must be this much better than "no change" on the held-out days.
const LEAST_GAIN: f64 = 0.1;
const MOST_DOUBT: f64 = 0.25;
/// A volume that was given is kept if the fit is this close to it, since drawings are more exact than that.
const VOLUME_ACCURACY: f64 = 0.1;
/// What a zone of unknown size is taken to have.
const CEILING_M: f64 = 3.0;
const MOST_FLOW_KG_S_M2: f64 = 0.005;

/// Root-mean-square errors of the temperature one horizon ahead, on the held-out days.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Errors {
    pub no_change_k: f64,
    pub typical_k: f64,
    pub fitted_k: f64,
}

#[derive(Debug, Clone, Serialize)]
pub struct Finding {
    pub zone: String,
    pub days: f64,
    pub co2_baseline_ppm: Option<f64>,
    pub volume_m3: Option<f64>,
    pub heat_loss_w_k: Option<f64>,
    pub errors: Option<Errors>,
    /// What the data supports.
    pub model: ZoneModel,
    /// Why it does not support the rest.
    pub doubts: Vec<String>,
    #[serde(skip)]
    pub chart: Option<Chart>,
}

/// Holds out the last whole days that make up about a third.
fn split(segments: &[Vec<Sample>], steps: usize) -> [Vec<&[Sample]>; 2] {
    let mut to_train = steps - (steps / 3 / STEPS_PER_DAY).max(1) * STEPS_PER_DAY;
    let halves = segments.iter().map(|segment| {
        let halves = segment.split_at(to_train.min(segment.len()));
        to_train -= halves.0.len();
        halves
    });
    <[Vec<_>; 2]>::from(halves.unzip()).map(|part| {
        part.into_iter()
            .filter(|stretch| stretch.len() > SETTLING + HORIZON)
            .collect()
    })
}

/// A finding, with what else was fitted.
#[derive(Debug, Clone, Serialize)]
pub struct Fit {
    #[serde(flatten)]
    pub finding: Finding,
    /// It goes with the model's construction.
    pub sensor_lag_s: Option<f64>,
    /// For the day-ahead plan. It is given only where the log supports a construction too.
    pub heat_balance: Option<HeatBalance>,
}

pub fn identify(zone: &str, segments: &[Vec<Sample>], size: Size) -> Finding {
    Fit::new(zone, segments, size, false, None, Units::Metric).finding
}

impl Fit {
    /// With no model, for this reason.
    pub fn refused(zone: &str, segments: &[Vec<Sample>], doubt: Option<String>) -> Self {
        let finding = Finding {
            zone: zone.into(),
            days: segments.iter().map(Vec::len).sum::<usize>() as f64 / STEPS_PER_DAY as f64,
            co2_baseline_ppm: None,
            volume_m3: None,
            heat_loss_w_k: None,
            errors: None,
            model: ZoneModel::default(),
            doubts: doubt.into_iter().collect(),
            chart: None,
        };
        Self {
            finding,
            sensor_lag_s: None,
            heat_balance: None,
        }
    }

    /// `units` are those of its doubts and its chart.
    pub fn new(
        zone: &str,
        segments: &[Vec<Sample>],
        size: Size,
        is_recirculated: bool,
        schedule: Option<&Schedule>,
        units: Units,
    ) -> Self {
        let mut fit = Self::refused(zone, segments, None);
        let steps: usize = segments.iter().map(Vec::len).sum();
        let parts = (steps >= LEAST_DAYS * STEPS_PER_DAY).then(|| split(segments, steps));
        let Some(parts) = parts.filter(|parts| !parts.iter().any(Vec::is_empty)) else {
            let days = fit.finding.days;
            let doubt = format!(
                "there are {days:.1} days of data, and a fit needs {LEAST_DAYS} in stretches of three hours or more"
            );
            return Self::refused(zone, segments, Some(doubt));
        };

        let has_co2 = segments
            .iter()
            .flatten()
            .all(|sample| sample.co2_ppm.is_finite());
        let sensor = has_co2.then(|| Sensor::of(segments));
        if is_recirculated {
            // The supply brings CO2 back, so it settles as if the zone were larger.
            fit.finding
                .doubts
                .push("no volume: its air is recirculated".into());
        } else {
            fit.find_volume(segments, sensor, size, units);
        }

        let (floor_area_m2, volume_m3) = size;
        let most_flow_kg_s = quantile(
            segments
                .iter()
                .flatten()
                .map(|sample| sample.flow_kg_s)
                .collect(),
            0.99,
        );
        let volume_m3 = volume_m3.or(fit.finding.volume_m3);
        let area_by_flow_m2 = (most_flow_kg_s / MOST_FLOW_KG_S_M2).max(5.0);
        let floor_area_m2 = floor_area_m2
            .or(volume_m3.map(|volume| volume / CEILING_M))
            .unwrap_or(area_by_flow_m2);
        let volume_m3 = volume_m3.unwrap_or(CEILING_M * floor_area_m2);
        let stretches = |part: Vec<&[Sample]>| {
            part.iter()
                .map(|samples| Stretch::new(samples, sensor, volume_m3))
                .collect()
        };
        fit.find_construction(
            parts.map(stretches),
            Construction::typical(floor_area_m2, volume_m3),
            units,
        );
        if let Some(construction) = fit.finding.model.construction {
            let space = Space {
                construction,
                ..Space::typical(zone, floor_area_m2, volume_m3, 0.0, most_flow_kg_s)
            };
            fit.heat_balance = Some(heat_balance(space, schedule, segments));
        }
        fit
    }

    fn find_volume(
        &mut self,
        segments: &[Vec<Sample>],
        sensor: Option<Sensor>,
        size @ (_, given): Size,
        units: Units,
    ) {
        let finding = &mut self.finding;
        finding.co2_baseline_ppm = sensor.map(|sensor| sensor.baseline_ppm);
        match sensor
            .ok_or("the log has no CO2".into())
            .and_then(|sensor| volume::fit(segments, sensor, size, units))
        {
            Ok(fitted) => {
                finding.volume_m3 = Some(fitted);
                let agrees = |given: &f64| (fitted / given - 1.0).abs() < VOLUME_ACCURACY;
                finding.model.volume_m3 = given.filter(agrees).or(Some(fitted));
            }
            Err(doubt) => finding.doubts.push(format!("no volume: {doubt}")),
        }
    }

    fn find_construction(
        &mut self,
        [training, held_out]: [Vec<Stretch>; 2],
        typical: Construction,
        units: Units,
    ) {
        let heat_loss = heat_loss::fit(&training)
            .filter(|found| found.standard_error_w_k < MOST_DOUBT * found.w_k);
        let fitted = thermal::fit(&training, typical, heat_loss);
        let [by_typical, by_fit] = [typical.into(), fitted]
            .map(|thermal| Predictor::new(thermal, &training).predict(&held_out));
        let errors = Errors {
            no_change_k: error_k(&by_fit, |case| case.present_c),
            typical_k: error_k(&by_typical, |case| case.predicted_c),
            fitted_k: error_k(&by_fit, |case| case.predicted_c),
        };

        let finding = &mut self.finding;
        finding.errors = Some(errors);
        finding.heat_loss_w_k = heat_loss.map(|found| found.w_k);
        finding.chart = Some(chart(&finding.zone, &by_typical, &by_fit, units));
        let share = errors.fitted_k / errors.no_change_k;
        if share <= 1.0 - LEAST_GAIN {
            finding.model.construction = Some(fitted.construction);
            self.sensor_lag_s = Some(fitted.sensor_lag_s.round());
        } else {
            let (percent, most) = (100.0 * share, 100.0 * (1.0 - LEAST_GAIN));
            finding.doubts.push(format!(
                "no construction: the fit's error is {percent:.0}% of that of \"no change\", and must be below {most:.0}%"
            ));
        }
    }
}

fn heat_balance(
    space: Space,
    schedule: Option<&Schedule>,
    segments: &[Vec<Sample>],
) -> HeatBalance {
    let steps = segments.iter().flatten().map(|sample| TrendStep {
        time_s: sample.time_s as i64,
        temperature_c: sample.temperature_c,
        outdoor_c: sample.outdoor_c,
        heat_w: air_heat_w(sample.flow_kg_s, sample.supply_c, sample.temperature_c),
    });
    let schedule = schedule
        .cloned()
        .unwrap_or(Schedule::always(Comfort::default().band()));
    fit_trend(
        &Zone::new(space, ZonePoints::default()),
        schedule,
        STEP_S,
        steps,
    )
}

fn error_k(all: &[Prediction], guess: fn(&Prediction) -> f64) -> f64 {
    (all.iter()
        .map(|case| (guess(case) - case.measured_c).powi(2))
        .sum::<f64>()
        / all.len() as f64)
        .sqrt()
}

fn chart(zone: &str, by_typical: &[Prediction], by_fit: &[Prediction], units: Units) -> Chart {
    let shown = |celsius: f64| Measure::Temperature.shown(celsius, units);
    let degree = Measure::Temperature.symbol(units);
    let line = |name: &str, all: &[Prediction], value: fn(&Prediction) -> f64| {
        let points = all
            .iter()
            .enumerate()
            .map(|(step, case)| (step as f64 / STEPS_PER_DAY as f64, shown(value(case))));
        (name.to_owned(), points.collect())
    };
    Chart {
        title: format!("{zone}: temperature in {degree}, as predicted 35 minutes before"),
        x_label: "held-out day",
        series: vec![
            line("measured", by_fit, |case| case.measured_c),
            line("typical", by_typical, |case| case.predicted_c),
            line("fitted", by_fit, |case| case.predicted_c),
        ],
        ..Chart::default()
    }
}
