//! Which columns of a table have the load, and in which unit.

use anyhow::{Context, bail, ensure};
use hushvent_base::{Measure, Unit};
use hushvent_tables::{
    heading_key, printable,
    series::{Catalogue, Point, Series},
};

use super::Options;

/// The billed meter in the output of `hushvent history`. It is in W, for the step that has ended.
const HISTORY: &str = "meter.power";
const LOAD_WORDS: [&str; 9] = [
    "power",
    "load",
    "demand",
    "energy",
    "consumption",
    "usage",
    "verbrauch",
    "leistung",
    "net",
];
const IMPORT_WORDS: [&str; 3] = ["import", "delivered", "bezug"];
const EXPORT_WORDS: [&str; 4] = ["export", "received", "returned", "einspeisung"];
const COUNT_WORDS: [&str; 4] = ["register", "counter", "cumulative", "zählerstand"];
const ELECTRIC: [Unit; 5] = [
    Unit::Watt,
    Unit::Kilowatt,
    Unit::WattHour,
    Unit::KilowattHour,
    Unit::MegawattHour,
];

/// Places among a catalogue's points.
pub(super) struct Choice {
    pub load: usize,
    /// What was exported, where that has a column of its own.
    pub export: Option<usize>,
    pub notes: Vec<String>,
}

/// The factor that leads from a column's values to kW, or to kWh.
#[derive(Debug, Clone, Copy)]
pub(super) enum Scale {
    Power(f64),
    Energy(f64),
}

pub(super) fn electric_unit(text: &str) -> Result<Unit, &'static str> {
    let unit = Unit::recognise(text).filter(|unit| ELECTRIC.contains(unit));
    unit.ok_or("use W, kW, Wh, kWh or MWh")
}

fn has_any(point: &Point, words: &[&str]) -> bool {
    let key = heading_key(&point.label);
    words.iter().any(|word| key.contains(word))
}

pub(super) fn is_of_history(point: &Point) -> bool {
    point.label == HISTORY && point.bracket.is_none()
}

pub(super) fn is_named_as_count(point: &Point) -> bool {
    has_any(point, &COUNT_WORDS)
}

/// From its brackets, or a word of its name.
fn unit_in_heading(point: &Point) -> Option<Unit> {
    let Some(bracket) = &point.bracket else {
        return unit_among_words(&point.label);
    };
    // A number would be a factor, as in `(1000 kWh)`.
    if bracket.contains(|c: char| c.is_ascii_digit()) && !bracket.contains("min") {
        return None;
    }
    unit_among_words(bracket).or_else(|| unit_among_words(&point.label))
}

/// A unit may be written in parts, like `K Wh` or `kW h`.
fn unit_among_words(text: &str) -> Option<Unit> {
    let words: Vec<&str> = text.split([' ', '_', '-', '.', ',']).collect();
    let unit = (1..=3).rev().find_map(|count| {
        words
            .windows(count)
            .rev()
            .find_map(|parts| electric_unit(&parts.concat()).ok())
    })?;
    let has_loose_prefix = words
        .iter()
        .any(|word| ["m", "kilo", "mega"].contains(&&*word.to_lowercase()));
    (!has_loose_prefix || !matches!(unit, Unit::Watt | Unit::WattHour)).then_some(unit)
}

