//! Names each part of a tariff that changes the bill and is not priced.

use hushvent_site::Tariff;
use hushvent_tables::printable;
use serde_json::Value;

use super::json::{is_used, list};

pub(crate) const NO_HOLIDAYS: &str =
    "the database gives no holidays, so they are priced as working days; set `tariff.holidays`";

const CHARGES: [(&[&str], &str); 5] = [
    (
        &["coincidentratestructure"],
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
];

/// `tariff` is what has been read of `source`.
pub(super) fn parts(source: &Value, tariff: &Tariff) -> Vec<String> {
    let mut parts = Vec::new();
    for (keys, sentence) in CHARGES {
        if keys.iter().any(|key| is_used(&source[key])) {
            parts.push(sentence.to_owned());
        }
    }
    for key in ["flatdemandunit", "demandrateunit", "demandunits"] {
        if let Some(unit) = source[key].as_str()
            && !unit.eq_ignore_ascii_case("kW")
        {
            let unit = printable(unit);
            parts.push(format!(
                "demand in {unit} is priced as if it were in kW a month"
            ));
        }
    }
    for key in ["energyattrs", "demandattrs", "fixedattrs"] {
        if !list(&source[key]).is_empty() {
            parts.push(format!(
                "the further terms that `{key}` gives in words are not priced"
            ));
        }
    }
    parts.extend(of_ratchet(tariff).map(String::from));

    let has_weekends = |kind: &&str| {
        source[format!("{kind}weekdayschedule")] != source[format!("{kind}weekendschedule")]
    };
    if ["energy", "demand"].iter().any(has_weekends) {
        parts.push(NO_HOLIDAYS.into());
    }
    parts
}

fn of_ratchet(tariff: &Tariff) -> Option<&'static str> {
    tariff.ratchet?;
    let mut with_hours = tariff.demand.iter().filter(|rate| !rate.is_flat);
    with_hours
        .any(|rate| rate.tiers.iter().any(|tier| tier.price != 0.0))
        .then_some("the ratchet is not applied to demand charges that have only some hours")
}
