//! The heat that a zone needs from its air to follow a trajectory.
//!
//! For each m², over an hour with the mean temperature T:
//!
//! ```text
//! heat = capacity × rise + Σ conductance × (T − mass) + Σ loss × (T − outside) − gains
//! ```
//!
//! Each mass trails the zone by a fixed time, so the heat is linear both in the unknowns, which makes the fit a
//! regression, and in the temperatures, which makes the plan a convex program.

use hushvent_base::HOUR_S;
use hushvent_site::{HeatBalance, Zone, calendar::KindOfDay};

use super::{
    Log,
    log::{LAGS_S, ZoneHour},
    regression::{Prior, Terms, evaluate, fit},
};
use crate::horizon::{Conditions, Past};

/// Furniture and linings, and then the structure.
const MASS_HOURS: [f64; 2] = [2.5, 16.0];
/// Where the rest of the building is taken to be.
const INDOORS_C: f64 = 22.0;
const ERROR_W_M2: f64 = 2.5;
/// A longer lag is believed only if it leaves this share of the error.
const LAG_EVIDENCE: f64 = 0.8;
/// The present error of the model is its mean over about this many hours.
const BIAS_HOURS: f64 = 3.0;
/// The sun's effect is learnt at every third hour from five o'clock, which stands for the way that the windows face.
const SUN_KNOTS: usize = 6;

const CAPACITY: usize = 0;
const MASSES: usize = 1;
const LOSS: usize = 3;
/// A building that its fans do not pressurise leaks more.
const LOSS_WHEN_EMPTY: usize = 4;
const LOSS_THROUGH_WALLS: usize = 5;
const LOSS_INDOORS: usize = 6;
const GAIN: usize = 7;
const GAIN_WHEN_OCCUPIED: usize = 8;
const GAIN_ON_SHORT_DAYS: usize = 9;
const STORED_SUN: usize = 10;
const SUN: usize = 11;
/// By the hour: on every day, on full days, and on short ones.
const HOURLY: usize = SUN + SUN_KNOTS;
const COEFFICIENTS: usize = HOURLY + 3 * 24;

/// A zone's temperature and those of its masses.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Inertia {
    pub air_c: f64,
    pub masses_c: [f64; 2],
}

impl Inertia {
    pub(crate) fn at_rest(air_c: f64) -> Self {
        Self {
            air_c,
            masses_c: [air_c; 2],
        }
    }

    /// The share of its way to the air that a mass goes in this time.
    pub(crate) fn approach(mass: usize, hours: f64) -> f64 {
        hours / (MASS_HOURS[mass] + hours / 2.0)
    }

    pub(crate) fn after(self, hours: f64, mean_c: f64, air_c: f64) -> Self {
        let moved = |mass: usize| {
            self.masses_c[mass] + Self::approach(mass, hours) * (mean_c - self.masses_c[mass])
        };
        Self {
            air_c,
            masses_c: [moved(0), moved(1)],
        }
    }
}

/// The heat over some time, in W/m², as `capacity × rise + conductance × T − Σ masses × their mean − offset`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Balance {
    pub capacity: f64,
    pub conductance: f64,
    pub masses: [f64; 2],
    pub offset: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct ZoneModel {
    coefficients: Vec<f64>,
    /// Which of the sensor's lags fits best.
    lag: usize,
    /// The most heat that the air has been seen to bring.
    pub most_heat_w_m2: f64,
}

