//! The power that fans, cooling and heating take, and the other loads on the billed meter.

use hushvent_site::{Site, calendar::KindOfDay};

use super::{
    conditions::{Conditions, PastConditions},
    duty::Duty,
    hour::MeterHour,
    log::{Log, weight_at_age},
};
use crate::{
    regression::{self, Fit, Observation, Prior, Terms, evaluate},
    tuning::TUNING,
};

// The indices of the coefficients that follow those of `Duty::electric_terms`.
/// What the chiller, its pumps and its tower use whenever they run.
const CHILLER: usize = Duty::ELECTRIC_TERMS;
/// What the plant always uses.
const STANDING: usize = CHILLER + 1;
/// The other loads are the lights, plugs and solar panels.
const OTHER_LOADS: usize = STANDING + 1;
const OTHER_LOADS_WHEN_OCCUPIED: usize = STANDING + 2;
const OTHER_LOADS_BY_SUN: usize = STANDING + 3;
const HOURLY: usize = STANDING + 4;
const HOURLY_ON_FULL_DAYS: usize = HOURLY + 24;
const HOURLY_ON_SHORT_DAYS: usize = HOURLY_ON_FULL_DAYS + 24;
const COEFFICIENTS: usize = HOURLY_ON_SHORT_DAYS + 24;

/// What the meters show for a [`Duty`], and for the rest of the building.
#[derive(Debug, Clone)]
pub(crate) struct PlantModel {
    /// The watts for each unit of each term.
    coefficients: Vec<f64>,
    /// Whether the billed meter has more than the plant on it.
    has_other_loads: bool,
    /// The watts of gas for each watt of heat.
    gas_per_heat: f64,
    /// How far the model has lately been from the meter, as a share of the plant's power.
    pub relative_error: f64,
}

impl PlantModel {
    pub(crate) fn fit(site: &Site, log: &Log, past: &PastConditions) -> Self {
        let mut has_other_loads = site.points.meters.building.is_some();
        let mut readings = electric_readings(site, log, past, PlantMeter::PlantAlone);
        let priors = electric_priors(site.floor_area_m2());
        let mut fit = fit_readings(&priors, &readings);

        // A plant meter that the model misses by more than expected may have the lights on it.
        let misses_much = fit.squared_error > log.hours.len() as f64;
        if !has_other_loads && misses_much {
            let shared_readings = electric_readings(site, log, past, PlantMeter::Shared);
            let shared_fit = fit_readings(&priors, &shared_readings);
            let evidence = TUNING.day_plan.plant_model.other_loads_evidence;
            if shared_fit.squared_error < evidence * fit.squared_error {
                has_other_loads = true;
                readings = shared_readings;
                fit = shared_fit;
            }
        }
        Self {
            relative_error: relative_error(&readings, &fit.coefficients),
            coefficients: fit.coefficients,
            has_other_loads,
            gas_per_heat: fit_gas_per_heat(log, site.floor_area_m2()),
        }
    }

    /// The electricity that a duty takes, beyond [`Self::chiller_w`] and [`Self::standing_w`].
    pub(crate) fn electric_w(&self, duty: &Duty) -> f64 {
        let terms = duty.electric_terms().into_iter().zip(&self.coefficients);
        terms.map(|(term, watts)| term * watts).sum()
    }

    pub(crate) fn gas_w(&self, duty: &Duty) -> f64 {
        self.gas_per_heat * duty.gas_heat_w()
    }

    /// All the electricity that the plant takes for a duty of the whole site.
    pub(crate) fn total_electric_w(&self, duty: &Duty) -> f64 {
        evaluate(&plant_terms(duty), &self.coefficients)
    }

    /// The electricity that mechanical cooling takes whenever it runs, however small its load.
    pub(crate) fn chiller_w(&self) -> f64 {
        self.coefficients[CHILLER]
    }

    /// The electricity that the plant always uses.
    pub(crate) fn standing_w(&self) -> f64 {
        self.coefficients[STANDING]
    }

    /// The lights, plugs and solar panels on the billed meter.
    pub(crate) fn other_loads_w(&self, conditions: &Conditions) -> f64 {
        if self.has_other_loads {
            evaluate(&other_load_terms(conditions), &self.coefficients)
        } else {
            0.0
        }
    }
}

/// What the plant's meter is taken to measure.
#[derive(Clone, Copy, PartialEq)]
enum PlantMeter {
    PlantAlone,
    Shared,
}

