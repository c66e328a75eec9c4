//! The book of all points: what is wanted, what is held, and the record of it. It asks no device.

use std::time::Duration;

use hushvent_field::{Fault, Held, Hold, Layout, Place, Standing};
use tokio::time::Instant;

use super::{
    point::{Entry, Point},
    record::{DAMAGED_FILE, Record, Recovered},
};
use crate::tuning::TUNING;

pub(super) struct Book<R> {
    record: R,
    pub layout: Layout,
    /// The layout's outputs in order, and then the stray holds.
    pub points: Vec<Point>,
    /// The record was damaged at the start, so any output may be held without being listed.
    was_damaged: bool,
    /// The record on disk differs from the book.
    needs_saving: bool,
    saved_at: Option<Instant>,
    pub save_error: Option<String>,
    /// Holds that have been released, but that the record on disk still lists.
    still_listed: Vec<Hold>,
}

/// An output that its device has let us have, but that is not on record yet.
pub(super) struct Claimed {
    pub output: usize,
    pub hold: Hold,
}

/// A value that is due to be written again.
pub(super) struct Refresh {
    pub output: usize,
    pub value: f64,
}

/// Matching the holds to a layout.
impl<R: Record> Book<R> {
    /// Every recovered hold is a stray until [`Self::rewire`] finds its output.
    pub(super) fn new(record: R, recovered: Recovered) -> Self {
        let entries = recovered.holds.into_iter().map(Entry::new);
        Self {
            record,
            layout: Layout::default(),
            points: entries.map(Point::holding).collect(),
            was_damaged: recovered.damaged,
            needs_saving: false,
            saved_at: None,
            save_error: None,
            still_listed: Vec::new(),
        }
    }

    /// Gives each hold to its output in `layout`. A hold that has none becomes a stray.
    pub(super) fn rewire(&mut self, layout: &Layout) {
        let old_points = std::mem::take(&mut self.points);
        self.layout = layout.clone();
        for _ in &layout.outputs {
            self.points.push(Point {
                is_suspect: self.was_damaged,
                ..Point::default()
            });
        }
        for point in old_points {
            self.carry_over(point);
        }
        for stray in layout.outputs.len()..self.points.len() {
            self.link_to_new_address(stray);
        }
        self.save_changes();
    }

    /// Finds the place of a point from the old layout, if it is held.
    fn carry_over(&mut self, mut point: Point) {
        let Some(mut entry) = point.entry.take() else {
            return;
        };
        let before = entry.held.clone();
        entry.held.follow(&self.layout);
        if entry.held != before {
            self.needs_saving = true;
            // The new settings may be the repair for a release that was refused.
            entry.stop_skipping();
        }
        entry.moved = entry.held.moved(&self.layout);

        match entry.held.output(&self.layout) {
            Some(output) if !self.points[output].is_held() => {
                point.refresh_at = match (point.written_at, self.layout.outputs[output].refresh) {
                    (Some(written_at), Some(interval)) => Some(written_at + interval),
                    _ => None,
                };
                point.waits_for = None;
                point.entry = Some(entry);
                self.points[output] = point;
            }
            _ => self.points.push(Point::holding(entry)),
        }
    }

    /// If a stray's device has moved, the output at the new address may be the very same point.
    fn link_to_new_address(&mut self, stray: usize) {
        let Some(moved) = self.entry(stray).moved.clone() else {
            return;
        };
        let Some(output) = moved.output(&self.layout) else {
            return;
        };
        if self.points[output].is_held() {
            // Releasing the stray at the new address would undo a command that is in force.
            self.entry(stray).moved = None;
        } else {
            self.points[output].waits_for = Some(stray);
        }
    }
}

/// Taking and writing.
impl<R: Record> Book<R> {
    /// Takes a step's values, by output. Every hold that has no value becomes overdue.
    pub(super) fn want(&mut self, wanted: &[Option<f64>], standings: &[Standing]) {
        for (index, point) in self.points.iter_mut().enumerate() {
            point.wanted = wanted.get(index).copied().flatten();
            let has_device_forgotten = standings
                .get(index)
                .is_some_and(|standing| standing.forgotten);
            if point.wanted.is_none() || has_device_forgotten {
                point.forget_value();
            }
        }
    }

