use std::path::PathBuf;

use anyhow::{Context, anyhow};
use hushvent_commission::load;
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
    /// CSV with times and power or energy, like `time,power (kW)`. A row holds from its time until the next
    #[arg(long, value_name = "FILE")]
    load: PathBuf,
    /// The tariff's zone, for a load whose times are in another [default: the times as they are written]
    #[arg(long, value_name = "NAME", value_parser = TimeZone::get)]
    time_zone: Option<TimeZone>,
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

impl Args {
    fn tariff(&self) -> anyhow::Result<Tariff> {
        if self
            .tariff
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("toml"))
        {
            return Ok(config::tariff::tariff_of(&Document::read(&self.tariff)?)?.0);
        }
        config::urdb::read(&self.tariff)
            .map_err(|error| anyhow!("{}: {error}", self.tariff.display()))
    }
}

pub(super) fn run(args: Args) -> Outcome {
    let tariff = args.tariff()?;
    let load =
        load::read(&args.load, args.time_zone).with_context(|| args.load.display().to_string())?;
    let (bill, warnings) = (
        tariff.bill(&load.quarters),
        [&tariff.unpriced[..], &load.notes].concat(),
    );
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
