use std::path::PathBuf;

use hushvent_chart as chart;
use hushvent_hil::{Occupancy, STEPS_PER_DAY, Scenario};
use hushvent_laboratory::experiments;

use super::{Outcome, exit_code, output, scenario::ScenarioArgs};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// How many days each run simulates
    #[arg(long, default_value_t = 30, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,
    /// Gradient steps for each of the ten policies
    #[arg(long, default_value_t = 400, value_parser = clap::value_parser!(u32).range(1..))]
    updates: u32,
    /// Where to write the charts
    #[arg(long, value_name = "FILE", default_value = "hushvent-experiments.html")]
    report: PathBuf,
    /// Print one JSON list of runs
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let given = args.scenario.scenario()?;
    let classes = Scenario {
        occupancy: Occupancy::classes(given.design.zones.len(), args.days.into(), given.seed),
        ..given.clone()
    };
    let policies = experiments::train_policies(args.updates as usize, |done, all| {
        output::progress(done, all, || "training".into())
    });
    let (mut runs, mut charts) = (Vec::new(), Vec::new());
    for (building, scenario) in [("As given", given), ("With classes", classes)] {
        let own = experiments::run(
            building,
            &scenario,
            usize::from(args.days) * STEPS_PER_DAY,
            &policies,
        )?;
        charts.extend(experiments::charts(&own));
        runs.extend(own);
    }
    if args.json {
        output::json(&runs)?;
    } else {
        let rows = runs.into_iter().map(
            |experiments::Run {
                 building,
                 series,
                 setting,
                 summary: s,
             }| {
                let temperature = format!(
                    "{:.2}%, {:.2} K",
                    s.temperature_violation_pct, s.temperature_violation_max_k
                );
                let co2 = format!(
                    "{:.2}%, {:.0} ppm",
                    s.co2_violation_pct, s.co2_violation_max_ppm
                );
                [
                    building,
                    series,
                    (setting as f32).to_string(),
                    format!("{:.1}%", s.communication_pct),
                    temperature,
                    co2,
                    format!("{:.1}", s.bytes as f64 / 1e6),
                ]
            },
        );
        output::headed(
            [
                "building",
                "series",
                "setting",
                "sends",
                "temperature",
                "CO2",
                "MB",
            ],
            rows,
        )?;
    }
    let facts = [(
        "each run",
        format!("{} days, {} zones", args.days, args.scenario.zones()),
    )];
    output::save(
        &args.report,
        chart::page("The paper's experiments on the rig", &facts, &charts)?,
    )?;
    exit_code(true)
}
