use hushvent_base::Unit;
use hushvent_field::{Buses, Field, Quantity};
use hushvent_gateway::{OutputChecks, Settings};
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

struct Row<'a> {
    name: &'a str,
    quantity: Quantity,
    /// An output may be good without one.
    value: Option<f64>,
    fault: Option<String>,
    /// Of an input.
    latency_ms: Option<f64>,
}

async fn rows(settings: &Settings) -> Vec<Row<'_>> {
    let mut buses = Buses::new(settings.layout.clone());
    let snapshot = buses.poll(std::time::Duration::ZERO).await;
    let checks = OutputChecks::of(settings, &buses).await;
    let inputs = settings
        .layout
        .inputs
        .iter()
        .zip(snapshot.inputs)
        .map(|(input, measured)| Row {
            name: &input.name,
            quantity: input.quantity,
            value: measured.reading.clone().ok(),
            fault: measured
                .reading
                .err()
                .map(|fault| fault.in_words(input.quantity, settings.units)),
            latency_ms: Some(measured.latency.as_secs_f64() * 1e3),
        });
    let outputs = settings
        .layout
        .outputs
        .iter()
        .enumerate()
        .map(|(index, output)| Row {
            name: &output.name,
            quantity: output.quantity,
            value: checks.found(index).value,
            fault: checks
                .why_unwritable(settings, index)
                .or_else(|| checks.caveat(settings, index)),
            latency_ms: None,
        });
    inputs.chain(outputs).collect()
}

pub(super) async fn run(args: Args) -> Outcome {
    let settings = args.file.gateway()?;
    let (rows, units) = (rows(&settings).await, settings.units);
    if args.json {
        // Programs that read this take every entry for a reading, so an output has one only when it is bad.
        let entries = rows.iter().filter(|row| row.latency_ms.is_some() || row.fault.is_some()).map(|row| {
            let mut entry = match &row.fault {
                // Devices send single precision, whose last digits mean nothing.
                None => json!({ "value": row.value.map(|value| (value * 1e5).round() / 1e5), "quality": "good" }),
                Some(fault) => json!({ "value": null, "quality": "bad", "reason": fault }),
            };
            entry["unit"] = row.quantity.symbol().into();
            entry["latency_ms"] = row.latency_ms.unwrap_or(0.0).into();
            (row.name.to_owned(), entry)
        });
        output::json(&entries.collect::<serde_json::Map<_, _>>())?;
    } else {
        let cells = rows.iter().map(|row| {
            [
                row.name.to_owned(),
                row.value.map_or("-".into(), |value| {
                    format!("{:.3}", row.quantity.shown_in(units, value))
                }),
                row.quantity.unit_in(units).map_or("", Unit::name).into(),
                row.latency_ms
                    .map_or("output".into(), |ms| format!("{ms:.0} ms")),
                row.fault
                    .as_ref()
                    .map_or("good".into(), |fault| format!("bad: {fault}")),
            ]
        });
        output::headed(["point", "value", "unit", "latency", "quality"], cells)?;
    }
    exit_code(rows.iter().all(|row| row.fault.is_none()))
}
