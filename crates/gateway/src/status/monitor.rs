//! Takes each step's report to the history, the status page, the alarms' receivers and the fleet
//! console.

use std::{
    net::SocketAddr,
    sync::{Arc, Mutex},
    time::Instant,
};

use hushvent_alerts::{Couriers, Outbox};
use hushvent_base::locked;
use hushvent_service::http::{Control, keep_serving};
use tracing::warn;

use super::{
    document::Status,
    last_day::{DAY_MS, HOUR_MS, LastDay},
    peaks::DailyPeaks,
    routes::{self, Shown},
    tally::{Tally, Yesterday},
};
use crate::{
    Report, Settings,
    alarms::{alarm_delay, queue_alarms},
    fleet::Reporter,
    history::{History, Milestone, Recorder, Selection, Step},
    tuning::TUNING,
};

pub struct Monitor {
    /// Where the page is, if it could be served from the start.
    pub address: Option<SocketAddr>,
    shown: Arc<Mutex<Shown>>,
    recorder: Recorder,
    tally: Mutex<Tally>,
    outbox: Outbox,
    couriers: Mutex<Couriers>,
    reporter: Mutex<Option<Reporter>>,
    /// The history's time for a simulated building's first step.
    start_ms: i64,
}

impl Monitor {
    /// Control does not depend on the monitor, so it does without whatever fails here.
    pub fn start(settings: &Settings) -> Self {
        let history = match settings.keep_history {
            Some(_) => History::open(&settings.state_dir).ok(),
            None => None,
        };
        let start_ms = start_ms(settings, history.as_ref());
        let tally = Tally::resume(settings, history.as_ref());
        let peaks = history.as_ref().map(DailyPeaks::recall).unwrap_or_default();
        let recorder = Recorder::start(settings.state_dir.clone());
        if let Some(step) = history.as_ref().and_then(unlogged_end) {
            recorder.record_events(step);
        }
        let last_day = match history {
            Some(history) if settings.status.is_some() => {
                recall_last_day(&history, settings, start_ms)
            }
            _ => LastDay::default(),
        };
        let shown = Arc::new(Mutex::new(Shown {
            status: Status::new(settings, Report::default()),
            last_day,
            peaks,
            yesterday: Yesterday::default(),
            settings: Arc::new(settings.clone()),
            stepped_at: None,
            late_at: Instant::now() + TUNING.outputs.page.lateness_allowed,
            unreadable_reload: None,
        }));
        Self {
            address: serve_page(settings, shown.clone()),
            shown,
            recorder,
            tally: Mutex::new(tally),
            outbox: Outbox::open(&settings.state_dir),
            couriers: Mutex::default(),
            reporter: Mutex::new(Reporter::start(settings)),
            start_ms,
        }
    }

    /// Takes why a reload's file could not be read, or `None` if it could.
    pub fn note_reload(&self, refusal: Option<String>) {
        locked(&self.shown).unreadable_reload = refusal;
    }

    /// Logs that the gateway has stopped, and whether it could release all its points.
    pub fn note_stop(&self, has_released_all: bool) {
        let shown = locked(&self.shown);
        let report = &shown.status.report;
        // A start is logged with the first step, so a run without one leaves no lines at all.
        if shown.settings.keep_history.is_none() || report.steps == 0 {
            return;
        }
        let milestone = if has_released_all {
            Milestone::Stopped
        } else {
            Milestone::StoppedHolding
        };
        let mut stop = Step {
            time_ms: jiff::Timestamp::now().as_millisecond(),
            events: vec![milestone.event()],
            ..Step::default()
        };
        if shown.settings.clock.is_some() {
            stop.time_ms = shown.status.time_ms + 1;
            stop.building_ms = Some(report.building_ms);
        }
        self.recorder.record_events(stop);
    }

    /// Takes the report of a step that has just been made.
    pub fn observe(&self, settings: &Settings, report: &Report) {
        let alarms_leave_at = Instant::now() + alarm_delay(settings, report);
        let mut shown = locked(&self.shown);
        let report = self.with_own_faults(report, settings, &shown);
        let report_before = &shown.status.report;
        if let Some(fault) = &report.delivery_fault
            && report_before.delivery_fault.is_none()
        {
            warn!("alarms cannot be delivered, and will be tried again in each step: {fault}");
        }
        queue_alarms(&self.outbox, settings, &report);
        locked(&self.couriers).wake_at(&self.outbox, &settings.alerts, alarms_leave_at);

        let step = self.history_step(settings, &report, report_before);
        show_step(&mut shown, settings, report, &step);
        self.report_to_console(&shown.settings, &shown.status.report);

        let mut tally = locked(&self.tally);
        let day_so_far = tally.add(settings, &shown.status.report);
        shown.yesterday = tally.yesterday;
        if let Some((_, day)) = &day_so_far {
            shown.peaks.add(day);
        }
        if let Some(keep) = settings.keep_history {
            self.recorder.record(step, keep, settings.step());
            if let Some((days, day)) = day_so_far {
                self.recorder.record_day(days, day);
            }
        }
    }

