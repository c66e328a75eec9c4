//! What the page's server answers.

use std::{
    net::IpAddr,
    sync::{Arc, Mutex},
    time::Instant,
};

use hushvent_base::locked;
use hushvent_service::http::Asked;
use serde::Serialize;

use super::{Page, Status, last_day::LastDay, metrics, past_day, tally::Yesterday};
use crate::{
    Report, Settings,
    overrides::{self, Override, Request},
};

const SCRIPT: &str = "text/javascript; charset=utf-8";
const FILES: [(&str, &str, &str); 7] = [
    (
        "/",
        "text/html; charset=utf-8",
        include_str!("page/index.html"),
    ),
    (
        "/page.css",
        "text/css; charset=utf-8",
        include_str!("page/page.css"),
    ),
    ("/page.js", SCRIPT, include_str!("page/page.js")),
    ("/charts.js", SCRIPT, include_str!("page/charts.js")),
    ("/zones.js", SCRIPT, include_str!("page/zones.js")),
    ("/past.js", SCRIPT, include_str!("page/past.js")),
    ("/overrides.js", SCRIPT, include_str!("page/overrides.js")),
];

pub(super) struct Shown {
    pub status: Status,
    pub day: LastDay,
    pub yesterday: Yesterday,
    pub settings: Arc<Settings>,
    pub late_at: Instant,
    /// Why the configuration's file could not be read again.
    pub unread: Option<String>,
}

impl Shown {
    fn status(&self) -> Status {
        let mut status = Status {
            healthy: Instant::now() < self.late_at,
            ..self.status.clone()
        };
        if self.unread.is_some() {
            status.report.reload_fault.clone_from(&self.unread);
            status.report.raise_alarms();
        }
        status
    }

    fn page(&self, path: &str) -> Option<Page> {
        Some(match path {
            "/status" => json(&self.status())?,
            "/day" => json(self.day.points())?,
            "/site" => json(&self.day.of_site(&self.status, &self.settings))?,
            "/metrics" => metrics::gateway(&self.status(), self.yesterday),
            "/health" if self.status().healthy => Page::plain(200, &health(&self.status().report)),
            "/health" => Page::plain(503, "the control loop is not making its steps"),
            _ => json(&self.day.of_zone(
                path.strip_prefix("/zones/")?.parse().ok()?,
                &self.status,
                &self.settings.site,
            )?)?,
        })
    }
}

fn json(value: &impl Serialize) -> Option<Page> {
    Some(Page::new(
        "application/json",
        serde_json::to_vec(value).ok()?,
    ))
}

/// A gateway that makes its steps is healthy, but says what else is amiss.
fn health(report: &Report) -> String {
    let overruns =
        (report.overruns > 0).then(|| format!("overruns since the start: {}", report.overruns));
    ["ok".to_owned()]
        .into_iter()
        .chain(report.alarms.clone())
        .chain(overruns)
        .collect::<Vec<_>>()
        .join("; ")
}

#[derive(Serialize)]
struct Overrides {
    can_change: bool,
    max_shift_k: f64,
    /// Each with itself in words.
    overrides: Vec<(Override, String)>,
    /// Of the override that a request has made, and why that is only in memory.
    id: Option<u64>,
    unsaved: Option<String>,
}

/// From the gateway's desk, which has them a step before the status does.
fn call_desk(settings: &Settings, request: Option<Request>) -> anyhow::Result<Overrides> {
    let answer = overrides::call(settings, request)?;
    let in_words = |each: Override| (each.clone(), each.request.in_words(settings.units));
    Ok(Overrides {
        can_change: settings.operator.control_token.is_some(),
        max_shift_k: settings.operator.most_shift_k,
        overrides: answer.overrides.into_iter().map(in_words).collect(),
        id: answer.receipt.id,
        unsaved: answer.receipt.unsaved,
    })
}

fn change(settings: &Settings, json: &[u8], client: IpAddr) -> anyhow::Result<Overrides> {
    let mut request = Request::from_json(json).map_err(anyhow::Error::msg)?;
    // All who have the token can give any name, so the log has their address too.
    if !request.by.trim().is_empty() {
        request.by = format!("{} at {client}", request.by);
    }
    call_desk(settings, Some(request))
}

fn json_or_refusal(result: anyhow::Result<impl Serialize>) -> Option<Page> {
    result.map_or_else(
        |error| Some(Page::plain(400, &format!("{error:#}"))),
        |value| json(&value),
    )
}

/// The disk is read without the lock, which the control loop needs in each step.
pub(super) fn answer(
    shown: &Mutex<Shown>,
    Asked {
        path,
        query,
        posted,
    }: Asked,
) -> Option<Page> {
    let settings = locked(shown).settings.clone();
    match (path, posted) {
        ("/overrides", Some((json, client))) => json_or_refusal(change(&settings, json, client)),
        (_, Some(_)) => None,
        ("/overrides", None) => json_or_refusal(call_desk(&settings, None)),
        ("/history", None) => json_or_refusal(past_day::of(&settings, query)),
        ("/log", None) => json_or_refusal(past_day::log(&settings)),
        _ if let Some(&(_, kind, text)) = FILES.iter().find(|(own, ..)| *own == path) => {
            Some(Page::new(kind, text))
        }
        _ => locked(shown).page(path),
    }
}
