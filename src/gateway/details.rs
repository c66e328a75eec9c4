//! What a report says of the site as a whole, its air handlers and its day plan.

use hushvent_base::Units;
use hushvent_trial::Arm;
use serde::{Deserialize, Serialize};

/// The rest of a [`Report`](super::Report). More may be added.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Details {
    /// The time by which the schedules run, since 1970.
    pub building_ms: i64,
    /// What people are to be shown. The values here are in °C and kg/s all the same.
    pub units: Units,
    /// Whose day it is, in a trial.
    pub trial: Option<Arm>,
    pub solves_on_site: bool,
    /// Whether the step corrected the cloud's plan on site, and how many steps have.
    pub corrected: bool,
    pub corrections: u64,
    /// How long the last step took on the wall clock, and whether that was longer than a step.
    pub step_seconds: f64,
    pub overran: bool,
    pub overruns: u64,
    /// Why the hand-back record cannot be saved.
    pub record_fault: Option<String>,
    /// The heartbeat is held still, because some point cannot be handed back.
    pub heartbeat_stopped: bool,
    /// A reply has failed its check under the present key.
    pub failed_check: bool,
    /// Replies come that are for another gateway with this site's id.
    pub has_namesake: bool,
    pub lacks_forecast: bool,
    pub forecast_fault: Option<String>,
    pub plan_fault: Option<String>,
    /// The meter's reading, and the billing month's highest quarter of an hour.
    pub power_w: Option<f64>,
    pub peak_w: Option<f64>,
    pub meter_is_bad: bool,
    /// Of a kWh in the last step.
    pub price: Option<f64>,
    /// By the forecast.
    pub sunshine_w_m2: Option<f64>,
    pub plan: Vec<Stage>,
    /// In the order of the report's zones.
    pub rooms: Vec<ZoneDetails>,
    pub handlers: Vec<HandlerDetails>,
    /// What the operator should know of the site as a whole, each as a sentence.
    pub alarms: Vec<String>,
}

/// An hour of the day plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    pub end_ms: i64,
    pub price: f64,
    pub power_w: f64,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ZoneDetails {
    pub handler: Option<String>,
    /// By its schedule.
    pub occupied: bool,
    pub band_c: [f64; 2],
    /// Heating and cooling, for a zone that does not just hold the target.
    pub setpoints_c: Option<[f64; 2]>,
    pub discharge_c: Option<f64>,
    /// Why it is commanded as it is, in sentences.
    pub purpose: String,
    /// At the end of each stage of the plan. The page fetches it for one zone at a time.
    #[serde(skip)]
    pub(crate) planned_c: Vec<f32>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HandlerDetails {
    pub name: String,
    /// One of its points cannot be read or written.
    #[serde(default)]
    pub is_faulted: bool,
    pub running: Option<bool>,
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub supply_setpoint_c: Option<f64>,
    pub outdoor_air_setpoint_kg_s: Option<f64>,
}

impl Details {
    /// All but the overrun, which is logged with its time.
    pub(super) fn lasting_alarms(&self) -> Vec<String> {
        let when = |raised: bool, text: &str| raised.then(|| text.to_owned());
        let because = |fault: &Option<String>, text: &str| fault.as_ref().map(|fault| format!("{text}: {fault}"));
        let alarms = [
            because(&self.record_fault, "the hand-back record cannot be saved"),
            when(self.heartbeat_stopped, "the heartbeat is stopped, because a point cannot be handed back"),
            when(self.failed_check, "a reply failed its check, so the site's own result was used"),
            when(self.has_namesake, "another gateway uses the same site.id; give each its own"),
            because(&self.plan_fault, "the day plan could not be renewed"),
            because(&self.forecast_fault, "the latest forecast cannot be used"),
            when(self.lacks_forecast, "there is no fresh forecast, so the plan goes by yesterday's weather"),
        ];
        alarms.into_iter().flatten().collect()
    }

    pub(super) fn raise_alarms(&mut self) {
        self.alarms = self.lasting_alarms();
        self.alarms.extend(self.overran.then(|| format!("the last step overran: it took {:.1} s", self.step_seconds)));
    }
}
