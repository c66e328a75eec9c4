use hushvent_base::Unit;
use hushvent_field::{Buses, Field};
use hushvent_gateway::Settings;
use serde_json::json;

use super::{ConfigFile, Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    file: ConfigFile,
    /// Print one JSON object, keyed by point
    #[arg(long)]
    json: bool,
}

pub(super) async fn run(args: Args) -> Outcome {
    let Settings { layout, units, .. } = args.file.gateway()?;
    let snapshot = Buses::new(layout.clone()).poll(std::time::Duration::ZERO).await;
    let points = layout
        .inputs
        .iter()
        .zip(&snapshot.inputs)
        .map(|(input, measured)| (input, &measured.reading, measured.latency.as_secs_f64() * 1e3));
    if args.json {
        let entries = points.map(|(input, reading, latency_ms)| {
            let mut entry = match reading {
                // Devices send single precision, whose last digits mean nothing.
                Ok(value) => json!({ "value": (value * 1e5).round() / 1e5, "quality": "good" }),
                Err(fault) => json!({ "value": null, "quality": "bad", "reason": fault.to_string() }),
            };
            (entry["unit"], entry["latency_ms"]) = (input.quantity.symbol().into(), latency_ms.into());
            (input.name.clone(), entry)
        });
        output::json(&entries.collect::<serde_json::Map<_, _>>())?;
    } else {
        let rows = points.map(|(input, reading, latency_ms)| {
            let (value, quality) = reading.as_ref().map_or_else(
                |fault| ("-".into(), format!("bad: {fault}")),
                |&value| (format!("{:.3}", input.quantity.shown_in(units, value)), "good".into()),
            );
            [
                input.name.clone(),
                value,
                input.quantity.unit_in(units).map_or("", Unit::name).into(),
                format!("{latency_ms:.0} ms"),
                quality,
            ]
        });
        output::headed(["point", "value", "unit", "latency", "quality"], rows)?;
    }
    exit_code(snapshot.inputs.iter().all(|measured| measured.reading.is_ok()))
}
