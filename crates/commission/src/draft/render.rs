//! Writes a site as TOML. Names go only into quoted text, and into comments with nothing that could end one.

use std::{
    collections::{BTreeSet, HashMap},
    fmt::{Result, Write},
};

use hushvent_field::bacnet::Address;
use hushvent_site::VentilationRates;
use hushvent_tables::printable;

use super::{
    Knowledge,
    areas::Size,
    site::{Site, Zone},
    wiring::{Wire, Wiring},
};
use crate::{
    naming::Role,
    point_list::{Listed, PointList},
};

/// Starts each comment that the user has to settle.
pub const MARK: &str = "CHECK";
const MOST_NAMED: usize = 24;
const TYPICAL_SUPPLY_C: f64 = 14.0;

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

[schedules.office]                 # CHECK: the hours and the bands, in °C
occupied = ["Mon-Fri 07:00-19:00"]
temperature = { min = 21, max = 24 }
setback = { min = 15, max = 30 }

[tariff]                           # CHECK: the prices of a kWh, and of a kW of the month's peak
electricity = 0.15
gas = 0.05
demand = 0
"#;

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
    let more = match wire.role {
        Role::OccupancyCommand if point.object.is_multi_state() => ", occupied = 1, unoccupied = 2",
        Role::Occupancy if point.object.is_multi_state() => ", on = [1]",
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
fn write_unused(text: &mut String, name: &str, points: &[&Listed], wiring: &Wiring) -> Result {
    let unused: Vec<&&Listed> = points
        .iter()
        .filter(|point| wiring.wires.iter().all(|wire| wire.point != **point))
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
    format!(
        "{:?} {} {}",
        zone.reheat.map(|(is_electric, _)| is_electric),
        zone.handler.is_some(),
        zone.wiring.wires.iter().map(wire).collect::<String>()
    )
}

fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}

/// Returns the first zone of each template.
fn write_zones<'a, 'b>(
    text: &mut String,
    site: &'a Site<'b>,
) -> std::result::Result<Vec<&'a Zone<'b>>, std::fmt::Error> {
    let (mut firsts, mut templates) = (Vec::new(), HashMap::new());
    writeln!(
        text,
        "\n# Sizes are in m², m³ and kg/s. A zone's objects are its template's, with `offset` added.\nzones = ["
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
            "  {{ name = {}, template = \"box-{template}\", device = \"d{}\"",
            quoted(&zone.name),
            zone.temperature.device
        )?;
        if own != first {
            write!(text, ", offset = {}", own - first)?;
        }
        if let Some(handler) = zone.handler {
            write!(text, ", handler = {}", quoted(&site.handlers[handler].name))?;
        }
        let Size {
            floor_area_m2,
            volume_m3,
            min_flow_kg_s,
            max_flow_kg_s,
        } = zone.size;
        let [area, volume, least, most] =
            [floor_area_m2, volume_m3, min_flow_kg_s, max_flow_kg_s].map(rounded);
        let remark = remark(None, &zone.doubts);
        writeln!(
            text,
            ", floor_area = {area}, volume = {volume}, min_flow = {least}, max_flow = {most} }},{remark}"
        )?;
    }
    writeln!(text, "]")?;
    Ok(firsts)
}

fn write_template(text: &mut String, number: usize, zone: &Zone) -> Result {
    writeln!(
        text,
        "\n[templates.box-{number}]  # with the points of {}\nschedule = \"office\"",
        zone.name
    )?;
    if let Some((is_electric, coil)) = zone.reheat {
        let fuel = if is_electric { "electric" } else { "gas" };
        writeln!(
            text,
            "reheat = \"{fuel}\"{}",
            remark(
                coil.map(|coil| &*coil.name),
                &["\"electric\", \"gas\" for hot water, or delete it"]
            )
        )?;
    }
    if zone.handler.is_none() {
        writeln!(
            text,
            "supply_temperature = {TYPICAL_SUPPLY_C}{}",
            remark(None, &["a guess; give its point, or a handler"])
        )?;
    }
    if zone.wiring.used("temperature_setpoint").is_some() {
        writeln!(
            text,
            "setpoint_gap = 2{}",
            remark(None, &["an estimate of the box's dead band, in kelvin"])
        )?;
    }
    zone.wiring
        .wires
        .iter()
        .try_for_each(|wire| write_wire(text, wire, Some(zone.temperature.device), ""))?;
    write_unused(text, &zone.name, &zone.points, &zone.wiring)
}

