//! `demo --fleet`.

use std::{net::SocketAddr, time::Duration};

use anyhow::ensure;
use hushvent_base::Secret;
use hushvent_console::{Registry, Settings};
use hushvent_laboratory::{broker, fleet_demo::FleetDemo};
use hushvent_link::Broker;
use hushvent_service::{http, stop_signal};

use super::{Outcome, exit_code, fleet::print_fleet, output};

/// That is long enough for a trial to show a saving.
pub(super) const DEFAULT_DAYS: u16 = 30;
const PROGRESS_PERIOD: Duration = Duration::from_millis(200);
/// By then the last bills have arrived, and the dead gateway has been missed.
const SETTLING: Duration = Duration::from_secs(8);

pub(super) struct Options {
    pub days: u16,
    pub serve: Option<SocketAddr>,
    pub broker_port: Option<u16>,
    pub json: bool,
}

pub(super) async fn run(options: Options) -> Outcome {
    let stop = stop_signal()?;
    let folder = tempfile::tempdir()?;
    let broker_port = options.broker_port.map_or_else(broker::start, Ok)?;
    let token = format!("{:032x}", rand::random::<u128>());
    let settings = Settings {
        name: "demo".into(),
        state_dir: folder.path().join("console"),
        time_zone: jiff::tz::TimeZone::system(),
        broker: Broker::on_loopback(broker_port),
        link: Default::default(),
        status: options.serve.map(|listen| http::Settings {
            listen,
            token: None,
            hosts: Vec::new(),
        }),
        control: http::Control {
            token: Some(Secret::new(token.clone())),
            proxies: Vec::new(),
        },
        alerts: Default::default(),
    };
    let mut registry = Registry::create(&settings.state_dir)?;
    eprintln!("Twelve buildings, their gateways, a broker and the owner's console on loopback");
    let demo = FleetDemo::start(
        &mut registry,
        folder.path(),
        broker_port,
        options.days.into(),
    )?;
    if let Some(address) = options.serve {
        eprintln!("the console's page is at http://{address}/, and its control token is {token}");
    }

    let show = async {
        wait_for_first_days(&demo).await?;
        print_fleet(registry.refresh()?, options.json)?;
        if options.serve.is_some() {
            eprintln!("the buildings go on, a step a second; Ctrl-C stops");
            std::future::pending::<()>().await;
        }
        anyhow::Ok(())
    };
    tokio::select! {
        shown = show => shown?,
        served = hushvent_console::serve(settings, stop) => served?,
    }
    exit_code(true)
}

async fn wait_for_first_days(demo: &FleetDemo) -> anyhow::Result<()> {
    let mut shown = 0;
    while shown < demo.total_steps {
        tokio::time::sleep(PROGRESS_PERIOD).await;
        ensure!(!demo.has_failed(), "a building has stopped");
        while shown < demo.made_steps() {
            shown += 1;
            output::progress(shown, demo.total_steps, || format!("{shown} steps"));
        }
    }
    tokio::time::sleep(SETTLING).await;
    Ok(())
}
