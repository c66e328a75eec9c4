use std::path::PathBuf;

use anyhow::Context;
use hushvent_gateway::{
    Settings,
    history::{Days, History},
};
use hushvent_trial::{Boundary, Day, Findings, Month};
use jiff::civil::Date;

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// The first day to take, like 2026-07-01 [default: the trial's first]
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The last day to take
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    /// Report on this month, like 2026-07, in place of the trial
    #[arg(long, value_name = "MONTH", conflicts_with_all = ["from", "to"], value_parser = month)]
    month: Option<Date>,
    /// Where to write the page, which only its owner may read
    #[arg(
        long,
        short,
        value_name = "FILE",
        default_value = "hushvent-report.html"
    )]
    output: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn month(text: &str) -> Result<Date, &'static str> {
    format!("{text}-01")
        .parse()
        .map_err(|_| "write it like 2026-07")
}

fn stored(settings: &Settings, days: Days) -> anyhow::Result<Vec<Day>> {
    History::open(&settings.state_dir)?.days_of_site(days, &settings.id)
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = args.file.running_gateway()?;
    match args.month {
        Some(month) => of_month(&args, &settings, month),
        None => of_trial(&args, &settings),
    }
}

fn of_month(args: &Args, settings: &Settings, month: Date) -> Outcome {
    let report = Month::of(
        month,
        &stored(settings, Days::OfTrial)?,
        &stored(settings, Days::Others)?,
        settings.site.tariff.as_ref(),
    );
    let report = report.context("the history has no day of that month")?;
    if args.json {
        output::json(&report)?;
    } else {
        output::text(&format!(
            "{}: {}",
            month.strftime("%B %Y"),
            hushvent_tables::printable(&report.headline())
        ))?;
        output::text("")?;
        output::table(report.facts(settings.units))?;
        output::text("")?;
        output::headed(Month::YEAR_HEADING, report.year_rows())?;
    }
    let boundary = match settings.site.points.meters.building {
        Some(_) => Boundary::Building,
        None => Boundary::Plant,
    };
    output::save_private(
        &args.output,
        report.html(&settings.id, settings.units, boundary)?,
    )?;
    exit_code(true)
}

fn of_trial(args: &Args, settings: &Settings) -> Outcome {
    let mut days = stored(settings, Days::OfTrial)?;
    // A gateway that starts at midnight leaves one step in the day before.
    let begun = days.iter().position(|day| day.seen_h >= 1.0).unwrap_or(0);
    days.drain(..begun);
    days.retain(|day| {
        (args.from.unwrap_or(Date::MIN)..=args.to.unwrap_or(Date::MAX)).contains(&day.date)
    });
    let mut findings = Findings::of(&days)
        .context("the history has no such days of a trial; set `control.mode = \"trial\"`, or give `--month`")?;
    findings.currency = settings.site.prices().currency.clone();

    if args.json {
        output::json(&findings)?;
    } else {
        output::text(&format!(
            "{} to {}: {}",
            findings.from,
            findings.to,
            findings.headline(settings.units)
        ))?;
        if !findings.savings().is_empty() {
            output::text("")?;
            output::headed(Findings::SAVINGS_HEADING, findings.savings())?;
        }
        output::text("")?;
        output::headed(Findings::ARMS_HEADING, findings.arms(settings.units))?;
        output::text(&format!("\n{}", findings.days_left_out()))?;
    }
    output::save_private(&args.output, findings.html(&settings.id, settings.units)?)?;
    exit_code(true)
}
