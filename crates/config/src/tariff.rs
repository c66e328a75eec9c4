//! `[tariff]`.

use std::ops::RangeInclusive;

use hushvent_base::Measure;
use hushvent_site::{
    Tariff,
    calendar::{Hours, Overlap},
    tariff::{Limit, Ratchet, Rate, Tier},
};
use jiff::tz::TimeZone;

use crate::{
    Document, Result, calendar,
    price::{Commodity, gas_kwh_m3},
    section::{Entry, Section},
    urdb,
};

const PRICES: RangeInclusive<f64> = 0.0..=1e6;
const SIGNED_PRICES: RangeInclusive<f64> = -1e6..=1e6;
/// These go with either source of the prices of electricity.
const OTHER_KEYS: [&str; 8] = [
    "gas",
    "billing_day",
    "urdb",
    "added",
    "currency",
    "holidays",
    "demand_interval",
    "export",
];
const ELECTRICITY_KEYS: [&str; 6] = [
    "electricity",
    "tiers",
    "periods",
    "demand",
    "demand_periods",
    "ratchet",
];

/// The `[tariff]` of a file that may have nothing else, and the site's time zone if it gives one.
pub fn tariff_of(document: &Document) -> Result<(Tariff, Option<TimeZone>)> {
    let layers = document.layers(&["tariff", "site", "meter"])?;
    let root = Section::root(&layers);
    let tariff = root
        .get("tariff")
        .required("{ electricity = 0.12 }", |_| tariff(&root))?;
    let zone = root.get("site").map()?.get("time_zone");
    let time_zone = zone.is_set().then(|| calendar::time_zone(&zone));
    Ok((tariff, time_zone.transpose()?))
}

pub(crate) fn tariff(root: &Section) -> Result<Option<Tariff>> {
    let entry = root.get("tariff");
    if !entry.is_set() {
        return Ok(None);
    }
    let section = entry.section(&[&ELECTRICITY_KEYS[..], &OTHER_KEYS].concat())?;
    let mut tariff = match section.get("urdb").file(urdb::read)? {
        Some(tariff) => {
            for key in ELECTRICITY_KEYS {
                section.get(key).forbid(
                    "the prices of electricity already come from `urdb`",
                    "keep one of the two",
                )?;
            }
            tariff
        }
        None => own_prices(&section)?,
    };

    let kwh_m3 = gas_kwh_m3(&root.get("meter"))?;
    let gas = section
        .get("gas")
        .price(Commodity::Gas { kwh_m3 }, PRICES)?;
    tariff.gas = gas.unwrap_or(tariff.electricity);
    tariff.added = section
        .get("added")
        .price(Commodity::Electricity, SIGNED_PRICES)?
        .unwrap_or(0.0);
    tariff.billing_day = section.get("billing_day").whole(1..=31)?.unwrap_or(1);
    tariff.currency = section.get("currency").parsed(currency)?;
    if let Some(window_s) = demand_window_s(&section.get("demand_interval"))? {
        tariff.demand_window_s = window_s;
    }
    if let Some(credit) = section
        .get("export")
        .price(Commodity::Electricity, SIGNED_PRICES)?
    {
        tariff.export = Some(credit);
        if section.get("urdb").is_set() {
            urdb::forget_export_credits(&mut tariff);
        }
    }
    let holidays = section.get("holidays");
    if holidays.is_set() {
        tariff.holidays = holidays.each(1024, |holiday| holiday.parsed(str::parse))?;
        tariff
            .unpriced
            .retain(|warning| warning != urdb::NO_HOLIDAYS);
    }
    Ok(Some(tariff))
}

fn currency(text: &str) -> std::result::Result<String, String> {
    if (1..=8).contains(&text.chars().count()) && hushvent_tables::printable(text) == text {
        Ok(text.into())
    } else {
        Err("use up to 8 characters, like \"EUR\"".into())
    }
}

