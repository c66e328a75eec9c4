use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Cli, Outcome, exit_code};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The folder to write them to
    folder: PathBuf,
}

pub(super) fn run(Args { folder }: Args) -> Outcome {
    std::fs::create_dir_all(&folder)?;
    clap_mangen::generate_to(Cli::command(), &folder)?;
    for shell in [Shell::Bash, Shell::Zsh, Shell::Fish] {
        clap_complete::generate_to(shell, &mut Cli::command(), "hushvent", &folder)?;
    }
    exit_code(true)
}
