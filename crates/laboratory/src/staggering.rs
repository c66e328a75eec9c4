//! What staggering the units does to a site's peak, measured over several seeds.

use std::sync::Arc;

use hushvent_gateway::Settings;
use hushvent_hil::{Fault, Scenario};
use serde::Serialize;

use crate::{bill::Bill, office};

/// The same days, three times.
#[derive(Serialize)]
pub struct Trial {
    pub seed: u64,
    pub staggered: Bill,
    pub unstaggered: Bill,
    pub own_controls: Bill,
}

pub const HEADING: [&str; 7] = [
    "seed",
    "control",
    "peak, kW",
    "mean daily peak, kW",
    "bill",
    "outside the band, K·h",
    "above the CO2 limit, ppm·h",
];

impl Trial {
    pub fn run(
        settings: &Settings,
        scenario: Scenario,
        steps: usize,
        faults: &[Fault],
    ) -> anyhow::Result<Self> {
        let compare = |staggers| {
            let mut settings = settings.clone();
            Arc::make_mut(&mut settings.site).staggers = staggers;
            office::compare(&settings, scenario.clone(), steps, faults)
        };
        let with = compare(true)?;
        Ok(Self {
            seed: scenario.seed,
            staggered: with.hushvent,
            unstaggered: compare(false)?.hushvent,
            own_controls: with.own_controls,
        })
    }
}

/// Three rows for each seed, and three for the means over the seeds.
pub fn rows(trials: &[Trial]) -> Vec<[String; 7]> {
    let mut rows = Vec::new();
    for trial in trials {
        rows.extend(mean_rows(
            &trial.seed.to_string(),
            std::slice::from_ref(trial),
        ));
    }
    if trials.len() > 1 {
        rows.extend(mean_rows("mean", trials));
    }
    rows
}

fn mean_rows(label: &str, trials: &[Trial]) -> [[String; 7]; 3] {
    let row = |control: &str, bill_of: fn(&Trial) -> &Bill| {
        let mean = |digits: usize, value: fn(&Bill) -> f64| {
            let total: f64 = trials.iter().map(bill_of).map(value).sum();
            format!("{:.digits$}", total / trials.len() as f64)
        };
        [
            label.into(),
            control.into(),
            mean(1, |bill| bill.peak_kw),
            mean(1, |bill| bill.mean_daily_peak_kw),
            mean(2, |bill| bill.bill),
            mean(1, |bill| bill.discomfort_k_h),
            mean(0, |bill| bill.stuffiness_ppm_h),
        ]
    };
    [
        row("staggered", |trial| &trial.staggered),
        row("not staggered", |trial| &trial.unstaggered),
        row("existing controls", |trial| &trial.own_controls),
    ]
}
