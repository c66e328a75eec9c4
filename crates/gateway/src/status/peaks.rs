//! The highest demand of each recent day, which dates the billing month's peak.

use std::collections::BTreeMap;

use hushvent_trial::Day;
use jiff::civil::Date;

use crate::history::{Days, History};

/// A billing month has no more days than this.
const KEPT_DAYS: u16 = 32;
/// A day has the month's peak if its own is within this share of it.
const SAME_PEAK_SHARE: f64 = 0.01;

#[derive(Default)]
pub(super) struct DailyPeaks {
    watts: BTreeMap<Date, f64>,
}

impl DailyPeaks {
    /// Days that cannot be read are done without.
    pub(super) fn recall(history: &History) -> Self {
        let mut peaks = Self::default();
        for series in [Days::Others, Days::OfTrial] {
            for day in history.days(series, KEPT_DAYS).unwrap_or_default() {
                peaks.add(&day);
            }
        }
        peaks
    }

    /// Takes a day's totals so far.
    pub(super) fn add(&mut self, day: &Day) {
        if day.metered_h == 0.0 {
            return;
        }
        self.watts.insert(day.date, 1e3 * day.peak_kw);
        let is_recent =
            |date: Date| day.date.duration_since(date).as_hours() < 24 * i64::from(KEPT_DAYS);
        self.watts.retain(|&date, _| is_recent(date));
    }

    pub(super) fn on(&self, date: Date) -> Option<f64> {
        self.watts.get(&date).copied()
    }

    /// The day on which demand reached `peak_w`, if that day is known.
    pub(super) fn date_of(&self, peak_w: f64) -> Option<Date> {
        let miss_w = |watts: f64| (watts - peak_w).abs();
        let (&date, &watts) = self
            .watts
            .iter()
            .rev()
            .min_by(|a, b| miss_w(*a.1).total_cmp(&miss_w(*b.1)))?;
        (miss_w(watts) <= SAME_PEAK_SHARE * peak_w).then_some(date)
    }
}
