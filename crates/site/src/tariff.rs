//! What energy costs.

use jiff::civil::DateTime;

use super::calendar::Hours;

/// Prices are for a kWh, and for each kW of a billing month's highest quarter of an hour.
#[derive(Debug, Clone, PartialEq)]
pub struct Tariff {
    pub electricity: f64,
    pub gas: f64,
    pub demand: f64,
    pub billing_day: i8,
    pub periods: Vec<(Hours, f64)>,
}

impl Default for Tariff {
    /// Under this, the lowest bill is the least energy.
    fn default() -> Self {
        Self { electricity: 1.0, gas: 1.0, demand: 0.0, billing_day: 1, periods: Vec::new() }
    }
}

impl Tariff {
    pub fn electricity_at(&self, time: DateTime) -> f64 {
        let period = self.periods.iter().find(|(hours, _)| hours.spell_at(time).is_some());
        period.map_or(self.electricity, |&(_, price)| price)
    }

    /// A number for the billing month that `time` is in. In a short month, a late billing day is its last.
    pub fn month_of(&self, time: DateTime) -> i32 {
        let has_begun = time.day() >= self.billing_day.min(time.days_in_month());
        12 * i32::from(time.year()) + i32::from(time.month()) - i32::from(!has_begun)
    }
}
