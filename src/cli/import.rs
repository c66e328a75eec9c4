use std::path::PathBuf;

use anyhow::Context;

use super::{Outcome, exit_code, listing::Format};
use crate::field::ede;

#[derive(clap::Args)]
pub struct Args {
    /// The EDE file, as CSV
    file: PathBuf,
    #[command(flatten)]
    format: Format,
}

pub fn run(args: Args) -> Outcome {
    args.format.show(&ede::read(&args.file).with_context(|| args.file.display().to_string())?)?;
    exit_code(true)
}
