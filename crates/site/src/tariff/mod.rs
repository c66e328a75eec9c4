//! What energy costs. The plan, the trial and `bill` all price by this.

mod bill;
#[cfg(test)]
mod tests;

pub use bill::{Bill, MonthBill, QUARTER_HOUR_S, Quarter};
use jiff::civil::DateTime;

use super::calendar::Hours;

/// Prices are for a kWh, and for each kW of a billing month's highest quarter of an hour.
#[derive(Debug, Clone, PartialEq)]
pub struct Tariff {
    /// The usual price, above 0. It holds in the hours that no rate has, and other prices are weighed against it.
    pub electricity: f64,
    pub gas: f64,
    /// The first whose hours fit gives the price.
    pub energy: Vec<Rate>,
    /// Each is charged on the peak within its own hours.
    pub demand: Vec<Rate>,
    pub ratchet: Option<Ratchet>,
    /// For each kWh, on top of the price of a feed.
    pub added: f64,
    pub billing_day: i8,
    pub currency: Option<String>,
    /// The parts of the source that are not priced, each as a sentence.
    pub unpriced: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Rate {
    /// A demand charge's peak is stored under it.
    pub name: String,
    pub hours: Vec<Hours>,
    /// The last has no end, whatever it says.
    pub tiers: Vec<Tier>,
    /// A demand charge that has every hour of its months. Only such a one is ratcheted.
    pub is_flat: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tier {
    pub price: f64,
    pub up_to: f64,
    pub per: Per,
}

/// What the end of a tier is counted for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Per {
    Month,
    Day,
    Kilowatt,
    KilowattDay,
}

/// A month is billed for no less than a share of the highest peak of the months before it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ratchet {
    /// By the month that is billed, from January.
    pub shares: [f64; 12],
    pub months_back: i32,
    /// The months whose peaks count, from January.
    pub counts: [bool; 12],
}

/// What a billing month uses, which decides its tiers.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Usage {
    pub energy_kwh: f64,
    pub peak_kw: f64,
    pub days: f64,
}

impl Default for Tariff {
    /// Under this, the lowest bill is the least energy.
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

impl Tier {
    pub fn endless(price: f64) -> Self {
        Self {
            price,
            up_to: f64::INFINITY,
            per: Per::Month,
        }
    }

    fn end(self, usage: Usage) -> f64 {
        let factor = match self.per {
            _ if self.up_to.is_infinite() => 1.0,
            Per::Month => 1.0,
            Per::Day => usage.days,
            Per::Kilowatt => usage.peak_kw,
            Per::KilowattDay => usage.peak_kw * usage.days,
        };
        self.up_to * factor
    }
}

impl Rate {
    pub fn new(name: impl Into<String>, hours: Hours, price: f64) -> Self {
        Self {
            name: name.into(),
            hours: vec![hours],
            tiers: vec![Tier::endless(price)],
            is_flat: hours == Hours::ALWAYS,
        }
    }

    pub fn applies(&self, time: DateTime) -> bool {
        self.hours
            .iter()
            .any(|hours| hours.spell_at(time).is_some())
    }

    /// Each tier's price, and where it ends.
    fn steps(&self, usage: Usage) -> impl Iterator<Item = (f64, f64)> {
        let last = self.tiers.len().saturating_sub(1);
        self.tiers.iter().enumerate().map(move |(place, tier)| {
            (
                tier.price,
                if place == last {
                    f64::INFINITY
                } else {
                    tier.end(usage)
                },
            )
        })
    }

    /// Of one more kWh or kW, after `amount`.
    pub fn marginal_price(&self, amount: f64, usage: Usage) -> f64 {
        self.steps(usage)
            .find(|&(_, end)| amount < end)
            .map_or(0.0, |(price, _)| price)
    }

    /// Of `amount` kWh or kW. What is given back is credited at the first tier's price.
    pub fn cost(&self, amount: f64, usage: Usage) -> f64 {
        let (mut cost, mut priced) = (amount.min(0.0) * self.marginal_price(f64::MIN, usage), 0.0);
        for (price, end) in self.steps(usage) {
            let reached = amount.min(end).max(priced);
            cost += price * (reached - priced);
            priced = reached;
        }
        cost
    }
}

impl Tariff {
    fn energy_rate(&self, time: DateTime) -> Option<usize> {
        self.energy.iter().position(|rate| rate.applies(time))
    }

    /// Of one more kWh, in a month that uses this much.
    pub fn electricity_at(&self, time: DateTime, usage: Usage) -> f64 {
        self.energy_rate(time).map_or(self.electricity, |rate| {
            self.energy[rate].marginal_price(usage.energy_kwh, usage)
        })
    }

    /// A number for the billing month that `time` is in. In a short month, a late billing day is its last.
    pub fn month_of(&self, time: DateTime) -> i32 {
        let has_begun = time.day() >= self.billing_day.min(time.days_in_month());
        12 * i32::from(time.year()) + i32::from(time.month()) - i32::from(!has_begun)
    }

    /// The least peak that `month` is billed for, in the unit of the other months' `peak`.
    pub fn ratcheted(&self, month: i32, peak: impl Fn(i32) -> f64) -> f64 {
        let Some(Ratchet {
            shares,
            months_back,
            counts,
        }) = self.ratchet
        else {
            return 0.0;
        };
        let of_year = |month: i32| (month - 1).rem_euclid(12) as usize;
        let earlier = (month - months_back..month).filter(|&earlier| counts[of_year(earlier)]);
        shares[of_year(month)] * earlier.map(peak).fold(0.0, f64::max)
    }
}
