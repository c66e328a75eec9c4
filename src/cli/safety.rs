//! `safety`: the simulation of whole worlds, with a judge.

use std::collections::BTreeMap;

use hushvent_laboratory::safety;

use super::{Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The first seed; each draws one world
    #[arg(long, default_value_t = 0)]
    seed: u32,
    /// How many seeds to run
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    count: u32,
    /// Skip the seeds whose worlds have no rooftop unit, fan coil or radiator
    #[arg(long)]
    with_units: bool,
    /// How many of the failures to tell in full
    #[arg(long, default_value_t = 5)]
    stories: usize,
}

pub(super) fn run(args: Args) -> Outcome {
    let seeds = (u64::from(args.seed)..)
        .filter(|&seed| !args.with_units || safety::has_units(seed))
        .take(args.count as usize);
    let show_progress =
        |done| output::progress(done, args.count as usize, || format!("{done} seeds"));
    let failed = safety::failures_among(seeds, show_progress)?;

    for failed_run in failed.iter().take(args.stories) {
        output::text(&failed_run.story())?;
    }
    let mut seeds_by_property: BTreeMap<&str, Vec<u64>> = BTreeMap::new();
    for failed_run in &failed {
        for finding in &failed_run.findings {
            seeds_by_property
                .entry(finding.property)
                .or_default()
                .push(failed_run.seed());
        }
    }
    if !failed.is_empty() {
        let rows = seeds_by_property.into_iter().map(|(property, seeds)| {
            [
                property.to_owned(),
                seeds.len().to_string(),
                seeds[0].to_string(),
            ]
        });
        output::headed(["property", "seeds that fail it", "the first"], rows)?;
    }
    output::text(&format!(
        "{} of {} seeds pass.",
        args.count as usize - failed.len(),
        args.count
    ))?;
    exit_code(failed.is_empty())
}
