//! What a day-ahead plan is made from, and what comes back. [`crate::mpc`] does the work.

use std::sync::Arc;

use hushvent_forecast::Forecast;
use hushvent_site::{Limits, PerHandler, PerZone, Site};

use crate::{
    learn::{Log, Models},
    review::BackOff,
    trajectory::Trajectory,
};

/// All that a plan is made from. It borrows nothing, so it can run on any thread.
pub struct Job {
    pub(crate) site: Arc<Site>,
    pub(crate) log: Arc<Log>,
    pub(crate) forecast: Arc<Forecast>,
    /// Without models, new ones are fitted to the log.
    pub(crate) models: Option<Arc<Models>>,
    pub(crate) time_s: i64,
    pub(crate) outdoor_c: f64,
    pub(crate) zones: PerZone<ZoneStart>,
    /// The supply temperatures that keep the air dry enough, where the gateway commands them.
    pub(crate) supply_limits_c: PerHandler<Option<Limits>>,
    /// The outdoor air that each air handler's economizer must bring in occupied hours.
    pub(crate) economizer_ventilation_kg_s: PerHandler<f64>,
    /// If not, the result is only a prediction of plain operation.
    pub(crate) is_followed: bool,
    pub(crate) last_plan: Option<Arc<Trajectory>>,
}

/// A zone as the plan finds it.
pub(crate) struct ZoneStart {
    pub temperature_c: f64,
    /// The temperature of its supply air when it last had any.
    pub supply_c: f64,
    /// Its minimum airflow while it is occupied, which includes its terminal's own minimum.
    pub min_flow_kg_s: f64,
    pub importance: f64,
    /// Whether its terminal can heat and cool. A lockout or a season is expected to last.
    pub can_heat: bool,
    pub can_cool: bool,
    /// Whether its air handler has been started for the coming occupied hours.
    pub is_started: bool,
}

/// The result of a [`Job`].
pub struct Planned {
    pub(crate) site: Arc<Site>,
    pub(crate) models: Arc<Models>,
    pub(crate) back_off: Option<BackOff>,
    /// The plan, or why there is none.
    pub(crate) trajectory: Result<Trajectory, &'static str>,
}
