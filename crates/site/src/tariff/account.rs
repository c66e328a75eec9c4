//! What a meter has recorded, with the prices that were then in force. Every bill and report is
//! priced from such an account.

use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use super::{Tariff, Tier, Usage, rate};

/// The accounts of days add up to that of a month. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Account {
    /// How long the meter was read.
    pub hours: f64,
    pub imported_kwh: f64,
    pub exported_kwh: f64,
    /// The highest demand interval.
    pub peak_kw: f64,
    energy: Vec<EnergyLine>,
    /// The cost that no tier can change: energy at a feed's prices, less export credits.
    settled: f64,
    demand: Vec<DemandLine>,
    /// How many demand intervals were measured.
    intervals: u32,
}

/// The energy that was bought under one list of tiers.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct EnergyLine {
    tiers: Vec<Tier>,
    kwh: f64,
}

/// The peak within the hours of one demand charge.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct DemandLine {
    name: String,
    tiers: Vec<Tier>,
    is_flat: bool,
    peak_kw: f64,
    intervals: u32,
}

/// The energy that has passed a meter. A building with solar panels may both import and export
/// within one interval.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Exchange {
    pub import_kwh: f64,
    pub export_kwh: f64,
}

/// In the tariff's currency.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Charges {
    /// Net of exports.
    pub energy: f64,
    pub demand: f64,
    /// The peak, or the ratchet's minimum if that is higher.
    pub billed_kw: f64,
}

impl Exchange {
    /// Negative energy is exported.
    pub fn net(kwh: f64) -> Self {
        Self {
            import_kwh: kwh.max(0.0),
            export_kwh: (-kwh).max(0.0),
        }
    }

    pub fn net_kwh(self) -> f64 {
        self.import_kwh - self.export_kwh
    }

    /// Its cost at one price. Without an export credit, exports earn that price too.
    pub fn cost(self, price: f64, credit: Option<f64>) -> f64 {
        price * self.import_kwh - credit.unwrap_or(price) * self.export_kwh
    }
}

impl Account {
    /// An account of which only the totals are known.
    pub fn of_totals(hours: f64, exchange: Exchange, cost: f64, peak_kw: f64) -> Self {
        Self {
            hours,
            imported_kwh: exchange.import_kwh,
            exported_kwh: exchange.export_kwh,
            peak_kw,
            settled: cost,
            ..Self::default()
        }
    }

    /// Adds energy that passed at `time`. A feed's price takes the place of the tariff's.
    pub fn add_energy(
        &mut self,
        tariff: &Tariff,
        time: DateTime,
        exchange: Exchange,
        feed_price: Option<f64>,
    ) {
        self.imported_kwh += exchange.import_kwh;
        self.exported_kwh += exchange.export_kwh;
        let credit = tariff.export_credit_at(time);
        if let Some(price) = feed_price {
            self.settled += exchange.cost(price, credit);
            return;
        }
        let bought_kwh = match credit {
            Some(credit) => {
                self.settled -= credit * exchange.export_kwh;
                exchange.import_kwh
            }
            None => exchange.net_kwh(),
        };
        self.buy(&tariff.tiers_at(time), bought_kwh);
    }

    /// Adds the mean power that was imported in the demand interval that begins at `start`.
    pub fn add_demand(&mut self, tariff: &Tariff, start: DateTime, kw: f64) {
        self.peak_kw = self.peak_kw.max(kw);
        self.intervals += 1;
        for rate in &tariff.demand {
            if tariff.applies(rate, start) {
                self.add_demand_line(DemandLine {
                    name: rate.name.clone(),
                    tiers: rate.tiers.clone(),
                    is_flat: rate.is_flat,
                    peak_kw: kw,
                    intervals: 1,
                });
            }
        }
    }

    pub fn merge(&mut self, later: &Self) {
        self.hours += later.hours;
        self.imported_kwh += later.imported_kwh;
        self.exported_kwh += later.exported_kwh;
        self.peak_kw = self.peak_kw.max(later.peak_kw);
        self.settled += later.settled;
        self.intervals += later.intervals;
        for line in &later.energy {
            self.buy(&line.tiers, line.kwh);
        }
        for line in &later.demand {
            self.add_demand_line(line.clone());
        }
    }

    pub fn net_kwh(&self) -> f64 {
        self.imported_kwh - self.exported_kwh
    }

    /// Prices it as one billing month, which is billed for no less than `ratchet_kw`.
    pub fn charges(&self, ratchet_kw: f64) -> Charges {
        let usage = Usage {
            energy_kwh: self.energy.iter().map(|line| line.kwh).sum(),
            peak_kw: self.peak_kw.max(ratchet_kw),
            days: self.hours / 24.0,
        };
        // Tiers go by the whole month's energy, so each period has its share of every tier.
        let mut energy = self.settled;
        for line in &self.energy {
            energy += line.kwh * rate::mean_energy_price(&line.tiers, usage);
        }
        let mut demand = 0.0;
        for line in &self.demand {
            demand += self.demand_charge(line, usage, ratchet_kw);
        }
        Charges {
            energy,
            demand,
            billed_kw: usage.peak_kw,
        }
    }

    fn demand_charge(&self, line: &DemandLine, usage: Usage, ratchet_kw: f64) -> f64 {
        if !line.is_flat {
            return rate::cost(&line.tiers, line.peak_kw, usage);
        }
        // A billing month that has two seasons pays each season's rate for its share of the time.
        let share = f64::from(line.intervals) / f64::from(self.intervals.max(1));
        share * rate::cost(&line.tiers, line.peak_kw.max(ratchet_kw), usage)
    }

    fn buy(&mut self, tiers: &[Tier], kwh: f64) {
        match self.energy.iter_mut().find(|line| line.tiers == tiers) {
            Some(line) => line.kwh += kwh,
            None => self.energy.push(EnergyLine {
                tiers: tiers.to_vec(),
                kwh,
            }),
        }
    }

    /// A charge whose price changes within the month is paid once, at the later price. A flat
    /// charge is shared between the two prices instead, as between seasons.
    fn add_demand_line(&mut self, later: DemandLine) {
        let is_same_charge = |line: &&mut DemandLine| {
            line.name == later.name && (!later.is_flat || line.tiers == later.tiers)
        };
        let Some(line) = self.demand.iter_mut().find(is_same_charge) else {
            self.demand.push(later);
            return;
        };
        line.peak_kw = line.peak_kw.max(later.peak_kw);
        line.intervals += later.intervals;
        line.tiers = later.tiers;
    }
}
