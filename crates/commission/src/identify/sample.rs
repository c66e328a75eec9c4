//! A zone's signals at one step of an even grid.

pub(super) const STEP_S: f64 = 300.0;
pub(super) const STEPS_PER_DAY: usize = 288;

/// One step's values. The flow is the one that led up to it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    /// By the wall clock at the log's start.
    pub time_s: f64,
    pub temperature_c: f64,
    /// NaN throughout a log without CO2.
    pub co2_ppm: f64,
    pub flow_kg_s: f64,
    pub supply_c: f64,
    pub outdoor_c: f64,
}

impl Sample {
    /// The hour of the day in which the step up to this sample lies.
    pub(super) fn hour(&self) -> usize {
        ((self.time_s - STEP_S / 2.0) / 3600.0).rem_euclid(24.0) as usize % 24
    }

    /// The first day of 1970 was a Thursday.
    pub(super) fn is_on_weekend(&self) -> bool {
        (2.0..4.0).contains(&((self.time_s - STEP_S / 2.0) / 86_400.0).rem_euclid(7.0))
    }
}
