//! Makes the supervisor's plans on a thread of their own, whose crash does not end control.

use std::time::Instant;

use hushvent_plan::{Planned, Supervisor};
use tokio::sync::oneshot::{self, error::TryRecvError};

/// A panic on the thread of this name costs one plan.
pub const PLAN_THREAD: &str = "plan";

#[derive(Default)]
pub(super) struct Planner {
    under_way: Option<oneshot::Receiver<Planned>>,
}

impl Planner {
    /// Starts a plan if one is due, and hands over one that is done. Only a simulated building `waits` for it.
    pub(crate) async fn keep_planning(&mut self, supervisor: &mut Supervisor, waits: bool) {
        if self.under_way.is_none()
            && let Some(job) = supervisor.poll_job()
        {
            self.start(|| job.run());
        }
        self.collect(supervisor, waits).await;
    }

    fn start(&mut self, job: impl FnOnce() -> Planned + Send + 'static) {
        let (done, under_way) = oneshot::channel();
        let plan = move || {
            let began = Instant::now();
            let planned = job();
            tracing::debug!(seconds = began.elapsed().as_secs_f64(), "made a day plan");
            drop(done.send(planned));
        };
        match std::thread::Builder::new()
            .name(PLAN_THREAD.into())
            .spawn(plan)
        {
            Ok(_) => self.under_way = Some(under_way),
            Err(error) => tracing::warn!(%error, "cannot start a plan"),
        }
    }

    async fn collect(&mut self, supervisor: &mut Supervisor, waits: bool) {
        let Some(under_way) = &mut self.under_way else {
            return;
        };
        match if waits {
            under_way.await.map_err(|_| TryRecvError::Closed)
        } else {
            under_way.try_recv()
        } {
            Ok(planned) => supervisor.handle_planned(planned),
            Err(TryRecvError::Empty) => return,
            Err(TryRecvError::Closed) => supervisor.handle_lost_plan(),
        }
        self.under_way = None;
    }
}

#[cfg(test)]
mod tests {
    use hushvent_plan::Log;
    use hushvent_site::{Comfort, Site, calendar::Schedule};

    use super::*;

    #[tokio::test]
    async fn a_plan_that_panics_is_an_alarm_and_the_next_may_start() {
        let site = Site::new(
            Schedule::always(Comfort::default().band()),
            Vec::new(),
            Vec::new(),
        );
        let (mut planner, mut supervisor) = (
            Planner::default(),
            Supervisor::new(site.into(), Log::default(), &[]),
        );
        planner.start(|| panic!("a mistake in the planner"));
        planner.collect(&mut supervisor, true).await;
        assert!(
            supervisor
                .plan_fault()
                .is_some_and(|fault| fault.contains("crashed"))
                && planner.under_way.is_none()
        );
    }
}