pub(super) fn choose(catalogue: &Catalogue, options: &Options) -> anyhow::Result<Choice> {
    let points = &catalogue.points;
    let those = |is_one: &dyn Fn(&Point) -> bool| -> Vec<usize> {
        (0..points.len())
            .filter(|&place| is_one(&points[place]))
            .collect()
    };
    let alone = |load| Choice {
        load,
        export: None,
        notes: Vec::new(),
    };
    let is_active = |point: &Point| !has_any(point, &["reactive", "factor", "cost", "price"]);
    let is_export = |point: &Point| is_active(point) && has_any(point, &EXPORT_WORDS);
    if let Some(name) = &options.column {
        let load = catalogue.find(name)?;
        let load =
            load.with_context(|| format!("it has no column {name:?}; {}", listed(points)))?;
        let mut choice = alone(load);
        for export in those(&is_export) {
            if export != load {
                choice.notes.push(left_out(&points[export], &points[load]));
            }
        }
        return Ok(choice);
    }
    if let [load] = those(&is_of_history)[..] {
        return Ok(alone(load));
    }

    let may_be_load = |point: &Point| is_active(point) && !is_export(point);
    let is_named = |point: &Point| {
        let key = heading_key(&point.label);
        may_be_load(point) && LOAD_WORDS.iter().any(|word| key.starts_with(word))
    };
    let has_unit = |point: &Point| may_be_load(point) && unit_in_heading(point).is_some();
    let ways_to_tell = [
        those(&|_| points.len() == 1),
        those(&|point| may_be_load(point) && has_any(point, &IMPORT_WORDS)),
        those(&is_named),
        those(&|point| is_named(point) && has_unit(point)),
        those(&has_unit),
    ];
    let Some(&[load]) = ways_to_tell
        .iter()
        .map(Vec::as_slice)
        .find(|found| found.len() == 1)
    else {
        bail!(
            "it is not clear which column is the load; name it with `--column`: {}",
            listed(points)
        );
    };

    let mut choice = alone(load);
    let is_net = heading_key(&points[load].label).starts_with("net");
    if let [export] = those(&is_export)[..]
        && export != load
        && !is_net
    {
        choice.export = Some(export);
    }
    for other in those(&|point| unit_in_heading(point).is_some() || is_export(point)) {
        if other != load && Some(other) != choice.export {
            choice.notes.push(left_out(&points[other], &points[load]));
        }
    }
    Ok(choice)
}

fn left_out(other: &Point, load: &Point) -> String {
    format!(
        "{:?} is left out, and the load is {:?}",
        other.name(),
        load.name()
    )
}

fn listed(points: &[Point]) -> String {
    const MAX_LISTED: usize = 12;
    let names = points
        .iter()
        .take(MAX_LISTED)
        .map(|point| printable(&point.name()));
    let more = if points.len() > MAX_LISTED {
        " and more"
    } else {
        ""
    };
    format!("it has {}{more}", names.collect::<Vec<_>>().join(", "))
}

pub(super) fn scale(point: &Point, series: &Series, options: &Options) -> anyhow::Result<Scale> {
    let written = match series.unit.as_deref() {
        Some(text) => electric_unit(text).ok(),
        None if is_of_history(point) => Some(Unit::Watt),
        None => unit_in_heading(point),
    };
    // Brackets may have a remark, which `--unit` settles. It cannot turn gas into electricity.
    let in_brackets = point
        .bracket
        .as_ref()
        .filter(|text| Unit::recognise(text).is_some());
    if let (None, Some(other)) = (written, series.unit.as_ref().or(in_brackets)) {
        bail!("the load is in {other:?}, which is no unit of electric power or energy");
    }
    let unit = match (written, options.unit) {
        (Some(written), Some(given)) => {
            ensure!(
                written == given,
                "the load is in {}, and `--unit` says {}",
                written.name(),
                given.name()
            );
            written
        }
        (Some(unit), None) | (None, Some(unit)) => unit,
        (None, None) => match series.unit.as_ref().or(point.bracket.as_ref()) {
            Some(other) => {
                bail!("the load is in {other:?}, which is no unit of electric power or energy")
            }
            None => bail!(
                "the load has no unit; head it like \"power (kW)\" or \"energy (kWh)\", or give `--unit`"
            ),
        },
    };
    if let Some(conversion) = Measure::Power.conversion(unit) {
        return Ok(Scale::Power(conversion.to_ours(1e-3)));
    }
    let conversion = Measure::Energy
        .conversion(unit)
        .context("the load's unit is not one of energy")?;
    Ok(Scale::Energy(conversion.to_ours(1.0)))
}
