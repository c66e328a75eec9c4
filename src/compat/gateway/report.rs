//! What happened in a step.

use std::collections::BTreeMap;

use hushvent_control::trigger::Cause;
use hushvent_gateway as gateway;
use serde::{Deserialize, Serialize};

use super::{Arm, HandlerDetails, Stage, Traffic, Units, ZoneDetails, ZoneStatus};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct ZoneReport {
    pub name: String,
    pub status: ZoneStatus,
    pub temperature_c: Option<f64>,
    pub co2_ppm: Option<f64>,
    pub supply_c: Option<f64>,
    /// Measured, or else what the zone was last told.
    pub flow_kg_s: Option<f64>,
    pub command_kg_s: Option<f64>,
    /// The stronger priority that someone else commands at.
    pub overridden_at: Option<u8>,
    /// Why the setpoint could not be written or released.
    pub write_fault: Option<String>,
    /// The measured flow has been far from the command for several steps.
    pub ignores_commands: bool,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub steps: u64,
    pub sends: u64,
    /// The building's time since the first step.
    pub elapsed_s: f64,
    pub shadow: bool,
    pub outdoor_c: Option<f64>,
    pub zones: Vec<ZoneReport>,
    /// Each bad point's name, and the reason.
    pub bad_points: BTreeMap<String, String>,
    /// Points that should have been released and could not be yet.
    pub unreleased: Vec<String>,
    pub sent: Option<Cause>,
    /// Why the last send had no valid answer.
    pub link_fault: Option<String>,
    pub connected: bool,
    pub traffic: Traffic,
    #[serde(flatten)]
    pub details: Details,
}

/// The rest of a [`Report`]. More may be added.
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
    /// The report that this was made from, for what the released fields do not hold.
    #[serde(skip)]
    source: Source,
}

#[derive(Debug, Clone, Default)]
struct Source(gateway::Report);

/// A report is the same after a journey through JSON.
impl PartialEq for Source {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl ZoneReport {
    fn of(zone: gateway::ZoneReport) -> Self {
        let gateway::ZoneReport {
            name,
            status,
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
            command_kg_s,
            overridden_at,
            write_fault,
            ignores_commands,
            ..
        } = zone;
        Self {
            name,
            status,
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
            command_kg_s,
            overridden_at,
            write_fault,
            ignores_commands,
        }
    }

    fn to_current(
        &self,
        room: ZoneDetails,
        source: Option<&gateway::ZoneReport>,
    ) -> gateway::ZoneReport {
        let Self {
            name,
            status,
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
            command_kg_s,
            overridden_at,
            write_fault,
            ignores_commands,
        } = self.clone();
        let ZoneDetails {
            handler,
            occupied,
            band_c,
            setpoints_c,
            discharge_c,
            purpose,
            ..
        } = room;
        // The released fields can be changed by their user, and alone they say only what was intended.
        let intended = if overridden_at.is_some() {
            gateway::Holder::Operator
        } else if write_fault.is_some() {
            gateway::Holder::Unknown
        } else if matches!(status, ZoneStatus::Controlled | ZoneStatus::Coasting) {
            gateway::Holder::Hushvent
        } else {
            gateway::Holder::Building
        };
        let planned_c = source
            .map(|source| source.planned_c.clone())
            .unwrap_or_default();
        gateway::ZoneReport {
            is_left_to_warm_up: false,
            name,
            status,
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
            command_kg_s,
            overridden_at,
            write_fault,
            ignores_commands,
            handler,
            occupied,
            band_c,
            setpoints_c,
            discharge_c,
            purpose,
            planned_c,
            holder: source.map_or(intended, |source| source.holder),
            terminal: source
                .map(|source| source.terminal.clone())
                .unwrap_or_default(),
            protection: source.and_then(|source| source.protection),
            adjustment: source.map(|source| source.adjustment).unwrap_or_default(),
            outputs: source
                .map(|source| source.outputs.clone())
                .unwrap_or_default(),
        }
    }

    pub fn is_controlled(&self) -> bool {
        self.to_current(ZoneDetails::default(), None)
            .is_controlled()
    }

