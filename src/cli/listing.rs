//! Shows devices and their objects, for `discover` and `import`.

use std::{collections::HashMap, fmt::Write};

use hushvent_base::Unit;
use hushvent_field::bacnet::{Address, Found, FoundObject};
use hushvent_tables::printable;
use serde::Serialize;

use super::output;

#[derive(clap::Args)]
#[group(multiple = false)]
pub(super) struct Format {
    /// Print one JSON list of objects
    #[arg(long)]
    json: bool,
    /// Print TOML to paste into a configuration
    #[arg(long)]
    toml: bool,
}

#[derive(Serialize)]
struct Entry<'a> {
    device: u32,
    object: String,
    name: &'a str,
    unit: &'a Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    address: Option<String>,
}

impl Format {
    pub(super) fn show(&self, devices: &[Found]) -> anyhow::Result<()> {
        let objects = devices.iter().flat_map(|device| {
            device
                .objects
                .iter()
                .flatten()
                .map(move |object| (device, object))
        });
        let address = |device: &Found| device.address.as_ref().map(Address::to_string);
        if self.json {
            let entries = objects.map(|(device, FoundObject { object, name, unit })| Entry {
                device: device.instance,
                object: object.to_string(),
                name,
                unit,
                address: address(device),
            });
            output::json(&entries.collect::<Vec<_>>())
        } else if self.toml {
            Ok(output::text(&toml(devices)?)?)
        } else {
            let rows = objects.map(|(device, FoundObject { object, name, unit })| {
                let at = address(device).map_or(String::new(), |address| format!(" at {address}"));
                [
                    format!("{}{at}", device.instance),
                    object.to_string(),
                    unit.clone().unwrap_or_default(),
                    name.clone(),
                ]
            });
            Ok(output::headed(["device", "object", "unit", "name"], rows)?)
        }
    }
}

/// Names go only into comments, with every character that could end one escaped.
fn toml(devices: &[Found]) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    let mut seen: HashMap<u32, usize> = HashMap::new();
    for device in devices {
        let twins = seen.entry(device.instance).or_default();
        let key = format!("device-{}{}", device.instance, "-twin".repeat(*twins));
        *twins += 1;
        device
            .name()
            .map(|name| writeln!(text, "# {}", printable(name)))
            .transpose()?;
        writeln!(
            text,
            "[devices.{key}]\nprotocol = \"bacnet\"\ninstance = {}",
            device.instance
        )?;
        match &device.address {
            Some(Address {
                ip,
                route: Some((network, mac)),
            }) => writeln!(
                text,
                "address = \"{ip}\"\nnetwork = {network}\nmac = {}",
                Address::mac_setting(mac)
            )?,
            Some(Address { ip, .. }) => writeln!(text, "address = \"{ip}\"")?,
            None => writeln!(text, "# Add `address`, or let Who-Is find the device.")?,
        }
        for FoundObject { object, name, unit } in device.objects.iter().flatten().filter(|found| {
            found.object.has_units() || found.object.is_binary() || found.object.is_multi_state()
        }) {
            let unit = unit
                .as_deref()
                .and_then(Unit::parse)
                .map_or(String::new(), |unit| {
                    format!(", unit = \"{}\"", unit.name())
                });
            writeln!(
                text,
                "# {{ device = \"{key}\", object = \"{object}\"{unit} }}  # {}",
                printable(name)
            )?;
        }
        text.push('\n');
    }
    Ok(text)
}
