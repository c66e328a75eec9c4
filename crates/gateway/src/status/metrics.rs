//! The gateway's metrics. They have no readings, because metrics tend to leave the site.

use hushvent_link::Traffic;
use hushvent_service::{http::Page, metrics::Metrics};

use super::{document::Status, tally::Yesterday};
use crate::Report;

pub(super) fn gateway(status: &Status, yesterday: Yesterday) -> Page {
    let mut metrics = Metrics::default();
    add_health(&mut metrics, status);
    add_troubles(&mut metrics, &status.report, yesterday);
    add_link_and_points(&mut metrics, &status.report);
    add_traffic(&mut metrics, status.report.traffic);
    add_zones(&mut metrics, &status.report);
    metrics.page()
}

fn add_health(metrics: &mut Metrics, status: &Status) {
    let report = &status.report;
    metrics.one(
        "healthy",
        "Whether the control loop is making its steps.",
        status.healthy.into(),
    );
    metrics.one("steps_total", "Control steps made.", report.steps as f64);
    metrics.one(
        "overruns_total",
        "Steps that took longer than a step.",
        report.overruns as f64,
    );
    metrics.one(
        "record_saved",
        "Whether the release record can be saved.",
        report.record_fault.is_none().into(),
    );
    metrics.one(
        "records_lost",
        "Whether any record cannot be saved.",
        report.loses_records().into(),
    );
    metrics.one(
        "alarms_undelivered",
        "Whether a receiver is not accepting alarms.",
        report.delivery_fault.is_some().into(),
    );
    metrics.one(
        "heartbeat_stopped",
        "Whether the heartbeat is held still.",
        report.heartbeat_stopped.into(),
    );
    metrics.one(
        "plan_failing",
        "Whether the last day-ahead plan could not be made.",
        report.plan_fault.is_some().into(),
    );
    metrics.one(
        "forecast_stale",
        "Whether the day-ahead plan lacks a fresh forecast.",
        report.lacks_forecast.into(),
    );
    metrics.one(
        "meter_bad",
        "Whether the meter cannot be read.",
        report.meter_is_bad.into(),
    );
    metrics.one(
        "trial_running",
        "Whether the mode is trial.",
        report.trial.is_some().into(),
    );
}

fn add_troubles(metrics: &mut Metrics, report: &Report, yesterday: Yesterday) {
    let handlers = report
        .handlers
        .iter()
        .map(|handler| (handler.name.as_str(), handler.is_faulted.into()));
    metrics.family(
        "handler_faulted",
        "Whether one of the air handler's points cannot be read or written.",
        "handler",
        handlers,
    );
    metrics.one(
        "clock_wrong",
        "Whether the clock is behind what has been learnt.",
        report.clock_is_behind.into(),
    );
    metrics.one(
        "faults_open",
        "Faults of the equipment that are open.",
        report.faults.len() as f64,
    );
    let faults = report
        .faults
        .iter()
        .map(|fault| ([fault.equipment.as_str(), fault.kind.as_str()], 1.0));
    metrics.labelled(
        "fault",
        "A fault of the equipment that is open.",
        ["equipment", "kind"],
        faults,
    );
    metrics.one(
        "zones_uncomfortable_yesterday",
        "Zones that were long outside their band on the last whole day.",
        yesterday.uncomfortable as f64,
    );
    metrics.one(
        "zones_stuffy_yesterday",
        "Zones that were long above the CO2 limit on the last whole day.",
        yesterday.stuffy as f64,
    );
    metrics.one(
        "reload_refused",
        "Whether the last reload was refused.",
        report.reload_fault.is_some().into(),
    );
}

fn add_link_and_points(metrics: &mut Metrics, report: &Report) {
    metrics.one(
        "sends_total",
        "Steps that asked the cloud.",
        report.sends as f64,
    );
    metrics.one(
        "broker_connected",
        "Whether the broker is connected.",
        report.connected.into(),
    );
    metrics.one(
        "cloud_answering",
        "Whether the last send had a valid answer.",
        report.link_fault.is_none().into(),
    );
    metrics.one(
        "bad_points",
        "Points that cannot be read or written.",
        report.bad_points.len() as f64,
    );
    metrics.one(
        "unreleased_points",
        "Points that should have been released and are still held.",
        report.unreleased.len() as f64,
    );
}

fn add_traffic(metrics: &mut Metrics, traffic: Traffic) {
    metrics.one("keys_total", "Keys made.", traffic.keys as f64);
    metrics.one(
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
    metrics.family(
        "replies_total",
        "Replies, by what became of them.",
        "outcome",
        replies.map(|(outcome, count)| (outcome, count as f64)),
    );
    metrics.family(
        "traffic_bytes_total",
        "Bytes of requests and replies.",
        "direction",
        [
            ("up", traffic.bytes_up as f64),
            ("down", traffic.bytes_down as f64),
        ],
    );
}

/// A zone's enable point may follow occupancy, so no metric says whether a zone is switched off.
fn add_zones(metrics: &mut Metrics, report: &Report) {
    let zones = || report.zones.iter();
    metrics.family(
        "zone_faulted",
        "Whether a fault keeps the gateway from controlling the zone.",
        "zone",
        zones().map(|zone| (zone.name.as_str(), zone.is_faulted().into())),
    );
    metrics.family(
        "zone_overridden",
        "Whether a stronger priority commands the zone.",
        "zone",
        zones().map(|zone| (zone.name.as_str(), zone.overridden_at.is_some().into())),
    );
}
