//! The console's Prometheus metrics.

use hushvent_fleet::Priority;
use hushvent_service::{http::Page, metrics::Metrics};

use crate::{
    Fleet,
    view::{SiteRow, Standing, ranked_sites},
};

/// A metric's name, its help, and its value for a site that has one.
type SiteMetric = (&'static str, &'static str, fn(&SiteRow) -> Option<f64>);

const SITE_METRICS: [SiteMetric; 10] = [
    (
        "fleet_site_online",
        "Whether the site has reported within three steps.",
        |row| Some(row.online.into()),
    ),
    (
        "fleet_site_silent",
        "Whether it has not, though the console was listening.",
        |row| Some((row.standing == Standing::Silent).into()),
    ),
    (
        "fleet_site_last_heard_timestamp_seconds",
        "When its last digest came.",
        |row| Some(row.heard_ms? as f64 / 1e3),
    ),
    ("fleet_site_faults", "Its open faults.", |row| {
        Some(row.fault_count() as f64)
    }),
    (
        "fleet_site_dangers",
        "Those of its faults that are dangers.",
        |row| Some(dangers(row) as f64),
    ),
    (
        "fleet_site_waste_per_month",
        "What its faults would cost in a month, in its currency.",
        |row| Some(row.waste_per_month),
    ),
    (
        "fleet_site_month_bill",
        "Its latest month's bill so far, in its currency.",
        |row| row.month?.bill,
    ),
    (
        "fleet_site_month_saving",
        "That month's saving so far, in its currency.",
        |row| Some(row.month?.saving?.estimate),
    ),
    (
        "fleet_site_refused_digests_total",
        "Messages in its name that the console has refused.",
        |row| Some(row.refused.total() as f64),
    ),
    (
        "fleet_site_refused_commands_total",
        "Messages in the console's name that it has refused.",
        |row| Some(row.refused_by_site.total() as f64),
    ),
];

pub(crate) fn page(fleet: &Fleet, now_ms: i64) -> Page {
    let mut metrics = Metrics::default();
    metrics.one(
        "fleet_broker_connected",
        "Whether the broker is connected.",
        fleet.is_listening().into(),
    );
    let refused = fleet.reception.refused.by_reason();
    metrics.family(
        "fleet_refused_total",
        "Messages that the console has refused.",
        "reason",
        refused.map(|(reason, count)| (reason, count as f64)),
    );
    let commands = fleet.commands.iter();
    let waiting = commands.filter(|issued| issued.is_due_anywhere(now_ms));
    metrics.one(
        "fleet_commands_waiting",
        "Commands that some site has still to acknowledge.",
        waiting.count() as f64,
    );

    let rows = ranked_sites(fleet, now_ms);
    for (name, help, value) in SITE_METRICS {
        let samples = rows.iter().filter_map(|row| Some((row.id, value(row)?)));
        metrics.family(name, help, "site", samples);
    }
    let described = rows.iter().filter_map(|row| {
        let labels = [row.id, row.version?, row.mode?, row.currency.unwrap_or("")];
        Some((labels, 1.0))
    });
    metrics.labelled(
        "fleet_site_info",
        "The site's version, mode and currency.",
        ["site", "version", "mode", "currency"],
        described,
    );
    metrics.page()
}

fn dangers(row: &SiteRow) -> usize {
    let faults = row.faults.iter();
    faults
        .filter(|each| each.priority == Priority::Danger)
        .count()
}
