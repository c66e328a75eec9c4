use std::{collections::HashSet, net::SocketAddrV4, time::Duration};

use anyhow::ensure;
use hushvent_commission::point_list::PointList;
use hushvent_config::socket_address;
use hushvent_field::bacnet::{self, Network};

use super::{Outcome, draft::DraftArgs, exit_code, listing::Format};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Ask this device or router directly; may be repeated
    #[arg(long, value_parser = socket_address, required_unless_present_any = ["broadcast", "bbmd"])]
    address: Vec<SocketAddrV4>,
    /// Ask everyone at this broadcast address
    #[arg(long, value_name = "ADDRESS", value_parser = socket_address)]
    broadcast: Option<SocketAddrV4>,
    /// Ask everyone through this BBMD, as a foreign device
    #[arg(long, value_name = "ADDRESS", value_parser = socket_address)]
    bbmd: Option<SocketAddrV4>,
    /// The local address [default: 0.0.0.0:47808, or loopback if every address above is]
    #[arg(long, value_name = "ADDRESS", value_parser = socket_address)]
    bind: Option<SocketAddrV4>,
    /// Only the device with this instance
    #[arg(long, value_parser = clap::value_parser!(u32).range(..i64::from(hushvent_bacnet::MAX_INSTANCE)))]
    instance: Option<u32>,
    /// How long to wait for answers
    #[arg(long, default_value = "2s", value_parser = humantime::parse_duration)]
    wait: Duration,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    draft: DraftArgs,
}

pub(super) async fn run(
    Args {
        address,
        broadcast,
        bbmd,
        bind,
        instance,
        wait,
        format,
        draft,
    }: Args,
) -> Outcome {
    let settings = [("bind", bind), ("broadcast", broadcast), ("bbmd", bbmd)];
    let drafter = draft.drafter(
        settings
            .iter()
            .filter_map(|&(key, value)| Some(format!("{key} = \"{}\"", value?)))
            .collect(),
    )?;
    let bind = bind.unwrap_or(Network::default_bind(
        address.iter().chain(&broadcast).chain(&bbmd),
    ));
    let network = Network {
        broadcast,
        bbmd,
        who_is: address,
        ..Network::at(bind)
    };
    let (instances, wait) = (
        instance.map(|only| (only, only)),
        wait.min(Duration::from_secs(3600)),
    );
    let devices = bacnet::survey(network, instances, wait, drafter.is_some()).await?;
    ensure!(
        !devices.is_empty(),
        "no device answered; most answer by broadcast, which `--broadcast` hears"
    );

    let mut instances = HashSet::new();
    for (device, _) in &devices {
        if !instances.insert(device.instance) {
            ensure!(
                drafter.is_none(),
                "more than one device has instance {}; renumber one",
                device.instance
            );
            tracing::warn!("more than one device has instance {}", device.instance);
        }
        if let Err(fault) = &device.objects {
            tracing::error!(
                "cannot list the objects of device {}: {fault}",
                device.instance
            );
        }
    }
    let is_whole = devices.iter().all(|(device, _)| device.objects.is_ok());
    match drafter {
        Some(drafter) => drafter.write(&PointList::of_devices(devices))?,
        None => format.show(
            &devices
                .into_iter()
                .map(|(device, _)| device)
                .collect::<Vec<_>>(),
        )?,
    }
    exit_code(is_whole)
}
