//! What operators have asked for, for a while: the book of overrides, and its rules. It has no I/O.

mod store;
#[cfg(test)]
mod tests;

use hushvent_base::{HOUR_S, Units, suggest};
use hushvent_site::{Adjustment, Site, Zone, calendar::local};
use jiff::civil::Date;
use serde::{Deserialize, Serialize};
pub use store::Store;

use crate::Event;

const DAY_S: i64 = 24 * HOUR_S;
pub const LONGEST_PAUSE_S: i64 = 7 * DAY_S;
pub const LONGEST_SHED_S: i64 = 6 * HOUR_S;
const MOST_OVERRIDES: usize = 1024;
const MOST_TEXT_CHARS: usize = 200;
/// Within this long, there may be so many requests for one thing, and so many in all.
const WINDOW_S: i64 = 600;
const MOST_FOR_ONE: usize = 20;
const MOST_IN_ALL: usize = 200;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "action", rename_all = "kebab-case")]
pub enum Action {
    /// Leaves it to its own controls.
    Pause,
    Occupy,
    /// For that day, or else for the rest of this one.
    Close {
        on: Option<Date>,
    },
    /// Warmer, or with a minus cooler.
    Shift {
        kelvin: f64,
    },
    Shed,
    /// Ends its overrides, or only those whose action has this name.
    Resume {
        only: Option<Kind>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    Pause,
    Occupy,
    Close,
    Shift,
    Shed,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// A zone's or a handler's. With none, it is for the whole site.
    #[serde(default)]
    pub name: Option<String>,
    #[serde(flatten)]
    pub action: Action,
    #[serde(default)]
    pub seconds: i64,
    pub by: String,
    #[serde(default)]
    pub note: String,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Override {
    #[serde(flatten)]
    pub request: Request,
    /// From and until, since 1970. Only the gateway knows a simulated building's time, so it may have to fill this in.
    pub span_s: Option<[i64; 2]>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct Change {
    request: Request,
    /// By the wall clock.
    asked_s: i64,
    is_logged: bool,
}

/// This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Book {
    /// Oldest first. Where two disagree, the later holds.
    pub overrides: Vec<Override>,
    /// The last requests, and any that the gateway has not logged yet.
    changes: Vec<Change>,
}

/// What a request is judged by.
#[derive(Clone, Copy)]
pub struct Rules<'a> {
    pub site: &'a Site,
    pub most_shift_k: f64,
    pub wall_s: i64,
    /// The building's time, if that is known.
    pub time_s: Option<i64>,
}

impl Action {
    pub fn kind(self) -> Option<Kind> {
        match self {
            Self::Pause => Some(Kind::Pause),
            Self::Occupy => Some(Kind::Occupy),
            Self::Close { .. } => Some(Kind::Close),
            Self::Shift { .. } => Some(Kind::Shift),
            Self::Shed => Some(Kind::Shed),
            Self::Resume { .. } => None,
        }
    }

    /// With the same in words, for an action that is given a length.
    fn longest_s(self) -> Option<(i64, &'static str)> {
        match self {
            Self::Pause => Some((LONGEST_PAUSE_S, "7 days")),
            Self::Occupy | Self::Shift { .. } => Some((DAY_S, "24 hours")),
            Self::Shed => Some((LONGEST_SHED_S, "6 hours")),
            Self::Close { .. } | Self::Resume { .. } => None,
        }
    }
}

fn length_in_words(seconds: i64) -> String {
    format!("{:#}", jiff::SignedDuration::from_secs(seconds))
}

impl Request {
    /// What it does, as "paused for 2h".
    pub fn deed(&self, units: Units) -> String {
        let length = length_in_words(self.seconds);
        match self.action {
            Action::Pause => format!("paused for {length}"),
            Action::Occupy => format!("opened for {length}"),
            Action::Close { on: Some(date) } => format!("closed on {date}"),
            Action::Close { on: None } => "closed for the rest of the day".into(),
            Action::Shift { kelvin } => {
                let (by, symbol) = units.difference(kelvin.abs());
                format!("made {by:.1} {symbol} {} for {length}", if kelvin > 0.0 { "warmer" } else { "cooler" })
            }
            Action::Shed => format!("told to shed load for {length}"),
            Action::Resume { .. } => "resumed".into(),
        }
    }

