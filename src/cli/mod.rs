//! Arguments in, exit code out.

mod audit;
mod backup;
mod bench;
mod bill;
mod calendar;
mod check;
mod cloud;
mod demo;
mod demo_fleet;
mod diagnose;
mod discover;
mod draft;
mod experiments;
mod faults;
mod fleet;
mod gateway;
mod help;
mod hil;
mod history;
mod identify;
mod import;
mod listing;
mod load;
mod manual;
mod output;
mod overrides;
mod read;
mod release;
mod report;
mod running;
mod safety;
mod scenario;
mod simulate;
mod size;
mod status;
mod test_alarm;
mod train;

use std::{path::PathBuf, process::ExitCode};

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use hushvent_config::{self as config, Document};
use hushvent_gateway::overrides::Action;

/// `EX_CONFIG`, on which systemd is told not to restart.
const BAD_CONFIGURATION: u8 = 78;

const INSTALLED: &str = "/etc/hushvent/gateway.toml";

#[derive(Parser)]
#[command(version, about)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Control a simulated building for a few days, and compare the bills
    Demo(demo::Args),
    /// Run the daemon on site
    Gateway(ConfigFile),
    /// Run the worker, which solves for sites without seeing their readings
    Cloud(cloud::Args),
    /// See and command many buildings from one console
    Fleet(fleet::Args),
    /// Run a simulated building as a BACnet device and Modbus server
    Hil(hil::Args),
    /// List every error in a gateway's, a worker's or a console's configuration, touching nothing
    Check(ConfigFile),
    /// Poll every input and look at every output once; exit with 1 if any is bad
    Read(read::Args),
    /// Release every setpoint that a stopped gateway still holds
    Release(release::Args),
    /// Save the configuration and all state in one file, even while the gateway runs
    Backup(backup::BackupArgs),
    /// Put a backup's files in place, as on a replacement computer
    Restore(backup::RestoreArgs),
    /// Send a test message to each receiver of alarms
    TestAlarm(ConfigFile),
    /// List BACnet devices and their objects, or draft a configuration from them
    Discover(discover::Args),
    /// List the objects in a vendor's point list, or draft a configuration from them
    Import(import::Args),
    /// Find the faults in a trend log, and rank the repairs
    Diagnose(diagnose::Args),
    /// Fit each zone's model to a trend log
    Identify(identify::Args),
    /// Show what a running gateway is doing
    Status(status::Args),
    /// List the repairs that are needed, acknowledge one, or mark it repaired
    Faults(faults::Args),
    /// Leave a zone, an air handler or the site to the existing controls for a while
    Pause(overrides::Timed),
    /// Treat a zone or the site as occupied for a while, now or at a later time
    Occupy(overrides::Occupying),
    /// Treat a zone or the site as unoccupied for a day, or a range of days
    Close(overrides::Closing),
    /// Make a zone or the site a little warmer for a while
    Warmer(overrides::Shifting),
    /// Make a zone or the site a little cooler for a while
    Cooler(overrides::Shifting),
    /// Widen every zone's comfort band for a while, to shed load
    Shed(overrides::Shedding),
    /// End one override, those of a zone or an air handler, or all
    Resume(overrides::Resuming),
    /// Stop the reminders of the dangers that are open
    Acknowledge(overrides::Target),
    /// List the overrides that are in force or to come
    Overrides(overrides::Listing),
    /// Show the coming days' hours, with their holidays, events, closures and bookings
    Calendar(calendar::Args),
    /// Price a load under a tariff
    Bill(bill::Args),
    /// Print the gateway's history as CSV
    History(history::Args),
    /// Say what a trial or a month has saved, and write it up as a page
    Report(report::Args),
    /// Run the gateway's logic against the rig's physics, without sockets
    Simulate(simulate::Args),
    /// Run seeded worlds of faults and accidents, and judge whether the gateway keeps them safe
    Safety(safety::Args),
    /// Train a trigger policy and write it as ONNX
    Train(train::Args),
    /// Measure how well presence can be guessed from CO2, and from traffic
    Audit(audit::Args),
    /// Time one encrypted round on each scheme
    Bench(bench::Args),
    /// Repeat the paper's experiments and draw them
    Experiments(experiments::Args),
    /// Load a broker and its workers with simulated sites
    Load(load::Args),
    /// Write the man pages and shell completions
    Manual(manual::Args),
}

