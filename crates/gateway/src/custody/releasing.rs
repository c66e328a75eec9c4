//! Releases the points that are no longer wanted, each device at its own pace.

use std::{cell::Cell, sync::Mutex};

use futures_util::future::join_all;
use hushvent_base::locked;
use hushvent_field::{Device, Fault, Field, Held, Occasion};
use tokio::time::{Instant, sleep};

use super::{book::Book, record::Record};
use crate::tuning::TUNING;

/// Tries once to release the overdue holds that `is_chosen` picks by their places in the book.
pub(super) async fn try_once<R: Record>(
    book: &Mutex<Book<R>>,
    field: &impl Field,
    occasion: Occasion,
    is_chosen: impl Fn(usize) -> bool,
) {
    let releases = begin_releases(book, occasion, is_chosen);
    let devices = releases
        .into_iter()
        .map(|release| try_device_once(release, field, occasion));
    join_all(devices).await;
    locked(book).save_changes();
}

/// Tries every overdue hold again and again, for as long as any are being released.
pub(super) async fn keep_trying<R: Record>(book: &Mutex<Book<R>>, field: &impl Field) {
    let deadline = Deadline::new();
    let releases = begin_releases(book, Occasion::Last, |_| true);
    let devices = releases
        .into_iter()
        .map(|release| keep_trying_device(release, field, &deadline));
    join_all(devices).await;
    locked(book).save_changes();
}

/// Tries a device, and if it is out of reach but has moved, tries it at its new address too.
async fn try_device_once<R: Record>(
    mut release: DeviceRelease<'_, R>,
    field: &impl Field,
    occasion: Occasion,
) {
    let book = release.book;
    release.attempt(field, occasion, || {}).await;
    let moved = release.follow_moves();
    drop(release);

    for mut release in begin_releases(book, occasion, |index| moved.contains(&index)) {
        release.attempt(field, occasion, || {}).await;
    }
}

async fn keep_trying_device<R: Record>(
    mut release: DeviceRelease<'_, R>,
    field: &impl Field,
    deadline: &Deadline,
) {
    let book = release.book;
    let points = release.points.clone();
    release
        .attempt(field, Occasion::Last, || deadline.extend())
        .await;
    release.follow_moves();
    drop(release);

    // A device may have waited on a shared bus until the deadline for its first try. It still gets
    // a second, and one more at a new address.
    let mut is_owed_a_try = true;
    loop {
        let remaining = begin_releases(book, Occasion::Last, |index| points.contains(&index));
        let is_out_of_time = !is_owed_a_try && deadline.has_passed();
        if remaining.is_empty() || is_out_of_time {
            return;
        }
        sleep(TUNING.outputs.custody.shutdown_pause).await;
        is_owed_a_try = false;
        for mut release in remaining {
            release
                .attempt(field, Occasion::Last, || deadline.extend())
                .await;
            let moved = release.follow_moves();
            if !moved.is_empty() {
                is_owed_a_try = true;
            }
        }
    }
}

/// Marks the chosen overdue holds as being released, and groups them by device. It leaves out those
/// that are being released already, and except at shutdown those that sit this round out.
fn begin_releases<R: Record>(
    book: &Mutex<Book<R>>,
    occasion: Occasion,
    is_chosen: impl Fn(usize) -> bool,
) -> Vec<DeviceRelease<'_, R>> {
    let mut open_book = locked(book);
    let mut due = Vec::new();
    for (index, entry) in open_book.overdue() {
        if !entry.is_releasing && is_chosen(index) {
            due.push(index);
        }
    }

    let mut by_device: Vec<(Device, Vec<usize>)> = Vec::new();
    for index in due {
        let entry = open_book.entry(index);
        if occasion != Occasion::Last && entry.skips_round() {
            continue;
        }
        entry.is_releasing = true;
        let device = entry.held.hold.target.device();
        match by_device.iter_mut().find(|(known, _)| *known == device) {
            Some((_, points)) => points.push(index),
            None => by_device.push((device, vec![index])),
        }
    }
    by_device
        .into_iter()
        .map(|(_, points)| DeviceRelease { book, points })
        .collect()
}

/// One device's holds that are being released. They cannot be written until this is dropped.
struct DeviceRelease<'a, R: Record> {
    book: &'a Mutex<Book<R>>,
    /// The places in the book of those that are still held.
    points: Vec<usize>,
}

impl<R: Record> DeviceRelease<'_, R> {
    /// Tries each hold once, in batches. It calls `on_progress` when a batch releases any.
    async fn attempt(&mut self, field: &impl Field, occasion: Occasion, on_progress: impl Fn()) {
        let points = self.points.clone();
        // Once the device is found to be out of reach, its other batches need not each time out.
        let mut outage: Option<Fault> = None;
        for batch in points.chunks(TUNING.outputs.custody.release_batch) {
            let holds = self.holds_of(batch);
            let results = match &outage {
                Some(fault) => vec![Err(fault.clone()); batch.len()],
                None => field.hand_back(&holds, occasion).await,
            };

            if results.iter().any(Result::is_ok) {
                on_progress();
            } else if let Err(fault) = &results[0]
                && fault.is_outage()
            {
                outage = Some(fault.clone());
            }
            self.enter_results(batch, results);
        }
    }

    fn holds_of(&self, batch: &[usize]) -> Vec<Held> {
        let mut book = locked(self.book);
        batch
            .iter()
            .map(|&index| book.entry(index).held.clone())
            .collect()
    }

    fn enter_results(&mut self, batch: &[usize], results: Vec<Result<(), Fault>>) {
        let mut book = locked(self.book);
        for (&index, result) in batch.iter().zip(results) {
            match result {
                Ok(()) => book.release_succeeded(index),
                Err(fault) => book.entry(index).release_failed(fault),
            }
        }
        self.points.retain(|&index| book.points[index].is_held());
        book.save_progress();
    }

    /// Moves the holds that are out of reach to their device's new address, and returns those.
    fn follow_moves(&self) -> Vec<usize> {
        let mut book = locked(self.book);
        let mut moved = Vec::new();
        for &index in &self.points {
            if book.follow_move(index) {
                moved.push(index);
            }
        }
        moved
    }
}

impl<R: Record> Drop for DeviceRelease<'_, R> {
    fn drop(&mut self) {
        let mut book = locked(self.book);
        for &index in &self.points {
            if let Some(entry) = &mut book.points[index].entry {
                entry.is_releasing = false;
            }
        }
    }
}

/// When the release at shutdown gives up. All devices share it, and progress on any extends it.
struct Deadline(Cell<Instant>);

impl Deadline {
    fn new() -> Self {
        Self(Cell::new(Self::from_now()))
    }

    fn extend(&self) {
        self.0.set(Self::from_now());
    }

    fn has_passed(&self) -> bool {
        Instant::now() >= self.0.get()
    }

    fn from_now() -> Instant {
        Instant::now() + TUNING.outputs.custody.shutdown_patience
    }
}