/// A meter's mean over an hour, and the model's expression for it.
struct Reading {
    terms: Terms,
    power_w: f64,
    weight: f64,
}

fn fit_readings(priors: &[Prior], readings: &[Reading]) -> Fit {
    let mut observations = Vec::with_capacity(readings.len());
    for reading in readings {
        observations.push(Observation {
            terms: &reading.terms,
            value: reading.power_w,
            weight: reading.weight,
        });
    }
    regression::fit(priors, &observations)
}

/// The readings of the plant's meter and of the building's, the oldest first.
fn electric_readings(
    site: &Site,
    log: &Log,
    past: &PastConditions,
    plant_meter: PlantMeter,
) -> Vec<Reading> {
    let schedule = site.main_schedule();
    let variance = (TUNING.day_plan.plant_model.error_w_m2 * site.floor_area_m2()).powi(2);
    let mut readings = Vec::new();
    for (index, hour) in log.hours.iter().enumerate() {
        let reading = |metered: MeterHour, has_other_loads: bool| {
            let mut terms = plant_terms(&metered.duty);
            if has_other_loads {
                terms.extend(other_load_terms(past.at(index, schedule)));
            }
            Reading {
                terms,
                power_w: metered.power_w.into(),
                weight: weight_at_age(log.age_h(index)) / variance,
            }
        };
        if let Some(metered) = hour.plant {
            readings.push(reading(metered, plant_meter == PlantMeter::Shared));
        }
        if let Some(metered) = hour.building {
            readings.push(reading(metered, true));
        }
    }
    readings
}

fn plant_terms(duty: &Duty) -> Terms {
    let mut terms: Terms = duty.electric_terms().into_iter().enumerate().collect();
    terms.push((CHILLER, duty.chiller_share()));
    terms.push((STANDING, 1.0));
    terms
}

fn other_load_terms(conditions: &Conditions) -> Terms {
    let hour = conditions.hour;
    let mut terms = vec![
        (OTHER_LOADS, 1.0),
        (OTHER_LOADS_WHEN_OCCUPIED, conditions.occupied_share),
        (OTHER_LOADS_BY_SUN, conditions.weather.sunshine_w_m2),
        (HOURLY + hour, 1.0),
    ];
    match conditions.kind_of_day {
        KindOfDay::Full => terms.push((HOURLY_ON_FULL_DAYS + hour, 1.0)),
        KindOfDay::Short => terms.push((HOURLY_ON_SHORT_DAYS + hour, 1.0)),
        KindOfDay::Closed => {}
    }
    terms
}

/// In the order of the coefficients.
fn electric_priors(area_m2: f64) -> Vec<Prior> {
    let typical = &TUNING.day_plan.plant_priors;
    let mut priors = vec![
        typical.fan_running,
        typical.fan_linear,
        typical.fan_cubic,
        typical.cooling,
        typical.cooling_when_hot,
        typical.cooling_when_moist,
        typical.electric_heat,
        typical.unit_fan,
        typical.heat_pump,
        typical.heat_pump_when_cold,
        typical.chiller.scaled(area_m2),
        typical.standing.scaled(area_m2),
        typical.other_loads.scaled(area_m2),
        typical.other_loads_when_occupied.scaled(area_m2),
        typical.other_loads_by_sun.scaled(area_m2),
    ];
    priors.resize(HOURLY_ON_FULL_DAYS, typical.hourly_load.scaled(area_m2));
    priors.resize(
        COEFFICIENTS,
        typical.hourly_load_on_open_days.scaled(area_m2),
    );
    priors
}

/// The gas for each watt of heat, apart from what the meter shows anyway.
fn fit_gas_per_heat(log: &Log, area_m2: f64) -> f64 {
    const PER_HEAT: usize = 0;
    const ALWAYS: usize = 1;
    let typical = &TUNING.day_plan.plant_priors;
    let priors = [typical.gas_heat, typical.standing_gas.scaled(area_m2)];
    let weight = (TUNING.day_plan.plant_model.gas_error_w_m2 * area_m2).powi(-2);

    let mut readings = Vec::new();
    for metered in log.hours.iter().filter_map(|hour| hour.gas) {
        readings.push(Reading {
            terms: vec![(PER_HEAT, metered.duty.gas_heat_w()), (ALWAYS, 1.0)],
            power_w: metered.power_w.into(),
            weight,
        });
    }
    fit_readings(&priors, &readings).coefficients[PER_HEAT]
}

