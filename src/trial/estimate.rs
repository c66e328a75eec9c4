//! What the days would have come to under each arm, given their weather and their kind.
//!
//! A day's total is regressed on those and on the arm, with a logarithmic link, since a saving is a share of the load.
//! The interval comes from leaving out one spell at a time, since days in a row are alike in ways that are not logged.

use nalgebra::{DMatrix, DVector};
use serde::Serialize;

use super::Arm;
use crate::plan::calendar::KindOfDay;

const ROUNDS: usize = 25;
/// In days' worth of evidence: how firmly each term but the level and the arm is drawn to no effect.
const RIDGE: f64 = 0.1;
const TERMS: usize = 12;
const ARM: usize = 1;

/// What a day's total is adjusted for.
#[derive(Debug, Clone, Copy)]
pub struct Conditions {
    pub kind: KindOfDay,
    pub follows_closed_day: bool,
    /// With some of the day before, which the walls remember.
    pub outdoor_c: f64,
    pub sunshine_kwh_m2: f64,
}

pub struct Observed {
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

/// Puts a quantity in standard deviations from its mean over the period.
struct Scale {
    mean: f64,
    deviation: f64,
}

impl Scale {
    fn of(values: impl ExactSizeIterator<Item = f64> + Clone, least_deviation: f64) -> Self {
        let count = values.len() as f64;
        let mean = values.clone().sum::<f64>() / count;
        let variance = values.map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Self { mean, deviation: variance.sqrt().max(least_deviation) }
    }

    fn standard(&self, value: f64) -> f64 {
        (value - self.mean) / self.deviation
    }
}

struct Regression<'a> {
    period: &'a [Conditions],
    outdoor: Scale,
    sunshine: Scale,
}

impl Regression<'_> {
    fn terms(&self, conditions: &Conditions, arm: Arm) -> DVector<f64> {
        let ours = f64::from(arm == Arm::Hushvent);
        let closed = f64::from(conditions.kind == KindOfDay::Closed);
        let warmth = self.outdoor.standard(conditions.outdoor_c);
        // Both cold and heat cost, so the load bends. Far from the middle it runs straight.
        let bend = warmth.hypot(1.0) - 1.0;
        let terms: [f64; TERMS] = [
            1.0,
            ours,
            closed,
            f64::from(conditions.kind == KindOfDay::Short),
            f64::from(conditions.follows_closed_day) * (1.0 - closed),
            warmth,
            bend,
            self.sunshine.standard(conditions.sunshine_kwh_m2),
            closed * warmth,
            ours * closed,
            ours * warmth,
            ours * bend,
        ];
        DVector::from_row_slice(&terms)
    }

    /// The period's total under each arm, the own controls first. It is Poisson's regression, by Newton's method.
    fn totals(&self, days: &[&Observed]) -> Option<[f64; 2]> {
        let mean = days.iter().map(|day| day.total).sum::<f64>() / days.len() as f64;
        let terms: Vec<DVector<f64>> = days.iter().map(|day| self.terms(&day.conditions, day.arm)).collect();
        let ridge = DMatrix::from_diagonal(&DVector::from_fn(TERMS, |term, _| if term > ARM { RIDGE } else { 1e-9 }));
        let mut coefficients = DVector::zeros(TERMS);
        for _ in 0..ROUNDS {
            let (mut curvature, mut slope) = (ridge.clone(), -&ridge * &coefficients);
            for (day, terms) in days.iter().zip(&terms) {
                let expected = terms.dot(&coefficients).exp();
                curvature.ger(expected, terms, terms, 1.0);
                slope.axpy(day.total / mean - expected, terms, 1.0);
            }
            let step = curvature.cholesky()?.solve(&slope);
            coefficients += &step / step.amax().max(1.0);
        }
        let total =
            |arm| self.period.iter().map(|day| mean * self.terms(day, arm).dot(&coefficients).exp()).sum::<f64>();
        Some([total(Arm::OwnControls), total(Arm::Hushvent)]).filter(|both| both.iter().all(|total| total.is_finite()))
    }
}

/// The jackknife's, with Student's t for its few degrees of freedom.
fn interval(estimate: f64, without_each: &[f64]) -> Interval {
    let count = without_each.len() as f64;
    let variance = (count - 1.0) / count * without_each.iter().map(|own| (own - estimate).powi(2)).sum::<f64>();
    let freedom = count - 2.0;
    let margin = (1.96 + 2.37 / freedom + 3.6 / freedom.powi(2)) * variance.sqrt();
    Interval { estimate, low: estimate - margin, high: estimate + margin }
}

/// `days` are in order. `None` if they have no load to speak of.
pub fn saving(days: &[Observed], period: &[Conditions]) -> Option<Saving> {
    let regression = Regression {
        period,
        outdoor: Scale::of(period.iter().map(|day| day.outdoor_c), 1.0),
        sunshine: Scale::of(period.iter().map(|day| day.sunshine_kwh_m2), 0.5),
    };
    let without = |spell: Option<usize>| {
        regression.totals(&days.iter().filter(|day| Some(day.spell) != spell).collect::<Vec<_>>())
    };
    let all @ [own_controls, hushvent] = without(None)?;
    let spells = days.chunk_by(|a, b| a.spell == b.spell);
    let others: Vec<[f64; 2]> = spells.map(|spell| without(Some(spell[0].spell))).collect::<Option<_>>()?;
    let of = |measure: fn(&[f64; 2]) -> f64| interval(measure(&all), &others.iter().map(measure).collect::<Vec<_>>());
    Some(Saving {
        own_controls,
        hushvent,
        saved: of(|[own, ours]| own - ours),
        saved_pct: of(|[own, ours]| 100.0 * (1.0 - ours / own)),
    })
}