    /// Fails if an output may not be taken or written now.
    pub(super) fn check_available(&self, output: usize) -> Result<(), Fault> {
        let point = &self.points[output];
        if let Some(stray) = point.waits_for
            && let Some(entry) = &self.points[stray].entry
        {
            return Err(entry.reason_to_wait());
        }
        if let Some(entry) = &point.entry
            && entry.is_releasing
        {
            return Err(entry.reason_to_wait());
        }

        // Such a register is released by restoring the value that it had when it was taken. With
        // that value lost, what the register holds now may be an old command of ours.
        let wiring = &self.layout.outputs[output];
        let is_restored =
            matches!(wiring.point.place, Place::Modbus(_)) && wiring.release_value.is_none();
        if is_restored && point.is_suspect && !point.is_held() {
            return Err(Fault::Unrecorded(format!(
                "the record was damaged; check the register, then delete {DAMAGED_FILE} and restart"
            )));
        }
        Ok(())
    }

    /// The outputs that no order names and that are not on record, but that may be held.
    pub(super) fn unwanted_suspects(&self) -> Vec<usize> {
        let mut suspects = Vec::new();
        for (output, point) in self.points.iter().enumerate() {
            if point.is_unwanted_suspect() && !point.is_held() {
                suspects.push(output);
            }
        }
        suspects
    }

    /// Saves all the claims, or none. After a failure, none of them may be written.
    pub(super) fn put_on_record(&mut self, claims: Vec<Claimed>) -> Result<(), Fault> {
        if claims.is_empty() {
            return Ok(());
        }
        let mut outputs = Vec::new();
        for Claimed { output, hold } in claims {
            let held = Held::of(hold, &self.layout, output);
            self.points[output].entry = Some(Entry::new(held));
            outputs.push(output);
        }

        let saved = self.save();
        for output in outputs {
            let point = &mut self.points[output];
            if saved.is_ok() {
                point.is_suspect = false;
            } else if !point.is_unwanted_suspect() {
                // An unwanted suspect keeps its entry. It may be held already, and is better
                // released unrecorded than not at all.
                point.entry = None;
            }
        }
        saved
    }

    /// A write is spared only while the device is known to hold a value within the deadband.
    pub(super) fn needs_write(&self, output: usize, value: f64, now: Duration) -> bool {
        let point = &self.points[output];
        if point.written_at.is_none() || point.is_refresh_due(now) {
            return true;
        }
        let (Some(in_force), Some(deadband)) =
            (point.in_force, self.layout.outputs[output].deadband)
        else {
            return true;
        };
        let is_within_deadband = (value - in_force).abs() <= deadband;
        !is_within_deadband
    }

    pub(super) fn write_landed(&mut self, output: usize, value: f64, now: Duration) {
        let refresh_interval = self.layout.outputs[output].refresh;
        let point = &mut self.points[output];
        point.in_force = Some(value);
        point.written_at = Some(now);
        point.refresh_at = refresh_interval.map(|interval| now + interval);
        // The point is commanded again, so its earlier failures to be released no longer count.
        if let Some(entry) = &mut point.entry {
            *entry = Entry::new(entry.held.clone());
        }
    }

    /// The old value stays in force, and its refreshes go on.
    pub(super) fn write_failed(&mut self, output: usize, now: Duration) {
        self.points[output].written_at = None;
        self.schedule_refresh(output, now, false);
    }

    /// The values that are due to be written again. None of them is due a second time until
    /// [`Self::schedule_refresh`] has been called for it.
    pub(super) fn take_due_refreshes(&mut self, now: Duration) -> Vec<Refresh> {
        let mut due = Vec::new();
        for (output, point) in self.points.iter_mut().enumerate() {
            if !point.is_refresh_due(now) {
                continue;
            }
            point.refresh_at = None;
            if let Some(value) = point.in_force {
                due.push(Refresh { output, value });
            }
        }
        due
    }

