//! The priority arrays of the gateway's `enable` and `shed` objects.
//!
//! Each slot in use is an override in the book. So it is saved, listed and ended like any other,
//! and a write can end no override but the one in its own slot.

use hushvent_field::bacnet::{self, PRIORITIES};

use super::{
    book::Book,
    entry::Override,
    request::{Action, Request},
    rules::Rules,
    switch::{Switch, SwitchWrite},
};
use crate::tuning::TUNING;

impl Book {
    /// A switch as its BACnet object shows it.
    pub fn switch(&self, switch: Switch) -> bacnet::Switch {
        let mut priority_array = [None; PRIORITIES];
        for entry in &self.overrides {
            if let Some(slot) = entry.slot_in(switch) {
                let priority = usize::from(slot.priority).clamp(1, PRIORITIES);
                priority_array[priority - 1] = Some(slot.is_on);
            }
        }
        // An operator's override of the whole site outranks every priority.
        let is_forced = self.overrides.iter().any(|entry| {
            !entry.is_bacnet_write()
                && entry.request.is_for_site()
                && entry.request.action == switch.action()
        });
        bacnet::Switch {
            priority_array,
            relinquish_default: switch.relinquish_default(),
            forced: is_forced.then_some(switch.acting_value()),
        }
    }

    pub(super) fn write_switch(&mut self, write: SwitchWrite, rules: Rules) {
        // A BAS may write the same value again and again, which must not fill the log.
        let is_repeated =
            |entry: &Override| is_in_slot_of(&write, entry) && entry.slot == write.slot();
        if let Some(position) = self.overrides.iter().position(is_repeated) {
            if write.switch == Switch::Enable {
                renew(&mut self.overrides[position], rules);
            }
            return;
        }

        let ruling_before = self.ruling_request(write.switch);
        self.overrides.retain(|entry| !is_in_slot_of(&write, entry));
        self.lapsed.retain(|entry| !is_in_slot_of(&write, entry));
        if let Some(slot) = write.slot() {
            self.add(write.to_request(), Some(slot), rules);
        }
        let ruling_after = self.ruling_request(write.switch);

        // Only a write that starts or ends the switch's action is logged.
        match (ruling_before, ruling_after) {
            (None, Some(started)) => self.record_change(started, Vec::new(), rules.wall_s),
            (Some(ended), None) => {
                let mut resumption = write.to_request();
                resumption.action = Action::Resume {
                    only: write.switch.action().kind(),
                };
                self.record_change(resumption, vec![ended], rules.wall_s);
            }
            _ => {}
        }
    }

    fn ruling_request(&self, switch: Switch) -> Option<Request> {
        self.ruling_write(switch).map(|entry| entry.request.clone())
    }
}

/// Whether an override is in the slot that a write goes to.
fn is_in_slot_of(write: &SwitchWrite, entry: &Override) -> bool {
    entry
        .slot_in(write.switch)
        .is_some_and(|slot| slot.priority == write.priority)
}

/// Makes a write that has been repeated last from now.
fn renew(entry: &mut Override, rules: Rules) {
    if let Some([from_s, _]) = entry.span_s
        && let Some(time_s) = rules.time_s
        && time_s - from_s >= TUNING.records.expiry.renewal_s
    {
        entry.span_s = Some(entry.request.span_s(rules.site, time_s));
    }
}
