//! How the book takes an operator's request: whether there is room for it, and which overrides it
//! ends. Each error is a message for the operator.

use hushvent_site::{Site, calendar::local};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::{
    book::{Book, MAX_OVERRIDES},
    entry::Override,
    request::{Action, Request},
    rules::Rules,
};
use crate::tuning::TUNING;

/// What came of a request that was accepted.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    /// The id of the override that the request made.
    pub id: Option<u64>,
    /// The overrides that the request ended.
    pub ended: Vec<Request>,
    /// The closures or bookings that this override meets. Of each pair, the higher id holds.
    #[serde(default)]
    pub contradicting: Vec<Override>,
    /// Why the change is only in the running gateway's memory.
    pub unsaved: Option<String>,
}

impl Book {
    pub(super) fn take(&mut self, request: Request, rules: Rules) -> Result<Receipt, String> {
        if let Some(id) = self.repeated_id(&request) {
            return Ok(Receipt {
                id: Some(id),
                contradicting: self.contradicting(Some(id), rules.site),
                ..Receipt::default()
            });
        }
        self.check(&request, rules)?;
        let ended = self.end_overrides(&request, rules.site)?;

        let mut id = None;
        if request.action.makes_override() {
            id = Some(self.add(request.clone(), None, rules));
        }
        let has_effect = id.is_some() || !ended.is_empty() || request.action == Action::Acknowledge;
        if has_effect {
            self.record_change(request, ended.clone(), rules.wall_s);
        }
        Ok(Receipt {
            id,
            ended,
            contradicting: self.contradicting(id, rules.site),
            unsaved: None,
        })
    }

    /// The closure or booking that the very same request has made. A repeat must not make it anew,
    /// since it would then overrule what has been booked or closed meanwhile.
    fn repeated_id(&self, request: &Request) -> Option<u64> {
        let same = self
            .overrides
            .iter()
            .find(|entry| entry.request == *request)?;
        request.action.is_dated().then_some(same.id)
    }

    fn contradicting(&self, id: Option<u64>, site: &Site) -> Vec<Override> {
        let Some(own) = self.overrides.iter().find(|entry| Some(entry.id) == id) else {
            return Vec::new();
        };
        let others = self.overrides.iter();
        others
            .filter(|entry| entry.contradicts(own, site))
            .cloned()
            .collect()
    }

    /// Why there is no closure of that one day to end.
    fn refusal_to_reopen(&self, request: &Request, day: Date) -> String {
        for entry in &self.overrides {
            if let Action::CloseRange {
                on: first,
                through: last,
            } = entry.request.action
                && entry.request.name == request.name
                && (first..=last).contains(&day)
            {
                return format!(
                    "{day} is part of override {}, from {first} through {last}; \
                     end that by its id, or book the day's hours",
                    entry.id
                );
            }
        }
        let equipment = request.name.as_deref().unwrap_or("the site");
        format!("{equipment} has no closure of its own on {day}")
    }

    fn check(&self, request: &Request, rules: Rules) -> Result<(), String> {
        rules.check_limits(request)?;

        // An override can still be ended after its zone has been removed from the configuration.
        let is_name_in_book = self
            .overrides
            .iter()
            .any(|entry| entry.request.name == request.name);
        if request.action.makes_override() || !is_name_in_book {
            rules.check_name(request)?;
        }

        // A new stop is never refused for lack of room, and nor is the end of an override.
        if request.action.makes_override() && !self.is_new_stop(request) {
            self.check_rate(request, rules.wall_s)?;
            if self.overrides.len() >= MAX_OVERRIDES {
                return Err(format!(
                    "there are {MAX_OVERRIDES} overrides already; resume some"
                ));
            }
        }
        Ok(())
    }

    /// Whether the request pauses equipment that no operator has paused yet. A BACnet write to
    /// `enable` does not count as a pause, because it may even be holding the gateway on.
    fn is_new_stop(&self, request: &Request) -> bool {
        let pauses_same = |entry: &Override| {
            entry.is_pause() && entry.request.name == request.name && !entry.is_bacnet_write()
        };
        request.action == Action::Pause && !self.overrides.iter().any(pauses_same)
    }

    fn check_rate(&self, request: &Request, wall_s: i64) -> Result<(), String> {
        let mut in_all = 0;
        let mut for_same_name = 0;
        for change in &self.changes {
            if change.is_recent(wall_s) {
                in_all += 1;
                if change.request.name == request.name {
                    for_same_name += 1;
                }
            }
        }
        let limit = &TUNING.records.rate_limit;
        if for_same_name >= limit.max_per_name || in_all >= limit.max_in_all {
            return Err(format!(
                "that is too frequent; ten minutes may have {} changes of one thing, and {} in all",
                limit.max_per_name, limit.max_in_all
            ));
        }
        Ok(())
    }

    /// Removes the overrides that the request ends, and returns those of them that were listed.
    /// A request to end a particular override is refused if it finds none.
    fn end_overrides(&mut self, request: &Request, site: &Site) -> Result<Vec<Request>, String> {
        let listed_ids: Vec<u64> = self.effective().map(|entry| entry.id).collect();
        let removed: Vec<Override> = self
            .overrides
            .extract_if(.., |entry| ends(request, entry, site))
            .collect();
        let has_removed_any = !removed.is_empty();
        let ended: Vec<Request> = removed
            .into_iter()
            .filter(|entry| listed_ids.contains(&entry.id))
            .map(|entry| entry.request)
            .collect();

        if ended.is_empty() {
            match request.action {
                Action::End { id } if listed_ids.contains(&id) => {
                    return Err(format!(
                        "override {id} is for other equipment; leave out the name to end it"
                    ));
                }
                Action::End { id } if !has_removed_any => {
                    return Err(format!("there is no override {id}; it may have ended"));
                }
                Action::Reopen { on } => return Err(self.refusal_to_reopen(request, on)),
                _ => {}
            }
        }
        self.lapsed.retain(|entry| !ends(request, entry, site));
        Ok(ended)
    }
}

/// Whether a request ends an earlier override, either outright or by taking its place.
fn ends(request: &Request, earlier: &Override, site: &Site) -> bool {
    let is_for_same = request.name == earlier.request.name;
    let is_in_scope = is_for_same || request.is_for_site();
    let earlier_action = earlier.request.action;
    match request.action {
        Action::End { id } => is_in_scope && earlier.id == id,
        Action::Resume { only: None } => is_in_scope,
        Action::Resume { only } => is_for_same && only == earlier_action.kind(),
        Action::Reopen { on } => {
            let closes_only_that_day = match earlier_action {
                Action::Close { on: Some(day) } => day == on,
                Action::CloseRange { on: first, through } => first == on && through == on,
                Action::Close { on: None } => earlier
                    .span_s
                    .is_some_and(|[from_s, _]| local(&site.time_zone, from_s).date() == on),
                _ => false,
            };
            is_for_same && closes_only_that_day
        }
        Action::Acknowledge => false,
        // A new override never takes the place of what the BAS has written.
        _ if earlier.is_bacnet_write() => false,
        // The console may end its own overrides later, which must leave those made on site.
        _ if request.is_from_console() != earlier.request.is_from_console() => false,
        // Two pauses both stand, unless the second repeats the first exactly.
        Action::Pause => *request == earlier.request,
        // Closures of other days, and bookings for other times, all stand.
        Action::Close { .. } | Action::CloseRange { .. } | Action::Occupy | Action::Book { .. } => {
            is_for_same && request.action == earlier_action
        }
        Action::Shift { .. } | Action::Shed => {
            is_for_same && request.action.kind() == earlier_action.kind()
        }
    }
}
