//! Takes points, writes them and hands them back. No point is written before it is on record.

mod book;
mod hand_back;
mod record;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use book::Book;
use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use hushvent_base::locked;
use hushvent_field::{Claim, Fault, Field, Hold, Layout, Occasion, Standing};

pub use record::{DAMAGED_FILE, Record, Recovered, StateDir, StateError};
use tokio::{
    sync::Notify,
    time::{Instant, sleep, sleep_until},
};

const RELEASE_RETRY: Duration = Duration::from_secs(10);

/// Outputs that are taken together or not at all, with their values in the order in which they must be written.
pub type Order = Vec<(usize, f64)>;

pub struct Custody<R> {
    book: Arc<Mutex<Book<R>>>,
    /// Tells the work between steps that a step has been made.
    stepped: Arc<Notify>,
}

impl<R: Record> Custody<R> {
    pub fn new(record: R, recovered: Recovered, layout: &Layout) -> Self {
        let book = Arc::new(Book::new(record, recovered).into());
        let custody = Self {
            book,
            stepped: Arc::default(),
        };
        custody.rewire(layout);
        custody
    }

    /// The same holds, to look after while this is making a step.
    pub fn share(&self) -> Self {
        Self {
            book: self.book.clone(),
            stepped: self.stepped.clone(),
        }
    }

    /// Points that are not in `layout` are released at the next chance; the others stay as they are.
    pub fn rewire(&self, layout: &Layout) {
        locked(&self.book).rewire(layout);
    }

    /// What an output is known to hold.
    pub fn written(&self, output: usize) -> Option<f64> {
        locked(&self.book).points[output].in_force
    }

    pub(crate) fn holds(&self, output: usize) -> bool {
        locked(&self.book).points[output].entry.is_some()
    }

    pub(crate) fn holds_any(&self, outputs: impl IntoIterator<Item = usize>) -> bool {
        outputs.into_iter().any(|output| self.holds(output))
    }

    /// Whether an output's release has failed, and no command has landed since.
    pub(crate) fn is_stuck(&self, output: usize) -> bool {
        locked(&self.book).points[output]
            .entry
            .as_ref()
            .is_some_and(|entry| entry.stuck.is_some())
    }

    /// Whether some point other than `output` may be holding a command that the gateway has tried to take back.
    pub(crate) fn is_stuck_besides(&self, output: usize) -> bool {
        let book = locked(&self.book);
        let mut others = book
            .points
            .iter()
            .enumerate()
            .filter(|(index, _)| *index != output);
        others.any(|(_, point)| {
            point
                .entry
                .as_ref()
                .is_some_and(|entry| entry.stuck.is_some())
        })
    }

    pub(crate) fn save_error(&self) -> Option<String> {
        locked(&self.book).save_error.clone()
    }

    /// The points that should have been handed back, and have not been yet.
    pub fn overdue(&self) -> Vec<Hold> {
        locked(&self.book)
            .overdue()
            .map(|(_, entry)| entry.held.hold.clone())
            .collect()
    }

    /// Carries out the orders, and releases every other output. Returns what went wrong with each output.
    pub async fn command(
        &self,
        field: &impl Field,
        orders: &[Order],
        standings: &[Standing],
        now: Duration,
    ) -> Vec<Option<Fault>> {
        let outputs = locked(&self.book).layout.outputs.len();
        let mut wanted = vec![None; outputs];
        for &(output, value) in orders.iter().flatten() {
            wanted[output] = Some(value);
        }
        locked(&self.book).want(&wanted, standings);

        // Nothing that a slow device may hold up stands before the writes to the points that are held already.
        let (held, new): (Vec<&Order>, Vec<&Order>) = orders
            .iter()
            .partition(|order| order.iter().all(|&(output, _)| self.holds(output)));
        let take_new = async {
            // After a reload, a stray hold and a new one can be the same slot under two addresses.
            hand_back::round(&self.book, field, Occasion::Step, |index| index >= outputs).await;
            let (taken, mut faults) = self.take(field, &new).await;
            faults.extend(self.write_all(field, &taken, now).await);
            faults
        };
        let release = async {
            let faults = self.reclaim_suspects(field).await;
            hand_back::round(&self.book, field, Occasion::Step, |index| index < outputs).await;
            faults
        };
        let (unwritten, untaken, unclaimed) =
            tokio::join!(self.write_all(field, &held, now), take_new, release);

        let mut faults = vec![None; outputs];
        for (output, fault) in unwritten.into_iter().chain(untaken).chain(unclaimed) {
            faults[output] = Some(fault);
        }
        for (output, entry) in locked(&self.book)
            .overdue()
            .filter(|(index, _)| *index < outputs)
        {
            faults[output].clone_from(&entry.stuck);
        }
        self.stepped.notify_waiters();
        faults
    }