    /// Schedules the refresh that follows a write which `began` then. It does nothing if another
    /// write has scheduled one meanwhile, or if the value is no longer in force.
    pub(super) fn schedule_refresh(&mut self, output: usize, began: Duration, has_landed: bool) {
        let point = &mut self.points[output];
        let Some(interval) = self.layout.outputs[output].refresh else {
            return;
        };
        if point.refresh_at.is_some() || point.in_force.is_none() {
            return;
        }
        let wait = if has_landed {
            interval
        } else {
            interval.min(TUNING.outputs.custody.refresh_retry)
        };
        point.refresh_at = Some(began + wait);
    }
}

/// Releasing.
impl<R: Record> Book<R> {
    /// The entry of a point that is known to be held.
    pub(super) fn entry(&mut self, index: usize) -> &mut Entry {
        self.points[index]
            .entry
            .as_mut()
            .expect("only a release ends a hold, and one runs at a time")
    }

    /// The holds that are no longer wanted, each after its place among the points.
    pub(super) fn overdue(&self) -> impl Iterator<Item = (usize, &Entry)> {
        let points = self.points.iter().enumerate();
        points.filter_map(|(index, point)| Some((index, point.overdue_entry()?)))
    }

    /// Ends a hold. The record on disk lists it until the next save.
    pub(super) fn release_succeeded(&mut self, index: usize) {
        let hold = self.entry(index).held.hold.clone();
        tracing::info!(point = ?hold.name, "released");
        self.still_listed.push(hold);
        self.points[index].entry = None;
        self.points[index].is_suspect = false;
        self.needs_saving = true;
    }

    /// If a hold's device is out of reach and the configuration gives that device a new address,
    /// moves the hold there. Returns whether it did.
    pub(super) fn follow_move(&mut self, index: usize) -> bool {
        let entry = self.entry(index);
        let is_out_of_reach = entry.release_fault.as_ref().is_some_and(Fault::is_outage);
        if !is_out_of_reach {
            return false;
        }
        let Some(moved) = entry.moved.take() else {
            return false;
        };
        let point = &moved.hold.name;
        tracing::warn!(
            point,
            "{point:?} does not answer at its old address, so it is released at its new one"
        );
        let release_fault = entry.release_fault.take();
        *entry = Entry::new(moved);
        entry.release_fault = release_fault;
        self.needs_saving = true;
        true
    }

    /// The holds that are no longer wanted but that the record lists, each with the reason.
    pub(super) fn still_on_record(&self) -> Vec<(Hold, Fault)> {
        let mut listed = Vec::new();
        for (_, entry) in self.overdue() {
            let fault = entry.release_fault.clone().unwrap_or(Fault::StillHeld);
            listed.push((entry.held.hold.clone(), fault));
        }
        for hold in &self.still_listed {
            let save_error = self.save_error.clone().unwrap_or_default();
            listed.push((hold.clone(), Fault::StillListed(save_error)));
        }
        listed
    }
}

/// Saving the record.
impl<R: Record> Book<R> {
    fn save(&mut self) -> Result<(), Fault> {
        let entries = self.points.iter().filter_map(|point| point.entry.as_ref());
        let holds: Vec<Held> = entries.map(|entry| entry.held.clone()).collect();
        let result = self.record.save(&holds);
        self.saved_at = Some(Instant::now());

        match result {
            Ok(()) => {
                if self.save_error.is_some() {
                    tracing::info!("the release record can be saved again");
                }
                self.needs_saving = false;
                self.save_error = None;
                self.still_listed.clear();
                Ok(())
            }
            Err(error) => {
                if self.save_error.is_none() {
                    tracing::error!("the release record cannot be saved: {error}");
                }
                self.needs_saving = true;
                self.save_error = Some(error.to_string());
                Err(Fault::Unrecorded(error.to_string()))
            }
        }
    }

    /// A record that lists too much does no harm, so a failure here can wait for the next try.
    pub(super) fn save_changes(&mut self) {
        if self.needs_saving {
            let _ = self.save();
        }
    }

    /// Saves the changes, unless the record was saved a moment ago.
    pub(super) fn save_progress(&mut self) {
        let interval = TUNING.outputs.custody.save_interval;
        if self.saved_at.is_none_or(|at| at.elapsed() >= interval) {
            self.save_changes();
        }
    }
}
