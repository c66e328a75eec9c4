//! Writes a site as TOML. Names go only into quoted text, and into comments with nothing that could end one.

use std::{
    collections::{BTreeSet, HashMap},
    fmt::{Result, Write},
};

use hushvent_base::{Measure, Units};
use hushvent_field::bacnet::Address;
use hushvent_site::{Fuel, VentilationRates};
use hushvent_tables::printable;

use super::{
    Knowledge,
    site::{Site, Zone},
    wiring::{Wire, Wiring},
};
use crate::{
    equipment::Kind,
    naming::Role,
    point_list::{Listed, PointList},
};

/// Starts each comment that the user has to settle.
pub const MARK: &str = "CHECK";
const MOST_NAMED: usize = 24;

const SITE: &str = r#"
[site]
id = "my-site"                     # CHECK: the provider sees it
state_dir = "state"                # CHECK: "/var/lib/hushvent" under the packaged service
"#;

const SETTINGS: &str = r#"
[crypto]
scheme = "ckks"
parameters = "compact"

[trigger]
timing = "sealed"                  # so that the times of the sends show a provider nothing

[control]
mode = "shadow"
draft = true                       # keeps the mode at "shadow"; delete it when every mark is settled
goal = "cost"
solver = "site"                    # with a provider: "cloud", and its broker under [mqtt]
co2 = { limit = 1000 }
"#;

const TARIFF: &str = r#"
[tariff]                           # CHECK: the prices of a kWh, and of a kW of the month's peak
electricity = 0.15
gas = 0.05
demand = 0
"#;

/// The settings that a draft has to guess, as round numbers in one system of units.
struct Typical {
    band: &'static str,
    setback: &'static str,
    outdoor: &'static str,
    supply: &'static str,
    deadband: &'static str,
    supply_limits: &'static str,
    pressure_limits: &'static str,
}

impl Typical {
    fn of(units: Units) -> Self {
        if units == Units::Us {
            return Self {
                band: r#"{ min = "70 degF", max = "75 degF" }"#,
                setback: r#"{ min = "60 degF", max = "85 degF" }"#,
                outdoor: r#""60 degF""#,
                supply: r#""57 degF""#,
                deadband: r#""4 degF""#,
                supply_limits: r#"["55 degF", "65 degF"]"#,
                pressure_limits: r#"["0.5 inH2O", "1.5 inH2O"]"#,
            };
        }
        Self {
            band: "{ min = 21, max = 24 }",
            setback: "{ min = 15, max = 30 }",
            outdoor: "15",
            supply: "14",
            deadband: "2",
            supply_limits: "[13, 18]",
            pressure_limits: "[125, 375]",
        }
    }
}

fn quoted(text: &str) -> toml::Value {
    text.into()
}

fn remark(about: Option<&str>, doubts: &[impl AsRef<str>]) -> String {
    let doubts: Vec<&str> = doubts.iter().map(AsRef::as_ref).collect();
    let marked = (!doubts.is_empty()).then(|| format!("{MARK}: {}", doubts.join("; ")));
    let parts: Vec<String> = about.map(printable).into_iter().chain(marked).collect();
    if parts.is_empty() {
        String::new()
    } else {
        format!("  # {}", parts.join(". "))
    }
}

/// `own_device` needs no naming. `more` are further keys, each after a comma.
fn write_wire(text: &mut String, wire: &Wire, own_device: Option<u32>, more: &str) -> Result {
    let Wire {
        key,
        point,
        is_used,
        doubts,
        ..
    } = wire;
    let device = if own_device == Some(point.device) {
        String::new()
    } else {
        format!("device = \"d{}\", ", point.device)
    };
    // The unit is what tells a count from a rate.
    let unit = point
        .unit
        .as_deref()
        .map(|unit| format!(", unit = {}", quoted(unit)));
    let more = match wire.role {
        Role::Energy | Role::Gas => unit.as_deref().unwrap_or_default(),
        Role::OccupancyCommand if point.object.is_multi_state() => ", occupied = 1, unoccupied = 2",
        Role::Occupancy | Role::HeatingMode if point.object.is_multi_state() => ", on = [1]",
        Role::Schedule => ", on = [1]",
        _ => more,
    };
    let (offer, remark) = (
        if *is_used { "" } else { "# " },
        remark(Some(&point.name), doubts),
    );
    writeln!(
        text,
        "{offer}{key} = {{ {device}object = \"{}\"{more} }}{remark}",
        point.object
    )
}

