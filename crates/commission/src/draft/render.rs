//! Writes a site as TOML. Names go only into quoted text, and into comments with nothing that could end one.

use std::{
    collections::{BTreeSet, HashMap},
    fmt::{Result, Write},
};

use hushvent_field::bacnet::Address;
use hushvent_tables::printable;

use super::{
    areas::Size,
    site::{Site, Zone},
    wiring::Wire,
};
use crate::{naming::Role, point_list::PointList};

/// Starts each comment that the user has to settle.
pub const MARK: &str = "CHECK";
/// The least and the most outdoor air to start from, in kg/s for each m² that a handler serves.
const OUTDOOR_AIR: [f64; 2] = [0.00036, 0.0009];
const TYPICAL_SUPPLY_C: f64 = 14.0;

const SETTINGS: &str = r#"
[site]
id = "my-site"                     # CHECK: the provider sees it
state_dir = "state"                # CHECK: "/var/lib/hushvent" under the packaged service

[crypto]
scheme = "ckks"
parameters = "compact"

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
    if parts.is_empty() { String::new() } else { format!("  # {}", parts.join(". ")) }
}

/// `own_device` needs no naming. `more` are further keys, each after a comma.
fn write_wire(text: &mut String, wire: &Wire, own_device: Option<u32>, more: &str) -> Result {
    let Wire { key, point, is_used, doubts, .. } = wire;
    let device =
        if own_device == Some(point.device) { String::new() } else { format!("device = \"d{}\", ", point.device) };
    let (offer, remark) = (if *is_used { "" } else { "# " }, remark(Some(&point.name), doubts));
    writeln!(text, "{offer}{key} = {{ {device}object = \"{}\"{more} }}{remark}", point.object)
}

/// Zones of one shape can share a template.
fn shape(zone: &Zone) -> String {
    let anchor = zone.temperature;
    let wire = |Wire { key, point, is_used, doubts, .. }: &Wire| {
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
    format!("{:?} {} {}", zone.reheat, zone.handler.is_some(), zone.wiring.wires.iter().map(wire).collect::<String>())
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
        let [own, first] = [zone, firsts[template - 1]].map(|zone| i64::from(zone.temperature.object.instance()));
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
        let Size { floor_area_m2, volume_m3, min_flow_kg_s, max_flow_kg_s } = zone.size;
        let [area, volume, least, most] = [floor_area_m2, volume_m3, min_flow_kg_s, max_flow_kg_s].map(rounded);
        let remark = remark(None, &zone.doubts);
        writeln!(text, ", floor_area = {area}, volume = {volume}, min_flow = {least}, max_flow = {most} }},{remark}")?;
    }
    writeln!(text, "]")?;
    Ok(firsts)
}

fn write_template(text: &mut String, number: usize, zone: &Zone) -> Result {
    writeln!(text, "\n[templates.box-{number}]  # with the points of {}\nschedule = \"office\"", zone.name)?;
    if let Some(is_electric) = zone.reheat {
        let fuel = if is_electric { "electric" } else { "gas" };
        writeln!(text, "reheat = \"{fuel}\"{}", remark(None, &["\"electric\", \"gas\" for hot water, or delete it"]))?;
    }
    if zone.handler.is_none() {
        writeln!(
            text,
            "supply_temperature = {TYPICAL_SUPPLY_C}{}",
            remark(None, &["a guess; give its point, or a handler"])
        )?;
    }
    zone.wiring.wires.iter().try_for_each(|wire| write_wire(text, wire, Some(zone.temperature.device), ""))
}

fn write_handler(text: &mut String, site: &Site, index: usize) -> Result {
    let served = || site.zones.iter().filter(|zone| zone.handler == Some(index)).map(|zone| zone.size);
    let (area, most_kg_s) =
        (served().map(|size| size.floor_area_m2).sum::<f64>(), served().map(|size| size.max_flow_kg_s).sum::<f64>());
    let [least, most] = OUTDOOR_AIR.map(|each| rounded(each * area.min(most_kg_s / 2.0 / OUTDOOR_AIR[1])));
    let handler = &site.handlers[index];
    writeln!(text, "\n[handlers.{}]", quoted(&handler.name))?;
    for mut wire in handler.wiring.wires.iter().cloned() {
        let limits = match wire.role {
            Role::SupplySetpoint => ", limits = [13, 18]".into(),
            Role::OutdoorAirSetpoint => format!(", limits = [{least}, {most}]"),
            _ => String::new(),
        };
        wire.doubts.extend((!limits.is_empty()).then_some("take the limits from the design"));
        write_wire(text, &wire, None, &limits)?;
    }
    Ok(())
}

fn write_shared(text: &mut String, site: &Site) -> Result {
    let own = |key: &'static str| site.shared.wires.iter().filter(move |wire| wire.key == key);
    writeln!(text, "\n[outdoor]")?;
    own("temperature").try_for_each(|wire| write_wire(text, wire, None, ""))?;
    if site.shared.used("temperature").is_none() {
        writeln!(text, "temperature = 15{}", remark(None, &["a guess; give its point"]))?;
    }
    match site.shared.used("power") {
        Some(_) => writeln!(text, "\n[meter]")?,
        None => writeln!(text, "\n# [meter]{}", remark(None, &["a trial needs the plant's `power`"]))?,
    }
    own("power").try_for_each(|wire| write_wire(text, wire, None, ""))
}

fn write_devices(text: &mut String, site: &Site, list: &PointList, network: &[String]) -> Result {
    let wirings = site.zones.iter().map(|zone| &zone.wiring).chain(site.handlers.iter().map(|handler| &handler.wiring));
    let wires = wirings.chain([&site.shared]).flat_map(|wiring| &wiring.wires);
    let devices: BTreeSet<u32> = wires.map(|wire| wire.point.device).collect();
    if !network.is_empty() {
        writeln!(text, "\n[bacnet]\n{}", network.join("\n"))?;
    } else if devices.iter().any(|device| !list.addresses.contains_key(device)) {
        let remark = remark(None, &["the devices' or their routers' addresses; or give `broadcast`"]);
        writeln!(text, "\n[bacnet]\nwho_is = [\"127.0.0.1\"]{remark}")?;
    }

    writeln!(text, "\n[devices]{}", remark(None, &["nothing else may write at their `priority`, which is 10"]))?;
    for device in devices {
        let address = match list.addresses.get(&device) {
            Some(Address { ip, route: Some((network, mac)) }) => {
                format!(", address = \"{ip}\", network = {network}, mac = {}", Address::mac_setting(mac))
            }
            Some(Address { ip, .. }) => format!(", address = \"{ip}\""),
            None => String::new(),
        };
        let remark = remark(list.device_names.get(&device).map(String::as_str), &[""; 0]);
        writeln!(text, "d{device} = {{ protocol = \"bacnet\", instance = {device}{address} }}{remark}")?;
    }
    Ok(())
}

pub(super) fn configuration(
    site: &Site,
    list: &PointList,
    network: &[String],
) -> std::result::Result<String, std::fmt::Error> {
    let mut text = String::from("# A draft from a point list. After each point is the name that it has there.\n");
    site.left_out.iter().try_for_each(|reason| writeln!(text, "# {MARK}: left out: {}", printable(reason)))?;
    let templates = write_zones(&mut text, site)?;
    text.push_str(SETTINGS);
    write_shared(&mut text, site)?;
    templates.iter().enumerate().try_for_each(|(index, zone)| write_template(&mut text, index + 1, zone))?;
    (0..site.handlers.len()).try_for_each(|index| write_handler(&mut text, site, index))?;
    write_devices(&mut text, site, list, network)?;
    Ok(text)
}
