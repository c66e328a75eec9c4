//! The months from January up to a report's own.

use jiff::civil::Date;
use serde::Serialize;

use super::{Month, estimate::Interval};

#[derive(Debug, Clone, Default, Serialize)]
pub struct YearSoFar {
    /// Only those of which the history has a day.
    pub months: Vec<MonthTotals>,
    #[serde(flatten)]
    pub totals: Totals,
}

#[derive(Debug, Clone, Serialize)]
pub struct MonthTotals {
    pub month: Date,
    pub metered_pct: f64,
    #[serde(flatten)]
    pub totals: Totals,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub struct Totals {
    pub electricity_kwh: f64,
    pub peak_kw: f64,
    pub bill: f64,
    /// The days that the savings are for.
    pub compared_days: usize,
    pub saved_cost: Option<Interval>,
    pub saved_kwh: Option<Interval>,
}

impl YearSoFar {
    pub(super) fn add(&mut self, month: &Month) {
        let comparison = month.comparison.as_ref();
        let cost = comparison.and_then(|comparison| comparison.cost);
        let own = Totals {
            electricity_kwh: month.electricity_kwh,
            peak_kw: month.peak_kw,
            bill: month.bill,
            compared_days: comparison.map_or(0, |comparison| comparison.days),
            saved_cost: cost.map(|cost| cost.saved),
            saved_kwh: comparison.map(|comparison| comparison.electricity_kwh.saved),
        };
        self.months.push(MonthTotals {
            month: month.month,
            metered_pct: month.metered_pct,
            totals: own,
        });

        let year = &mut self.totals;
        year.electricity_kwh += own.electricity_kwh;
        year.peak_kw = year.peak_kw.max(own.peak_kw);
        year.bill += own.bill;
        year.compared_days += own.compared_days;
        year.saved_cost = sum(year.saved_cost, own.saved_cost);
        year.saved_kwh = sum(year.saved_kwh, own.saved_kwh);
    }
}

/// The months share one baseline, so their errors cannot be counted on to cancel. The bounds are
/// simply added, which errs on the wide side.
fn sum(first: Option<Interval>, second: Option<Interval>) -> Option<Interval> {
    let (Some(first), Some(second)) = (first, second) else {
        return first.or(second);
    };
    Some(Interval {
        estimate: first.estimate + second.estimate,
        low: first.low + second.low,
        high: first.high + second.high,
    })
}
