//! Takes points, writes them and hands them back. No point is written before it is on record.

use std::time::Duration;

use futures_util::future::join_all;

use super::record::{DAMAGED_FILE, Record, Recovered};
use crate::field::{Device, Fault, Field, Hold, Layout, Output, Place, Standing};

struct Slot {
    output: Output,
    device: Device,
    /// The last value that the device acknowledged, and when.
    written: Option<(f64, Duration)>,
    /// A damaged record may have lost this point's hold.
    suspect: bool,
}

impl Slot {
    fn is_under(&self, hold: &Hold) -> bool {
        hold.target.covers(&self.device, &self.output.point.place)
    }

    fn needs(&self, value: f64, now: Duration) -> bool {
        let unchanged = self
            .written
            .zip(self.output.deadband)
            .is_some_and(|((last, _), deadband)| (value - last).abs() <= deadband);
        !unchanged || self.refresh_at().is_some_and(|due| now >= due)
    }

    fn refresh_at(&self) -> Option<Duration> {
        Some(self.written?.1 + self.output.refresh?)
    }
}

pub struct Custody<R> {
    record: R,
    holds: Vec<Hold>,
    slots: Vec<Slot>,
    /// What the last step wanted of each output.
    wanted: Vec<Option<f64>>,
    damaged: bool,
    /// The record lists points that have since been released.
    outdated: bool,
}

impl<R: Record> Custody<R> {
    pub fn new(record: R, Recovered { holds, damaged }: Recovered, layout: &Layout) -> Self {
        let mut custody = Self { record, holds, slots: Vec::new(), wanted: Vec::new(), damaged, outdated: false };
        custody.rewire(layout);
        custody
    }

    /// Points that are not in `layout` are released at the next chance; the others stay as they are.
    pub fn rewire(&mut self, layout: &Layout) {
        let (old_slots, old_wanted) = (std::mem::take(&mut self.slots), std::mem::take(&mut self.wanted));
        for output in &layout.outputs {
            let slot = Slot {
                output: output.clone(),
                device: layout.devices[&output.point.device].clone(),
                written: None,
                suspect: self.damaged,
            };
            let hold = self.holds.iter().find(|hold| slot.is_under(hold));
            let was = hold.and_then(|hold| old_slots.iter().position(|old| old.is_under(hold)));
            self.wanted.push(was.and_then(|was| old_wanted[was]));
            self.slots.push(Slot { written: was.and_then(|was| old_slots[was].written), ..slot });
        }
    }

    /// What an output is known to hold.
    pub fn written(&self, output: usize) -> Option<f64> {
        self.slots[output].written.map(|(value, _)| value)
    }

    fn is_held(&self, slot: &Slot) -> bool {
        self.holds.iter().any(|hold| slot.is_under(hold))
    }

    fn is_wanted(&self, hold: &Hold) -> bool {
        self.slots.iter().zip(&self.wanted).any(|(slot, wanted)| wanted.is_some() && slot.is_under(hold))
    }

    /// The points that should have been handed back, and have not been yet.
    pub fn overdue(&self) -> impl Iterator<Item = &Hold> {
        self.holds.iter().filter(|hold| !self.is_wanted(hold))
    }

    /// Writes each output's value, and releases those that have none. Returns what went wrong with each.
    pub async fn apply(
        &mut self,
        field: &impl Field,
        wanted: &[Option<f64>],
        standings: &[Standing],
        now: Duration,
    ) -> Vec<Option<Fault>> {
        self.wanted = wanted.to_vec();
        for ((slot, standing), wanted) in self.slots.iter_mut().zip(standings).zip(wanted) {
            slot.written = slot.written.filter(|_| wanted.is_some() && !standing.forgotten);
        }
        // Releases go first: after a reload, an old hold and a new one can be the same slot under two addresses.
        let unreleased = self.release_overdue(field).await;
        let mut faults = self.claim(field).await;
        let due = |(index, slot): (usize, &Slot)| {
            Some((index, wanted[index].filter(|&value| self.is_held(slot) && slot.needs(value, now))?))
        };
        let writes = self.slots.iter().enumerate().filter_map(due).collect();
        for (index, fault) in self.write(field, writes, now).await {
            faults[index] = Some(fault);
        }
        for (hold, fault) in unreleased {
            if let Some(index) = self.slots.iter().position(|slot| slot.is_under(&hold)) {
                faults[index] = Some(fault);
            }
        }
        faults
    }

