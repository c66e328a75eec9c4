//! `backup` and `restore`.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use hushvent_config::{self as config, Document};
use hushvent_gateway::{
    StateDir,
    backup::{self, Backup, Places},
};
use hushvent_tables::printable;

use super::{
    ConfigFile, Outcome, exit_code, output,
    running::{self, INSTALLED_STATE_DIR},
};

#[derive(clap::Args)]
pub(super) struct BackupArgs {
    /// The file to write; it reveals occupancy, so keep it private
    backup: PathBuf,
    #[command(flatten)]
    file: ConfigFile,
}

#[derive(clap::Args)]
pub(super) struct RestoreArgs {
    /// A file that `backup` wrote
    backup: PathBuf,
    /// Where the gateway's TOML file is to go
    #[arg(long, short, value_name = "FILE", default_value = super::INSTALLED)]
    config: PathBuf,
    /// Replace files that are there already and differ
    #[arg(long)]
    force: bool,
}

pub(super) fn backup(args: BackupArgs) -> Outcome {
    let settings = args.file.running_gateway()?;
    let (beside, elsewhere): (Vec<PathBuf>, Vec<PathBuf>) = Document::read(&args.file.config)?
        .named_files()
        .into_iter()
        .partition(|path| backup::is_inside_folder(path));
    let places = Places {
        configuration: &args.file.config,
        state_dir: &settings.state_dir,
    };
    let count = backup::write(&args.backup, &settings.id, places, &beside)?;
    output::text(&printable(&format!(
        "{} has the {count} files of site {}.",
        args.backup.display(),
        settings.id
    )))?;
    if running::troubles(&settings).is_some_and(|troubles| troubles.loses_records) {
        eprintln!(
            "warning: the gateway cannot keep its records, so the backup may lack its latest faults and overrides"
        );
    }
    for path in elsewhere {
        let warning = format!(
            "{} is not in the backup; keep a copy of it yourself",
            path.display()
        );
        eprintln!("warning: {}", printable(&warning));
    }
    exit_code(true)
}

pub(super) fn restore(args: RestoreArgs) -> Outcome {
    let backup = Backup::open(&args.backup)?;
    let file = ConfigFile {
        config: args.config,
    };
    let state_dir = state_dir(&file, &backup)?;
    let places = Places {
        configuration: &file.config,
        state_dir: &state_dir,
    };
    if StateDir::is_in_use(&state_dir) {
        bail!("a gateway is using {}; stop it first", state_dir.display());
    }
    let differing = backup.differing(places)?;
    if !differing.is_empty() && !args.force {
        let paths: Vec<String> = differing
            .iter()
            .map(|path| path.display().to_string())
            .collect();
        bail!(
            "nothing is restored, since these differ from the backup: {}; add --force to replace them",
            paths.join(", ")
        );
    }

    let (_lock, held) = StateDir::open(&state_dir)?;
    if !held.holds.is_empty() && differing.iter().any(|path| path.ends_with("holds")) {
        bail!(
            "points are on record in {}, and would be forgotten; run `hushvent release` first",
            state_dir.display()
        );
    }
    let count = backup.restore(places)?;
    let manifest = &backup.manifest;
    let made = manifest.made.strftime("%F %R");
    output::text(&printable(&format!(
        "Restored the {count} files of site {}, as of {made} UTC.",
        manifest.site
    )))?;
    output::text(
        "Run `hushvent check`, then `hushvent release --force`, and then start the gateway.",
    )?;
    exit_code(true)
}

/// Where the restored configuration will have it.
fn state_dir(file: &ConfigFile, backup: &Backup) -> anyhow::Result<PathBuf> {
    if file.is_installed() && backup.manifest.state_dir == Path::new(INSTALLED_STATE_DIR) {
        return Ok(INSTALLED_STATE_DIR.into());
    }
    let text = hushvent_tables::decode(&backup.configuration)
        .context("the backup's configuration is not text")?;
    Ok(config::state_dir(
        &Document::new(&file.config, text).with_environment(),
    )?)
}
