//! What happened in a step, and the log lines for what has changed since the last.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_base::Units;
use hushvent_control::{machine::ZoneStatus, trigger::Cause};
use hushvent_diagnosis::Fault;
use hushvent_guard::Measure;
use hushvent_link::Traffic;
use hushvent_site::Adjustment;
use hushvent_trial::Arm;
use serde::{Deserialize, Serialize};
use tracing::{info, warn};

use crate::{Holder, overrides::Override};

/// In JSON, the fields that are skipped here are in a [`Room`](crate::status::Room).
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
    /// Why the set-point could not be written or released.
    pub write_fault: Option<String>,
    /// The measured flow has been far from the command for several steps.
    pub ignores_commands: bool,
    #[serde(default)]
    pub holder: Holder,
    #[serde(skip)]
    pub protection: Option<Measure>,
    #[serde(skip)]
    pub handler: Option<String>,
    /// By its schedule, or because people have been found in it.
    #[serde(skip)]
    pub occupied: bool,
    #[serde(skip)]
    pub band_c: [f64; 2],
    /// Heating and cooling, for a zone that does not just hold the target.
    #[serde(skip)]
    pub setpoints_c: Option<[f64; 2]>,
    #[serde(skip)]
    pub discharge_c: Option<f64>,
    /// Why it is commanded as it is, in sentences.
    #[serde(skip)]
    pub purpose: String,
    /// At the end of each stage of the plan. The page fetches it for one zone at a time.
    #[serde(skip)]
    pub planned_c: Vec<f32>,
    #[serde(skip)]
    pub adjustment: Adjustment,
    #[serde(skip)]
    pub outputs: Vec<OutputReport>,
}

/// In °C, kg/s, Pa or percent. A mode is 1 for occupied, and 0.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct OutputReport {
    /// As in the configuration.
    pub key: String,
    /// What it is told, or in shadow mode would be.
    pub command: Option<f64>,
    /// What the building's own controls have in it, while it is not held.
    pub own: Option<f64>,
    #[serde(default)]
    pub holder: Holder,
    /// It cannot be written or released.
    #[serde(default)]
    pub is_failing: bool,
}

/// A line of the operator's log.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Event {
    /// A zone's or a handler's name.
    pub equipment: Option<String>,
    pub text: String,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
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
    /// Points that should have been handed back and could not be yet.
    pub unreleased: Vec<String>,
    pub sent: Option<Cause>,
    /// Why the last send had no valid answer.
    pub link_fault: Option<String>,
    pub connected: bool,
    pub traffic: Traffic,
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
    /// Rounds that were done in the clear since the last reload: of corrections, and in place of replies.
    #[serde(skip)]
    pub plain_rounds: u64,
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
    /// It is asked to, as against coming back from that.
    pub sheds: bool,
    /// Those that are in force or to come.
    pub overrides: Vec<Override>,
    pub overrides_fault: Option<String>,
    /// Nothing is commanded then, since a stop may be among them.
    pub cannot_read_overrides: bool,
    /// What operators have done since the last step.
    #[serde(skip)]
    pub events: Vec<Event>,
    /// The equipment whose dangers they have acknowledged. `None` is the whole site.
    #[serde(skip)]
    pub acknowledged: Vec<Option<String>>,
    /// Why the faults and what is learnt cannot be saved, why the history cannot, and why alarms are not accepted.
    pub state_fault: Option<String>,
    pub history_fault: Option<String>,
    pub delivery_fault: Option<String>,
    /// Why the last reload was refused.
    pub reload_fault: Option<String>,
    /// It has a source of them.
    #[serde(skip)]
    pub expects_forecast: bool,
    /// While the sensor is lost.
    pub estimated_outdoor_c: Option<f64>,
    /// Those of the equipment that are open, oldest first.
    pub faults: Vec<Fault>,
    pub gas_w: Option<f64>,
    pub currency: Option<String>,
    /// The billed meter's reading, and the billing month's highest quarter of an hour.
    pub power_w: Option<f64>,
    pub peak_w: Option<f64>,
    pub meter_is_bad: bool,
    /// Of a kWh in the last step.
    pub price: Option<f64>,
    /// By the forecast.
    pub sunshine_w_m2: Option<f64>,
    pub plan: Vec<Stage>,
    pub handlers: Vec<HandlerReport>,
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

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct HandlerReport {
    pub name: String,
    /// One of its points cannot be read or written.
    #[serde(default)]
    pub is_faulted: bool,
    pub running: Option<bool>,
    pub supply_c: Option<f64>,
    pub outdoor_air_kg_s: Option<f64>,
    pub supply_setpoint_c: Option<f64>,
    pub outdoor_air_setpoint_kg_s: Option<f64>,
    /// The mode that it is told.
    #[serde(default)]
    #[doc(hidden)]
    pub occupied_mode: Option<bool>,
    #[serde(default)]
    #[doc(hidden)]
    pub mixed_c: Option<f64>,
    #[serde(default)]
    #[doc(hidden)]
    pub holder: Holder,
    /// What protection is doing about it.
    #[serde(default)]
    #[doc(hidden)]
    pub protection: Option<String>,
    #[serde(default)]
    #[doc(hidden)]
    pub outputs: Vec<OutputReport>,
}