    pub fn is_faulted(&self) -> bool {
        self.to_current(ZoneDetails::default(), None).is_faulted()
    }

    /// Who is in control of the zone, and why.
    pub fn control(&self, shadow: bool) -> (&'static str, String) {
        let mut zone = self.to_current(ZoneDetails::default(), None);
        if shadow && zone.holder != gateway::Holder::Operator {
            zone.holder = gateway::Holder::Building;
        }
        zone.control(shadow)
    }
}

impl Report {
    pub(in crate::compat) fn of(report: &gateway::Report) -> Self {
        let gateway::Report {
            zones,
            steps,
            sends,
            elapsed_s,
            shadow,
            outdoor_c,
            bad_points,
            unreleased,
            sent,
            link_fault,
            connected,
            traffic,
            building_ms,
            units,
            trial,
            solves_on_site,
            corrected,
            corrections,
            step_seconds,
            overran,
            overruns,
            record_fault,
            heartbeat_stopped,
            failed_check,
            has_namesake,
            lacks_forecast,
            forecast_fault,
            plan_fault,
            power_w,
            peak_w,
            meter_is_bad,
            price,
            sunshine_w_m2,
            plan,
            handlers,
            alarms,
            ..
        } = report.clone();
        let (rooms, source) = (
            zones.iter().map(ZoneDetails::from).collect(),
            Source(report.clone()),
        );
        let details = Details {
            building_ms,
            units,
            trial,
            solves_on_site,
            corrected,
            corrections,
            step_seconds,
            overran,
            overruns,
            record_fault,
            heartbeat_stopped,
            failed_check,
            has_namesake,
            lacks_forecast,
            forecast_fault,
            plan_fault,
            power_w,
            peak_w,
            meter_is_bad,
            price,
            sunshine_w_m2,
            plan,
            handlers,
            alarms,
            rooms,
            source,
        };
        Self {
            zones: zones.into_iter().map(ZoneReport::of).collect(),
            steps,
            sends,
            elapsed_s,
            shadow,
            outdoor_c,
            bad_points,
            unreleased,
            sent,
            link_fault,
            connected,
            traffic,
            details,
        }
    }

    pub(in crate::compat) fn to_current(&self) -> gateway::Report {
        let Self {
            zones,
            steps,
            sends,
            elapsed_s,
            shadow,
            outdoor_c,
            bad_points,
            unreleased,
            sent,
            link_fault,
            connected,
            traffic,
            details,
        } = self.clone();
        let Details {
            building_ms,
            units,
            trial,
            solves_on_site,
            corrected,
            corrections,
            step_seconds,
            overran,
            overruns,
            record_fault,
            heartbeat_stopped,
            failed_check,
            has_namesake,
            lacks_forecast,
            forecast_fault,
            plan_fault,
            power_w,
            peak_w,
            meter_is_bad,
            price,
            sunshine_w_m2,
            plan,
            handlers,
            alarms,
            rooms,
            source: Source(source),
        } = details;
        let zone = |(index, zone): (usize, &ZoneReport)| {
            zone.to_current(
                rooms.get(index).cloned().unwrap_or_default(),
                source.zones.get(index),
            )
        };
        gateway::Report {
            zones: zones.iter().enumerate().map(zone).collect(),
            steps,
            sends,
            elapsed_s,
            shadow,
            outdoor_c,
            bad_points,
            unreleased,
            sent,
            link_fault,
            connected,
            traffic,
            building_ms,
            units,
            trial,
            solves_on_site,
            corrected,
            corrections,
            step_seconds,
            overran,
            overruns,
            record_fault,
            heartbeat_stopped,
            failed_check,
            has_namesake,
            lacks_forecast,
            forecast_fault,
            plan_fault,
            power_w,
            peak_w,
            meter_is_bad,
            price,
            sunshine_w_m2,
            plan,
            handlers,
            alarms,
            ..source.clone()
        }
    }
    pub fn summary(&self) -> String {
        self.to_current().summary()
    }

    /// A condition is logged when it starts and when it ends, not in every step.
    pub fn log_changes(&self, before: &Self) {
        self.to_current().log_changes(&before.to_current());
    }
}
