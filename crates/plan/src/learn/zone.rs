//! The heat that a zone needs from its air to follow a trajectory.
//!
//! For each m², over an hour with the mean temperature T:
//!
//! ```text
//! heat = capacity × rise + Σ conductance × (T − mass) + Σ loss × (T − outside) − gains
//! ```
//!
//! Each mass trails the air by a fixed time. So the heat is linear in the coefficients, which makes
//! the fit a regression, and also in the temperatures, which makes the plan a convex program.

use hushvent_base::HOUR_S;
use hushvent_site::{HeatBalance, Zone, ZoneId, calendar::KindOfDay};

use super::{
    balance::{Balance, ThermalState},
    conditions::{Conditions, PastConditions},
    hour::{PerLag, SENSOR_LAGS_S},
    log::{Log, weight_at_age},
};
use crate::{
    regression::{self, Fit, Observation, Prior, Terms, evaluate},
    tuning::TUNING,
};

/// The sun's effect is learnt at every third hour from five o'clock, which stands for the way that
/// the windows face.
const SUN_KNOTS: usize = 6;
const FIRST_SUN_KNOT_H: f64 = 5.0;
const SUN_KNOT_SPACING_H: f64 = 3.0;

// The indices of the coefficients. The first seven are in the order of `HeatBalance::values`.
const CAPACITY: usize = 0;
const MASSES: [usize; ThermalState::MASSES] = [1, 2];
const LOSS_BY_LEAKS: usize = 3;
/// A building that its fans do not pressurise leaks more.
const LOSS_WHEN_EMPTY: usize = 4;
const LOSS_THROUGH_WALLS: usize = 5;
const LOSS_INDOORS: usize = 6;
const GAIN: usize = 7;
const GAIN_WHEN_OCCUPIED: usize = 8;
const GAIN_ON_SHORT_DAYS: usize = 9;
const STORED_SUN: usize = 10;
const SUN: usize = 11;
const HOURLY: usize = SUN + SUN_KNOTS;
const HOURLY_ON_FULL_DAYS: usize = HOURLY + 24;
const HOURLY_ON_SHORT_DAYS: usize = HOURLY_ON_FULL_DAYS + 24;
const COEFFICIENTS: usize = HOURLY_ON_SHORT_DAYS + 24;

#[derive(Debug, Clone)]
pub(crate) struct ZoneModel {
    coefficients: Vec<f64>,
    /// The index of the sensor lag that fits best.
    lag: usize,
    /// The highest heat that the air has been seen to bring.
    pub max_seen_heat_w_m2: f64,
}

impl ZoneModel {
    pub(crate) fn fit(zone: &Zone, history: &ZoneHistory) -> Self {
        let priors = priors(zone);
        let mut best_lag = 0;
        let mut best = history.fit(&priors, best_lag);
        for lag in 1..SENSOR_LAGS_S.len() {
            let lagged = history.fit(&priors, lag);
            if lagged.squared_error >= TUNING.day_plan.zone_model.lag_evidence * best.squared_error
            {
                break;
            }
            best = lagged;
            best_lag = lag;
        }
        let seen_heat_w_m2 = history.hours.iter().map(|hour| hour.heat_w_m2[0]);
        Self {
            coefficients: best.coefficients,
            lag: best_lag,
            max_seen_heat_w_m2: seen_heat_w_m2.fold(0.0, f64::max),
        }
    }

    /// The coefficients that describe the zone's fabric, for the whole zone and to two decimals.
    pub(super) fn fabric(&self, area_m2: f64) -> HeatBalance {
        let of = |index: usize| (100.0 * area_m2 * self.coefficients[index]).round() / 100.0;
        let losses = [
            LOSS_BY_LEAKS,
            LOSS_WHEN_EMPTY,
            LOSS_THROUGH_WALLS,
            LOSS_INDOORS,
        ];
        HeatBalance {
            capacity_wh_k: of(CAPACITY),
            masses_w_k: MASSES.map(of),
            losses_w_k: losses.map(of),
        }
    }