fn priors(zone: &Zone) -> Vec<Prior> {
    let (construction, area) = (zone.space.construction, zone.space.floor_area_m2);
    let surfaces = (construction.air_to_envelope_w_k + construction.air_to_mass_w_k) / area;
    let air = construction.air_j_k / area / HOUR_S as f64;
    let leak = construction.air_to_outdoor_w_k / area;
    let walls = construction.heat_loss_w_k() / area - leak;

    let mut priors = vec![Prior::any(0.0, 1.5); COEFFICIENTS];
    priors[CAPACITY] = Prior {
        least: air,
        ..Prior::positive(2.0 * air, 2.0 * air)
    };
    priors[MASSES] = Prior::positive(0.5 * surfaces, 0.5 * surfaces);
    priors[MASSES + 1] = Prior {
        least: 0.05 * surfaces,
        ..Prior::positive(0.5 * surfaces, 0.5 * surfaces)
    };
    priors[LOSS] = Prior::positive(leak, 0.4);
    priors[LOSS_WHEN_EMPTY] = Prior::positive(0.0, 0.3);
    priors[LOSS_THROUGH_WALLS] = Prior::positive(walls, 0.4);
    priors[LOSS_INDOORS] = Prior::positive(0.1, 0.3);
    for (prior, fitted) in priors
        .iter_mut()
        .zip(zone.heat_balance.into_iter().flat_map(HeatBalance::values))
    {
        prior.mean = (fitted / area).max(prior.least);
    }
    priors[GAIN] = Prior::any(3.0, 8.0);
    priors[GAIN_WHEN_OCCUPIED] = Prior::positive(10.0, 8.0);
    priors[GAIN_ON_SHORT_DAYS] = Prior::any(0.0, 6.0);
    priors[STORED_SUN..HOURLY].fill(Prior::positive(0.005, 0.03));
    priors[HOURLY + 24..HOURLY + 48].fill(Prior::any(0.0, 2.5));
    priors
}

/// Each loss, with how much of it applies and the temperature that it is to.
fn losses(conditions: &Conditions) -> [(usize, f64, f64); 4] {
    [
        (LOSS, 1.0, conditions.outdoor_c),
        (
            LOSS_WHEN_EMPTY,
            1.0 - conditions.occupied,
            conditions.outdoor_c,
        ),
        (LOSS_THROUGH_WALLS, 1.0, conditions.walls_c),
        (LOSS_INDOORS, 1.0, INDOORS_C),
    ]
}

fn gains(conditions: &Conditions) -> Terms {
    let Conditions {
        hour,
        occupied,
        sunshine_w_m2,
        ..
    } = *conditions;
    let mut terms = vec![
        (GAIN, 1.0),
        (GAIN_WHEN_OCCUPIED, occupied),
        (STORED_SUN, conditions.stored_sun_w_m2),
        (HOURLY + hour, 1.0),
    ];
    match conditions.kind {
        KindOfDay::Full => terms.push((HOURLY + 24 + hour, 0.3 + 0.7 * occupied)),
        KindOfDay::Short => {
            terms.extend([(HOURLY + 48 + hour, 1.0), (GAIN_ON_SHORT_DAYS, occupied)])
        }
        KindOfDay::Closed => {}
    }
    let place = ((hour as f64 - 4.5) / 3.0).clamp(0.0, SUN_KNOTS as f64 - 1.001);
    terms.push((SUN + place as usize, sunshine_w_m2 * (1.0 - place.fract())));
    terms.push((SUN + place as usize + 1, sunshine_w_m2 * place.fract()));
    terms
}

struct Observation {
    place: usize,
    terms: Terms,
    heat_w_m2: [f64; LAGS_S.len()],
}

/// Every logged hour whose heat is known, and the zone's state after the last.
fn replay(
    zone: &Zone,
    index: usize,
    log: &Log,
    past: &Past,
) -> (Vec<Observation>, Option<Inertia>) {
    let (mut observations, mut state, mut last_s) = (Vec::new(), None::<Inertia>, None);
    for (place, hour) in log.hours.iter().enumerate() {
        let Some(ZoneHour {
            end_c,
            mean_c,
            heat_w_m2: heat,
        }) = hour.zones[index]
        else {
            continue;
        };
        let (end_c, mean_c) = (f64::from(end_c), f64::from(mean_c));
        let before = state.unwrap_or(Inertia::at_rest(mean_c));
        let after = *state.insert(before.after(1.0, mean_c, end_c));
        let follows_on = last_s.replace(hour.start_s) == Some(hour.start_s - HOUR_S);
        let Some(heat) = heat.filter(|_| follows_on) else {
            continue;
        };

        let conditions = past.conditions(place, zone.schedule);
        let mut terms: Terms = gains(&conditions)
            .into_iter()
            .map(|(index, factor)| (index, -factor))
            .collect();
        terms.push((CAPACITY, end_c - before.air_c));
        terms.extend((0..2).map(|mass| {
            (
                MASSES + mass,
                mean_c - before.masses_c[mass].midpoint(after.masses_c[mass]),
            )
        }));
        terms.extend(
            losses(&conditions).map(|(index, share, to_c)| (index, share * (mean_c - to_c))),
        );
        observations.push(Observation {
            place,
            terms,
            heat_w_m2: heat.map(f64::from),
        });
    }
    (observations, state)
}