/// Names the equipment's points that are neither wired nor offered, without the beginning that they share with it.
fn write_unused(
    text: &mut String,
    name: &str,
    points: &[&Listed],
    wirings: [&Wiring; 2],
) -> Result {
    let wires = || wirings.iter().flat_map(|wiring| &wiring.wires);
    let unused: Vec<&&Listed> = points
        .iter()
        .filter(|point| wires().all(|wire| wire.point != **point))
        .collect();
    let short = |point: &&&Listed| {
        printable(
            point
                .name
                .strip_prefix(name)
                .unwrap_or(&point.name)
                .trim_start_matches(['.', ':', '/', '_', '-', ' ']),
        )
    };
    let more =
        (unused.len() > MOST_NAMED).then(|| format!("and {} more", unused.len() - MOST_NAMED));
    let names: Vec<String> = unused
        .iter()
        .take(MOST_NAMED)
        .map(short)
        .chain(more)
        .collect();
    if names.is_empty() {
        Ok(())
    } else {
        writeln!(text, "# not used: {}", names.join(", "))
    }
}

/// Zones of one shape can share a template.
fn shape(zone: &Zone) -> String {
    let anchor = zone.temperature;
    let wire = |Wire {
                    key,
                    point,
                    is_used,
                    doubts,
                    ..
                }: &Wire| {
        let place = match point.device == anchor.device {
            true => format!(
                "{} {}",
                point.object.kind(),
                i64::from(point.object.instance()) - i64::from(anchor.object.instance())
            ),
            false => format!("{} of {}", point.object, point.device),
        };
        format!("{key} {place} {is_used} {doubts:?};")
    };
    // The limits of a unit's outdoor air are in its template, and depend on its size.
    let size = zone
        .wiring
        .used("outdoor_air_setpoint")
        .map(|_| zone.size.floor_area_m2);
    format!(
        "{:?} {} {:?} {} {size:?} {}",
        zone.kind,
        zone.is_kind_guessed,
        zone.heating,
        zone.handler.is_some(),
        zone.wiring.wires.iter().map(wire).collect::<String>()
    )
}

/// A metric value is a bare number with three decimals at most.
fn quantity(measure: Measure, value: f64, units: Units) -> String {
    if units == Units::Us {
        measure.as_setting(value, units)
    } else {
        ((value * 1e3).round() / 1e3).to_string()
    }
}

fn template_name(kind: Kind, number: usize) -> String {
    let setting = kind.setting().filter(|_| !kind.is_vav());
    format!("{}-{number}", setting.unwrap_or("box"))
}

/// The outdoor air that an office of this size needs, empty and full.
fn outdoor_air_limits(floor_area_m2: f64, units: Units) -> String {
    let rates = VentilationRates::ASSUMED;
    let [empty, full] = [rates.empty_kg_s_m2, rates.full_kg_s_m2]
        .map(|rate| quantity(Measure::Airflow, rate * floor_area_m2, units));
    format!("[{empty}, {full}]")
}

/// Gives the outputs that need them their limits. `floor_area_m2` is what the equipment ventilates.
fn write_wires(
    text: &mut String,
    wiring: &Wiring,
    own_device: Option<u32>,
    floor_area_m2: f64,
    units: Units,
) -> Result {
    let typical = Typical::of(units);
    for mut wire in wiring.wires.iter().cloned() {
        let limits = match wire.role {
            Role::SupplySetpoint => typical.supply_limits.into(),
            Role::OutdoorAirSetpoint => outdoor_air_limits(floor_area_m2, units),
            Role::OutdoorDamperSetpoint => "[15, 40]".into(),
            Role::DuctPressureSetpoint => typical.pressure_limits.into(),
            _ => {
                write_wire(text, &wire, own_device, "")?;
                continue;
            }
        };
        wire.doubts.push("take the limits from the design".into());
        write_wire(text, &wire, own_device, &format!(", limits = {limits}"))?;
    }
    Ok(())
}

/// Returns the first zone of each template.
fn write_zones<'a, 'b>(
    text: &mut String,
    site: &'a Site<'b>,
    units: Units,
) -> std::result::Result<Vec<&'a Zone<'b>>, std::fmt::Error> {
    let (mut firsts, mut templates) = (Vec::new(), HashMap::new());
    let sizes = if units == Units::Us {
        ""
    } else {
        "Sizes are in m², m³ and kg/s. "
    };
    writeln!(
        text,
        "\n# {sizes}A zone's objects are its template's, with `offset` added.\nzones = ["
    )?;
    for zone in &site.zones {
        let template = *templates.entry(shape(zone)).or_insert_with(|| {
            firsts.push(zone);
            firsts.len()
        });
        let [own, first] =
            [zone, firsts[template - 1]].map(|zone| i64::from(zone.temperature.object.instance()));
        write!(
            text,
            "  {{ name = {}, template = \"{}\", device = \"d{}\"",
            quoted(&zone.name),
            template_name(zone.kind, template),
            zone.temperature.device
        )?;
        if own != first {
            write!(text, ", offset = {}", own - first)?;
        }
        if let Some(handler) = zone.handler {
            write!(text, ", handler = {}", quoted(&site.handlers[handler].name))?;
        }
        for (key, measure, value) in [
            ("floor_area", Measure::Area, Some(zone.size.floor_area_m2)),
            ("volume", Measure::Volume, Some(zone.size.volume_m3)),
            ("min_flow", Measure::Airflow, zone.size.min_flow_kg_s),
            ("max_flow", Measure::Airflow, zone.size.max_flow_kg_s),
        ] {
            if let Some(value) = value {
                write!(text, ", {key} = {}", quantity(measure, value, units))?;
            }
        }
        writeln!(text, " }},{}", remark(None, &zone.doubts))?;
    }
    writeln!(text, "]")?;
    Ok(firsts)
}