    async fn claim(&self, field: &impl Field, output: usize) -> Result<Hold, Fault> {
        let (obstacle, suspect) = {
            let book = locked(&self.book);
            (book.obstacle(output), book.points[output].suspect)
        };
        match obstacle {
            Some(fault) => Err(fault),
            None if suspect => field.claim(output, Claim::MayBeOurs).await,
            None => field.claim(output, Claim::IfFree).await,
        }
    }

    /// Puts on record the orders whose outputs can all be had. Returns those, and what is wrong with the others.
    async fn take<'a>(
        &self,
        field: &impl Field,
        orders: &[&'a Order],
    ) -> (Vec<&'a Order>, Vec<(usize, Fault)>) {
        let attempts = orders.iter().map(|order| async move {
            let mut claims = Vec::new();
            for &(output, _) in order.iter().filter(|&&(output, _)| !self.holds(output)) {
                claims.push((
                    output,
                    self.claim(field, output)
                        .await
                        .map_err(|fault| (output, fault))?,
                ));
            }
            Ok(claims)
        });
        let (mut taken, mut claims, mut faults) = (Vec::new(), Vec::new(), Vec::new());
        for (&order, attempt) in orders.iter().zip(join_all(attempts).await) {
            match attempt {
                Ok(own) => {
                    taken.push(order);
                    claims.extend(own);
                }
                Err(fault) => faults.push(fault),
            }
        }
        if let Err(fault) = locked(&self.book).enter(claims) {
            faults.extend(
                taken
                    .drain(..)
                    .flatten()
                    .map(|&(output, _)| (output, fault.clone())),
            );
        }
        (taken, faults)
    }

    /// Puts on record the outputs that are not wanted, but that a damaged record may have lost.
    pub(crate) async fn reclaim_suspects(&self, field: &impl Field) -> Vec<(usize, Fault)> {
        let suspects: Vec<Order> = {
            let book = locked(&self.book);
            let points = book.points.iter().enumerate();
            let suspects = points.filter(|(_, point)| {
                point.suspect && point.wanted.is_none() && point.entry.is_none()
            });
            suspects.map(|(output, _)| vec![(output, 0.0)]).collect()
        };
        self.take(field, &suspects.iter().collect::<Vec<_>>())
            .await
            .1
    }

    /// Each order stops at its first failure, because its later values may be safe only after the earlier ones.
    async fn write_all(
        &self,
        field: &impl Field,
        orders: &[&Order],
        now: Duration,
    ) -> Vec<(usize, Fault)> {
        let writes = orders.iter().map(|order| async move {
            for &(output, value) in order.iter() {
                self.write(field, output, value, now)
                    .await
                    .map_err(|fault| (output, fault))?;
            }
            Ok(())
        });
        join_all(writes)
            .await
            .into_iter()
            .filter_map(Result::err)
            .collect()
    }

    async fn write(
        &self,
        field: &impl Field,
        output: usize,
        value: f64,
        now: Duration,
    ) -> Result<(), Fault> {
        {
            let mut book = locked(&self.book);
            if let Some(fault) = book.obstacle(output) {
                return Err(fault);
            }
            if book.points[output].entry.is_none() {
                return Err(Fault::Unreachable("it has just been released".into()));
            }
            if !book.needs_write(output, value, now) {
                return Ok(());
            }
            // A refresh of the old value must not queue up behind the new one.
            book.points[output].refresh_at = None;
        }
        let result = field.write(output, value).await;
        let mut book = locked(&self.book);
        book.wrote(output, value, &result, now);
        book.refreshed(output, false, now);
        self.stepped.notify_waiters();
        result
    }