    pub fn in_words(&self, units: Units) -> String {
        let note = if self.note.is_empty() { String::new() } else { format!(": {}", self.note) };
        format!("{} was {} by {}{note}", self.name.as_deref().unwrap_or("The site"), self.deed(units), self.by)
    }

    fn covers(&self, site: &Site, zone: &Zone) -> bool {
        let handler = zone.handler.map(|handler| &*site.handlers[handler].name);
        self.name.as_deref().is_none_or(|name| name == zone.name() || Some(name) == handler)
    }

    fn check(&self, rules: Rules) -> Result<(), String> {
        let site = rules.site;
        let names = || site.zones.iter().map(Zone::name).chain(site.handlers.iter().map(|handler| &*handler.name));
        for (what, text) in
            [("name", self.name.as_deref().unwrap_or_default()), ("author", &self.by), ("note", &self.note)]
        {
            if text.chars().count() > MOST_TEXT_CHARS {
                return Err(format!("the {what} is too long; the limit is {MOST_TEXT_CHARS} characters"));
            }
        }
        if let Some(name) = self.name.as_deref().filter(|name| !names().any(|known| known == *name)) {
            return Err(format!("there is no zone or handler {name:?}; {}", suggest(name, names())));
        }
        if self.by.trim().is_empty() {
            return Err("say who is asking, for the log".into());
        }
        let today = rules.time_s.map(|time_s| local(&site.time_zone, time_s).date());
        let days_ahead = |date: Date| today.map_or(0, |today| date.duration_since(today).as_hours() / 24);
        match (self.action, self.action.longest_s()) {
            (_, Some((most_s, most))) if self.seconds > most_s => Err(format!("that is too long; the limit is {most}")),
            (_, Some(_)) if self.seconds < 1 => Err("say how long it is to last".into()),
            (Action::Shift { kelvin }, _) if !(0.05..=rules.most_shift_k + 1e-9).contains(&kelvin.abs()) => {
                Err(format!(
                    "that is too large, or nothing; `overrides.max_shift` allows {} K either way",
                    rules.most_shift_k
                ))
            }
            (Action::Close { on: Some(date) }, _)
                if !(0..=366).contains(&days_ahead(date)) || !(1970..9000).contains(&date.year()) =>
            {
                Err(format!("{date} is past, or more than a year ahead"))
            }
            _ => Ok(()),
        }
    }

    /// If it is asked for at `time_s`.
    fn span_s(&self, site: &Site, time_s: i64) -> [i64; 2] {
        let Action::Close { on } = self.action else { return [time_s, time_s.saturating_add(self.seconds)] };
        let date = on.unwrap_or(local(&site.time_zone, time_s).date());
        let midnight_s = |date: Date| {
            date.to_zoned_datetime(site.time_zone.clone()).map_or(time_s, |time| time.timestamp().as_second())
        };
        [midnight_s(date).max(time_s), midnight_s(date.tomorrow().unwrap_or(date))]
    }

