//! `[tariff]`.

use std::ops::RangeInclusive;

use hushvent_site::{
    Tariff,
    calendar::Hours,
    tariff::{Per, Ratchet, Rate, Tier},
};

use crate::{
    Document, Result,
    section::{Entry, Section},
    urdb,
};

const PRICES: RangeInclusive<f64> = 0.0..=1e6;
const ELECTRICITY_KEYS: [&str; 6] = [
    "electricity",
    "tiers",
    "periods",
    "demand",
    "demand_periods",
    "ratchet",
];

/// The `[tariff]` of a file that may have nothing else.
pub fn tariff_of(document: &Document) -> Result<Tariff> {
    let layers = document.layers(&["tariff"])?;
    Section::root(&layers)
        .get("tariff")
        .required("{ electricity = 0.12 }", tariff)
}

pub(crate) fn tariff(entry: &Entry) -> Result<Option<Tariff>> {
    if !entry.is_set() {
        return Ok(None);
    }
    let section = entry.section(
        &[
            &ELECTRICITY_KEYS[..],
            &["gas", "billing_day", "urdb", "added", "currency"],
        ]
        .concat(),
    )?;
    let prices = match section.get("urdb").file(urdb::read)? {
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
    let is_label = |text: &str| {
        (1..=8).contains(&text.chars().count()) && hushvent_tables::printable(text) == text
    };
    Ok(Some(Tariff {
        gas: section
            .get("gas")
            .number(PRICES)?
            .unwrap_or(prices.electricity),
        added: section.get("added").number(-1e6..=1e6)?.unwrap_or(0.0),
        billing_day: section.get("billing_day").whole(1..=31)?.unwrap_or(1),
        currency: section.get("currency").parsed(|text| {
            is_label(text)
                .then(|| text.into())
                .ok_or("use up to 8 characters, like \"EUR\"".into())
        })?,
        ..prices
    }))
}

fn hours(period: &Section) -> Result<(String, Hours)> {
    period
        .get("hours")
        .required("\"Mon-Fri 14:00-19:00\"", |hours| {
            hours.parsed(|text| Ok((text.to_owned(), text.parse()?)))
        })
}

fn own_prices(section: &Section) -> Result<Tariff> {
    let electricity = section
        .get("electricity")
        .required("0.12", |price| price.number(PRICES))?;
    if electricity == 0.0 {
        return Err(section.get("electricity").error(
            "the usual price cannot be 0",
            "give free hours under `periods`",
        ));
    }
    let mut energy: Vec<Rate> = Vec::new();
    for period in section.get("periods").list(64)? {
        let period = period.section(&["hours", "electricity"])?;
        let (name, hours) = hours(&period)?;
        if let Some(earlier) = energy
            .iter()
            .position(|other| other.hours[0].overlap(hours))
        {
            let problem = format!("these hours overlap those of period {}", earlier + 1);
            return Err(period
                .get("hours")
                .error(problem, "give each hour one price"));
        }
        energy.push(Rate::new(
            name,
            hours,
            period
                .get("electricity")
                .required("0.17", |price| price.number(-1e6..=1e6))?,
        ));
    }
    energy.push(Rate {
        tiers: tiers(&section.get("tiers"), electricity)?,
        ..Rate::new("", Hours::ALWAYS, electricity)
    });

    let mut demand = Vec::from_iter(
        section
            .get("demand")
            .number(PRICES)?
            .map(|price| Rate::new("", Hours::ALWAYS, price)),
    );
    for period in section.get("demand_periods").list(64)? {
        let period = period.section(&["hours", "demand"])?;
        let (name, hours) = hours(&period)?;
        demand.push(Rate::new(
            name,
            hours,
            period
                .get("demand")
                .required("18", |price| price.number(PRICES))?,
        ));
    }
    Ok(Tariff {
        electricity,
        energy,
        demand,
        ratchet: ratchet(&section.get("ratchet"))?,
        ..Tariff::default()
    })
}

fn tiers(list: &Entry, first_price: f64) -> Result<Vec<Tier>> {
    let (mut tiers, mut price) = (Vec::<Tier>::new(), first_price);
    for tier in list.list(16)? {
        let tier = tier.section(&["above", "electricity"])?;
        let up_to = tier
            .get("above")
            .required("20000", |kwh| kwh.number(1.0..=1e12))?;
        if tiers.last().is_some_and(|before| before.up_to >= up_to) {
            return Err(tier.get("above").error(
                "this is not above the tier before it",
                "list the tiers from the lowest, in kWh a month",
            ));
        }
        tiers.push(Tier {
            price,
            up_to,
            per: Per::Month,
        });
        price = tier
            .get("electricity")
            .required("0.09", |price| price.number(PRICES))?;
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

/// What looks like a slip of the unit, each as a sentence.
pub fn doubts(tariff: &Tariff) -> Vec<String> {
    const MOST_FACTOR: f64 = 40.0;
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
