use std::path::PathBuf;

use anyhow::Context;
use hushvent_field::{Fault, Hold};
use hushvent_gateway as gateway;
use hushvent_gateway::DAMAGED_FILE;

use super::{Outcome, exit_code};
use crate::config::{self, Document};

#[derive(clap::Args)]

pub(super) struct Args {
    /// The gateway's TOML file, which may be broken [default: the installed one]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The gateway's state directory; no configuration is needed with it
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
}

pub(super) async fn run(args: Args) -> Outcome {
    let document =
        args.config.or(args.state_dir.is_none().then(|| super::INSTALLED.into())).as_deref().map(Document::read);
    let state_dir = match (args.state_dir, &document) {
        (Some(state_dir), _) => state_dir,
        (None, Some(Ok(document))) => config::state_dir(document)?,
        (None, _) => anyhow::bail!("the configuration cannot be read; give `--state-dir`"),
    };
    // A mistyped path must not pass for a building with nothing held.
    std::fs::metadata(&state_dir)
        .with_context(|| format!("no gateway has used the state directory {}", state_dir.display()))?;
    let settings = document.and_then(|document| config::gateway_settings(&document.ok()?).ok());
    let layout = settings.filter(|settings| settings.mode != gateway::Mode::Shadow).map(|settings| settings.layout);
    let outcome = conclude(gateway::release(&state_dir, layout.unwrap_or_default()).await?);
    if state_dir.join(DAMAGED_FILE).exists() { exit_code(false) } else { outcome }
}

pub(super) fn conclude(still_held: Vec<(Hold, Fault)>) -> Outcome {
    for (hold, fault) in &still_held {
        tracing::error!(point = hold.name, "cannot release {:?}, which stays on record: {fault}", hold.name);
    }
    exit_code(still_held.is_empty())
}
