//! Prices a load, month by month.

use std::collections::BTreeMap;

use jiff::civil::{Date, DateTime};
use serde::Serialize;

use super::{Rate, Tariff, Usage};

pub const QUARTER_HOUR_S: i64 = 900;
const QUARTERS_PER_HOUR: f64 = 4.0;

/// The mean power in the quarter of an hour that begins at `time`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quarter {
    pub time: DateTime,
    pub kw: f64,
}

/// `energy`, `demand` and `total` are charges, in the tariff's currency.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Bill {
    pub energy: f64,
    pub demand: f64,
    pub total: f64,
    pub energy_kwh: f64,
    pub months: Vec<MonthBill>,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct MonthBill {
    /// The first day that has any load.
    pub from: Date,
    pub hours: f64,
    pub energy_kwh: f64,
    pub peak_kw: f64,
    /// The peak, or the ratchet's minimum if that is higher.
    pub billed_kw: f64,
    pub energy: f64,
    pub demand: f64,
}

impl Tariff {
    /// A month that the load covers in part has its whole demand charge.
    pub fn bill(&self, load: &[Quarter]) -> Bill {
        let mut months: BTreeMap<i32, Vec<Quarter>> = BTreeMap::new();
        for &quarter in load {
            let month = self.month_of(quarter.time);
            months.entry(month).or_default().push(quarter);
        }
        let peak_of_month = |month| match months.get(&month) {
            Some(quarters) => peak_kw(quarters),
            None => 0.0,
        };
        let mut bill = Bill::default();
        for (&month, quarters) in &months {
            let ratchet_kw = self.ratcheted(month, peak_of_month);
            let month_bill = self.month_bill(quarters, ratchet_kw);
            bill.energy += month_bill.energy;
            bill.demand += month_bill.demand;
            bill.energy_kwh += month_bill.energy_kwh;
            bill.months.push(month_bill);
        }
        bill.total = bill.energy + bill.demand;
        bill
    }

    fn month_bill(&self, quarters: &[Quarter], ratchet_kw: f64) -> MonthBill {
        let hours = quarters.len() as f64 / QUARTERS_PER_HOUR;
        let usage = Usage {
            energy_kwh: quarters.iter().map(|quarter| quarter.kwh()).sum(),
            peak_kw: peak_kw(quarters),
            days: hours / 24.0,
        };
        let demand_charges = self
            .demand
            .iter()
            .map(|rate| demand_charge(rate, quarters, usage, ratchet_kw));
        MonthBill {
            from: quarters[0].time.date(),
            hours,
            energy_kwh: usage.energy_kwh,
            peak_kw: usage.peak_kw,
            billed_kw: usage.peak_kw.max(ratchet_kw),
            energy: self.energy_charge(quarters, usage),
            demand: demand_charges.sum(),
        }
    }

    /// Tiers go by the whole month's energy, so each rate has its share of every tier.
    fn energy_charge(&self, quarters: &[Quarter], usage: Usage) -> f64 {
        let mean_prices: Vec<f64> = self
            .energy
            .iter()
            .map(|rate| rate.mean_energy_price(usage))
            .collect();
        let charges = quarters.iter().map(|quarter| {
            let price = match self.energy_rate_at(quarter.time) {
                Some(position) => mean_prices[position],
                None => self.electricity,
            };
            price * quarter.kwh()
        });
        charges.sum()
    }
}

impl Quarter {
    fn kwh(self) -> f64 {
        self.kw / QUARTERS_PER_HOUR
    }
}

fn demand_charge(rate: &Rate, month: &[Quarter], usage: Usage, ratchet_kw: f64) -> f64 {
    let mut in_its_hours = month.to_vec();
    in_its_hours.retain(|quarter| rate.applies(quarter.time));
    let peak_kw = peak_kw(&in_its_hours);
    if !rate.is_flat {
        return rate.cost(peak_kw, usage);
    }
    // A billing month that has two seasons pays each season's rate for its share of the time.
    let for_whole_month = rate.cost(peak_kw.max(ratchet_kw), usage);
    for_whole_month * in_its_hours.len() as f64 / month.len() as f64
}

fn peak_kw(quarters: &[Quarter]) -> f64 {
    quarters
        .iter()
        .map(|quarter| quarter.kw)
        .fold(0.0, f64::max)
}
