//! Tells the gateway's own value in a priority slot from another writer's. Devices round and clamp what they are
//! given, so this learns how faithfully each slot keeps a value, and asks for a read-back only while that is in doubt.

use std::{collections::HashMap, ops::RangeInclusive, sync::Mutex};

use hushvent_bacnet::ObjectId;
use hushvent_base::locked;

use super::Settings;

/// The most writes of unknown fate that are remembered.
const MAX_UNSEEN: usize = 8;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Nobody,
    Us,
    /// The device has changed our value, or someone has written one that looks like such a change.
    Altered,
    Other,
    /// This process has neither written the slot nor seen it empty.
    Unknown,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Slot {
    /// Our value as it was last seen.
    seen: Option<f64>,
    /// Values written since, newest last.
    unseen: Vec<f64>,
    acknowledged: bool,
    was_empty: bool,
    /// A value that was there before this process, as last seen.
    pub inherited: Option<f64>,
    /// The least and the greatest value that the slot has kept exactly.
    kept: Option<(f64, f64)>,
    /// It has kept a value that any rounding would have changed.
    exact: bool,
    /// An acknowledged value did not show.
    doubted: bool,
    /// Where a write to the other setpoint of its pair may have pushed it, since it was last looked at.
    pushed: Option<RangeInclusive<f64>>,
    /// Another writer's value, as last seen.
    pub foreign: Option<f64>,
    /// It has been looked at since the last write, other than to read that back.
    pub is_fresh: bool,
    /// The object has no priority array.
    pub absent: bool,
    /// Rises with every change that we make, so that an older reading is not held against a newer write.
    pub version: u64,
}

pub(super) fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-4 * a.abs().max(1.0)
}

impl Slot {
    pub(super) fn is_written(&self) -> bool {
        self.seen.is_some() || !self.unseen.is_empty()
    }

    /// Whether a value of ours may yet show.
    pub(super) fn is_awaited(&self) -> bool {
        !self.unseen.is_empty()
    }

    pub(super) fn is_doubted(&self) -> bool {
        self.doubted
    }

    pub(super) fn is_ours(&self, found: f64) -> bool {
        self.unseen
            .iter()
            .chain(&self.seen)
            .any(|&ours| same(ours, found))
    }

    pub(super) fn will_write(&mut self, value: f64) {
        if self.unseen.len() == MAX_UNSEEN {
            self.unseen.remove(0);
        }
        self.unseen.push(value);
        self.acknowledged = false;
        self.is_fresh = false;
        self.version += 1;
    }

    pub(super) fn may_be_pushed(&mut self, within: RangeInclusive<f64>) {
        self.pushed = Some(within);
        self.version += 1;
    }

    pub(super) fn refused(&mut self) {
        self.unseen.pop();
    }

    /// Returns whether to read the slot back.
    pub(super) fn acknowledged(&mut self, value: f64) -> bool {
        self.acknowledged = true;
        self.version += 1;
        !self.absent && (self.doubted || !self.exact && self.seen != Some(value))
    }

    pub(super) fn released(&mut self) {
        *self = Self {
            kept: self.kept,
            exact: self.exact,
            was_empty: true,
            version: self.version + 1,
            ..Self::default()
        };
    }

    /// The device's numbers have a new meaning, so what it holds cannot be compared with what was written.
    pub(super) fn rescaled(&mut self, found: Option<f64>) {
        let seen = found.filter(|_| self.is_written() && self.foreign.is_none());
        *self = Self {
            seen,
            version: self.version + 1,
            ..Self::default()
        };
    }

