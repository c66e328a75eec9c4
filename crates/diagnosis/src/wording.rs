//! Temperatures as a fault's evidence words them.

use hushvent_base::Units;

pub(crate) fn degrees(units: Units, celsius: f64) -> String {
    format!("{:.1} {}", units.temperature(celsius), units.degree())
}

pub(crate) fn difference(units: Units, kelvin: f64) -> String {
    let (value, symbol) = units.difference(kelvin);
    format!("{value:.1} {symbol}")
}
