//! The zones' sizes, which no point list has: from a table, or else estimated.

use std::path::Path;

use anyhow::bail;
use hushvent_base::Unit;
use hushvent_field::Quantity;
use hushvent_tables::{Error, Row, Sheet, Source, heading_key};

use crate::naming;

const MAX_FILE_BYTES: u64 = 1 << 20;
const MAX_ROWS: usize = 2048;
const NAMES: &[&str] = &["zone", "name", "room", "box"];
const FOOT_M: f64 = 0.3048;
/// For what is not given: a floor area, a ceiling, and flows in kg/s for each m².
const FLOOR_AREA_M2: f64 = 50.0;
const CEILING_M: f64 = 3.0;
const MOST_FLOW: f64 = 0.006;
const LEAST_FLOW: f64 = 0.0007;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Size {
    pub floor_area_m2: f64,
    pub volume_m3: f64,
    /// A VAV box has both. Another unit has at most its fan's airflow.
    pub min_flow_kg_s: Option<f64>,
    pub max_flow_kg_s: Option<f64>,
}

/// What the user gives for one zone.
#[derive(Debug, Clone, Default)]
pub struct Given {
    floor_area_m2: Option<f64>,
    volume_m3: Option<f64>,
    min_flow_kg_s: Option<f64>,
    max_flow_kg_s: Option<f64>,
    pub handler: Option<String>,
}

impl Given {
    /// With what is in doubt. `own_kg_s` are the box's own least and most flows. A zone without a CO2 sensor is aired as if
    /// it were full.
    pub fn of_box(
        &self,
        senses_co2: bool,
        [own_least, own_most]: [Option<f64>; 2],
    ) -> (Size, Vec<String>) {
        let most_kg_s = self
            .max_flow_kg_s
            .or(own_most.filter(|&most| Some(most) > self.min_flow_kg_s));
        let floor_area_m2 = self
            .floor_area_m2
            .or(most_kg_s.map(|kg_s| (kg_s / MOST_FLOW).round().max(1.0)))
            .unwrap_or(FLOOR_AREA_M2);
        let max_flow_kg_s = most_kg_s.unwrap_or(MOST_FLOW * floor_area_m2);
        let least_kg_s = self
            .min_flow_kg_s
            .or(own_least.filter(|&least| least < 0.95 * max_flow_kg_s));
        let by_area_kg_s = LEAST_FLOW * floor_area_m2 * if senses_co2 { 1.0 } else { 2.0 };
        let size = Size {
            floor_area_m2,
            volume_m3: self.volume_m3.unwrap_or(CEILING_M * floor_area_m2),
            min_flow_kg_s: least_kg_s.or(Some(by_area_kg_s.min(max_flow_kg_s / 2.0))),
            max_flow_kg_s: Some(max_flow_kg_s),
        };
        let keys = [
            ("floor_area", self.floor_area_m2),
            ("volume", self.volume_m3),
            ("min_flow", least_kg_s),
            ("max_flow", most_kg_s),
        ];
        let doubts = [
            estimated(&keys),
            (least_kg_s != self.min_flow_kg_s)
                .then(|| "min_flow is the box's own, and ventilation may need less".into()),
        ];
        (size, doubts.into_iter().flatten().collect())
    }

    /// For a rooftop unit, a fan coil or a radiator, with what is in doubt.
    pub fn of_unit(&self, has_fan: bool) -> (Size, Vec<String>) {
        let floor_area_m2 = self.floor_area_m2.unwrap_or(FLOOR_AREA_M2);
        let size = Size {
            floor_area_m2,
            volume_m3: self.volume_m3.unwrap_or(CEILING_M * floor_area_m2),
            min_flow_kg_s: None,
            max_flow_kg_s: self.max_flow_kg_s.filter(|_| has_fan),
        };
        let keys = [
            ("floor_area", self.floor_area_m2),
            ("volume", self.volume_m3),
        ];
        (size, estimated(&keys).into_iter().collect())
    }
}

/// Names the settings that have no value.
fn estimated(settings: &[(&str, Option<f64>)]) -> Option<String> {
    let missing = settings.iter().filter(|(_, given)| given.is_none());
    let keys: Vec<&str> = missing.map(|&(key, _)| key).collect();
    (!keys.is_empty()).then(|| format!("estimated {}", keys.join(", ")))
}

#[derive(Debug, Default)]
pub struct Areas {
    rows: Vec<(String, Given)>,
    /// For the zones that have no row.
    pub floor_area_m2: Option<f64>,
    /// The headings that mean nothing here.
    pub unused_columns: Vec<String>,
    /// The headings of sizes that state no unit, and so are read as metric.
    pub bare_columns: Vec<String>,
}

#[derive(Clone, Copy)]
struct Measured {
    column: usize,
    /// `None` if its heading states no unit.
    factor: Option<f64>,
}

