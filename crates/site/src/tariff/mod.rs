//! What energy costs. The plan, the trial and `bill` all price by this.

mod bill;
mod ratchet;
mod rate;
#[cfg(test)]
mod tests;

pub use bill::{Bill, MonthBill, QUARTER_HOUR_S, Quarter};
use jiff::civil::DateTime;
pub use ratchet::Ratchet;
pub use rate::{Per, Rate, Tier, Usage};

/// An energy price is for a kWh. A demand price is for each kW of a billing month's highest quarter
/// of an hour.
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
    pub ratchet: Option<Ratchet>,
    /// What each kWh costs on top of the price of a feed.
    pub added: f64,
    /// The day of the month on which a billing month begins.
    pub billing_day: i8,
    pub currency: Option<String>,
    /// The parts of the source that are not priced, each as a sentence.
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
            ratchet: None,
            added: 0.0,
            billing_day: 1,
            currency: None,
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

    /// The position in `energy` of the rate that applies at `time`.
    fn energy_rate_at(&self, time: DateTime) -> Option<usize> {
        self.energy.iter().position(|rate| rate.applies(time))
    }
}
