//! What a cell of a trend log can hold: a number, perhaps with its unit and status; a state; or word of an error.

use crate::{heading_key, number::Number};

/// What loggers write for a value that they do not have.
const SENTINELS: [f64; 12] = [
    -32_768.0, -9999.0, -999.9, -999.0, -250.0, 327.67, 3276.7, 6553.5, 9999.0, 32_767.0, 65_535.0,
    99_999.0,
];
const ERRORS: [&str; 9] = [
    "", "na", "nan", "nil", "null", "none", "inf", "infinity", "x",
];
const ERROR_WORDS: [&str; 19] = [
    "nodata",
    "novalue",
    "loss",
    "err",
    "fault",
    "fail",
    "fehler",
    "bad",
    "offline",
    "down",
    "timeout",
    "invalid",
    "unreliable",
    "missing",
    "unknown",
    "unavailable",
    "stale",
    "disabled",
    "null",
];
const STATES: [(f64, [&str; 6]); 2] = [
    (
        0.0,
        ["false", "off", "no", "unocc", "unoccupied", "inactive"],
    ),
    (1.0, ["true", "on", "yes", "occ", "occupied", "active"]),
];

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    /// Nothing was logged, as when a value has not changed.
    Empty,
    /// The logger says that it has no value.
    Error,
    Value(f64),
}

impl Cell {
    pub fn value(self) -> Option<f64> {
        if let Self::Value(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// The cell as one float, which takes half the memory. A value is always finite, so NaN and
    /// infinity are free to stand for the other two kinds.
    pub(super) fn packed(self) -> f64 {
        match self {
            Self::Empty => f64::NAN,
            Self::Error => f64::INFINITY,
            Self::Value(value) => value,
        }
    }

    pub(super) fn unpacked(value: f64) -> Self {
        match value {
            _ if value.is_nan() => Self::Empty,
            f64::INFINITY => Self::Error,
            _ => Self::Value(value),
        }
    }
}

pub fn is_sentinel(value: f64) -> bool {
    SENTINELS.contains(&value)
}

pub(super) enum Written<'a> {
    Empty,
    Error,
    /// With its unit, which may be empty.
    Number(Number, &'a str),
}

pub(super) fn is_bad_status(status: &str) -> bool {
    // "Overridden" and "default" have an error's word within them.
    let key = heading_key(status)
        .replace("overrid", "")
        .replace("default", "");
    !["nofault", "noerror"]
        .iter()
        .any(|good| key.starts_with(good))
        && ERROR_WORDS.iter().any(|word| key.contains(word))
}

/// `None` if the text is neither empty, a number, a state like `on`, nor a logger's error.
pub(super) fn parse(text: &str) -> Option<Written<'_>> {
    if text.is_empty() {
        return Some(Written::Empty);
    }
    if let Some(number) = Number::parse(text) {
        return Some(Written::Number(number, ""));
    }
    // Niagara follows a value with its status, like `{ok}`.
    let (text, status) = text
        .split_once('{')
        .map_or((text, ""), |(text, status)| (text.trim(), status));
    let key = heading_key(text);
    if text.starts_with('#')
        || ERRORS.contains(&&*key)
        || is_bad_status(text)
        || is_bad_status(status)
    {
        return Some(Written::Error);
    }
    if let Some(&(value, _)) = STATES.iter().find(|(_, words)| words.contains(&&*key)) {
        return Some(Written::Number(Number::Sure(value, None), ""));
    }
    let (number, unit) = text.split_at(
        text.find(|c: char| c.is_alphabetic() || "°º%".contains(c))
            .unwrap_or(text.len()),
    );
    let is_unit = unit
        .chars()
        .all(|c| !c.is_ascii_digit() || c == '2' || c == '3');
    Some(Written::Number(
        Number::parse(number.trim()).filter(|_| is_unit)?,
        unit,
    ))
}
