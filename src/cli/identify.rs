use std::path::PathBuf;

use anyhow::{Context, ensure};
use hushvent_base::{Measure, Units};
use hushvent_chart as chart;
use hushvent_commission::identify::{Columns, Errors, Finding, Fit, Log, Taken};
use hushvent_config::{self as config, Document, Model, ZoneModel};
use hushvent_gateway::history::History;
use hushvent_site::Site;
use hushvent_tables::printable;
use rayon::prelude::*;
use serde::Serialize;

use super::{Outcome, exit_code, output, size::Size};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A trend log as CSV, a file for each point, or a folder of them [default: the gateway's own history]
    log: Vec<PathBuf>,
    /// The site's configuration, for its zones and their sizes [default without a log: the installed one]
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Fit only this zone, or give the name of a log's only zone
    #[arg(long, allow_hyphen_values = true)]
    zone: Option<String>,
    /// The floor area in m² or like 970ft2, without a configuration
    #[arg(long, conflicts_with = "config", value_parser = Size::area)]
    floor_area: Option<Size>,
    /// The volume in m³ or like 9700ft3, without a configuration
    #[arg(long, conflicts_with = "config", value_parser = Size::volume)]
    volume: Option<Size>,
    #[command(flatten)]
    columns: Columns,
    /// The units to show; with us, a log that states none may be in °F and cfm [default: the configuration's]
    #[arg(long)]
    units: Option<Units>,
    /// Where to write the model; a plot goes beside it, as HTML
    #[arg(long, short, value_name = "FILE", default_value = "model.toml")]
    output: PathBuf,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Entry {
    #[serde(flatten)]
    fit: Fit,
    columns: Vec<Taken>,
    notes: Vec<String>,
}

pub(super) fn run(args: Args) -> Outcome {
    let path = args
        .config
        .clone()
        .or(args.log.is_empty().then(|| super::INSTALLED.into()));
    let settings = path
        .map(|path| config::gateway_settings(&Document::read(&path)?))
        .transpose()?;
    let (source, log) = match (&args.log[..], &settings) {
        ([], Some(settings)) => {
            let mut csv = Vec::new();
            History::open(&settings.state_dir)?.export_readings(&mut csv)?;
            (
                "the history".into(),
                Log::parse(str::from_utf8(&csv)?, &args.columns),
            )
        }
        ([path], _) => (
            path.display().to_string(),
            Log::open(&args.log, &args.columns),
        ),
        (paths, _) => (
            format!("the {} logs", paths.len()),
            Log::open(paths, &args.columns),
        ),
    };
    let configured_units = settings.as_ref().map(|settings| settings.units);
    let units = args.units.or(configured_units).unwrap_or_default();
    for size in args.floor_area.iter().chain(&args.volume) {
        size.check(units)?;
    }
    let site = settings.map(|settings| settings.site);
    let entries = log
        .and_then(|log| fit_all(&args, &log.in_units(units), site.as_deref(), units))
        .context(source.clone())?;
    if args.json {
        output::json(&entries)?
    } else {
        // The history's columns and units are the gateway's own.
        if !args.log.is_empty() {
            show_columns(&entries)?;
        }
        show_fits(&entries, units)?
    }

    let findings = || entries.iter().map(|entry| &entry.fit.finding);
    let charts: Vec<_> = findings()
        .filter_map(|finding| finding.chart.clone())
        .collect();
    if !charts.is_empty() {
        let facts: Vec<_> = findings()
            .map(|finding| (&*finding.zone, verdict(finding)))
            .collect();
        let page = chart::page(&format!("Fit to {source}"), &facts, &charts)?;
        output::save_private(&args.output.with_extension("html"), page)?;
    }
    let supported = findings().filter(|finding| finding.model != ZoneModel::default());
    let mut model = Model::new(
        supported
            .map(|finding| (finding.zone.clone(), finding.model))
            .collect(),
    );
    if model.zones.is_empty() {
        eprintln!("the data cannot support a fit, so no model was written");
        return exit_code(false);
    }
    let lags = entries
        .iter()
        .filter_map(|Entry { fit, .. }| Some((fit.finding.zone.clone(), fit.sensor_lag_s?)));
    model.sensor_lag_s = lags.collect();
    let balances = entries
        .iter()
        .filter_map(|Entry { fit, .. }| Some((fit.finding.zone.clone(), fit.heat_balance?)));
    model.heat_balance = balances.collect();
    output::save(&args.output, toml::to_string(&model)?)?;
    exit_code(true)
}

fn fit_all(
    args: &Args,
    log: &Log,
    site: Option<&Site>,
    units: Units,
) -> anyhow::Result<Vec<Entry>> {
    let configured = site.map(|site| &site.zones);
    let names = match (&args.zone, configured) {
        (Some(zone), _) => vec![zone.clone()],
        (None, Some(zones)) => zones.iter().map(|zone| zone.name().to_owned()).collect(),
        (None, None) => Some(log.zones())
            .filter(|zones| !zones.is_empty())
            .unwrap_or(vec!["zone".into()]),
    };
    anyhow::ensure!(
        !names.is_empty(),
        "the configuration has no zones, so there is nothing to fit"
    );
    let read = log.read(&names)?;
    let fit = |(index, name): (usize, &String)| {
        let described = configured
            .into_iter()
            .flatten()
            .find(|described| described.name() == name);
        let zone = described.map(|described| &described.space);
        ensure!(
            zone.is_some() == configured.is_some(),
            "the configuration has no zone {name:?}"
        );
        let own = read.zone(index, zone.map(|zone| zone.max_flow_kg_s))?;
        let given = [args.floor_area, args.volume].map(|size| size.map(|size| size.metric));
        let size = zone.map_or(given.into(), |zone| {
            (Some(zone.floor_area_m2), Some(zone.volume_m3))
        });
        let is_recirculated = described.is_some_and(|described| described.handler.is_some());
        // The history is in UTC, and a schedule in the building's time.
        let schedule = site
            .zip(described)
            .filter(|_| !args.log.is_empty())
            .map(|(site, zone)| &site.schedules[zone.schedule]);
        let fit = match own.flaw {
            Some(flaw) => Fit::refused(name, &own.segments, Some(flaw)),
            None => Fit::new(name, &own.segments, size, is_recirculated, schedule, units),
        };
        let shared_notes = if index == 0 {
            read.notes.clone()
        } else {
            Vec::new()
        };
        Ok(Entry {
            fit,
            columns: own.taken,
            notes: [shared_notes, own.notes].concat(),
        })
    };
    names.par_iter().enumerate().map(fit).collect()
}

fn verdict(finding: &Finding) -> String {
    let fitted = finding.model.construction.map(|_| "fitted".to_owned());
    fitted
        .into_iter()
        .chain(finding.doubts.clone())
        .collect::<Vec<_>>()
        .join("; ")
}

fn show_columns(entries: &[Entry]) -> std::io::Result<()> {
    let columns = entries.iter().flat_map(|entry| {
        entry.columns.iter().map(|taken| {
            let unit = format!("{} ({})", taken.unit, taken.unit_from);
            [
                entry.fit.finding.zone.clone(),
                taken.signal.into(),
                taken.column.clone(),
                unit,
            ]
        })
    });
    output::headed(["zone", "signal", "column", "unit"], columns)?;
    output::text("")
}

fn heat_loss_in_words(w_k: f64, units: Units) -> String {
    const BTU_H_F_PER_W_K: f64 = 1.895_63;
    if units == Units::Us {
        format!("{:.0} Btu/(h °F)", BTU_H_F_PER_W_K * w_k)
    } else {
        format!("{w_k:.0} W/K")
    }
}

fn fit_row(fit: &Fit, units: Units) -> [String; 9] {
    let finding = &fit.finding;
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let error = |kelvin: fn(Errors) -> f64| {
        let shown = finding
            .errors
            .map(|errors| units.difference(kelvin(errors)));
        or_dash(shown.map(|(value, symbol)| format!("{value:.3} {symbol}")))
    };
    [
        finding.zone.clone(),
        format!("{:.1}", finding.days),
        or_dash(
            finding
                .volume_m3
                .map(|m3| Measure::Volume.in_words(m3, units)),
        ),
        or_dash(
            finding
                .heat_loss_w_k
                .map(|w_k| heat_loss_in_words(w_k, units)),
        ),
        or_dash(
            fit.sensor_lag_s
                .map(|seconds| format!("{:.0} min", seconds / 60.0)),
        ),
        error(|errors| errors.no_change_k),
        error(|errors| errors.typical_k),
        error(|errors| errors.fitted_k),
        verdict(finding),
    ]
}

fn show_fits(entries: &[Entry], units: Units) -> std::io::Result<()> {
    for entry in entries {
        let zone = &entry.fit.finding.zone;
        entry
            .notes
            .iter()
            .try_for_each(|note| output::text(&printable(&format!("note: {zone}: {note}"))))?;
    }

    let rows = entries.iter().map(|entry| fit_row(&entry.fit, units));
    output::headed(
        [
            "zone",
            "days",
            "volume",
            "heat loss",
            "lag",
            "error: no change",
            "typical",
            "fitted",
            "verdict",
        ],
        rows,
    )
}
