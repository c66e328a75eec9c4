//! Prices a load, month by month.

use std::collections::BTreeMap;

use jiff::civil::{Date, DateTime};
use serde::Serialize;

use super::{Tariff, Usage};

pub const QUARTER_HOUR_S: i64 = 900;

/// The mean power in the quarter of an hour that begins at `time`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quarter {
    pub time: DateTime,
    pub kw: f64,
}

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
    /// The peak, or what the ratchet makes of it.
    pub billed_kw: f64,
    pub energy: f64,
    pub demand: f64,
}

impl Tariff {
    /// A month that the load covers in part has its whole demand charge.
    pub fn bill(&self, load: &[Quarter]) -> Bill {
        let mut months: BTreeMap<i32, Vec<Quarter>> = BTreeMap::new();
        for &quarter in load {
            months
                .entry(self.month_of(quarter.time))
                .or_default()
                .push(quarter);
        }
        let peak_of = |month| {
            months
                .get(&month)
                .map_or(0.0, |quarters| peak_kw(quarters.iter()))
        };
        let mut bill = Bill::default();
        for (&month, quarters) in &months {
            let own = self.month_bill(quarters, self.ratcheted(month, peak_of));
            bill.energy += own.energy;
            bill.demand += own.demand;
            bill.energy_kwh += own.energy_kwh;
            bill.months.push(own);
        }
        Bill {
            total: bill.energy + bill.demand,
            ..bill
        }
    }

    fn month_bill(&self, quarters: &[Quarter], least_kw: f64) -> MonthBill {
        let hours = quarters.len() as f64 / 4.0;
        let usage = Usage {
            energy_kwh: quarters.iter().map(|quarter| quarter.kw / 4.0).sum(),
            peak_kw: peak_kw(quarters.iter()),
            days: hours / 24.0,
        };

        // Tiers go by the whole month's energy, and each rate has its share of every tier.
        let mean_prices = self.energy.iter().map(|rate| match usage.energy_kwh {
            0.0 => rate.marginal_price(0.0, usage),
            kwh => rate.cost(kwh, usage) / kwh,
        });
        let mean_prices: Vec<f64> = mean_prices.collect();
        let price = |time| {
            self.energy_rate(time)
                .map_or(self.electricity, |rate| mean_prices[rate])
        };
        let energy = quarters
            .iter()
            .map(|quarter| price(quarter.time) * quarter.kw / 4.0)
            .sum();

        let demand = self.demand.iter().map(|rate| {
            let within: Vec<&Quarter> = quarters
                .iter()
                .filter(|quarter| rate.applies(quarter.time))
                .collect();
            let peak_kw = peak_kw(within.iter().copied());
            // A billing month that has two seasons pays each for its share of the time.
            match rate.is_flat {
                true => {
                    rate.cost(peak_kw.max(least_kw), usage) * within.len() as f64
                        / quarters.len() as f64
                }
                false => rate.cost(peak_kw, usage),
            }
        });
        MonthBill {
            from: quarters[0].time.date(),
            hours,
            energy_kwh: usage.energy_kwh,
            peak_kw: usage.peak_kw,
            billed_kw: usage.peak_kw.max(least_kw),
            energy,
            demand: demand.sum(),
        }
    }
}

fn peak_kw<'a>(quarters: impl Iterator<Item = &'a Quarter>) -> f64 {
    quarters.map(|quarter| quarter.kw).fold(0.0, f64::max)
}
