use std::{net::SocketAddr, path::PathBuf};

use anyhow::Context;
use hushvent_base::{Unit, Units};
use hushvent_field::Quantity;
use hushvent_gateway::status::{GATEWAY_PORT, Status};
use hushvent_service::http::{Settings, fetch};

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// The gateway's TOML file, for the page's address and token
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The page's address, without a configuration
    #[arg(long, conflicts_with = "config", default_value_t = ([127, 0, 0, 1], GATEWAY_PORT).into())]
    address: SocketAddr,
    /// What to show values in [default: the gateway's `site.units`]
    #[arg(long)]
    units: Option<Units>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Outcome {
    let settings = match args.config {
        Some(config) => ConfigFile { config }.gateway()?.status.context("`status.listen` is off")?,
        None => Settings { listen: args.address, token: None, hosts: Vec::new() },
    };
    let status: Status =
        serde_json::from_str(&fetch(&settings, "/status")?).context("that is not a gateway's status")?;
    let report = &status.report;
    if args.json {
        output::json(&status)?;
    } else {
        let shown = |value: Option<f64>, digits: usize| value.map_or("-".into(), |value| format!("{value:.digits$}"));
        let (units, flow) = (args.units.unwrap_or(report.units), Quantity::Flow { max_kg_s: 1.0 });
        let of_flow = |kg_s: Option<f64>| {
            shown(kg_s.map(|kg_s| flow.shown_in(units, kg_s)), if units == Units::Us { 0 } else { 3 })
        };
        let rows = report.zones.iter().zip(&status.control).map(|(zone, (by, why))| {
            [
                zone.name.clone(),
                shown(zone.temperature_c.map(|celsius| Quantity::Temperature.shown_in(units, celsius)), 1),
                shown(zone.co2_ppm, 0),
                of_flow(zone.flow_kg_s),
                of_flow(zone.command_kg_s),
                format!("{by}: {why}"),
            ]
        });
        output::headed(
            ["zone", units.degree(), "ppm", flow.unit_in(units).map_or("", Unit::name), "command", "in control"],
            rows,
        )?;
        let mut facts = vec![
            ("site", format!("{}: {}", status.site, report.summary())),
            ("sends", format!("{} in {} steps", report.sends, report.steps)),
        ];
        let peak =
            report.peak_w.map_or(String::new(), |watts| format!(", and {:.1} kW at the month's peak", watts / 1e3));
        facts.extend(report.power_w.map(|watts| ("power", format!("{:.1} kW{peak}", watts / 1e3))));
        facts.extend((!status.healthy).then(|| ("stalled", "the control loop is not making its steps".into())));
        facts.extend(report.alarms.iter().map(|alarm| ("alarm", alarm.clone())));
        facts.extend(report.link_fault.clone().map(|fault| ("link", fault)));
        facts.extend(report.bad_points.iter().map(|(point, reason)| ("bad", format!("{point}: {reason}"))));
        facts.extend(report.unreleased.iter().map(|point| ("unreleased", point.clone())));
        output::text("")?;
        output::facts(facts)?;
    }
    exit_code(status.healthy)
}
