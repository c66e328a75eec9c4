use std::{net::SocketAddr, path::PathBuf};

use anyhow::Context;
use hushvent_base::{Secret, Units};
use hushvent_crypto::Scheme;
use hushvent_gateway::{Report, Settings, status::Monitor};
use hushvent_hil::{Fault, Pace, STEPS_PER_DAY, Scenario, SharedRig};
use hushvent_laboratory::{
    comparison::Comparison,
    demo::{Demo, Finished, rename},
    office, report,
    rig_config::OfficeKind,
    simulate::{self, Summary},
};
use hushvent_service::{http, stop_signal};

use super::{
    Outcome, demo_fleet, exit_code, output,
    scenario::{ScenarioArgs, UnitArgs},
    simulate::print_comparison,
};

const SERVED_HISTORY: std::time::Duration = std::time::Duration::from_secs(30 * 86_400);
const SERVED_STEP: std::time::Duration = std::time::Duration::from_secs(1);

#[derive(clap::Args)]
pub(super) struct Args {
    /// An office with reheat, air handlers and a bill, in place of the paper's building
    #[arg(long)]
    office: bool,
    #[command(flatten)]
    equipment: UnitArgs,
    /// A dozen mixed buildings and their owner's console, with two faults and a dead gateway
    #[arg(long, conflicts_with_all = ["office", "UnitArgs", "ScenarioArgs", "scheme", "fault", "names", "units", "report"])]
    fleet: bool,
    /// How many days to simulate [default: 2, or 5 in an office and 30 in a fleet]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=366))]
    days: Option<u16>,
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// The encryption scheme
    #[arg(long, default_value = Scheme::default().name(), value_parser = Scheme::parse)]
    scheme: Scheme,
    /// Keep running after those days, a step a second, and serve the status page here
    #[arg(long, value_name = "ADDRESS", num_args = 0..=1, default_missing_value = "127.0.0.1:8470", value_parser = on_loopback)]
    serve: Option<SocketAddr>,
    /// A fault to play from the start; may be repeated
    #[arg(long)]
    fault: Vec<Fault>,
    /// Use the broker at this port on loopback in place of the embedded one
    #[arg(long, value_name = "PORT")]
    broker: Option<u16>,
    /// Names for the zones, in order
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    names: Vec<String>,
    /// What the status page shows values in
    #[arg(long, value_enum, default_value_t)]
    units: Units,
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
        match line
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<Vec<Fault>, _>>()
        {
            Ok(faults) => rig.lock().faults = faults,
            Err(help) => eprintln!("{help}"),
        }
    }
}

/// Says where the page is, and lets the rig go on, a step a second, once it has made `steps`.
fn keep_going(rig: SharedRig, address: SocketAddr, steps: usize) {
    eprintln!("the status page is at http://{address}/");
    eprintln!("type a fault, like sensor-fault=1, or an empty line to clear it; Ctrl-C stops");
    let typed = rig.clone();
    std::thread::spawn(|| play_typed_faults(typed));
    tokio::spawn(async move {
        loop {
            tokio::time::sleep(SERVED_STEP).await;
            let next = rig.lock().simulation.steps() + 1;
            rig.set_pace(Pace::Lockstep(next.max(steps)));
        }
    });
}

