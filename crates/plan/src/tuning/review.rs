//! The tuning of the gateway's check on itself.

use hushvent_base::HOUR_S;

pub(crate) struct ReviewTuning {
    /// Days are compared if their mean outdoor temperatures are this close.
    pub similar_k: f64,
    /// A comparison needs this many days of each strategy.
    pub min_days: usize,
    /// A strategy is given up if it costs more by this many standard errors. The bar is low, since
    /// one that is no better than the existing controls is not worth keeping.
    pub standard_errors: f64,
    /// The stage of each plan whose power is kept as a prediction. A later one is a harder test.
    pub predicted_stage: usize,
    /// Predictions are judged over this many of the latest hours.
    pub prediction_hours: usize,
    /// They are poor if they miss by more than this share of the metered power.
    pub poor_error: f64,
    /// A duct static pressure or a warm-up that has been given up is tried again after this long.
    pub retry_s: i64,
    /// Duct static pressures are compared once each side has this long at like airflows.
    pub min_pressure_s: f64,
    /// The mean pressure in each range of airflows is over about this long.
    pub pressure_memory_s: f64,
}

impl ReviewTuning {
    pub(super) const DEFAULT: Self = Self {
        similar_k: 2.5,
        min_days: 4,
        standard_errors: 1.0,
        predicted_stage: 6,
        prediction_hours: 96,
        poor_error: 0.3,
        retry_s: 28 * 24 * HOUR_S,
        min_pressure_s: 20.0 * HOUR_S as f64,
        pressure_memory_s: 30.0 * HOUR_S as f64,
    };
}
