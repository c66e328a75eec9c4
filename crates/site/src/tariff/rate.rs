//! One rate of a tariff: the hours in which it applies, and its tiers of prices.

use jiff::civil::DateTime;

use crate::calendar::Hours;

#[derive(Debug, Clone, PartialEq)]
pub struct Rate {
    /// A demand charge's peak is stored under this name.
    pub name: String,
    pub hours: Vec<Hours>,
    /// The last tier has no end, whatever it says.
    pub tiers: Vec<Tier>,
    /// Whether it is a demand charge for every hour of its months. Only those are ratcheted.
    pub is_flat: bool,
}

/// A price that holds until the month's kWh or kW reach `up_to`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tier {
    pub price: f64,
    pub up_to: f64,
    pub per: Per,
}

/// What the end of a tier is counted for. For example, a tier may end at 200 kWh for each kilowatt
/// of the month's peak.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Per {
    Month,
    Day,
    Kilowatt,
    KilowattDay,
}

/// What a billing month uses, which decides its tiers.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Usage {
    pub energy_kwh: f64,
    pub peak_kw: f64,
    pub days: f64,
}

impl Tier {
    pub fn endless(price: f64) -> Self {
        Self {
            price,
            up_to: f64::INFINITY,
            per: Per::Month,
        }
    }

    /// The kWh or kW at which it ends, in a month that uses this much.
    fn end(self, usage: Usage) -> f64 {
        // Infinity times a peak of zero would not be a number.
        if self.up_to.is_infinite() {
            return self.up_to;
        }
        let factor = match self.per {
            Per::Month => 1.0,
            Per::Day => usage.days,
            Per::Kilowatt => usage.peak_kw,
            Per::KilowattDay => usage.peak_kw * usage.days,
        };
        self.up_to * factor
    }
}

impl Rate {
    /// A rate with a single price.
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

    /// The price of one more kWh or kW, after `amount`.
    pub fn marginal_price(&self, amount: f64, usage: Usage) -> f64 {
        for (position, tier) in self.tiers.iter().enumerate() {
            if amount < self.end_of_tier(position, usage) {
                return tier.price;
            }
        }
        0.0
    }

    /// The cost of `amount` kWh or kW. What is given back is credited at the first tier's price.
    pub fn cost(&self, amount: f64, usage: Usage) -> f64 {
        let first_price = self.marginal_price(f64::MIN, usage);
        let mut cost = amount.min(0.0) * first_price;
        let mut priced = 0.0;
        for (position, tier) in self.tiers.iter().enumerate() {
            let reached = amount.min(self.end_of_tier(position, usage)).max(priced);
            cost += tier.price * (reached - priced);
            priced = reached;
        }
        cost
    }

    /// The mean price of a kWh over all the tiers that the month's energy reaches.
    pub(super) fn mean_energy_price(&self, usage: Usage) -> f64 {
        if usage.energy_kwh == 0.0 {
            return self.marginal_price(0.0, usage);
        }
        self.cost(usage.energy_kwh, usage) / usage.energy_kwh
    }

    fn end_of_tier(&self, position: usize, usage: Usage) -> f64 {
        let is_last = position + 1 == self.tiers.len();
        if is_last {
            f64::INFINITY
        } else {
            self.tiers[position].end(usage)
        }
    }
}