    /// How much more heat than modelled the zone has lately needed.
    pub(crate) fn bias_w_m2(&self, history: &ZoneHistory) -> f64 {
        let tuning = &TUNING.day_plan.zone_model;
        let mut bias_w_m2 = 0.0;
        for hour in &history.hours {
            if hour.age_h <= tuning.bias_window_h {
                let modelled_w_m2 = evaluate(&hour.terms, &self.coefficients);
                let error_w_m2 = hour.heat_w_m2[self.lag] - modelled_w_m2;
                bias_w_m2 += (error_w_m2 - bias_w_m2) / tuning.bias_memory_h;
            }
        }
        bias_w_m2
    }

    /// The zone's heat balance over `hours` of these conditions.
    pub(crate) fn balance(&self, conditions: &Conditions, hours: f64) -> Balance {
        let coefficients = &self.coefficients;
        let masses_w_m2_k = MASSES.map(|index| coefficients[index]);
        let mut balance = Balance {
            capacity_w_m2_k: coefficients[CAPACITY] / hours,
            conductance_w_m2_k: masses_w_m2_k.iter().sum(),
            masses_w_m2_k,
            offset_w_m2: evaluate(&gains(conditions), coefficients),
        };
        for loss in losses(conditions) {
            let loss_w_m2_k = loss.share * coefficients[loss.coefficient];
            balance.conductance_w_m2_k += loss_w_m2_k;
            balance.offset_w_m2 += loss_w_m2_k * loss.to_c;
        }
        balance
    }
}

/// What the log shows of one zone.
pub(crate) struct ZoneHistory {
    /// The hours whose heat and starting temperature are both known.
    hours: Vec<MeasuredHour>,
    /// The zone's state after the last hour in which it was measured.
    pub latest_state: Option<ThermalState>,
}

struct MeasuredHour {
    age_h: f64,
    /// The model's heat, as an expression in its coefficients.
    terms: Terms,
    heat_w_m2: PerLag<f64>,
}

impl ZoneHistory {
    /// Follows the zone's masses through the log, whose columns must be those of the zone's site.
    pub(crate) fn replay(id: ZoneId, zone: &Zone, log: &Log, past: &PastConditions) -> Self {
        let mut hours = Vec::new();
        let mut latest_state = None;
        let mut latest_end_s = None;
        for (index, hour) in log.hours.iter().enumerate() {
            let Some(measured) = hour.zones[usize::from(id)] else {
                continue;
            };
            let mean_c = f64::from(measured.mean_c);
            let start = latest_state.unwrap_or(ThermalState::at_rest(mean_c));
            let end = start.after(1.0, mean_c, measured.end_c.into());

            let is_start_known = latest_end_s == Some(hour.start_s);
            if is_start_known && let Some(heat_w_m2) = measured.heat_w_m2 {
                hours.push(MeasuredHour {
                    age_h: log.age_h(index),
                    terms: heat_terms(past.at(index, zone.schedule), start, mean_c, end),
                    heat_w_m2: heat_w_m2.map(f64::from),
                });
            }
            latest_state = Some(end);
            latest_end_s = Some(hour.start_s + HOUR_S);
        }
        Self {
            hours,
            latest_state,
        }
    }

    /// Fits the coefficients to the heat as it is seen through one sensor lag.
    fn fit(&self, priors: &[Prior], lag: usize) -> Fit {
        let variance = TUNING.day_plan.zone_model.error_w_m2.powi(2);
        let mut observations = Vec::with_capacity(self.hours.len());
        for hour in &self.hours {
            observations.push(Observation {
                terms: &hour.terms,
                value: hour.heat_w_m2[lag],
                weight: weight_at_age(hour.age_h) / variance,
            });
        }
        regression::fit(priors, &observations)
    }
}

/// The heat over an hour with known temperatures, as an expression in the coefficients.
fn heat_terms(
    conditions: &Conditions,
    start: ThermalState,
    mean_c: f64,
    end: ThermalState,
) -> Terms {
    let mut terms = gains(conditions);
    for (_, factor) in &mut terms {
        *factor = -*factor;
    }
    terms.push((CAPACITY, end.air_c - start.air_c));
    for (mass, coefficient) in MASSES.into_iter().enumerate() {
        terms.push((coefficient, mean_c - start.mean_mass_c(end, mass)));
    }
    for loss in losses(conditions) {
        terms.push((loss.coefficient, loss.share * (mean_c - loss.to_c)));
    }
    terms
}

/// One path by which a zone loses heat.
struct Loss {
    coefficient: usize,
    /// The share of the time for which it applies.
    share: f64,
    to_c: f64,
}

