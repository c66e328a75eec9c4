//! The book of overrides: which are in force, and which request ends which. It has no I/O.

use hushvent_site::{Adjustment, Site, Zone, calendar::local};
use serde::{Deserialize, Serialize};

use super::{Action, Kind, Request, equipment::Identity, request::Rules, switches::Slot};

pub(super) const MOST_OVERRIDES: usize = 1024;
/// Within this long, there may be so many requests for one thing, and so many in all.
const WINDOW_S: i64 = 600;
pub(super) const MOST_FOR_ONE: usize = 20;
const MOST_IN_ALL: usize = 200;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Override {
    /// It is never used again for another.
    #[serde(default)]
    pub id: u64,
    #[serde(flatten)]
    pub request: Request,
    /// From and until, since 1970. Only the gateway knows a simulated building's time, so it may have to fill this in.
    pub span_s: Option<[i64; 2]>,
    /// For one that was written over BACnet. The action then only names the switch, and `takes_effect` says if it holds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) slot: Option<Slot>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Change {
    pub request: Request,
    /// By the wall clock.
    asked_s: i64,
    pub is_logged: bool,
    /// The overrides that it ended.
    #[serde(default)]
    pub ended: Vec<Request>,
}

/// This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Book {
    /// Oldest first. Where two disagree, the later holds.
    pub(super) overrides: Vec<Override>,
    /// The last requests, and any that the gateway has not logged yet.
    pub(super) changes: Vec<Change>,
    #[serde(default)]
    pub(super) last_id: u64,
    /// Those that the gateway found already past their end, and did not see end. They come back if it was the clock that was wrong.
    #[serde(default)]
    pub(super) lapsed: Vec<Override>,
    /// How the equipment that overrides name is wired, so that they can follow it through a rename.
    #[serde(default)]
    pub(super) equipment: Vec<Identity>,
}

/// What came of a request that was accepted.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// Of the override that it made.
    pub id: Option<u64>,
    pub ended: Vec<Request>,
    /// Why it is only in the running gateway's memory.
    pub unsaved: Option<String>,
}

impl Book {
    /// Those that are in force or to come. A BACnet write that a stronger one hides is neither.
    pub fn listed(&self) -> Vec<Override> {
        self.overrides
            .iter()
            .filter(|each| self.takes_effect(each))
            .cloned()
            .collect()
    }

    /// The error is for the operator.
    pub(super) fn take(&mut self, request: Request, rules: Rules) -> Result<Receipt, String> {
        request.check_limits(rules)?;
        // An override of a zone that has been removed can still be ended.
        let is_named = self
            .overrides
            .iter()
            .any(|each| each.request.name == request.name);
        if request.action.kind().is_some() || !is_named {
            request.check_name(rules.site)?;
        }
        self.check_room(&request, rules)?;

        let in_effect: Vec<u64> = self.listed().iter().map(|each| each.id).collect();
        let is_ended = |earlier: &mut Override| ends(&request, earlier, rules.site);
        let removed: Vec<Override> = self.overrides.extract_if(.., is_ended).collect();
        let has_removed = !removed.is_empty();
        let ended: Vec<Request> = removed
            .into_iter()
            .filter(|each| in_effect.contains(&each.id))
            .map(|each| each.request)
            .collect();
        match request.action {
            Action::End { id } if ended.is_empty() && in_effect.contains(&id) => {
                return Err(format!(
                    "override {id} is for other equipment; leave out the name to end it"
                ));
            }
            Action::End { id } if ended.is_empty() && !has_removed => {
                return Err(format!("there is no override {id}; it may have ended"));
            }
            Action::Reopen { on } if ended.is_empty() => {
                return Err(format!(
                    "{} has no closure of its own on {on}",
                    request.name.as_deref().unwrap_or("the site")
                ));
            }
            _ => self.lapsed.retain_mut(|earlier| !is_ended(earlier)),
        }

        let id = request
            .action
            .kind()
            .map(|_| self.enter(request.clone(), None, rules));
        if id.is_some() || !ended.is_empty() || request.action == Action::Acknowledge {
            self.note_change(request, ended.clone(), rules);
        }
        Ok(Receipt {
            id,
            ended,
            unsaved: None,
        })
    }

