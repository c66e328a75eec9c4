//! Reports to the owner's fleet console, and carries out its commands. Control never depends on it.
//!
//! Three threads meet in [`Shared`]. The control loop leaves each step's `summary` there. The
//! `courier` sends that on a timer of its own, and passes what it receives to the `clerk`. The
//! clerk does all that may wait for the disk: the `orders`, their `receipts` and the `months`.

mod clerk;
mod courier;
mod months;
mod orders;
mod receipts;
mod summary;
#[cfg(test)]
mod tests;

use std::{
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use hushvent_base::locked;
use hushvent_fleet::{Inbox, MonthBill, OrderKind, SiteKey, Summary};
use summary::Summariser;
use tokio::{sync::Notify, task::JoinSet};

use crate::{Report, Settings, Solver, daemon::LINK_THREAD};

/// A site's place in its owner's fleet.
#[derive(Debug, Clone, PartialEq)]
pub struct Membership {
    pub key: SiteKey,
    pub accepts: Vec<OrderKind>,
    /// The time between two digests.
    pub interval: Duration,
    /// A simulated building sends a digest after each of its steps, and not by the wall clock.
    pub follows_steps: bool,
}

struct Shared {
    settings: Arc<Settings>,
    inbox: Inbox,
    summary: Summary,
    /// When the last step ended, or else when the reporter started.
    stepped_at: Instant,
    months: Vec<MonthBill>,
}

/// It stops reporting when it is dropped.
pub(crate) struct Reporter {
    shared: Arc<Mutex<Shared>>,
    summariser: Summariser,
    step_ended: Arc<Notify>,
    _courier: JoinSet<()>,
}

impl Reporter {
    /// Returns `None` for a site that is in no fleet.
    pub(crate) fn start(settings: &Settings) -> Option<Self> {
        let membership = settings.fleet.clone()?;
        let shared = Arc::new(Mutex::new(Shared {
            settings: Arc::new(settings.clone()),
            inbox: Inbox::new(receipts::read(&settings.state_dir)),
            summary: summary::before_first_step(settings),
            stepped_at: Instant::now(),
            months: Vec::new(),
        }));
        let clerk = clerk::start(shared.clone())
            .inspect_err(|error| tracing::error!(%error, "cannot report to the fleet console"))
            .ok()?;
        let step_ended = Arc::new(Notify::new());
        let reporting = courier::run(membership, shared.clone(), clerk, step_ended.clone());
        let mut courier = JoinSet::new();
        courier.spawn_on(reporting, LINK_THREAD.handle());
        Some(Self {
            shared,
            summariser: Summariser::default(),
            step_ended,
            _courier: courier,
        })
    }

    /// Whether its connection and its key will do after a reload.
    pub(crate) fn suits(&self, new: &Settings) -> bool {
        let old = &locked(&self.shared).settings;
        old.fleet == new.fleet
            && old.cloud.broker == new.cloud.broker
            && old.cloud.link == new.cloud.link
            && (old.solver == Solver::Cloud) == (new.solver == Solver::Cloud)
    }

    /// Takes the report of a step that has just been made.
    pub(crate) fn observe(&mut self, settings: &Arc<Settings>, report: &Report) {
        let summary = self.summariser.after_step(settings, report);
        let mut shared = locked(&self.shared);
        shared.settings = settings.clone();
        shared.summary = summary;
        shared.stepped_at = Instant::now();
        self.step_ended.notify_one();
    }
}