/// What the model has missed in the latest readings, as a share of the plant's own power.
fn relative_error(readings: &[Reading], coefficients: &[f64]) -> f64 {
    let tuning = &TUNING.day_plan.plant_model;
    let mut missed_w = 0.0;
    let mut plant_w = 0.0;
    for reading in readings.iter().rev().take(tuning.recent_readings) {
        missed_w += (evaluate(&reading.terms, coefficients) - reading.power_w).abs();
        plant_w += evaluate(&reading.terms[..=STANDING], coefficients);
    }
    if plant_w > 0.0 {
        (missed_w / plant_w).min(tuning.max_relative_error)
    } else {
        tuning.unmetered_error
    }
}

#[cfg(test)]
mod tests {
    use hushvent_base::HOUR_S;
    use hushvent_site::Fuel;

    use super::*;
    use crate::{
        fixtures::{MONDAY_S, assert_near, site},
        learn::{conditions::Weather, hour::Hour},
    };

    /// Fits a model to so many hours from Monday's start.
    fn fitted(hours: i64, hour_of: impl Fn(i64) -> Hour) -> PlantModel {
        let mut log = Log::default();
        for hour in 0..hours {
            log.push(Hour {
                start_s: MONDAY_S + hour * HOUR_S,
                ..hour_of(hour)
            });
        }
        let site = site();
        PlantModel::fit(&site, &log, &PastConditions::new(&site, &log))
    }

    fn heat(fuel: Fuel, heat_w: f64) -> Duty {
        let mut duty = Duty::default();
        duty.add_heat(fuel, heat_w, 0.0);
        duty
    }

    #[test]
    fn without_a_meter_the_plant_is_a_typical_one() {
        let model = fitted(0, |_| Hour::default());
        let mut duty = heat(Fuel::Gas, 800.0);
        duty.add_fan(2.0, 2.0);
        duty.add_cooling(1000.0, 0.0, 20.0);
        // 2 kg/s × (50 + 250 + 1300) + 1000 W × 0.3, and 800 W / 0.8.
        assert_near(model.electric_w(&duty), 3500.0, 1e-6);
        assert_near(model.gas_w(&duty), 1000.0, 1e-6);
        assert_eq!(model.relative_error, 0.1);
    }

    #[test]
    fn the_meters_reveal_a_heat_pump_and_a_poor_boiler() {
        // In every other hour, 9 kW of heat take 3 kW of electricity, or 15 kW of gas.
        let model = fitted(200, |hour| {
            let heat_w = 9000.0 * (hour % 2) as f64;
            let metered = |fuel, power_w: f64| MeterHour {
                duty: heat(fuel, heat_w),
                power_w: power_w as f32,
            };
            Hour {
                plant: Some(metered(Fuel::Electric, heat_w / 3.0)),
                gas: Some(metered(Fuel::Gas, heat_w / 0.6)),
                ..Hour::default()
            }
        });
        assert_near(
            model.electric_w(&heat(Fuel::Electric, 9000.0)),
            3000.0,
            10.0,
        );
        assert_near(model.gas_w(&heat(Fuel::Gas, 9000.0)), 15_000.0, 10.0);
        assert!(!model.has_other_loads);
    }

    #[test]
    fn lights_on_the_plant_s_meter_are_told_from_the_plant() {
        // The plant does nothing, but its meter shows 1 kW more in the occupied hours.
        let model = fitted(5 * 24, |hour| {
            let is_occupied = (7..19).contains(&(hour % 24));
            let plant = Some(MeterHour {
                duty: Duty::default(),
                power_w: if is_occupied { 1400.0 } else { 400.0 },
            });
            Hour {
                plant,
                ..Hour::default()
            }
        });
        let noon = Conditions {
            weather: Weather::default(),
            hour: 12,
            kind_of_day: KindOfDay::Full,
            occupied_share: 1.0,
        };
        assert_near(model.other_loads_w(&noon), 1400.0, 20.0);
    }

    #[test]
    fn the_relative_error_is_what_was_missed_over_the_plant_s_power() {
        // The model says 1000 W twice: (100 + 300) / 2000.
        let readings = [1100.0, 700.0].map(|power_w| Reading {
            terms: plant_terms(&heat(Fuel::Electric, 999.0)),
            power_w,
            weight: 1.0,
        });
        assert_near(relative_error(&readings, &[1.0; COEFFICIENTS]), 0.2, 1e-12);
    }
}
