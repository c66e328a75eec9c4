use std::{net::SocketAddr, path::PathBuf};

use anyhow::Context;
use hushvent_base::{Unit, Units};
use hushvent_field::Quantity;
use hushvent_gateway::{
    OutputReport,
    status::{GATEWAY_PORT, Status},
};
use hushvent_service::http::{Settings, fetch};

use super::{ConfigFile, Outcome, exit_code, output};

const FLOW: Quantity = Quantity::Flow { max_kg_s: 1.0 };

#[derive(clap::Args)]
pub(super) struct Args {
    /// The gateway's TOML file, for the page's address and token [default: the installed one, if it can be read]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The page's address, without a configuration
    #[arg(long, conflicts_with = "config")]
    address: Option<SocketAddr>,
    /// What to show values in [default: the gateway's `site.units`]
    #[arg(long)]
    units: Option<Units>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

/// A zone's commands, each with the building's own value if it has one.
fn commands(outputs: &[OutputReport], units: Units) -> String {
    let shown = |OutputReport {
                     key, command, own, ..
                 }: &OutputReport| {
        let number = |value: f64| match () {
            () if key.contains("flow") || key == "outdoor_air_setpoint" => flow_in(units, value),
            () if key == "outdoor_damper_setpoint" => format!("{value:.0}%"),
            () if key == "occupancy_command" => if value == 1.0 {
                "occupied"
            } else {
                "unoccupied"
            }
            .into(),
            () => format!("{:.1}", units.temperature(value)),
        };
        let (name, own) = (
            key.trim_end_matches("_setpoint")
                .trim_end_matches("_command"),
            own.map(|own| format!(" (own {})", number(own))),
        );
        Some(format!(
            "{} {}{}",
            name.replace('_', " "),
            number((*command)?),
            own.unwrap_or_default()
        ))
    };
    outputs
        .iter()
        .filter_map(shown)
        .reduce(|all, next| format!("{all}, {next}"))
        .unwrap_or("-".into())
}

fn flow_in(units: Units, kg_s: f64) -> String {
    format!(
        "{:.1$}",
        FLOW.shown_in(units, kg_s),
        if units == Units::Us { 0 } else { 3 }
    )
}

pub(super) fn run(args: Args) -> Outcome {
    let at = |listen| Settings {
        listen,
        token: None,
        hosts: Vec::new(),
    };
    let settings = match (args.config, args.address) {
        (Some(config), _) => ConfigFile { config }
            .gateway()?
            .status
            .context("`status.listen` is off")?,
        (None, Some(address)) => at(address),
        (None, None) => {
            let installed = ConfigFile {
                config: super::INSTALLED.into(),
            }
            .gateway()
            .ok();
            installed
                .and_then(|settings| settings.status)
                .unwrap_or(at(([127, 0, 0, 1], GATEWAY_PORT).into()))
        }
    };
    let status: Status = serde_json::from_str(&fetch(&settings, "/status")?)
        .context("that is not a gateway's status")?;
    let report = &status.report;
    if args.json {
        output::json(&status)?;
    } else {
        let shown = |value: Option<f64>, digits: usize| {
            value.map_or("-".into(), |value| format!("{value:.digits$}"))
        };
        let units = args.units.unwrap_or(report.units);
        let rows = report.zones.iter().zip(&status.control).enumerate().map(
            |(index, (zone, (by, why)))| {
                [
                    zone.name.clone(),
                    shown(
                        zone.temperature_c
                            .map(|celsius| Quantity::Temperature.shown_in(units, celsius)),
                        1,
                    ),
                    shown(zone.co2_ppm, 0),
                    zone.flow_kg_s
                        .map_or("-".into(), |kg_s| flow_in(units, kg_s)),
                    commands(
                        status.rooms.get(index).map_or(&[], |room| &room.outputs),
                        units,
                    ),
                    format!("{by}: {why}"),
                ]
            },
        );
        output::headed(
            [
                "zone",
                units.degree(),
                "ppm",
                FLOW.unit_in(units).map_or("", Unit::name),
                if report.shadow {
                    "would command"
                } else {
                    "command"
                },
                "in control",
            ],
            rows,
        )?;
        let mut facts = vec![
            ("site", format!("{}: {}", status.site, report.summary())),
            (
                "sends",
                format!("{} in {} steps", report.sends, report.steps),
            ),
        ];
        let peak = report.peak_w.map_or(String::new(), |watts| {
            format!(", and {:.1} kW at the month's peak", watts / 1e3)
        });
        facts.extend(
            report
                .power_w
                .map(|watts| ("power", format!("{:.1} kW{peak}", watts / 1e3))),
        );
        facts.extend(
            (!status.healthy)
                .then(|| ("stalled", "the control loop is not making its steps".into())),
        );
        facts.extend(
            report
                .overrides
                .iter()
                .map(|each| ("override", each.request.in_words(units))),
        );
        facts.extend(report.alarms.iter().map(|alarm| ("alarm", alarm.clone())));
        facts.extend(report.link_fault.clone().map(|fault| ("link", fault)));
        facts.extend(
            report
                .bad_points
                .iter()
                .map(|(point, reason)| ("bad", format!("{point}: {reason}"))),
        );
        facts.extend(
            report
                .unreleased
                .iter()
                .map(|point| ("unreleased", point.clone())),
        );
        output::text("")?;
        output::facts(facts)?;
    }
    exit_code(status.healthy)
}