fn losses(conditions: &Conditions) -> [Loss; 4] {
    let weather = conditions.weather;
    let always = |coefficient, to_c| Loss {
        coefficient,
        share: 1.0,
        to_c,
    };
    [
        always(LOSS_BY_LEAKS, weather.outdoor_c),
        Loss {
            coefficient: LOSS_WHEN_EMPTY,
            share: 1.0 - conditions.occupied_share,
            to_c: weather.outdoor_c,
        },
        always(LOSS_THROUGH_WALLS, weather.walls_c),
        always(LOSS_INDOORS, TUNING.day_plan.zone_model.indoors_c),
    ]
}

/// The heat from people, lights, plugs and the sun, as an expression in the coefficients.
fn gains(conditions: &Conditions) -> Terms {
    let hour = conditions.hour;
    let occupied_share = conditions.occupied_share;
    let mut terms = vec![
        (GAIN, 1.0),
        (GAIN_WHEN_OCCUPIED, occupied_share),
        (STORED_SUN, conditions.weather.stored_sun_w_m2),
        (HOURLY + hour, 1.0),
    ];
    match conditions.kind_of_day {
        KindOfDay::Full => {
            let empty_share = TUNING.day_plan.zone_model.empty_gain_share;
            let share = empty_share + (1.0 - empty_share) * occupied_share;
            terms.push((HOURLY_ON_FULL_DAYS + hour, share));
        }
        KindOfDay::Short => {
            terms.push((HOURLY_ON_SHORT_DAYS + hour, 1.0));
            terms.push((GAIN_ON_SHORT_DAYS, occupied_share));
        }
        KindOfDay::Closed => {}
    }

    // The sunshine is shared between the knots before and after the middle of the hour.
    let since_first_knot_h = hour as f64 + 0.5 - FIRST_SUN_KNOT_H;
    let just_before_last_knot = SUN_KNOTS as f64 - 1.001;
    let position = (since_first_knot_h / SUN_KNOT_SPACING_H).clamp(0.0, just_before_last_knot);
    let knot_before = SUN + position as usize;
    let sunshine_w_m2 = conditions.weather.sunshine_w_m2;
    terms.push((knot_before, sunshine_w_m2 * (1.0 - position.fract())));
    terms.push((knot_before + 1, sunshine_w_m2 * position.fract()));
    terms
}

