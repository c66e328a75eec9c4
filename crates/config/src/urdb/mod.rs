//! Reads a tariff from a file of OpenEI's Utility Rate Database.

mod json;
#[cfg(test)]
mod tests;
mod tiers;
mod unpriced;

use std::{collections::HashSet, path::Path};

use hushvent_base::quantile;
use hushvent_site::{
    Tariff,
    calendar::Hours,
    tariff::{QUARTER_HOUR_S, Ratchet, Rate},
};
use json::{is_used, list, number};
use serde_json::Value;
pub(crate) use unpriced::NO_HOLIDAYS;

const MAX_FILE_BYTES: u64 = 4 << 20;
const TIERED_CREDITS: &str = "exports are credited at the first tier's price";
const NO_CREDITS: &str = "the tariff gives no price for exports, so they earn nothing";

pub fn read(path: &Path) -> Result<Tariff, String> {
    parse(&hushvent_tables::read_text(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?)
}

/// Drops the file's export credits and its warnings about them, for a site that gives its own.
pub(crate) fn forget_export_credits(tariff: &mut Tariff) {
    for rate in &mut tariff.energy {
        rate.export = None;
    }
    tariff
        .unpriced
        .retain(|warning| warning != TIERED_CREDITS && warning != NO_CREDITS);
}

struct Reader<'a> {
    source: &'a Value,
    warnings: Vec<String>,
}

fn parse(text: &str) -> Result<Tariff, String> {
    let source = json::only_tariff(text)?;
    let mut reader = Reader {
        source: &source,
        warnings: Vec::new(),
    };
    let mut energy = reader.scheduled("energy")?;
    let export = reader.export_credits(&mut energy);
    energy.retain(|rate| !rate.hours.is_empty());
    let mut demand = [reader.flat_demand()?, reader.scheduled("demand")?].concat();
    demand.retain(|rate| !rate.hours.is_empty());
    if energy.is_empty() && demand.is_empty() {
        return Err("it has no prices; download the tariff with `detail=full`".into());
    }

    let electricity = usual_price(&energy);
    // A tariff with only demand charges has free energy, and must not fall back on the usual price.
    energy.push(Rate::new("", Hours::ALWAYS, 0.0));
    let mut tariff = Tariff {
        electricity,
        gas: electricity,
        energy,
        demand,
        demand_window_s: reader.demand_window_s(),
        ratchet: reader.ratchet(),
        export,
        currency: Some("$".into()),
        first_day: json::date(&source["startdate"]),
        last_day: json::date(&source["enddate"]),
        ..Tariff::default()
    };
    let mut warnings = [reader.warnings, unpriced::parts(&source, &tariff)].concat();
    let mut seen = HashSet::new();
    warnings.retain(|warning| seen.insert(warning.clone()));
    tariff.unpriced = warnings;
    Ok(tariff)
}

/// The median first-tier price of the schedule's runs of hours. If all energy is free, the result
/// is only a scale for the plan.
fn usual_price(energy: &[Rate]) -> f64 {
    let prices = energy
        .iter()
        .flat_map(|rate| rate.hours.iter().map(|_| rate.tiers[0].price))
        .filter(|&price| price > 0.0);
    let median = quantile(prices.collect(), 0.5);
    if median.is_finite() { median } else { 0.01 }
}

fn whole_month(month: usize) -> [Hours; 2] {
    [false, true].map(|on_weekends| Hours::of_month(month, on_weekends, 0..24))
}

/// Whether a rate has all the hours of each month in which it has any.
fn has_whole_months(rate: &Rate) -> bool {
    let is_whole = |&month: &usize| {
        whole_month(month)
            .iter()
            .all(|days| rate.hours.contains(days))
    };
    2 * (0..12).filter(is_whole).count() == rate.hours.len()
}

/// The rate that a schedule names by its number. Periods count from 0.
fn rate_of_period(rates: &mut [Rate], period: f64) -> Option<&mut Rate> {
    if period < 0.0 || period.fract() != 0.0 {
        return None;
    }
    rates.get_mut(period as usize)
}

