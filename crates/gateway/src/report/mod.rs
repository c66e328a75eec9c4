//! The report of what happened in a step. Its JSON is what `/status` gives.
//!
//! This file and `equipment` have the data. The others put it into words: `control` says who
//! controls a zone, `warnings` what is wrong with the site, `events` what has changed for the
//! operator's log, and `logging` the same for the system's log.

mod control;
mod equipment;
mod events;
mod logging;
mod silence;
mod warnings;

use std::collections::BTreeMap;

pub use equipment::{HandlerReport, OutputReport, TerminalReport, ZoneReport};
use hushvent_base::Units;
use hushvent_control::trigger::Cause;
use hushvent_diagnosis::Fault;
use hushvent_link::Traffic;
use hushvent_trial::Arm;
use serde::{Deserialize, Serialize};
pub use silence::SilentDevice;
pub(crate) use warnings::fault_in_words;

use crate::{event::Event, holder::Holder, meters::Counted, overrides::Override};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    /// How many steps have been made since the start, and how many of them asked the cloud.
    pub steps: u64,
    pub sends: u64,
    /// The building's time since the first step.
    pub elapsed_s: f64,
    /// The plan's commands are only shown, whether for the mode or for any other reason.
    pub shadow: bool,
    pub outdoor_c: Option<f64>,
    pub zones: Vec<ZoneReport>,
    /// Each bad point's name, and the reason.
    pub bad_points: BTreeMap<String, String>,
    /// The devices that answered nothing in this step.
    pub silent_devices: Vec<SilentDevice>,
    /// Points that should have been released and could not be yet.
    pub unreleased: Vec<String>,
    /// Why this step asked the cloud, if it did.
    pub sent: Option<Cause>,
    /// Why the last send had no valid answer.
    pub link_fault: Option<String>,
    /// Whether the broker is connected.
    pub connected: bool,
    pub traffic: Traffic,
    /// The time by which the schedules run, since 1970.
    pub building_ms: i64,
    /// The units in which people are shown values. Those here are always in °C and kg/s.
    pub units: Units,
    /// Whose day it is, in a trial.
    pub trial: Option<Arm>,
    pub solves_on_site: bool,
    /// Whether the step corrected the cloud's plan on site, and how many steps have.
    pub corrected: bool,
    pub corrections: u64,
    /// The solver's rounds that were done on site since the last reload, to correct a plan or in
    /// place of a reply.
    #[serde(skip)]
    pub plain_rounds: u64,
    /// How long the last step took on the wall clock, and whether that was longer than a step.
    pub step_seconds: f64,
    pub overran: bool,
    pub overruns: u64,
    /// Why the release record cannot be saved.
    pub record_fault: Option<String>,
    /// The heartbeat is held still, because some point cannot be released.
    pub heartbeat_stopped: bool,
    /// A reply has failed its check under the present key.
    pub failed_check: bool,
    /// Replies come that are for another gateway with this site's id.
    pub has_namesake: bool,
    pub lacks_forecast: bool,
    pub forecast_fault: Option<String>,
    pub plan_fault: Option<String>,
    /// What the gateway has given up after measuring itself, each as a sentence.
    pub backed_off: Vec<String>,
    /// A sentence for each iCalendar file that cannot be used.
    pub calendar_faults: Vec<String>,
    /// Whom the forecast must be credited to.
    pub weather_credit: Option<String>,
    /// The clock shows a time before what has been learnt.
    pub clock_is_behind: bool,
    /// The building has switched the gateway off.
    pub is_disabled: bool,
    /// An operator or a BACnet write has paused the whole site.
    pub is_paused: bool,
    /// How much wider the bands are, to shed load.
    pub shed_k: f64,
    /// Shedding is asked for now. Afterwards `shed_k` takes a while to return to zero.
    pub sheds: bool,
    /// The overrides that are in force or to come.
    pub overrides: Vec<Override>,
    /// Why the overrides cannot be saved or read.
    pub overrides_fault: Option<String>,
    /// While the overrides cannot be read, nothing is commanded, since a pause may be among them.
    pub cannot_read_overrides: bool,
    /// What operators have done since the last step.
    #[serde(skip)]
    pub events: Vec<Event>,
    /// The equipment whose dangers operators have acknowledged. `None` is the whole site.
    #[serde(skip)]
    pub acknowledged: Vec<Option<String>>,
    /// Why the faults and what is learnt cannot be saved.
    pub state_fault: Option<String>,
    /// Why the history cannot be written.
    pub history_fault: Option<String>,
    /// Why a receiver does not accept alarms.
    pub delivery_fault: Option<String>,
    /// Why the last reload was refused.
    pub reload_fault: Option<String>,
    /// A source of forecasts is configured.
    #[serde(skip)]
    pub expects_forecast: bool,
    /// What stands in for the outdoor temperature while its sensor is lost.
    pub estimated_outdoor_c: Option<f64>,
    /// The equipment's open faults, with the most urgent first. Consequences follow their cause
    /// here, and are inside it in JSON.
    #[serde(with = "hushvent_diagnosis::nested")]
    pub faults: Vec<Fault>,
    pub gas_w: Option<f64>,
    #[serde(skip)]
    pub counted: Counted,
    pub currency: Option<String>,
    /// The billed meter's reading, and the billing month's highest demand interval.
    pub power_w: Option<f64>,
    pub peak_w: Option<f64>,
    pub meter_is_bad: bool,
    /// The price of a kWh in the last step.
    pub price: Option<f64>,
    /// The sunshine now, by the forecast.
    pub sunshine_w_m2: Option<f64>,
    pub plan: Vec<Stage>,
    pub handlers: Vec<HandlerReport>,
    /// What the operator should know of the site as a whole, each as a sentence.
    pub alarms: Vec<String>,
}

/// An hour of the day-ahead plan.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stage {
    pub end_ms: i64,
    pub price: f64,
    pub power_w: f64,
}

impl Report {
    /// How many zones' points hold the gateway's commands.
    pub(crate) fn held_zones(&self) -> usize {
        self.zones
            .iter()
            .filter(|zone| zone.holder == Holder::Hushvent)
            .count()
    }

    /// Whether anything in the state directory cannot be saved.
    pub(crate) fn loses_records(&self) -> bool {
        self.record_fault.is_some()
            || self.state_fault.is_some()
            || self.history_fault.is_some()
            || self.overrides_fault.is_some()
    }

    /// Whether a saving that was measured in this step could be trusted.
    pub(crate) fn has_whole_records(&self) -> bool {
        let spoils_records =
            |fault: &Fault| fault.kind == "meter-frozen" || fault.kind == "device-silent";
        !self.loses_records() && !self.faults.iter().any(spoils_records)
    }

    /// Whether a zone, an air handler or a device has an open fault of one of these kinds.
    pub(crate) fn has_fault(&self, equipment: &str, kinds: &[&str]) -> bool {
        self.faults
            .iter()
            .any(|fault| fault.equipment == equipment && kinds.contains(&fault.kind.as_str()))
    }
}
