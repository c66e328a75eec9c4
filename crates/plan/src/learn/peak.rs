//! The billing month's highest quarter of an hour.

use hushvent_site::{Tariff, calendar::local};
use jiff::tz::TimeZone;
use serde::{Deserialize, Serialize};

const QUARTER_HOUR_S: i64 = 900;

/// This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Peak {
    month: i32,
    watts: f64,
    #[serde(skip)]
    quarter: Quarter,
}

#[derive(Debug, Clone, Default, PartialEq)]
struct Quarter {
    number: i64,
    sum_w: f64,
    readings: u32,
}

impl Peak {
    /// Takes the power over the step that ends at `time_s`.
    pub(crate) fn note(&mut self, tariff: &Tariff, time_zone: &TimeZone, time_s: i64, watts: f64) {
        let number = (time_s - 1).div_euclid(QUARTER_HOUR_S);
        if number != self.quarter.number {
            let ended = std::mem::replace(&mut self.quarter, Quarter { number, ..Quarter::default() });
            if ended.readings > 0 {
                let month = tariff.month_of(local(time_zone, ended.number * QUARTER_HOUR_S));
                self.watts = self.in_month(month).max(ended.sum_w / f64::from(ended.readings));
                self.month = month;
            }
        }
        self.quarter.sum_w += watts;
        self.quarter.readings += 1;
    }

    pub(crate) fn in_month(&self, month: i32) -> f64 {
        if month == self.month { self.watts } else { 0.0 }
    }
}
