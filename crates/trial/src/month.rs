//! A calendar month in live control: what it cost, how it felt, and what it saved against days on the existing controls.

use std::collections::BTreeMap;

use hushvent_site::{Tariff, calendar::KindOfDay, tariff::Account};
use jiff::civil::Date;
use serde::Serialize;

use super::{
    Arm, Day, ZoneDay,
    day::bill,
    estimate::{Conditions, Observed, Saving, saving},
    findings::{LEAST_DAYS, WORST_ZONES, counted},
    year::YearSoFar,
};

/// A day is compared only if `LIKE_DAYS` of the baseline's open days have a mean outdoor
/// temperature within `LIKE_K` of its own.
const LIKE_DAYS: usize = 2;
const LIKE_K: f64 = 3.0;
/// Consecutive days have correlated errors, so the jackknife leaves out this many at a time.
const SPELL_DAYS: usize = 4;
/// If the mean price of a kWh differs from the baseline's by more than this share, the tariff is
/// taken to have changed, since shifting load to other hours would not explain it.
const LIKE_PRICES: f64 = 0.15;

#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Baseline {
    Trial,
    Shadow,
}

#[derive(Debug, Clone, Serialize)]
pub struct Comparison {
    pub baseline: Baseline,
    pub baseline_days: usize,
    /// The first and the last of those.
    pub baseline_period: [Date; 2],
    /// How many of the month's days the saving is for.
    pub days: usize,
    /// The baseline's electricity is priced at the month's mean, since prices have changed.
    pub is_repriced: bool,
    /// The saving on electricity, and on gas if that was metered in both the month and the
    /// baseline. It leaves out the demand charge.
    pub cost: Option<Saving>,
    pub electricity_kwh: Saving,
}

/// One day on which the meter was read.
#[derive(Debug, Clone, Serialize)]
pub struct MeteredDay {
    pub date: Date,
    pub arm: Arm,
    pub metered_h: f64,
    pub electricity_kwh: f64,
    pub peak_kw: f64,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Month {
    pub version: u32,
    /// Its first day.
    pub month: Date,
    pub currency: Option<String>,
    /// Whether it has a tariff or a cost. Otherwise its amounts of money are all 0.
    pub is_priced: bool,
    /// The share of the month's hours in which the meter was read.
    pub metered_pct: f64,
    /// The share in which the gateway had control, as a mean over the zones.
    pub controlled_pct: f64,
    pub electricity_kwh: f64,
    pub electricity_cost: f64,
    pub gas_kwh: Option<f64>,
    pub gas_cost: f64,
    pub demand_charge: f64,
    pub bill: f64,
    pub peak_kw: f64,
    /// The peak, or the ratchet's minimum if that is higher.
    pub billed_kw: f64,
    pub exported_kwh: f64,
    pub peak_day: Option<Date>,
    /// This and the next are means for one zone on one open day.
    pub outside_band_k_h: f64,
    pub above_limit_ppm_h: f64,
    /// The least comfortable zones, each with its totals over the month.
    pub worst_zones: Vec<(String, ZoneDay)>,
    /// Each with the days on which it was open.
    pub faults: BTreeMap<String, usize>,
    pub comparison: Option<Comparison>,
    /// Why there is no comparison.
    pub no_comparison: Option<String>,
    /// Where the bill may differ from the utility's.
    pub warnings: Vec<String>,
    pub days: Vec<MeteredDay>,
    pub year_so_far: YearSoFar,
}

fn total<'a>(days: impl IntoIterator<Item = &'a Day>, of: impl Fn(&Day) -> f64) -> f64 {
    days.into_iter().fold(0.0, |sum, day| sum + of(day))
}

