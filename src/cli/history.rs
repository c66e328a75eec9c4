use std::path::PathBuf;

use hushvent_gateway::history::History;

use super::{ConfigFile, Outcome, exit_code};

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub(super) struct Args {
    /// The gateway's TOML file
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The gateway's state directory
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
}

pub(super) fn run(args: Args) -> Outcome {
    let configured =
        args.config.map(|config| ConfigFile { config }.gateway()).transpose()?.map(|settings| settings.state_dir);
    let mut csv = Vec::new();
    History::open(&args.state_dir.or(configured).unwrap_or_default())?.export(&mut csv)?;
    super::output::text(str::from_utf8(&csv)?)?;
    exit_code(true)
}
