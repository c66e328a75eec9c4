//! Takes each step's report to the history, the status page and the alarms' receivers.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use hushvent_alerts::{Couriers, Outbox};
use hushvent_base::locked;
use hushvent_service::http::serve_with_control;
use hushvent_site::Comfort;
use serde::{Deserialize, Serialize};

use super::{
    last_day::{DAY_MS, LastDay},
    routes::{self, Shown},
    tally::Tally,
};
use crate::{
    OutputReport, Report, Settings, ZoneReport,
    history::{History, Recorder, Selection, Step},
    queue_alarms,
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
    /// The building's, by its IANA name.
    #[serde(default)]
    pub time_zone: Option<String>,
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
    #[doc(hidden)]
    pub outputs: Vec<OutputReport>,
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
            outputs: zone.outputs.clone(),
        }
    }
}

pub struct Monitor {
    /// Where the page is, if it could be served.
    pub address: Option<SocketAddr>,
    shown: Arc<Mutex<Shown>>,
    recorder: Recorder,
    tally: Mutex<Tally>,
    outbox: Outbox,
    couriers: Mutex<Couriers>,
    /// The time of a simulated building's first step.
    start_ms: i64,
}

impl Monitor {
    /// Whatever fails here is logged and done without.
    pub fn start(settings: &Settings) -> Self {
        let history = settings
            .keep_history
            .and_then(|_| History::open(&settings.state_dir).ok());
        let (now_ms, newest_ms) = (
            jiff::Timestamp::now().as_millisecond(),
            history
                .as_ref()
                .and_then(|history| history.newest_ms().ok()?),
        );
        // A simulation runs ahead of the wall clock, and the next one must not write over it.
        let start_ms = now_ms.max(
            newest_ms
                .filter(|_| settings.clock.is_some())
                .map_or(0, |newest| newest + DAY_MS / 24),
        );
        let mut shown = Shown {
            status: describe(settings, &Report::default()),
            day: LastDay::default(),
            yesterday: Default::default(),
            settings: settings.clone().into(),
            late_at: Instant::now() + SLACK,
            unread: None,
        };
        let tally = Tally::resume(settings, history.as_ref()).into();
        if let Some(history) = history.filter(|_| settings.status.is_some()) {
            let _ = history.for_each(&Selection::since(start_ms - DAY_MS), |step| {
                shown.day.add(&settings.site, &step);
                Ok(())
            });
        }
        let shown = Arc::new(Mutex::new(shown));
        let address = settings.status.clone().and_then(|status| {
            let (listen, shown) = (status.listen, shown.clone());
            let served = serve_with_control(status, settings.operator.control_token.clone(), move |asked| {
                routes::answer(&shown, asked)
            });
            served
                .inspect_err(
                    |error| tracing::warn!(%listen, %error, "control goes on, but the status page cannot be served"),
                )
                .ok()
        });
        address.inspect(|address| tracing::info!("the status page is at http://{address}/"));
        let recorder = Recorder::start(settings.state_dir.clone());
        let outbox = Outbox::open(&settings.state_dir);
        Self {
            address,
            shown,
            recorder,
            tally,
            outbox,
            couriers: Mutex::default(),
            start_ms,
        }
    }

    /// Takes why a reload's file could not be read, or that it could.
    pub fn note_reload(&self, refusal: Option<String>) {
        locked(&self.shown).unread = refusal;
    }

    pub fn observe(&self, settings: &Settings, report: &Report) {
        let shown = &mut *locked(&self.shown);
        let mut report = report.clone();
        if shown.unread.is_some() {
            report.reload_fault.clone_from(&shown.unread);
        }
        report.history_fault = self
            .recorder
            .fault()
            .filter(|_| settings.keep_history.is_some());
        report.delivery_fault = self.outbox.fault();
        report.raise_alarms();
        if let Some(fault) = report
            .delivery_fault
            .as_ref()
            .filter(|_| shown.status.report.delivery_fault.is_none())
        {
            tracing::warn!(
                "alarms cannot be delivered, and will be tried again in each step: {fault}"
            );
        }
        let report = &report;
        queue_alarms(&self.outbox, settings, report);
        locked(&self.couriers).wake(&self.outbox, &settings.alerts);

        let simulated_ms = settings
            .clock
            .as_ref()
            .map(|_| self.start_ms + (report.elapsed_s * 1e3) as i64);
        let step = Step {
            building_ms: simulated_ms.map(|_| report.building_ms),
            events: report.events_since(&shown.status.report),
            ..Step::new(
                simulated_ms.unwrap_or_else(|| jiff::Timestamp::now().as_millisecond()),
                report,
            )
        };
        if *shown.settings != *settings {
            shown.settings = settings.clone().into();
        }
        shown.day.add(&settings.site, &step);
        let last_send_ms = report
            .sent
            .map(|_| step.time_ms)
            .or(shown.status.last_send_ms);
        shown.status = Status {
            time_ms: step.time_ms,
            last_send_ms,
            ..describe(settings, report)
        };
        shown.late_at = Instant::now() + 2 * settings.step() + SLACK;
        if let Some(keep) = settings.keep_history {
            self.recorder.record(step, keep, settings.step());
        }
        let mut tally = locked(&self.tally);
        if let Some((days, day)) = tally
            .add(settings, report)
            .filter(|_| settings.keep_history.is_some())
        {
            self.recorder.record_day(days, day);
        }
        shown.yesterday = tally.yesterday;
    }
}

fn describe(settings: &Settings, report: &Report) -> Status {
    Status {
        version: 1,
        site: settings.id.clone(),
        rooms: report.zones.iter().map(Room::from).collect(),
        time_zone: settings.site.time_zone.iana_name().map(String::from),
        scheme: settings.cloud.scheme.name().into(),
        trigger: settings.rule.to_string(),
        comfort: settings.control.comfort,
        control: report
            .zones
            .iter()
            .map(|zone| report.control(zone))
            .map(|(by, why)| (by.into(), why))
            .collect(),
        report: report.clone(),
        ..Status::default()
    }
}
