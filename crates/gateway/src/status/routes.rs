//! What the status page's server answers at each path.

use std::{
    io::ErrorKind,
    net::IpAddr,
    sync::{Arc, Mutex},
    time::Instant,
};

use anyhow::Context;
use hushvent_base::locked;
use hushvent_diagnosis::FaultList;
use hushvent_service::http::{Asked, Page, json_page, with_address};
use serde::Serialize;

use super::{
    calendar, document::Status, files, last_day::LastDay, log, metrics, past_day,
    peaks::DailyPeaks, query::Query, tally::Yesterday,
};
use crate::{
    MarkRequest, Settings, fault_chart, fault_list, mark_fault,
    overrides::{self, Override, Request},
};

/// What the control loop leaves after each step for the server's thread to show.
pub(super) struct Shown {
    pub status: Status,
    pub last_day: LastDay,
    pub peaks: DailyPeaks,
    pub yesterday: Yesterday,
    pub settings: Arc<Settings>,
    /// When the last step ended.
    pub stepped_at: Option<Instant>,
    /// The gateway is unhealthy if it has made no other step by then.
    pub late_at: Instant,
    /// Why the configuration's file could not be read for a reload.
    pub unreadable_reload: Option<String>,
}

/// `None` is a path that does not exist. Whatever reads the disk or calls the desk does so without
/// the lock, which the control loop needs in each step.
pub(super) fn answer(shown: &Mutex<Shown>, asked: Asked) -> Option<Page> {
    let settings = locked(shown).settings.clone();
    if let Some((body, client)) = asked.posted {
        return match asked.path {
            "/overrides" => json_or_refusal(change_override(&settings, body, client)),
            "/faults" => json_or_refusal(change_fault(&settings, body, client)),
            _ => None,
        };
    }
    if let Some(id) = asked.path.strip_prefix("/faults/") {
        return json_or_refusal(fault_chart(&settings, id.parse().ok()?));
    }
    match asked.path {
        "/overrides" => json_or_refusal(call_desk(&settings, None)),
        "/calendar" => {
            let problems = locked(shown).status.report.calendar_faults.clone();
            json_or_refusal(calendar::of(&settings, Query(asked.query), problems))
        }
        "/faults" => json_or_refusal(fault_list(&settings).map(|list| repairs(&settings, list))),
        "/history" => {
            let now_ms = locked(shown).now_ms();
            json_or_refusal(past_day::of(&settings, Query(asked.query), now_ms))
        }
        "/log" => json_or_refusal(log::page(&settings, Query(asked.query))),
        path => files::at(path).or_else(|| locked(shown).page(path)),
    }
}

impl Shown {
    fn page(&self, path: &str) -> Option<Page> {
        if let Some(position) = path.strip_prefix("/zones/") {
            let position = position.parse().ok()?;
            let site = &self.settings.site;
            return json_page(&self.last_day.zone_charts(position, &self.status, site)?);
        }
        match path {
            "/status" => json_page(&self.status_now()),
            "/day" => json_page(self.last_day.points()),
            "/site" => json_page(&self.last_day.site_charts(
                &self.status,
                &self.settings,
                &self.peaks,
            )),
            "/metrics" => Some(metrics::gateway(&self.status_now(), self.yesterday)),
            "/health" => Some(health(&self.status_now())),
            _ => None,
        }
    }

    /// The building's time. A simulated building's stands still between steps.
    fn now_ms(&self) -> i64 {
        match self.settings.clock {
            Some(_) => self.status.report.building_ms,
            None => jiff::Timestamp::now().as_millisecond(),
        }
    }

    /// The last step's status, with what has happened since.
    fn status_now(&self) -> Status {
        let mut status = self.status.clone();
        status.healthy = Instant::now() < self.late_at;
        status.now_ms = self.now_ms();
        status.age_s = self.stepped_at.map(|at| at.elapsed().as_secs_f64());
        if let Some(reason) = &self.unreadable_reload {
            status.report.reload_fault = Some(reason.clone());
            status.report.raise_alarms();
        }
        status
    }
}

/// A gateway that makes its steps is healthy, but it says what else is wrong.
fn health(status: &Status) -> Page {
    if !status.healthy {
        return Page::plain(503, "the control loop is not making its steps");
    }
    let report = &status.report;
    let mut parts = vec!["ok".to_owned()];
    parts.extend_from_slice(&report.alarms);
    if report.overruns > 0 {
        parts.push(format!("overruns since the start: {}", report.overruns));
    }
    Page::plain(200, &parts.join("; "))
}

/// What `/overrides` gives.
#[derive(Serialize)]
struct Overrides {
    can_change: bool,
    max_shift_k: f64,
    /// Each override, and the same in words.
    overrides: Vec<(Override, String)>,
    /// The id of the override that the request has made.
    id: Option<u64>,
    /// Why that override is only in memory.
    unsaved: Option<String>,
}

fn change_override(settings: &Settings, body: &[u8], client: IpAddr) -> anyhow::Result<Overrides> {
    let mut request = Request::from_json(body).map_err(anyhow::Error::msg)?;
    request.by = with_address(&request.by, client);
    call_desk(settings, Some(request))
}

/// The overrides come from the gateway's desk, which has them a step before the status does.
fn call_desk(settings: &Settings, request: Option<Request>) -> anyhow::Result<Overrides> {
    let answer = overrides::call(settings, request)?;
    let mut overrides = Vec::new();
    for listed in answer.overrides {
        let words = listed.request.in_words(settings.units);
        overrides.push((listed, words));
    }
    Ok(Overrides {
        can_change: settings.operator.control_token.is_some(),
        max_shift_k: settings.operator.most_shift_k,
        overrides,
        id: answer.receipt.id,
        unsaved: answer.receipt.unsaved,
    })
}

/// What `/faults` gives.
#[derive(Serialize)]
struct Repairs {
    can_change: bool,
    #[serde(flatten)]
    list: FaultList,
}

fn repairs(settings: &Settings, list: FaultList) -> Repairs {
    Repairs {
        can_change: settings.operator.control_token.is_some(),
        list,
    }
}

fn change_fault(settings: &Settings, body: &[u8], client: IpAddr) -> anyhow::Result<Repairs> {
    let mut request: MarkRequest =
        serde_json::from_slice(body).context("the request cannot be read")?;
    request.by = with_address(&request.by, client);
    Ok(repairs(settings, mark_fault(settings, request)?))
}

fn json_or_refusal(result: anyhow::Result<impl Serialize>) -> Option<Page> {
    match result {
        Ok(value) => json_page(&value),
        Err(error) => {
            // A request that got no answer may be in force, so it must not read as refused.
            let status = if has_timed_out(&error) { 503 } else { 400 };
            Some(Page::plain(status, &format!("{error:#}")))
        }
    }
}

fn has_timed_out(error: &anyhow::Error) -> bool {
    let kind = error.downcast_ref().map(std::io::Error::kind);
    matches!(kind, Some(ErrorKind::WouldBlock | ErrorKind::TimedOut))
}
