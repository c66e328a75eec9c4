//! The book of overrides, and which of them are in force.

use hushvent_site::{Adjustment, PerZone, Site};
use serde::{Deserialize, Serialize};

use super::{
    entry::Override,
    equipment::Identity,
    request::{Action, Request},
    rules::Rules,
    switch::{Slot, Switch},
};
use crate::tuning::TUNING;

/// This bounds each of the book's lists, and so the size of its file.
pub(super) const MAX_OVERRIDES: usize = 1024;

/// This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Book {
    /// The oldest comes first. Where two disagree, the later one holds.
    pub(super) overrides: Vec<Override>,
    /// The recent requests, and any that the gateway has not logged yet.
    pub(super) changes: Vec<Change>,
    #[serde(default)]
    pub(super) last_id: u64,
    /// The overrides that the gateway found already past their end, without seeing them end. They
    /// come back if the clock turns out to have been wrong.
    #[serde(default)]
    pub(super) lapsed: Vec<Override>,
    /// How the equipment that overrides name is wired, so that they can follow it through a rename.
    #[serde(default)]
    equipment: Vec<Identity>,
}

/// A request that was accepted. It is kept for the operator's log and for the rate limit.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Change {
    pub request: Request,
    /// When the request came, by the wall clock.
    asked_s: i64,
    pub is_logged: bool,
    /// The overrides that the request ended.
    #[serde(default)]
    pub ended: Vec<Request>,
}

impl Change {
    /// Whether the request still counts toward the rate limit.
    pub(super) fn is_recent(&self, wall_s: i64) -> bool {
        let age_s = wall_s - self.asked_s;
        (0..TUNING.records.rate_limit.window_s).contains(&age_s)
    }
}

impl Book {
    /// The overrides that are in force or to come. A BACnet write that a stronger one hides is
    /// neither.
    pub fn listed(&self) -> Vec<Override> {
        self.effective().cloned().collect()
    }

    /// Every operator's override, and each BACnet write that rules its switch.
    pub(super) fn effective(&self) -> impl Iterator<Item = &Override> {
        let mut ruling_ids = Vec::new();
        for switch in Switch::ALL {
            if let Some(write) = self.ruling_write(switch) {
                ruling_ids.push(write.id);
            }
        }
        self.overrides
            .iter()
            .filter(move |entry| !entry.is_bacnet_write() || ruling_ids.contains(&entry.id))
    }

    /// The strongest write to a switch, if that write asks for the switch's action.
    pub(super) fn ruling_write(&self, switch: Switch) -> Option<&Override> {
        let (slot, strongest) = self
            .overrides
            .iter()
            .filter_map(|entry| Some((entry.slot_in(switch)?, entry)))
            .min_by_key(|(slot, _)| slot.priority)?;
        (slot.is_on == switch.acting_value()).then_some(strongest)
    }

    pub(super) fn in_force(&self, time_s: i64) -> impl Iterator<Item = &Request> {
        self.effective()
            .filter(move |entry| entry.is_running(time_s))
            .map(|entry| &entry.request)
    }

    /// What the overrides in force change for each zone. A shift is kept within the limit, which
    /// may have been lowered since the shift was accepted.
    pub(super) fn adjustments(
        &self,
        site: &Site,
        max_shift_k: f64,
        time_s: i64,
    ) -> PerZone<Adjustment> {
        let mut adjustments = site.per_zone(Adjustment::default());
        for request in self.in_force(time_s) {
            for (id, zone) in site.zones.iter_enumerated() {
                if request.covers(site, zone) {
                    apply(request.action, max_shift_k, &mut adjustments[id]);
                }
            }
        }
        adjustments
    }

    /// Adds an override, and returns its id.
    pub(super) fn add(&mut self, request: Request, slot: Option<Slot>, rules: Rules) -> u64 {
        self.last_id += 1;
        let span_s = rules
            .time_s
            .map(|time_s| request.span_s(rules.site, time_s));
        self.overrides.push(Override {
            id: self.last_id,
            request,
            span_s,
            slot,
        });
        self.last_id
    }

    pub(super) fn record_change(&mut self, request: Request, ended: Vec<Request>, wall_s: i64) {
        self.changes
            .retain(|change| !change.is_logged || change.is_recent(wall_s));
        let surplus = self.changes.len().saturating_sub(MAX_OVERRIDES);
        self.changes.drain(..surplus);
        self.changes.push(Change {
            request,
            asked_s: wall_s,
            is_logged: false,
            ended,
        });
    }

    /// Merges two books that have both changed since they were `common`. The other book's new
    /// overrides are added under new ids, and none is removed, so that no stop is lost.
    pub(super) fn adopt_new(&mut self, other: &Self, common: &Self) {
        for entry in &other.overrides {
            if entry.id > common.last_id {
                self.last_id = self.last_id.max(other.last_id) + 1;
                self.overrides.push(Override {
                    id: self.last_id,
                    ..entry.clone()
                });
            }
        }
    }

    /// Gives each override the name that its equipment has in the present configuration.
    pub(super) fn follow_equipment(&mut self, configured: &[Identity]) {
        let mut identities: Vec<Identity> = Vec::new();
        for entry in self.overrides.iter_mut().chain(&mut self.lapsed) {
            let Some(name) = &mut entry.request.name else {
                continue;
            };
            let Some(identity) = Identity::trace(name, &self.equipment, configured) else {
                continue;
            };
            name.clone_from(&identity.name);
            if !identities.contains(identity) {
                identities.push(identity.clone());
            }
        }
        self.equipment = identities;
    }
}

fn apply(action: Action, max_shift_k: f64, adjustment: &mut Adjustment) {
    if let Some(opens) = action.opens() {
        adjustment.occupied = Some(opens);
    }
    match action {
        Action::Pause => adjustment.is_paused = true,
        Action::Shift { kelvin } => adjustment.shift_k = kelvin.clamp(-max_shift_k, max_shift_k),
        // Load is shed for the site as a whole, and the other actions make no override.
        _ => {}
    }
}
