//! Prices, which may say what they are for, like `"1.45/therm"`, and the heat of a volume of gas.

use std::ops::RangeInclusive;

use hushvent_base::Measure;

use crate::{Result, section::Entry};

/// Natural gas of 1,037 Btu/ft³, by its higher heating value.
const USUAL_GAS_KWH_M3: f64 = 10.73;
/// From biogas to butane.
const GAS_KWH_M3: RangeInclusive<f64> = 4.0..=40.0;
const CENTS: [&str; 7] = ["¢", "c", "ct", "cent", "cents", "p", "pence"];
const CURRENCY_SIGNS: [char; 4] = ['$', '€', '£', '¥'];

/// What a price is for. A bare number is for a kWh, or for a kW of demand.
#[derive(Clone, Copy)]
pub(crate) enum Commodity {
    Electricity,
    Demand,
    Gas { kwh_m3: f64 },
}

impl Commodity {
    /// The kWh or kW that one `unit` has.
    fn amount_in(self, unit: &str) -> Option<f64> {
        match self {
            Self::Electricity if unit.trim().to_lowercase().ends_with("wh") => {
                one(Measure::Energy, unit)
            }
            Self::Electricity => None,
            Self::Demand => Some(one(Measure::Power, unit)? / 1e3),
            Self::Gas { kwh_m3 } => {
                one(Measure::Energy, unit).or_else(|| Some(kwh_m3 * one(Measure::Volume, unit)?))
            }
        }
    }

    fn examples(self) -> &'static str {
        match self {
            Self::Electricity => "0.12, \"0.12/kWh\" or \"120/MWh\"",
            Self::Demand => "15 or \"15/kW\"",
            Self::Gas { .. } => "0.05 for a kWh, \"1.45/therm\", \"1.50/ccf\" or \"0.55/m3\"",
        }
    }
}

fn one(measure: Measure, unit: &str) -> Option<f64> {
    measure.parse(&format!("1 {unit}")).ok()
}

fn split_ratio(text: &str) -> Option<(&str, &str)> {
    text.split_once('/').or_else(|| text.split_once(" per "))
}

/// Like `1.45`, `$1.45`, `1.45 USD` or `145 ct`.
fn money(text: &str) -> Option<f64> {
    let text = text.trim().trim_start_matches(CURRENCY_SIGNS);
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit());
    let currency = text[number.len()..]
        .trim()
        .trim_start_matches(CURRENCY_SIGNS);
    let amount: f64 = number.trim().parse().ok()?;
    if CENTS.contains(&currency) {
        return Some(amount / 100.0);
    }
    let is_code = currency.len() == 3 && currency.bytes().all(|letter| letter.is_ascii_uppercase());
    (currency.is_empty() || is_code).then_some(amount)
}

impl Entry<'_> {
    /// The result and `range` are for a kWh, or for a kW.
    pub(crate) fn price(
        &self,
        commodity: Commodity,
        range: RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        if !self.is_text() || self.bare_number().is_some() {
            return self.number(range);
        }
        self.parsed(|text| {
            let price = split_ratio(text)
                .and_then(|(amount, unit)| Some(money(amount)? / commodity.amount_in(unit)?));
            match price {
                Some(price) if range.contains(&price) => Ok(price),
                Some(_) => Err(format!(
                    "use a price from {} to {}",
                    range.start(),
                    range.end()
                )),
                None => Err(format!("write it like {}", commodity.examples())),
            }
        })
    }
}

/// The heat of a m³ of the site's gas, by the entry `[meter]`.
pub(crate) fn gas_kwh_m3(meter: &Entry) -> Result<f64> {
    let entry = meter.map()?.get("gas_heat_content");
    if !entry.is_set() {
        return Ok(USUAL_GAS_KWH_M3);
    }
    let of_text = |text: String| {
        let (energy, volume) = split_ratio(&text)?;
        Some(Measure::Energy.parse(energy).ok()? / one(Measure::Volume, volume)?)
    };
    let given = entry.bare_number().or_else(|| of_text(entry.text().ok()??));
    given
        .filter(|kwh_m3| GAS_KWH_M3.contains(kwh_m3))
        .ok_or_else(|| {
            entry.error(
            "this is not the heat content of a fuel gas",
            "copy it from the gas bill, like \"1037 Btu/ft3\", \"39.5 MJ/m3\" or \"11.2 kWh/m3\"",
        )
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn money_may_have_a_currency_or_be_in_cents() {
        for text in [
            "1.45", " $1.45", "1.45 $", "1.45 USD", "145 ct", "145p", "145¢",
        ] {
            assert_eq!(money(text), Some(1.45), "{text}");
        }
        for text in ["", "1,45", "1.45 mills", "145 öre", "inf", "$"] {
            assert_eq!(money(text), None, "{text}");
        }
    }

    #[test]
    fn only_gas_is_sold_by_volume() {
        let gas = Commodity::Gas { kwh_m3: 10.0 };
        for (unit, kwh) in [
            ("therm", 29.3071),
            (" ccf", 28.3168),
            ("m³", 10.0),
            ("MMBtu", 293.0711),
            ("GJ", 277.7778),
        ] {
            assert!((gas.amount_in(unit).unwrap() - kwh).abs() < 1e-4, "{unit}");
        }
        assert_eq!(Commodity::Electricity.amount_in("MWh"), Some(1000.0));
        assert_eq!(Commodity::Electricity.amount_in("therm"), None);
        assert_eq!(Commodity::Demand.amount_in("kW"), Some(1.0));
        assert_eq!(Commodity::Demand.amount_in("kWh"), None);
    }
}
