use std::{net::SocketAddr, path::PathBuf};

use anyhow::Context;
use hushvent_hil::{Fault, Pace, STEPS_PER_DAY, SharedRig};

use super::{Outcome, exit_code, output, scenario::ScenarioArgs};
use crate::{
    crypto::Scheme,
    lab::{demo::Demo, report},
    service::stop_signal,
    status::{self, Monitor},
};

const SERVED_STEP: std::time::Duration = std::time::Duration::from_secs(1);

#[derive(clap::Args)]
pub struct Args {
    /// How many days to simulate
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: u16,
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The encryption scheme
    #[arg(long, default_value = Scheme::default().name(), value_parser = Scheme::parse)]
    scheme: Scheme,
    /// Keep running after those days, a step a second, and serve the status page here
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:8470", value_parser = on_loopback)]
    serve: Option<SocketAddr>,
    /// Use the broker at this port on loopback in place of the embedded one
    #[arg(long, value_name = "PORT")]
    broker: Option<u16>,
    /// Names for the zones, in order
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    names: Vec<String>,
    /// Where to write the HTML report
    #[arg(long, value_name = "FILE", default_value = "hushvent-demo.html")]
    report: PathBuf,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

fn on_loopback(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse()
        .ok()
        .filter(|address: &SocketAddr| address.ip().is_loopback())
        .ok_or("give an address on loopback, like 127.0.0.1:8470")
}

/// Each line typed replaces the faults that the rig plays.
fn play_typed_faults(rig: SharedRig) {
    for line in std::io::stdin().lines().map_while(Result::ok) {
        match line.split_whitespace().map(str::parse).collect::<Result<Vec<Fault>, _>>() {
            Ok(faults) => rig.lock().faults = faults,
            Err(help) => eprintln!("{help}"),
        }
    }
}

pub async fn run(args: Args) -> Outcome {
    let (stop, steps) = (stop_signal()?, usize::from(args.days) * STEPS_PER_DAY);
    let mut demo = Demo::prepare(args.scenario.scenario()?, Pace::Lockstep(steps), args.scheme, args.broker).await?;
    demo.rename(&args.names)?;
    demo.settings.status = args.serve.map(|listen| status::Settings { listen, token: None, hosts: Vec::new() });
    let (monitor, rig) = (Monitor::start(&demo.settings), demo.rig.clone());
    let title = format!("{} zones under {} encryption", args.scenario.zones, demo.settings.scheme.name());
    eprintln!("{title}: rig, broker, worker and gateway on loopback; the trigger is {}", demo.settings.rule);
    if args.serve.is_some() {
        demo.settings.reply_timeout = SERVED_STEP;
        let (address, typed) = (monitor.address.context("the status page cannot be served")?, rig.clone());
        eprintln!(
            "the status page is at http://{address}/\ntype a fault, like sensor-fault=1, or an empty line to clear it; Ctrl-C stops"
        );
        std::thread::spawn(|| play_typed_faults(typed));
        tokio::spawn(async move {
            loop {
                tokio::time::sleep(SERVED_STEP).await;
                let next = rig.lock().simulation.steps() + 1;
                rig.set_pace(Pace::Lockstep(next.max(steps)));
            }
        });
    }
    let on_step = |settings: &_, report: &crate::gateway::Report| {
        monitor.observe(settings, report);
        if report.steps as usize <= steps {
            output::progress(report.steps as usize, steps, || format!("{} sends, {}", report.sends, report.summary()));
        }
    };
    let finished = demo.run(if args.serve.is_some() { usize::MAX } else { steps }, stop, on_step).await?;

    let (summary, traffic) = (&finished.outcome.summary, finished.last.traffic);
    if args.json {
        let mut json = serde_json::to_value(summary)?;
        (json["released_steps"], json["traffic"]) = (finished.released_steps.into(), serde_json::to_value(traffic)?);
        output::json(&json)?;
    } else {
        let seen = format!("{} requests of {} bytes each, and their times", traffic.requests, traffic.request_bytes);
        output::facts(
            [summary.rows(), vec![("steps released", finished.released_steps.to_string()), ("the cloud saw", seen)]]
                .concat(),
        )?;
    }
    let html = report::html(&title, &demo.settings.building.names(), demo.settings.control.comfort, &finished.outcome)?;
    if let Err(error) = output::save(&args.report, html) {
        tracing::warn!("{error:#}");
    }
    exit_code(true)
}
