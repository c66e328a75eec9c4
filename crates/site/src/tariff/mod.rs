//! What energy costs. The plan, the reports and `bill` all price by this.

mod account;
mod bill;
mod ratchet;
mod rate;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub use account::{Account, Charges, Exchange};
pub use bill::{Bill, MonthBill, QUARTER_HOUR_S, Quarter};
use jiff::{
    civil::{Date, DateTime, Weekday},
    tz::TimeZone,
};
pub use ratchet::Ratchet;
pub use rate::{Block, Limit, Per, Rate, Tier, Usage};

use crate::calendar::{Holiday, Hours, local};

/// An energy price is for a kWh. A demand price is for each kW of a billing month's highest demand
/// interval.
#[derive(Debug, Clone, PartialEq)]
pub struct Tariff {
    /// The usual price, which is above 0. It holds in the hours that no rate has, and other prices
    /// are weighed against it.
    pub electricity: f64,
    pub gas: f64,
    /// The first rate whose hours fit gives the price.
    pub energy: Vec<Rate>,
    /// Each demand rate is charged on the peak within its own hours.
    pub demand: Vec<Rate>,
    /// The length of a demand interval: 15, 30 or 60 minutes.
    pub demand_window_s: i64,
    pub ratchet: Option<Ratchet>,
    /// These days are priced as Sundays.
    pub holidays: Vec<Holiday>,
    /// The credit for an exported kWh, in the hours whose rate gives none. Without either, exports
    /// are netted against imports.
    pub export: Option<f64>,
    /// What each kWh costs on top of the price of a feed.
    pub added: f64,
    /// The day of the month on which a billing month begins.
    pub billing_day: i8,
    pub currency: Option<String>,
    /// The first and the last day on which it is in effect, where its source gives them.
    pub first_day: Option<Date>,
    pub last_day: Option<Date>,
    /// The parts of the source that are not priced as they are written, each as a sentence.
    pub unpriced: Vec<String>,
}

impl Default for Tariff {
    /// Under this tariff, the lowest bill is the least energy.
    fn default() -> Self {
        Self {
            electricity: 1.0,
            gas: 1.0,
            energy: Vec::new(),
            demand: Vec::new(),
            demand_window_s: QUARTER_HOUR_S,
            ratchet: None,
            holidays: Vec::new(),
            export: None,
            added: 0.0,
            billing_day: 1,
            currency: None,
            first_day: None,
            last_day: None,
            unpriced: Vec::new(),
        }
    }
}

impl Tariff {
    /// The price of one more kWh at `time`, in a month that uses this much.
    pub fn electricity_at(&self, time: DateTime, usage: Usage) -> f64 {
        match self.energy_rate_at(time) {
            Some(position) => self.energy[position].marginal_price(usage.energy_kwh, usage),
            None => self.electricity,
        }
    }

    /// The credit for a kWh that is exported at `time`. It is `None` under net metering.
    pub fn export_credit_at(&self, time: DateTime) -> Option<f64> {
        match self.energy_rate_at(time) {
            Some(position) => self.energy[position].export.or(self.export),
            None => self.export,
        }
    }

    /// Whether `time` is within the hours of one of its rates.
    pub fn applies(&self, rate: &Rate, time: DateTime) -> bool {
        rate.has(self.as_priced(time))
    }

    /// Whether `price` is that of one of its tiers at `time`.
    pub fn offers(&self, price: f64, time: DateTime) -> bool {
        self.tiers_at(time).iter().any(|tier| tier.price == price)
    }

    /// The start of the demand interval that `time_s` is in. Intervals follow the local clock,
    /// which in some zones is half an hour off UTC.
    pub fn window_start_s(&self, time_zone: &TimeZone, time_s: i64) -> i64 {
        time_s - self.seconds_into_window(local(time_zone, time_s))
    }

    /// Where a bill for the days from `first` to `last` may differ from the utility's, each as a
    /// sentence.
    pub fn warnings(&self, first: Date, last: Date, has_exports: bool) -> Vec<String> {
        let mut warnings = self.unpriced.clone();
        warnings.extend(self.out_of_date(first, last));
        let is_not_prorated = |rate: &Rate| !rate.is_flat && Hours::are_seasonal(&rate.hours);
        if self.billing_day != 1 && self.demand.iter().any(is_not_prorated) {
            warnings.push(
                "a billing month that spans two seasons pays both seasons' demand charges in \
                 full, where the utility may prorate them"
                    .into(),
            );
        }
        if has_exports && self.export.is_none() {
            warnings.push(
                "exports are credited at the full price, as under net metering, even beyond \
                 the month's imports; set `tariff.export` if the utility pays another"
                    .into(),
            );
        }
        warnings
    }

    /// A warning, if it is not in effect on all the days from `first` to `last`.
    fn out_of_date(&self, first: Date, last: Date) -> Option<String> {
        if let Some(last_day) = self.last_day
            && last > last_day
        {
            return Some(format!(
                "the tariff ended on {last_day}, so its prices may be out of date"
            ));
        }
        match self.first_day {
            Some(first_day) if first < first_day => Some(format!(
                "the tariff begins on {first_day}, so earlier days may have other prices"
            )),
            _ => None,
        }
    }

    /// The number of the billing month that `time` is in. It is 12 times the year, plus the month
    /// in which the billing month began.
    pub fn month_of(&self, time: DateTime) -> i32 {
        let calendar_month = 12 * i32::from(time.year()) + i32::from(time.month());
        // In a short month, a late billing day is the last day.
        let first_day = self.billing_day.min(time.days_in_month());
        if time.day() >= first_day {
            calendar_month
        } else {
            calendar_month - 1
        }
    }

    /// The minimum peak for which `month` is billed. `peak` gives an earlier month's peak, and the
    /// result has the same unit.
    pub fn ratcheted(&self, month: i32, peak: impl Fn(i32) -> f64) -> f64 {
        match &self.ratchet {
            Some(ratchet) => ratchet.min_peak(month, peak),
            None => 0.0,
        }
    }

    fn seconds_into_window(&self, time: DateTime) -> i64 {
        let into_hour_s = 60 * i64::from(time.minute()) + i64::from(time.second());
        into_hour_s % self.demand_window_s
    }

    fn tiers_at(&self, time: DateTime) -> Cow<'_, [Tier]> {
        match self.energy_rate_at(time) {
            Some(position) => Cow::Borrowed(&self.energy[position].tiers),
            None => Cow::Owned(vec![Tier::endless(self.electricity)]),
        }
    }

    /// The position in `energy` of the rate that applies at `time`.
    fn energy_rate_at(&self, time: DateTime) -> Option<usize> {
        let priced = self.as_priced(time);
        self.energy.iter().position(|rate| rate.has(priced))
    }

    /// On a holiday, this is the same time on a Sunday of that month. The second Sunday is taken,
    /// since the night before the first may belong to another season.
    fn as_priced(&self, time: DateTime) -> DateTime {
        let date = time.date();
        if self.holidays.iter().any(|holiday| holiday.includes(date)) {
            time.nth_weekday_of_month(2, Weekday::Sunday)
                .unwrap_or(time)
        } else {
            time
        }
    }
}
