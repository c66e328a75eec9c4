//! What is wanted of each point, what is held, and the record of it. It asks no device.

use std::time::Duration;

use hushvent_field::{Fault, Held, Hold, Layout, Output, Place, Standing};
use tokio::time::Instant;

use super::record::{DAMAGED_FILE, Record, Recovered};

/// While a hand-back is under way, its progress is saved this often.
const SAVE_INTERVAL: Duration = Duration::from_secs(1);
/// A refresh that has failed is tried again after this long, at the latest.
const REFRESH_RETRY: Duration = Duration::from_secs(3);
/// A release that a device refuses is left out of at most this many rounds.
const MOST_ROUNDS_SKIPPED: u32 = 32;

/// A line of the record.
pub(super) struct Entry {
    pub held: Held,
    /// The same point at its device's new address, where it is released if the old one is out of reach.
    pub moved: Option<Held>,
    pub releasing: bool,
    /// Why the last release failed, unless a command has landed since.
    pub stuck: Option<Fault>,
    refusals: u32,
    rounds_to_skip: u32,
}

impl Entry {
    fn new(held: Held) -> Self {
        Self {
            held,
            moved: None,
            releasing: false,
            stuck: None,
            refusals: 0,
            rounds_to_skip: 0,
        }
    }
}

/// An output of the layout, or a hold that is of none.
#[derive(Default)]
pub(super) struct Point {
    pub wanted: Option<f64>,
    /// The last value that the device acknowledged, unless it is known to be gone.
    pub in_force: Option<f64>,
    /// When that was written, unless a write has failed since.
    pub written_at: Option<Duration>,
    pub refresh_at: Option<Duration>,
    pub entry: Option<Entry>,
    /// A damaged record may have lost this point's hold.
    pub suspect: bool,
    /// The stray hold that may turn out to be this point's.
    pub waits_for: Option<usize>,
}

impl Point {
    fn forget_value(&mut self) {
        self.in_force = None;
        self.written_at = None;
        self.refresh_at = None;
    }

    fn is_overdue(&self) -> bool {
        self.wanted.is_none() && self.entry.is_some()
    }
}

pub(super) struct Book<R> {
    record: R,
    pub layout: Layout,
    /// The layout's outputs in order, and then the stray holds.
    pub points: Vec<Point>,
    damaged: bool,
    /// The record is not what it should be.
    outdated: bool,
    saved_at: Option<Instant>,
    pub save_error: Option<String>,
    /// Released, but still listed in the record.
    pub unsaved: Vec<Hold>,
}

impl<R: Record> Book<R> {
    pub(super) fn new(record: R, Recovered { holds, damaged }: Recovered) -> Self {
        let point = |held| Point {
            entry: Some(Entry::new(held)),
            ..Point::default()
        };
        Self {
            points: holds.into_iter().map(point).collect(),
            record,
            layout: Layout::default(),
            damaged,
            outdated: false,
            saved_at: None,
            save_error: None,
            unsaved: Vec::new(),
        }
    }

    /// Gives each hold to its output in `layout`, and brings it up to date with that.
    pub(super) fn rewire(&mut self, layout: &Layout) {
        let blank = |_| Point {
            suspect: self.damaged,
            ..Point::default()
        };
        let old = std::mem::replace(&mut self.points, layout.outputs.iter().map(blank).collect());
        self.layout = layout.clone();
        for mut point in old {
            let Some(entry) = &mut point.entry else {
                continue;
            };
            let before = entry.held.clone();
            entry.held.follow(layout);
            if entry.held != before {
                self.outdated = true;
                entry.rounds_to_skip = 0;
            }
            entry.moved = entry.held.moved(layout);
            match entry
                .held
                .output(layout)
                .filter(|&output| self.points[output].entry.is_none())
            {
                Some(output) => {
                    let refresh_at = point
                        .written_at
                        .zip(layout.outputs[output].refresh)
                        .map(|(at, every)| at + every);
                    self.points[output] = Point {
                        refresh_at,
                        waits_for: None,
                        ..point
                    };
                }
                None => self.points.push(Point {
                    entry: point.entry,
                    ..Point::default()
                }),
            }
        }
        for stray in layout.outputs.len()..self.points.len() {
            let entry = self.points[stray]
                .entry
                .as_mut()
                .expect("a stray is a hold");
            let output = entry.moved.as_ref().and_then(|moved| moved.output(layout));
            match output {
                Some(output) if self.points[output].entry.is_none() => {
                    self.points[output].waits_for = Some(stray)
                }
                // Releasing it there would undo a command that is in force.
                Some(_) => {
                    self.points[stray]
                        .entry
                        .as_mut()
                        .expect("a stray is a hold")
                        .moved = None
                }
                None => {}
            }
        }
        self.save_changes();
    }

