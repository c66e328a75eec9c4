use std::path::PathBuf;

use anyhow::{Context, ensure};
use rayon::prelude::*;

use super::{Outcome, exit_code, output};
use crate::{
    config::{self, Document, Model, ZoneModel},
    history::History,
    lab::{
        chart,
        identify::{Columns, Finding, Log, MAX_FILE_BYTES, identify},
    },
};

#[derive(clap::Args)]
pub struct Args {
    /// A trend log as CSV [default: the gateway's own history]
    #[arg(required_unless_present = "config")]
    log: Option<PathBuf>,
    /// The site's configuration, for its zones and their sizes
    #[arg(long, short, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Fit only this zone, or give the name of a log's only zone
    #[arg(long)]
    zone: Option<String>,
    /// The floor area in m², without a configuration
    #[arg(long, conflicts_with = "config", value_parser = size)]
    floor_area: Option<f64>,
    /// The volume in m³, without a configuration
    #[arg(long, conflicts_with = "config", value_parser = size)]
    volume: Option<f64>,
    #[command(flatten)]
    columns: Columns,
    /// Where to write the model; a plot goes beside it, as HTML
    #[arg(long, short, value_name = "FILE", default_value = "model.toml")]
    output: PathBuf,
    /// Print one JSON list
    #[arg(long)]
    json: bool,
}

fn size(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|size| (1.0..=1e6).contains(size)).ok_or("use a number from 1 to 1000000")
}

pub fn run(args: Args) -> Outcome {
    let settings = args.config.as_deref().map(|path| config::gateway(&Document::read(path)?)).transpose()?;
    let (source, text) = match (&args.log, &settings) {
        (Some(path), _) => (
            path.display().to_string(),
            hushvent_tables::read_text(path, MAX_FILE_BYTES).with_context(|| path.display().to_string())?,
        ),
        (None, settings) => {
            let mut csv = Vec::new();
            History::open(&settings.as_ref().context("give a log")?.state_dir)?.export(&mut csv)?;
            ("the history".into(), String::from_utf8(csv)?)
        }
    };
    let log = Log::parse(&text, &args.columns).context(source.clone())?;
    let names = match (args.zone, &settings) {
        (Some(zone), _) => vec![zone],
        (None, Some(settings)) => settings.building.names(),
        (None, None) => Some(log.zones()).filter(|zones| !zones.is_empty()).unwrap_or(vec!["zone".into()]),
    };
    let configured = settings.map(|settings| settings.building.zones);
    let fit = |name: &String| {
        let zone = configured.iter().flatten().find(|zone| zone.name == *name);
        ensure!(zone.is_some() == configured.is_some(), "the configuration has no zone {name:?}");
        let segments = log.segments(name, zone.map(|zone| zone.max_flow_kg_s)).context(source.clone())?;
        Ok((
            identify(
                name,
                &segments,
                zone.map_or((args.floor_area, args.volume), |zone| (Some(zone.floor_area_m2), Some(zone.volume_m3))),
            ),
            segments,
        ))
    };
    let (findings, data): (Vec<Finding>, Vec<_>) =
        names.par_iter().map(fit).collect::<anyhow::Result<Vec<_>>>()?.into_iter().unzip();
    ensure!(data.len() == 1 || data[0] != data[1], "the log has the columns of one zone; say which with `--zone`");

    let verdict =
        |finding: &Finding| if finding.doubts.is_empty() { "fitted".into() } else { finding.doubts.join("; ") };
    if args.json {
        output::json(&findings)?;
    } else {
        let shown = |value: Option<f64>, digits: usize, unit: &str| {
            value.map_or("-".into(), |value| format!("{value:.digits$} {unit}"))
        };
        let rows = findings.iter().map(|f| {
            let [no_change, typical, fitted] = f
                .errors
                .map_or([None; 3], |e| [e.no_change_k, e.typical_k, e.fitted_k].map(Some))
                .map(|error| shown(error, 3, "K"));
            [
                f.zone.clone(),
                format!("{:.1}", f.days),
                shown(f.volume_m3, 0, "m³"),
                shown(f.heat_loss_w_k, 0, "W/K"),
                no_change,
                typical,
                fitted,
                verdict(f),
            ]
        });
        output::headed(
            ["zone", "days", "volume", "heat loss", "error: no change", "typical", "fitted", "verdict"],
            rows,
        )?;
    }
    let charts: Vec<_> = findings.iter().filter_map(|finding| finding.chart.clone()).collect();
    if !charts.is_empty() {
        let facts: Vec<_> = findings.iter().map(|finding| (&*finding.zone, verdict(finding))).collect();
        output::save(&args.output.with_extension("html"), chart::page(&format!("Fit to {source}"), &facts, &charts)?)?;
    }
    let model = Model::new(
        findings
            .into_iter()
            .filter(|finding| finding.model != ZoneModel::default())
            .map(|finding| (finding.zone, finding.model))
            .collect(),
    );
    if model.zones.is_empty() {
        eprintln!("the data cannot support a fit, so no model was written");
        return exit_code(false);
    }
    output::save(&args.output, toml::to_string(&model)?)?;
    exit_code(true)
}
