//! `fleet enroll`, `rekey`, `remove` and `group`.

use std::{
    fs::File,
    io::Write,
    os::unix::fs::OpenOptionsExt,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use hushvent_console::{Registry, Settings};
use hushvent_fleet::SiteKey;
use hushvent_tables::printable;

use crate::cli::{Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct KeyFile {
    /// The gateway's `site.id`
    site: String,
    /// Where to write the key; the file must not exist yet
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
}

#[derive(clap::Args)]
pub(super) struct Enrolling {
    #[command(flatten)]
    key_file: KeyFile,
    /// A group to put it in; may be repeated
    #[arg(long, value_name = "NAME")]
    group: Vec<String>,
}

pub(super) fn enroll(settings: &Settings, args: Enrolling) -> Outcome {
    let KeyFile { site, output } = args.key_file;
    let mut registry = Registry::create(&settings.state_dir)?;
    registry.enroll(&site, &args.group, |key| save_key(key, &output))?;
    say(&format!("{site} is enrolled. {}", next_step(&output)))
}

pub(super) fn rekey(settings: &Settings, KeyFile { site, output }: KeyFile) -> Outcome {
    let mut registry = Registry::open(&settings.state_dir)?;
    registry.rekey(&site, |key| save_key(key, &output))?;
    let next_step = next_step(&output);
    say(&format!(
        "{site} is not heard until it has its new key. {next_step}"
    ))
}

pub(super) fn remove(settings: &Settings, site: &str) -> Outcome {
    Registry::open(&settings.state_dir)?.remove(site)?;
    say(&format!(
        "{site} is removed. Delete [fleet] from its gateway's file, which also ends the shared holidays there."
    ))
}

pub(super) fn set_groups(settings: &Settings, site: &str, groups: &[String]) -> Outcome {
    Registry::open(&settings.state_dir)?.set_groups(site, groups)?;
    if groups.is_empty() {
        return say(&format!("{site} is in no group."));
    }
    say(&format!(
        "{site} is in: {}. Closures and calendars that were sent to those before do not reach it.",
        groups.join(", ")
    ))
}

/// A file that is there already may be another site's only key, so it is never overwritten.
fn save_key(key: &SiteKey, path: &Path) -> anyhow::Result<()> {
    ensure!(
        path != Path::new("-"),
        "give a file's name, since a key is never printed"
    );
    let cannot_write = || {
        format!(
            "nothing has changed, since {} cannot be made",
            path.display()
        )
    };
    let mut options = File::options();
    options.write(true).create_new(true).mode(0o600);
    let mut file = options.open(path).with_context(cannot_write)?;
    let written = file.write_all(key.to_text().expose().as_bytes());
    written
        .and_then(|()| file.sync_all())
        .inspect_err(|_| _ = std::fs::remove_file(path))
        .with_context(cannot_write)
}

fn next_step(key_file: &Path) -> String {
    format!(
        "Move {} to its gateway, name it in `fleet.key_file`, and restart the gateway.",
        key_file.display()
    )
}

fn say(sentence: &str) -> Outcome {
    output::text(&printable(sentence))?;
    exit_code(true)
}
