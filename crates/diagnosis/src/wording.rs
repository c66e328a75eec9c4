//! Quantities as a fault's evidence words them.

use hushvent_base::{Measure, Units};

pub(crate) fn degrees(units: Units, celsius: f64) -> String {
    Measure::Temperature.in_words(celsius, units)
}

pub(crate) fn difference(units: Units, kelvin: f64) -> String {
    Measure::TemperatureDifference.in_words(kelvin, units)
}

pub(crate) fn pressure(units: Units, pascals: f64) -> String {
    Measure::Pressure.in_words(pascals, units)
}