fn demand_window_s(entry: &Entry) -> Result<Option<i64>> {
    let Some(window) = entry.duration(900.0..=3600.0)? else {
        return Ok(None);
    };
    match window.as_secs() {
        seconds @ (900 | 1800 | 3600) => Ok(Some(seconds as i64)),
        _ => Err(entry.error(
            "demand is not measured over this time",
            "use \"15min\", \"30min\" or \"1h\"",
        )),
    }
}

fn hours(period: &Section) -> Result<(String, Hours)> {
    period
        .get("hours")
        .required("\"Mon-Fri 14:00-19:00\"", |hours| {
            Ok(hours.text()?.zip(crate::calendar::weekly_hours(hours)?))
        })
}

fn own_prices(section: &Section) -> Result<Tariff> {
    let electricity = section
        .get("electricity")
        .required("0.12", |entry| entry.price(Commodity::Electricity, PRICES))?;
    if electricity == 0.0 {
        return Err(section.get("electricity").error(
            "the usual price cannot be 0",
            "give free hours under `periods`",
        ));
    }
    let mut unpriced = Vec::new();
    let mut energy = periods(&section.get("periods"), &mut unpriced)?;
    energy.push(Rate {
        tiers: tiers(&section.get("tiers"), electricity)?,
        ..Rate::new("", Hours::ALWAYS, electricity)
    });

    let demand = demand_charges(section)?;
    let ratchet = ratchet(&section.get("ratchet"))?;
    if ratchet.is_some() && !demand.iter().any(|rate| rate.is_flat) {
        unpriced.push("the ratchet changes nothing, since it applies only to `demand`".into());
    }
    Ok(Tariff {
        electricity,
        energy,
        demand,
        ratchet,
        unpriced,
        ..Tariff::default()
    })
}

fn periods(list: &Entry, warnings: &mut Vec<String>) -> Result<Vec<Rate>> {
    let mut rates: Vec<Rate> = Vec::new();
    for period in list.list(64)? {
        let period = period.section(&["hours", "electricity", "export"])?;
        let (name, hours) = hours(&period)?;
        for (number, earlier) in (1..).zip(&rates) {
            match earlier.hours[0].overlap(hours) {
                Some(Overlap::Weekly) => {
                    let problem = format!("these hours overlap those of period {number}");
                    return Err(period
                        .get("hours")
                        .error(problem, "give each hour one price"));
                }
                // Hours cannot be written so as to leave out one night, so this is no error.
                Some(Overlap::AtMonthEnd) => warnings.push(format!(
                    "periods {number} and {} overlap in the night between their months, \
                     which has the price of period {number}",
                    rates.len() + 1
                )),
                None => {}
            }
        }
        let price = period.get("electricity").required("0.17", |entry| {
            entry.price(Commodity::Electricity, SIGNED_PRICES)
        })?;
        rates.push(Rate {
            export: period
                .get("export")
                .price(Commodity::Electricity, SIGNED_PRICES)?,
            ..Rate::new(name, hours, price)
        });
    }
    Ok(rates)
}

fn demand_charges(section: &Section) -> Result<Vec<Rate>> {
    let mut rates = Vec::new();
    if let Some(price) = section.get("demand").price(Commodity::Demand, PRICES)? {
        rates.push(Rate::new("", Hours::ALWAYS, price));
    }
    for period in section.get("demand_periods").list(64)? {
        let period = period.section(&["hours", "demand"])?;
        let (name, hours) = hours(&period)?;
        let price = period
            .get("demand")
            .required("18", |entry| entry.price(Commodity::Demand, PRICES))?;
        // Two charges for the same hours, like transmission and distribution, have one peak.
        match rates.iter_mut().find(|rate| rate.name == name) {
            Some(same_hours) => same_hours.tiers[0].price += price,
            None => rates.push(Rate::new(name, hours, price)),
        }
    }
    Ok(rates)
}

