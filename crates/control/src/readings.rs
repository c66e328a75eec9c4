//! What the observer is told of a zone, and what it makes of that.

/// One zone's good readings. `flow_kg_s` is what flowed since the last ones.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Readings {
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    pub flow_kg_s: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub temperature_c: f64,
    pub co2_ppm: f64,
}

/// Takes a value that is infinite or not a number for a bad reading.
pub(crate) fn finite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| value.is_finite())
}
