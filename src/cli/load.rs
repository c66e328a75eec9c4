use std::time::Duration;

use hushvent_config::{self as config, Document};
use hushvent_crypto::Scheme;
use hushvent_laboratory::load::{self, Options};

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A worker's TOML file, for its broker. The sites are load-0, load-1 and so on
    #[command(flatten)]
    file: ConfigFile,
    /// How many four-zone sites to simulate, each with its own key and connection
    #[arg(long, default_value_t = 100, value_parser = clap::value_parser!(u32).range(1..=20_000))]
    sites: u32,
    /// How many steps each site makes
    #[arg(long, default_value_t = 21)]
    steps: u16,
    /// Real time between a site's steps
    #[arg(long, default_value = "1s", value_parser = humantime::parse_duration)]
    step: Duration,
    /// A site sends every this many steps
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..=288))]
    every: u16,
    /// The encryption scheme
    #[arg(long, default_value = Scheme::default().name(), value_parser = Scheme::parse)]
    scheme: Scheme,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(
    Args {
        file,
        sites,
        steps,
        step,
        every,
        scheme,
        json,
    }: Args,
) -> Outcome {
    anyhow::ensure!(
        step <= Duration::from_secs(3600),
        "a step may be an hour at most"
    );
    let worker = config::worker_settings(&Document::read(&file.config)?)?;
    let options = Options {
        broker: worker.broker,
        scheme,
        sites: sites as usize,
        steps: steps.into(),
        step,
        every: every.into(),
    };
    let tally = load::run(options, worker.link).await?;
    if json {
        output::json(&tally)?;
    } else {
        output::facts(vec![
            (
                "requests",
                format!("{} from {} sites", tally.requests, tally.sites),
            ),
            (
                "replies",
                format!(
                    "{} verified, {} failed their check",
                    tally.verified_replies, tally.failed_checks
                ),
            ),
            ("unanswered sends", tally.unanswered_sends.to_string()),
            ("zone-steps released", tally.released_zone_steps.to_string()),
            (
                "a solve took",
                format!(
                    "{:.1} ms, and {:.1} ms at the 99th percentile",
                    1e3 * tally.median_solve_seconds,
                    1e3 * tally.p99_solve_seconds
                ),
            ),
        ])?;
    }
    exit_code(tally.failed_checks == 0 && tally.released_zone_steps == 0)
}
