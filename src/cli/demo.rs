use std::path::PathBuf;

use hushvent_hil::{Pace, STEPS_PER_DAY, zone_names};

use super::{Outcome, exit_code, output, scenario::ScenarioArgs};
use crate::{
    crypto::Scheme,
    lab::{demo::Demo, report},
    service::stop_signal,
};

#[derive(clap::Args)]
pub struct Args {
    /// How many days to simulate
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The encryption scheme
    #[arg(long, default_value = Scheme::default().name(), value_parser = Scheme::parse)]
    scheme: Scheme,
    /// Where to write the HTML report
    #[arg(long, value_name = "FILE", default_value = "hushvent-demo.html")]
    report: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub async fn run(args: Args) -> Outcome {
    let (stop, steps) = (stop_signal()?, usize::from(args.days) * STEPS_PER_DAY);
    let demo = Demo::prepare(args.scenario.scenario()?, Pace::Lockstep(steps), args.scheme, None).await?;
    let title = format!("{} zones under {} encryption", args.scenario.zones, demo.settings.scheme.name());
    eprintln!("{title}: rig, broker, worker and gateway on loopback; the trigger is {}", demo.settings.rule);
    let progress = |_: &_, report: &crate::gateway::Report| {
        output::progress(report.steps as usize, steps, || format!("{} sends, {}", report.sends, report.summary()))
    };
    let finished = demo.run(steps, stop, progress).await?;

    let (summary, traffic) = (&finished.outcome.summary, finished.last.traffic);
    if args.json {
        let mut json = serde_json::to_value(summary)?;
        (json["released_steps"], json["traffic"]) = (finished.released_steps.into(), serde_json::to_value(traffic)?);
        output::json(&json)?;
    } else {
        let seen = format!("{} requests of {} bytes each, and their times", traffic.requests, traffic.request_bytes);
        output::facts(
            [summary.rows(), vec![("steps released", finished.released_steps.to_string()), ("the cloud saw", seen)]]
                .concat(),
        )?;
    }
    let html = report::html(
        &title,
        &zone_names(args.scenario.zones.into()),
        demo.settings.control.comfort,
        &finished.outcome,
    )?;
    if let Err(error) = output::save(&args.report, html) {
        tracing::warn!("{error:#}");
    }
    exit_code(true)
}