fn tiers(list: &Entry, first_price: f64) -> Result<Vec<Tier>> {
    let mut tiers = Vec::new();
    let mut price = first_price;
    let mut last_end_kwh = 0.0;
    for tier in list.list(16)? {
        let tier = tier.section(&["above", "electricity"])?;
        let end_kwh = tier
            .get("above")
            .required("20000", |kwh| kwh.quantity(Measure::Energy, 1.0..=1e12))?;
        if end_kwh <= last_end_kwh {
            return Err(tier.get("above").error(
                "this is not above the tier before it",
                "list the tiers from the lowest, in kWh a month",
            ));
        }
        last_end_kwh = end_kwh;
        tiers.push(Tier::new(price, Limit::monthly(end_kwh)));
        price = tier
            .get("electricity")
            .required("0.09", |entry| entry.price(Commodity::Electricity, PRICES))?;
    }
    tiers.push(Tier::endless(price));
    Ok(tiers)
}

fn ratchet(entry: &Entry) -> Result<Option<Ratchet>> {
    if !entry.is_set() {
        return Ok(None);
    }
    let section = entry.section(&["share", "months"])?;
    let share = section
        .get("share")
        .required("0.8", |share| share.number(0.0..=1.0))?;
    Ok(Some(Ratchet {
        shares: [share; 12],
        months_back: section.get("months").whole(1..=36)?.unwrap_or(11),
        counts: [true; 12],
    }))
}

/// A warning for each price that seems to be in the wrong unit, like cents among dollars.
pub fn doubts(tariff: &Tariff) -> Vec<String> {
    /// No real price is this many times above or below the usual one.
    const MOST_FACTOR: f64 = 40.0;
    /// Neither gas nor an export is worth this many times a kWh that is bought.
    const MAX_OTHER_FACTOR: f64 = 3.0;
    /// A demand charge is worth at least this many hours of the usual price.
    const LEAST_DEMAND_HOURS: f64 = 3.0;
    let usual = tariff.electricity;
    let is_off = |price: f64| {
        price != 0.0 && !(usual / MOST_FACTOR..usual * MOST_FACTOR).contains(&price.abs())
    };
    let prices = tariff
        .energy
        .iter()
        .flat_map(|rate| &rate.tiers)
        .map(|tier| ("a price of electricity", tier.price));
    let prices = prices
        .chain([("`gas`", tariff.gas)])
        .chain(Some(("`added`", tariff.added)).filter(|_| tariff.added > usual))
        .filter(|&(_, price)| is_off(price));
    let dearest = tariff
        .demand
        .iter()
        .flat_map(|rate| &rate.tiers)
        .map(|tier| tier.price)
        .fold(0.0, f64::max);
    let demand = Some(("the demand charge", dearest))
        .filter(|_| dearest > 0.0 && dearest < LEAST_DEMAND_HOURS * usual);
    let mut doubts: Vec<String> = prices
        .chain(demand)
        .map(|(what, price)| {
            format!("{what} is {price}, and the usual price of a kWh {usual}; is one of them in cents, or for a MWh?")
        })
        .collect();
    if !is_off(tariff.gas) && tariff.gas > MAX_OTHER_FACTOR * usual {
        doubts.push(format!(
            "a kWh of gas costs {0}, and one of electricity {usual}; for another unit, write it like \"{0}/therm\" or \"{0}/m3\"",
            tariff.gas
        ));
    }
    if let Some(credit) = tariff
        .export
        .filter(|&credit| credit > MAX_OTHER_FACTOR * usual)
    {
        doubts.push(format!("an exported kWh earns {credit}, and one that is bought costs {usual}; is that in cents?"));
    }
    let is_like_a_dollar = tariff.currency.as_deref().is_none_or(|currency| {
        ["$", "€", "£", "USD", "EUR", "GBP", "CHF", "CAD", "AUD"].contains(&currency)
    });
    if doubts.is_empty() && is_like_a_dollar && usual > 4.0 {
        doubts.push(format!(
            "a kWh costs {usual}; is that in cents? If it is right, give the tariff's `currency`"
        ));
    }
    doubts
}
