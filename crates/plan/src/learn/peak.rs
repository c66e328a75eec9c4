//! Each billing month's highest demand interval: overall, and within each demand charge's hours.

use std::{collections::BTreeMap, mem::replace};

use hushvent_site::{
    Tariff,
    calendar::local,
    tariff::{QUARTER_HOUR_S, Rate},
};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

/// A ratchet may look back three years.
const KEPT_MONTHS: usize = 36;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peak {
    /// The month of the last interval that has ended.
    #[serde(flatten)]
    latest: Month,
    /// In the order in which they were left. A clock that was wrong comes back to one of them.
    #[serde(default)]
    others: Vec<Month>,
    #[serde(default, rename = "quarter")]
    interval: Interval,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Month {
    month: i32,
    watts: f64,
    /// The peaks within the demand charges' own hours, by the charges' names.
    #[serde(default)]
    periods: BTreeMap<String, f64>,
}

/// The demand interval that is being measured.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Interval {
    /// That of its first quarter of an hour, counted from 1970.
    number: i64,
    sum_w: f64,
    readings: u32,
}

impl Peak {
    /// Takes the power over the step that ends at `time_s`. Returns whether a peak has risen.
    pub(crate) fn record(
        &mut self,
        tariff: &Tariff,
        time_zone: &TimeZone,
        time_s: i64,
        power_w: f64,
    ) -> bool {
        let start_s = tariff.window_start_s(time_zone, time_s - 1);
        let number = start_s.div_euclid(QUARTER_HOUR_S);
        let mut has_risen = false;
        if number != self.interval.number {
            has_risen = self.count_interval(tariff, time_zone);
            self.interval = Interval {
                number,
                ..Interval::default()
            };
        }
        self.interval.sum_w += power_w;
        self.interval.readings = self.interval.readings.saturating_add(1);
        has_risen
    }

    /// Counts the interval that has ended towards its month. Returns whether a peak has risen.
    fn count_interval(&mut self, tariff: &Tariff, time_zone: &TimeZone) -> bool {
        if self.interval.readings == 0 {
            return false;
        }
        let mean_w = self.interval.sum_w / f64::from(self.interval.readings);
        let start_s = self.interval.number.saturating_mul(QUARTER_HOUR_S);
        let start = local(time_zone, start_s);
        self.turn_to(tariff.month_of(start));

        let before = self.latest.clone();
        self.latest.watts = before.watts.max(mean_w);
        for rate in &tariff.demand {
            if !rate.is_flat && tariff.applies(rate, start) {
                let peak_w = self.latest.periods.entry(rate.name.clone()).or_default();
                *peak_w = peak_w.max(mean_w);
            }
        }
        self.latest != before
    }

    /// Makes `month` the latest, with whatever is already known of it.
    fn turn_to(&mut self, month: i32) {
        if month == self.latest.month {
            return;
        }
        let entered = match self.others.iter().position(|other| other.month == month) {
            Some(index) => self.others.remove(index),
            None => Month {
                month,
                ..Month::default()
            },
        };
        let left = replace(&mut self.latest, entered);
        if left.watts > 0.0 {
            self.others.push(left);
        }
        let surplus = self.others.len().saturating_sub(KEPT_MONTHS);
        self.others.drain(..surplus);
    }

    fn find(&self, month: i32) -> Option<&Month> {
        let mut months = self.others.iter().chain([&self.latest]);
        months.find(|known| known.month == month)
    }

    /// The overall peak of a billing month, in watts.
    pub(crate) fn in_month(&self, month: i32) -> f64 {
        self.find(month).map_or(0.0, |month| month.watts)
    }

    /// The demand that this charge will bill, whatever the rest of the month brings.
    pub(crate) fn paid_w(&self, tariff: &Tariff, rate: &Rate, month: i32) -> f64 {
        if rate.is_flat {
            let ratcheted_w = tariff.ratcheted(month, |earlier| self.in_month(earlier));
            return self.in_month(month).max(ratcheted_w);
        }
        let Some(month) = self.find(month) else {
            return 0.0;
        };
        month.periods.get(&rate.name).copied().unwrap_or(0.0)
    }
}

#[cfg(test)]
mod tests {
    use hushvent_base::HOUR_S;
    use hushvent_site::{calendar::Hours, tariff::Ratchet};
    use jiff::{Timestamp, civil::DateTime};

    use super::*;
    use crate::fixtures::MONDAY_S;

    fn at(time: &str) -> DateTime {
        time.parse().unwrap()
    }

    #[test]
    fn the_peak_is_a_quarter_of_an_hour_s_mean_and_begins_anew_on_the_billing_day() {
        let tariff = Tariff {
            billing_day: 31,
            ..Tariff::default()
        };
        let mut peak = Peak::default();
        let month = |time| tariff.month_of(at(time));
        assert!(
            month("2026-02-27T23:59") == month("2026-01-31T00:00")
                && month("2026-02-28T00:00") > month("2026-02-27")
        );
        let start: Timestamp = "2026-02-10T00:00Z".parse().unwrap();
        for (step, watts) in (1..).zip([100.0, 100.0, 700.0, 200.0, 200.0, 200.0, 0.0]) {
            let time_s = start.as_second() + 300 * step;
            peak.record(&tariff, &TimeZone::UTC, time_s, watts);
        }
        assert_eq!(
            [
                peak.in_month(month("2026-02-10")),
                peak.in_month(month("2026-03-10"))
            ],
            [300.0, 0.0]
        );
    }

    #[test]
    fn the_peak_is_taken_over_the_tariff_s_demand_interval() {
        let tariff = Tariff {
            demand_window_s: 1800,
            ..Tariff::default()
        };
        let mut peak = Peak::default();
        for (step, watts) in (1..).zip([900.0, 900.0, 900.0, 100.0, 100.0, 100.0, 0.0]) {
            peak.record(&tariff, &TimeZone::UTC, MONDAY_S + 300 * step, watts);
        }
        assert_eq!(peak.in_month(tariff.month_of(at("2023-07-03"))), 500.0);
    }

    #[test]
    fn a_charge_with_hours_has_its_own_peak_and_only_a_flat_one_is_ratcheted() {
        let flat = Rate::new("flat", Hours::ALWAYS, 10.0);
        let afternoon = Rate::new("afternoon", "12:00-18:00".parse().unwrap(), 10.0);
        let tariff = Tariff {
            demand: vec![flat.clone(), afternoon.clone()],
            ratchet: Some(Ratchet {
                shares: [0.8; 12],
                months_back: 11,
                counts: [true; 12],
            }),
            ..Tariff::default()
        };
        let mut peak = Peak::default();
        for (hour, power_w) in [(8, 1000.0), (14, 600.0), (20, 0.0)] {
            peak.record(&tariff, &TimeZone::UTC, MONDAY_S + hour * HOUR_S, power_w);
        }

        let july = tariff.month_of(at("2023-07-03"));
        assert_eq!(peak.paid_w(&tariff, &flat, july), 1000.0);
        assert_eq!(peak.paid_w(&tariff, &afternoon, july), 600.0);
        assert_eq!(peak.paid_w(&tariff, &flat, july + 1), 0.8 * 1000.0);
        assert_eq!(peak.paid_w(&tariff, &afternoon, july + 1), 0.0);
    }
}
