//! The part of a step that deals with the cloud: its key, and when and how the flows are solved for.

use hushvent_control::{
    Plan,
    trigger::{Cause, Policy},
};
use hushvent_field::{Field, Snapshot};
use hushvent_link::Link;
use tokio::time::{Instant, sleep_until};

use super::{
    Cycle, Io, StepTime,
    rounds::{self, NoPlan},
};
use crate::{OnLinkLoss, Record, Solver};

/// After this many unanswered sends in a row the connection is suspected, and made anew.
const RESET_AFTER: usize = 3;

#[derive(Default)]
pub(super) struct CloudState {
    /// How many replies had failed their check when the present key was made.
    pub failed_before_key: u64,
    key_period: u128,
    unanswered: usize,
}

/// Why a step sent, if it did, and why that had no answer.
#[derive(Default)]
pub(super) struct Sent {
    pub cause: Option<Cause>,
    pub fault: Option<NoPlan>,
}

impl<P: Policy> Cycle<P> {
    /// Keys change on their schedule, and for no other reason.
    pub(super) fn keep_key_fresh(&mut self, link: &mut impl Link) {
        let period = self.now.as_millis() / self.settings.cloud.key_lifetime.as_millis();
        let is_due = period != self.cloud.key_period || !self.exchange.has_key();
        self.cloud.key_period = period;
        if is_due && self.settings.solver == Solver::Cloud {
            self.cloud.failed_before_key = self.exchange.traffic.failed_checks;
            match self.exchange.replace_key() {
                Ok(model) => link.set_model(model),
                Err(error) => tracing::error!(%error, "cannot make a key"),
            }
        }
    }

    /// A send that is due leaves on time even if the poll is late, with the last estimates. Its result is then given too.
    pub(super) async fn poll(
        &mut self,
        io: &mut Io<impl Field, impl Link, impl Record>,
        time: StepTime,
        decide_by: Option<Instant>,
    ) -> (Snapshot, Option<Result<Vec<Plan>, NoPlan>>) {
        let is_due = self.settings.solver == Solver::Cloud
            && self.report.steps > 0
            && self.machine.is_due(time.elapsed);
        let mut polling = std::pin::pin!(io.field.poll(self.now));
        let Some(decide_by) = decide_by.filter(|_| is_due) else {
            return (polling.await, None);
        };
        tokio::select! {
            biased;
            snapshot = &mut polling => return (snapshot, None),
            () = sleep_until(decide_by) => {}
        }
        let (snapshot, answer) = tokio::join!(polling, self.ask_cloud(&mut io.link, time.send_at));
        (snapshot, Some(answer))
    }

    async fn ask_cloud(
        &mut self,
        link: &mut impl Link,
        send_at: Option<Instant>,
    ) -> Result<Vec<Plan>, NoPlan> {
        let solve = self.machine.controller().begin_solve();
        rounds::solve(
            solve,
            &mut self.exchange,
            link,
            send_at,
            self.settings.cloud.reply_timeout,
        )
        .await
    }

    /// `cause` is why the trigger wants to send. `early` is the answer to a send that could not wait for the poll.
    pub(super) async fn solve(
        &mut self,
        link: &mut impl Link,
        cause: Option<Cause>,
        early: Option<Result<Vec<Plan>, NoPlan>>,
        send_at: Option<Instant>,
    ) -> Sent {
        let is_stale = early.is_some();
        let answer = match (self.settings.solver, early) {
            (Solver::Site, _) => {
                self.solve_on_site(true);
                return Sent::default();
            }
            (_, Some(answer)) => answer,
            _ if cause.is_none() => return Sent::default(),
            (Solver::SimulatedCloud, None) => {
                self.solve_on_site(true);
                return Sent { cause, fault: None };
            }
            (Solver::Cloud, None) => self.ask_cloud(link, send_at).await,
        };
        match answer {
            Ok(plans) => {
                self.cloud.unanswered = 0;
                self.machine.accept(plans, true);
                if is_stale {
                    self.machine.correct();
                }
                Sent { cause, fault: None }
            }
            Err(fault) => {
                self.cloud.unanswered += 1;
                if self.cloud.unanswered.is_multiple_of(RESET_AFTER) {
                    link.reset();
                }
                match self.settings.cloud.on_link_loss {
                    OnLinkLoss::Local => self.solve_on_site(false),
                    OnLinkLoss::Release => self.machine.go_unanswered(),
                }
                Sent {
                    cause,
                    fault: Some(fault),
                }
            }
        }
    }

    fn solve_on_site(&mut self, answered: bool) {
        let plans = self.machine.controller().begin_solve().finish_on_site();
        self.machine.accept(plans, answered);
    }
}
