//! `fleet`: the owner's console, and the commands that go with it.

mod commands;
mod enrolment;
mod listing;

use std::path::PathBuf;

use hushvent_config::{self as config, Document};
use hushvent_console::{Registry, Settings, Table};
use hushvent_fleet::Order;
use hushvent_service::stop_signal;
pub(super) use listing::print_fleet;

use super::{Outcome, block_on, exit_code};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
    /// The console's TOML file
    #[arg(
        long,
        short,
        global = true,
        value_name = "FILE",
        default_value = "/etc/hushvent/fleet.toml"
    )]
    config: PathBuf,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Run the console's daemon, with its page and its alarms
    Serve,
    /// Add a site, and write the key that its gateway needs
    Enroll(enrolment::Enrolling),
    /// Give a site a new key; the old one stops working at once
    Rekey(enrolment::KeyFile),
    /// Remove a site, with its key and its bills
    Remove { site: String },
    /// Put a site into these groups, and take it out of any others
    Group { site: String, groups: Vec<String> },
    /// List the sites, with those that need attention first
    Status(listing::Format),
    /// List the commands that have been given, and which sites have acknowledged them
    Commands(listing::Format),
    /// Print the sites, the repairs or the bills as CSV
    Export {
        /// sites, repairs or bills
        table: Table,
    },
    /// Treat the sites as unoccupied for a day, or a range of days
    Close(commands::Closing),
    /// Widen the sites' comfort bands for a while, to shed load
    Shed(commands::Timed),
    /// Leave the sites to their existing controls for a while
    Pause(commands::Timed),
    /// End the pauses, sheds and closures that this console has given
    Resume(commands::Resuming),
    /// Send the sites a holiday calendar, in place of the last one
    Calendar(commands::Calendar),
}

impl Args {
    pub(super) fn is_daemon(&self) -> bool {
        matches!(self.command, Command::Serve)
    }
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = config::console_settings(&Document::read(&args.config)?)?;
    match args.command {
        Command::Serve => block_on(serve(settings)),
        Command::Enroll(args) => enrolment::enroll(&settings, args),
        Command::Rekey(args) => enrolment::rekey(&settings, args),
        Command::Remove { site } => enrolment::remove(&settings, &site),
        Command::Group { site, groups } => enrolment::set_groups(&settings, &site, &groups),
        Command::Status(format) => listing::status(&settings, format),
        Command::Commands(format) => listing::commands(&settings, format),
        Command::Export { table } => listing::export(&settings, table),
        Command::Close(args) => commands::close(&settings, args),
        Command::Shed(args) => commands::timed(&settings, args, |seconds| Order::Shed { seconds }),
        Command::Pause(args) => {
            commands::timed(&settings, args, |seconds| Order::Pause { seconds })
        }
        Command::Resume(args) => commands::resume(&settings, args),
        Command::Calendar(args) => commands::calendar(&settings, args),
    }
}

async fn serve(settings: Settings) -> Outcome {
    hushvent_console::serve(settings, stop_signal()?).await?;
    exit_code(true)
}

/// Opens the console's state, and warns if no site is being heard. `consequence` says what follows.
fn open_and_warn(settings: &Settings, consequence: &str) -> anyhow::Result<Registry> {
    let mut registry = Registry::open(&settings.state_dir)?;
    if !registry.is_served() {
        eprintln!("warning: the console's daemon is not running, so {consequence}");
    } else if !registry.refresh()?.is_listening() {
        eprintln!("warning: the console cannot reach the broker, so {consequence}");
    }
    Ok(registry)
}
