//! The paper's experiments, repeated on the rig.

use hushvent_chart::{Chart, Marks};
use hushvent_control as control;
use hushvent_control::trigger::{self, Network, Policy, Threshold};
use hushvent_gateway::Solver;
use hushvent_hil::{Scenario, Simulation};
use rand::{SeedableRng, rngs::StdRng};
use rayon::prelude::*;
use serde::Serialize;

use crate::{
    simulate::{self, Summary, building_of},
    train::{self, train},
};

const LAMBDAS: [f64; 5] = [0.001, 0.004, 0.016, 0.064, 0.256];
/// The entropy's weight, as a share of λ.
const BETA_PER_LAMBDA: f64 = 0.4;
const EPSILON: f64 = 0.1;
const THRESHOLDS: [f32; 9] = [0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.6, 0.9, 1.5];
const PERIODS: [usize; 8] = [2, 3, 4, 5, 7, 10, 14, 20];
const BARE: trigger::Settings = trigger::Settings {
    epsilon: 0.0,
    max_silence: 20,
    cover_rate: None,
};
/// The policy that the runs on iterations and data volume use.
const MIDDLE: usize = 2;

#[derive(Debug, Clone, Serialize)]
pub struct Run {
    pub building: String,
    pub series: String,
    /// λ, the threshold, the period or the number of iterations.
    pub setting: f64,
    #[serde(flatten)]
    pub summary: Summary,
}

#[derive(Clone)]
struct Case<'a> {
    series: String,
    setting: f64,
    network: Option<&'a Network>,
    threshold: Option<f32>,
    trigger: trigger::Settings,
    control: control::Settings,
    solver: Solver,
}

/// A plain and an entropy-regularised policy for each λ.
pub fn train_policies(
    updates: usize,
    mut on_policy: impl FnMut(usize, usize),
) -> Vec<[Network; 2]> {
    let policies = LAMBDAS.iter().enumerate().map(|(index, &lambda)| {
        let pair = [0.0, BETA_PER_LAMBDA * lambda].map(|beta| {
            train(
                &train::Options {
                    updates,
                    lambda,
                    beta,
                    trigger: BARE,
                    ..Default::default()
                },
                |_| {},
            )
        });
        on_policy(index + 1, LAMBDAS.len());
        pair
    });
    policies.collect()
}

fn cases(policies: &[[Network; 2]]) -> Vec<Case<'_>> {
    let defaults = control::Settings::default();
    let case = |series: &str, setting, network| Case {
        series: series.into(),
        setting,
        network,
        threshold: None,
        trigger: BARE,
        control: defaults.clone(),
        solver: Solver::SimulatedCloud,
    };
    let mut cases = Vec::new();
    for (&lambda, [plain, regularised]) in LAMBDAS.iter().zip(policies) {
        cases.extend([
            case("learned", lambda, Some(plain)),
            Case {
                trigger: trigger::Settings {
                    epsilon: EPSILON,
                    ..BARE
                },
                ..case("ε-randomised", lambda, Some(plain))
            },
            case("entropy-regularised", lambda, Some(regularised)),
        ]);
        cases.extend([2, 7, 12].map(|horizon| Case {
            control: control::Settings {
                horizon,
                ..defaults.clone()
            },
            ..case(&format!("horizon {horizon}"), lambda, Some(plain))
        }));
    }
    cases.extend(THRESHOLDS.map(|kelvin| Case {
        threshold: Some(kelvin),
        ..case("threshold", kelvin.into(), None)
    }));
    cases.extend(PERIODS.map(|every| Case {
        trigger: trigger::Settings::periodic(every),
        ..case("periodic", every as f64, None)
    }));
    for iterations in 1..=5 {
        let case = |series| Case {
            control: control::Settings {
                iterations,
                ..defaults.clone()
            },
            ..case(series, iterations as f64, Some(&policies[MIDDLE][0]))
        };
        cases.extend([
            case("plain"),
            Case {
                solver: Solver::Cloud,
                ..case("encrypted")
            },
        ]);
    }
    cases
}

pub fn run(
    building: &str,
    scenario: &Scenario,
    steps: usize,
    policies: &[[Network; 2]],
) -> anyhow::Result<Vec<Run>> {
    let simulation = Simulation::new(scenario.clone());
    let run = |case: Case| {
        let network = case
            .network
            .map(|network| Box::new(network.clone()) as Box<dyn Policy>);
        let policy = network.or(case
            .threshold
            .map(|kelvin| Box::new(Threshold(kelvin)) as _));
        let mut settings = simulate::paper_settings(building_of(&scenario.design), case.control);
        settings.trigger = case.trigger;
        settings.solver = case.solver;
        let machine = settings.machine_with(policy, StdRng::seed_from_u64(scenario.seed));
        let summary = simulate::run(settings, machine, simulation.clone(), steps)?.summary;
        Ok(Run {
            building: building.into(),
            series: case.series,
            setting: case.setting,
            summary,
        })
    };
    cases(policies).into_par_iter().map(run).collect()
}

/// The charts for one building's runs.
pub fn charts(runs: &[Run]) -> Vec<Chart> {
    const TRIGGERS: &[&str] = &[
        "learned",
        "threshold",
        "ε-randomised",
        "entropy-regularised",
        "periodic",
    ];
    const RATE: &str = "communication rate, %";
    let chart = |title: &str, x_label, names: &[&str], point: fn(&Run) -> (f64, f64)| {
        let series = names.iter().map(|&name| {
            let mut points: Vec<_> = runs
                .iter()
                .filter(|run| run.series == name)
                .map(point)
                .collect();
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            (name.to_owned(), points)
        });
        Chart {
            title: format!("{}: {title}", runs[0].building),
            x_label,
            marks: Marks::LinesAndDots,
            band: None,
            series: series.collect(),
        }
    };
    fn violations(run: &Run) -> f64 {
        run.summary.temperature_violation_pct + run.summary.co2_violation_pct
    }
    vec![
        chart(
            "temperature violations, % of steps",
            RATE,
            TRIGGERS,
            |run| {
                (
                    run.summary.communication_pct,
                    run.summary.temperature_violation_pct,
                )
            },
        ),
        chart("largest temperature violation, K", RATE, TRIGGERS, |run| {
            (
                run.summary.communication_pct,
                run.summary.temperature_violation_max_k,
            )
        }),
        chart("CO2 violations, % of steps", RATE, TRIGGERS, |run| {
            (run.summary.communication_pct, run.summary.co2_violation_pct)
        }),
        chart("largest CO2 violation, ppm", RATE, TRIGGERS, |run| {
            (
                run.summary.communication_pct,
                run.summary.co2_violation_max_ppm,
            )
        }),
        chart(
            RATE,
            "log10 of λ",
            &["learned", "entropy-regularised"],
            |run| (run.setting.log10(), run.summary.communication_pct),
        ),
        chart(
            "both violations by horizon, % of steps",
            RATE,
            &["horizon 2", "horizon 7", "horizon 12"],
            |run| (run.summary.communication_pct, violations(run)),
        ),
        chart(
            "both violations, % of steps",
            "iterations",
            &["plain", "encrypted"],
            |run| (run.setting, violations(run)),
        ),
        chart(
            "data volume, MB",
            "iterations",
            &["plain", "encrypted"],
            |run| (run.setting, run.summary.bytes as f64 / 1e6),
        ),
    ]
}
