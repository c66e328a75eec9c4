//! Turns what the owner asks for into a command. Each error is a message for the owner.
//!
//! Each site judges a command by its own limits. The checks here only save the owner a wait.

use hushvent_base::{HOUR_S, suggest};
use hushvent_fleet::{Command, Delivery, Order, envelope, random_id};
use jiff::{civil::Date, tz::TimeZone};
use serde::Deserialize;

use crate::{
    Fleet,
    issued::{Issued, Target},
    site::Site,
};

const DAY_MS: i64 = 24 * HOUR_S * 1000;
/// These are the limits of a gateway's overrides. An author's name leaves room for what the site adds.
const MAX_PAUSE_S: i64 = 7 * 24 * HOUR_S;
const MAX_SHED_S: i64 = 6 * HOUR_S;
const MAX_DAYS_AHEAD: i64 = 366;
const MAX_AUTHOR_CHARS: usize = 150;
const MAX_NOTE_CHARS: usize = 200;
/// So many commands may be waiting for sites. A pause or a resume is never refused for that.
const MAX_DUE: usize = 100;
/// The same request within this long is taken for a repeat, as after an answer that was lost.
const REPEAT_WINDOW_MS: i64 = 60_000;

#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    pub order: Order,
    pub target: Target,
    pub by: String,
    pub note: String,
}

/// What the page posts. An unknown key is refused, since a mistyped `site` would mean all sites.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Posted {
    action: String,
    site: Option<String>,
    group: Option<String>,
    on: Option<Date>,
    through: Option<Date>,
    #[serde(default)]
    seconds: i64,
    by: String,
    #[serde(default)]
    note: String,
}

impl Request {
    pub(crate) fn from_json(json: &[u8]) -> Result<Self, String> {
        let posted: Posted = serde_json::from_slice(json).map_err(|error| error.to_string())?;
        let Posted {
            on,
            through,
            seconds,
            ..
        } = posted;
        let order = match posted.action.as_str() {
            "pause" | "shed" if on.is_some() || through.is_some() => {
                return Err("a pause or a shed begins at once, and takes no day".into());
            }
            "resume" if through.is_some() => return Err("give one day of the closure".into()),
            "close" => Order::Close { on, through },
            "pause" => Order::Pause { seconds },
            "shed" => Order::Shed { seconds },
            "resume" => Order::Resume { on },
            _ => return Err("the action must be close, shed, pause or resume".into()),
        };
        let target = match (posted.site, posted.group) {
            (None, None) => Target::All,
            (Some(site), None) => Target::Sites(vec![site]),
            (None, Some(group)) => Target::Group(group),
            (Some(_), Some(_)) => return Err("give a site or a group, and not both".into()),
        };
        Ok(Self {
            order,
            target,
            by: posted.by,
            note: posted.note,
        })
    }

    fn check_texts(&self) -> Result<(), String> {
        if self.by.trim().is_empty() {
            return Err("say who is asking, for the log".into());
        }
        if self.by.chars().count() > MAX_AUTHOR_CHARS {
            return Err("the name is too long".into());
        }
        if self.note.chars().count() > MAX_NOTE_CHARS {
            return Err(format!(
                "the note is too long; the limit is {MAX_NOTE_CHARS} characters"
            ));
        }
        Ok(())
    }
}

impl Fleet {
    /// The id of the last command, if this request only repeats it.
    pub(crate) fn repeated_id(&self, request: &Request, now_ms: i64) -> Option<u64> {
        let last = self.commands.last()?;
        let command = &last.command;
        let is_same = last.target == request.target
            && command.order == request.order
            && command.by == request.by
            && command.note == request.note;
        let is_recent = (0..REPEAT_WINDOW_MS).contains(&(now_ms - command.issued_ms));
        let has_all_sites = self.sites_of(&request.target).is_ok_and(|sites| {
            sites
                .iter()
                .all(|site| last.is_done_or_pending_at(site.id()))
        });
        (is_same && is_recent && has_all_sites).then_some(command.id)
    }

    pub(crate) fn draft(&self, request: Request, now_ms: i64) -> Result<Issued, String> {
        request.check_texts()?;
        let sites = self.sites_of(&request.target)?;
        self.check_order(&request.order, &sites, now_ms)?;
        let command = Command {
            id: random_id(),
            issued_ms: now_ms,
            expires_ms: self.expiry_ms(&request.order, now_ms),
            by: request.by,
            note: request.note,
            order: request.order,
        };
        let alone = Delivery {
            run: u64::MAX,
            count: u64::MAX,
            commands: vec![command.clone()],
        };
        if !envelope::fits(&alone) {
            let help = "about 90 holidays fit in one message, so name fewer events";
            return Err(format!("the calendar is too large; {help}"));
        }
        Ok(Issued {
            command,
            target: request.target,
            outcomes: sites.iter().map(|site| (site.id().into(), None)).collect(),
            superseded_at: Default::default(),
        })
    }