fn write_equipment(text: &mut String, zone: &Zone) -> Result {
    let doubt = match zone.kind {
        _ if zone.is_kind_guessed => Some("a guess, since no name or point says what it is"),
        Kind::FanPowered => Some("it seems to have a fan, so `flow` must be its primary air"),
        _ => None,
    };
    if let Some(kind) = zone
        .kind
        .setting()
        .filter(|_| zone.kind != Kind::Vav || doubt.is_some())
    {
        writeln!(
            text,
            "equipment = \"{kind}\"{}",
            remark(None, doubt.as_slice())
        )?;
    }
    let choices = match zone.kind {
        Kind::Vav | Kind::FanPowered if zone.heating.is_none() => return Ok(()),
        Kind::Rooftop => r#""gas", "electric", "heat-pump" or "none""#,
        Kind::Radiator => r#""electric", or "gas" for hot water"#,
        _ => r#""electric", "gas" for hot water, or "none""#,
    };
    let fuel = zone.heating.map_or("none", Fuel::name);
    let coil = zone.coil.map(|coil| &*coil.name);
    writeln!(text, "heating = \"{fuel}\"{}", remark(coil, &[choices]))
}

fn write_template(
    text: &mut String,
    number: usize,
    zone: &Zone,
    shared: &Wiring,
    units: Units,
) -> Result {
    let typical = Typical::of(units);
    writeln!(
        text,
        "\n[templates.{}]  # with the points of {}\nschedule = \"office\"",
        template_name(zone.kind, number),
        zone.name
    )?;
    write_equipment(text, zone)?;
    if zone.kind.is_vav() && zone.handler.is_none() {
        let remark = remark(None, &["a guess; give its point, or an air handler"]);
        writeln!(text, "supply_temperature = {}{remark}", typical.supply)?;
    }
    let has_deadband = !matches!(zone.kind, Kind::FanCoil | Kind::Radiator);
    if has_deadband && zone.wiring.used("temperature_setpoint").is_some() {
        let remark = remark(None, &["an estimate of its controller's deadband"]);
        writeln!(text, "setpoint_gap = {}{remark}", typical.deadband)?;
    }
    let device = Some(zone.temperature.device);
    write_wires(text, &zone.wiring, device, zone.size.floor_area_m2, units)?;
    write_unused(text, &zone.name, &zone.points, [&zone.wiring, shared])
}

fn write_handler(text: &mut String, site: &Site, index: usize, units: Units) -> Result {
    let served = || {
        site.zones
            .iter()
            .filter(|zone| zone.handler == Some(index))
            .map(|zone| zone.size)
    };
    let area_m2: f64 = served().map(|size| size.floor_area_m2).sum();
    let most_kg_s: f64 = served().filter_map(|size| size.max_flow_kg_s).sum();
    // The outdoor air is kept to half of the maximum airflow.
    let ventilated_m2 = area_m2.min(most_kg_s / 2.0 / VentilationRates::ASSUMED.full_kg_s_m2);
    let handler = &site.handlers[index];
    let idle =
        (served().count() == 0).then_some("it is only watched until its zones have this `handler`");
    writeln!(
        text,
        "\n[handlers.{}]{}",
        quoted(&handler.name),
        remark(None, idle.as_slice())
    )?;
    if site.zones.is_empty() {
        writeln!(text, "schedule = \"office\"")?;
    }
    write_wires(text, &handler.wiring, None, ventilated_m2, units)?;
    write_unused(
        text,
        &handler.name,
        &handler.points,
        [&handler.wiring, &site.shared],
    )
}