    /// When some point next wants its value again.
    pub fn next_refresh(&self) -> Option<Duration> {
        locked(&self.book)
            .points
            .iter()
            .filter_map(|point| point.refresh_at)
            .min()
    }

    /// Repeats the values that are due.
    pub async fn refresh(&self, field: &impl Field, now: Duration) {
        let due = locked(&self.book).take_refreshes(now);
        join_all(
            due.into_iter()
                .map(|(output, value)| self.repeat(field, output, value, now)),
        )
        .await;
    }

    async fn repeat(&self, field: &impl Field, output: usize, value: f64, now: Duration) {
        let mut outcome = Refreshed {
            book: &self.book,
            output,
            now,
            landed: false,
        };
        // Nothing else runs between this look and the write's place in its device's queue.
        if self.written(output) == Some(value) {
            outcome.landed = field.write(output, value).await.is_ok();
        }
    }

    /// Repeats each value on time, during steps as well as between them. `origin` is when the building's time began.
    pub(crate) async fn keep_refreshing(&self, field: &impl Field, origin: impl Fn() -> Instant) {
        let mut under_way = FuturesUnordered::new();
        loop {
            let now = origin().elapsed();
            for (output, value) in locked(&self.book).take_refreshes(now) {
                under_way.push(self.repeat(field, output, value, now));
            }
            let next = self.next_refresh();
            tokio::select! {
                biased;
                Some(()) = under_way.next() => {}
                () = self.stepped.notified() => {}
                () = sleep_until(origin() + next.unwrap_or_default()), if next.is_some() => {}
            }
        }
    }

    /// Keeps trying the releases that have failed.
    pub(crate) async fn keep_releasing(&self, field: &impl Field) {
        loop {
            if locked(&self.book).overdue().next().is_none() {
                self.stepped.notified().await;
                continue;
            }
            sleep(RELEASE_RETRY).await;
            hand_back::round(&self.book, field, Occasion::Retry, |_| true).await;
        }
    }

    /// Returns the holds that could not be released. They stay on record.
    pub async fn release_overdue(&self, field: &impl Field) -> Vec<(Hold, Fault)> {
        hand_back::round(&self.book, field, Occasion::Retry, |_| true).await;
        self.still_on_record()
    }

    fn still_on_record(&self) -> Vec<(Hold, Fault)> {
        let book = locked(&self.book);
        let held = book.overdue().map(|(_, entry)| {
            (
                entry.held.hold.clone(),
                entry.stuck.clone().unwrap_or(Fault::StillHeld),
            )
        });
        let error = book.save_error.clone().unwrap_or_default();
        held.chain(
            book.unsaved
                .iter()
                .map(|hold| (hold.clone(), Fault::StillListed(error.clone()))),
        )
        .collect()
    }

    /// Makes every hold overdue.
    pub fn want_nothing(&self) {
        locked(&self.book).want(&[], &[]);
    }

    /// Tries each hold once, after a start. No plan stands behind what a crash has left.
    pub async fn release_leftovers(&self, field: &impl Field) {
        self.reclaim_suspects(field).await;
        self.release_overdue(field).await;
    }

    /// Goes on for as long as points are being released, and ten seconds more. Returns what is still on record.
    pub async fn release_all(&self, field: &impl Field) -> Vec<(Hold, Fault)> {
        self.want_nothing();
        self.reclaim_suspects(field).await;
        hand_back::insist(&self.book, field).await;
        self.still_on_record()
    }
}

/// Schedules a point's next refresh, even if this one is cut short.
struct Refreshed<'a, R: Record> {
    book: &'a Mutex<Book<R>>,
    output: usize,
    now: Duration,
    landed: bool,
}

impl<R: Record> Drop for Refreshed<'_, R> {
    fn drop(&mut self) {
        locked(self.book).refreshed(self.output, self.landed, self.now);
    }
}
