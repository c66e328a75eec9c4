//! Takes each step's report to the history and the status page.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use hushvent_base::locked;
use hushvent_site::{Comfort, Site};
use serde::{Deserialize, Serialize};

use super::{
    Page,
    last_day::{DAY_MS, LastDay},
    metrics, serve,
    tally::Tally,
};
use crate::{
    Report, Settings, ZoneReport,
    history::{History, Recorder, Step},
};

/// The gateway is unhealthy when a step is late by this and another step.
const SLACK: Duration = Duration::from_secs(60);

/// What `/status` and `hushvent status --json` give.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Status {
    pub version: u32,
    pub site: String,
    pub scheme: String,
    pub trigger: String,
    pub comfort: Comfort,
    pub healthy: bool,
    /// The last step and the last send, since 1970. With `[clock]` these run at the simulated building's pace.
    pub time_ms: i64,
    pub last_send_ms: Option<i64>,
    /// Who controls each zone, and why.
    pub control: Vec<(String, String)>,
    #[serde(default)]
    pub rooms: Vec<Room>,
    #[serde(flatten)]
    pub report: Report,
}

/// What version 1 of the status says of each zone in a list of its own.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Room {
    pub handler: Option<String>,
    pub occupied: bool,
    pub band_c: [f64; 2],
    pub setpoints_c: Option<[f64; 2]>,
    pub discharge_c: Option<f64>,
    pub purpose: String,
}

impl From<&ZoneReport> for Room {
    fn from(zone: &ZoneReport) -> Self {
        Self {
            handler: zone.handler.clone(),
            occupied: zone.occupied,
            band_c: zone.band_c,
            setpoints_c: zone.setpoints_c,
            discharge_c: zone.discharge_c,
            purpose: zone.purpose.clone(),
        }
    }
}

struct Shown {
    status: Status,
    day: LastDay,
    /// For the bands that the zones' charts have.
    site: Arc<Site>,
    late_at: Instant,
}

impl Shown {
    fn page(&self, path: &str) -> Option<Page> {
        let status = || Status { healthy: Instant::now() < self.late_at, ..self.status.clone() };
        Some(match path {
            "/" => Page::new("text/html; charset=utf-8", include_str!("page/index.html")),
            "/page.css" => Page::new("text/css; charset=utf-8", include_str!("page/page.css")),
            "/page.js" => Page::new("text/javascript; charset=utf-8", include_str!("page/page.js")),
            "/charts.js" => Page::new("text/javascript; charset=utf-8", include_str!("page/charts.js")),
            "/zones.js" => Page::new("text/javascript; charset=utf-8", include_str!("page/zones.js")),
            "/status" => json(&status())?,
            "/day" => json(self.day.points())?,
            "/site" => json(&self.day.of_site(&self.status, &self.site))?,
            "/metrics" => metrics::gateway(&status()),
            "/health" if status().healthy => Page::plain(200, &health(&self.status.report)),
            "/health" => Page::plain(503, "the control loop is not making its steps"),
            _ => json(&self.day.of_zone(path.strip_prefix("/zones/")?.parse().ok()?, &self.status, &self.site)?)?,
        })
    }
}

fn json(value: &impl Serialize) -> Option<Page> {
    Some(Page::new("application/json", serde_json::to_vec(value).ok()?))
}

/// A gateway that makes its steps is healthy, but says what else is amiss.
fn health(report: &Report) -> String {
    let overruns = (report.overruns > 0).then(|| format!("overruns since the start: {}", report.overruns));
    ["ok".to_owned()].into_iter().chain(report.alarms.clone()).chain(overruns).collect::<Vec<_>>().join("; ")
}

pub struct Monitor {
    /// Where the page is, if it could be served.
    pub address: Option<SocketAddr>,
    shown: Arc<Mutex<Shown>>,
    recorder: Recorder,
    tally: Mutex<Tally>,
    /// The time of a simulated building's first step.
    start_ms: i64,
}

impl Monitor {
    /// Whatever fails here is logged and done without.
    pub fn start(settings: &Settings) -> Self {
        let history = settings.keep_history.and_then(|_| History::open(&settings.state_dir).ok());
        let (now_ms, newest_ms) =
            (jiff::Timestamp::now().as_millisecond(), history.as_ref().and_then(|history| history.newest_ms().ok()?));
        // A simulation runs ahead of the wall clock, and the next one must not write over it.
        let start_ms =
            now_ms.max(newest_ms.filter(|_| settings.clock.is_some()).map_or(0, |newest| newest + DAY_MS / 24));
        let mut shown = Shown {
            status: describe(settings, &Report::default()),
            day: LastDay::default(),
            site: settings.site.clone(),
            late_at: Instant::now() + SLACK,
        };
        let tally = Tally::resume(history.as_ref().and_then(|history| history.trial_days(1).ok()?.pop())).into();
        if let Some(history) = history.filter(|_| settings.status.is_some()) {
            let _ = history.for_each(start_ms - DAY_MS, |step| {
                shown.day.add(&shown.site, &step, None);
                Ok(())
            });
        }
        let shown = Arc::new(Mutex::new(shown));
        let address = settings.status.clone().and_then(|status| {
            let (listen, shown) = (status.listen, shown.clone());
            let served = serve(status, move |path| locked(&shown).page(path));
            served
                .inspect_err(
                    |error| tracing::warn!(%listen, %error, "control goes on, but the status page cannot be served"),
                )
                .ok()
        });
        address.inspect(|address| tracing::info!("the status page is at http://{address}/"));
        Self { address, shown, recorder: Recorder::start(settings.state_dir.clone()), tally, start_ms }
    }

    pub fn observe(&self, settings: &Settings, report: &Report) {
        let simulated_ms = settings.clock.as_ref().map(|_| self.start_ms + (report.elapsed_s * 1e3) as i64);
        let step = Step::new(simulated_ms.unwrap_or_else(|| jiff::Timestamp::now().as_millisecond()), report);
        let shown = &mut *locked(&self.shown);
        shown.site = settings.site.clone();
        shown.day.add(&shown.site, &step, report.power_w);
        let last_send_ms = report.sent.map(|_| step.time_ms).or(shown.status.last_send_ms);
        shown.status = Status { time_ms: step.time_ms, last_send_ms, ..describe(settings, report) };
        shown.late_at = Instant::now() + 2 * settings.step() + SLACK;
        if let Some(keep) = settings.keep_history {
            self.recorder.record(step, keep, settings.step());
        }
        if let Some(day) = locked(&self.tally).add(settings, report) {
            self.recorder.record_day(day);
        }
    }
}

fn describe(settings: &Settings, report: &Report) -> Status {
    Status {
        version: 1,
        site: settings.id.clone(),
        rooms: report.zones.iter().map(Room::from).collect(),
        scheme: settings.cloud.scheme.name().into(),
        trigger: settings.rule.to_string(),
        comfort: settings.control.comfort,
        control: report.zones.iter().map(|zone| report.control(zone)).map(|(by, why)| (by.into(), why)).collect(),
        report: report.clone(),
        ..Status::default()
    }
}
