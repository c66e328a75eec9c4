//! The power that fans, cooling and heating take, and what else the billed meter has on it.

use hushvent_base::AIR_J_KG_K;
use hushvent_site::{Fuel, Site, calendar::KindOfDay};
use serde::{Deserialize, Serialize};

use super::{
    Log,
    regression::{Prior, Terms, evaluate, fit},
};
use crate::horizon::{Conditions, Past};

const BOILER_EFFICIENCY: f64 = 0.8;
/// What the model misses in an hour, for each m² of floor.
const ERROR_W_M2: f64 = 1.5;
/// Outdoor air above this temperature is taken to bring moisture that the coil must condense.
const MOIST_C: f64 = 15.0;
const RATED_OUTDOOR_C: f64 = 25.0;

/// What the plant is doing, in terms to each of which its power is proportional. This is part of a stored format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Duty {
    /// The most flow of the fans that run, their flow, and that times the square of its share of the most.
    fans_kg_s: [f64; 3],
    /// The coils' sensible cooling, that times the tens of kelvin by which it is hot outside, and a measure of moisture.
    cooling_w: [f64; 3],
    electric_heat_w: f64,
    gas_heat_w: f64,
}

impl Duty {
    pub(crate) fn add(&mut self, other: &Self, factor: f64) {
        for part in 0..3 {
            self.fans_kg_s[part] += factor * other.fans_kg_s[part];
            self.cooling_w[part] += factor * other.cooling_w[part];
        }
        self.electric_heat_w += factor * other.electric_heat_w;
        self.gas_heat_w += factor * other.gas_heat_w;
    }

    pub(crate) fn add_heat(&mut self, fuel: Option<Fuel>, watts: f64) {
        match fuel {
            Some(Fuel::Electric) => self.electric_heat_w += watts,
            Some(Fuel::Gas) => self.gas_heat_w += watts,
            None => {}
        }
    }

    pub(crate) fn add_air(&mut self, flow_kg_s: f64, most_kg_s: f64) {
        let fans_kg_s = [
            most_kg_s,
            flow_kg_s,
            flow_kg_s * (flow_kg_s / most_kg_s).powi(2),
        ];
        self.add(
            &Self {
                fans_kg_s,
                ..Self::default()
            },
            1.0,
        );
    }

    pub(crate) fn add_cooling(&mut self, watts: f64, outdoor_kg_s: f64, outdoor_c: f64) {
        let moisture = watts.min(AIR_J_KG_K * outdoor_kg_s * (outdoor_c - MOIST_C).max(0.0));
        let cooling_w = [
            watts,
            watts * (outdoor_c - RATED_OUTDOOR_C).max(0.0) / 10.0,
            moisture,
        ];
        self.add(
            &Self {
                cooling_w,
                ..Self::default()
            },
            1.0,
        );
    }

    fn terms(&self) -> impl Iterator<Item = f64> {
        self.fans_kg_s
            .into_iter()
            .chain(self.cooling_w)
            .chain([self.electric_heat_w])
    }
}

/// The places of the coefficients after those of a [`Duty`]: what the plant always uses, and then the lights and plugs.
const STANDING: usize = 7;
const OTHERS: usize = 8;
const OTHERS_WHEN_OCCUPIED: usize = 9;
/// Solar panels make it negative.
const OTHERS_BY_SUN: usize = 10;
/// By the hour: on every day, on full days, and on short ones.
const OTHERS_HOURLY: usize = 11;
const COEFFICIENTS: usize = OTHERS_HOURLY + 3 * 24;
/// A plant's meter is taken to have the lights on it too, if that leaves no more than this share of the error.
const OTHERS_EVIDENCE: f64 = 0.4;

/// What the meters show for a [`Duty`], and for the rest of the building.
#[derive(Debug, Clone)]
pub(crate) struct PlantModel {
    /// In watts for each term.
    coefficients: Vec<f64>,
    /// Whether the billed meter has more than the plant on it.
    has_others: bool,
    gas_for_heat: f64,
    /// How far it has lately been from the meter, as a share of the plant's power.
    pub relative_error: f64,
}

/// Starts from a fan of 1.6 kW for each kg/s at full flow, and cooling with a coefficient of performance of 3.3.
fn priors(area_m2: f64) -> Vec<Prior> {
    let mut priors = vec![
        Prior::positive(50.0, 50.0),
        Prior {
            least: 100.0,
            ..Prior::positive(250.0, 200.0)
        },
        Prior {
            least: 400.0,
            ..Prior::positive(1300.0, 400.0)
        },
        Prior {
            least: 0.1,
            ..Prior::positive(0.3, 0.1)
        },
        Prior::positive(0.07, 0.05),
        Prior::positive(0.1, 0.15),
        Prior {
            least: 0.25,
            ..Prior::positive(1.0, 0.1)
        },
        Prior::positive(0.0, area_m2),
        Prior::any(4.0 * area_m2, 10.0 * area_m2),
        Prior::any(8.0 * area_m2, 10.0 * area_m2),
        Prior::any(0.0, 0.003 * area_m2),
    ];
    priors.resize(OTHERS_HOURLY + 24, Prior::any(0.0, 2.0 * area_m2));
    priors.resize(COEFFICIENTS, Prior::any(0.0, 5.0 * area_m2));
    priors
}