    fn sites_of(&self, target: &Target) -> Result<Vec<&Site>, String> {
        if self.sites.is_empty() {
            return Err("no site is enrolled; run `hushvent fleet enroll`".into());
        }
        match target {
            Target::All => Ok(self.sites.values().collect()),
            Target::Sites(ids) => ids.iter().map(|id| self.site(id)).collect(),
            Target::Group(group) if self.groups().contains(group.as_str()) => {
                let sites = self.sites.values();
                Ok(sites.filter(|site| site.groups.contains(group)).collect())
            }
            Target::Group(group) => {
                let help = suggest(group, self.groups());
                Err(format!("no site is in a group {group:?}; {help}"))
            }
        }
    }

    fn check_order(&self, order: &Order, sites: &[&Site], now_ms: i64) -> Result<(), String> {
        let commands = self.commands.iter();
        let due = commands.filter(|issued| issued.is_due_anywhere(now_ms));
        let is_never_refused = matches!(order, Order::Pause { .. } | Order::Resume { .. });
        if !is_never_refused && due.count() >= MAX_DUE {
            return Err(format!(
                "{MAX_DUE} commands are still waiting for sites; remove any site that is gone"
            ));
        }
        match *order {
            Order::Pause { seconds } => check_duration(seconds, MAX_PAUSE_S, "7 days"),
            Order::Shed { seconds } => check_duration(seconds, MAX_SHED_S, "6 hours"),
            Order::Close {
                on: None,
                through: Some(_),
            } => Err("give the first closed day as well as the last".into()),
            Order::Close {
                on: Some(first),
                through,
            } => check_days(first, through.unwrap_or(first), sites, now_ms),
            _ => Ok(()),
        }
    }

    /// After this time, a site that has been offline is no longer sent the command.
    fn expiry_ms(&self, order: &Order, now_ms: i64) -> i64 {
        let at_least_a_day = |end_ms: Option<i64>| end_ms.unwrap_or(0).max(now_ms + DAY_MS);
        match order {
            Order::Pause { seconds } | Order::Shed { seconds } => now_ms + 1000 * seconds,
            Order::Close { on, through } => at_least_a_day(through.or(*on).map(end_everywhere_ms)),
            // It is due for as long as anything that it could end.
            Order::Resume { .. } => {
                let commands = self.commands.iter().map(|issued| &issued.command);
                let ended = commands.filter(|each| !matches!(each.order, Order::Calendar { .. }));
                at_least_a_day(ended.map(|each| each.expires_ms).max())
            }
            Order::Calendar { .. } | Order::Unknown => now_ms + MAX_DAYS_AHEAD * DAY_MS,
        }
    }
}

fn check_duration(seconds: i64, max_s: i64, max_in_words: &str) -> Result<(), String> {
    if seconds < 1 {
        return Err("say how long it is to last".into());
    }
    if seconds > max_s {
        return Err(format!("that is too long; the limit is {max_in_words}"));
    }
    Ok(())
}

/// The days must suit at least one of the sites that have told their own dates.
fn check_days(first: Date, last: Date, sites: &[&Site], now_ms: i64) -> Result<(), String> {
    if last < first {
        return Err(format!(
            "the last day, {last}, is before the first, {first}"
        ));
    }
    let mut days_ahead = Vec::new();
    for site in sites {
        if let Some(today) = site.summary().and_then(|summary| summary.today) {
            // The date of a site that has been offline has moved on since.
            let days_unheard = (now_ms - site.record.heard_ms).max(0) / DAY_MS;
            days_ahead.push(last.duration_since(today).as_hours() / 24 - days_unheard);
        }
    }
    let is_soon = |days: &i64| (0..=MAX_DAYS_AHEAD).contains(days);
    if days_ahead.is_empty() || days_ahead.iter().any(is_soon) {
        Ok(())
    } else {
        Err(format!("{last} is past, or more than a year ahead"))
    }
}

/// When a day has ended in the last time zone, which is twelve hours behind UTC.
fn end_everywhere_ms(day: Date) -> i64 {
    let start = day.to_zoned_datetime(TimeZone::UTC);
    let start_ms = start.map_or(0, |start| start.timestamp().as_millisecond());
    start_ms + DAY_MS + DAY_MS / 2
}
