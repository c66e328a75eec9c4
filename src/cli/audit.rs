use std::path::PathBuf;

use anyhow::Context;
use hushvent_control::trigger::{self, Threshold};
use hushvent_gateway::{Rule, Timing};
use hushvent_laboratory::{
    audit::{
        self, Accuracy, Samples,
        runs::{Case, View},
    },
    simulate::in_paper_building,
};
use serde::Serialize;

use super::{Outcome, exit_code, output, simulate::SiteArgs};

const ONE_CLASS: &str =
    "the data to learn on and the data to score on both need times with people and times without";

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    site: SiteArgs,
    /// Simulated runs to take the mean of. The occupancy classifier learns on as many others
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u16).range(1..))]
    runs: u16,
    /// Run only the classifier that adds up the days, which needs long runs and many
    #[arg(long, conflicts_with_all = ["co2", "traffic"])]
    habits: bool,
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

#[derive(Serialize)]
struct Finding {
    sees: &'static str,
    communication_pct: Option<f64>,
    #[serde(flatten)]
    accuracy: Accuracy,
    margin_pct: Option<f64>,
}

impl Finding {
    fn new(sees: &'static str, accuracy: Accuracy) -> Self {
        Self {
            sees,
            communication_pct: None,
            accuracy,
            margin_pct: None,
        }
    }
}

pub(super) fn run(args: Args) -> Outcome {
    let read = |path: &PathBuf, read: fn(&std::path::Path) -> Result<Samples, _>| {
        read(path).with_context(|| path.display().to_string())
    };
    let measured = |what, halves| {
        audit::guess(halves)
            .context(ONE_CLASS)
            .map(|accuracy| vec![Finding::new(what, accuracy)])
    };
    let mut findings = match (&args.co2[..], &args.traffic) {
        ([training, held_out], _) => measured(
            "plain CO2",
            (
                read(training, audit::read_co2_log)?,
                read(held_out, audit::read_co2_log)?,
            ),
        )?,
        ([log], _) => measured("plain CO2", read(log, audit::read_co2_log)?.halves())?,
        (_, Some(log)) => measured(
            "recorded traffic",
            read(log, audit::read_traffic_log)?.halves(),
        )?,
        _ => simulated(&args)?,
    };
    findings.push(Finding::new(
        "chance",
        Accuracy {
            linear_pct: 50.0,
            non_linear_pct: 50.0,
        },
    ));
    if args.json {
        output::json(&findings)?;
    } else {
        let percent = |value: f64| format!("{value:.1}%");
        let rows = findings.into_iter().map(|found| {
            [
                found.sees.to_owned(),
                found.communication_pct.map(percent).unwrap_or_default(),
                percent(found.accuracy.linear_pct),
                percent(found.accuracy.non_linear_pct),
                found
                    .margin_pct
                    .map(|margin| format!("±{margin:.1}"))
                    .unwrap_or_default(),
            ]
        });
        output::headed(
            [
                "the classifier sees",
                "sends",
                "linear",
                "non-linear",
                "95% interval",
            ],
            rows,
        )?;
    }
    exit_code(true)
}

fn simulated(args: &Args) -> anyhow::Result<Vec<Finding>> {
    let (site, scenario, steps) = args.site.load()?;
    let site = in_paper_building(&site);
    let policy = if matches!(site.rule, Rule::Policy { .. }) {
        site.rule.clone()
    } else {
        Rule::built_in()
    };
    let bare = trigger::Settings::default().bare();
    let configured = |view| Case {
        view,
        settings: site.clone(),
        is_off_at_night: false,
    };
    let other = |rule: &Rule, trigger| {
        let mut case = configured(View::Traffic);
        case.settings.rule = rule.clone();
        case.settings.trigger = trigger;
        case
    };
    let mut sealed = other(&policy, trigger::Settings::default());
    sealed.settings.timing = Timing::Sealed;
    let cases = [
        ("plain CO2", configured(View::Co2)),
        (
            "traffic: threshold",
            other(&Rule::Threshold(Threshold::DEFAULT), bare),
        ),
        ("traffic: policy alone", other(&policy, bare)),
        (
            "traffic: policy, ε = 0.1",
            other(
                &policy,
                trigger::Settings {
                    epsilon: 0.1,
                    ..bare
                },
            ),
        ),
        (
            "traffic: policy, ε = 0.4",
            other(
                &policy,
                trigger::Settings {
                    epsilon: 0.4,
                    ..bare
                },
            ),
        ),
        ("traffic: as configured", configured(View::Traffic)),
        (
            "traffic: periodic",
            other(&Rule::Periodic, trigger::Settings::periodic(7)),
        ),
        ("only the clock", configured(View::Clock)),
        (
            "traffic: as configured, plant off at night",
            Case {
                is_off_at_night: true,
                ..configured(View::Traffic)
            },
        ),
        ("traffic: sealed", sealed),
        (
            "traffic: as configured, with the days added up",
            configured(View::Habits),
        ),
    ];
    let finding = |(sees, case): (&'static str, Case)| {
        let score = case
            .score(&scenario, steps, args.runs.into())?
            .context(ONE_CLASS)?;
        let communication_pct =
            matches!(case.view, View::Traffic | View::Habits).then_some(score.communication_pct);
        Ok(Finding {
            sees,
            communication_pct,
            accuracy: score.accuracy,
            margin_pct: score.margin_pct,
        })
    };
    // One case at a time holds its runs in memory.
    cases
        .into_iter()
        .filter(|(_, case)| !args.habits || case.view == View::Habits)
        .map(finding)
        .collect()
}