/// `trial` and `others` are all stored days, in order.
fn compare(month: Date, trial: &[Day], others: &[Day]) -> Result<Comparison, String> {
    let is_ours = |day: &Day| day.date.first_of_month() == month && day.arm == Arm::Hushvent;
    let gas_days = |is_it: &dyn Fn(&Day) -> bool| {
        let days = || trial.iter().chain(others).filter(|day| is_it(day));
        2 * days().filter(|day| day.gas.is_some()).count() > days().count()
    };
    let has_gas = gas_days(&is_ours) && gas_days(&|day| day.arm == Arm::OwnControls);
    let [of_trial, of_others] = [trial, others].map(|days| counted(days, has_gas));
    let own = |days: &[(&Day, Conditions)]| {
        days.iter()
            .filter(|(day, _)| day.arm == Arm::OwnControls)
            .count()
    };
    let (baseline, source) = if own(&of_trial) >= LEAST_DAYS {
        (Baseline::Trial, &of_trial)
    } else {
        (Baseline::Shadow, &of_others)
    };
    let theirs: Vec<_> = source
        .iter()
        .filter(|(day, _)| day.arm == Arm::OwnControls)
        .collect();
    if theirs.len() < LEAST_DAYS {
        return Err(format!(
            "a baseline takes {LEAST_DAYS} metered days on the existing controls, in a trial or in shadow mode, and there are {}",
            theirs.len()
        ));
    }

    let open_c: Vec<f64> = theirs
        .iter()
        .filter(|(day, _)| day.kind != KindOfDay::Closed)
        .filter_map(|(day, _)| day.mean_outdoor_c())
        .collect();
    let has_like_days = |day: &Day| {
        let is_like = |celsius: &&f64| {
            day.mean_outdoor_c()
                .is_some_and(|own| (own - **celsius).abs() <= LIKE_K)
        };
        open_c.iter().filter(is_like).count() >= LIKE_DAYS
    };
    let in_month: Vec<_> = of_trial
        .iter()
        .chain(&of_others)
        .filter(|(day, _)| is_ours(day))
        .collect();
    let ours: Vec<_> = in_month
        .iter()
        .copied()
        .filter(|(day, _)| has_like_days(day))
        .collect();
    if ours.len() < LEAST_DAYS {
        return Err(format!(
            "{} days were whole and under control, of which {} had weather like the baseline's, and it takes {LEAST_DAYS}",
            in_month.len(),
            ours.len()
        ));
    }

    let price = |days: &[&(&Day, Conditions)]| {
        let days = || days.iter().map(|(day, _)| *day);
        total(days(), |day| day.cost) / total(days(), |day| day.energy_kwh)
    };
    let (our_price, their_price) = (price(&ours), price(&theirs));
    let is_repriced = (their_price / our_price - 1.0).abs() > LIKE_PRICES;
    let period: Vec<Conditions> = ours.iter().map(|(_, conditions)| *conditions).collect();
    let saving_of = |total: &dyn Fn(&Day) -> f64| {
        let spells = theirs
            .chunks(SPELL_DAYS)
            .chain(ours.chunks(SPELL_DAYS))
            .enumerate();
        let observed = spells.flat_map(|(spell, days)| {
            days.iter().map(move |&&(day, conditions)| Observed {
                conditions,
                arm: day.arm,
                spell,
                total: total(day),
            })
        });
        saving(&observed.collect::<Vec<_>>(), &period)
    };
    let cost = |day: &Day| {
        let factor = if is_repriced && day.arm == Arm::OwnControls {
            our_price / their_price
        } else {
            1.0
        };
        let gas = day
            .gas
            .filter(|_| has_gas)
            .map_or(0.0, |gas| gas.cost * day.hours / gas.metered_h);
        factor * day.cost * day.hours / day.metered_h + gas
    };
    Ok(Comparison {
        baseline,
        baseline_days: theirs.len(),
        baseline_period: [theirs[0].0.date, theirs[theirs.len() - 1].0.date],
        days: ours.len(),
        is_repriced,
        cost: saving_of(&cost),
        electricity_kwh: saving_of(&|day| day.energy_kwh * day.hours / day.metered_h)
            .ok_or("the meter has shown no load")?,
    })
}

/// The minimum peak for which a calendar month is billed, by the stored days before it.
fn ratchet_kw(tariff: &Tariff, month: Date, trial: &[Day], others: &[Day]) -> f64 {
    let number = |date: Date| 12 * i32::from(date.year()) + i32::from(date.month());
    tariff.ratcheted(number(month), |earlier| {
        let days = trial
            .iter()
            .chain(others)
            .filter(|day| number(day.date) == earlier);
        days.map(|day| day.peak_kw).fold(0.0, f64::max)
    })
}

fn warnings(tariff: &Tariff, month: Date, days: &[&Day], account: &Account) -> Vec<String> {
    let mut warnings = tariff.warnings(month, month.last_of_month(), account.exported_kwh > 0.0);
    if tariff.billing_day != 1 {
        warnings.push(format!(
            "this is a calendar month, and the utility's month begins on day {}",
            tariff.billing_day
        ));
    }
    let coarse_kwh = total(days.iter().copied(), |day| day.coarse_kwh);
    if coarse_kwh > 0.5 * account.imported_kwh {
        warnings.push(
            "the meter's count moves less often than once in a demand interval, \
             so the peak may be too low"
                .into(),
        );
    }
    let is_of_earlier_release = |day: &&Day| day.account.is_none() && day.metered_h > 0.0;
    if days.iter().any(is_of_earlier_release) {
        warnings.push(
            "an earlier release recorded some days, and priced them without a ratchet, \
             export credits or the month's tiers"
                .into(),
        );
    }
    warnings
}