/// A column whose heading starts with one of the words of `names`, and the factor that `unit` gives for the rest of it.
fn measured(
    sheet: &Sheet,
    names: &str,
    unit: impl Fn(&str) -> Option<f64>,
) -> Result<Option<Measured>, Error> {
    let mut found = sheet
        .heading
        .cells
        .iter()
        .enumerate()
        .filter_map(|(column, heading)| {
            let key = heading_key(heading).replace('²', "2").replace('³', "3");
            let (name, rest) = names
                .split(' ')
                .find_map(|name| Some((name, key.strip_prefix(name)?)))?;
            // `Max CFM` is a flow by its unit, and `Max people` is none.
            let is_it =
                !["min", "max", "minimum", "maximum"].contains(&name) || unit(rest).is_some();
            is_it.then(|| (column, heading, rest.to_owned()))
        });
    let Some((column, heading, rest)) = found.next() else {
        return Ok(None);
    };
    if let Some((_, other, _)) = found.next() {
        return Err(sheet.heading.error(format!(
            "\"{heading}\" and \"{other}\" are the same thing; keep one"
        )));
    }
    let factor = unit(&rest);
    if factor.is_none() && !rest.is_empty() {
        return Err(sheet
            .heading
            .error(format!("the unit of \"{heading}\" is not known")));
    }
    Ok(Some(Measured { column, factor }))
}

fn of_length(unit: &str, power: i32) -> Option<f64> {
    match (unit, power) {
        ("m2" | "sqm", 2) | ("m3", 3) => Some(1.0),
        ("ft2" | "sqft" | "sf", 2) | ("ft3" | "cuft", 3) => Some(FOOT_M.powi(power)),
        _ => None,
    }
}

fn of_flow(unit: &str) -> Option<f64> {
    let unit = if unit == "ls" {
        Unit::LPerS
    } else {
        Unit::recognise(unit)?
    };
    Some(
        Quantity::Flow { max_kg_s: 0.0 }
            .conversion(unit)?
            .to_ours(1.0),
    )
}

impl Areas {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let is_heading =
            |keys: &[String]| keys.len() > 1 && keys.iter().any(|key| NAMES.contains(&&**key));
        let sheet = Sheet::open(
            Source::file(path, MAX_FILE_BYTES)?,
            "heading with zone and floor_area",
            is_heading,
        )?;
        let (name, handler) = (
            sheet.column(NAMES)?.unwrap_or_default(),
            sheet.column(&["handler", "ahu", "air handler", "served by", "system"])?,
        );
        let area = measured(&sheet, "floorarea area", |unit| of_length(unit, 2))?;
        let volume = measured(&sheet, "volume", |unit| of_length(unit, 3))?;
        let least = measured(
            &sheet,
            "minflow minimumflow minairflow minimumairflow minimum min",
            of_flow,
        )?;
        let most = measured(
            &sheet,
            "maxflow maximumflow maxairflow maximumairflow maximum max",
            of_flow,
        )?;
        let sizes = [area, volume, least, most];
        let used = sizes.map(|found| found.map(|size| size.column));
        let bare = sizes.iter().flatten().filter(|size| size.factor.is_none());
        let bare_columns = bare
            .map(|size| sheet.heading.text(size.column).to_owned())
            .collect();
        let unused_columns =
            sheet.other_headings(used.into_iter().chain([Some(name), handler]).flatten());
        if area.or(most).is_none() && handler.is_none() {
            return Err(sheet.heading.error("there is no column \"floor_area\""));
        }

        let value = |row: &Row, size: Option<Measured>| match size {
            Some(Measured { column, factor }) if !row.text(column).is_empty() => {
                let number = sheet.number(row, column, sheet.heading.text(column));
                number.map(|number| Some(factor.unwrap_or(1.0) * number))
            }
            _ => Ok(None),
        };
        let mut rows = Vec::new();
        sheet.for_each(|row| {
            let given = Given {
                floor_area_m2: value(row, area)?,
                volume_m3: value(row, volume)?,
                min_flow_kg_s: value(row, least)?,
                max_flow_kg_s: value(row, most)?,
                handler: handler
                    .map(|column| row.text(column).to_owned())
                    .filter(|name| !name.is_empty()),
            };
            rows.push((row.text(name).to_owned(), given));
            if rows.len() > MAX_ROWS {
                Err(row.error(format!("the limit is {MAX_ROWS} zones")))
            } else {
                Ok(())
            }
        })?;
        Ok(Self {
            rows,
            floor_area_m2: None,
            unused_columns,
            bare_columns,
        })
    }

    /// The air handler in the row of equipment that has this name in the point list.
    pub fn handler_of(&self, equipment: &str) -> Option<&str> {
        let mut fed = self
            .rows
            .iter()
            .filter(|(_, given)| given.handler.is_some());
        let (_, given) = fed.find(|(name, _)| naming::ends_with(equipment, name))?;
        given.handler.as_deref()
    }

    /// What is given for each of these zones. A row may name the end of a zone's name.
    pub fn of_zones(&self, zones: &[String]) -> anyhow::Result<Vec<Given>> {
        let mut all: Vec<Option<&Given>> = vec![None; zones.len()];
        for (name, given) in &self.rows {
            let exact = zones.iter().position(|zone| zone == name);
            let alike = || {
                (0..zones.len())
                    .filter(|&zone| naming::ends_with(&zones[zone], name))
                    .collect()
            };
            match exact.map_or_else(alike, |zone| vec![zone])[..] {
                [zone] if all[zone].replace(given).is_none() => {}
                [_] => bail!("the areas have {name:?} twice"),
                [] => tracing::warn!(
                    "the areas have {name:?}, which is no zone of the draft; those are like {:?}",
                    zones.first().map_or("", String::as_str)
                ),
                _ => {
                    bail!("the areas have {name:?}, which fits several zones; give its whole name")
                }
            }
        }
        let with_usual_area = |given: Given| Given {
            floor_area_m2: given.floor_area_m2.or(self.floor_area_m2),
            ..given
        };
        Ok(all
            .into_iter()
            .map(|given| with_usual_area(given.cloned().unwrap_or_default()))
            .collect())
    }
}
