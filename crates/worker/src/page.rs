//! The worker's metrics and health.

use hushvent_service::{http::Page, metrics::Metrics};

use crate::Health;

pub fn worker_page(path: &str, Health { connected, counts }: Health) -> Option<Page> {
    let mut m = Metrics::default();
    m.one(
        "worker_broker_connected",
        "Whether the broker is connected.",
        connected.into(),
    );
    let requests = [
        ("served", counts.served),
        ("malformed", counts.malformed),
        ("expired", counts.expired),
        ("refused", counts.refused),
    ];
    m.family(
        "worker_requests_total",
        "Requests, by what became of them.",
        "outcome",
        requests.map(|(outcome, count)| (outcome, count as f64)),
    );
    m.one(
        "worker_models_loaded_total",
        "Encrypted models fetched and loaded.",
        counts.models_loaded as f64,
    );
    m.one(
        "worker_cache_bytes",
        "Memory taken by encrypted models.",
        counts.cache_bytes as f64,
    );
    m.one(
        "worker_queue_bytes",
        "Memory taken by waiting requests.",
        counts.queue_bytes as f64,
    );
    m.one(
        "worker_cpu_seconds_total",
        "Processor time used.",
        cpu_time::ProcessTime::now().as_duration().as_secs_f64(),
    );
    match path {
        "/metrics" => Some(m.page()),
        "/health" => Some(if connected {
            Page::plain(200, "ok")
        } else {
            Page::plain(503, "no connection to the broker")
        }),
        _ => None,
    }
}
