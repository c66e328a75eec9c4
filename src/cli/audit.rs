use std::path::PathBuf;

use anyhow::Context;
use rand::{SeedableRng, rngs::StdRng};
use rayon::prelude::*;
use serde_json::json;

use super::{Outcome, exit_code, output, simulate::SiteArgs};
use crate::{
    gateway::{Rule, Settings},
    lab::{
        audit::{self, Accuracy, Samples},
        simulate::{self, Moment},
    },
    trigger::{self, Threshold},
};

const ONE_CLASS: &str = "both halves of the data need times with people and times without";

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    site: SiteArgs,
    /// Simulated runs to take the mean of
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Audit measured CO2 instead: a CSV with the columns CO2 and Occupancy, and optionally a second to score on
    #[arg(long, value_name = "FILE", num_args = 1..=2)]
    co2: Vec<PathBuf>,
    /// Audit recorded traffic instead: a CSV with the columns bytes and occupancy, and a row for each step
    #[arg(long, value_name = "FILE", conflicts_with = "co2")]
    traffic: Option<PathBuf>,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

/// What the guesser sees, the communication rate if that applies, and how well it does.
type Finding = (String, Option<f64>, Accuracy);

pub fn run(args: Args) -> Outcome {
    let read = |path: &PathBuf, read: fn(&std::path::Path) -> Result<Samples, _>| {
        read(path).with_context(|| path.display().to_string())
    };
    let measured = |what: &str, halves| {
        audit::guess(halves).context(ONE_CLASS).map(|accuracy| vec![(what.into(), None, accuracy)])
    };
    let mut findings = match (&args.co2[..], &args.traffic) {
        ([training, held_out], _) => {
            measured("plain CO2", (read(training, audit::read_co2_log)?, read(held_out, audit::read_co2_log)?))?
        }
        ([log], _) => measured("plain CO2", read(log, audit::read_co2_log)?.halves())?,
        (_, Some(log)) => measured("recorded traffic", read(log, audit::read_traffic_log)?.halves())?,
        _ => simulated(&args)?,
    };
    findings.push(("chance".into(), None, Accuracy { linear_pct: 50.0, non_linear_pct: 50.0 }));
    if args.json {
        let entry = |(sees, rate, found): &Finding| json!({ "sees": sees, "communication_pct": rate, "linear_pct": found.linear_pct, "non_linear_pct": found.non_linear_pct });
        output::json(&findings.iter().map(entry).collect::<Vec<_>>())?;
    } else {
        let percent = |value: f64| format!("{value:.1}%");
        let rows = findings.into_iter().map(|(sees, rate, found)| {
            [sees, rate.map(percent).unwrap_or_default(), percent(found.linear_pct), percent(found.non_linear_pct)]
        });
        output::headed(["the guesser sees", "sends", "linear", "non-linear"], rows)?;
    }
    exit_code(true)
}

#[derive(Clone, Copy, PartialEq)]
enum View {
    Co2,
    Traffic,
    Clock,
}

fn features(view: View, moments: &[Moment], bytes_per_solve: u64) -> Vec<Vec<f64>> {
    match view {
        View::Co2 => audit::co2_features(
            &moments.iter().map(|m| m.sensors.iter().map(|zone| zone.co2_ppm).fold(0.0, f64::max)).collect::<Vec<_>>(),
        ),
        View::Traffic => audit::timing_features(
            &moments.iter().map(|moment| u64::from(moment.sent) * bytes_per_solve).collect::<Vec<_>>(),
        ),
        View::Clock => audit::clock_features(moments.len()),
    }
}

fn simulated(args: &Args) -> anyhow::Result<Vec<Finding>> {
    let (site, scenario, steps) = args.site.load()?;
    let policy = if matches!(site.rule, Rule::Policy { .. }) { site.rule.clone() } else { Rule::built_in() };
    let (configured, bare) = ((site.rule.clone(), site.trigger), trigger::Settings::default().bare());
    let cases = [
        ("plain CO2", View::Co2, configured.clone()),
        ("traffic: threshold", View::Traffic, (Rule::Threshold(Threshold::DEFAULT), bare)),
        ("traffic: policy alone", View::Traffic, (policy.clone(), bare)),
        ("traffic: policy, ε = 0.1", View::Traffic, (policy.clone(), trigger::Settings { epsilon: 0.1, ..bare })),
        ("traffic: policy, ε = 0.4", View::Traffic, (policy, trigger::Settings { epsilon: 0.4, ..bare })),
        ("traffic: as configured", View::Traffic, configured.clone()),
        ("traffic: periodic", View::Traffic, (Rule::Periodic, trigger::Settings::periodic(7))),
        ("only the clock", View::Clock, configured),
    ];
    let finding = |(sees, view, (rule, trigger)): (&str, View, _)| {
        let (settings, mut mean, mut rate) = (Settings { rule, trigger, ..site.clone() }, Accuracy::default(), 0.0);
        for run in 0..args.runs {
            let seed = scenario.seed.wrapping_add(run.into());
            let simulation =
                simulate::start(hushvent_hil::Scenario { seed, ..scenario.clone() }, settings.control.comfort);
            let outcome = simulate::run(settings.machine(StdRng::seed_from_u64(seed))?, simulation, steps, None)?;
            let features = features(view, &outcome.moments, outcome.summary.bytes_per_solve);
            let found = audit::guess(
                Samples { features, present: outcome.moments.iter().map(Moment::is_occupied).collect() }.halves(),
            )
            .context(ONE_CLASS)?;
            mean.linear_pct += found.linear_pct / f64::from(args.runs);
            mean.non_linear_pct += found.non_linear_pct / f64::from(args.runs);
            rate += outcome.summary.communication_pct / f64::from(args.runs);
        }
        Ok((sees.to_owned(), (view == View::Traffic).then_some(rate), mean))
    };
    cases.into_par_iter().map(finding).collect()
}
