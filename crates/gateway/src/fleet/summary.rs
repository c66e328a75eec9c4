//! Chooses what the owner is told of a step. It has no reading, and no time of day.

use std::collections::{BTreeMap, BTreeSet};

use hushvent_alerts::Condition;
use hushvent_diagnosis::{self as diagnosis, Fault};
use hushvent_fleet::{Activity, Priority, Repair, Summary, clipped};
use hushvent_site::calendar::local;
use jiff::civil::Date;

use super::months::MAX_CURRENCY_BYTES;
use crate::{Mode, Report, Settings, alarms};

const MAX_NAME_BYTES: usize = 80;

/// What a summary must remember from step to step.
#[derive(Default)]
pub(super) struct Summariser {
    today: Option<Date>,
    /// The repairs whose time would say when people were in, by their equipment's names. They are
    /// held back, so that they come and go only at midnight.
    seen_today: BTreeMap<String, Repair>,
    seen_yesterday: BTreeMap<String, Repair>,
    /// The equipment and the kind of each open danger that `hushvent acknowledge` has covered.
    acknowledged: BTreeSet<(String, String)>,
}

pub(super) fn before_first_step(settings: &Settings) -> Summary {
    let mode = match settings.mode {
        Mode::Shadow => "shadow",
        Mode::Trial(_) => "trial",
        Mode::Control => "control",
    };
    let prices = settings.site.prices();
    let currency = prices.currency.as_deref();
    let accepted = settings.fleet.iter().flat_map(|fleet| &fleet.accepts);
    Summary {
        version: env!("CARGO_PKG_VERSION").into(),
        mode: mode.into(),
        zones: settings.site.zones.len() as u32,
        currency: currency.map(|name| clipped(name, MAX_CURRENCY_BYTES)),
        accepts: accepted.map(|kind| kind.name().into()).collect(),
        sends_alarms: !settings.alerts.receivers().is_empty(),
        ..Summary::default()
    }
}

impl Summariser {
    pub(super) fn after_step(&mut self, settings: &Settings, report: &Report) -> Summary {
        let today = date_of(settings, report.building_ms);
        let mut repairs = Vec::new();
        let mut revealing_occupancy = Vec::new();
        let mut conditions = alarms::conditions(settings, report);
        self.mark_acknowledged(&mut conditions, &report.acknowledged);
        for condition in conditions {
            if condition.is_consequence {
                continue;
            }
            let repair = repair_for(&condition, settings, report);
            if condition.hides_time {
                revealing_occupancy.push(repair);
            } else {
                repairs.push(repair);
            }
        }
        repairs.extend(self.delay_until_midnight(today, revealing_occupancy));
        repairs.sort_by(Repair::by_urgency);
        // The end of the list may be cut, and what decides the site's rank must not be.
        repairs.sort_by_key(|repair| repair.priority.min(Priority::Comfort));

        let watched_zones = report.zones.iter().filter(|zone| zone.terminal.watched);
        let configured = before_first_step(settings);
        Summary {
            activity: activity(report),
            today: Some(today),
            watched_zones: watched_zones.count() as u32,
            sends_alarms: configured.sends_alarms && report.delivery_fault.is_none(),
            repairs,
            ..configured
        }
    }

    /// A report names the equipment only in the step in which it is acknowledged. `None` is all.
    pub(super) fn mark_acknowledged(
        &mut self,
        conditions: &mut [Condition],
        named: &[Option<String>],
    ) {
        let earlier = std::mem::take(&mut self.acknowledged);
        for danger in conditions.iter_mut().filter(|each| each.is_danger) {
            let key = (danger.equipment.clone(), danger.kind.clone());
            let covers_it =
                |name: &Option<String>| name.as_ref().is_none_or(|name| *name == danger.equipment);
            if earlier.contains(&key) || named.iter().any(covers_it) {
                danger.is_acknowledged = true;
                self.acknowledged.insert(key);
            }
        }
    }

    /// Notes the repairs that are open now, and returns those that were open yesterday.
    pub(super) fn delay_until_midnight(&mut self, today: Date, open: Vec<Repair>) -> Vec<Repair> {
        if self.today.replace(today) != Some(today) {
            self.seen_yesterday = std::mem::take(&mut self.seen_today);
        }
        for repair in open {
            self.seen_today.insert(repair.equipment.clone(), repair);
        }
        self.seen_yesterday.values().cloned().collect()
    }
}

fn activity(report: &Report) -> Activity {
    if report.is_paused {
        Activity::Paused
    } else if report.is_disabled {
        Activity::SwitchedOff
    } else if report.sheds {
        Activity::Shedding
    } else {
        Activity::Running
    }
}

fn repair_for(condition: &Condition, settings: &Settings, report: &Report) -> Repair {
    let is_it =
        |fault: &&Fault| fault.kind == condition.kind && fault.equipment == condition.equipment;
    let fault = report.faults.iter().find(is_it);
    let priority = match fault.map(|fault| fault.priority) {
        _ if condition.is_danger => Priority::Danger,
        None => Priority::Gateway,
        Some(diagnosis::Priority::Energy) => Priority::Energy,
        // A danger that this fault has caused is listed by itself.
        Some(diagnosis::Priority::Comfort | diagnosis::Priority::Danger) => Priority::Comfort,
    };
    let cost = fault.and_then(|fault| fault.cost.per_month);
    Repair {
        equipment: clipped(&condition.equipment, MAX_NAME_BYTES),
        kind: condition.kind.clone(),
        summary: condition.summary.clone(),
        advice: condition.advice.clone(),
        priority,
        since: condition.since_ms.map(|ms| date_of(settings, ms)),
        cost_per_month: cost.map(two_digits),
        is_acknowledged: condition.is_acknowledged,
    }
}

fn date_of(settings: &Settings, time_ms: i64) -> Date {
    local(&settings.site.time_zone, time_ms / 1000).date()
}

/// An estimate of waste moves in each step with the equipment's load. Its last digits would show
/// that load, and they are not accurate anyway.
pub(super) fn two_digits(amount: f64) -> f64 {
    let unit = 10_f64.powf(amount.abs().log10().floor() - 1.0).max(1.0);
    (amount / unit).round() * unit
}
