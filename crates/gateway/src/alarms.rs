//! Says which of a step's troubles are sent out of the building, and in what words. Those words
//! carry no reading and no occupancy.

use std::time::Duration;

use hushvent_alerts::{Condition, Observation, Outbox};
use hushvent_diagnosis::Fault;
use hushvent_site::calendar::local;

use crate::{
    report::{OutputReport, Report},
    settings::{Settings, Timing},
    tuning::TUNING,
};

/// This is the gateway's only trouble that is a danger, since it leaves the zones without protection.
const OVERRIDES_UNREADABLE: &str = "overrides-unreadable";

/// How long after a step's end its alarms leave. Under sealed timing they keep to a grid from the
/// step's start, so that they do not show how long the poll and the writes have taken.
pub(crate) fn alarm_delay(settings: &Settings, report: &Report) -> Duration {
    if settings.timing != Timing::Sealed || settings.clock.is_some() {
        return Duration::ZERO;
    }
    let tuning = &TUNING.outputs.daemon;
    let grid = settings.step().mul_f64(tuning.alarm_grid_share);
    let grid_s = grid.min(tuning.max_alarm_grid).as_secs_f64();
    Duration::try_from_secs_f64(grid_s - report.step_seconds % grid_s).unwrap_or_default()
}

/// Queues the messages that a step's report calls for.
pub fn queue_alarms(outbox: &Outbox, settings: &Settings, report: &Report) {
    let time_s = report.building_ms / 1000;
    let observation = Observation {
        site: &settings.id,
        time: jiff::Timestamp::from_second(time_s).unwrap_or_default(),
        local_time: local(&settings.site.time_zone, time_s),
        seconds: settings.control.step_s,
        conditions: &conditions(settings, report),
        acknowledged: &report.acknowledged,
    };
    outbox.observe(&observation, &settings.alerts);
}

/// All that is wrong in a step, in the words that may leave the building.
pub(crate) fn conditions(settings: &Settings, report: &Report) -> Vec<Condition> {
    let mut conditions = Vec::new();
    for fault in &report.faults {
        conditions.push(fault_condition(fault, report));
    }
    for trouble in gateway_troubles(report) {
        if trouble.is_present {
            conditions.push(trouble.condition());
        }
    }
    for zone in &report.zones {
        conditions.extend(failing_outputs(&zone.name, &zone.outputs, settings, report));
    }
    for handler in &report.handlers {
        let name = &handler.name;
        conditions.extend(failing_outputs(name, &handler.outputs, settings, report));
    }
    conditions
}

/// Diagnosis has already waited to be sure of a fault, so its alarm has no delay.
fn fault_condition(fault: &Fault, report: &Report) -> Condition {
    Condition {
        kind: fault.kind.clone(),
        equipment: fault.equipment.clone(),
        summary: fault.summary.clone(),
        advice: fault.check.clone(),
        is_danger: fault.is_danger,
        is_acknowledged: fault.acknowledged.is_some(),
        is_consequence: is_consequence(fault, report),
        // A zone is stuffy only while people are in it.
        hides_time: fault.kind == "ventilation",
        patience_s: 0.0,
        since_ms: Some(fault.since_ms),
        clearing_s: None,
    }
}

/// Whether another alarm already tells of this fault: that of its cause, or that of the danger to
/// which it has led in its own zone.
fn is_consequence(fault: &Fault, report: &Report) -> bool {
    // A broken damper's alarm does not say that people are breathing stale air.
    if fault.kind == "ventilation" {
        return false;
    }
    let is_of_terminal = ["no-reheat", "not-following", "cannot-keep-up"].contains(&&*fault.kind);
    fault.is_mere_consequence()
        || is_of_terminal && report.has_fault(&fault.equipment, &["too-cold", "too-hot"])
}

/// Something that can be wrong with the gateway itself.
struct Trouble {
    is_present: bool,
    kind: &'static str,
    /// How long it must last before anybody is told.
    delay: Duration,
    summary: &'static str,
    advice: &'static str,
}

impl Trouble {
    fn condition(&self) -> Condition {
        Condition {
            kind: self.kind.into(),
            equipment: "site".into(),
            summary: self.summary.into(),
            advice: self.advice.into(),
            is_danger: self.kind == OVERRIDES_UNREADABLE,
            patience_s: self.delay.as_secs_f64(),
            ..Condition::default()
        }
    }
}