    pub(super) fn want(&mut self, wanted: &[Option<f64>], standings: &[Standing]) {
        for (index, point) in self.points.iter_mut().enumerate() {
            point.wanted = wanted.get(index).copied().flatten();
            if point.wanted.is_none()
                || standings
                    .get(index)
                    .is_some_and(|standing| standing.forgotten)
            {
                point.forget_value();
            }
        }
    }

    pub(super) fn entry(&mut self, index: usize) -> &mut Entry {
        self.points[index]
            .entry
            .as_mut()
            .expect("only a release ends a hold, and one runs at a time")
    }

    pub(super) fn overdue(&self) -> impl Iterator<Item = (usize, &Entry)> {
        let overdue = self
            .points
            .iter()
            .enumerate()
            .filter(|(_, point)| point.is_overdue());
        overdue.filter_map(|(index, point)| Some((index, point.entry.as_ref()?)))
    }

    /// Why an output may not be taken or written now.
    pub(super) fn obstacle(&self, output: usize) -> Option<Fault> {
        let point = &self.points[output];
        let stray = point
            .waits_for
            .and_then(|stray| self.points[stray].entry.as_ref());
        if let Some(entry) = stray.or(point.entry.as_ref().filter(|entry| entry.releasing)) {
            return Some(
                entry
                    .stuck
                    .clone()
                    .unwrap_or(Fault::Unreachable("it is still being released".into())),
            );
        }
        // What such a register holds now may be an old command, not the building's own value.
        let Output {
            point: wired,
            release_value,
            ..
        } = &self.layout.outputs[output];
        let is_lost =
            point.suspect && matches!(wired.place, Place::Modbus(_)) && release_value.is_none();
        (is_lost && point.entry.is_none()).then(|| {
            Fault::Unrecorded(format!(
                "the record was damaged; check the register, then delete {DAMAGED_FILE} and restart"
            ))
        })
    }

    /// Puts claims on record, all or none.
    pub(super) fn enter(&mut self, claims: Vec<(usize, Hold)>) -> Result<(), Fault> {
        let outputs: Vec<usize> = claims.iter().map(|(output, _)| *output).collect();
        for (output, hold) in claims {
            self.points[output].entry = Some(Entry::new(Held::of(hold, &self.layout, output)));
        }
        let saved = if outputs.is_empty() {
            Ok(())
        } else {
            self.save()
        };
        for output in outputs {
            let point = &mut self.points[output];
            match saved {
                Ok(()) => point.suspect = false,
                // One that may be held already is better released unrecorded than not at all.
                Err(_) if point.suspect && point.wanted.is_none() => {}
                Err(_) => point.entry = None,
            }
        }
        saved
    }

    pub(super) fn needs_write(&self, output: usize, value: f64, now: Duration) -> bool {
        let point = &self.points[output];
        let last = point.in_force.filter(|_| point.written_at.is_some());
        let deadband = self.layout.outputs[output].deadband;
        let unchanged = last
            .zip(deadband)
            .is_some_and(|(last, deadband)| (value - last).abs() <= deadband);
        !unchanged || point.refresh_at.is_some_and(|due| now >= due)
    }