pub(super) async fn run(args: Args) -> Outcome {
    if args.fleet {
        let options = demo_fleet::Options {
            days: args.days.unwrap_or(demo_fleet::DEFAULT_DAYS),
            serve: args.serve,
            broker_port: args.broker,
            json: args.json,
        };
        return demo_fleet::run(options).await;
    }
    let kind = args
        .equipment
        .kind()
        .or(args.office.then_some(OfficeKind::WithModes));
    let (stop, scenario) = (stop_signal()?, args.scenario.for_building(kind).scenario()?);
    let steps =
        usize::from(args.days.unwrap_or(if kind.is_some() { 5 } else { 2 })) * STEPS_PER_DAY;
    let rig = match kind {
        Some(kind) => kind.rig(scenario.clone(), Pace::Lockstep(steps)),
        None => SharedRig::new(scenario.clone(), Pace::Lockstep(steps)),
    };
    let (demo, mut settings) = Demo::start(rig, args.scheme.clone(), args.broker).await?;
    rename(&mut settings, &args.names)?;
    settings.units = args.units;
    settings.status = args.serve.map(|listen| http::Settings {
        listen,
        token: None,
        hosts: Vec::new(),
    });
    demo.rig.lock().faults.clone_from(&args.fault);
    if args.serve.is_some() {
        let token = format!("{:032x}", rand::random::<u128>());
        eprintln!("the page's control token is {token}");
        settings.operator.control_token = Some(Secret::new(token));
        settings.keep_history = Some(SERVED_HISTORY);
    }
    let mut comparison = kind
        .map(|_| office::begin_comparison(&settings, scenario.clone(), steps, &[]))
        .transpose()?;

    let monitor = Monitor::start(&settings);
    let zones = settings.site.zones.len();
    let building = match kind {
        Some(OfficeKind::RooftopUnits) => format!("An office of {zones} rooftop units"),
        Some(OfficeKind::FanCoils) => format!("An office of {zones} fan coils and radiators"),
        Some(_) => format!("An office of {zones} zones"),
        None => format!("{zones} zones"),
    };
    let title = format!(
        "{building} under {} encryption",
        settings.cloud.scheme.name()
    );
    eprintln!(
        "{title}: rig, broker, worker and gateway on loopback; the trigger is {}",
        settings.rule
    );
    if args.serve.is_some() {
        settings.cloud.reply_timeout = SERVED_STEP;
        keep_going(
            demo.rig.clone(),
            monitor
                .address
                .context("the status page cannot be served")?,
            steps,
        );
    }
    let on_step = |settings: &Settings, report: &Report| {
        monitor.observe(settings, report);
        comparison
            .iter_mut()
            .for_each(|comparison| comparison.add(&demo.rig.lock().simulation, report));
        if report.steps as usize <= steps {
            output::progress(report.steps as usize, steps, || {
                format!("{} sends, {}", report.sends, report.summary())
            });
        }
    };
    let finished = demo
        .run(
            settings.clone(),
            if args.serve.is_some() {
                usize::MAX
            } else {
                steps
            },
            stop,
            on_step,
        )
        .await?;

    let page = match comparison {
        Some(mut comparison) => {
            // A run that was cut short is compared with as many steps of the existing controls.
            let made = comparison.hushvent.steps.len();
            if made < steps {
                comparison.own_controls =
                    office::begin_comparison(&settings, scenario, made, &[])?.own_controls;
            }
            show_office(&args, comparison, finished, &title, &settings)?
        }
        None => show_plain(&args, scenario, finished, &title, &settings)?,
    };
    if let Err(error) = output::save(&args.report, page) {
        tracing::warn!("{error:#}");
    }
    exit_code(true)
}

fn what_the_cloud_saw(finished: &Finished) -> String {
    let traffic = finished.last.traffic;
    format!(
        "\nThe cloud saw {} encrypted requests of {} bytes each, and their times.",
        traffic.requests, traffic.request_bytes
    )
}

/// Prints the results, and returns the page.
fn show_office(
    args: &Args,
    mut comparison: Comparison,
    finished: Finished,
    title: &str,
    settings: &Settings,
) -> anyhow::Result<String> {
    if args.json {
        let mut json = serde_json::to_value(&comparison)?;
        json["traffic"] = serde_json::to_value(finished.last.traffic)?;
        output::json(&json)?;
    } else {
        print_comparison(&comparison)?;
        output::text(&what_the_cloud_saw(&finished))?;
    }
    comparison.moments = finished.outcome.moments;
    comparison.html(title, &settings.site.zone_names())
}

/// Prints the results, and returns the page.
fn show_plain(
    args: &Args,
    scenario: Scenario,
    finished: Finished,
    title: &str,
    settings: &Settings,
) -> anyhow::Result<String> {
    let (summary, comfort) = (&finished.outcome.summary, settings.control.comfort);
    let baseline =
        simulate::run_thermostats(simulate::start(scenario, comfort), summary.steps).summary;
    if args.json {
        let mut json = summary.json_beside(&baseline)?;
        json["released_steps"] = finished.released_steps.into();
        json["traffic"] = serde_json::to_value(finished.last.traffic)?;
        output::json(&json)?;
    } else {
        let released = [
            "steps released".into(),
            finished.released_steps.to_string(),
            String::new(),
        ];
        output::headed(
            Summary::HEADING,
            summary.beside(&baseline).into_iter().chain([released]),
        )?;
        output::text(&what_the_cloud_saw(&finished))?;
    }
    report::html(
        title,
        &settings.site.zone_names(),
        comfort,
        &finished.outcome,
        &baseline,
    )
}
