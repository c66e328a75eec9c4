use std::{
    net::{SocketAddr, SocketAddrV4},
    path::PathBuf,
    time::Duration,
};

use anyhow::Context;
use hushvent_config::socket_address;
use hushvent_hil::{Fault, Naming, Pace, SharedRig, bacnet::Server, modbus};
use hushvent_laboratory::rig_config::{Connection, OfficeKind, office_text, rig_config};
use hushvent_service::{notify, stop_signal};
use sd_notify::NotifyState;
use tokio::{net::TcpListener, task::JoinSet};
use tokio_serial::SerialPortBuilderExt;

use super::{
    Outcome, exit_code, output,
    scenario::{ScenarioArgs, UnitArgs},
};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// An office with reheat and air handlers, in place of the paper's building
    #[arg(long)]
    office: bool,
    /// Give that office modes: its VAV boxes ignore their setpoints while it is unoccupied
    #[arg(long, requires = "office")]
    modes: bool,
    /// Wire that office as most are: modes, one setpoint for each VAV box, an outdoor damper in percent, and duct static pressure
    #[arg(long, requires = "office")]
    campus: bool,
    #[command(flatten)]
    equipment: UnitArgs,
    /// Name the points as a vendor would: plain, metasys, apogee or niagara
    #[arg(long, default_value = "plain")]
    naming: Naming,
    /// Where the BACnet device listens
    #[arg(long, default_value = "127.0.0.1:47808", value_parser = socket_address)]
    bind: SocketAddrV4,
    /// Also hear BACnet broadcasts to this address
    #[arg(long, value_parser = socket_address)]
    broadcast: Option<SocketAddrV4>,
    /// Also serve Modbus TCP here
    #[arg(long, value_name = "ADDRESS")]
    modbus_tcp: Option<SocketAddr>,
    /// Also serve Modbus RTU over TCP here
    #[arg(long, value_name = "ADDRESS")]
    modbus_rtu_over_tcp: Option<SocketAddr>,
    /// Also serve Modbus RTU on this serial port, at 19200 baud without parity
    #[arg(long, value_name = "PORT")]
    modbus_rtu: Option<PathBuf>,
    /// How many times faster than real time the building runs
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=30_000))]
    speed: u32,
    /// Wait at each step until the gateway has written `done`
    #[arg(long, conflicts_with = "speed")]
    lockstep: bool,
    /// A fault to play; may be repeated
    #[arg(long, long_help = format!("A fault to play; may be repeated. One of: {}", Fault::NAMES))]
    fault: Vec<Fault>,
    /// Print a gateway configuration for this rig and exit
    #[arg(long)]
    print_config: bool,
}

pub(super) async fn run(args: Args) -> Outcome {
    let with_boxes = args
        .office
        .then(|| OfficeKind::new(args.campus, args.modes));
    let kind = with_boxes.or(args.equipment.kind());
    let building = args.scenario.for_building(kind);
    let zones = building.zones();
    if args.print_config {
        let modbus = args
            .modbus_tcp
            .map(Connection::ModbusTcp)
            .or(args.modbus_rtu_over_tcp.map(Connection::ModbusRtuOverTcp));
        let connection = modbus
            .or(args.modbus_rtu.map(Connection::ModbusRtu))
            .unwrap_or(Connection::Bacnet(args.bind.into()));
        output::text(&match kind {
            Some(kind) => office_text(&connection, zones, 1883, kind),
            None => rig_config(&connection, zones, 1883, true),
        })?;
        return exit_code(true);
    }
    let mut stop = std::pin::pin!(stop_signal()?);
    let pace = if args.lockstep {
        Pace::Lockstep(usize::MAX)
    } else {
        Pace::Speed(args.speed.into())
    };
    let rig = match kind {
        Some(kind) => kind.rig(building.scenario()?, pace),
        None => SharedRig::new(building.scenario()?, pace),
    };
    rig.lock().faults = args.fault;
    rig.lock().naming = args.naming;
    let mut server = Server::bind(args.bind)
        .await
        .with_context(|| format!("cannot bind {}", args.bind))?;
    args.broadcast
        .map(|address| {
            server
                .hear(address)
                .with_context(|| format!("cannot bind {address}"))
        })
        .transpose()?;
    tracing::info!(address = %server.address()?, zones, "the rig is up");

    let (mut servers, served) = (JoinSet::new(), rig.clone());
    servers.spawn(async move {
        tokio::join!(server.serve(served.clone()), served.keep_time());
        Ok(())
    });
    for (address, rtu_frames) in [(args.modbus_tcp, false), (args.modbus_rtu_over_tcp, true)] {
        if let Some(address) = address {
            let listener = TcpListener::bind(address)
                .await
                .with_context(|| format!("cannot bind {address}"))?;
            servers.spawn(modbus::serve_tcp(listener, rtu_frames, rig.clone()));
        }
    }
    if let Some(path) = args.modbus_rtu {
        let port = tokio_serial::new(path.to_string_lossy(), 19_200)
            .open_native_async()
            .with_context(|| format!("cannot open {}", path.display()))?;
        servers.spawn(modbus::serve_serial(port, rig.clone()));
    }
    notify(NotifyState::Ready);
    loop {
        tokio::select! {
            () = &mut stop => return exit_code(true),
            Some(ended) = servers.join_next() => return ended?.context("a server has stopped").and(exit_code(false)),
            () = tokio::time::sleep(Duration::from_secs(1)) => {
                let rig = rig.lock();
                notify(NotifyState::Watchdog);
                notify(NotifyState::Status(&format!("step {}, {} zones commanded", rig.simulation.steps(), rig.commands().iter().flatten().count())));
            }
        }
    }
}