    /// The limits keep a script that has run wild from filling the log. They never refuse a stop that is new.
    fn check_room(&self, request: &Request, rules: Rules) -> Result<(), String> {
        // A slot of `enable` is the BAS's, and may even hold it on.
        let is_paused = |each: &Override| {
            each.request.action == Action::Pause
                && each.request.name == request.name
                && each.slot.is_none()
        };
        let is_new_stop = request.action == Action::Pause && !self.overrides.iter().any(is_paused);
        if is_new_stop || request.action.kind().is_none() {
            return Ok(());
        }
        let recent: Vec<&Change> = self
            .changes
            .iter()
            .filter(|change| change.is_recent(rules))
            .collect();
        let for_it = recent
            .iter()
            .filter(|change| change.request.name == request.name)
            .count();
        if for_it >= MOST_FOR_ONE || recent.len() >= MOST_IN_ALL {
            return Err(format!(
                "that is too frequent; ten minutes may have {MOST_FOR_ONE} changes of one thing, and {MOST_IN_ALL} in all"
            ));
        }
        if self.overrides.len() >= MOST_OVERRIDES {
            return Err(format!(
                "there are {MOST_OVERRIDES} overrides already; resume some"
            ));
        }
        Ok(())
    }

    /// Returns the new override's id.
    pub(super) fn enter(&mut self, request: Request, slot: Option<Slot>, rules: Rules) -> u64 {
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

    pub(super) fn note_change(&mut self, request: Request, ended: Vec<Request>, rules: Rules) {
        self.changes
            .retain(|change| !change.is_logged || change.is_recent(rules));
        self.changes
            .drain(..self.changes.len().saturating_sub(MOST_OVERRIDES));
        self.changes.push(Change {
            request,
            asked_s: rules.wall_s,
            is_logged: false,
            ended,
        });
    }

    pub(super) fn in_force(&self, time_s: i64) -> impl Iterator<Item = &Request> {
        let has_begun = move |each: &&Override| {
            each.span_s
                .is_some_and(|[from_s, until_s]| (from_s..until_s).contains(&time_s))
        };
        self.overrides
            .iter()
            .filter(has_begun)
            .filter(|each| self.takes_effect(each))
            .map(|each| &each.request)
    }

    /// For each zone. A shift is kept within the limit, which may have been lowered since.
    pub(super) fn adjustments(
        &self,
        site: &Site,
        most_shift_k: f64,
        time_s: i64,
    ) -> Vec<Adjustment> {
        let in_force: Vec<&Request> = self.in_force(time_s).collect();
        let of_zone = |zone: &Zone| {
            let mut adjustment = Adjustment::default();
            for request in in_force.iter().filter(|request| request.covers(site, zone)) {
                match request.action {
                    Action::Pause => adjustment.is_paused = true,
                    Action::Occupy => adjustment.occupied = Some(true),
                    Action::Close { .. } => adjustment.occupied = Some(false),
                    Action::Shift { kelvin } => {
                        adjustment.shift_k = kelvin.clamp(-most_shift_k, most_shift_k)
                    }
                    _ => {}
                }
            }
            adjustment
        };
        site.zones.iter().map(of_zone).collect()
    }
}

impl Change {
    fn is_recent(&self, rules: Rules) -> bool {
        (0..WINDOW_S).contains(&(rules.wall_s - self.asked_s))
    }
}

/// Whether an earlier override ends with this request.
fn ends(request: &Request, earlier: &Override, site: &Site) -> bool {
    let is_for_same = request.name == earlier.request.name;
    let earlier_kind = earlier.request.action.kind();
    match request.action {
        Action::End { id } => earlier.id == id && (request.name.is_none() || is_for_same),
        Action::Resume { only: None } => request.name.is_none() || is_for_same,
        Action::Resume { only } => is_for_same && only == earlier_kind,
        Action::Reopen { on } => {
            let begins_on_it = earlier
                .span_s
                .is_some_and(|[from_s, _]| local(&site.time_zone, from_s).date() == on);
            let names_it = earlier.request.action == Action::Close { on: Some(on) };
            is_for_same && earlier_kind == Some(Kind::Close) && (names_it || begins_on_it)
        }
        Action::Acknowledge => false,
        // What the BAS has written is the BAS's to take back.
        _ if earlier.slot.is_some() => false,
        // Two pauses both stand, unless one is the other asked for again.
        Action::Pause => *request == earlier.request,
        Action::Close { .. } => is_for_same && request.action == earlier.request.action,
        Action::Occupy | Action::Shift { .. } | Action::Shed => {
            is_for_same && request.action.kind() == earlier_kind
        }
    }
}