impl ZoneModel {
    pub(crate) fn fit(zone: &Zone, index: usize, log: &Log, past: &Past) -> Self {
        let (priors, (observations, _)) = (priors(zone), replay(zone, index, log, past));
        let most_heat_w_m2 = observations
            .iter()
            .map(|seen| seen.heat_w_m2[0])
            .fold(0.0, f64::max);
        let with_lag = |lag: usize| {
            let weight = |seen: &Observation| log.weight(seen.place) / ERROR_W_M2.powi(2);
            let coefficients = fit(
                &priors,
                observations
                    .iter()
                    .map(|seen| (&seen.terms, seen.heat_w_m2[lag], weight(seen))),
            );
            let error = |seen: &Observation| {
                weight(seen) * (evaluate(&seen.terms, &coefficients) - seen.heat_w_m2[lag]).powi(2)
            };
            (
                observations.iter().map(error).sum::<f64>(),
                Self {
                    coefficients,
                    lag,
                    most_heat_w_m2,
                },
            )
        };
        let mut best = with_lag(0);
        for lag in 1..LAGS_S.len() {
            let lagged = with_lag(lag);
            if lagged.0 >= LAG_EVIDENCE * best.0 {
                break;
            }
            best = lagged;
        }
        best.1
    }

    pub(crate) fn fabric(&self, area_m2: f64) -> HeatBalance {
        let of = |index: usize| (100.0 * area_m2 * self.coefficients[index]).round() / 100.0;
        HeatBalance {
            capacity_wh_k: of(CAPACITY),
            masses_w_k: [MASSES, MASSES + 1].map(of),
            losses_w_k: [LOSS, LOSS_WHEN_EMPTY, LOSS_THROUGH_WALLS, LOSS_INDOORS].map(of),
        }
    }

    /// The zone's state at the end of the log, and how much more heat than modelled it has lately needed.
    pub(crate) fn present(
        &self,
        zone: &Zone,
        index: usize,
        log: &Log,
        past: &Past,
    ) -> (Option<Inertia>, f64) {
        let (observations, state) = replay(zone, index, log, past);
        let lately = observations
            .iter()
            .filter(|seen| (log.hours.len() - seen.place) as f64 <= 4.0 * BIAS_HOURS);
        let errors =
            lately.map(|seen| seen.heat_w_m2[self.lag] - evaluate(&seen.terms, &self.coefficients));
        (
            state,
            errors.fold(0.0, |bias, error| bias + (error - bias) / BIAS_HOURS),
        )
    }

    pub(crate) fn balance(&self, conditions: &Conditions, hours: f64) -> Balance {
        let coefficients = &self.coefficients;
        let masses = [coefficients[MASSES], coefficients[MASSES + 1]];
        let mut balance = Balance {
            capacity: coefficients[CAPACITY] / hours,
            conductance: masses[0] + masses[1],
            masses,
            offset: evaluate(&gains(conditions), coefficients),
        };
        for (index, share, to_c) in losses(conditions) {
            balance.conductance += share * coefficients[index];
            balance.offset += share * coefficients[index] * to_c;
        }
        balance
    }
}

impl Balance {
    /// The heat that takes a zone from `state` to `end_c`, evenly, in `hours`.
    pub(crate) fn heat_w_m2(&self, state: Inertia, end_c: f64, hours: f64) -> f64 {
        let mean_c = state.air_c.midpoint(end_c);
        let after = state.after(hours, mean_c, end_c);
        let from_masses: f64 = (0..2)
            .map(|mass| self.masses[mass] * state.masses_c[mass].midpoint(after.masses_c[mass]))
            .sum();
        self.capacity * (end_c - state.air_c) + self.conductance * mean_c
            - from_masses
            - self.offset
    }
}