    /// Puts on record the outputs that are about to be written, or that may be held unrecorded.
    async fn claim(&mut self, field: &impl Field) -> Vec<Option<Fault>> {
        let claims = self.slots.iter().enumerate().map(async |(index, slot)| {
            if self.is_held(slot) || !(self.wanted[index].is_some() || slot.suspect) {
                return Ok(None);
            }
            // What such a register holds now may be an old command, not the building's own value.
            if slot.suspect
                && matches!(slot.output.point.place, Place::Modbus(_))
                && slot.output.release_value.is_none()
            {
                return Err(Fault::Unrecorded(format!(
                    "the record was damaged; check the register, then delete {DAMAGED_FILE} and restart"
                )));
            }
            field.claim(index).await.map(Some)
        });
        let claims = join_all(claims).await;
        let before = self.holds.len();
        self.holds.extend(claims.iter().flatten().flatten().cloned());
        let unsaved = if self.holds.len() > before { self.record.save(&self.holds).err() } else { None };
        if unsaved.is_some() {
            self.holds.truncate(before);
        }
        let outcomes = claims.into_iter().zip(&mut self.slots).map(|(claim, slot)| {
            let fault = match (claim, &unsaved) {
                (Ok(Some(_)), Some(error)) => Some(Fault::Unrecorded(error.to_string())),
                (claim, _) => claim.err(),
            };
            slot.suspect &= fault.is_some();
            fault
        });
        outcomes.collect()
    }

    async fn write(&mut self, field: &impl Field, writes: Vec<(usize, f64)>, now: Duration) -> Vec<(usize, Fault)> {
        let results = join_all(writes.iter().map(|&(index, value)| field.write(index, value))).await;
        let outcomes = writes.into_iter().zip(results).filter_map(|((index, value), result)| {
            self.slots[index].written = result.is_ok().then_some((value, now));
            Some((index, result.err()?))
        });
        outcomes.collect()
    }

    /// When some point next wants its value again.
    pub fn next_refresh(&self) -> Option<Duration> {
        self.slots.iter().filter_map(Slot::refresh_at).min()
    }

    /// Repeats the values that are due between steps. One that fails is written again in the next step.
    pub async fn refresh(&mut self, field: &impl Field, now: Duration) {
        let due = |(index, slot): (usize, &Slot)| {
            Some((index, slot.written.filter(|_| slot.refresh_at().is_some_and(|due| now >= due))?.0))
        };
        self.write(field, self.slots.iter().enumerate().filter_map(due).collect(), now).await;
    }

    /// Returns the holds that could not be released. They stay on record.
    pub async fn release_overdue(&mut self, field: &impl Field) -> Vec<(Hold, Fault)> {
        let overdue: Vec<Hold> = self.overdue().cloned().collect();
        let results = join_all(overdue.iter().map(|hold| field.release(hold))).await;
        let mut failed = Vec::new();
        for (hold, result) in overdue.into_iter().zip(results) {
            match result {
                Ok(()) => {
                    tracing::info!(point = ?hold.name, "released");
                    self.holds.retain(|other| *other != hold);
                    self.outdated = true;
                }
                Err(fault) => failed.push((hold, fault)),
            }
        }
        // A record that lists too much does no harm, so a failure can wait for the next try.
        self.outdated = self.outdated && self.record.save(&self.holds).is_err();
        failed
    }

    /// Makes every hold overdue.
    pub fn want_nothing(&mut self) {
        self.wanted.fill(None);
        self.slots.iter_mut().for_each(|slot| slot.written = None);
    }

    pub async fn release_all(&mut self, field: &impl Field) -> Vec<(Hold, Fault)> {
        self.want_nothing();
        self.claim(field).await;
        self.release_overdue(field).await
    }
}
