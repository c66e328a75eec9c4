//! One column's values at every fifth minute. They take two bytes each, so that a year of a large
//! building fits in memory. A slot is a time in steps since 1970.

use std::ops::Range;

use anyhow::bail;
use hushvent_base::quantile;
use hushvent_site::calendar::local;
use hushvent_tables::series::{Cell, Sample, Series};
use jiff::tz::TimeZone;

use crate::identify::Track;

pub(super) const STEP_S: i64 = 300;
pub(super) const SLOTS_PER_DAY: i64 = 288;
const MAX_YEARS: i64 = 5;
/// A quantile is taken of no more than about this many values.
const MAX_SORTED: usize = 10_000;
/// One logged error stands for no more than an hour.
const MAX_ERROR_SLOTS: usize = 12;
/// Nothing was logged.
const GAP: i16 = i16::MIN;
/// The sensor gave nothing, or nothing plausible.
const ERROR: i16 = i16::MIN + 1;

pub(super) struct Grid {
    first_slot: i64,
    counts: Vec<i16>,
    counts_per_unit: f64,
}

pub(super) fn days(slots: usize) -> f64 {
    (10.0 * slots as f64 / SLOTS_PER_DAY as f64).round() / 10.0
}

fn slot_of(time_s: f64) -> i64 {
    (time_s / STEP_S as f64).round() as i64
}

/// Refuses a series that is too long for a grid. `offset_s` is how far the wall clock is ahead.
pub(super) fn check_span(series: &Series, offset_s: f64) -> anyhow::Result<()> {
    let (Some(first), Some(last)) = (series.rows().next(), series.rows().next_back()) else {
        return Ok(());
    };
    if slot_of(last.time_s) - slot_of(first.time_s) > MAX_YEARS * 366 * SLOTS_PER_DAY {
        let in_words = |row: Sample| {
            let date = local(&TimeZone::UTC, (row.time_s + offset_s) as i64).date();
            format!("{date} in line {}", row.line)
        };
        bail!(
            "its times run from {} to {}, and the limit is {MAX_YEARS} years; correct a wrong date, \
             or split the log",
            in_words(first),
            in_words(last)
        );
    }
    Ok(())
}

impl Grid {
    /// `track` has the plausible values of `series`, in our units. `series` gives the span of time
    /// and the cells that `is_failure` judges.
    pub(super) fn new(
        track: &Track,
        series: &Series,
        counts_per_unit: f64,
        is_failure: impl Fn(Cell) -> bool,
    ) -> Self {
        let first_slot = series.rows().next().map_or(0, |row| slot_of(row.time_s));
        let last_slot = series
            .rows()
            .next_back()
            .map_or(0, |row| slot_of(row.time_s));
        let times_s = (first_slot..=last_slot).map(|slot| (slot * STEP_S) as f64);
        let count = |value: Option<f64>| {
            value.map_or(GAP, |value| (value * counts_per_unit).round() as i16)
        };
        let mut counts: Vec<i16> = track.at_each(times_s).map(count).collect();
        // An error lasts until the next sample is due. Gaps between errors would keep restarting
        // the wait for a lost sensor.
        let interval_slots = (track.interval_s / STEP_S as f64).ceil() as usize;
        let error_slots = interval_slots.clamp(1, MAX_ERROR_SLOTS);
        for sample in series.samples() {
            if is_failure(sample.cell) {
                let place = (slot_of(sample.time_s) - first_slot) as usize;
                for count in counts[place..].iter_mut().take(error_slots) {
                    if *count == GAP {
                        *count = ERROR;
                    }
                }
            }
        }
        Self {
            first_slot,
            counts,
            counts_per_unit,
        }
    }

    pub(super) fn slots(&self) -> Range<i64> {
        self.first_slot..self.first_slot + self.counts.len() as i64
    }

    pub(super) fn len(&self) -> usize {
        self.counts.len()
    }

    pub(super) fn at(&self, slot: i64) -> Option<f64> {
        self.value(self.count(slot))
    }

    pub(super) fn is_error(&self, slot: i64) -> bool {
        self.count(slot) == ERROR
    }

    pub(super) fn has_errors(&self) -> bool {
        self.counts.contains(&ERROR)
    }

    pub(super) fn values(&self) -> impl Iterator<Item = f64> + Clone {
        self.counts.iter().filter_map(|&count| self.value(count))
    }

    pub(super) fn quantile(&self, share: f64) -> f64 {
        let stride = 1 + self.counts.len() / MAX_SORTED;
        quantile(self.values().step_by(stride).collect(), share)
    }

    fn count(&self, slot: i64) -> i16 {
        let place = usize::try_from(slot - self.first_slot).ok();
        place
            .and_then(|place| self.counts.get(place).copied())
            .unwrap_or(GAP)
    }

    fn value(&self, count: i16) -> Option<f64> {
        (count > ERROR).then(|| f64::from(count) / self.counts_per_unit)
    }
}