    /// Whether an earlier request ends with this one. A resumption of the site ends them all.
    fn ends(&self, earlier: &Self) -> bool {
        match (self.action, earlier.action) {
            (Action::Resume { only: None }, _) => self.name.is_none() || self.name == earlier.name,
            _ if self.name != earlier.name => false,
            (Action::Resume { only }, earlier) => only == earlier.kind(),
            (Action::Close { .. }, Action::Close { .. }) => self.action == earlier.action,
            (action, earlier) => action.kind() == earlier.kind(),
        }
    }
}

impl Override {
    pub fn is_in_force(&self, time_s: i64) -> bool {
        self.span_s.is_some_and(|[from_s, until_s]| (from_s..until_s).contains(&time_s))
    }
}

impl Book {
    /// Returns how many overrides it has ended. The error is for the operator.
    pub fn take(&mut self, request: Request, rules: Rules) -> Result<usize, String> {
        request.check(rules)?;
        self.changes.retain(|change| !change.is_logged || (0..WINDOW_S).contains(&(rules.wall_s - change.asked_s)));
        let recent = || self.changes.iter().filter(|change| (0..WINDOW_S).contains(&(rules.wall_s - change.asked_s)));
        let for_it = recent().filter(|change| change.request.name == request.name).count();
        let is_resumption = request.action.kind().is_none();
        if !is_resumption && (for_it >= MOST_FOR_ONE || recent().count() >= MOST_IN_ALL) {
            return Err(format!(
                "that is too frequent; ten minutes may have {MOST_FOR_ONE} changes of one thing, and {MOST_IN_ALL} in all"
            ));
        }
        if !is_resumption && self.overrides.len() >= MOST_OVERRIDES {
            return Err(format!("there are {MOST_OVERRIDES} overrides already; resume some"));
        }

        let before = self.overrides.len();
        self.overrides.retain(|earlier| !request.ends(&earlier.request));
        let ended = before - self.overrides.len();
        if !is_resumption {
            let span_s = rules.time_s.map(|time_s| request.span_s(rules.site, time_s));
            self.overrides.push(Override { request: request.clone(), span_s });
        }
        if !is_resumption || ended > 0 {
            self.changes.drain(..self.changes.len().saturating_sub(MOST_OVERRIDES));
            self.changes.push(Change { request, asked_s: rules.wall_s, is_logged: false });
        }
        Ok(ended)
    }

    /// Starts what waits for the building's time, and drops what has ended. Returns what is new, for the log.
    pub(crate) fn advance(&mut self, site: &Site, time_s: i64, units: Units) -> Vec<Event> {
        let event = |request: &Request, text| Event { equipment: request.name.clone(), text };
        let mut events = Vec::new();
        for change in self.changes.iter_mut().filter(|change| !change.is_logged) {
            change.is_logged = true;
            events.push(event(&change.request, change.request.in_words(units)));
        }
        self.overrides.retain_mut(|Override { request, span_s }| {
            let [_, until_s] = *span_s.get_or_insert_with(|| request.span_s(site, time_s));
            events.extend(
                (until_s <= time_s).then(|| event(request, format!("Ended by itself: {}", request.in_words(units)))),
            );
            until_s > time_s
        });
        events
    }

    fn in_force(&self, time_s: i64) -> impl Iterator<Item = &Request> {
        self.overrides.iter().filter(move |each| each.is_in_force(time_s)).map(|each| &each.request)
    }

    pub(crate) fn sheds(&self, time_s: i64) -> bool {
        self.in_force(time_s).any(|request| request.action == Action::Shed)
    }

    /// For each zone. A shift is kept within the limit, which may have been lowered since.
    pub(crate) fn adjustments(&self, site: &Site, most_shift_k: f64, time_s: i64) -> Vec<Adjustment> {
        let of_zone = |zone: &Zone| {
            let mut adjustment = Adjustment::default();
            for request in self.in_force(time_s).filter(|request| request.covers(site, zone)) {
                match request.action {
                    Action::Pause => adjustment.is_paused = true,
                    Action::Occupy => adjustment.occupied = Some(true),
                    Action::Close { .. } => adjustment.occupied = Some(false),
                    Action::Shift { kelvin } => adjustment.shift_k = kelvin.clamp(-most_shift_k, most_shift_k),
                    Action::Shed | Action::Resume { .. } => {}
                }
            }
            adjustment
        };
        site.zones.iter().map(of_zone).collect()
    }
}
