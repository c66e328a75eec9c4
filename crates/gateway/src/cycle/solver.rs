//! Gets the airflow problems solved, on site or by the cloud.
//!
//! The cloud can see when a request leaves. So that must depend only on the trigger, and never on
//! how long a poll or any other stage has taken.

use std::time::Duration;

use hushvent_control::{
    machine::{Machine, StepInputs},
    trigger::{Cause, Policy},
};
use hushvent_field::Snapshot;
use hushvent_link::{Exchange, Link};
use tokio::time::{Instant, sleep_until};

use super::rounds::{self, Answer, NoPlan};
use crate::{OnLinkLoss, Settings, Solver, StepTime, tuning::TUNING};

/// What is remembered of the cloud between steps.
#[derive(Default)]
pub(super) struct CloudState {
    /// How many replies had failed their check when the present key was made.
    failed_before_key: u64,
    /// How many key lifetimes had passed at the last step.
    key_period: u128,
    /// The sends in a row that have had no answer.
    unanswered: usize,
}

/// Why a step has sent, if it has, and why that had no answer.
#[derive(Default)]
pub(super) struct Sent {
    pub cause: Option<Cause>,
    pub fault: Option<NoPlan>,
}

/// Whether the cloud is asked again after a solve on site.
#[derive(PartialEq)]
enum Retry {
    No,
    NextStep,
}

/// Sees one step's solve through, from before the poll.
pub(super) struct FlowSolver<'a, P, L> {
    pub time: StepTime,
    pub machine: &'a mut Machine<P>,
    pub link: &'a mut L,
    settings: &'a Settings,
    exchange: &'a mut Exchange,
    cloud: &'a mut CloudState,
    /// A request that is decided on after this moment could not be encrypted in time.
    decide_by: Option<Instant>,
    /// The answer to a send that could not wait for the poll.
    early_answer: Option<Answer>,
}

impl CloudState {
    /// Whether a reply has failed its check under the present key.
    pub(super) fn has_failed_check(&self, exchange: &Exchange) -> bool {
        exchange.traffic.failed_checks > self.failed_before_key
    }
}

impl<'a, P: Policy, L: Link> FlowSolver<'a, P, L> {
    /// Renews the key if that is due at `now`, the building's time, and sets the step's deadline.
    pub(super) fn begin(
        settings: &'a Settings,
        time: StepTime,
        now: Duration,
        machine: &'a mut Machine<P>,
        exchange: &'a mut Exchange,
        link: &'a mut L,
        cloud: &'a mut CloudState,
    ) -> Self {
        let mut solver = Self {
            time,
            machine,
            link,
            settings,
            exchange,
            cloud,
            decide_by: None,
            early_answer: None,
        };
        solver.keep_key_fresh(now);
        if let Some(send_at) = time.send_at {
            let time_left = send_at.saturating_duration_since(Instant::now());
            solver.decide_by = Some(send_at - time_left / TUNING.step.cloud.reserve_divisor);
        }
        solver
    }

    /// Nothing that the cloud does can make a key change, so a new key tells the cloud nothing.
    fn keep_key_fresh(&mut self, now: Duration) {
        let period = now.as_millis() / self.settings.cloud.key_lifetime.as_millis();
        let is_due = period != self.cloud.key_period || !self.exchange.has_key();
        self.cloud.key_period = period;
        if is_due && self.settings.solver == Solver::Cloud {
            self.cloud.failed_before_key = self.exchange.traffic.failed_checks;
            match self.exchange.replace_key() {
                Ok(model) => self.link.set_model(model),
                Err(error) => tracing::error!(%error, "cannot make a key"),
            }
        }
    }

    /// Whether a send that is decided on now would leave late.
    pub(super) fn is_late(&self) -> bool {
        self.decide_by
            .is_some_and(|decide_by| Instant::now() > decide_by)
    }

    /// Waits for the poll. If the poll is late, a send that is due still leaves on time, with the
    /// estimates that there are.
    pub(super) async fn poll_and_send_if_due(
        &mut self,
        poll: impl Future<Output = Snapshot>,
    ) -> Snapshot {
        let uses_cloud = self.settings.solver == Solver::Cloud;
        let is_send_due = uses_cloud && self.machine.is_due(self.time.elapsed);
        let mut poll = std::pin::pin!(poll);
        if is_send_due && let Some(decide_by) = self.decide_by {
            tokio::select! {
                biased;
                snapshot = &mut poll => return snapshot,
                () = sleep_until(decide_by) => {}
            }
            let (snapshot, answer) = tokio::join!(poll, self.ask_cloud());
            self.early_answer = Some(answer);
            snapshot
        } else {
            poll.await
        }
    }

    /// Updates the estimates, and renews the airflow plans if the trigger says so.
    pub(super) async fn solve(&mut self, inputs: &StepInputs) -> Sent {
        let cause = self.machine.begin(inputs);
        if self.settings.solver == Solver::Site {
            self.solve_on_site(Retry::No);
            return Sent::default();
        }

        let fault = if let Some(answer) = self.early_answer.take() {
            let fault = self.take_answer(answer);
            if fault.is_none() {
                // The cloud has solved from the last step's estimates.
                self.machine.correct();
            }
            fault
        } else if cause.is_none() {
            None
        } else if self.settings.solver == Solver::SimulatedCloud {
            self.solve_on_site(Retry::No);
            None
        } else {
            let answer = self.ask_cloud().await;
            self.take_answer(answer)
        };
        Sent { cause, fault }
    }

    async fn ask_cloud(&mut self) -> Answer {
        let solve = self.machine.controller().begin_solve();
        let patience = self.settings.cloud.reply_timeout;
        let answer =
            rounds::solve(solve, self.exchange, self.link, self.time.send_at, patience).await;
        self.watch_connection(&answer);
        answer
    }

    /// The broker sees a new connection, so that is made as a solve ends, and never after a late poll.
    fn watch_connection(&mut self, answer: &Answer) {
        if answer.is_ok() {
            self.cloud.unanswered = 0;
            return;
        }
        self.cloud.unanswered += 1;
        let sends_before_reset = TUNING.step.cloud.sends_before_reset;
        if self.cloud.unanswered.is_multiple_of(sends_before_reset) {
            self.link.reset();
        }
    }

    /// Returns why the answer has no plans, if it has none.
    fn take_answer(&mut self, answer: Answer) -> Option<NoPlan> {
        match answer {
            Ok(plans) => {
                self.machine.accept(plans, true);
                None
            }
            Err(fault) => {
                self.go_without_answer();
                Some(fault)
            }
        }
    }

    fn go_without_answer(&mut self) {
        match self.settings.cloud.on_link_loss {
            OnLinkLoss::Local => self.solve_on_site(Retry::NextStep),
            OnLinkLoss::Release => self.machine.go_unanswered(),
        }
    }

    fn solve_on_site(&mut self, retry: Retry) {
        let counts_as_answer = retry == Retry::No;
        let plans = self.machine.controller().begin_solve().finish_on_site();
        self.machine.accept(plans, counts_as_answer);
    }
}
