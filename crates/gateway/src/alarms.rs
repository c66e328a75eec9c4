//! Says which of a step's troubles leave the building, and in what words. Those words carry no reading and no occupancy.

use hushvent_alerts::{Condition, Observation, Outbox};
use hushvent_base::HOUR_S;
use hushvent_diagnosis::Fault;
use hushvent_site::calendar::local;

use crate::{Report, Settings};

const HOUR: f64 = HOUR_S as f64;
/// These are repeated until they are acknowledged. The last three leave a zone without protection.
const DANGERS: [&str; 6] = [
    "too-cold",
    "too-hot",
    "freezing",
    "device-silent",
    "old-commands",
    "overrides-unreadable",
];
/// What a zone's box seems to do wrong when its plant has failed.
const SYMPTOMS: [&str; 3] = ["no-reheat", "not-following", "cannot-keep-up"];

/// Queues the messages that a step's report calls for.
pub fn queue_alarms(outbox: &Outbox, settings: &Settings, report: &Report) {
    let time_s = report.building_ms / 1000;
    let mut conditions: Vec<Condition> = report
        .faults
        .iter()
        .map(|fault| of_fault(fault, report))
        .collect();
    conditions.extend(of_gateway(report));
    conditions.extend(of_outputs(settings, report));
    let observation = Observation {
        site: &settings.id,
        time: jiff::Timestamp::from_second(time_s).unwrap_or_default(),
        local_time: local(&settings.site.time_zone, time_s),
        seconds: settings.control.step_s,
        conditions: &conditions,
        acknowledged: &report.acknowledged,
    };
    outbox.observe(&observation, &settings.alerts);
}

fn of_fault(fault: &Fault, report: &Report) -> Condition {
    Condition {
        kind: fault.kind.clone(),
        equipment: fault.equipment.clone(),
        summary: fault.summary.clone(),
        advice: fault.check.clone(),
        is_danger: DANGERS.contains(&&*fault.kind),
        is_consequence: is_consequence(fault, report),
        hides_time: fault.kind == "ventilation",
        patience_s: 0.0,
        since_ms: Some(fault.since_ms),
    }
}

/// Whether a fault that is open already explains this one.
fn is_consequence(fault: &Fault, report: &Report) -> bool {
    let is_open = |equipment: &str, kinds: &[&str]| {
        report
            .faults
            .iter()
            .any(|other| other.equipment == equipment && kinds.contains(&&*other.kind))
    };
    let zone = report
        .zones
        .iter()
        .find(|zone| zone.name == fault.equipment);
    let handler = zone.and_then(|zone| zone.handler.as_deref());
    let is_in_danger = is_open(&fault.equipment, &["too-cold", "too-hot"]);
    let lacks_supply_air = handler.is_some_and(|handler| is_open(handler, &["supply-temperature"]));
    SYMPTOMS.contains(&&*fault.kind) && (is_in_danger || lacks_supply_air)
}

/// The gateway's own troubles. Most pass by themselves, so each must last before anybody is told.
fn of_gateway(report: &Report) -> Vec<Condition> {
    let mut conditions = Vec::new();
    let mut note = |is_present: bool, kind: &str, patience_h: f64, summary: &str, advice: &str| {
        if is_present {
            conditions.push(Condition {
                kind: kind.into(),
                equipment: "site".into(),
                summary: summary.into(),
                advice: advice.into(),
                is_danger: DANGERS.contains(&kind),
                patience_s: patience_h * HOUR,
                ..Condition::default()
            });
        }
    };
    let see_status = "Run `hushvent status` for the reason.";
    note(
        report.loses_records() && !report.cannot_read_overrides,
        "records-lost",
        0.25,
        "the gateway cannot keep its records",
        "Check its disk, and run `hushvent status` for the reason. No saving is claimed from these days.",
    );
    note(
        report.cannot_read_overrides,
        "overrides-unreadable",
        0.25,
        "nothing is controlled or protected, since the gateway cannot read its overrides",
        "Repair or delete overrides.json in its state directory, once you know that nobody needs a pause.",
    );
    note(
        report.clock_is_behind,
        "clock-wrong",
        0.5,
        "the gateway's clock seems to be wrong",
        "Set it. Until then the building is left to its existing controls.",
    );
    note(
        report.link_fault.is_some(),
        "cloud-silent",
        1.0,
        "the cloud gives no plans",
        "Check the internet connection and the broker, and ask the provider.",
    );
    let ask_provider = "The gateway's own result is used instead. Ask the provider.";
    note(
        report.failed_check,
        "failed-check",
        0.0,
        "a reply from the cloud has failed its check",
        ask_provider,
    );
    note(
        report.has_namesake,
        "namesake",
        0.0,
        "another gateway uses the same site.id",
        "Give each its own.",
    );
    note(
        report.reload_fault.is_some(),
        "reload-refused",
        0.5,
        "a new configuration was refused",
        "Run `hushvent check`.",
    );
    note(
        report.plan_fault.is_some(),
        "plan-failing",
        6.0,
        "the day-ahead plan cannot be renewed",
        see_status,
    );
    let lacks_forecast = report.lacks_forecast && report.expects_forecast;
    note(
        lacks_forecast,
        "forecast-stale",
        6.0,
        "there is no fresh forecast",
        "Check its source.",
    );
    note(
        report.delivery_fault.is_some(),
        "undelivered",
        1.0,
        "alarms are not reaching all receivers",
        "Run `hushvent test-alarm`.",
    );
    conditions
}

/// Equipment whose outputs cannot be written or released.
fn of_outputs(settings: &Settings, report: &Report) -> Vec<Condition> {
    let is_device_at_fault = |output_name: String| {
        let Some(output) = settings
            .layout
            .outputs
            .iter()
            .find(|output| output.name == output_name)
        else {
            return false;
        };
        let mut of_device = report
            .faults
            .iter()
            .filter(|fault| fault.equipment == output.point.device);
        of_device.any(|fault| ["device-silent", "old-commands"].contains(&&*fault.kind))
    };
    let zones = report.zones.iter().map(|zone| (&zone.name, &zone.outputs));
    let handlers = report
        .handlers
        .iter()
        .map(|handler| (&handler.name, &handler.outputs));

    let mut conditions = Vec::new();
    for (name, outputs) in zones.chain(handlers) {
        let failing: Vec<_> = outputs.iter().filter(|output| output.is_failing).collect();
        if failing.is_empty() {
            continue;
        }
        let is_explained = failing
            .iter()
            .all(|output| is_device_at_fault(format!("{name}.{}", output.key)));
        conditions.push(Condition {
            kind: "output-failing".into(),
            equipment: name.clone(),
            summary: "a setpoint cannot be written or released".into(),
            advice: "Run `hushvent status` for the point and the reason.".into(),
            is_consequence: is_explained || report.loses_records(),
            patience_s: HOUR,
            ..Condition::default()
        });
    }
    conditions
}