#[derive(clap::Args)]
struct ConfigFile {
    /// The TOML file
    #[arg(long, short, value_name = "FILE", default_value = INSTALLED)]
    config: PathBuf,
}

impl ConfigFile {
    fn gateway(&self) -> Result<hushvent_gateway::Settings, config::Error> {
        config::gateway_settings(&Document::read(&self.config)?)
    }
}

type Outcome = anyhow::Result<ExitCode>;

/// One thread is enough: only the worker's products and the trainer need more, and they have their own.
fn block_on(command: impl Future<Output = Outcome>) -> Outcome {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(command)
}

fn exit_code(success: bool) -> Outcome {
    Ok(if success {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}

pub fn main() -> ExitCode {
    let Cli { command } = Cli::from_arg_matches(&help::grouped(Cli::command()).get_matches())
        .unwrap_or_else(|error| error.exit());
    let talkative = match &command {
        Command::Gateway(_) | Command::Cloud(_) | Command::Hil(_) | Command::Release(_) => true,
        Command::Fleet(args) => args.is_daemon(),
        _ => false,
    };
    // The simulated gateways' logs would bury the judge's findings.
    if !matches!(command, Command::Safety(_)) {
        hushvent_service::start_logging(if talkative { "info" } else { "warn" });
    }
    hushvent_service::abort_on_panic(&[
        hushvent_gateway::PLAN_THREAD,
        hushvent_gateway::calendar::CALENDAR_THREAD,
    ]);
    let outcome = match command {
        Command::Demo(args) => block_on(demo::run(args)),
        Command::Gateway(file) => block_on(gateway::run(file)),
        Command::Cloud(file) => block_on(cloud::run(file)),
        Command::Fleet(args) => fleet::run(args),
        Command::Hil(args) => block_on(hil::run(args)),
        Command::Check(file) => check::run(file),
        Command::Read(args) => block_on(read::run(args)),
        Command::Release(args) => block_on(release::run(args)),
        Command::Backup(args) => backup::backup(args),
        Command::Restore(args) => backup::restore(args),
        Command::TestAlarm(file) => test_alarm::run(file),
        Command::Acknowledge(target) => overrides::acknowledge(target),
        Command::Discover(args) => block_on(discover::run(args)),
        Command::Import(args) => import::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Safety(args) => safety::run(args),
        Command::Train(args) => train::run(args),
        Command::Audit(args) => audit::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Diagnose(args) => diagnose::run(args),
        Command::Identify(args) => identify::run(args),
        Command::Status(args) => status::run(args),
        Command::Faults(args) => faults::run(args),
        Command::Pause(args) => overrides::timed(args, Action::Pause),
        Command::Occupy(args) => overrides::occupy(args),
        Command::Calendar(args) => calendar::run(args),
        Command::Close(args) => overrides::close(args),
        Command::Warmer(args) => overrides::shift(args, 1.0),
        Command::Cooler(args) => overrides::shift(args, -1.0),
        Command::Shed(args) => overrides::shed(args),
        Command::Resume(args) => overrides::resume(args),
        Command::Overrides(args) => overrides::list(args),
        Command::Bill(args) => bill::run(args),
        Command::History(args) => history::run(args),
        Command::Report(args) => report::run(args),
        Command::Experiments(args) => experiments::run(args),
        Command::Load(args) => block_on(load::run(args)),
        Command::Manual(args) => manual::run(args),
    };
    outcome.unwrap_or_else(|error| {
        // A configuration's error has several lines, and has made its own text safe.
        if error.is::<config::Error>() {
            eprintln!("error: {error:#}");
            return BAD_CONFIGURATION.into();
        }
        eprintln!(
            "error: {}",
            hushvent_tables::printable(&format!("{error:#}"))
        );
        ExitCode::FAILURE
    })
}