fn write_handler(text: &mut String, site: &Site, index: usize) -> Result {
    let served = || {
        site.zones
            .iter()
            .filter(|zone| zone.handler == Some(index))
            .map(|zone| zone.size)
    };
    let (area, most_kg_s) = (
        served().map(|size| size.floor_area_m2).sum::<f64>(),
        served().map(|size| size.max_flow_kg_s).sum::<f64>(),
    );
    // The outdoor air is kept to half of the maximum airflow.
    let rates = VentilationRates::OFFICE;
    let ventilated_m2 = area.min(most_kg_s / 2.0 / rates.full_kg_s_m2);
    let least = rounded(rates.empty_kg_s_m2 * ventilated_m2);
    let most = rounded(rates.full_kg_s_m2 * ventilated_m2);
    let handler = &site.handlers[index];
    let idle = (served().count() == 0).then_some("give its zones this `handler`, or delete it");
    writeln!(
        text,
        "\n[handlers.{}]{}",
        quoted(&handler.name),
        remark(None, idle.as_slice())
    )?;
    for mut wire in handler.wiring.wires.iter().cloned() {
        let limits = match wire.role {
            Role::SupplySetpoint => ", limits = [13, 18]".into(),
            Role::OutdoorAirSetpoint => format!(", limits = [{least}, {most}]"),
            Role::OutdoorDamperSetpoint => ", limits = [15, 40]".into(),
            Role::DuctPressureSetpoint => ", limits = [125, 375]".into(),
            _ => String::new(),
        };
        wire.doubts
            .extend((!limits.is_empty()).then(|| "take the limits from the design".into()));
        write_wire(text, &wire, None, &limits)?;
    }
    write_unused(text, &handler.name, &handler.points, &handler.wiring)
}

fn write_shared(text: &mut String, site: &Site, time_zone: Option<&str>) -> Result {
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
    write(text, &["heartbeat"])?;
    if site.shared.wires.iter().all(|wire| wire.key != "heartbeat") {
        let remark = remark(
            None,
            &["a point that the controllers watch, so that they take over if the gateway dies"],
        );
        writeln!(
            text,
            "# heartbeat = {{ device = \"d{}\", object = \"binary-value:1\" }}{remark}",
            site.zones[0].temperature.device
        )?;
    }
    text.push_str(SETTINGS);

    writeln!(text, "\n[outdoor]")?;
    write(text, &["temperature", "humidity"])?;
    if site.shared.used("temperature").is_none() {
        writeln!(
            text,
            "temperature = 15{}",
            remark(None, &["a guess; give its point"])
        )?;
    }
    match site
        .shared
        .used("building_power")
        .or(site.shared.used("power"))
    {
        Some(_) => writeln!(text, "\n[meter]")?,
        None => writeln!(
            text,
            "\n# [meter]{}",
            remark(None, &["the peak and a trial need `building_power`"])
        )?,
    }
    write(text, &["building_power", "power"])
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
    let templates = write_zones(&mut text, site)?;
    write_shared(&mut text, site, knowledge.time_zone.as_deref())?;
    templates
        .iter()
        .enumerate()
        .try_for_each(|(index, zone)| write_template(&mut text, index + 1, zone))?;
    (0..site.handlers.len()).try_for_each(|index| write_handler(&mut text, site, index))?;
    write_devices(&mut text, site, list, &knowledge.network)?;
    Ok(text)
}
