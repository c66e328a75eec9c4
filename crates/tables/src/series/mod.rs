//! Time series, as building systems export them: wide or long, with zones stacked, or in a file for each point.
//!
//! A [`Catalogue`] lists the points that the files have. It then reads the wanted ones in one pass, and keeps no others.

mod cell;
mod gather;
mod layout;
#[cfg(test)]
mod tests;
mod time_columns;

use std::{
    collections::{HashMap, HashSet},
    path::{Path, PathBuf},
    sync::Arc,
};

pub use cell::{Cell, is_sentinel};
use gather::Gathering;
use layout::Layout;

pub use crate::time::{Clock, DateOrder};
use crate::{Error, Source, heading_key, printable};

const MAX_FILES: usize = 5000;
const MAX_POINTS: usize = 100_000;

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// The heading of the times, if it is none of the usual ones.
    pub time_heading: Option<String>,
    pub date_order: Option<DateOrder>,
    pub clock: Clock,
    /// A table with one of these headings may do without times. Its rows then count as seconds.
    pub untimed_headings: Vec<String>,
    /// Text among the numbers counts as a logger's error, and does not fail the file.
    pub is_lenient: bool,
    /// How many values one reading may hold, if that is not the usual limit.
    pub max_values: Option<usize>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Point {
    /// The zone or the file that it belongs to, if that is given apart from its label.
    pub owner: Option<String>,
    pub label: String,
    /// What its heading has in brackets, which may be a unit or a remark.
    pub bracket: Option<String>,
    /// From a row of units.
    unit: Option<String>,
    /// Its file's place among the catalogue's.
    pub file: usize,
    /// What the key columns have in its rows.
    key: String,
    column: usize,
}

impl Point {
    pub fn name(&self) -> String {
        self.owner.as_ref().map_or(self.label.clone(), |owner| {
            format!("{owner}.{}", self.label)
        })
    }

    /// Whether its owner is only its file's name, which tells it from a like heading in another file.
    pub fn is_named_after_file(&self) -> bool {
        self.owner.is_some() && self.key.starts_with(layout::JOINT)
    }

    fn is_called(&self, is_alike: impl Fn(&str) -> bool) -> bool {
        let bracketed = self
            .bracket
            .iter()
            .flat_map(|text| [format!("({text})"), format!("[{text}]")]);
        let mut headings = bracketed.map(|bracket| format!("{} {bracket}", self.label));
        is_alike(&self.name())
            || is_alike(&self.label)
            || headings.any(|heading| is_alike(&heading))
    }
}

#[derive(Debug, Clone, Copy)]
struct Moment {
    time_s: f64,
    line: u32,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Sample {
    pub time_s: f64,
    pub line: u64,
    pub cell: Cell,
}

impl Sample {
    pub fn error(&self, problem: impl AsRef<str>) -> Error {
        Error::Line {
            line: self.line,
            problem: printable(problem.as_ref()),
        }
    }
}

/// What a file says of its times.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stamps {
    /// Each is the end of its row's interval, and not the start.
    pub are_ends: bool,
    /// There is a row only when the value changes, and that value holds until the next.
    pub are_changes: bool,
    pub has_offsets: bool,
    /// By their offsets or their heading, or as Unix times.
    pub are_in_utc: bool,
}

/// One point's rows, in order of time.
#[derive(Debug, Clone, Default)]
pub struct Series {
    /// From its cells, or a row or a column of units.
    pub unit: Option<String>,
    pub is_timed: bool,
    pub stamps: Stamps,
    /// The lines whose values were dropped, since a later row has the same time and another value.
    pub contradicted: Vec<u64>,
    moments: Arc<[Moment]>,
    /// See [`Cell::packed`].
    values: Vec<f64>,
}

