//! The files of a log. A point that is in several of them, as in weekly exports, is joined in time.

use std::{
    collections::{BTreeMap, HashMap},
    path::PathBuf,
};

use anyhow::ensure;
use hushvent_tables::series::{self, Catalogue, Point, Sample, Series};

use crate::{naming::Role, trend::Heading};

const MAX_LOG_BYTES: u64 = 2 << 30;
const PACKED_ENDINGS: [&str; 7] = ["gz", "tgz", "bz2", "xz", "zst", "zip", "7z"];
/// Files that disagree on more than this share of a point's values are not of the same equipment.
const MAX_DISAGREEING: f64 = 0.1;

pub(super) struct Files {
    /// It lists each point once.
    pub catalogue: Catalogue,
    /// For each of the catalogue's points, the same point in other files.
    repeats: Vec<Vec<Point>>,
}

impl Files {
    pub(super) fn open(paths: &[PathBuf], options: series::Options) -> anyhow::Result<Self> {
        for path in paths {
            let ending = path.extension().unwrap_or_default();
            let is_packed = PACKED_ENDINGS
                .iter()
                .any(|packed| ending.eq_ignore_ascii_case(packed));
            ensure!(
                !is_packed || path.is_dir(),
                "{path:?} is compressed; unpack it first"
            );
        }
        Ok(Self::new(Catalogue::open(paths, MAX_LOG_BYTES, options)?))
    }

    pub(super) fn new(mut catalogue: Catalogue) -> Self {
        prefer_headings_to_file_names(&mut catalogue);
        let mut places: HashMap<String, usize> = HashMap::new();
        let mut repeats: Vec<Vec<Point>> = Vec::new();
        for point in std::mem::take(&mut catalogue.points) {
            let next = catalogue.points.len();
            let place = *places.entry(point.name()).or_insert(next);
            if place < next && catalogue.points[place].file != point.file {
                repeats[place].push(point);
            } else {
                catalogue.points.push(point);
                repeats.push(Vec::new());
            }
        }
        Self { catalogue, repeats }
    }

    /// One of the catalogue's points in each file that has it.
    pub(super) fn parts(&self, point: usize) -> impl Iterator<Item = &Point> {
        std::iter::once(&self.catalogue.points[point]).chain(&self.repeats[point])
    }

    /// Makes one series of those that were read for the point's [`Self::parts`]. Where they overlap,
    /// the one that begins earlier holds.
    pub(super) fn join(
        &self,
        point: usize,
        mut parts: Vec<Series>,
        must_agree: bool,
    ) -> anyhow::Result<Series> {
        if parts.len() == 1 {
            return Ok(parts.remove(0));
        }
        let first = &self.catalogue.points[point];
        let name = first.name();
        let has_one_unit = self.parts(point).all(|part| part.bracket == first.bracket)
            && parts.iter().all(|part| part.unit == parts[0].unit);
        ensure!(
            has_one_unit,
            "the files give {name:?} in different units; diagnose each file on its own"
        );
        parts.sort_by_key(|part| part.rows().next().map(|row| row.time_s as i64));
        let mut rows: Vec<Sample> = Vec::new();
        for part in &parts {
            let end_s = rows.last().map_or(f64::NEG_INFINITY, |row| row.time_s);
            let overlap = part.samples().filter(|sample| sample.time_s <= end_s);
            let disagreeing = overlap.filter(|sample| !is_among(sample, &rows)).count();
            let agrees = disagreeing as f64 <= MAX_DISAGREEING * part.samples().count() as f64;
            ensure!(
                agrees || !must_agree,
                "two files give different values of {name:?} for the same period; diagnose each \
                 file on its own, or give the equipment different names in the headings"
            );
            rows.extend(part.rows().filter(|row| row.time_s > end_s));
        }
        Ok(parts[0].with_rows(&rows))
    }
}

fn is_among(sample: &Sample, rows: &[Sample]) -> bool {
    let place = rows.partition_point(|row| row.time_s < sample.time_s);
    let mut at_that_time = rows[place..]
        .iter()
        .take_while(|row| row.time_s == sample.time_s);
    at_that_time.any(|row| row.cell == sample.cell)
}

/// The heading's role, unless that is the weather's.
pub(super) fn equipment_role(heading: &Heading) -> Option<Role> {
    let weather = [
        Role::OutdoorTemperature,
        Role::OutTemperature,
        Role::OutdoorHumidity,
    ];
    heading.role.filter(|role| !weather.contains(role))
}

/// The catalogue takes files with like headings for one piece of equipment each. That is wrong for
/// a file in which most headings name their equipment.
fn prefer_headings_to_file_names(catalogue: &mut Catalogue) {
    let mut file_names = BTreeMap::new();
    for (place, point) in catalogue.points.iter_mut().enumerate() {
        if point.is_named_after_file() {
            file_names.insert(place, point.owner.take());
        }
    }
    // By how many each file's headings with an owner outnumber those without.
    let mut leads: HashMap<usize, i32> = HashMap::new();
    for (point, heading) in catalogue.points.iter().zip(Heading::of_all(catalogue)) {
        let lead = leads.entry(point.file).or_default();
        if equipment_role(&heading).is_some() {
            *lead += if heading.owner.is_empty() { -1 } else { 1 };
        }
    }
    for (place, file_name) in file_names {
        let point = &mut catalogue.points[place];
        if leads[&point.file] <= 0 {
            point.owner = file_name;
        }
    }
}