/// A day on which a trial began or ended is stored twice, and its parts are joined here.
fn metered_days(days: &[&Day]) -> Vec<MeteredDay> {
    let mut by_date: BTreeMap<Date, MeteredDay> = BTreeMap::new();
    for day in days.iter().filter(|day| day.metered_h > 0.0) {
        let joined = by_date.entry(day.date).or_insert(MeteredDay {
            date: day.date,
            arm: day.arm,
            metered_h: 0.0,
            electricity_kwh: 0.0,
            peak_kw: 0.0,
        });
        if day.metered_h > joined.metered_h {
            joined.arm = day.arm;
        }
        joined.metered_h += day.metered_h;
        joined.electricity_kwh += day.to_account().net_kwh();
        joined.peak_kw = joined.peak_kw.max(day.peak_kw);
    }
    by_date.into_values().collect()
}

impl Month {
    /// `trial` and `others` are all stored days, in order. `None` if the month has none.
    pub fn of(month: Date, trial: &[Day], others: &[Day], tariff: Option<&Tariff>) -> Option<Self> {
        let mut report = Self::without_year(month, trial, others, tariff)?;
        let starts = month.first_of_year().series(jiff::Span::new().months(1));
        for start in starts.take_while(|&start| start <= month) {
            if let Some(each) = Self::without_year(start, trial, others, tariff) {
                report.year_so_far.add(&each);
            }
        }
        Some(report)
    }

    /// The report without the year so far.
    pub fn without_year(
        month: Date,
        trial: &[Day],
        others: &[Day],
        tariff: Option<&Tariff>,
    ) -> Option<Self> {
        let days: Vec<&Day> = trial
            .iter()
            .chain(others)
            .filter(|day| day.date.first_of_month() == month)
            .collect();
        let peak = days.iter().max_by(|a, b| a.peak_kw.total_cmp(&b.peak_kw))?;
        let sum = |of: fn(&Day) -> f64| total(days.iter().copied(), of);
        let hours = 24.0 * f64::from(month.days_in_month());
        let ratchet_kw = tariff.map_or(0.0, |tariff| ratchet_kw(tariff, month, trial, others));
        let (account, charges) = bill(&days, ratchet_kw);
        let comparison = compare(month, trial, others);
        let mut report = Self {
            version: 1,
            month,
            currency: tariff.and_then(|tariff| tariff.currency.clone()),
            metered_pct: (100.0 * sum(|day| day.metered_h) / hours).min(100.0),
            controlled_pct: (100.0
                * sum(|day| {
                    if day.arm == Arm::Hushvent {
                        day.seen_h - day.handed_back_h
                    } else {
                        0.0
                    }
                })
                / hours)
                .min(100.0),
            electricity_kwh: account.net_kwh(),
            exported_kwh: account.exported_kwh,
            electricity_cost: charges.energy,
            gas_kwh: days
                .iter()
                .filter_map(|day| Some(day.gas?.energy_kwh))
                .reduce(|a, b| a + b),
            gas_cost: sum(|day| day.gas.unwrap_or_default().cost),
            demand_charge: charges.demand,
            billed_kw: charges.billed_kw,
            peak_kw: peak.peak_kw,
            peak_day: Some(peak.date).filter(|_| peak.peak_kw > 0.0),
            no_comparison: comparison.clone().err(),
            comparison: comparison.ok(),
            days: metered_days(&days),
            ..Self::default()
        };
        report.bill = report.electricity_cost + report.gas_cost + report.demand_charge;
        report.is_priced = tariff.is_some() || report.bill != 0.0;
        for fault in days.iter().flat_map(|day| &day.faults) {
            *report.faults.entry(fault.clone()).or_default() += 1;
        }
        if let Some(tariff) = tariff {
            report.warnings = warnings(tariff, month, &days, &account);
        }
        report.add_comfort(&days);
        Some(report)
    }

    fn add_comfort(&mut self, days: &[&Day]) {
        let (mut zones, zone_days) = (
            BTreeMap::<String, ZoneDay>::new(),
            days.iter().map(|day| day.zones.len()).sum::<usize>(),
        );
        for (name, totals) in days.iter().flat_map(|day| &day.zones) {
            let zone = zones.entry(name.clone()).or_default();
            zone.outside_band_k_h += totals.outside_band_k_h;
            zone.above_limit_ppm_h += totals.above_limit_ppm_h;
            self.outside_band_k_h += f64::from(totals.outside_band_k_h) / zone_days as f64;
            self.above_limit_ppm_h += f64::from(totals.above_limit_ppm_h) / zone_days as f64;
        }
        self.worst_zones = zones
            .into_iter()
            .filter(|(_, zone)| zone.badness() > 0.0)
            .collect();
        self.worst_zones
            .sort_by(|a, b| b.1.badness().total_cmp(&a.1.badness()));
        self.worst_zones.truncate(WORST_ZONES);
    }
}
