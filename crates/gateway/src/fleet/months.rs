//! The months' bills and savings for the digest.
//!
//! Only days that have ended count. A bill that grew through the day would draw the building's
//! load curve, and with it the hours in which people are there.

use std::time::{Duration, Instant};

use hushvent_fleet::{MonthBill, Saving, clipped};
use hushvent_site::Tariff;
use hushvent_trial::{Day, Month};
use jiff::{ToSpan, civil::Date};

use crate::{
    Settings,
    history::{Days, History},
    tuning::TUNING,
};

/// This month and the twelve before it, so that a new console has a year at once.
const MONTHS: i32 = 13;
pub(super) const MAX_CURRENCY_BYTES: usize = 16;

#[derive(Default)]
pub(super) struct Months {
    last: Option<Renewal>,
}

struct Renewal {
    today: Date,
    at: Instant,
    /// Yesterday's totals may not be on the disk yet, so the history is read again, ever less often.
    wait: Duration,
}

impl Months {
    /// Returns `None` if the last result still stands.
    pub(super) fn renew_if_due(
        &mut self,
        settings: &Settings,
        today: Date,
    ) -> Option<Vec<MonthBill>> {
        let wait = match &self.last {
            Some(last) if last.today != today => TUNING.records.fleet.clerk_period,
            Some(last) if last.at.elapsed() < last.wait => return None,
            Some(last) => 2 * last.wait,
            None => TUNING.records.fleet.clerk_period,
        };
        self.last = Some(Renewal {
            today,
            at: Instant::now(),
            wait,
        });
        settings.keep_history?;
        let history = History::open(&settings.state_dir).ok()?;
        let trial = history.days_of_site(Days::OfTrial, &settings.id).ok()?;
        let others = history.days_of_site(Days::Others, &settings.id).ok()?;
        Some(bills(trial, others, today, settings.site.tariff.as_ref()))
    }
}

pub(super) fn bills(
    mut trial: Vec<Day>,
    mut others: Vec<Day>,
    today: Date,
    tariff: Option<&Tariff>,
) -> Vec<MonthBill> {
    trial.retain(|day| day.date < today);
    others.retain(|day| day.date < today);
    let mut bills = Vec::new();
    for months_ago in (0..MONTHS).rev() {
        let first_day = today.first_of_month().saturating_sub(months_ago.months());
        if let Some(month) = Month::without_year(first_day, &trial, &others, tariff) {
            bills.push(bill_of(&month));
        }
    }
    bills
}

fn bill_of(month: &Month) -> MonthBill {
    let comparison = month.comparison.as_ref();
    let saved = comparison.and_then(|comparison| Some(comparison.cost?.saved));
    let has_bill = month.is_priced && month.metered_pct > 0.0;
    let currency = month.currency.as_deref();
    MonthBill {
        month: month.month,
        currency: currency.map(|name| clipped(name, MAX_CURRENCY_BYTES)),
        bill: has_bill.then_some(month.bill.round()),
        electricity_kwh: month.electricity_kwh.round(),
        metered_pct: month.metered_pct.round(),
        saving: saved.map(|saved| Saving {
            estimate: saved.estimate.round(),
            low: saved.low.round(),
            high: saved.high.round(),
        }),
        outside_band_k_h: (10.0 * month.outside_band_k_h).round() / 10.0,
        above_limit_ppm_h: month.above_limit_ppm_h.round(),
    }
}
