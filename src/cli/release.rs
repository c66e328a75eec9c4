use std::path::PathBuf;

use anyhow::Context;
use hushvent_config::{self as config, Document};
use hushvent_field::{Fault, Hold};
use hushvent_gateway as gateway;
use hushvent_gateway::{DAMAGED_FILE, Forced, Settings};

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The gateway's TOML file, which may be broken except with --force [default: the installed one]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The gateway's state directory; no configuration is needed with it
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Relinquish the gateway's priority on every configured output, on record or not, and list what was there
    #[arg(long)]
    force: bool,
}

pub(super) async fn run(args: Args) -> Outcome {
    if args.force {
        return release_by_force(args).await;
    }
    let document = args
        .config
        .or(args.state_dir.is_none().then(|| super::INSTALLED.into()))
        .as_deref()
        .map(Document::read);
    let state_dir = match (args.state_dir, &document) {
        (Some(state_dir), _) => state_dir,
        (None, Some(Ok(document))) => config::state_dir(document)?,
        (None, _) => anyhow::bail!("the configuration cannot be read; give `--state-dir`"),
    };
    // A mistyped path must not pass for a building with nothing held.
    std::fs::metadata(&state_dir).with_context(|| {
        format!(
            "no gateway has used the state directory {}",
            state_dir.display()
        )
    })?;
    let settings = document.and_then(|document| config::gateway_settings(&document.ok()?).ok());
    let layout = settings
        .filter(|settings| settings.mode != gateway::Mode::Shadow)
        .map(|settings| settings.layout);
    let outcome = conclude(gateway::release(&state_dir, layout.unwrap_or_default()).await?);
    if state_dir.join(DAMAGED_FILE).exists() {
        exit_code(false)
    } else {
        outcome
    }
}

async fn release_by_force(args: Args) -> Outcome {
    let file = ConfigFile {
        config: args.config.unwrap_or(super::INSTALLED.into()),
    };
    let mut settings = config::gateway_settings(&Document::read(&file.config)?.without_secrets())?;
    if args.state_dir.is_none() {
        settings = file.with_true_state_dir(settings)?;
    }
    let state_dir = args.state_dir.as_ref().unwrap_or(&settings.state_dir);
    let released = gateway::release_by_force(state_dir, settings.layout.clone()).await;
    let (outputs, others) = released.context("nothing is released")?;

    let rows = outputs.iter().enumerate().map(|(index, forced)| {
        let outcome = forced
            .fault
            .as_ref()
            .map_or("released".into(), |fault| format!("NOT released: {fault}"));
        [
            settings.layout.outputs[index].name.clone(),
            found_in_words(&settings, index, forced),
            outcome,
        ]
    });
    output::headed(["output", "found", "outcome"], rows)?;
    let is_all_released = outputs.iter().all(|forced| forced.fault.is_none());
    let outcome = conclude(others);
    if is_all_released {
        outcome
    } else {
        exit_code(false)
    }
}

fn found_in_words(settings: &Settings, output: usize, forced: &Forced) -> String {
    let Some(found) = forced.found else {
        return "-".into();
    };
    match (found.in_own_slot, found.value) {
        (Some(command), _) => format!(
            "a command of {}",
            settings.output_value_in_words(output, command)
        ),
        (None, Some(value)) => format!(
            "a present value of {}",
            settings.output_value_in_words(output, value)
        ),
        (None, None) => "no command".into(),
    }
}

pub(super) fn conclude(still_held: Vec<(Hold, Fault)>) -> Outcome {
    for (hold, fault) in &still_held {
        tracing::error!(
            point = hold.name,
            "cannot release {:?}, which stays on record: {fault}",
            hold.name
        );
    }
    exit_code(still_held.is_empty())
}
