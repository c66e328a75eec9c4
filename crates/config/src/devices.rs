//! `[bacnet]` and `[devices]`.

use std::{net::SocketAddrV4, time::Duration};

use hushvent_bacnet::MAX_INSTANCE;
use hushvent_field::{
    Device, Layout,
    bacnet::{self, Address, Network},
    modbus::{self, Endpoint, LineSettings, Parity},
};

use crate::{
    Result,
    section::{Entry, Section},
};

const MAX_DEVICES: usize = 1024;
const BACNET_KEYS: &[&str] = &[
    "address",
    "instance",
    "network",
    "mac",
    "priority",
    "allow_high_priority",
    "retries",
    "cov_refresh",
];
const MODBUS_KEYS: &[&str] = &[
    "unit_id",
    "connect_pause",
    "request_pause",
    "write_function",
    "retries",
];
const SERIAL_KEYS: &[&str] = &["port", "baud", "parity", "stop_bits", "echo"];

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Bacnet,
    Tcp,
    RtuOverTcp,
    Rtu,
}

/// An IPv4 address, with BACnet's usual port unless it has another.
pub fn socket_address(text: &str) -> std::result::Result<SocketAddrV4, String> {
    let with_default_port = |_| text.parse().map(|ip| SocketAddrV4::new(ip, bacnet::PORT));
    text.parse()
        .or_else(with_default_port)
        .map_err(|_| "write an IPv4 address, like \"192.0.2.10\" or \"192.0.2.10:47808\"".into())
}

