//! One rate of a tariff: the hours in which it applies, and its tiers of prices.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::calendar::Hours;

#[derive(Debug, Clone, PartialEq)]
pub struct Rate {
    /// A demand charge's peak is stored under this name. No two that apply at once share one.
    pub name: String,
    pub hours: Vec<Hours>,
    /// The last tier has no end, whatever it says.
    pub tiers: Vec<Tier>,
    /// Whether it is a demand charge for every hour of its months. Only those are ratcheted.
    pub is_flat: bool,
    /// The credit for a kWh that is exported in its hours, if that is not the tariff's usual one.
    pub export: Option<f64>,
}

/// A price that holds until the month's kWh or kW reach `end`. This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Tier {
    pub price: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub end: Option<Limit>,
    /// The block that it is a step of, as in "the first 3,000 kWh of the first 200 kWh for each
    /// kW". Its `end` then counts from the block's start.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub block: Option<Block>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub start: Limit,
    pub end: Option<Limit>,
}

/// So many kWh or kW.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    pub amount: f64,
    pub per: Per,
}

/// What the end of a tier is counted for. For example, a tier may end at 200 kWh for each kilowatt
/// of the month's peak.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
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

impl Limit {
    pub const fn monthly(amount: f64) -> Self {
        Self {
            amount,
            per: Per::Month,
        }
    }

    /// Whether it is so many hours' use of the month's peak.
    pub fn goes_by_peak(self) -> bool {
        matches!(self.per, Per::Kilowatt | Per::KilowattDay)
    }

    /// The kWh or kW that it comes to, in a month that uses this much.
    fn in_month(self, usage: Usage) -> f64 {
        let factor = match self.per {
            Per::Month => 1.0,
            Per::Day => usage.days,
            Per::Kilowatt => usage.peak_kw,
            Per::KilowattDay => usage.peak_kw * usage.days,
        };
        self.amount * factor
    }
}

impl Tier {
    pub fn new(price: f64, end: Limit) -> Self {
        Self {
            end: Some(end),
            ..Self::endless(price)
        }
    }

    pub fn endless(price: f64) -> Self {
        Self {
            price,
            end: None,
            block: None,
        }
    }

    /// The kWh or kW at which it ends, in a month that uses this much.
    fn end_in_month(self, usage: Usage) -> f64 {
        let amount = |end: Option<Limit>| end.map_or(f64::INFINITY, |end| end.in_month(usage));
        match self.block {
            Some(block) => (block.start.in_month(usage) + amount(self.end)).min(amount(block.end)),
            None => amount(self.end),
        }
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
            export: None,
        }
    }

    /// Whether its hours have `time`. Holidays are left to the tariff.
    pub(super) fn has(&self, time: DateTime) -> bool {
        self.hours
            .iter()
            .any(|hours| hours.spell_at(time).is_some())
    }

    /// The price of one more kWh or kW, after `amount`.
    pub fn marginal_price(&self, amount: f64, usage: Usage) -> f64 {
        marginal_price(&self.tiers, amount, usage)
    }
}

fn marginal_price(tiers: &[Tier], amount: f64, usage: Usage) -> f64 {
    for (position, tier) in tiers.iter().enumerate() {
        if amount < end_of_tier(tiers, position, usage) {
            return tier.price;
        }
    }
    0.0
}

/// The cost of `amount` kWh or kW. A net export is negative, and earns the first tier's price.
pub(super) fn cost(tiers: &[Tier], amount: f64, usage: Usage) -> f64 {
    let first_price = marginal_price(tiers, f64::MIN, usage);
    let mut cost = amount.min(0.0) * first_price;
    let mut priced = 0.0;
    for (position, tier) in tiers.iter().enumerate() {
        let reached = amount.min(end_of_tier(tiers, position, usage)).max(priced);
        cost += tier.price * (reached - priced);
        priced = reached;
    }
    cost
}

/// The mean price of a kWh over all the tiers that the month's energy reaches.
pub(super) fn mean_energy_price(tiers: &[Tier], usage: Usage) -> f64 {
    if usage.energy_kwh == 0.0 {
        return marginal_price(tiers, 0.0, usage);
    }
    cost(tiers, usage.energy_kwh, usage) / usage.energy_kwh
}

fn end_of_tier(tiers: &[Tier], position: usize, usage: Usage) -> f64 {
    let is_last = position + 1 == tiers.len();
    if is_last {
        return f64::INFINITY;
    }
    tiers[position].end_in_month(usage)
}