    pub(super) fn wrote(
        &mut self,
        output: usize,
        value: f64,
        result: &Result<(), Fault>,
        now: Duration,
    ) {
        let (point, refresh) = (
            &mut self.points[output],
            self.layout.outputs[output].refresh,
        );
        if result.is_err() {
            point.written_at = None;
            return;
        }
        point.in_force = Some(value);
        point.written_at = Some(now);
        point.refresh_at = refresh.map(|every| now + every);
        if let Some(entry) = &mut point.entry {
            *entry = Entry::new(entry.held.clone());
        }
    }

    /// The values that are due to be written again. Each is then not due until `refreshed`.
    pub(super) fn take_refreshes(&mut self, now: Duration) -> Vec<(usize, f64)> {
        let due = self
            .points
            .iter_mut()
            .enumerate()
            .filter_map(|(output, point)| {
                point.refresh_at.take_if(|due| now >= *due)?;
                Some((output, point.in_force?))
            });
        due.collect()
    }

    pub(super) fn refreshed(&mut self, output: usize, landed: bool, began: Duration) {
        let point = &mut self.points[output];
        if let (None, Some(_), Some(every)) = (
            point.refresh_at,
            point.in_force,
            self.layout.outputs[output].refresh,
        ) {
            point.refresh_at = Some(
                began
                    + if landed {
                        every
                    } else {
                        every.min(REFRESH_RETRY)
                    },
            );
        }
    }

    /// Whether to leave a hold out of this round, so as not to fight a device that will not release it.
    pub(super) fn skips_round(&mut self, index: usize) -> bool {
        let entry = self.entry(index);
        let skips = entry.rounds_to_skip > 0;
        entry.rounds_to_skip = entry.rounds_to_skip.saturating_sub(1);
        skips
    }

    pub(super) fn released(&mut self, index: usize, result: Result<(), Fault>) {
        let entry = self.entry(index);
        match result {
            Ok(()) => {
                tracing::info!(point = ?entry.held.hold.name, "released");
                let hold = entry.held.hold.clone();
                self.unsaved.push(hold);
                self.points[index].entry = None;
                self.points[index].suspect = false;
                self.outdated = true;
            }
            Err(fault) => {
                if !fault.is_outage() {
                    entry.rounds_to_skip =
                        ((1 << entry.refusals.min(8)) - 1).min(MOST_ROUNDS_SKIPPED);
                    entry.refusals += 1;
                }
                entry.stuck = Some(fault);
            }
        }
    }

    /// Takes a hold whose device is out of reach to the address that the configuration now gives that device.
    pub(super) fn follow_move(&mut self, index: usize) -> bool {
        let entry = self.entry(index);
        let is_away = entry.stuck.as_ref().is_some_and(Fault::is_outage);
        let Some(moved) = entry.moved.take_if(|_| is_away) else {
            return false;
        };
        let point = &moved.hold.name;
        tracing::warn!(
            point,
            "{point:?} does not answer at its old address, so it is released at its new one"
        );
        *entry = Entry {
            stuck: entry.stuck.take(),
            ..Entry::new(moved)
        };
        self.outdated = true;
        true
    }

    fn save(&mut self) -> Result<(), Fault> {
        let all: Vec<Held> = self
            .points
            .iter()
            .filter_map(|point| Some(point.entry.as_ref()?.held.clone()))
            .collect();
        let error = self.record.save(&all).err().map(|error| error.to_string());
        match (&error, &self.save_error) {
            (Some(error), None) => tracing::error!("the hand-back record cannot be saved: {error}"),
            (None, Some(_)) => tracing::info!("the hand-back record can be saved again"),
            _ => {}
        }
        self.saved_at = Some(Instant::now());
        self.outdated = error.is_some();
        self.save_error.clone_from(&error);
        if let Some(error) = error {
            return Err(Fault::Unrecorded(error));
        }
        self.unsaved.clear();
        Ok(())
    }

    /// A record that lists too much does no harm, so a failure can wait for the next try.
    pub(super) fn save_changes(&mut self) {
        if self.outdated {
            let _ = self.save();
        }
    }

    pub(super) fn save_progress(&mut self) {
        if self.saved_at.is_none_or(|at| at.elapsed() >= SAVE_INTERVAL) {
            self.save_changes();
        }
    }
}