impl ZoneReport {
    pub fn is_controlled(&self) -> bool {
        self.command_kg_s.is_some() && self.write_fault.is_none() && self.overridden_at.is_none()
    }

    pub fn is_faulted(&self) -> bool {
        self.write_fault.is_some()
            || self.ignores_commands
            || matches!(
                self.status,
                ZoneStatus::BadSensor | ZoneStatus::NoPlan | ZoneStatus::NotObeyed
            )
    }
}

impl Report {
    /// Those whose points hold the gateway's commands.
    pub(crate) fn held_zones(&self) -> usize {
        self.zones
            .iter()
            .filter(|zone| zone.holder == Holder::Hushvent)
            .count()
    }

    pub(crate) fn loses_records(&self) -> bool {
        [
            &self.record_fault,
            &self.state_fault,
            &self.history_fault,
            &self.overrides_fault,
        ]
        .iter()
        .any(|fault| fault.is_some())
    }

    /// Whether a saving that was measured in this step could be trusted.
    pub(crate) fn has_whole_records(&self) -> bool {
        let spoils_records =
            |fault: &Fault| ["meter-frozen", "device-silent"].contains(&&*fault.kind);
        !self.loses_records() && !self.faults.iter().any(spoils_records)
    }

    /// Those of the site itself, but for the overrun, which is logged with its time.
    fn site_alarms(&self) -> Vec<String> {
        let when = |raised: bool, text: &str| raised.then(|| text.to_owned());
        let because = |fault: &Option<String>, text: &str| {
            fault.as_ref().map(|fault| format!("{text}: {fault}"))
        };
        let alarms = [
            because(&self.record_fault, "the hand-back record cannot be saved"),
            when(
                self.heartbeat_stopped,
                "the heartbeat is stopped, because a point cannot be handed back",
            ),
            when(
                self.failed_check,
                "a reply failed its check, so the site's own result was used",
            ),
            when(
                self.has_namesake,
                "another gateway uses the same site.id; give each its own",
            ),
            when(
                self.clock_is_behind,
                "the clock is behind what has been learnt, and seems to be wrong; set it",
            ),
            when(
                self.estimated_outdoor_c.is_some(),
                "the outdoor sensor is lost, so the forecast or yesterday's weather stands in",
            ),
            because(
                &self.reload_fault,
                "the last reload was refused, and the old configuration stays",
            ),
            because(&self.overrides_fault, "the overrides cannot be kept"),
            because(
                &self.state_fault,
                "the faults and what is learnt cannot be saved",
            ),
            because(&self.history_fault, "the history cannot be written"),
            because(&self.delivery_fault, "alarms cannot be delivered"),
            because(&self.plan_fault, "the day plan could not be renewed"),
            because(&self.forecast_fault, "the latest forecast cannot be used"),
            when(
                self.lacks_forecast && self.expects_forecast,
                "there is no fresh forecast, so the plan goes by yesterday's weather",
            ),
        ];
        alarms.into_iter().flatten().collect()
    }

    fn lasting_alarms(&self) -> Vec<String> {
        let faults = self
            .faults
            .iter()
            .map(|fault| format!("{}: {}", fault.equipment, fault.summary));
        self.site_alarms().into_iter().chain(faults).collect()
    }

    /// All that the operator's log tells the beginning and the end of.
    fn conditions(&self) -> Vec<Event> {
        let of_site = [
            self.is_disabled
                .then_some("the building has switched hushvent off"),
            self.sheds.then_some("load is being shed"),
            self.link_fault.as_ref().map(|_| "the cloud gives no plans"),
        ];
        let of_site = self
            .site_alarms()
            .into_iter()
            .chain(of_site.into_iter().flatten().map(String::from));
        let of = |equipment: &str, text| Event {
            equipment: Some(equipment.into()),
            text,
        };
        let faults = self.faults.iter().map(|fault| {
            of(
                &fault.equipment,
                format!("{}: {}", fault.equipment, fault.summary),
            )
        });
        let protected = self
            .zones
            .iter()
            .filter_map(|zone| Some((&zone.name, zone.protection?.in_words())));
        let protected = protected.map(|(name, measure)| of(name, format!("{name}: {measure}")));
        let overridden = self
            .zones
            .iter()
            .filter_map(|zone| Some((&zone.name, zone.overridden_at?)));
        let overridden = overridden.map(|(name, priority)| {
            of(name, format!("{name} is overridden at priority {priority}"))
        });
        let points = self.bad_points.keys().map(|point| {
            of(
                point.rsplit_once('.').map_or(point, |(owner, _)| owner),
                format!("{point} is bad"),
            )
        });
        of_site
            .map(|text| Event {
                equipment: None,
                text,
            })
            .chain(faults)
            .chain(protected)
            .chain(overridden)
            .chain(points)
            .collect()
    }

