//! Reads a tariff from a file of OpenEI's Utility Rate Database.

use std::path::Path;

use hushvent_base::quantile;
use hushvent_site::{
    Tariff,
    calendar::Hours,
    tariff::{Per, Ratchet, Rate, Tier},
};
use serde_json::Value;

const MAX_FILE_BYTES: u64 = 4 << 20;
const MAX_PERIODS: usize = 288;

pub fn read(path: &Path) -> Result<Tariff, String> {
    parse(&hushvent_tables::read_text(path, MAX_FILE_BYTES).map_err(|error| error.to_string())?)
}

/// Some exports quote their numbers.
fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number: &f64| number.is_finite())
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Whether there is anything but zero in it.
fn is_used(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().any(is_used),
        Value::Object(fields) => ["rate", "adj"]
            .iter()
            .any(|key| fields.get(*key).is_some_and(is_used)),
        _ => value
            .as_bool()
            .unwrap_or_else(|| number(value).is_some_and(|number| number != 0.0)),
    }
}

struct Reader<'a> {
    rate: &'a Value,
    unpriced: Vec<String>,
}

fn parse(text: &str) -> Result<Tariff, String> {
    let json: Value =
        serde_json::from_str(text).map_err(|error| format!("it is not JSON: {error}"))?;
    let rate = match json.get("items").unwrap_or(&json) {
        Value::Array(items) if items.len() == 1 => &items[0],
        Value::Array(items) => {
            return Err(format!(
                "it has {} tariffs; download one, by its label",
                items.len()
            ));
        }
        rate => rate,
    };
    let mut reader = Reader {
        rate,
        unpriced: Vec::new(),
    };
    let energy = reader.scheduled("energy")?;
    let demand = [reader.flat_demand()?, reader.scheduled("demand")?].concat();
    if energy.is_empty() && demand.is_empty() {
        return Err("it has no prices; download the tariff with `detail=full`".into());
    }
    reader.name_the_rest();
    let prices = energy
        .iter()
        .flat_map(|rate| rate.hours.iter().map(|_| rate.tiers[0].price))
        .filter(|&price| price > 0.0);
    // Energy may be free, and the usual price is then only a scale for the plan.
    let electricity = Some(quantile(prices.collect(), 0.5))
        .filter(|price| price.is_finite())
        .unwrap_or(0.01);
    let free = Rate::new("", Hours::ALWAYS, 0.0);
    Ok(Tariff {
        electricity,
        gas: electricity,
        energy: [energy, vec![free]].concat(),
        demand,
        ratchet: reader.ratchet(),
        unpriced: reader.unpriced,
        currency: Some("$".into()),
        ..Tariff::default()
    })
}