impl Series {
    /// Every row, even where this point's cell is empty.
    pub fn rows(&self) -> impl DoubleEndedIterator<Item = Sample> + ExactSizeIterator + Clone {
        let sample = |(moment, &value): (&Moment, _)| Sample {
            time_s: moment.time_s,
            line: moment.line.into(),
            cell: Cell::unpacked(value),
        };
        self.moments.iter().zip(&self.values).map(sample)
    }

    /// The same point with other rows, which must be in order of time.
    pub fn with_rows(&self, rows: &[Sample]) -> Self {
        let moment = |row: &Sample| Moment {
            time_s: row.time_s,
            line: row.line as u32,
        };
        Self {
            moments: rows.iter().map(moment).collect(),
            values: rows.iter().map(|row| row.cell.packed()).collect(),
            ..self.clone()
        }
    }

    /// The median time between two samples.
    pub fn interval_s(&self) -> Option<f64> {
        let pairs = self.samples().zip(self.samples().skip(1));
        let mut gaps_s: Vec<f64> = pairs.map(|(row, next)| next.time_s - row.time_s).collect();
        gaps_s.retain(|&gap_s| gap_s > 0.0);
        gaps_s.sort_by(f64::total_cmp);
        gaps_s.get(gaps_s.len().saturating_sub(1) / 2).copied()
    }

    pub fn samples(&self) -> impl DoubleEndedIterator<Item = Sample> + Clone {
        self.rows().filter(|sample| sample.cell != Cell::Empty)
    }
}

#[derive(Debug, Default)]
pub struct Reading {
    /// In the order in which they were asked for.
    pub series: Vec<Series>,
    /// How far the wall clock is ahead of the times, at their start.
    pub offset_s: f64,
    /// What was left out or assumed, and why.
    pub notes: Vec<String>,
}

#[derive(Debug)]
pub struct Catalogue {
    pub points: Vec<Point>,
    /// The size of all its files.
    pub bytes: u64,
    /// Each with its name.
    files: Vec<(String, Layout)>,
    options: Options,
    notes: Vec<String>,
}

/// The tables in a folder, and its other entries. Hidden files are in neither list.
fn list(folder: &Path) -> Result<(Vec<PathBuf>, Vec<PathBuf>), Error> {
    let entries = std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path()));
    let mut paths: Vec<PathBuf> = entries.collect::<Result<_, Error>>()?;
    paths.retain(|path| !file_name(path).starts_with('.'));
    paths.sort();
    let is_table = |path: &PathBuf| {
        let extension = path.extension().unwrap_or_default();
        path.is_file()
            && ["csv", "tsv", "txt"]
                .iter()
                .any(|known| extension.eq_ignore_ascii_case(known))
    };
    Ok(paths.into_iter().partition(is_table))
}

fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into()
}