fn gateway_troubles(report: &Report) -> [Trouble; 11] {
    let delays = &TUNING.outputs.alarm_delays;
    [
        Trouble {
            is_present: report.loses_records() && !report.cannot_read_overrides,
            kind: "records-lost",
            delay: delays.disk,
            summary: "the gateway cannot keep its records",
            advice: "Check its disk, and run `hushvent status` for the reason. \
                     No saving is claimed from these days.",
        },
        Trouble {
            is_present: report.cannot_read_overrides,
            kind: OVERRIDES_UNREADABLE,
            delay: delays.disk,
            summary: "nothing is controlled or protected, \
                      since the gateway cannot read its overrides",
            advice: "Repair or delete overrides.json in its state directory, \
                     once you know that nobody needs a pause.",
        },
        Trouble {
            is_present: report.clock_is_behind,
            kind: "clock-wrong",
            delay: delays.clock,
            summary: "the gateway's clock seems to be wrong",
            advice: "Set it. Until then the building is left to its existing controls.",
        },
        Trouble {
            is_present: report.link_fault.is_some(),
            kind: "cloud-silent",
            delay: delays.cloud,
            summary: "the cloud gives no plans",
            advice: "Check the internet connection and the broker, and ask the provider.",
        },
        Trouble {
            is_present: report.failed_check,
            kind: "failed-check",
            delay: Duration::ZERO,
            summary: "a reply from the cloud has failed its check",
            advice: "The gateway's own result is used instead. Ask the provider.",
        },
        Trouble {
            is_present: report.has_namesake,
            kind: "namesake",
            delay: Duration::ZERO,
            summary: "another gateway uses the same site.id",
            advice: "Give each its own.",
        },
        Trouble {
            is_present: report.reload_fault.is_some(),
            kind: "reload-refused",
            delay: delays.reload,
            summary: "a new configuration was refused",
            advice: "Run `hushvent check`.",
        },
        Trouble {
            is_present: !report.calendar_faults.is_empty(),
            kind: "calendar-unreadable",
            delay: delays.calendar,
            summary: "a calendar file cannot be used, so new events and closed days are missed",
            advice: "Run `hushvent check` for the reason.",
        },
        Trouble {
            is_present: report.plan_fault.is_some(),
            kind: "plan-failing",
            delay: delays.plan,
            summary: "the day-ahead plan cannot be renewed",
            advice: "Run `hushvent status` for the reason.",
        },
        Trouble {
            is_present: report.lacks_forecast && report.expects_forecast,
            kind: "forecast-stale",
            delay: delays.plan,
            summary: "there is no fresh forecast",
            advice: "Check its source.",
        },
        Trouble {
            is_present: report.delivery_fault.is_some(),
            kind: "undelivered",
            delay: delays.delivery,
            summary: "alarms are not reaching all receivers",
            advice: "Run `hushvent test-alarm`.",
        },
    ]
}

/// The condition of a zone or an air handler, if any of its outputs cannot be written or released.
fn failing_outputs(
    equipment: &str,
    outputs: &[OutputReport],
    settings: &Settings,
    report: &Report,
) -> Option<Condition> {
    let failing: Vec<&OutputReport> = outputs.iter().filter(|output| output.is_failing).collect();
    if failing.is_empty() {
        return None;
    }
    let are_devices_at_fault = failing.iter().all(|output| {
        let output_name = format!("{equipment}.{}", output.key);
        has_device_fault(&output_name, settings, report)
    });
    Some(Condition {
        kind: "output-failing".into(),
        equipment: equipment.into(),
        summary: "a setpoint cannot be written or released".into(),
        advice: "Run `hushvent status` for the point and the reason.".into(),
        // No new point is taken while the release record cannot be saved.
        is_consequence: are_devices_at_fault || report.loses_records(),
        patience_s: TUNING.outputs.alarm_delays.output.as_secs_f64(),
        ..Condition::default()
    })
}

/// Whether an output's device has a fault that already has an alarm of its own.
fn has_device_fault(output_name: &str, settings: &Settings, report: &Report) -> bool {
    let mut outputs = settings.layout.outputs.iter();
    let Some(output) = outputs.find(|output| output.name == output_name) else {
        return false;
    };
    report.has_fault(&output.point.device, &["device-silent", "old-commands"])
}
