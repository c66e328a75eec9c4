//! A gateway configuration for the rig.

use std::{
    fmt::Write,
    net::{IpAddr, Ipv4Addr, SocketAddr},
    path::PathBuf,
};

use hushvent_hil::{
    Design, Office, OfficePoint, OfficeSignal, Pace, Scenario, SharedRig, UnitDesign, UnitKind,
    ZONES_PER_HANDLER,
    bacnet::{INSTANCE, Signal, zone_object},
    modbus::{AUTOMATIC, CLOCK, OUTDOOR, REGISTERS_PER_ZONE},
    zone_names,
};
use jiff::civil::{Date, date};

use crate::unit_config::{self, UNIT_POINTS};

/// The rig's first day is a Monday.
pub(crate) const FIRST_DAY: Date = date(2023, 7, 3);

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
            Self::Bacnet(address) => {
                format!("protocol = \"bacnet\"\naddress = \"{address}\"\ninstance = {INSTANCE}")
            }
            Self::ModbusTcp(address) => {
                format!("protocol = \"modbus-tcp\"\naddress = \"{address}\"")
            }
            Self::ModbusRtuOverTcp(address) => {
                format!("protocol = \"modbus-rtu-over-tcp\"\naddress = \"{address}\"")
            }
            Self::ModbusRtu(port) => format!(
                "protocol = \"modbus-rtu\"\nport = {}\nparity = \"none\"",
                toml::Value::from(&*port.to_string_lossy())
            ),
        }
    }

    pub(crate) fn point(&self, signal: Signal, zone: usize) -> String {
        let first = zone as u16 * REGISTERS_PER_ZONE;
        let register = |table: &str, address: u16, rest: &str| {
            format!("table = \"{table}\", register = {address}{rest}")
        };
        let celsius = |address| {
            register(
                "input",
                address,
                ", type = \"i16\", scale = 0.01, unit = \"degC\", invalid = [0x8000]",
            )
        };
        let place = match signal {
            _ if matches!(self, Self::Bacnet(_)) => {
                format!("object = \"{}\"", zone_object(signal, zone))
            }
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

    /// `more` are further keys, each after a comma.
    pub(crate) fn office_point(&self, signal: OfficeSignal, index: usize, more: &str) -> String {
        let point = OfficePoint(signal, index);
        if matches!(self, Self::Bacnet(_)) {
            return format!(
                "{{ device = \"rig\", object = \"{}\"{more} }}",
                point.object()
            );
        }
        let scale = signal.scale();
        let (table, kind, release) = match signal.is_output() {
            true if point.object().is_binary() => ("holding", "u16", String::new()),
            true => (
                "holding",
                "u16",
                format!(", release_value = {:.3}", f64::from(AUTOMATIC) * scale),
            ),
            false => (
                "input",
                if signal.is_temperature() {
                    "i16"
                } else {
                    "u16"
                },
                String::new(),
            ),
        };
        let unit = match signal {
            _ if signal.is_state() => "",
            _ if signal.is_percent() => ", unit = \"percent\"",
            OfficeSignal::PressureSetpoint => ", unit = \"Pa\"",
            OfficeSignal::Power | OfficeSignal::BuildingPower => ", unit = \"W\"",
            _ if signal.is_temperature() => ", unit = \"degC\"",
            _ => ", unit = \"kg/s\"",
        };
        let place = format!(
            "table = \"{table}\", register = {}, type = \"{kind}\", scale = {scale:?}",
            point.register()
        );
        format!("{{ device = \"rig\", {place}{unit}{release}{more} }}")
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
        let _ = write!(
            text,
            "\n[clock]\ntick = {}\ndone = {}\n",
            point(Signal::Tick),
            point(Signal::Done)
        );
    }
    for (zone, name) in zone_names(zones).iter().enumerate() {
        let _ = write!(
            text,
            "\n[[zones]]\nname = \"{name}\"\nfloor_area = 90\nvolume = 270\nmin_flow = 0.02\nmax_flow = 0.6\n"
        );
        let keys = [
            "supply_temperature",
            "temperature",
            "co2",
            "flow",
            "enable",
            "flow_setpoint",
        ];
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

const OFFICE: &str = r#"
[control]
goal = "cost"
co2 = { limit = 1000 }

[schedules.office]
occupied = ["Mon-Fri 07:00-19:00"]
temperature = { min = 21, max = 24 }
setback = { min = 15, max = 30 }

[tariff]
electricity = 0.10
gas = 0.04
demand = 12
periods = [{ hours = "Mon-Fri 14:00-19:00", electricity = 0.22 }, { hours = "22:00-06:00", electricity = 0.07 }]
"#;

/// For the rig's office, whose clock it follows. Every other zone takes a flow, and the rest a minimum and have no
/// CO2 sensor.
pub fn office_config(connection: &Connection, zones: usize, broker_port: u16) -> String {
    office_text(connection, zones, broker_port, OfficeKind::Obliging)
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OfficeKind {
    Obliging,
    WithModes,
    Campus,
    RooftopUnits,
    FanCoils,
}

impl OfficeKind {
    pub fn of(office: &Office) -> Self {
        match office.units().next() {
            Some(unit) if unit.design.kind == UnitKind::Rooftop => Self::RooftopUnits,
            Some(_) => Self::FanCoils,
            None => Self::new(office.is_campus, office.has_modes),
        }
    }

    pub fn rig(self, scenario: Scenario, pace: Pace) -> SharedRig {
        match self {
            Self::Obliging => SharedRig::of_office(scenario, pace),
            Self::WithModes => SharedRig::of_office_with_modes(scenario, pace),
            Self::Campus => SharedRig::of_campus(scenario, pace),
            Self::RooftopUnits => SharedRig::of_rooftop_units(scenario, pace),
            Self::FanCoils => SharedRig::of_fan_coils(scenario, pace),
        }
    }

    /// Its equipment, if that is units.
    fn units(self, zones: usize) -> Option<Office> {
        let design = Design::with_zones(zones);
        match self {
            Self::Obliging | Self::WithModes | Self::Campus => None,
            Self::RooftopUnits => Some(Office::of_rooftop_units(&design)),
            Self::FanCoils => Some(Office::of_fan_coils(&design)),
        }
    }

    pub fn new(is_campus: bool, has_modes: bool) -> Self {
        match (is_campus, has_modes) {
            (true, _) => Self::Campus,
            (false, true) => Self::WithModes,
            (false, false) => Self::Obliging,
        }
    }
}

/// The same for an office of any kind, with the points that it has.
pub fn office_text(
    connection: &Connection,
    zones: usize,
    broker_port: u16,
    kind: OfficeKind,
) -> String {
    use OfficeSignal::*;
    let point = |signal| connection.office_point(signal, 0, "");
    let mut site = String::from("id = \"rig\"\ntime_zone = \"UTC\"");
    if kind == OfficeKind::Campus {
        let _ = write!(site, "\nenable = {}\nshed = {}", point(Enable), point(Shed));
    }
    if kind == OfficeKind::FanCoils {
        let _ = write!(site, "\nheating_lockout = {}", point(HeatingLockout));
        let _ = write!(site, "\ncooling_lockout = {}", point(CoolingLockout));
    }
    let site = rig_config(connection, 0, broker_port, true).replace("id = \"rig\"", &site);
    let mut text = format!("{site}start = \"{FIRST_DAY}\"\n{OFFICE}");
    let (key, meter) = if kind == OfficeKind::Obliging {
        ("power", Power)
    } else {
        ("building_power", BuildingPower)
    };
    let _ = write!(text, "\n[meter]\n{key} = {}\n", point(meter));
    if let Some(office) = kind.units(zones) {
        for (zone, (name, unit)) in zone_names(zones).iter().zip(office.units()).enumerate() {
            text += &unit_text(connection, &office, zone, name, unit.design);
        }
        return text;
    }
    for handler in 0..zones.div_ceil(ZONES_PER_HANDLER) {
        text += &handler_text(
            connection,
            handler,
            (zones - handler * ZONES_PER_HANDLER).min(ZONES_PER_HANDLER),
            kind,
        );
    }
    for (zone, name) in zone_names(zones).iter().enumerate() {
        text += &zone_text(connection, zone, name, kind);
    }
    text
}

/// A unit has all of its points wired, and a rooftop unit takes its outdoor air as a position.
fn unit_text(
    connection: &Connection,
    office: &Office,
    zone: usize,
    name: &str,
    design: UnitDesign,
) -> String {
    let mut text = format!(
        "\n[[zones]]\nname = \"{name}\"\nfloor_area = 90\nvolume = 270\nschedule = \"office\"\n{}",
        unit_config::description(design)
    );
    let mut keys = vec!["temperature"];
    if design.kind == UnitKind::Rooftop {
        keys.push("co2");
    }
    for (key, signal) in UNIT_POINTS {
        let is_spare = signal == OfficeSignal::UnitOutdoorAirSetpoint;
        if OfficePoint(signal, zone).is_in(office) && !is_spare {
            keys.push(key);
        }
    }
    for key in keys {
        let point = unit_config::point(connection, design, zone, key);
        let _ = writeln!(text, "{key} = {point}");
    }
    text
}

fn handler_text(connection: &Connection, handler: usize, zones: usize, kind: OfficeKind) -> String {
    use OfficeSignal::*;
    let outdoor_air = format!(
        ", limits = [{:.3}, {:.3}]",
        0.032 * zones as f64,
        0.081 * zones as f64
    );
    let mut points = vec![
        ("supply_temperature", Supply, ""),
        ("running", Running, ""),
        (
            "supply_temperature_setpoint",
            SupplySetpoint,
            ", limits = [13, 18]",
        ),
    ];
    if kind == OfficeKind::Campus {
        points.push(("return_humidity", ReturnHumidity, ""));
        points.push((
            "outdoor_damper_setpoint",
            DamperSetpoint,
            ", limits = [15, 50]",
        ));
        points.push((
            "duct_pressure_setpoint",
            PressureSetpoint,
            ", limits = [100, 375]",
        ));
    } else {
        points.insert(1, ("outdoor_air", OutdoorAir, ""));
        points.push(("outdoor_air_setpoint", OutdoorAirSetpoint, &outdoor_air));
    }
    if kind != OfficeKind::Obliging {
        points.push(("mixed_temperature", Mixed, ""));
        points.push(("occupancy_command", Mode, ", occupied = 1, unoccupied = 2"));
    }
    let line = |(key, signal, more)| {
        format!(
            "{key} = {}\n",
            connection.office_point(signal, handler, more)
        )
    };
    format!(
        "\n[handlers.AHU-{}]\nheating = \"gas\"\n{}",
        handler + 1,
        points.into_iter().map(line).collect::<String>()
    )
}

fn zone_text(connection: &Connection, zone: usize, name: &str, kind: OfficeKind) -> String {
    use OfficeSignal::*;
    let (has_sensor, handler) = (zone.is_multiple_of(2), zone / ZONES_PER_HANDLER + 1);
    let least = if has_sensor { 0.06 } else { 0.12 };
    let mut text = format!(
        "\n[[zones]]\nname = \"{name}\"\nfloor_area = 90\nvolume = 270\nmin_flow = {least}\nmax_flow = 0.6\n"
    );
    let _ = write!(
        text,
        "handler = \"AHU-{handler}\"\nschedule = \"office\"\nreheat = \"electric\"\n"
    );
    let (own, of_office) = (
        |signal| connection.point(signal, zone),
        |signal| connection.office_point(signal, zone, ""),
    );
    let mut points = vec![
        ("temperature", own(Signal::Temperature)),
        ("flow", own(Signal::Flow)),
        ("discharge_temperature", of_office(Discharge)),
    ];
    if kind == OfficeKind::Campus {
        points.push(("damper", of_office(Damper)));
        points.push(("occupancy", of_office(Occupancy)));
        points.push(("temperature_setpoint", of_office(ZoneSetpoint)));
        points.push(("heating_min_flow_setpoint", of_office(HeatingMinFlow)));
    } else {
        points.push(("heating_setpoint", of_office(Heating)));
        points.push(("cooling_setpoint", of_office(Cooling)));
    }
    points.extend(has_sensor.then(|| ("co2", own(Signal::Co2))));
    points.push(match has_sensor && kind != OfficeKind::Campus {
        true => ("flow_setpoint", own(Signal::Setpoint)),
        false => ("min_flow_setpoint", of_office(MinFlow)),
    });
    points.extend((kind == OfficeKind::WithModes).then(|| ("occupancy", of_office(Button))));
    for (key, point) in points {
        let _ = writeln!(text, "{key} = {point}");
    }
    text
}
