use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use hushvent_commission::load::{self, Load};
use hushvent_config::{self as config, Document};
use hushvent_site::{Tariff, tariff::Bill};
use hushvent_tables::printable;
use jiff::tz::TimeZone;
use serde::Serialize;

use super::{Outcome, exit_code, output};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A JSON file of OpenEI's rate database, or a TOML file with a [tariff]
    #[arg(long, value_name = "FILE")]
    tariff: PathBuf,
    /// A meter's export: CSV with times and power or energy, like `time,power (kW)`, or Green Button's XML
    #[arg(long, value_name = "FILE")]
    load: PathBuf,
    #[command(flatten)]
    options: load::Options,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Priced<'a> {
    #[serde(flatten)]
    bill: &'a Bill,
    currency: &'a Option<String>,
    warnings: &'a [String],
}

/// With the site's time zone, if the file gives one.
fn read_tariff(path: &Path) -> anyhow::Result<(Tariff, Option<TimeZone>)> {
    if path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
    {
        let (tariff, time_zone) = config::tariff::tariff_of(&Document::read(path)?)?;
        for doubt in config::tariff::doubts(&tariff) {
            eprintln!("warning: {}", printable(&doubt));
        }
        return Ok((tariff, time_zone));
    }
    let tariff =
        config::urdb::read(path).map_err(|error| anyhow!("{}: {error}", path.display()))?;
    Ok((tariff, None))
}

fn warnings(tariff: &Tariff, load: &Load) -> Vec<String> {
    let mut warnings = Vec::new();
    if let (Some(first), Some(last)) = (load.quarters.first(), load.quarters.last()) {
        let has_exports = load
            .quarters
            .iter()
            .any(|quarter| quarter.exchange.export_kwh > 0.0);
        warnings = tariff.warnings(first.time.date(), last.time.date(), has_exports);
    }
    warnings.extend_from_slice(&load.notes);
    if load.interval_s > tariff.demand_window_s {
        warnings.push(format!(
            "the rows are longer than the demand interval of {} minutes, so the peaks may be too low",
            tariff.demand_window_s / 60
        ));
    }
    warnings
}

pub(super) fn run(mut args: Args) -> Outcome {
    let (tariff, time_zone) = read_tariff(&args.tariff)?;
    args.options.time_zone = args.options.time_zone.or(time_zone);
    let load =
        load::read(&args.load, &args.options).with_context(|| args.load.display().to_string())?;
    let bill = tariff.bill(&load.quarters);
    let warnings = warnings(&tariff, &load);
    warnings
        .iter()
        .for_each(|warning| eprintln!("warning: {}", printable(warning)));
    if args.json {
        output::json(&Priced {
            bill: &bill,
            currency: &tariff.currency,
            warnings: &warnings,
        })?;
        return exit_code(true);
    }
    let money = |amount: f64| format!("{amount:.2}");
    let months = bill.months.iter().map(|month| {
        [
            month.from.to_string(),
            format!("{:.0}", month.energy_kwh),
            format!("{:.1}", month.billed_kw),
            money(month.energy),
            money(month.demand),
            money(month.energy + month.demand),
        ]
    });
    let total = [
        "in all".into(),
        format!("{:.0}", bill.energy_kwh),
        String::new(),
        money(bill.energy),
        money(bill.demand),
        money(bill.total),
    ];
    output::headed(
        ["from", "kWh", "billed kW", "energy", "demand", "total"],
        months.chain([total]),
    )?;
    exit_code(true)
}
