//! `fleet close`, `shed`, `pause`, `resume` and `calendar`.

use std::{
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow, ensure};
use hushvent_console::{Request, Settings, Target, now_ms, time_in_words, view::command_rows};
use hushvent_fleet::{Holiday, Order, clipped};
use hushvent_icalendar::MAX_FILE_BYTES;
use hushvent_site::calendar::{self, CalendarFile, Meaning, Phrase, Rule};
use hushvent_tables::{printable, read_text};
use jiff::{ToSpan, civil::Date};

use super::open_and_warn;
use crate::cli::{Outcome, exit_code, output, overrides::user};

/// The holidays are taken from yesterday, since a site's date may be behind ours, to this far ahead.
const CALENDAR_DAYS: i32 = 430;
/// This is more than a summer's vacation. A longer event probably has a wrong year.
const MAX_HOLIDAY_DAYS: i64 = 180;
const MAX_TITLE_BYTES: usize = 32;

#[derive(clap::Args)]
struct Audience {
    /// Only this site; may be repeated [default: all sites]
    #[arg(long, value_name = "ID")]
    site: Vec<String>,
    /// Only the sites of this group
    #[arg(long, value_name = "NAME", conflicts_with = "site")]
    group: Option<String>,
    /// Why, for the sites' logs
    #[arg(long, default_value = "", hide_default_value = true)]
    note: String,
}

#[derive(clap::Args)]
pub(super) struct Closing {
    #[command(flatten)]
    audience: Audience,
    /// The day, like 2027-01-11 [default: the rest of today]
    #[arg(long, alias = "from", value_name = "DATE")]
    on: Option<Date>,
    /// The last closed day of a range that begins with --on
    #[arg(long, alias = "to", value_name = "DATE", requires = "on")]
    through: Option<Date>,
}

#[derive(clap::Args)]
pub(super) struct Timed {
    #[command(flatten)]
    audience: Audience,
    /// How long it lasts from now, like 30m or 2h
    #[arg(long = "for", value_name = "TIME", default_value = "2h", value_parser = humantime::parse_duration)]
    length: Duration,
}

#[derive(clap::Args)]
pub(super) struct Resuming {
    #[command(flatten)]
    audience: Audience,
    /// End only the closure that has this day
    #[arg(long, value_name = "DATE")]
    on: Option<Date>,
}

#[derive(clap::Args)]
pub(super) struct Calendar {
    /// An iCalendar file
    #[arg(required_unless_present = "clear", requires = "closed")]
    file: Option<PathBuf>,
    /// Words in the titles of the all-day events that close the sites, or "*" for all; may be repeated
    #[arg(long, value_name = "WORDS")]
    closed: Vec<Phrase>,
    /// Words in the titles of events that close nothing; may be repeated
    #[arg(long, value_name = "WORDS")]
    ignored: Vec<Phrase>,
    /// Take the last calendar away, and send no other
    #[arg(long, conflicts_with_all = ["file", "closed", "ignored"])]
    clear: bool,
    #[command(flatten)]
    audience: Audience,
}

pub(super) fn close(settings: &Settings, args: Closing) -> Outcome {
    let Closing { on, through, .. } = args;
    give(settings, args.audience, Order::Close { on, through })
}

pub(super) fn timed(settings: &Settings, args: Timed, order: fn(i64) -> Order) -> Outcome {
    let seconds = args.length.as_secs().try_into().unwrap_or(i64::MAX);
    give(settings, args.audience, order(seconds))
}

pub(super) fn resume(settings: &Settings, args: Resuming) -> Outcome {
    give(settings, args.audience, Order::Resume { on: args.on })
}

pub(super) fn calendar(settings: &Settings, args: Calendar) -> Outcome {
    let mut holidays = Vec::new();
    if let Some(path) = &args.file {
        holidays = read_holidays(settings, path, &args)
            .with_context(|| format!("nothing is sent from {}", path.display()))?;
        let rows = holidays.iter().map(|holiday| {
            let Holiday { first, last, title } = holiday;
            [first.to_string(), last.to_string(), title.clone()]
        });
        output::headed(["first", "last", "holiday"], rows)?;
    }
    give(settings, args.audience, Order::Calendar { holidays })
}

fn read_holidays(
    settings: &Settings,
    path: &Path,
    args: &Calendar,
) -> anyhow::Result<Vec<Holiday>> {
    let mut rules = Vec::new();
    for (phrases, meaning) in [
        (&args.ignored, Meaning::Ignored),
        (&args.closed, Meaning::Closed),
    ] {
        rules.extend(phrases.iter().map(|phrase| Rule {
            phrase: phrase.clone(),
            meaning: meaning.clone(),
        }));
    }
    let file = CalendarFile {
        path: path.into(),
        rules,
        locations: Vec::new(),
    };
    let time_zone = &settings.time_zone;
    let today = time_zone.to_datetime(jiff::Timestamp::now()).date();
    let days = today.saturating_sub(1.day())..=today.saturating_add(CALENDAR_DAYS.days());
    let text = read_text(path, MAX_FILE_BYTES)?;
    let reading = hushvent_icalendar::read(&text, &file, time_zone, days);
    let reading = reading.map_err(|problem| anyhow!(problem))?;
    for doubt in &reading.doubts {
        eprintln!("warning: {}", printable(doubt));
    }
    for spell in &reading.events.spells {
        let title = printable(&spell.title);
        let day = spell.from.date();
        eprintln!("warning: \"{title}\" on {day} is left out, since it is not an all-day event");
    }

    let mut holidays = Vec::new();
    for closed in reading.events.days {
        if let calendar::Holiday::Span(first, last) = closed.days {
            let title = clipped(&closed.title, MAX_TITLE_BYTES);
            let days = last.duration_since(first).as_hours() / 24 + 1;
            ensure!(
                days <= MAX_HOLIDAY_DAYS,
                "\"{title}\" from {first} would close the sites for {days} days; correct it, or give its words to --ignored"
            );
            holidays.push(Holiday { first, last, title });
        }
    }
    holidays.sort_by_key(|holiday| holiday.first);
    ensure!(
        !holidays.is_empty(),
        "no all-day event in the next {CALENDAR_DAYS} days has those words"
    );
    Ok(holidays)
}

fn give(settings: &Settings, audience: Audience, order: Order) -> Outcome {
    let target = match audience.group {
        Some(group) => Target::Group(group),
        None if audience.site.is_empty() => Target::All,
        None => Target::Sites(audience.site),
    };
    let request = Request {
        order,
        target,
        by: user(),
        note: audience.note,
    };
    let mut registry = open_and_warn(settings, "a command is kept until it can be sent")?;
    let id = registry.issue(request, now_ms())?;
    let mut rows = command_rows(registry.refresh()?, None, now_ms());
    if let Some(row) = rows.find(|row| row.command.id == id) {
        let expiry = time_in_words(row.command.expires_ms, &settings.time_zone);
        output::text(&format!(
            "{}, at {}. A site that is offline gets this until {expiry}.\n\
             `hushvent fleet commands` shows which sites have acknowledged it.",
            row.what, row.target
        ))?;
    }
    exit_code(true)
}