    /// A reload may have given the site a new key, or have added it to a fleet or taken it out.
    fn report_to_console(&self, settings: &Arc<Settings>, report: &Report) {
        let mut reporter = locked(&self.reporter);
        if !reporter.as_ref().is_some_and(|old| old.suits(settings)) {
            *reporter = Reporter::start(settings);
        }
        if let Some(reporter) = &mut *reporter {
            reporter.observe(settings, report);
        }
    }

    /// Adds to a report the troubles that only the monitor knows of.
    fn with_own_faults(&self, report: &Report, settings: &Settings, shown: &Shown) -> Report {
        let mut report = report.clone();
        if let Some(reason) = &shown.unreadable_reload {
            report.reload_fault = Some(reason.clone());
        }
        report.history_fault = match settings.keep_history {
            Some(_) => self.recorder.fault(),
            None => None,
        };
        report.delivery_fault = self.outbox.fault();
        report.raise_alarms();
        report
    }

    /// A simulated building's steps are spaced by its own time, and keep its date as well.
    fn history_step(&self, settings: &Settings, report: &Report, report_before: &Report) -> Step {
        let is_simulated = settings.clock.is_some();
        let time_ms = if is_simulated {
            self.start_ms + (report.elapsed_s * 1e3) as i64
        } else {
            jiff::Timestamp::now().as_millisecond()
        };
        Step {
            building_ms: is_simulated.then_some(report.building_ms),
            events: report.events_since(report_before),
            ..Step::new(time_ms, report)
        }
    }
}

/// A simulation runs ahead of the wall clock, so the next one starts an hour after its end.
fn start_ms(settings: &Settings, history: Option<&History>) -> i64 {
    let now_ms = jiff::Timestamp::now().as_millisecond();
    if settings.clock.is_some()
        && let Some(history) = history
        && let Ok(Some(newest_ms)) = history.newest_ms()
    {
        return now_ms.max(newest_ms + HOUR_MS);
    }
    now_ms
}

/// The line that the log lacks if the last run ended without a stop. It comes just after that run's
/// last step.
fn unlogged_end(history: &History) -> Option<Step> {
    let last_milestone = history.last_milestone(i64::MAX).ok()?;
    if last_milestone.is_some_and(|milestone| milestone != Milestone::Started) {
        return None;
    }
    let mut step = history.newest_step().ok()??;
    step.time_ms += 1;
    step.events = vec![Milestone::BrokeOff.event()];
    Some(step)
}

/// If the history cannot be read to its end, the charts show what could be.
fn recall_last_day(history: &History, settings: &Settings, start_ms: i64) -> LastDay {
    let mut last_day = LastDay::default();
    let _ = history.for_each(&Selection::since(start_ms - DAY_MS), |step| {
        last_day.add(&settings.site, &step);
        Ok(())
    });
    last_day
}

/// Starts the page's server, if one is configured, and returns its address.
fn serve_page(settings: &Settings, shown: Arc<Mutex<Shown>>) -> Option<SocketAddr> {
    let server = settings.status.clone()?;
    let control = Control {
        token: settings.operator.control_token.clone(),
        proxies: settings.operator.proxies.clone(),
    };
    keep_serving(server, control, move |asked| routes::answer(&shown, asked))
}

fn show_step(shown: &mut Shown, settings: &Settings, report: Report, step: &Step) {
    if *shown.settings != *settings {
        shown.settings = Arc::new(settings.clone());
    }
    shown.last_day.add(&settings.site, step);
    let last_send_ms = match report.sent {
        Some(_) => Some(step.time_ms),
        None => shown.status.last_send_ms,
    };
    shown.status = Status {
        time_ms: step.time_ms,
        last_send_ms,
        ..Status::new(settings, report)
    };
    shown.stepped_at = Some(Instant::now());
    shown.late_at = Instant::now() + settings.max_step_gap();
}