impl Reader<'_> {
    fn say(&mut self, sentence: String) {
        if !self.unpriced.contains(&sentence) {
            self.unpriced.push(sentence);
        }
    }

    /// Each period's tiers.
    fn structure(&mut self, key: &str) -> Result<Vec<Vec<Tier>>, String> {
        let periods = list(&self.rate[key]);
        if periods.len() > MAX_PERIODS
            || periods.iter().any(|tiers| list(tiers).len() > MAX_PERIODS)
        {
            return Err(format!(
                "`{key}` has more than {MAX_PERIODS} periods or tiers"
            ));
        }
        periods
            .iter()
            .map(|tiers| match list(tiers) {
                [] => Ok(vec![Tier::endless(0.0)]),
                tiers => tiers.iter().map(|tier| self.tier(key, tier)).collect(),
            })
            .collect()
    }

    fn tier(&mut self, key: &str, tier: &Value) -> Result<Tier, String> {
        let field = |name: &str| match &tier[name] {
            Value::Null => Ok(None),
            value => number(value)
                .filter(|number| name == "max" || number.abs() <= 1e6)
                .map(Some)
                .ok_or(format!("a `{name}` in `{key}` is not a usable number")),
        };
        let unit = tier["unit"].as_str().unwrap_or_default().to_lowercase();
        if unit.contains("hp") || unit.contains("kva") {
            self.say(format!(
                "tiers in {} are taken to be for each kW",
                hushvent_tables::printable(&unit)
            ));
        }
        let per = match (unit.contains('/'), unit.contains("daily")) {
            (false, false) => Per::Month,
            (false, true) => Per::Day,
            (true, false) => Per::Kilowatt,
            (true, true) => Per::KilowattDay,
        };
        Ok(Tier {
            price: field("rate")?.unwrap_or(0.0) + field("adj")?.unwrap_or(0.0),
            up_to: field("max")?.unwrap_or(f64::INFINITY),
            per,
        })
    }

    /// The rates of `kind`, "energy" or "demand", that go by the hour.
    fn scheduled(&mut self, kind: &str) -> Result<Vec<Rate>, String> {
        let periods = self.structure(&format!("{kind}ratestructure"))?;
        let rate = |(period, tiers)| Rate {
            name: format!("period {period}"),
            hours: Vec::new(),
            tiers,
            is_flat: false,
        };
        let mut rates: Vec<Rate> = periods.into_iter().enumerate().map(rate).collect();
        for (days, on_weekends) in [("weekday", false), ("weekend", true)]
            .into_iter()
            .filter(|_| is_used(&self.rate[format!("{kind}ratestructure")]))
        {
            let key = format!("{kind}{days}schedule");
            let months = list(&self.rate[&key]);
            if months.len() != 12 || months.iter().any(|hours| list(hours).len() != 24) {
                return Err(format!("`{key}` is not 12 months of 24 hours"));
            }
            for (month, hours) in months.iter().enumerate() {
                let mut from = 0;
                for run in list(hours).chunk_by(|a, b| a == b) {
                    let rate = number(&run[0])
                        .and_then(|period| rates.get_mut(period as usize))
                        .ok_or(format!("`{key}` names a period that has no price"))?;
                    rate.hours.push(Hours::of_month(
                        month,
                        on_weekends,
                        from..from + run.len() as u16,
                    ));
                    from += run.len() as u16;
                }
            }
        }
        rates.retain(|rate| !rate.hours.is_empty());
        Ok(rates)
    }

    fn flat_demand(&mut self) -> Result<Vec<Rate>, String> {
        let rate = |tiers| Rate {
            name: String::new(),
            hours: Vec::new(),
            tiers,
            is_flat: true,
        };
        let mut rates: Vec<Rate> = self
            .structure("flatdemandstructure")?
            .into_iter()
            .map(rate)
            .collect();
        for month in (0..12).filter(|_| is_used(&self.rate["flatdemandstructure"])) {
            let period =
                number(&self.rate["flatdemandmonths"][month]).or((rates.len() == 1).then_some(0.0));
            let rate = period
                .and_then(|period| rates.get_mut(period as usize))
                .ok_or("`flatdemandmonths` does not give each month a period that has a price")?;
            rate.hours.extend(
                [false, true].map(|on_weekends| Hours::of_month(month, on_weekends, 0..24)),
            );
        }
        rates.retain(|rate| !rate.hours.is_empty());
        Ok(rates)
    }

    fn ratchet(&self) -> Option<Ratchet> {
        // Some entries give 80 for 80%.
        let share = |value: &Value| {
            number(value)
                .map_or(0.0, |share| if share > 1.0 { share / 100.0 } else { share })
                .clamp(0.0, 1.0)
        };
        let (by_month, months) = (
            &self.rate["demandratchetpercentage"],
            &self.rate["lookbackmonths"],
        );
        let shares = std::array::from_fn(|month| {
            share(&self.rate["lookbackpercent"]).max(share(&by_month[month]))
        });
        let months_back = number(&self.rate["lookbackrange"])
            .filter(|&months| months >= 1.0)
            .map_or(11, |months| months.min(36.0) as i32);
        let counts = std::array::from_fn(|month| !is_used(months) || is_used(&months[month]));
        (shares != [0.0; 12]).then_some(Ratchet {
            shares,
            months_back,
            counts,
        })
    }

    fn name_the_rest(&mut self) {
        for (keys, what) in [
            (
                &["coincidentratestructure"][..],
                "the coincident demand charge is not priced, since the grid's peak is not known",
            ),
            (
                &["demandreactivepowercharge"],
                "the charge for reactive power is not priced",
            ),
            (
                &["fixedchargefirstmeter", "fixedmonthlycharge"],
                "the fixed charge is not priced, since no control can change it",
            ),
            (
                &["mincharge", "minmonthlycharge", "annualmincharge"],
                "the minimum charge is not priced",
            ),
            (
                &["fueladjustmentsmonthly"],
                "the monthly fuel adjustments are not priced",
            ),
        ] {
            if keys.iter().any(|key| is_used(&self.rate[key])) {
                self.say(what.into());
            }
        }
        for key in ["flatdemandunit", "demandrateunit", "demandunits"] {
            if let Some(unit) = self.rate[key]
                .as_str()
                .filter(|unit| !unit.eq_ignore_ascii_case("kW"))
            {
                self.say(format!(
                    "demand in {} is priced as if it were in kW a month",
                    hushvent_tables::printable(unit)
                ));
            }
        }
        if let Some(minutes) =
            number(&self.rate["demandwindow"]).filter(|&minutes| minutes != 15.0 && minutes != 0.0)
        {
            self.say(format!(
                "peaks are taken over 15 minutes, and not over its {minutes}"
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::tariff::Quarter;
    use jiff::{ToSpan, civil::date};
    use serde_json::json;

    use super::*;

    fn tariff() -> Value {
        let afternoons: Vec<u8> = (0..24)
            .map(|hour| u8::from((12..18).contains(&hour)))
            .collect();
        json!({
            "energyratestructure": [[{ "rate": 0.08, "adj": 0.02, "max": 1000 }, { "rate": "0.05" }], [{ "rate": 0.2 }]],
            "energyweekdayschedule": vec![&afternoons; 12],
            "energyweekendschedule": vec![[0; 24]; 12],
            "flatdemandstructure": [[{ "rate": 10 }]],
            "flatdemandmonths": vec![0; 12],
            "demandreactivepowercharge": 0.4,
            "lookbackpercent": 0.5,
        })
    }

    #[test]
    fn a_wrapped_file_is_priced_and_what_cannot_be_is_named() {
        let tariff = parse(&json!({ "items": [tariff()] }).to_string()).unwrap();
        // A Monday at 100 kW: 2,400 kWh, a quarter of them in the afternoon, and the rest with their share of the first tier.
        let load: Vec<Quarter> = date(2026, 7, 6)
            .at(0, 0, 0, 0)
            .series(15.minutes())
            .take(96)
            .map(|time| Quarter { time, kw: 100.0 })
            .collect();
        let bill = tariff.bill(&load);
        assert!(
            (bill.energy - (600.0 * 0.2 + 750.0 * 0.1 + 1050.0 * 0.05)).abs() < 1e-9
                && bill.demand == 1000.0,
            "{bill:?}"
        );
        assert!(
            matches!(&tariff.unpriced[..], [only] if only.contains("reactive"))
                && tariff.ratchet.is_some()
        );
    }

    #[test]
    fn a_broken_file_names_what_is_wrong() {
        for (key, value, cause) in [
            (
                "energyweekendschedule",
                json!(vec![[2; 24]; 12]),
                "no price",
            ),
            ("energyweekdayschedule", json!([[0]]), "12 months"),
            (
                "flatdemandstructure",
                json!([[{ "rate": "ten" }]]),
                "number",
            ),
        ] {
            let mut broken = tariff();
            broken[key] = value;
            assert!(
                parse(&broken.to_string())
                    .is_err_and(|error| error.contains(key) && error.contains(cause)),
                "{key}"
            );
        }
    }
}