fn stem(name: &str) -> &str {
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// Among several files, an error has to say which it is in.
fn located(error: Error, name: &str, files: usize) -> Error {
    // That limit is for all the files together.
    if files > 1 && !matches!(error, Error::TooManyValues { .. }) {
        Error::Content(format!("{}: {error}", printable(name)))
    } else {
        error
    }
}

impl Catalogue {
    /// Files, and folders of them, of `limit` bytes in all.
    pub fn open(paths: &[PathBuf], limit: u64, options: Options) -> Result<Self, Error> {
        let (mut tables, mut notes) = (Vec::new(), Vec::new());
        for path in paths {
            let (inside, others) = if path.is_dir() {
                list(path)?
            } else {
                (vec![path.clone()], Vec::new())
            };
            tables.extend(inside);
            notes.extend(
                others
                    .iter()
                    .map(|other| format!("{:?} is left out: it is not CSV", file_name(other))),
            );
        }
        if !(1..=MAX_FILES).contains(&tables.len()) {
            return Err(Error::Content(format!(
                "expected 1 to {MAX_FILES} files that end in .csv, .tsv or .txt"
            )));
        }

        let (mut sources, mut bytes) = (Vec::new(), 0);
        for path in &tables {
            let source = Source::file(path, limit)
                .map_err(|error| located(error, &file_name(path), tables.len()))?;
            bytes += source.bytes();
            if bytes > limit {
                return Err(Error::TooLarge(limit));
            }
            sources.push((file_name(path), source));
        }
        Ok(Self {
            notes,
            ..Self::of_sources(sources, options)?
        })
    }

    pub fn parse(text: &str, options: Options) -> Result<Self, Error> {
        Self::of_sources(vec![(String::new(), Source::text(text))], options)
    }

    fn of_sources(sources: Vec<(String, Source)>, options: Options) -> Result<Self, Error> {
        let bytes = sources.iter().map(|(_, source)| source.bytes()).sum();
        let (count, mut files, mut points) = (sources.len(), Vec::new(), Vec::new());
        for (name, source) in sources {
            let mut layout =
                Layout::find(source, &options).map_err(|error| located(error, &name, count))?;
            let own = layout.points(files.len(), stem(&name), MAX_POINTS - points.len());
            points.extend(own.map_err(|error| located(error, &name, count))?);
            layout.forget_sample();
            files.push((name, layout));
        }

        // Files with like headings are told apart by their names.
        let mut first_file: HashMap<String, Option<usize>> = HashMap::new();
        for point in &points {
            let only = first_file.entry(point.name()).or_insert(Some(point.file));
            *only = only.filter(|&file| file == point.file);
        }
        let is_repeated =
            |point: &&Point| point.owner.is_none() && first_file[&point.label].is_none();
        let alike: HashSet<usize> = points
            .iter()
            .filter(is_repeated)
            .map(|point| point.file)
            .collect();
        for point in points
            .iter_mut()
            .filter(|point| point.owner.is_none() && alike.contains(&point.file))
        {
            point.owner = Some(stem(&files[point.file].0).into());
        }
        Ok(Self {
            points,
            bytes,
            files,
            options,
            notes: Vec::new(),
        })
    }

    /// The points with exactly this name or, if there are none, with this name in another case or punctuation.
    pub fn called(&self, name: &str) -> Vec<usize> {
        let those = |is_alike: &dyn Fn(&str) -> bool| {
            (0..self.points.len())
                .filter(|&point| self.points[point].is_called(is_alike))
                .collect::<Vec<_>>()
        };
        let (exact, key) = (those(&|own| own == name), heading_key(name));
        if exact.is_empty() {
            those(&|own| heading_key(own) == key)
        } else {
            exact
        }
    }

    /// The one point of this name, if there is one. Two are an error.
    pub fn find(&self, name: &str) -> Result<Option<usize>, Error> {
        match self.called(name)[..] {
            [] => Ok(None),
            [point] => Ok(Some(point)),
            [point, ..] => {
                let (file, layout) = &self.files[self.points[point].file];
                let error = layout
                    .sheet
                    .heading
                    .error(format!("two columns are headed \"{name}\""));
                Err(located(error, file, self.files.len()))
            }
        }
    }

    /// `wanted` are places in `points`, each given once.
    pub fn read(&self, wanted: &[usize]) -> Result<Reading, Error> {
        let points: Vec<&Point> = wanted.iter().map(|&point| &self.points[point]).collect();
        self.read_points(&points)
    }

    /// `wanted` must come from this catalogue, but need no longer be in `points`.
    pub fn read_points(&self, wanted: &[&Point]) -> Result<Reading, Error> {
        let mut gathering = Gathering::new(&self.options, wanted.len(), self.notes.clone());
        let mut by_file = vec![Vec::new(); self.files.len()];
        for (place, &point) in wanted.iter().enumerate() {
            by_file[point.file].push((place, point));
        }
        for ((name, layout), points) in self
            .files
            .iter()
            .zip(by_file)
            .filter(|(_, points)| !points.is_empty())
        {
            gathering
                .add(layout, &points)
                .map_err(|error| located(error, name, self.files.len()))?;
        }
        gathering.finish()
    }
}
