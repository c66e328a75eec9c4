//! Releases the points that are no longer wanted, each device at its own pace.

use std::{cell::Cell, sync::Mutex, time::Duration};

use futures_util::future::join_all;
use hushvent_base::locked;
use hushvent_field::{Device, Fault, Field, Held, Occasion};
use tokio::time::{Instant, sleep};

use super::book::Book;
use crate::Record;

/// So many points of a device are released together, between two chances to save the progress.
const CHUNK: usize = 16;
/// The last hand-back gives up when nothing has been released for this long.
const PATIENCE: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_millis(500);

/// Holds that are being released, and so must not be commanded, until this is dropped.
struct Releasing<'a, R: Record> {
    book: &'a Mutex<Book<R>>,
    points: Vec<usize>,
}

impl<R: Record> Drop for Releasing<'_, R> {
    fn drop(&mut self) {
        let mut book = locked(self.book);
        for &index in &self.points {
            if let Some(entry) = &mut book.points[index].entry {
                entry.releasing = false;
            }
        }
    }
}

/// The overdue holds among `chosen` that nobody is releasing, by device.
fn due<R: Record>(
    book: &Mutex<Book<R>>,
    occasion: Occasion,
    chosen: impl Fn(usize) -> bool,
) -> Vec<Releasing<'_, R>> {
    let mut open = locked(book);
    let overdue = open
        .overdue()
        .filter(|(index, entry)| !entry.releasing && chosen(*index));
    let overdue: Vec<usize> = overdue.map(|(index, _)| index).collect();
    let mut devices: Vec<(Device, Vec<usize>)> = Vec::new();
    for index in overdue {
        if occasion != Occasion::Last && open.skips_round(index) {
            continue;
        }
        let entry = open.entry(index);
        entry.releasing = true;
        let device = entry.held.hold.target.device();
        match devices.iter_mut().find(|(known, _)| *known == device) {
            Some((_, points)) => points.push(index),
            None => devices.push((device, vec![index])),
        }
    }
    devices
        .into_iter()
        .map(|(_, points)| Releasing { book, points })
        .collect()
}

impl<R: Record> Releasing<'_, R> {
    /// Tries each hold once, and calls `advanced` whenever some have been released.
    async fn attempt(&mut self, field: &impl Field, occasion: Occasion, advanced: impl Fn()) {
        let mut outage: Option<Fault> = None;
        for chunk in self.points.clone().chunks(CHUNK) {
            let held: Vec<Held> = chunk
                .iter()
                .map(|&index| locked(self.book).entry(index).held.clone())
                .collect();
            let results = match outage.clone() {
                Some(fault) => vec![Err(fault); chunk.len()],
                None => field.hand_back(&held, occasion).await,
            };
            if results.iter().any(Result::is_ok) {
                advanced();
            } else {
                outage = results[0].clone().err().filter(Fault::is_outage);
            }

            let mut book = locked(self.book);
            for (&index, result) in chunk.iter().zip(results) {
                book.released(index, result);
            }
            self.points
                .retain(|&index| book.points[index].entry.is_some());
            book.save_progress();
        }
    }

    /// The holds that have just been given their device's new address.
    fn follow_moves(&self) -> Vec<usize> {
        let mut book = locked(self.book);
        self.points
            .iter()
            .copied()
            .filter(|&index| book.follow_move(index))
            .collect()
    }
}

/// Tries the overdue holds among `chosen` once.
pub(super) async fn round<R: Record>(
    book: &Mutex<Book<R>>,
    field: &impl Field,
    occasion: Occasion,
    chosen: impl Fn(usize) -> bool,
) {
    let devices = due(book, occasion, chosen)
        .into_iter()
        .map(|mut device| async move {
            device.attempt(field, occasion, || {}).await;
            let moved = device.follow_moves();
            drop(device);
            for mut device in due(book, occasion, |index| moved.contains(&index)) {
                device.attempt(field, occasion, || {}).await;
            }
        });
    join_all(devices).await;
    locked(book).save_changes();
}

/// Tries every overdue hold again and again, for as long as any are being released.
pub(super) async fn insist<R: Record>(book: &Mutex<Book<R>>, field: &impl Field) {
    let deadline = &Cell::new(Instant::now() + PATIENCE);
    let advanced = move || deadline.set(Instant::now() + PATIENCE);
    let devices = due(book, Occasion::Last, |_| true)
        .into_iter()
        .map(|mut device| async move {
            let points = device.points.clone();
            device.attempt(field, Occasion::Last, advanced).await;
            // However long it waited for its first turn, a device gets a second.
            let mut is_owed_a_try = true;
            device.follow_moves();
            drop(device);

            loop {
                let left = due(book, Occasion::Last, |index| points.contains(&index));
                if left.is_empty() || !is_owed_a_try && Instant::now() >= deadline.get() {
                    return;
                }
                sleep(RETRY_PAUSE).await;
                is_owed_a_try = false;
                for mut device in left {
                    device.attempt(field, Occasion::Last, advanced).await;
                    is_owed_a_try |= !device.follow_moves().is_empty();
                }
            }
        });
    join_all(devices).await;
    locked(book).save_changes();
}
