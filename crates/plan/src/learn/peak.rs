//! Each billing month's highest quarter of an hour: of all, and within each demand charge's own hours.

use std::collections::BTreeMap;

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
    /// That of the latest quarter of an hour.
    #[serde(flatten)]
    latest: Month,
    /// In the order in which they were left. A clock that was wrong comes back to one of them.
    #[serde(default)]
    others: Vec<Month>,
    #[serde(default)]
    quarter: Quarter,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Month {
    month: i32,
    watts: f64,
    /// By the charges' names.
    #[serde(default)]
    periods: BTreeMap<String, f64>,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
struct Quarter {
    number: i64,
    sum_w: f64,
    readings: u32,
}

impl Peak {
    /// Takes the power over the step that ends at `time_s`. Says whether a peak has risen.
    pub(crate) fn note(
        &mut self,
        tariff: &Tariff,
        time_zone: &TimeZone,
        time_s: i64,
        watts: f64,
    ) -> bool {
        let number = (time_s - 1).div_euclid(QUARTER_HOUR_S);
        let has_risen = number != self.quarter.number && self.close(tariff, time_zone, number);
        self.quarter.sum_w += watts;
        self.quarter.readings = self.quarter.readings.saturating_add(1);
        has_risen
    }

    fn close(&mut self, tariff: &Tariff, time_zone: &TimeZone, next: i64) -> bool {
        let ended = std::mem::replace(
            &mut self.quarter,
            Quarter {
                number: next,
                ..Quarter::default()
            },
        );
        if ended.readings == 0 {
            return false;
        }
        let (time, watts) = (
            local(time_zone, ended.number.saturating_mul(QUARTER_HOUR_S)),
            ended.sum_w / f64::from(ended.readings),
        );
        self.turn_to(tariff.month_of(time));
        let before = self.latest.clone();
        self.latest.watts = before.watts.max(watts);
        for rate in tariff
            .demand
            .iter()
            .filter(|rate| !rate.is_flat && rate.applies(time))
        {
            let peak_w = self.latest.periods.entry(rate.name.clone()).or_default();
            *peak_w = peak_w.max(watts);
        }
        self.latest != before
    }

    fn turn_to(&mut self, month: i32) {
        if month != self.latest.month {
            let known = self
                .others
                .iter()
                .position(|other| other.month == month)
                .map(|place| self.others.remove(place));
            let left = std::mem::replace(
                &mut self.latest,
                known.unwrap_or(Month {
                    month,
                    ..Month::default()
                }),
            );
            self.others
                .extend(Some(left).filter(|left| left.watts > 0.0));
            self.others
                .drain(..self.others.len().saturating_sub(KEPT_MONTHS));
        }
    }

    fn find(&self, month: i32) -> Option<&Month> {
        self.others
            .iter()
            .chain([&self.latest])
            .find(|known| known.month == month)
    }

    pub(crate) fn in_month(&self, month: i32) -> f64 {
        self.find(month).map_or(0.0, |month| month.watts)
    }

    /// What this charge will be paid for, whatever the rest of the month brings.
    pub(crate) fn paid_w(&self, tariff: &Tariff, rate: &Rate, month: i32) -> f64 {
        match rate.is_flat {
            true => self
                .in_month(month)
                .max(tariff.ratcheted(month, |month| self.in_month(month))),
            false => self
                .find(month)
                .and_then(|month| month.periods.get(&rate.name).copied())
                .unwrap_or(0.0),
        }
    }
}
