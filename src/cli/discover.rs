use std::{net::SocketAddrV4, time::Duration};

use anyhow::ensure;

use super::{Outcome, exit_code, listing::Format};
use crate::{
    config::socket_address,
    field::bacnet::{self, Network},
};

#[derive(clap::Args)]
pub struct Args {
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
}

pub async fn run(Args { address, broadcast, bbmd, bind, instance, wait, format }: Args) -> Outcome {
    let bind = bind.unwrap_or(Network::default_bind(address.iter().chain(&broadcast).chain(&bbmd)));
    let network = Network { broadcast, bbmd, who_is: address, ..Network::at(bind) };
    let devices =
        bacnet::discover(network, instance.map(|only| (only, only)), wait.min(Duration::from_secs(3600))).await?;
    ensure!(!devices.is_empty(), "no device answered; most answer by broadcast, which `--broadcast` hears");
    format.show(&devices)?;
    for (index, device) in devices.iter().enumerate() {
        if devices[..index].iter().any(|other| other.instance == device.instance) {
            tracing::warn!("more than one device has instance {}", device.instance);
        }
        if let Err(fault) = &device.objects {
            tracing::error!("cannot list the objects of device {}: {fault}", device.instance);
        }
    }
    exit_code(devices.iter().all(|device| device.objects.is_ok()))
}