/// The fabric starts from the zone's construction, or from what `identify` has fitted.
fn priors(zone: &Zone) -> Vec<Prior> {
    let typical = &TUNING.day_plan.zone_priors;
    let construction = zone.space.construction;
    let area_m2 = zone.space.floor_area_m2;
    let air_wh_m2_k = construction.air_j_k / area_m2 / HOUR_S as f64;
    let surfaces_w_m2_k =
        (construction.air_to_envelope_w_k + construction.air_to_mass_w_k) / area_m2;
    let leaks_w_m2_k = construction.air_to_outdoor_w_k / area_m2;
    let walls_w_m2_k = construction.heat_loss_w_k() / area_m2 - leaks_w_m2_k;

    let mut priors = vec![typical.hourly_gain; COEFFICIENTS];
    priors[CAPACITY] = typical.capacity.scaled(air_wh_m2_k);
    priors[MASSES[0]] = typical.light_mass.scaled(surfaces_w_m2_k);
    priors[MASSES[1]] = typical.heavy_mass.scaled(surfaces_w_m2_k);
    priors[LOSS_BY_LEAKS] = Prior::positive(leaks_w_m2_k, typical.loss_deviation);
    priors[LOSS_WHEN_EMPTY] = typical.loss_when_empty;
    priors[LOSS_THROUGH_WALLS] = Prior::positive(walls_w_m2_k, typical.loss_deviation);
    priors[LOSS_INDOORS] = typical.loss_indoors;
    priors[GAIN] = typical.gain;
    priors[GAIN_WHEN_OCCUPIED] = typical.gain_when_occupied;
    priors[GAIN_ON_SHORT_DAYS] = typical.gain_on_short_days;
    priors[STORED_SUN..HOURLY].fill(typical.sun);
    priors[HOURLY_ON_FULL_DAYS..HOURLY_ON_SHORT_DAYS].fill(typical.hourly_gain_on_full_days);

    if let Some(fitted) = zone.heat_balance {
        for (prior, value) in priors.iter_mut().zip(fitted.values()) {
            prior.mean = (value / area_m2).max(prior.min);
        }
    }
    priors
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::{assert_near, zone},
        learn::conditions::Weather,
    };

    fn history(hours: Vec<MeasuredHour>) -> ZoneHistory {
        ZoneHistory {
            hours,
            latest_state: None,
        }
    }

    /// A zone of 100 m² of which nothing is logged, so that its model is its priors.
    fn unlearnt_model() -> ZoneModel {
        let mut zone = zone("a");
        zone.heat_balance = Some(HeatBalance {
            capacity_wh_k: 200.0,
            masses_w_k: [300.0, 100.0],
            losses_w_k: [50.0, 20.0, 100.0, 10.0],
        });
        ZoneModel::fit(&zone, &history(Vec::new()))
    }

    fn conditions(occupied_share: f64, sunshine_w_m2: f64) -> Conditions {
        Conditions {
            weather: Weather {
                outdoor_c: 0.0,
                walls_c: 5.0,
                sunshine_w_m2,
                stored_sun_w_m2: 0.0,
            },
            hour: 12,
            kind_of_day: KindOfDay::Full,
            occupied_share,
        }
    }

    #[test]
    fn holding_a_temperature_takes_the_losses_less_the_gains() {
        let holding_w_m2 = |conditions| {
            let balance = unlearnt_model().balance(&conditions, 1.0);
            balance.heat_w_m2(ThermalState::at_rest(20.0), 20.0, 1.0)
        };
        // Empty: (0.5 + 0.2) × 20 + 1 × 15 + 0.1 × (20 − 22) − 3.
        assert_near(holding_w_m2(conditions(0.0, 0.0)), 25.8, 1e-9);
        // Occupied and sunny: 0.5 × 20 + 1 × 15 + 0.1 × (20 − 22) − 3 − 10 − 0.005 × 600.
        assert_near(holding_w_m2(conditions(1.0, 600.0)), 8.8, 1e-9);
    }

    #[test]
    fn the_fit_and_the_plan_use_the_same_heat_balance() {
        let model = unlearnt_model();
        let conditions = conditions(0.5, 300.0);
        let start = ThermalState {
            air_c: 20.0,
            masses_c: [19.0, 17.0],
        };
        let terms = heat_terms(&conditions, start, 21.0, start.after_ramp(1.0, 22.0));
        let planned_w_m2 = model.balance(&conditions, 1.0).heat_w_m2(start, 22.0, 1.0);
        assert_near(evaluate(&terms, &model.coefficients), planned_w_m2, 1e-9);
    }

    /// An hour whose only term is the constant gain, which is 3 W/m² in an unlearnt model.
    fn hour(age_h: f64, heat_w_m2: PerLag<f64>) -> MeasuredHour {
        MeasuredHour {
            age_h,
            terms: vec![(GAIN, -1.0)],
            heat_w_m2,
        }
    }

    #[test]
    fn a_measured_hour_moves_a_coefficient_by_its_weight() {
        // The prior is 3 ± 8, and the hour says 13 ± 2.5: 3 + 10 × 64 / (64 + 6.25) = 12.11.
        let model = ZoneModel::fit(&zone("a"), &history(vec![hour(0.0, [-13.0; 3])]));
        assert_near(model.coefficients[GAIN], 12.11, 0.001);
        assert_eq!(model.lag, 0);
    }

    #[test]
    fn a_longer_lag_is_taken_only_if_it_fits_clearly_better() {
        // The heat scatters by 4, 2 and 1.9 W/m², so the errors fall to 25% and then to 90%.
        let hours = vec![hour(0.0, [1.0, -1.0, -1.1]), hour(0.0, [-7.0, -5.0, -4.9])];
        assert_eq!(ZoneModel::fit(&zone("a"), &history(hours)).lag, 1);
    }

    #[test]
    fn the_bias_goes_a_third_of_the_way_to_each_recent_error() {
        // Two errors of 9 W/m² give 3 and then 5. The hour before them is too old to count.
        let hours = vec![
            hour(13.0, [99.0; 3]),
            hour(2.0, [6.0; 3]),
            hour(1.0, [6.0; 3]),
        ];
        assert_near(unlearnt_model().bias_w_m2(&history(hours)), 5.0, 1e-9);
    }
}
