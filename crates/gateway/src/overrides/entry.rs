//! One override, as the book holds it.

use hushvent_site::Site;
use serde::{Deserialize, Serialize};

use super::{
    request::{Action, Kind, Request},
    switch::{Slot, Switch},
};

/// This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Override {
    /// No other override ever gets the same id.
    #[serde(default)]
    pub id: u64,
    #[serde(flatten)]
    pub request: Request,
    /// The start and the end, in seconds since 1970. Only the running gateway knows a simulated
    /// building's time, so this may be `None` until its next step.
    pub span_s: Option<[i64; 2]>,
    /// Only a BACnet write has a slot. Its action then merely names the switch, and the priority
    /// array decides whether that action is taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) slot: Option<Slot>,
}

impl Override {
    pub(super) fn is_pause(&self) -> bool {
        self.request.action == Action::Pause
    }

    pub(super) fn is_closure(&self) -> bool {
        self.request.action.kind() == Some(Kind::Close)
    }

    /// Closures and bookings go by the calendar. Other overrides only last for a time.
    pub(super) fn keeps_its_date(&self) -> bool {
        self.is_closure() || self.request.action.is_dated()
    }

    /// Whether one opens a zone at a time at which the other closes it.
    pub(super) fn contradicts(&self, other: &Self, site: &Site) -> bool {
        let (Some([from_s, until_s]), Some([other_from_s, other_until_s])) =
            (self.span_s, other.span_s)
        else {
            return false;
        };
        let are_opposed = matches!(
            (self.request.action.opens(), other.request.action.opens()),
            (Some(true), Some(false)) | (Some(false), Some(true))
        );
        let is_covered_by_both =
            |zone| self.request.covers(site, zone) && other.request.covers(site, zone);
        are_opposed
            && from_s < other_until_s
            && other_from_s < until_s
            && site.zones.iter().any(is_covered_by_both)
    }

    pub(super) fn is_bacnet_write(&self) -> bool {
        self.slot.is_some()
    }

    /// The slot that this override takes in a switch's priority array, if any.
    pub(super) fn slot_in(&self, switch: Switch) -> Option<Slot> {
        if self.request.action == switch.action() {
            self.slot
        } else {
            None
        }
    }

    /// Whether the override has started, and has not yet ended.
    pub(super) fn is_running(&self, time_s: i64) -> bool {
        self.span_s
            .is_some_and(|[from_s, until_s]| (from_s..until_s).contains(&time_s))
    }

    pub(super) fn has_ended(&self, time_s: i64) -> bool {
        self.span_s.is_some_and(|[_, until_s]| until_s <= time_s)
    }
}
