//! A day's totals.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_site::{
    calendar::KindOfDay,
    tariff::{Account, Charges, Exchange},
};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::Arm;

const VERSION: u32 = 1;
/// A day counts only if this share of it was seen and metered.
pub(super) const LEAST_COVERAGE: f64 = 0.95;
/// A short loss of the network does not spoil a day.
const MOST_DOUBTED_H: f64 = 0.5;
const LEAST_WEATHER_HOURS: usize = 18;

/// In its occupied hours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct ZoneDay {
    pub outside_band_k_h: f32,
    pub above_limit_ppm_h: f32,
}

impl ZoneDay {
    /// A kelvin outside the band is weighed like 200 ppm above the limit.
    pub(super) fn badness(self) -> f32 {
        self.outside_band_k_h + self.above_limit_ppm_h / 200.0
    }
}

/// By a gas meter.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct GasDay {
    pub metered_h: f64,
    pub energy_kwh: f64,
    pub cost: f64,
}

/// This is a stored format. It reveals occupancy.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Day {
    pub version: u32,
    /// The first release did not say whose a day is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub site: Option<String>,
    pub date: Date,
    pub arm: Arm,
    pub kind: KindOfDay,
    /// The day's length, how much of it had steps, and how much of it had a good meter.
    pub hours: f64,
    pub seen_h: f64,
    pub metered_h: f64,
    /// In which zones were not under this arm, as a mean over the zones.
    pub handed_back_h: f64,
    /// In which a meter was frozen, a device did not answer, or records were being lost.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub doubted_h: f64,
    pub energy_kwh: f64,
    /// At the price of one more kWh, which is what a saving is worth.
    pub cost: f64,
    /// What the day adds to the month's bill. Earlier releases did not store it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub account: Option<Account>,
    /// Of the energy: what a counter showed over longer than a demand interval.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub coarse_kwh: f64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gas: Option<GasDay>,
    /// What each demand charge would come to, by its name, if this day had the month's peak.
    /// Earlier releases stored this in place of `account`.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub demand: BTreeMap<String, f64>,
    /// The highest demand interval.
    pub peak_kw: f64,
    /// For each hour.
    pub outdoor_c: [Option<f32>; 24],
    /// By the forecast.
    pub sunshine_kwh_m2: f64,
    pub zones: BTreeMap<String, ZoneDay>,
    /// Those that were open at some time, each as a sentence.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub faults: BTreeSet<String>,
}

impl Day {
    pub fn new(date: Date, arm: Arm, kind: KindOfDay, hours: f64) -> Self {
        Self {
            version: VERSION,
            site: None,
            account: None,
            coarse_kwh: 0.0,
            gas: None,
            demand: BTreeMap::new(),
            date,
            arm,
            kind,
            hours,
            seen_h: 0.0,
            metered_h: 0.0,
            handed_back_h: 0.0,
            doubted_h: 0.0,
            energy_kwh: 0.0,
            cost: 0.0,
            peak_kw: 0.0,
            outdoor_c: [None; 24],
            sunshine_kwh_m2: 0.0,
            zones: BTreeMap::new(),
            faults: BTreeSet::new(),
        }
    }

    /// Its account. For a day that an earlier release recorded, that is made from its totals.
    pub fn to_account(&self) -> Account {
        let exchange = Exchange::net(self.energy_kwh);
        let of_totals = || Account::of_totals(self.metered_h, exchange, self.cost, self.peak_kw);
        self.account.clone().unwrap_or_else(of_totals)
    }

    pub fn is_of(&self, site: &str) -> bool {
        self.site.as_ref().is_none_or(|own| own == site)
    }

    /// Whether its records are good enough for a saving to be claimed from it.
    pub fn has_whole_records(&self) -> bool {
        self.seen_h >= LEAST_COVERAGE * self.hours && self.doubted_h <= MOST_DOUBTED_H
    }

    pub fn decode(json: &str) -> anyhow::Result<Self> {
        let stored: serde_json::Value = serde_json::from_str(json)?;
        anyhow::ensure!(
            stored["version"] == VERSION,
            "only a newer hushvent reads version {}",
            stored["version"]
        );
        Ok(serde_json::from_value(stored)?)
    }

    pub(super) fn mean_outdoor_c(&self) -> Option<f64> {
        self.known_outdoor_c()
            .map(|hours_c| hours_c.iter().sum::<f64>() / hours_c.len() as f64)
    }

    /// The hours' temperatures, if most are known.
    pub(super) fn known_outdoor_c(&self) -> Option<Vec<f64>> {
        let known: Vec<f64> = self
            .outdoor_c
            .iter()
            .flatten()
            .map(|&celsius| celsius.into())
            .collect();
        (known.len() >= LEAST_WEATHER_HOURS).then_some(known)
    }
}

/// Prices `days` as one billing month, which is billed for no less than `ratchet_kw`.
pub(super) fn bill(days: &[&Day], ratchet_kw: f64) -> (Account, Charges) {
    let mut account = Account::default();
    let mut stored: BTreeMap<&str, f64> = BTreeMap::new();
    for day in days {
        account.merge(&day.to_account());
        for (name, &charge) in &day.demand {
            let highest = stored.entry(name).or_default();
            *highest = highest.max(charge);
        }
    }
    let mut charges = account.charges(ratchet_kw);
    if !stored.is_empty() {
        charges.demand = charges.demand.max(stored.values().sum());
    }
    (account, charges)
}

fn is_zero(amount: &f64) -> bool {
    *amount == 0.0
}
