//! Arguments in, exit code out.

mod audit;
mod bench;
mod bill;
mod check;
mod cloud;
mod demo;
mod discover;
mod draft;
mod experiments;
mod faults;
mod gateway;
mod hil;
mod history;
mod identify;
mod import;
mod listing;
mod load;
mod manual;
mod output;
mod read;
mod release;
mod report;
mod scenario;
mod simulate;
mod status;
mod train;

use std::{path::PathBuf, process::ExitCode};

use clap::{Parser, Subcommand};

use crate::config::{self, Document};

/// `EX_CONFIG`, on which systemd is told not to restart.
const BAD_CONFIGURATION: u8 = 78;

/// Encrypted model predictive control of a building's air flow.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the rig, a broker, the worker and the gateway together, on loopback
    Demo(demo::Args),
    /// Run the daemon on site
    Gateway(ConfigFile),
    /// Run the worker
    Cloud(ConfigFile),
    /// Run a simulated building as a BACnet device and Modbus server
    Hil(hil::Args),
    /// Validate a gateway's or worker's configuration, touching nothing
    Check(ConfigFile),
    /// Poll every input and look at every output once; exit with 1 if any is bad
    Read(read::Args),
    /// Hand every set-point that a stopped gateway holds back to the building
    Release(release::Args),
    /// List BACnet devices and their objects, or draft a configuration from them
    Discover(discover::Args),
    /// List the objects in an EDE file, a VOLTTRON registry or a Niagara list, or draft a configuration from them
    Import(import::Args),
    /// Fit each zone's model to a trend log
    Identify(identify::Args),
    /// Show what a running gateway is doing
    Status(status::Args),
    /// List the faults of the equipment that are open
    Faults(faults::Args),
    /// Price a load under a tariff
    Bill(bill::Args),
    /// Print the gateway's history as CSV
    History(history::Args),
    /// Say what a trial has saved, and write it up as a page
    Report(report::Args),
    /// Run the gateway's logic against the rig's physics, without sockets
    Simulate(simulate::Args),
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
    #[arg(long, short, value_name = "FILE")]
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
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(command)
}

fn size(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|size| (1.0..=1e6).contains(size)).ok_or("use a number from 1 to 1000000")
}

fn exit_code(success: bool) -> Outcome {
    Ok(if success { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

pub fn main() -> ExitCode {
    let Cli { command } = Cli::parse();
    let talkative = matches!(command, Command::Gateway(_) | Command::Cloud(_) | Command::Hil(_) | Command::Release(_));
    hushvent_service::start_logging(if talkative { "info" } else { "warn" });
    hushvent_service::abort_on_panic(hushvent_gateway::PLAN_THREAD);
    let outcome = match command {
        Command::Demo(args) => block_on(demo::run(args)),
        Command::Gateway(file) => block_on(gateway::run(file)),
        Command::Cloud(file) => block_on(cloud::run(file)),
        Command::Hil(args) => block_on(hil::run(args)),
        Command::Check(file) => check::run(file),
        Command::Read(args) => block_on(read::run(args)),
        Command::Release(args) => block_on(release::run(args)),
        Command::Discover(args) => block_on(discover::run(args)),
        Command::Import(args) => import::run(args),
        Command::Simulate(args) => simulate::run(args),
        Command::Train(args) => train::run(args),
        Command::Audit(args) => audit::run(args),
        Command::Bench(args) => bench::run(args),
        Command::Identify(args) => identify::run(args),
        Command::Status(args) => status::run(args),
        Command::Faults(args) => faults::run(args),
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
        eprintln!("error: {}", hushvent_tables::printable(&format!("{error:#}")));
        ExitCode::FAILURE
    })
}
