//! The gateway's metrics. Readings are left out: metrics tend to leave the site.

use hushvent_service::metrics::Metrics;

use super::{Page, Status, tally::Yesterday};

pub(super) fn gateway(status: &Status, yesterday: Yesterday) -> Page {
    let (mut m, report, traffic) = (Metrics::default(), &status.report, status.report.traffic);
    m.one(
        "healthy",
        "Whether the control loop is making its steps.",
        status.healthy.into(),
    );
    m.one("steps_total", "Control steps made.", report.steps as f64);
    m.one(
        "overruns_total",
        "Steps that took longer than a step.",
        report.overruns as f64,
    );
    m.one(
        "record_saved",
        "Whether the hand-back record can be saved.",
        report.record_fault.is_none().into(),
    );
    m.one(
        "records_lost",
        "Whether any record cannot be saved.",
        report.loses_records().into(),
    );
    m.one(
        "alarms_undelivered",
        "Whether a receiver is not accepting alarms.",
        report.delivery_fault.is_some().into(),
    );
    m.one(
        "heartbeat_stopped",
        "Whether the heartbeat is held still.",
        report.heartbeat_stopped.into(),
    );
    m.one(
        "plan_failing",
        "Whether the last day plan could not be made.",
        report.plan_fault.is_some().into(),
    );
    m.one(
        "forecast_stale",
        "Whether the day plan lacks a fresh forecast.",
        report.lacks_forecast.into(),
    );
    m.one(
        "meter_bad",
        "Whether the meter cannot be read.",
        report.meter_is_bad.into(),
    );
    m.one(
        "trial_running",
        "Whether the mode is trial.",
        report.trial.is_some().into(),
    );
    let handlers = report
        .handlers
        .iter()
        .map(|handler| (&*handler.name, handler.is_faulted.into()));
    m.family(
        "handler_faulted",
        "Whether one of the handler's points cannot be read or written.",
        "handler",
        handlers,
    );
    m.one(
        "clock_wrong",
        "Whether the clock is behind what has been learnt.",
        report.clock_is_behind.into(),
    );
    m.one(
        "faults_open",
        "Faults of the equipment that are open.",
        report.faults.len() as f64,
    );
    let faults = report
        .faults
        .iter()
        .map(|fault| ([&*fault.equipment, &*fault.kind], 1.0));
    m.labelled(
        "fault",
        "A fault of the equipment that is open.",
        ["equipment", "kind"],
        faults,
    );
    m.one(
        "zones_uncomfortable_yesterday",
        "Zones that were long outside their band on the last whole day.",
        yesterday.uncomfortable as f64,
    );
    m.one(
        "zones_stuffy_yesterday",
        "Zones that were long above the CO2 limit on the last whole day.",
        yesterday.stuffy as f64,
    );
    m.one(
        "reload_refused",
        "Whether the last reload was refused.",
        report.reload_fault.is_some().into(),
    );
    m.one(
        "sends_total",
        "Steps that asked the cloud.",
        report.sends as f64,
    );
    m.one(
        "broker_connected",
        "Whether the broker is connected.",
        report.connected.into(),
    );
    m.one(
        "cloud_answering",
        "Whether the last send had a valid answer.",
        report.link_fault.is_none().into(),
    );
    m.one(
        "bad_points",
        "Points that cannot be read or written.",
        report.bad_points.len() as f64,
    );
    m.one(
        "unreleased_points",
        "Points that should have been handed back and are still held.",
        report.unreleased.len() as f64,
    );
    m.one("keys_total", "Keys made.", traffic.keys as f64);
    m.one(
        "requests_total",
        "Encrypted requests made.",
        traffic.requests as f64,
    );
    let replies = [
        ("accepted", traffic.replies),
        ("stray", traffic.stray_replies),
        ("malformed", traffic.malformed_replies),
        ("failed_check", traffic.failed_checks),
    ];
    m.family(
        "replies_total",
        "Replies, by what became of them.",
        "outcome",
        replies.map(|(outcome, count)| (outcome, count as f64)),
    );
    m.family(
        "traffic_bytes_total",
        "Bytes of requests and replies.",
        "direction",
        [
            ("up", traffic.bytes_up as f64),
            ("down", traffic.bytes_down as f64),
        ],
    );
    let zones = || report.zones.iter();
    // A zone's enable point may follow occupancy, so being switched off is not told apart from being controlled.
    m.family(
        "zone_faulted",
        "Whether a fault keeps the gateway from controlling the zone.",
        "zone",
        zones().map(|zone| (&*zone.name, zone.is_faulted().into())),
    );
    m.family(
        "zone_overridden",
        "Whether a stronger priority commands the zone.",
        "zone",
        zones().map(|zone| (&*zone.name, zone.overridden_at.is_some().into())),
    );
    m.page()
}
