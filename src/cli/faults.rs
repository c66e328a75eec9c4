//! `faults`: the list of repairs, its log, and an operator's marks.

use hushvent_diagnosis::{Cleared, Fault, Mark, MarkAction, nest};
use hushvent_gateway::{MarkRequest, Settings, fault_list, mark_fault};
use hushvent_site::calendar::local;
use hushvent_tables::printable;
use jiff::tz::TimeZone;

use super::{ConfigFile, Outcome, exit_code, output, overrides::user};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// List the faults that have cleared, with the newest first
    #[arg(long, conflicts_with = "mark")]
    cleared: bool,
    /// Say that you know of this fault, which stops a danger's reminders
    #[arg(long, value_name = "NUMBER", group = "mark")]
    acknowledge: Option<u64>,
    /// Move this fault to the log; it returns if it is found again
    #[arg(long, value_name = "NUMBER", group = "mark")]
    repaired: Option<u64>,
    /// What was found or done, for the log
    #[arg(long, requires = "mark")]
    note: Option<String>,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = args.file.running_gateway()?;
    let time_zone = &settings.site.time_zone;
    if let Some(id) = args.acknowledge {
        return mark(&settings, id, MarkAction::Acknowledge, args);
    }
    if let Some(id) = args.repaired {
        return mark(&settings, id, MarkAction::Repaired, args);
    }
    let list = fault_list(&settings)?;
    let open = nest(&list.open);
    match (args.cleared, args.json) {
        (true, true) => output::json(&list.cleared)?,
        (false, true) => output::json(&open)?,
        (true, false) if list.cleared.is_empty() => output::text("No fault has cleared.")?,
        (false, false) if open.is_empty() => output::text("No fault is open.")?,
        (true, false) => {
            for entry in &list.cleared {
                show(&entry.fault, vec![ending(entry, time_zone)], time_zone)?;
            }
        }
        (false, false) => {
            for fault in &open {
                show(fault, Vec::new(), time_zone)?;
            }
        }
    }
    exit_code(true)
}

fn mark(settings: &Settings, id: u64, action: MarkAction, args: Args) -> Outcome {
    let request = MarkRequest {
        id,
        action,
        by: user(),
        note: args.note.unwrap_or_default(),
    };
    let list = mark_fault(settings, request)?;
    if args.json {
        output::json(&nest(&list.open))?;
    } else if action == MarkAction::Acknowledge {
        output::text(&format!("Fault {id} is acknowledged."))?;
    } else {
        let text = format!("Fault {id} is marked repaired. It returns if it is found again.");
        output::text(&text)?;
    }
    exit_code(true)
}

pub(super) fn moment(time_ms: i64, time_zone: &TimeZone) -> String {
    let time = local(time_zone, time_ms / 1000);
    time.strftime("%F %R").to_string()
}

pub(super) fn title(fault: &Fault) -> String {
    format!("{}: {} ({})", fault.equipment, fault.summary, fault.kind)
}

/// All that is said of a fault below its title.
pub(super) fn facts(fault: &Fault, time_zone: &TimeZone) -> Vec<(&'static str, String)> {
    let mut since = moment(fault.since_ms, time_zone);
    if fault.has_returned {
        since += "; it was marked repaired, and has returned";
    }
    let seen = moment(fault.evidence_ms, time_zone);
    let mut facts = vec![
        ("at stake", fault.priority.name().into()),
        ("since", since),
        ("evidence", format!("{seen}: {}", fault.evidence)),
        ("to do", fault.check.clone()),
    ];
    match fault.cost.in_words() {
        Some(cost) => facts.extend([("cost", cost), ("method", fault.cost.method.clone())]),
        None => facts.push(("cost", fault.cost.method.clone())),
    }
    for consequence in &fault.consequences {
        facts.push(("explains", title(consequence)));
    }
    if let Some(mark) = &fault.acknowledged {
        facts.push(("acknowledged", marked(mark, time_zone)));
    }
    facts
}

fn show(fault: &Fault, more: Vec<(&str, String)>, time_zone: &TimeZone) -> std::io::Result<()> {
    let mut rows = vec![("number", fault.id.to_string())];
    rows.extend(facts(fault, time_zone));
    rows.extend(more);
    show_titled(&title(fault), rows)
}

pub(super) fn show_titled(title: &str, facts: Vec<(&str, String)>) -> std::io::Result<()> {
    output::text(&printable(title))?;
    let indented = |(name, value): (&str, String)| [format!("  {name}"), value];
    output::table(facts.into_iter().map(indented))?;
    output::text("")
}

fn ending(entry: &Cleared, time_zone: &TimeZone) -> (&'static str, String) {
    match &entry.repaired {
        Some(mark) => ("repaired", marked(mark, time_zone)),
        None => ("cleared", moment(entry.cleared_ms, time_zone)),
    }
}

fn marked(mark: &Mark, time_zone: &TimeZone) -> String {
    let when = moment(mark.time_ms, time_zone);
    if mark.note.is_empty() {
        format!("{when}, by {}", mark.by)
    } else {
        format!("{when}, by {}: {}", mark.by, mark.note)
    }
}