/// A layout that has no points yet.
pub(crate) fn devices(root: &Section) -> Result<Layout> {
    let all = root.get("devices").map()?;
    if all.keys().len() > MAX_DEVICES {
        return Err(root.get("devices").error(
            format!("there are {} devices", all.keys().len()),
            format!("the limit is {MAX_DEVICES}"),
        ));
    }
    let network = network(root, &all)?;
    let protocols = [
        ("bacnet", Protocol::Bacnet),
        ("modbus-tcp", Protocol::Tcp),
        ("modbus-rtu-over-tcp", Protocol::RtuOverTcp),
        ("modbus-rtu", Protocol::Rtu),
    ];
    let mut layout = Layout::default();
    for name in all.keys() {
        let keys = |own: &[&[&'static str]]| [&["protocol", "timeout"][..], &own.concat()].concat();
        let section = all
            .get(name)
            .section(&keys(&[BACNET_KEYS, MODBUS_KEYS, SERIAL_KEYS]))?;
        let device = match section
            .get("protocol")
            .required("\"bacnet\"", |entry| entry.choice(&protocols))?
        {
            Protocol::Bacnet => Device::Bacnet(bacnet_device(
                &section.only(&keys(&[BACNET_KEYS]))?,
                &network,
            )?),
            Protocol::Rtu => Device::Modbus(modbus_device(
                &section.only(&keys(&[MODBUS_KEYS, SERIAL_KEYS]))?,
                Protocol::Rtu,
            )?),
            protocol => {
                let own: &[&str] = if protocol == Protocol::Tcp {
                    &["address"]
                } else {
                    &["address", "echo"]
                };
                Device::Modbus(modbus_device(
                    &section.only(&keys(&[MODBUS_KEYS, own]))?,
                    protocol,
                )?)
            }
        };
        if matches!(device, Device::Modbus(_)) {
            layout
                .lines
                .insert(name.into(), line_settings(&all.get(name).map()?)?);
        }
        if let Some((other, clash)) = layout
            .devices
            .iter()
            .find_map(|(other, earlier)| Some((other, clash(earlier, &device)?)))
        {
            return Err(all.get(name).error(
                format!("{clash} as device \"{other}\""),
                "describe each device, and each serial line, in one way",
            ));
        }
        layout.devices.insert(name.into(), device);
    }
    layout.identity = own_instance(root, &layout)?.map(|instance| (instance, network));
    Ok(layout)
}

fn own_instance(root: &Section, layout: &Layout) -> Result<Option<u32>> {
    let entry = root.get("bacnet").map()?.get("instance");
    let instance = entry.whole(0..=MAX_INSTANCE - 1)?;
    let has_it = |device: &Device| matches!(device, Device::Bacnet(device) if Some(device.instance) == instance);
    match layout.devices.iter().find(|(_, device)| has_it(device)) {
        Some((name, _)) => Err(entry.error(
            format!("device \"{name}\" has this instance"),
            "give the gateway a number of its own",
        )),
        None => Ok(instance),
    }
}

fn line_settings(section: &Section) -> Result<LineSettings> {
    let defaults = LineSettings::default();
    Ok(LineSettings {
        echo: section.get("echo").flag()?.unwrap_or(defaults.echo),
        retries: section
            .get("retries")
            .whole(0..=5)?
            .unwrap_or(defaults.retries),
    })
}

fn clash(a: &Device, b: &Device) -> Option<&'static str> {
    match (a, b) {
        (Device::Bacnet(a), Device::Bacnet(b)) if a.instance == b.instance => {
            Some("it has the same instance")
        }
        (Device::Modbus(a), Device::Modbus(b)) => match (&a.line, &b.line) {
            _ if a.line == b.line => {
                (a.unit_id == b.unit_id).then_some("it has the same line and unit id")
            }
            (Endpoint::Rtu { port: a, .. }, Endpoint::Rtu { port: b, .. }) if a == b => {
                Some("it has other line settings on the same port")
            }
            _ => None,
        },
        _ => None,
    }
}

fn network(root: &Section, devices: &Section) -> Result<Network> {
    let section = root.get("bacnet").section(&[
        "bind",
        "broadcast",
        "bbmd",
        "bbmd_lifetime",
        "who_is",
        "instance",
        "writable",
    ])?;
    let address = |key| section.get(key).parsed(socket_address);
    let (broadcast, bbmd, who_is) = (
        address("broadcast")?,
        address("bbmd")?,
        section
            .get("who_is")
            .each(256, |host| host.parsed(socket_address))?,
    );
    let hosts: Vec<SocketAddrV4> = devices
        .keys()
        .into_iter()
        .filter_map(|name| {
            devices
                .get(name)
                .map()
                .ok()?
                .get("address")
                .parsed(socket_address)
                .ok()?
        })
        .collect();
    let defaults = Network::at(address("bind")?.unwrap_or(Network::default_bind(
        hosts.iter().chain(&broadcast).chain(&bbmd).chain(&who_is),
    )));
    let lifetime = section.get("bbmd_lifetime").duration(1.0..=65_535.0)?;
    Ok(Network {
        broadcast,
        bbmd,
        who_is,
        bbmd_lifetime_s: lifetime.map_or(defaults.bbmd_lifetime_s, |time| time.as_secs() as u16),
        ..defaults
    })
}

fn bacnet_device(section: &Section, network: &Network) -> Result<bacnet::Settings> {
    let instance = section
        .get("instance")
        .required("1001", |entry| entry.whole(0..=MAX_INSTANCE - 1))?;
    let route = match section.get("network").is_set() || section.get("mac").is_set() {
        true => Some((
            section
                .get("network")
                .required("5", |entry| entry.whole(1..=65_534))?,
            section.get("mac").required("12", mac)?,
        )),
        false => None,
    };
    let address = match section.get("address").parsed(socket_address)? {
        Some(ip) => Some(Address { ip, route }),
        None if network.can_search() && route.is_none() => None,
        None => {
            let help = "add the address of the device or its router; or leave out `network` and `mac`, and set `broadcast`, `bbmd` or `who_is` under [bacnet]";
            return Err(section
                .get("address")
                .error("there is no way to find the device", help));
        }
    };
    let defaults = bacnet::Settings::new(network.clone(), instance, address);
    let entry = section.get("priority");
    let priority = match (
        entry.whole(1..=16)?.unwrap_or(defaults.priority),
        section.get("allow_high_priority").flag()?,
    ) {
        (1 | 2, _) => {
            return Err(entry.error("priorities 1 and 2 are for life safety", "use 9 to 16"));
        }
        (6, _) => {
            return Err(entry.error("priority 6 is for minimum on and off times", "use 9 to 16"));
        }
        (..9, None | Some(false)) => {
            return Err(entry.error(
                "an operator at priority 8 could not override this",
                "use 9 to 16, or set `allow_high_priority = true`",
            ));
        }
        (priority, _) => priority,
    };
    Ok(bacnet::Settings {
        priority,
        timeout: section
            .get("timeout")
            .duration(0.01..=30.0)?
            .unwrap_or(defaults.timeout),
        retries: section
            .get("retries")
            .whole(0..=5)?
            .unwrap_or(defaults.retries),
        cov_refresh: section
            .get("cov_refresh")
            .duration(1.0..=14_400.0)?
            .unwrap_or(defaults.cov_refresh),
        ..defaults
    })
}

fn mac(entry: &Entry) -> Result<Option<Vec<u8>>> {
    if !entry.is_text() {
        return Ok(entry.whole(0..=254)?.map(|station| vec![station]));
    }
    entry.parsed(|text| {
        let bytes = text
            .split(':')
            .map(|byte| u8::from_str_radix(byte, 16).ok())
            .collect::<Option<Vec<u8>>>();
        bytes.filter(|bytes| (2..=18).contains(&bytes.len())).ok_or(
            "write an MS/TP station as a number, and a longer address like \"0a:00:00:05:ba:c0\""
                .into(),
        )
    })
}

fn modbus_device(section: &Section, protocol: Protocol) -> Result<modbus::Settings> {
    let host_and_port = |text: &str| match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => {
            Ok(text.to_owned())
        }
        None if !text.is_empty() => Ok(format!("{text}:502")),
        _ => Err("write it like \"192.0.2.20:502\"".into()),
    };
    let address = || {
        section
            .get("address")
            .required("\"192.0.2.20:502\"", |entry| entry.parsed(host_and_port))
    };
    let parities = [
        ("none", Parity::None),
        ("even", Parity::Even),
        ("odd", Parity::Odd),
    ];
    let parity = section
        .get("parity")
        .choice(&parities)?
        .unwrap_or(Parity::Even);
    let line = match protocol {
        Protocol::Rtu => Endpoint::Rtu {
            // A record must find the port from any working directory.
            port: section.get("port").required("\"/dev/ttyUSB0\"", |entry| {
                entry.file(|path| std::path::absolute(path))
            })?,
            baud: section
                .get("baud")
                .whole(300..=4_000_000)?
                .unwrap_or(19_200),
            parity,
            // A character always has 11 bits (Modbus over Serial Line 1.02, section 2.5.1).
            stop_bits: section
                .get("stop_bits")
                .whole(1..=2)?
                .unwrap_or(if parity == Parity::None { 2 } else { 1 }),
        },
        Protocol::RtuOverTcp => Endpoint::RtuOverTcp(address()?),
        _ => Endpoint::Tcp(address()?),
    };
    let write_function = section.get("write_function").whole(6..=16)?;
    if !matches!(write_function, None | Some(6 | 16)) {
        return Err(section
            .get("write_function")
            .error("that function does not write registers", "use 6 or 16"));
    }
    Ok(modbus::Settings {
        line,
        // On a serial line, unit 0 is every unit at once.
        unit_id: section
            .get("unit_id")
            .whole(if protocol == Protocol::Tcp {
                0..=255
            } else {
                1..=247
            })?
            .unwrap_or(1),
        timeout: section
            .get("timeout")
            .duration(0.01..=30.0)?
            .unwrap_or(Duration::from_secs(1)),
        connect_pause: section
            .get("connect_pause")
            .duration(0.0..=30.0)?
            .unwrap_or_default(),
        request_pause: section
            .get("request_pause")
            .duration(0.0..=30.0)?
            .unwrap_or_default(),
        write_function,
    })
}