fn write_shared(text: &mut String, site: &Site, knowledge: &Knowledge) -> Result {
    let (time_zone, typical) = (knowledge.time_zone.as_deref(), Typical::of(knowledge.units));
    let write = |text: &mut String, keys: &[&str]| {
        site.shared
            .wires
            .iter()
            .filter(|wire| keys.contains(&wire.key))
            .try_for_each(|wire| write_wire(text, wire, None, ""))
    };
    text.push_str(SITE);
    writeln!(
        text,
        "time_zone = {}{}",
        quoted(time_zone.unwrap_or("UTC")),
        remark(None, &["the building's"])
    )?;
    if knowledge.units == Units::Us {
        writeln!(text, "units = \"us\"")?;
    }
    write(text, &["heartbeat"])?;
    if site.shared.wires.iter().all(|wire| wire.key != "heartbeat") {
        let remark = remark(
            None,
            &["a point that the controllers watch, so that they take over if the gateway dies"],
        );
        writeln!(
            text,
            "# heartbeat = {{ device = \"d{}\", object = \"binary-value:1\" }}{remark}",
            site.wires().next().map_or(0, |wire| wire.point.device)
        )?;
    }
    text.push_str(SETTINGS);

    writeln!(
        text,
        "\n[schedules.office]                 # {MARK}: the hours and the bands"
    )?;
    writeln!(text, "occupied = [\"Mon-Fri 07:00-19:00\"]")?;
    writeln!(
        text,
        "temperature = {}\nsetback = {}",
        typical.band, typical.setback
    )?;
    if site.shared.wires.iter().any(|wire| wire.key == "occupancy") {
        writeln!(
            text,
            "# To follow a Schedule object, move its line to a template. `on` are its occupied values."
        )?;
        write(text, &["occupancy"])?;
    }
    text.push_str(TARIFF);

    writeln!(text, "\n[outdoor]")?;
    write(text, &["temperature", "humidity"])?;
    if site.shared.used("temperature").is_none() {
        writeln!(
            text,
            "temperature = {}{}",
            typical.outdoor,
            remark(None, &["a guess; give its point"])
        )?;
    }
    let meters = ["building_power", "power", "gas"];
    let is_used = |key: &&str| site.shared.used(key).is_some();
    let offer = if meters.iter().any(is_used) { "" } else { "# " };
    let has_electricity = meters[..2].iter().any(is_used);
    let doubt = (!has_electricity).then_some("the peak and a trial need `building_power`");
    writeln!(text, "\n{offer}[meter]{}", remark(None, doubt.as_slice()))?;
    write(text, &meters)
}

fn write_devices(text: &mut String, site: &Site, list: &PointList, network: &[String]) -> Result {
    let devices: BTreeSet<u32> = site.wires().map(|wire| wire.point.device).collect();
    if !network.is_empty() {
        writeln!(text, "\n[bacnet]\n{}", network.join("\n"))?;
    } else if devices
        .iter()
        .any(|device| !list.addresses.contains_key(device))
    {
        let remark = remark(
            None,
            &["the devices' or their routers' addresses; or give `broadcast`"],
        );
        writeln!(text, "\n[bacnet]\nwho_is = [\"127.0.0.1\"]{remark}")?;
    }

    writeln!(
        text,
        "\n[devices]{}",
        remark(
            None,
            &["nothing else may write at their `priority`, which is 10"]
        )
    )?;
    for device in devices {
        let address = match list.addresses.get(&device) {
            Some(Address {
                ip,
                route: Some((network, mac)),
            }) => {
                format!(
                    ", address = \"{ip}\", network = {network}, mac = {}",
                    Address::mac_setting(mac)
                )
            }
            Some(Address { ip, .. }) => format!(", address = \"{ip}\""),
            None => String::new(),
        };
        let remark = remark(list.device_names.get(&device).map(String::as_str), &[""; 0]);
        writeln!(
            text,
            "d{device} = {{ protocol = \"bacnet\", instance = {device}{address} }}{remark}"
        )?;
    }
    Ok(())
}

pub(super) fn configuration(
    site: &Site,
    list: &PointList,
    knowledge: &Knowledge,
) -> std::result::Result<String, std::fmt::Error> {
    let mut text = String::from(
        "# A draft from a point list. After each point is the name that it has there.\n",
    );
    site.left_out
        .iter()
        .try_for_each(|reason| writeln!(text, "# {MARK}: left out: {}", printable(reason)))?;
    let templates = write_zones(&mut text, site, knowledge.units)?;
    write_shared(&mut text, site, knowledge)?;
    templates.iter().enumerate().try_for_each(|(index, zone)| {
        write_template(&mut text, index + 1, zone, &site.shared, knowledge.units)
    })?;
    (0..site.handlers.len())
        .try_for_each(|index| write_handler(&mut text, site, index, knowledge.units))?;
    write_devices(&mut text, site, list, &knowledge.network)?;
    Ok(text)
}
