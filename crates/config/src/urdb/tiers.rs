//! The tiers of each period of a rate structure.

use hushvent_site::tariff::{Block, Limit, Per, Tier};
use hushvent_tables::printable;
use serde_json::Value;

use super::json::{list, number};

const MAX_PERIODS: usize = 288;

/// Each period's tiers, under `key`.
pub(super) fn structure(
    tariff: &Value,
    key: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<Vec<Tier>>, String> {
    let periods = list(&tariff[key]);
    if periods.len() > MAX_PERIODS || periods.iter().any(|tiers| list(tiers).len() > MAX_PERIODS) {
        return Err(format!(
            "`{key}` has more than {MAX_PERIODS} periods or tiers"
        ));
    }
    let mut structure = Vec::new();
    for period in periods {
        if !period.is_array() && !period.is_null() {
            return Err(format!("a period of `{key}` is not a list of tiers"));
        }
        let mut rows = Vec::new();
        for row in list(period) {
            rows.push(Row::read(key, row, warnings)?);
        }
        let tiers = tiers(&rows);
        warnings.extend(doubt(&tiers).map(String::from));
        structure.push(tiers);
    }
    Ok(structure)
}

/// A tier as it is written.
#[derive(Clone, Copy)]
struct Row {
    price: f64,
    end: Option<Limit>,
    goes_by_peak: bool,
}

impl Row {
    fn read(key: &str, row: &Value, warnings: &mut Vec<String>) -> Result<Self, String> {
        if row.is_number() || row.is_string() {
            return Err(format!(
                "a tier of `{key}` is a bare value; write it like {{\"rate\": 0.12}}"
            ));
        }
        let field = |name: &str| match &row[name] {
            Value::Null => Ok(None),
            value => number(value)
                .filter(|number| name == "max" || number.abs() <= 1e6)
                .map(Some)
                .ok_or(format!("a `{name}` in `{key}` is not a usable number")),
        };
        let unit = row["unit"].as_str().unwrap_or_default().to_lowercase();
        if unit.contains("hp") || unit.contains("kva") {
            warnings.push(format!(
                "tiers in {} are taken to be for each kW",
                printable(&unit)
            ));
        }
        let goes_by_peak = unit.contains('/');
        let per = match (goes_by_peak, unit.contains("daily")) {
            (false, false) => Per::Month,
            (false, true) => Per::Day,
            (true, false) => Per::Kilowatt,
            (true, true) => Per::KilowattDay,
        };
        Ok(Self {
            price: field("rate")?.unwrap_or(0.0) + field("adj")?.unwrap_or(0.0),
            end: field("max")?.map(|amount| Limit { amount, per }),
            goes_by_peak,
        })
    }
}

/// A row in kWh for each kW that has no price, and is followed by rows in kWh, heads a block. Those
/// rows are the block's steps, up to the first that has no end.
fn tiers(rows: &[Row]) -> Vec<Tier> {
    let mut tiers = Vec::new();
    let mut block = None;
    let mut next_start = Limit::monthly(0.0);
    for (position, row) in rows.iter().enumerate() {
        if row.goes_by_peak {
            let has_steps = rows
                .get(position + 1)
                .is_some_and(|next| !next.goes_by_peak);
            block = (has_steps && row.price == 0.0).then_some(Block {
                start: next_start,
                end: row.end,
            });
            next_start = row.end.unwrap_or(next_start);
            if block.is_some() {
                continue;
            }
        }
        tiers.push(Tier {
            price: row.price,
            end: row.end,
            block,
        });
        if row.end.is_none() {
            block = None;
        }
    }
    if tiers.is_empty() {
        tiers.push(Tier::endless(0.0));
    }
    tiers
}

/// The database has no one way to write nested tiers, and some entries are plainly incomplete.
fn doubt(tiers: &[Tier]) -> Option<&'static str> {
    let (_, before_last) = tiers.split_last()?;
    let is_endless = |tier: &Tier| tier.end.is_none() && tier.block.is_none();
    if before_last.iter().any(is_endless) {
        return Some("tiers that follow one without an end are not priced");
    }
    let unnested = before_last.iter().filter(|tier| tier.block.is_none());
    let ends: Vec<Limit> = unnested.filter_map(|tier| tier.end).collect();
    let by_peak = ends.iter().filter(|end| end.goes_by_peak()).count();
    (0 < by_peak && by_peak < ends.len()).then_some(
        "tiers in kWh and in kWh for each kW are taken in the order listed, \
         but the utility may nest them; compare with a real bill",
    )
}