    /// For the operator's log. A bus that dies must not push everything else out of it.
    pub(crate) fn events_since(&self, before: &Self) -> Vec<Event> {
        const MOST: usize = 20;
        let (now, before) = (self.conditions(), before.conditions());
        let texts = |events: &[Event]| {
            events
                .iter()
                .map(|event| event.text.clone())
                .collect::<BTreeSet<_>>()
        };
        let (is, was) = (texts(&now), texts(&before));
        let cleared = before.into_iter().filter(|event| !is.contains(&event.text));
        let mut changes: Vec<Event> = now
            .into_iter()
            .filter(|event| !was.contains(&event.text))
            .collect();
        changes.extend(cleared.map(|event| Event {
            text: format!("Cleared: {}", event.text),
            ..event
        }));
        if changes.len() > MOST {
            let more = changes.split_off(MOST).len();
            changes.push(Event {
                equipment: None,
                text: format!("{more} more conditions began or cleared in this step"),
            });
        }
        let start = (self.steps == 1).then(|| Event {
            equipment: None,
            text: "the gateway has started".into(),
        });
        start
            .into_iter()
            .chain(self.events.clone())
            .chain(changes)
            .collect()
    }

    pub(crate) fn raise_alarms(&mut self) {
        self.alarms = self.lasting_alarms();
        self.alarms.extend(
            self.overran
                .then(|| format!("the last step overran: it took {:.1} s", self.step_seconds)),
        );
    }

    pub fn summary(&self) -> String {
        let would_control = self
            .zones
            .iter()
            .filter(|zone| zone.is_controlled())
            .count();
        let controlled = if self.shadow {
            would_control
        } else {
            self.held_zones()
        };
        format!(
            "{controlled} of {} zones {}, {} bad points, {}",
            self.zones.len(),
            match (self.shadow, self.trial) {
                (true, _) if self.is_disabled => "left to their own controls, as the building asks",
                (true, Some(_)) => "left to their own controls for the trial",
                (true, None) => "shadowed",
                (false, _) => "controlled",
            },
            self.bad_points.len(),
            match &self.link_fault {
                None if self.solves_on_site => "solving on site",
                None => "cloud answering",
                Some(_) => "cloud not answering",
            },
        )
    }

    /// A condition is logged when it starts and when it ends, not in every step.
    pub fn log_changes(&self, before: &Self) {
        for Event { text, .. } in &self.events {
            info!("override: {}", hushvent_tables::printable(text));
        }
        for (point, reason) in self
            .bad_points
            .iter()
            .filter(|(point, _)| !before.bad_points.contains_key(*point))
        {
            warn!(point, reason, "a point is bad: {point:?}");
        }
        for point in before
            .bad_points
            .keys()
            .filter(|point| !self.bad_points.contains_key(*point))
        {
            info!(point, "a point is good again: {point:?}");
        }
        for point in self
            .unreleased
            .iter()
            .filter(|point| !before.unreleased.contains(point))
        {
            warn!(point, "cannot release {point:?} yet; it stays on record");
        }
        for alarm in self
            .lasting_alarms()
            .iter()
            .filter(|alarm| !before.alarms.contains(alarm))
        {
            warn!("{alarm}");
        }
        let is_open = |was: &&Fault| {
            self.faults
                .iter()
                .any(|fault| (&fault.equipment, &fault.kind) == (&was.equipment, &was.kind))
        };
        for Fault {
            equipment, kind, ..
        } in before.faults.iter().filter(|was| !is_open(was))
        {
            info!(
                equipment,
                kind, "a fault has cleared: {kind} of {equipment:?}"
            );
        }
        match (&self.link_fault, &before.link_fault) {
            (Some(fault), was) if was.as_ref() != Some(fault) => {
                warn!("no plan from the cloud: {fault}")
            }
            (None, Some(_)) => info!("the cloud answers again"),
            _ => {}
        }
        for (index, report) in self.zones.iter().enumerate() {
            let (zone, control) = (&report.name, self.control(report));
            if before
                .zones
                .get(index)
                .is_none_or(|was| before.control(was) != control)
            {
                let (by, why) = control;
                if report.write_fault.is_some()
                    || report.overridden_at.is_some()
                    || report.ignores_commands
                {
                    warn!(zone, "zone {zone:?} is controlled by {by}: {why}");
                } else {
                    info!(zone, "zone {zone:?} is controlled by {by}: {why}");
                }
            }
            if let Some(flow_kg_s) = report
                .command_kg_s
                .filter(|_| self.shadow && self.trial.is_none())
            {
                info!(
                    zone,
                    flow_kg_s, "zone {zone:?} would get {flow_kg_s:.3} kg/s"
                );
            }
        }
    }
}
