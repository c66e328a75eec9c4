//! A gateway configuration for the rig.

use std::{
    fmt::Write,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use hushvent_hil::{
    bacnet::{INSTANCE, Signal, zone_object},
    modbus::{AUTOMATIC, CLOCK, OUTDOOR, REGISTERS_PER_ZONE},
    zone_names,
};

#[derive(Debug, Clone)]
pub enum Connection {
    Bacnet(SocketAddr),
    ModbusTcp(SocketAddr),
    ModbusRtuOverTcp(SocketAddr),
    ModbusRtu(PathBuf),
}

impl Connection {
    /// For a configuration whose points are never polled.
    pub const UNUSED: Self = Self::Bacnet(SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 47808));

    fn device(&self) -> String {
        match self {
            Self::Bacnet(address) => format!("protocol = \"bacnet\"\naddress = \"{address}\"\ninstance = {INSTANCE}"),
            Self::ModbusTcp(address) => format!("protocol = \"modbus-tcp\"\naddress = \"{address}\""),
            Self::ModbusRtuOverTcp(address) => format!("protocol = \"modbus-rtu-over-tcp\"\naddress = \"{address}\""),
            Self::ModbusRtu(port) => format!(
                "protocol = \"modbus-rtu\"\nport = {}\nparity = \"none\"",
                toml::Value::from(&*port.to_string_lossy())
            ),
        }
    }

    fn point(&self, signal: Signal, zone: usize) -> String {
        let first = zone as u16 * REGISTERS_PER_ZONE;
        let register =
            |table: &str, address: u16, rest: &str| format!("table = \"{table}\", register = {address}{rest}");
        let celsius =
            |address| register("input", address, ", type = \"i16\", scale = 0.01, unit = \"degC\", invalid = [0x8000]");
        let place = match signal {
            _ if matches!(self, Self::Bacnet(_)) => format!("object = \"{}\"", zone_object(signal, zone)),
            Signal::Temperature => celsius(first),
            Signal::Supply => celsius(first + 1),
            Signal::Outdoor => celsius(OUTDOOR),
            Signal::Co2 => register("input", first + 2, ", type = \"f32\""),
            Signal::Flow => register("input", first + 4, ", type = \"f32\", unit = \"kg/s\""),
            Signal::Setpoint => register(
                "holding",
                first,
                &format!(
                    ", type = \"u16\", scale = 0.001, unit = \"kg/s\", release_value = {}",
                    f64::from(AUTOMATIC) / 1000.0
                ),
            ),
            Signal::Fan => register("discrete", zone as u16, ""),
            Signal::Heartbeat => register("coil", 0, ""),
            Signal::Tick => register("input", CLOCK, ", type = \"u32\""),
            Signal::Done => register("holding", CLOCK, ", type = \"i32\""),
        };
        format!("{{ device = \"rig\", {place} }}")
    }
}

/// With `clock`, the gateway steps when the rig does, whatever its pace.
pub fn rig_config(connection: &Connection, zones: usize, broker_port: u16, clock: bool) -> String {
    let point = |signal| connection.point(signal, 0);
    let mut text = format!(
        "[site]\nid = \"rig\"\nheartbeat = {}\n\n[mqtt]\nurl = \"mqtt://127.0.0.1:{broker_port}\"\n\n[devices.rig]\n{}\n\n[outdoor]\ntemperature = {}\n",
        point(Signal::Heartbeat),
        connection.device(),
        point(Signal::Outdoor),
    );
    if clock {
        let _ = write!(text, "\n[clock]\ntick = {}\ndone = {}\n", point(Signal::Tick), point(Signal::Done));
    }
    for (zone, name) in zone_names(zones).iter().enumerate() {
        let _ = write!(
            text,
            "\n[[zones]]\nname = \"{name}\"\nfloor_area = 90\nvolume = 270\nmin_flow = 0.02\nmax_flow = 0.6\n"
        );
        let keys = ["supply_temperature", "temperature", "co2", "flow", "enable", "flow_setpoint"];
        for (key, signal) in keys.iter().zip([
            Signal::Supply,
            Signal::Temperature,
            Signal::Co2,
            Signal::Flow,
            Signal::Fan,
            Signal::Setpoint,
        ]) {
            let _ = writeln!(text, "{key} = {}", connection.point(signal, zone));
        }
    }
    text
}
