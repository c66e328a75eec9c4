//! Prices a load, month by month.

use std::collections::BTreeMap;

use jiff::civil::{Date, DateTime};
use serde::Serialize;

use super::{Account, Exchange, Tariff};

pub const QUARTER_HOUR_S: i64 = 900;
const QUARTERS_PER_HOUR: f64 = 4.0;

/// The quarter of an hour that begins at `time`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quarter {
    pub time: DateTime,
    pub exchange: Exchange,
}

/// `energy`, `demand` and `total` are charges, in the tariff's currency. `energy` and `energy_kwh`
/// are net of exports.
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
    pub exported_kwh: f64,
    pub peak_kw: f64,
    /// The peak, or the ratchet's minimum if that is higher.
    pub billed_kw: f64,
    pub energy: f64,
    pub demand: f64,
}

impl Quarter {
    /// A negative power is exported.
    pub fn new(time: DateTime, net_kw: f64) -> Self {
        Self {
            time,
            exchange: Exchange::net(net_kw / QUARTERS_PER_HOUR),
        }
    }
}

impl Tariff {
    /// `load` is in order of time. A month that it covers in part has its whole demand charge.
    pub fn bill(&self, load: &[Quarter]) -> Bill {
        let mut months: BTreeMap<i32, Vec<Quarter>> = BTreeMap::new();
        for &quarter in load {
            let month = self.month_of(quarter.time);
            months.entry(month).or_default().push(quarter);
        }

        let mut bill = Bill::default();
        let mut peaks_kw: BTreeMap<i32, f64> = BTreeMap::new();
        for (&month, quarters) in &months {
            let earlier_peak_kw = |earlier| peaks_kw.get(&earlier).copied().unwrap_or(0.0);
            let account = self.account(quarters);
            let charges = account.charges(self.ratcheted(month, earlier_peak_kw));
            peaks_kw.insert(month, account.peak_kw);
            bill.energy += charges.energy;
            bill.demand += charges.demand;
            bill.energy_kwh += account.net_kwh();
            bill.months.push(MonthBill {
                from: quarters[0].time.date(),
                hours: account.hours,
                energy_kwh: account.net_kwh(),
                exported_kwh: account.exported_kwh,
                peak_kw: account.peak_kw,
                billed_kw: charges.billed_kw,
                energy: charges.energy,
                demand: charges.demand,
            });
        }
        bill.total = bill.energy + bill.demand;
        bill
    }

    fn account(&self, quarters: &[Quarter]) -> Account {
        let mut account = Account::default();
        account.hours = quarters.len() as f64 / QUARTERS_PER_HOUR;
        for quarter in quarters {
            account.add_energy(self, quarter.time, quarter.exchange, None);
        }

        // In the hour that comes twice in autumn, the clock goes back within one interval.
        let share_an_interval = |earlier: &Quarter, later: &Quarter| {
            let apart_s = later.time.duration_since(earlier.time).as_secs();
            (1..=self.seconds_into_window(later.time)).contains(&apart_s)
        };
        let window_h = self.demand_window_s as f64 / 3600.0;
        for interval in quarters.chunk_by(share_an_interval) {
            let imports = interval.iter().map(|quarter| quarter.exchange.import_kwh);
            account.add_demand(self, interval[0].time, imports.sum::<f64>() / window_h);
        }
        account
    }
}
