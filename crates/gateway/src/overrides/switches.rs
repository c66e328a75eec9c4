//! The priority arrays of the gateway's `enable` and `shed` objects. Each slot in use is an override in the book, so it is
//! saved, listed and ended like any other, and no write can end an override that is not its own.

use hushvent_base::HOUR_S;
use hushvent_field::bacnet::PRIORITIES;
use serde::{Deserialize, Serialize};

use super::{
    Action, Book, Override, Request,
    request::{LONGEST_PAUSE_S, LONGEST_SHED_S, Rules},
};

/// Version 1 of the book marked a BACnet write by its author alone.
const AUTHOR: &str = "the BACnet device at ";
/// A stop that is written again lasts from that write. It is saved no more often than this.
const RENEWAL_S: i64 = HOUR_S;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Switch {
    Enable,
    Shed,
}

/// `None` relinquishes the slot.
#[derive(Debug, Clone)]
pub struct SwitchWrite {
    pub switch: Switch,
    /// From 1 to 16.
    pub priority: u8,
    pub is_on: Option<bool>,
    /// Its address.
    pub writer: String,
}

/// This is part of a stored format.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Slot {
    priority: u8,
    is_on: bool,
}

impl Switch {
    /// What it shows while nothing commands it. The other value asks for its action.
    pub fn relinquish_default(self) -> bool {
        self == Self::Enable
    }

    fn action(self) -> Action {
        match self {
            Self::Enable => Action::Pause,
            Self::Shed => Action::Shed,
        }
    }

    fn longest_s(self) -> i64 {
        match self {
            Self::Enable => LONGEST_PAUSE_S,
            Self::Shed => LONGEST_SHED_S,
        }
    }
}

impl Book {
    fn slots(&self, switch: Switch) -> impl Iterator<Item = (Slot, &Override)> {
        let of_switch = self
            .overrides
            .iter()
            .filter(move |each| each.request.action == switch.action());
        of_switch.filter_map(|each| Some((each.slot?, each)))
    }

    /// The write that asks for the switch's action, if the strongest one does.
    fn ruling_write(&self, switch: Switch) -> Option<&Override> {
        let (slot, strongest) = self.slots(switch).min_by_key(|(slot, _)| slot.priority)?;
        (slot.is_on != switch.relinquish_default()).then_some(strongest)
    }

    pub(super) fn takes_effect(&self, each: &Override) -> bool {
        let rules = |switch| {
            self.ruling_write(switch)
                .is_some_and(|ruling| ruling.id == each.id)
        };
        each.slot.is_none() || rules(Switch::Enable) || rules(Switch::Shed)
    }

    /// As its BACnet object shows it.
    pub fn switch(&self, switch: Switch) -> hushvent_field::bacnet::Switch {
        let mut priority_array = [None; PRIORITIES];
        for (slot, _) in self.slots(switch) {
            priority_array[usize::from(slot.priority).clamp(1, PRIORITIES) - 1] = Some(slot.is_on);
        }
        let is_operators = |each: &Override| {
            each.slot.is_none()
                && each.request.name.is_none()
                && each.request.action == switch.action()
        };
        let forced = self
            .overrides
            .iter()
            .any(is_operators)
            .then_some(!switch.relinquish_default());
        hushvent_field::bacnet::Switch {
            priority_array,
            relinquish_default: switch.relinquish_default(),
            forced,
        }
    }

    pub(super) fn write_switch(&mut self, write: SwitchWrite, rules: Rules) {
        let SwitchWrite {
            switch, priority, ..
        } = write;
        let slot = write.is_on.map(|is_on| Slot { priority, is_on });
        let is_in_slot = |each: &Override| {
            each.request.action == switch.action()
                && each.slot.is_some_and(|slot| slot.priority == priority)
        };
        // Front ends write the same value again and again.
        if let Some(same) = self
            .overrides
            .iter_mut()
            .find(|each| is_in_slot(each) && each.slot == slot)
        {
            if let (Switch::Enable, Some([from_s, _]), Some(time_s)) =
                (switch, same.span_s, rules.time_s)
                && time_s - from_s >= RENEWAL_S
            {
                same.span_s = Some(same.request.span_s(rules.site, time_s));
            }
            return;
        }

        let before = self
            .ruling_write(switch)
            .map(|ruling| ruling.request.clone());
        self.overrides.retain(|each| !is_in_slot(each));
        self.lapsed.retain(|each| !is_in_slot(each));
        let request = Request {
            name: None,
            action: switch.action(),
            seconds: switch.longest_s(),
            by: format!("{AUTHOR}{}", write.writer),
            note: format!("at priority {priority}"),
        };
        if slot.is_some() {
            self.enter(request.clone(), slot, rules);
        }
        match (
            before,
            self.ruling_write(switch)
                .map(|ruling| ruling.request.clone()),
        ) {
            (None, Some(begun)) => self.note_change(begun, Vec::new(), rules),
            (Some(ended), None) => {
                let resumption = Request {
                    action: Action::Resume {
                        only: switch.action().kind(),
                    },
                    ..request
                };
                self.note_change(resumption, vec![ended], rules);
            }
            _ => {}
        }
    }

    /// Version 1 had no ids and no priority arrays. Its BACnet writes get the weakest priority, so any later one rules.
    pub(super) fn migrate_from_version_1(&mut self) {
        for each in &mut self.overrides {
            self.last_id += 1;
            each.id = self.last_id;
            let switch = [Switch::Enable, Switch::Shed]
                .into_iter()
                .find(|switch| switch.action() == each.request.action);
            if let Some(switch) = switch
                .filter(|_| each.request.name.is_none() && each.request.by.starts_with(AUTHOR))
            {
                each.slot = Some(Slot {
                    priority: PRIORITIES as u8,
                    is_on: !switch.relinquish_default(),
                });
            }
        }
    }
}
