//! `fleet status`, `commands` and `export`.

use hushvent_console::{
    Fleet, Settings, Table, now_ms, time_in_words,
    view::{CommandRow, Progress, command_rows, money, month_totals, ranked_sites},
};
use hushvent_tables::printable;

use super::open_and_warn;
use crate::cli::{Outcome, exit_code, output};

const STALE: &str = "this is what it last knew";
/// A line names so many sites, and counts the rest.
const MAX_NAMED: usize = 12;

#[derive(clap::Args)]
pub(super) struct Format {
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

pub(super) fn status(settings: &Settings, format: Format) -> Outcome {
    print_fleet(open_and_warn(settings, STALE)?.refresh()?, format.json)?;
    exit_code(true)
}

pub(in crate::cli) fn print_fleet(fleet: &Fleet, as_json: bool) -> anyhow::Result<()> {
    let sites = ranked_sites(fleet, now_ms());
    if as_json {
        return output::json(&sites);
    }
    if sites.is_empty() {
        return Ok(output::text("No site is enrolled.")?);
    }
    let rows = sites.iter().map(|site| {
        let month = site.month;
        let bill = month.and_then(|month| Some(money(month.bill?, month.currency.as_deref())));
        [
            site.id.into(),
            if site.online { "yes" } else { "NO" }.into(),
            site.mode_in_words().unwrap_or_else(|| "-".into()),
            site.version.unwrap_or("-").into(),
            bill.unwrap_or_else(|| "-".into()),
            site.fault_count().to_string(),
            site.condition.clone(),
        ]
    });
    let heading = [
        "site",
        "online",
        "mode",
        "version",
        "latest bill",
        "faults",
        "condition",
    ];
    output::headed(heading, rows)?;
    let totals = month_totals(fleet);
    for total in totals
        .iter()
        .take_while(|each| each.month == totals[0].month)
    {
        output::text(&format!("\n{}", total.in_words()))?;
    }
    Ok(())
}

pub(super) fn commands(settings: &Settings, format: Format) -> Outcome {
    let mut registry = open_and_warn(settings, STALE)?;
    let rows: Vec<CommandRow> = command_rows(registry.refresh()?, None, now_ms()).collect();
    if format.json {
        output::json(&rows)?;
    } else if rows.is_empty() {
        output::text("No command has been given.")?;
    } else {
        for row in rows.iter().rev() {
            print_command(row, settings)?;
        }
    }
    exit_code(true)
}

fn print_command(row: &CommandRow, settings: &Settings) -> std::io::Result<()> {
    let time = time_in_words(row.command.issued_ms, &settings.time_zone);
    let mut line = format!(
        "{time}  {}, at {}, by {}",
        row.what, row.target, row.command.by
    );
    if !row.command.note.is_empty() {
        line = format!("{line}: {}", row.command.note);
    }
    output::text(&printable(&line))?;

    for (progress, heading) in [
        (Progress::Done, "acknowledged"),
        (Progress::Waiting, "not acknowledged yet"),
        (Progress::Superseded, "replaced by a later command"),
        (Progress::Expired, "expired without an answer"),
        (Progress::Refused, "REFUSED"),
    ] {
        let answers = row.answers.iter().filter(|each| each.progress == progress);
        let mut names: Vec<String> = answers
            .map(|answer| match answer.reason {
                Some(reason) => format!("{} ({reason})", answer.site),
                None => answer.site.into(),
            })
            .collect();
        if names.len() > MAX_NAMED {
            let unnamed = names.split_off(MAX_NAMED).len();
            names.push(format!("and {unnamed} more"));
        }
        if !names.is_empty() {
            output::text(&printable(&format!("    {heading}: {}", names.join(", "))))?;
        }
    }
    Ok(())
}

pub(super) fn export(settings: &Settings, table: Table) -> Outcome {
    let mut registry = open_and_warn(settings, STALE)?;
    output::text(&table.csv(registry.refresh()?, now_ms())?)?;
    exit_code(true)
}
