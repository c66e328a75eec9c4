//! Makes the day-ahead plans on a thread of their own, so that neither a slow plan nor a crash
//! holds up control.

use std::time::Instant;

use hushvent_plan::{Conditions, DayAheadPlan, Planned, SiteSupervisor};
use hushvent_site::ProcessImage;
use tokio::sync::oneshot::{self, error::TryRecvError};

use crate::StepTime;

/// A panic on the thread of this name costs one plan.
pub const PLAN_THREAD: &str = "plan";

#[derive(Default)]
pub(crate) struct Planner {
    under_way: Option<oneshot::Receiver<Planned>>,
}

impl Planner {
    /// Starts a plan if one is due, and hands over one that is done. Only the step of a simulated
    /// building waits for its plan.
    pub(crate) async fn keep_planning(
        &mut self,
        image: &ProcessImage,
        conditions: &Conditions,
        supervisor: &mut SiteSupervisor,
        time: StepTime,
    ) {
        if self.under_way.is_none()
            && let Some(job) = supervisor.poll_job(image, conditions)
        {
            self.start(|| job.run());
        }
        self.collect(&mut supervisor.plan, time.time_s, time.is_simulated)
            .await;
    }

    fn start(&mut self, job: impl FnOnce() -> Planned + Send + 'static) {
        let (done, under_way) = oneshot::channel();
        let make_plan = move || {
            let began = Instant::now();
            let planned = job();
            tracing::debug!(
                seconds = began.elapsed().as_secs_f64(),
                "made a day-ahead plan"
            );
            // Nobody listens if the gateway has stopped meanwhile.
            let _ = done.send(planned);
        };
        let thread = std::thread::Builder::new().name(PLAN_THREAD.into());
        match thread.spawn(make_plan) {
            Ok(_) => self.under_way = Some(under_way),
            Err(error) => tracing::warn!(%error, "cannot start a plan"),
        }
    }

    async fn collect(&mut self, plan: &mut DayAheadPlan, time_s: i64, waits: bool) {
        let Some(under_way) = &mut self.under_way else {
            return;
        };
        let received = if waits {
            under_way.await.map_err(|_| TryRecvError::Closed)
        } else {
            under_way.try_recv()
        };
        match received {
            Ok(planned) => plan.handle_planned(planned, time_s),
            Err(TryRecvError::Closed) => plan.handle_lost_plan(),
            Err(TryRecvError::Empty) => return,
        }
        self.under_way = None;
    }
}

#[cfg(test)]
mod tests {
    use hushvent_plan::Log;
    use hushvent_site::{Comfort, FormerNames, Site, calendar::Schedule};

    use super::*;

    #[tokio::test]
    async fn a_plan_that_panics_is_an_alarm_and_the_next_may_start() {
        let site = Site::new(
            Schedule::always(Comfort::default().band()),
            Vec::new(),
            Vec::new(),
        );
        let mut planner = Planner::default();
        let mut plan = SiteSupervisor::new(site.into(), Log::default(), &FormerNames::new()).plan;
        planner.start(|| panic!("a mistake in the planner"));
        planner.collect(&mut plan, 0, true).await;
        assert!(
            plan.fault().is_some_and(|fault| fault.contains("crashed"))
                && planner.under_way.is_none()
        );
    }
}
