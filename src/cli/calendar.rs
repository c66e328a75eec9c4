//! `calendar`.

use hushvent_gateway::{
    Settings,
    calendar::{Agenda, CalendarFiles, Entry, EntryKind, Group},
    overrides,
};
use hushvent_site::calendar::local;
use hushvent_tables::printable;
use jiff::civil::Date;

use super::{ConfigFile, Outcome, exit_code, output};

/// A group with more zones than this is named by its schedule alone.
const MAX_NAMED_ZONES: usize = 3;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The first day, like 2027-01-04 [default: today]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// How many days to show
    #[arg(long, default_value_t = Agenda::DEFAULT_DAYS)]
    days: usize,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let mut settings = args.file.running_gateway()?;
    let mut time_s = starting_time_s(&settings);
    let mut listed = Vec::new();
    if settings.state_dir.exists() {
        let answer = overrides::call(&settings, None)?;
        time_s = answer.time_s.unwrap_or(time_s);
        listed = answer.overrides;
    }
    let mut files = CalendarFiles::beside_gateway(&settings.state_dir);
    files.fill(&mut settings.site, time_s);

    let today = local(&settings.site.time_zone, time_s).date();
    let first = args.from.unwrap_or(today);
    let agenda = Agenda::new(&settings.site, &listed, today, first, args.days);
    let mut agenda = agenda.map_err(anyhow::Error::msg)?;
    agenda.problems = files.faults();
    if args.json {
        output::json(&agenda)?;
    } else {
        output::headed(
            ["day", "zones", "occupied", "the day's reasons"],
            rows(&agenda),
        )?;
    }
    for problem in &agenda.problems {
        eprintln!("error: {}", printable(problem));
    }
    exit_code(agenda.problems.is_empty())
}

/// The building's time, for a gateway that would start now.
pub(super) fn starting_time_s(settings: &Settings) -> i64 {
    let simulated_s = settings.clock.as_ref().and_then(|clock| clock.start_s);
    simulated_s.unwrap_or_else(|| jiff::Timestamp::now().as_second())
}

/// Each day has a row for each group, and then one for each entry. An entry may concern any of the
/// groups, so it stands beside none.
fn rows(agenda: &Agenda) -> Vec<[String; 4]> {
    let mut rows = Vec::new();
    for day in &agenda.days {
        // Only the day's first row has the date.
        let mut date = day.date.strftime("%a %F").to_string();
        for (group, open) in agenda.groups.iter().zip(&day.open) {
            rows.push([
                std::mem::take(&mut date),
                group_in_words(group),
                hours_in_words(open).unwrap_or_else(|| "closed".into()),
                String::new(),
            ]);
        }
        for entry in &day.entries {
            rows.push([
                std::mem::take(&mut date),
                String::new(),
                String::new(),
                entry_in_words(entry),
            ]);
        }
    }
    rows
}

fn group_in_words(group: &Group) -> String {
    if group.zones.len() <= MAX_NAMED_ZONES {
        return group.zones.join(", ");
    }
    let schedule = group.schedule.as_deref().unwrap_or("no schedule");
    format!("{} zones on {schedule}", group.zones.len())
}

fn hours_in_words(periods: &[[String; 2]]) -> Option<String> {
    let ranges: Vec<String> = periods.iter().map(|period| period.join("-")).collect();
    (!ranges.is_empty()).then(|| ranges.join(", "))
}

/// Gives text like "booking 7 of gym, 18:00-21:00: game".
fn entry_in_words(entry: &Entry) -> String {
    let mut words = String::from(match entry.kind {
        EntryKind::Holiday => "holiday",
        EntryKind::Exception => "exception",
        EntryKind::Event if entry.is_open => "event",
        EntryKind::Event => "closing event",
        EntryKind::Closure => "closure",
        EntryKind::Booking => "booking",
    });
    if let Some(id) = entry.id {
        words += &format!(" {id}");
    }
    let owner = entry.schedule.as_deref().or(entry.name.as_deref());
    words += &format!(" of {}", owner.unwrap_or("the site"));
    if let Some(hours) = hours_in_words(&entry.hours) {
        words += &format!(", {hours}");
    }
    if !entry.title.is_empty() {
        words += &format!(": {}", entry.title);
    }
    words
}