fn others(conditions: &Conditions) -> Terms {
    let hourly = OTHERS_HOURLY + conditions.hour;
    let mut terms = vec![
        (OTHERS, 1.0),
        (OTHERS_WHEN_OCCUPIED, conditions.occupied),
        (OTHERS_BY_SUN, conditions.sunshine_w_m2),
        (hourly, 1.0),
    ];
    match conditions.kind {
        KindOfDay::Full => terms.push((hourly + 24, 1.0)),
        KindOfDay::Short => terms.push((hourly + 48, 1.0)),
        KindOfDay::Closed => {}
    }
    terms
}

/// Gas for each watt of heat, apart from what the meter shows anyway.
fn fit_gas(log: &Log, area_m2: f64) -> f64 {
    let priors = [
        Prior {
            least: 0.5,
            ..Prior::positive(1.0 / BOILER_EFFICIENCY, 0.3)
        },
        Prior::positive(0.0, 5.0 * area_m2),
    ];
    let metered = log
        .hours
        .iter()
        .filter_map(|hour| hour.gas)
        .map(|(duty, watts)| (vec![(0, duty.gas_heat_w), (1, 1.0)], f64::from(watts)));
    let metered: Vec<(Terms, f64)> = metered.collect();
    fit(
        &priors,
        metered
            .iter()
            .map(|(terms, watts)| (terms, *watts, (2.0 * ERROR_W_M2 * area_m2).powi(-2))),
    )[0]
}

/// Over the last days. Each hour is its terms, its watts and its weight.
fn relative_error(hours: &[(Terms, f64, f64)], coefficients: &[f64]) -> f64 {
    const RECENT_HOURS: usize = 72;
    const UNMETERED: f64 = 0.1;
    const HIGHEST: f64 = 0.5;
    let recent = || hours.iter().rev().take(RECENT_HOURS);
    let missed_w: f64 = recent()
        .map(|(terms, watts, _)| (evaluate(terms, coefficients) - watts).abs())
        .sum();
    let plant_w: f64 = recent()
        .map(|(terms, ..)| evaluate(&terms[..=STANDING], coefficients))
        .sum();
    if plant_w > 0.0 {
        (missed_w / plant_w).min(HIGHEST)
    } else {
        UNMETERED
    }
}

impl PlantModel {
    pub(crate) fn fit(site: &Site, log: &Log, past: &Past) -> Self {
        let (area_m2, schedule) = (site.floor_area_m2(), site.main_schedule());
        let fit_with = |plant_has_others: bool| {
            let hours = log.hours.iter().enumerate().flat_map(|(place, hour)| {
                [(hour.plant, plant_has_others), (hour.building, true)]
                    .into_iter()
                    .filter_map(move |(metered, has_others)| {
                        let (duty, watts) = metered?;
                        let mut terms: Terms = duty.terms().chain([1.0]).enumerate().collect();
                        if has_others {
                            terms.extend(others(&past.conditions(place, schedule)));
                        }
                        Some((
                            terms,
                            f64::from(watts),
                            log.weight(place) / (ERROR_W_M2 * area_m2).powi(2),
                        ))
                    })
            });
            let hours: Vec<(Terms, f64, f64)> = hours.collect();
            let coefficients = fit(
                &priors(area_m2),
                hours
                    .iter()
                    .map(|(terms, watts, weight)| (terms, *watts, *weight)),
            );
            let error: f64 = hours
                .iter()
                .map(|(terms, watts, weight)| {
                    weight * (evaluate(terms, &coefficients) - watts).powi(2)
                })
                .sum();
            let relative_error = relative_error(&hours, &coefficients);
            (coefficients, error, relative_error)
        };
        let gas_for_heat = fit_gas(log, area_m2);
        let (coefficients, error, relative_error) = fit_with(false);
        // Where the model misses by no more than it is expected to, there is nothing to explain.
        if site.points.meters.building.is_none() && error > log.hours.len() as f64 {
            let (with_others, less_error, relative_error) = fit_with(true);
            if less_error < OTHERS_EVIDENCE * error {
                return Self {
                    coefficients: with_others,
                    has_others: true,
                    gas_for_heat,
                    relative_error,
                };
            }
        }
        Self {
            coefficients,
            has_others: site.points.meters.building.is_some(),
            gas_for_heat,
            relative_error,
        }
    }

    /// Beyond what is always used.
    pub(crate) fn electric_w(&self, duty: &Duty) -> f64 {
        duty.terms()
            .zip(&self.coefficients)
            .map(|(term, watts)| term * watts)
            .sum()
    }

    pub(crate) fn gas_w(&self, duty: &Duty) -> f64 {
        self.gas_for_heat * duty.gas_heat_w
    }

    pub(crate) fn standing_w(&self) -> f64 {
        self.coefficients[STANDING]
    }

    /// The lights, plugs and solar panels on the billed meter.
    pub(crate) fn others_w(&self, conditions: &Conditions) -> f64 {
        if self.has_others {
            evaluate(&others(conditions), &self.coefficients)
        } else {
            0.0
        }
    }
}
