use std::path::PathBuf;

use anyhow::Context;
use hushvent_gateway::history::History;
use hushvent_trial::Findings;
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
    /// Where to write the page, which only its owner may read
    #[arg(long, short, value_name = "FILE", default_value = "hushvent-report.html")]
    output: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = args.file.gateway()?;
    let mut days = History::open(&settings.state_dir)?.trial_days(u16::MAX)?;
    days.retain(|day| day.is_of(&settings.id));
    // A gateway that starts at midnight leaves one step in the day before.
    let begun = days.iter().position(|day| day.seen_h >= 1.0).unwrap_or(0);
    days.drain(..begun);
    days.retain(|day| (args.from.unwrap_or(Date::MIN)..=args.to.unwrap_or(Date::MAX)).contains(&day.date));
    let findings =
        Findings::of(&days).context("the history has no such days of a trial; set `control.mode = \"trial\"`")?;

    if args.json {
        output::json(&findings)?;
    } else {
        output::text(&format!("{} to {}: {}", findings.from, findings.to, findings.headline(settings.units)))?;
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
