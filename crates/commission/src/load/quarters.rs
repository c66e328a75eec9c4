//! Shares the energy of intervals of any length out among quarters of an hour.

use std::collections::BTreeMap;

use anyhow::ensure;
use hushvent_base::{HOUR_S, quantile};
use hushvent_site::{
    calendar::local,
    tariff::{Exchange, QUARTER_HOUR_S, Quarter},
};
use jiff::tz::TimeZone;

use super::Load;

/// Thirty years. This bounds the memory.
const MAX_QUARTERS: usize = 30 * 366 * 96;

#[derive(Debug, Clone, Copy)]
pub(super) struct Interval {
    pub start_s: i64,
    pub length_s: i64,
    /// Negative energy is exported.
    pub kwh: f64,
    /// On a wall clock, it is in the second of two hours that have the same times.
    pub is_second_pass: bool,
}

impl Interval {
    pub(super) fn new(start_s: i64, length_s: i64, kwh: f64) -> Self {
        Self {
            start_s,
            length_s,
            kwh,
            is_second_pass: false,
        }
    }

    fn end_s(self) -> i64 {
        self.start_s + self.length_s
    }
}

/// `exports` are from a channel of their own, and count as exported whatever their sign.
pub(super) fn load(
    intervals: &[Interval],
    exports: &[Interval],
    time_zone: &TimeZone,
    mut notes: Vec<String>,
) -> anyhow::Result<Load> {
    ensure!(!intervals.is_empty(), "it has no rows with a load");
    let exported = exports.iter().map(|&interval| Interval {
        kwh: -interval.kwh.abs(),
        ..interval
    });
    // The key sorts the second pass of an hour after the first.
    let mut quarters: BTreeMap<(i64, bool, i64), Exchange> = BTreeMap::new();
    for interval in intervals.iter().copied().chain(exported) {
        let mut from_s = interval.start_s;
        while from_s < interval.end_s() {
            let quarter_s = from_s - from_s.rem_euclid(QUARTER_HOUR_S);
            let to_s = interval.end_s().min(quarter_s + QUARTER_HOUR_S);
            let part =
                Exchange::net(interval.kwh * (to_s - from_s) as f64 / interval.length_s as f64);
            let key = (
                quarter_s.div_euclid(HOUR_S),
                interval.is_second_pass,
                quarter_s,
            );
            let sum = quarters.entry(key).or_default();
            sum.import_kwh += part.import_kwh;
            sum.export_kwh += part.export_kwh;
            from_s = to_s;
        }
        ensure!(
            quarters.len() <= MAX_QUARTERS,
            "it covers more than the limit of 30 years"
        );
    }

    notes.extend(gaps(intervals));
    notes.extend(odd_peak(intervals, time_zone));
    let quarters = quarters
        .into_iter()
        .map(|((.., quarter_s), exchange)| Quarter {
            time: local(time_zone, quarter_s),
            exchange,
        });
    Ok(Load {
        quarters: quarters.collect(),
        notes,
        interval_s: usual_length_s(intervals),
    })
}

/// One wrong row sets a whole month's demand charge.
fn odd_peak(intervals: &[Interval], time_zone: &TimeZone) -> Option<String> {
    const ODD_FACTOR: f64 = 10.0;
    let kw = |interval: &Interval| interval.kwh * HOUR_S as f64 / interval.length_s.max(1) as f64;
    let highest = intervals.iter().max_by(|a, b| kw(a).total_cmp(&kw(b)))?;
    let loads_kw = intervals.iter().map(kw).filter(|&kw| kw > 0.0);
    let high_kw = quantile(loads_kw.collect(), 0.95);
    (kw(highest) > ODD_FACTOR * high_kw).then(|| {
        let time = local(time_zone, highest.start_s);
        format!("the load at {time} is {:.0} kW, and 95% of the rows are within {high_kw:.0} kW; check that row", kw(highest))
    })
}

fn gaps(intervals: &[Interval]) -> Option<String> {
    let first_pass = || intervals.iter().filter(|interval| !interval.is_second_pass);
    let start_s = first_pass().map(|interval| interval.start_s).min()?;
    let end_s = first_pass().map(|interval| interval.end_s()).max()?;
    let covered_s: i64 = first_pass().map(|interval| interval.length_s).sum();
    let missing_h = (end_s - start_s - covered_s) as f64 / HOUR_S as f64;
    (missing_h >= 0.01).then(|| format!("{missing_h:.2} hours have no load, and cost nothing"))
}

/// The length that a tenth of the time is measured in, or more coarsely.
fn usual_length_s(intervals: &[Interval]) -> i64 {
    let mut lengths_s: Vec<i64> = intervals.iter().map(|interval| interval.length_s).collect();
    lengths_s.sort_unstable();
    let mut left_s = lengths_s.iter().sum::<i64>() / 10;
    for &length_s in lengths_s.iter().rev() {
        left_s -= length_s;
        if left_s <= 0 {
            return length_s;
        }
    }
    0
}
