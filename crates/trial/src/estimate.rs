//! What the days would have come to under each arm, given their weather and their kind.
//!
//! A day's total is regressed on those and on the arm: a base load, and loads that grow with cold and with heat.
//! The interval comes from leaving out one spell at a time, since days in a row are alike in ways that are not logged.

use hushvent_base::LeastSquares;
use hushvent_site::calendar::KindOfDay;
use nalgebra::SVector;
use serde::Serialize;

use super::{Arm, Day};

/// A large day strays further than a small one, so the days are weighed by a fit before, so many times over. None
/// counts as less than this share of the mean.
const ROUNDS: usize = 3;
const LEAST_SIZE: f64 = 0.3;
/// In days' worth of evidence: how firmly each term but the level and the arm is drawn to no effect.
const RIDGE: f64 = 0.1;
const TERMS: usize = 15;
const ARM: usize = 1;
/// Heating starts below this, and cooling above it, since people and lights give heat too.
const BALANCE_C: f64 = 10.0;
/// A night that stays above this is a humid one, and drying the air takes energy.
const DRY_NIGHT_C: f64 = 12.0;
/// Brings kelvins, and a day's kWh/m² of sunshine, to about one.
const SCALE: f64 = 10.0;
const SHORT_DAY: f64 = 0.7;

/// What a day's total is adjusted for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    kind: KindOfDay,
    follows_closed_day: bool,
    cold: f64,
    heat: f64,
    humidity: f64,
    sunshine: f64,
}

impl Conditions {
    /// `None` if too little of its weather is known.
    pub(crate) fn of(day: &Day, before: Option<&Day>) -> Option<Self> {
        let hours_c = day.known_outdoor_c()?;
        let mean = |of: fn(f64) -> f64| {
            hours_c
                .iter()
                .map(|&celsius| of(celsius).max(0.0))
                .sum::<f64>()
                / hours_c.len() as f64
        };
        let night_c = hours_c.iter().copied().fold(f64::INFINITY, f64::min);
        Some(Self {
            kind: day.kind,
            follows_closed_day: before.is_some_and(|before| before.kind == KindOfDay::Closed),
            cold: mean(|celsius| BALANCE_C - celsius) / SCALE,
            heat: mean(|celsius| celsius - BALANCE_C) / SCALE,
            humidity: (night_c - DRY_NIGHT_C).max(0.0) / SCALE,
            sunshine: day.sunshine_kwh_m2 / SCALE,
        })
    }

    fn terms(&self, arm: Arm) -> Terms {
        let Self {
            kind,
            follows_closed_day,
            cold,
            heat,
            humidity,
            sunshine,
        } = *self;
        let [ours, closed, short] = [
            arm == Arm::Hushvent,
            kind == KindOfDay::Closed,
            kind == KindOfDay::Short,
        ]
        .map(f64::from);
        let open = 1.0 - closed - (1.0 - SHORT_DAY) * short;
        Terms::from([
            1.0,
            ours,
            closed,
            short,
            open * cold,
            open * heat,
            open * heat * heat,
            open * humidity,
            open * sunshine,
            open * cold * f64::from(follows_closed_day),
            closed * cold,
            closed * heat,
            ours * closed,
            ours * open * cold,
            ours * open * heat,
        ])
    }
}

type Terms = SVector<f64, TERMS>;

pub(crate) struct Observed {
    pub conditions: Conditions,
    pub arm: Arm,
    pub spell: usize,
    pub total: f64,
}

/// A value, and its 95% interval.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Interval {
    pub estimate: f64,
    pub low: f64,
    pub high: f64,
}

/// For the whole period.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
pub struct Saving {
    pub own_controls: f64,
    pub hushvent: f64,
    pub saved: Interval,
    pub saved_pct: Interval,
}

/// The period's total under each arm, the existing controls first.
fn totals(days: &[&Observed], period: &[Conditions]) -> Option<[f64; 2]> {
    let mean = days.iter().map(|day| day.total).sum::<f64>() / days.len() as f64;

    let mut coefficients = Terms::ith(0, 1.0);
    for _ in 0..ROUNDS {
        let mut fit = LeastSquares::new(TERMS);
        for term in 0..TERMS {
            fit.observe(&[(term, 1.0)], 0.0, if term > ARM { RIDGE } else { 1e-9 });
        }
        for day in days {
            let terms = day.conditions.terms(day.arm);
            let weight = terms.dot(&coefficients).max(LEAST_SIZE).recip();
            fit.observe(
                &terms.iter().copied().enumerate().collect::<Vec<_>>(),
                day.total / mean,
                weight,
            );
        }
        coefficients = Terms::from_column_slice(fit.solve()?.as_slice());
    }
    let total = |arm| {
        period
            .iter()
            .map(|day| mean * day.terms(arm).dot(&coefficients))
            .sum::<f64>()
    };
    Some([total(Arm::OwnControls), total(Arm::Hushvent)])
        .filter(|&[own, ours]| own > 0.0 && ours.is_finite())
}

/// The jackknife's, with Student's t for its few degrees of freedom.
fn interval(estimate: f64, without_each: &[f64]) -> Interval {
    let count = without_each.len() as f64;
    let variance = (count - 1.0) / count
        * without_each
            .iter()
            .map(|own| (own - estimate).powi(2))
            .sum::<f64>();
    let freedom = count - 2.0;
    let margin = (1.96 + 2.37 / freedom + 3.6 / freedom.powi(2)) * variance.sqrt();
    Interval {
        estimate,
        low: estimate - margin,
        high: estimate + margin,
    }
}

/// `days` are in order. `None` if they have no load to speak of.
pub(crate) fn saving(days: &[Observed], period: &[Conditions]) -> Option<Saving> {
    let without = |spell: Option<usize>| {
        totals(
            &days
                .iter()
                .filter(|day| Some(day.spell) != spell)
                .collect::<Vec<_>>(),
            period,
        )
    };
    let all @ [own_controls, hushvent] = without(None)?;
    let spells = days.chunk_by(|a, b| a.spell == b.spell);
    let others: Vec<[f64; 2]> = spells
        .map(|spell| without(Some(spell[0].spell)))
        .collect::<Option<_>>()?;
    let of = |measure: fn(&[f64; 2]) -> f64| {
        interval(
            measure(&all),
            &others.iter().map(measure).collect::<Vec<_>>(),
        )
    };
    Some(Saving {
        own_controls,
        hushvent,
        saved: of(|[own, ours]| own - ours),
        saved_pct: of(|[own, ours]| 100.0 * (1.0 - ours / own)),
    })
}
