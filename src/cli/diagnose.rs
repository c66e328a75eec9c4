//! `diagnose`: the list of repairs from a trend log, as text, JSON or a page.

use std::path::PathBuf;

use anyhow::Context;
use hushvent_chart::{Chart, Page};
use hushvent_commission::diagnose::{Diagnosis, Found, Options, diagnose};
use hushvent_config::{self as config, Document};
use hushvent_tables::printable;

use super::{
    Outcome, exit_code,
    faults::{self, moment},
    output,
};

const COLUMNS_HEADING: [&str; 6] = ["column", "taken for", "unit", "values", "days", "left out"];
const OPEN_HEADING: &str = "Open where the log ends";
const CLEARED_HEADING: &str = "Seen earlier in the log";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A trend log as CSV, a file for each point, or a folder of them
    #[arg(required = true)]
    log: Vec<PathBuf>,
    /// The site's configuration, for its sizes, fuels, schedules and tariff
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Also write the list as a page, with a chart of each fault
    #[arg(long, short, value_name = "FILE.html")]
    output: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    options: Options,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = match &args.config {
        Some(path) => Some(config::gateway_settings(&Document::read(path)?)?),
        None => None,
    };
    let source = match &args.log[..] {
        [path] => path.display().to_string(),
        paths => format!("the {} logs", paths.len()),
    };
    if let Some(page) = &args.output {
        let is_html = page
            .extension()
            .is_some_and(|ending| ending == "html" || ending == "htm");
        anyhow::ensure!(
            is_html,
            "the page's name must end in .html, so that it overwrites no log"
        );
    }
    let described = settings
        .as_ref()
        .map(|settings| (&*settings.site, settings.units));
    let diagnosis = diagnose(&args.log, &args.options, described).context(source.clone())?;
    if args.json {
        output::json(&diagnosis)?;
    } else {
        show(&diagnosis)?;
    }
    if let Some(path) = &args.output {
        output::save_private(path, page(&source, &diagnosis)?)?;
    }
    exit_code(true)
}

fn summary(diagnosis: &Diagnosis) -> String {
    let found = match diagnosis.faults.len() + diagnosis.cleared.len() {
        0 => "No fault was found".into(),
        1 => "1 fault was found".into(),
        count => format!("{count} faults were found"),
    };
    let verdict = format!(
        "{found} in {} days of data, from {} to {}. Columns used: {} of {}.",
        diagnosis.days,
        moment(diagnosis.from_ms, &diagnosis.time_zone),
        moment(diagnosis.to_ms, &diagnosis.time_zone),
        diagnosis.columns.len(),
        diagnosis.columns.len() + diagnosis.unused.len()
    );
    match diagnosis.reservation() {
        Some(reservation) => format!("{verdict} {}", printable(&reservation)),
        None => verdict,
    }
}

fn sections(diagnosis: &Diagnosis) -> impl Iterator<Item = (&'static str, &[Found])> {
    let sections = [
        (OPEN_HEADING, &diagnosis.faults[..]),
        (CLEARED_HEADING, &diagnosis.cleared[..]),
    ];
    sections.into_iter().filter(|(_, list)| !list.is_empty())
}

fn facts(found: &Found, diagnosis: &Diagnosis) -> Vec<(&'static str, String)> {
    let time_zone = &diagnosis.time_zone;
    let mut facts = faults::facts(&found.fault, time_zone);
    if found.times > 1 {
        let first = moment(found.first_ms, time_zone);
        let text = format!(
            "{} times from {first}, for {:.0} h in all",
            found.times, found.hours
        );
        facts.push(("raised", text));
    }
    if let Some(cleared_ms) = found.cleared_ms {
        facts.push(("last cleared", moment(cleared_ms, time_zone)));
    }
    facts
}

fn used_rows(diagnosis: &Diagnosis) -> Vec<[String; 6]> {
    let mut rows = Vec::new();
    for used in &diagnosis.columns {
        rows.push([
            used.column.clone(),
            format!("{}.{}", used.equipment, used.key),
            format!("{} ({})", used.unit, used.unit_from),
            used.range.clone(),
            used.days.to_string(),
            used.dropped.join(", "),
        ]);
    }
    rows
}

fn unused_rows(diagnosis: &Diagnosis) -> Vec<[String; 2]> {
    let unused = diagnosis.unused.iter();
    unused
        .map(|unused| [unused.column.clone(), unused.reason.clone()])
        .collect()
}

/// The faults come last, where a terminal leaves them in view.
fn show(diagnosis: &Diagnosis) -> std::io::Result<()> {
    output::headed(COLUMNS_HEADING, used_rows(diagnosis))?;
    output::text("")?;
    if !diagnosis.unused.is_empty() {
        output::headed(["column not used", "why"], unused_rows(diagnosis))?;
        output::text("`--column NAME.KEY=HEADING` says what a column is.")?;
        output::text("")?;
    }
    for note in &diagnosis.notes {
        output::text(&printable(&format!("note: {note}")))?;
    }
    output::text("")?;
    for (heading, list) in sections(diagnosis) {
        output::text(&format!("{heading}:"))?;
        output::text("")?;
        for found in list {
            faults::show_titled(&faults::title(&found.fault), facts(found, diagnosis))?;
        }
    }
    output::text(&summary(diagnosis))
}

fn page(source: &str, diagnosis: &Diagnosis) -> anyhow::Result<String> {
    let mut page = Page::new(&format!("Repairs from {source}"));
    page.lead(&summary(diagnosis));
    for (heading, list) in sections(diagnosis) {
        page.section(heading);
        for found in list {
            page.heading(&faults::title(&found.fault));
            let facts = facts(found, diagnosis).into_iter();
            page.table(
                [""; 2],
                facts.map(|(name, value)| [name.into(), value]).collect(),
            );
            for chart in charts(found, diagnosis) {
                page.small_chart(&chart)?;
            }
        }
    }
    page.section("How the log was read");
    for note in &diagnosis.notes {
        page.note(&format!("Note: {note}."));
    }
    page.table(["column not used", "why"], unused_rows(diagnosis));
    page.table(COLUMNS_HEADING, used_rows(diagnosis));
    Ok(page.finish())
}

/// One for each unit. Its times are hours from the midnight at which its last day begins.
fn charts(found: &Found, diagnosis: &Diagnosis) -> Vec<Chart> {
    let Some(chart) = &found.chart else {
        return Vec::new();
    };
    let end_ms = chart.times_ms.last().copied().unwrap_or(0);
    let end = hushvent_site::calendar::local(&diagnosis.time_zone, end_ms / 1000);
    let end_hours = f64::from(end.hour()) + f64::from(end.minute()) / 60.0;
    let mut charts = Vec::new();
    for panel in &chart.panels {
        let mut series = Vec::new();
        for line in &panel.series {
            let point = |(time_ms, value): (&i64, &Option<f64>)| {
                Some((end_hours + (time_ms - end_ms) as f64 / 3.6e6, (*value)?))
            };
            let points = chart.times_ms.iter().zip(&line.values).filter_map(point);
            series.push((line.name.to_owned(), points.collect()));
        }
        charts.push(Chart {
            title: format!("{}, in hours from the start of {}", panel.unit, end.date()),
            series,
            ..Chart::default()
        });
    }
    charts
}