    /// Takes what the slot holds now. `settled` is whether the device has had time to show the last write.
    pub(super) fn observe(&mut self, found: Option<f64>, settled: bool) -> Owner {
        let owner = self.owner(found);
        self.is_fresh |= settled;
        self.pushed.take_if(|_| settled);
        self.was_empty |= found.is_none();
        self.inherited = found.filter(|_| owner == Owner::Unknown);
        let latest = self.unseen.last().copied();
        let is_latest = latest
            .zip(found)
            .is_some_and(|(latest, found)| same(latest, found));
        self.foreign = found.filter(|_| owner == Owner::Other);
        match found {
            Some(found) if is_latest => {
                let (low, high) = self.kept.unwrap_or((found, found));
                self.kept = Some((low.min(found), high.max(found)));
                self.exact |=
                    latest == Some(found) && (1e3 * found - (1e3 * found).round()).abs() > 0.05;
                self.settle(found);
            }
            Some(found) if owner == Owner::Altered => {
                self.exact = false;
                self.settle(found);
            }
            _ if settled && self.acknowledged && latest.is_some() => self.doubted = true,
            _ => {}
        }
        owner
    }

    fn settle(&mut self, found: f64) {
        self.seen = Some(found);
        self.unseen.clear();
        self.doubted = false;
    }

    fn owner(&self, found: Option<f64>) -> Owner {
        let Some(found) = found else {
            return Owner::Nobody;
        };
        let could_become = |&written: &f64| match self.kept {
            // An exact slot can only clamp, and only beyond what it has kept.
            Some((low, high)) if self.exact => {
                (high..written).contains(&found) || (written..=low).contains(&found)
            }
            _ => true,
        };
        match () {
            () if self.is_ours(found) => Owner::Us,
            () if self.foreign.is_none()
                && self
                    .pushed
                    .as_ref()
                    .is_some_and(|within| within.contains(&found)) =>
            {
                Owner::Altered
            }
            () if !self.is_written() && !self.was_empty => Owner::Unknown,
            () if self.foreign.is_none() && self.unseen.iter().any(could_become) => Owner::Altered,
            () => Owner::Other,
        }
    }
}

/// Every slot that has been looked at, by instance, priority and object.
#[derive(Default)]
pub(crate) struct Slots(Mutex<HashMap<(u32, u8, ObjectId), Slot>>);

impl Slots {
    pub(super) fn with<T>(
        &self,
        device: &Settings,
        object: ObjectId,
        action: impl FnOnce(&mut Slot) -> T,
    ) -> T {
        action(
            locked(&self.0)
                .entry((device.instance, device.priority, object))
                .or_default(),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Writes to a device that stores `store` of each value, and counts the read-backs.
    fn write(slot: &mut Slot, values: &[f64], store: fn(f64) -> f64) -> usize {
        let mut read_backs = 0;
        for &value in values {
            slot.will_write(value);
            if slot.acknowledged(value) {
                read_backs += 1;
                slot.observe(Some(store(value)), false);
            }
            assert_ne!(
                slot.observe(Some(store(value)), true),
                Owner::Other,
                "{value}"
            );
        }
        read_backs
    }

    #[test]
    fn a_faithful_slot_is_read_back_once() {
        let mut slot = Slot::default();
        assert_eq!(
            write(&mut slot, &[0.12345, 0.3, 0.05, 0.2], |value| value),
            1
        );
        slot.will_write(0.21);
        slot.acknowledged(0.21);
        assert_eq!(slot.observe(Some(0.25), true), Owner::Other);
    }

    #[test]
    fn a_push_by_our_own_write_is_not_taken_for_another_writer() {
        let mut slot = Slot::default();
        write(&mut slot, &[73.4567], |value| value);
        slot.may_be_pushed(66.0..=78.0);
        assert_eq!(slot.observe(Some(74.6), true), Owner::Altered);
        assert_eq!(slot.observe(Some(75.0), true), Owner::Other);
    }

    #[test]
    fn rounding_and_clamping_are_not_taken_for_another_writer() {
        let values = [50.0, 500.0, 237.4321, 123.4567, 400.8765, 20.1234];
        for store in [f64::round, |value: f64| value.clamp(40.0, 280.0)] {
            let mut slot = Slot::default();
            write(&mut slot, &values, store);
            assert_eq!(slot.observe(Some(77.0), true), Owner::Other);
        }
    }
}
