//! Custody takes points from the existing controls, writes them, and releases them.
//!
//! One rule holds throughout: a point is on record, on disk, before it is first written, and stays
//! on record until its release has succeeded. So a crash at any moment loses no hold.
//!
//! The [`Book`] has the state, and asks no device. The other files here do the waiting on devices,
//! and never keep the book locked while they wait.

mod book;
mod point;
mod record;
mod releasing;
mod taking;
mod writing;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use book::Book;
use hushvent_base::locked;
use hushvent_field::{Fault, Field, Hold, Layout, Occasion, Standing};
pub use record::{DAMAGED_FILE, Record, Recovered, StateDir, StateError};
use tokio::{sync::Notify, time::sleep};

use crate::tuning::TUNING;

/// Outputs that are taken together or not at all, each with its value, in the order in which they
/// must be written.
pub type Order = Vec<(usize, f64)>;

/// What went wrong with one output.
pub(crate) struct OutputFault {
    pub output: usize,
    pub fault: Fault,
}

pub struct Custody<R> {
    book: Arc<Mutex<Book<R>>>,
    /// Wakes the work between steps, since a refresh or a release may have become due.
    changed: Arc<Notify>,
}

impl<R: Record> Custody<R> {
    pub fn new(record: R, recovered: Recovered, layout: &Layout) -> Self {
        let mut book = Book::new(record, recovered);
        book.rewire(layout);
        Self {
            book: Arc::new(Mutex::new(book)),
            changed: Arc::default(),
        }
    }

    /// A second handle on the same holds, for the work that goes on while a step is being made.
    pub fn share(&self) -> Self {
        Self {
            book: self.book.clone(),
            changed: self.changed.clone(),
        }
    }

    /// Points that are not in `layout` are released at the next chance. The others stay held.
    pub fn rewire(&self, layout: &Layout) {
        locked(&self.book).rewire(layout);
    }

    /// The value of ours that an output is known to hold.
    pub fn written(&self, output: usize) -> Option<f64> {
        locked(&self.book).points[output].in_force
    }

    /// Whether an output is on record.
    pub(crate) fn holds(&self, output: usize) -> bool {
        locked(&self.book).points[output].is_held()
    }

    pub(crate) fn holds_any(&self, outputs: impl IntoIterator<Item = usize>) -> bool {
        outputs.into_iter().any(|output| self.holds(output))
    }

    /// Whether an output's release has failed, and no command has landed since.
    pub(crate) fn is_stuck(&self, output: usize) -> bool {
        locked(&self.book).points[output].is_stuck()
    }

    /// Whether any point other than `output` is stuck.
    pub(crate) fn is_stuck_besides(&self, output: usize) -> bool {
        let book = locked(&self.book);
        let mut points = book.points.iter().enumerate();
        points.any(|(index, point)| index != output && point.is_stuck())
    }

    /// Why the record could not be saved the last time.
    pub(crate) fn save_error(&self) -> Option<String> {
        locked(&self.book).save_error.clone()
    }

    /// The points that should have been released, and have not been yet.
    pub fn overdue(&self) -> Vec<Hold> {
        let book = locked(&self.book);
        book.overdue()
            .map(|(_, entry)| entry.held.hold.clone())
            .collect()
    }

    /// Carries out the orders, and releases every other output. Returns each output's fault.
    pub async fn command(
        &self,
        field: &impl Field,
        orders: &[Order],
        standings: &[Standing],
        now: Duration,
    ) -> Vec<Option<Fault>> {
        let output_count = locked(&self.book).layout.outputs.len();
        let mut wanted = vec![None; output_count];
        for &(output, value) in orders.iter().flatten() {
            wanted[output] = Some(value);
        }
        locked(&self.book).want(&wanted, standings);

        let mut held_orders = Vec::new();
        let mut new_orders = Vec::new();
        for order in orders {
            if order.iter().all(|&(output, _)| self.holds(output)) {
                held_orders.push(order);
            } else {
                new_orders.push(order);
            }
        }

        // These run side by side, so that a slow claim or release cannot delay the writes to the
        // points that are held already.
        let (write_faults, take_faults, reclaim_faults) = tokio::join!(
            self.write_orders(field, &held_orders, now),
            self.take_and_write(field, &new_orders, output_count, now),
            self.release_unwanted(field, output_count),
        );

        let mut faults = vec![None; output_count];
        for failure in [write_faults, take_faults, reclaim_faults]
            .into_iter()
            .flatten()
        {
            faults[failure.output] = Some(failure.fault);
        }
        for (index, entry) in locked(&self.book).overdue() {
            if index < output_count {
                faults[index].clone_from(&entry.release_fault);
            }
        }
        self.changed.notify_waiters();
        faults
    }

    /// Carries out orders that have outputs which are not held yet.
    async fn take_and_write(
        &self,
        field: &impl Field,
        orders: &[&Order],
        output_count: usize,
        now: Duration,
    ) -> Vec<OutputFault> {
        // After a reload, a stray hold and a new one can be the same slot under two addresses. So
        // the strays go first, or their release could undo a new command.
        let is_stray = |index| index >= output_count;
        releasing::try_once(&self.book, field, Occasion::Step, is_stray).await;

        let taken = self.take(field, orders).await;
        let write_faults = self.write_orders(field, &taken.orders, now).await;
        let mut faults = taken.faults;
        faults.extend(write_faults);
        faults
    }

    /// Releases the outputs that no order names. Returns the suspects that could not be claimed.
    async fn release_unwanted(&self, field: &impl Field, output_count: usize) -> Vec<OutputFault> {
        let faults = self.reclaim_suspects(field).await;
        let is_output = |index| index < output_count;
        releasing::try_once(&self.book, field, Occasion::Step, is_output).await;
        faults
    }

    /// Keeps trying the releases that have failed. It never returns.
    pub(crate) async fn keep_releasing(&self, field: &impl Field) {
        loop {
            let has_overdue = locked(&self.book).overdue().next().is_some();
            if has_overdue {
                sleep(TUNING.outputs.custody.release_retry).await;
                releasing::try_once(&self.book, field, Occasion::Retry, |_| true).await;
            } else {
                self.changed.notified().await;
            }
        }
    }

    /// Tries each overdue hold once. Returns those that stay on record.
    pub async fn release_overdue(&self, field: &impl Field) -> Vec<(Hold, Fault)> {
        releasing::try_once(&self.book, field, Occasion::Retry, |_| true).await;
        locked(&self.book).still_on_record()
    }

    /// Makes every hold overdue.
    pub fn want_nothing(&self) {
        locked(&self.book).want(&[], &[]);
    }

    /// Tries each hold once after a start, because no plan stands behind what a crash has left.
    pub async fn release_leftovers(&self, field: &impl Field) {
        self.reclaim_suspects(field).await;
        self.release_overdue(field).await;
    }

    /// Releases everything, and keeps trying until it makes no more progress. Returns the holds
    /// that stay on record.
    pub async fn release_all(&self, field: &impl Field) -> Vec<(Hold, Fault)> {
        self.want_nothing();
        self.reclaim_suspects(field).await;
        releasing::keep_trying(&self.book, field).await;
        locked(&self.book).still_on_record()
    }
}
