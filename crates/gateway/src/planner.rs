//! Feeds the supervisor its forecasts, and makes its plans on a thread of their own.

use std::time::{Instant, SystemTime};

use hushvent_forecast::Forecast;
use hushvent_link::Link;
use hushvent_plan::{Planned, Supervisor};
use tokio::sync::oneshot::{self, error::TryRecvError};

use super::Settings;

#[derive(Default)]
pub(super) struct Planner {
    under_way: Option<oneshot::Receiver<Planned>>,
    /// When the file was changed and how long it was, as last read.
    file_read: Option<(SystemTime, u64)>,
    /// Why the latest forecast was not taken. The one before it stays.
    pub forecast_fault: Option<String>,
}

impl Planner {
    pub(crate) fn reread_forecast(&mut self) {
        self.file_read = None;
    }

    pub(crate) fn fetch_forecast(&mut self, settings: &Settings, link: &mut impl Link, supervisor: &mut Supervisor) {
        let from_file = settings.forecast_file.as_deref().and_then(|path| {
            let stamp = std::fs::metadata(path).and_then(|file| Ok((file.modified()?, file.len()))).ok()?;
            let is_new = self.file_read.replace(stamp) != Some(stamp);
            let read = || Forecast::read(path, &settings.site.time_zone);
            is_new.then(|| read().map_err(|error| format!("{}: {error}", path.display())))
        });
        match from_file.or_else(|| link.take_forecast().map(|message| Forecast::decode(&message))) {
            Some(Ok(forecast)) => {
                supervisor.set_forecast(forecast);
                self.forecast_fault = None;
            }
            Some(Err(fault)) => self.forecast_fault = Some(fault),
            None => {}
        }
    }

    /// Starts a plan if one is due, and hands over one that is done. Only a simulated building `waits` for it.
    pub(crate) async fn keep_planning(&mut self, supervisor: &mut Supervisor, waits: bool) {
        if self.under_way.is_none()
            && let Some(job) = supervisor.poll_job()
        {
            let (done, under_way) = oneshot::channel();
            let plan = move || {
                let began = Instant::now();
                let planned = job.run();
                tracing::debug!(seconds = began.elapsed().as_secs_f64(), "made a day plan");
                drop(done.send(planned));
            };
            match std::thread::Builder::new().name("plan".into()).spawn(plan) {
                Ok(_) => self.under_way = Some(under_way),
                Err(error) => tracing::warn!(%error, "cannot start a plan"),
            }
        }
        let Some(under_way) = &mut self.under_way else { return };
        match if waits { under_way.await.map_err(|_| TryRecvError::Closed) } else { under_way.try_recv() } {
            Ok(planned) => supervisor.handle_planned(planned),
            Err(TryRecvError::Empty) => return,
            Err(TryRecvError::Closed) => {}
        }
        self.under_way = None;
    }
}
