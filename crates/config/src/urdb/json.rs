//! The database's JSON, which its exports spell in several ways.

use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde_json::Value;

/// Each pair is a key of the database's bulk export, in lower case, and the API's key for it.
const OTHER_KEYS: [(&str, &str); 6] = [
    ("demandreactpwrcharge", "demandreactivepowercharge"),
    ("flatdemandunits", "flatdemandunit"),
    ("demandrateunits", "demandrateunit"),
    ("effectivedate", "startdate"),
    ("energykeyvals", "energyattrs"),
    ("demandkeyvals", "demandattrs"),
];

/// The file's one tariff, with its keys as the API has them.
pub(super) fn only_tariff(text: &str) -> Result<Value, String> {
    let json: Value =
        serde_json::from_str(text).map_err(|error| format!("it is not JSON: {error}"))?;
    let tariff = match json.get("items").unwrap_or(&json) {
        Value::Array(items) if items.len() == 1 => &items[0],
        Value::Array(items) => {
            return Err(format!(
                "it has {} tariffs; download one, by its label",
                items.len()
            ));
        }
        tariff => tariff,
    };
    let fields = tariff.as_object().into_iter().flatten();
    Ok(fields
        .map(|(key, value)| (usual_key(key), value.clone()))
        .collect())
}

fn usual_key(key: &str) -> String {
    let key = key.to_lowercase();
    match OTHER_KEYS.iter().find(|(other, _)| *other == key) {
        Some(&(_, usual)) => usual.into(),
        None => key,
    }
}

/// The API gives seconds since 1970, and exports give text or milliseconds.
pub(super) fn date(value: &Value) -> Option<Date> {
    let value = value.get("$date").unwrap_or(value);
    match number(value) {
        Some(count) if count > 0.0 => {
            // As seconds, this would be past the year 5000.
            let is_milliseconds = count > 1e11;
            let seconds = if is_milliseconds { count / 1e3 } else { count };
            let time = Timestamp::from_second(seconds as i64).ok()?;
            Some(TimeZone::UTC.to_datetime(time).date())
        }
        Some(_) => None,
        None => value.as_str()?.get(..10)?.parse().ok(),
    }
}

/// Some exports quote their numbers.
pub(super) fn number(value: &Value) -> Option<f64> {
    value
        .as_f64()
        .or_else(|| value.as_str()?.trim().parse().ok())
        .filter(|number: &f64| number.is_finite())
}

pub(super) fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// Whether there is anything but zero in it.
pub(super) fn is_used(value: &Value) -> bool {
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