impl Reader<'_> {
    /// A rate for each period of `kind`, "energy" or "demand". One that is not used has no hours.
    fn scheduled(&mut self, kind: &str) -> Result<Vec<Rate>, String> {
        let key = format!("{kind}ratestructure");
        let periods = tiers::structure(self.source, &key, &mut self.warnings)?;
        if !is_used(&self.source[&key]) {
            return Ok(Vec::new());
        }
        let rate = |(period, tiers)| Rate {
            name: format!("period {period}"),
            hours: Vec::new(),
            tiers,
            is_flat: false,
            export: None,
        };
        let mut rates: Vec<Rate> = periods.into_iter().enumerate().map(rate).collect();
        self.add_hours(&mut rates, &format!("{kind}weekdayschedule"), false)?;
        self.add_hours(&mut rates, &format!("{kind}weekendschedule"), true)?;
        for rate in &mut rates {
            rate.is_flat = has_whole_months(rate);
        }
        Ok(rates)
    }

    fn add_hours(&self, rates: &mut [Rate], key: &str, on_weekends: bool) -> Result<(), String> {
        let months = list(&self.source[key]);
        if months.len() != 12 || months.iter().any(|hours| list(hours).len() != 24) {
            return Err(format!("`{key}` is not 12 months of 24 hours"));
        }
        for (month, hours) in months.iter().enumerate() {
            let mut from = 0;
            for run in list(hours).chunk_by(|a, b| a == b) {
                let rate = number(&run[0])
                    .and_then(|period| rate_of_period(rates, period))
                    .ok_or(format!("`{key}` names a period that has no price"))?;
                let to = from + run.len() as u16;
                rate.hours
                    .push(Hours::of_month(month, on_weekends, from..to));
                from = to;
            }
        }
        Ok(())
    }

    fn flat_demand(&mut self) -> Result<Vec<Rate>, String> {
        let periods = tiers::structure(self.source, "flatdemandstructure", &mut self.warnings)?;
        if !is_used(&self.source["flatdemandstructure"]) {
            return Ok(Vec::new());
        }
        let rate = |tiers| Rate {
            name: String::new(),
            hours: Vec::new(),
            tiers,
            is_flat: true,
            export: None,
        };
        let mut rates: Vec<Rate> = periods.into_iter().map(rate).collect();
        for month in 0..12 {
            let only = (rates.len() == 1).then_some(0.0);
            let rate = number(&self.source["flatdemandmonths"][month])
                .or(only)
                .and_then(|period| rate_of_period(&mut rates, period))
                .ok_or("`flatdemandmonths` does not give each month a period that has a price")?;
            rate.hours.extend(whole_month(month));
        }
        Ok(rates)
    }

    /// Gives each period its `sell` price. Returns the credit for periods without one, which is 0,
    /// or `None` if exports are netted at the full price.
    fn export_credits(&mut self, energy: &mut [Rate]) -> Option<f64> {
        let rules = self.source["dgrules"]
            .as_str()
            .unwrap_or_default()
            .to_lowercase();
        if rules.contains("net metering") || is_used(&self.source["usenetmetering"]) {
            return None;
        }
        let periods = list(&self.source["energyratestructure"]);
        for (rate, period) in energy.iter_mut().zip(periods) {
            let credits = list(period).iter().filter_map(|tier| number(&tier["sell"]));
            let credits: Vec<f64> = credits.collect();
            rate.export = credits.first().copied();
            if credits.iter().any(|&credit| Some(credit) != rate.export) {
                self.warnings.push(TIERED_CREDITS.into());
            }
        }
        if rules.contains("buy all") {
            self.warnings.push(
                "the tariff buys all that is generated, but only what is exported is credited"
                    .into(),
            );
        } else if rules.contains("hourly") {
            self.warnings
                .push("exports are not netted against imports of the same hour".into());
        }
        let has_credits = energy.iter().any(|rate| rate.export.is_some());
        if !has_credits && !rules.is_empty() {
            self.warnings.push(NO_CREDITS.into());
        }
        (has_credits || !rules.is_empty()).then_some(0.0)
    }

    fn demand_window_s(&mut self) -> i64 {
        match number(&self.source["demandwindow"]) {
            None | Some(0.0) => QUARTER_HOUR_S,
            Some(minutes @ (15.0 | 30.0 | 60.0)) => 60 * minutes as i64,
            Some(minutes) => {
                self.warnings.push(format!(
                    "its demand interval of {minutes} minutes is not used; the default is 15"
                ));
                QUARTER_HOUR_S
            }
        }
    }

    fn ratchet(&self) -> Option<Ratchet> {
        // Some entries give 80 for 80%.
        let share = |value: &Value| {
            number(value)
                .map_or(0.0, |share| if share > 1.0 { share / 100.0 } else { share })
                .clamp(0.0, 1.0)
        };
        let (by_month, months) = (
            &self.source["demandratchetpercentage"],
            &self.source["lookbackmonths"],
        );
        let shares = std::array::from_fn(|month| {
            share(&self.source["lookbackpercent"]).max(share(&by_month[month]))
        });
        let months_back = number(&self.source["lookbackrange"])
            .filter(|&months| months >= 1.0)
            .map_or(11, |months| months.min(36.0) as i32);
        let counts = std::array::from_fn(|month| !is_used(months) || is_used(&months[month]));
        (shares != [0.0; 12]).then_some(Ratchet {
            shares,
            months_back,
            counts,
        })
    }
}
