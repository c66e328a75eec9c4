//! Forecasts and prices in tables: our own, and the downloads of Open-Meteo, ENTSO-E, Nord Pool and Octopus.

use std::{collections::BTreeMap, io::ErrorKind, path::Path, str::FromStr};

use hushvent_base::Unit;
use hushvent_tables::{
    Error, heading_key,
    series::{Catalogue, Clock, DateOrder, Options, Point, Series, is_sentinel},
};
use jiff::tz::{Offset, TimeZone};

use crate::{Column, Entry, Forecast, MAX_FILE_BYTES, OUT_OF_ORDER};

/// Hundredths of a currency.
const CENTS: [&str; 12] = [
    "¢", "c", "ct", "cts", "cent", "cents", "p", "pence", "öre", "øre", "ore", "rp",
];
/// The zones that Europe's markets give in a heading.
const MARKET_ZONES: [(&str, &str); 4] = [
    ("(utc", "UTC0"),
    ("(wet", "WET0WEST,M3.5.0/1,M10.5.0"),
    ("(cet", "CET-1CEST,M3.5.0,M10.5.0/3"),
    ("(eet", "EET-2EEST,M3.5.0/3,M10.5.0/4"),
];

/// What a file need not say itself.
#[derive(Debug, Clone, PartialEq)]
pub struct TableOptions {
    pub time_zone: TimeZone,
    pub price_unit: Option<PriceUnit>,
}

/// The factor that leads to the tariff's currency for a kWh.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct PriceUnit(f64);

impl PriceUnit {
    /// Also says whether the text tells more than a currency.
    fn read(text: &str) -> (Self, bool) {
        let text = text.to_lowercase();
        let money = text.replace("kwh", " ").replace("mwh", " ");
        let is_cents = money.contains('¢')
            || money
                .split(|c: char| !c.is_alphabetic())
                .any(|word| CENTS.contains(&word) || word.ends_with("cent"));
        let factor =
            if text.contains("mwh") { 1e-3 } else { 1.0 } * if is_cents { 0.01 } else { 1.0 };
        (Self(factor), is_cents || money != text)
    }
}

impl FromStr for PriceUnit {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (unit, is_whole) = Self::read(text);
        is_whole
            .then_some(unit)
            .ok_or("write it like \"EUR/MWh\", \"p/kWh\" or \"$/kWh\"".into())
    }
}

fn find(catalogue: &Catalogue, column: Column) -> Result<Option<usize>, Error> {
    let theirs = ["temperature_2m", "shortwave_radiation", "value_inc_vat"][column as usize];
    let found = catalogue.find(column.name())?.or(catalogue.find(theirs)?);
    if found.is_some() || column != Column::Price {
        return Ok(found);
    }
    let label = |point: usize| heading_key(&catalogue.points[point].label);
    let mut priced: Vec<usize> = (0..catalogue.points.len()).collect();
    priced.retain(|&point| label(point).contains("price"));
    // ENTSO-E has intraday columns too. In Germany and Austria its second sequence is a smaller,
    // earlier auction, and the first is the one that suppliers bill.
    if priced
        .iter()
        .any(|&point| label(point).contains("dayahead"))
    {
        priced.retain(|&point| label(point).contains("dayahead"));
    }
    let is_later_sequence = |point: usize| {
        let owner = catalogue.points[point].owner.as_deref().unwrap_or_default();
        owner.starts_with("Sequence") && !owner.ends_with(" 1")
    };
    if !priced.iter().all(|&point| is_later_sequence(point)) {
        priced.retain(|&point| !is_later_sequence(point));
    }
    match priced[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(Error::Content(
            "several columns have prices; head the one to use \"price\"".into(),
        )),
    }
}

/// The factor and the offset that lead from a column's unit to ours.
fn conversion(
    column: Column,
    point: &Point,
    series: &Series,
    options: &TableOptions,
) -> Result<(f64, f64), String> {
    let unit = series.unit.as_deref().or(point.bracket.as_deref());
    if column == Column::Price {
        return match (
            PriceUnit::read(unit.unwrap_or_default()),
            options.price_unit,
        ) {
            ((PriceUnit(factor), true), _) | (_, Some(PriceUnit(factor))) => Ok((factor, 0.0)),
            _ if heading_key(&point.label) == "price" => Ok((1.0, 0.0)),
            _ => Err(format!(
                "{:?} does not give its unit; set `price_unit`, like \"EUR/MWh\" or \"p/kWh\"",
                point.label
            )),
        };
    }
    match (
        column,
        unit.and_then(Unit::recognise),
        unit.map(heading_key).as_deref(),
    ) {
        (_, _, None)
        | (Column::Temperature, Some(Unit::Celsius), _)
        | (Column::Sunshine, _, Some("wm2" | "wm²" | "whm2" | "whm²")) => Ok((1.0, 0.0)),
        (Column::Temperature, Some(Unit::Fahrenheit), _) => Ok((1.0 / 1.8, -32.0 / 1.8)),
        (Column::Temperature, Some(Unit::Kelvin), _) => Ok((1.0, -273.15)),
        _ => Err(format!(
            "the {} is in {:?}; give °C and W/m²",
            column.name(),
            unit.unwrap_or_default()
        )),
    }
}

/// A program writes its rows oldest first or newest first, so one that is out of its place is a mistake.
fn check_order(series: &Series) -> Result<(), Error> {
    let pairs = || series.rows().zip(series.rows().skip(1));
    let is_newest_first = pairs().count() > 1 && pairs().all(|(row, next)| row.line > next.line);
    let misplaced = pairs()
        .find(|(row, next)| row.line > next.line)
        .filter(|_| !is_newest_first);
    match misplaced
        .map(|(row, _)| row.line)
        .or(series.contradicted.first().copied())
    {
        Some(line) => Err(Error::Line {
            line,
            problem: OUT_OF_ORDER.into(),
        }),
        None => Ok(()),
    }
}

/// Text among numbers is a gap, but a column of nothing else has not been understood.
fn check_has_numbers(column: Column, series: &Series) -> Result<(), Error> {
    let has_numbers = series.samples().any(|row| row.cell.value().is_some());
    match series.samples().next() {
        Some(first) if !has_numbers => Err(first.error(format!(
            "no {} is a number; give the unit in the heading, and not before each value",
            column.name()
        ))),
        _ => Ok(()),
    }
}

/// The zone that a file gives for its own times: above the table as Open-Meteo does, or in the heading.
fn stated_zone(text: &str) -> Option<TimeZone> {
    let mut lines = text
        .lines()
        .map(str::to_lowercase)
        .filter(|line| !line.trim().is_empty());
    let first = lines.next()?;
    let cells = |line: &str| {
        line.split([',', ';', '\t'])
            .map(|cell| cell.trim_matches([' ', '"']).to_owned())
            .collect::<Vec<_>>()
    };
    if let Some(column) = cells(&first)
        .iter()
        .position(|cell| cell == "utc_offset_seconds")
    {
        return Some(TimeZone::fixed(
            Offset::from_seconds(cells(&lines.next()?).get(column)?.parse().ok()?).ok()?,
        ));
    }
    let is_utc = cells(&first)
        .iter()
        .any(|cell| heading_key(cell).ends_with("utc"));
    let market = MARKET_ZONES.iter().find(|(mark, _)| first.contains(mark));
    market
        .and_then(|(_, rule)| TimeZone::posix(rule).ok())
        .or(is_utc.then_some(TimeZone::UTC))
}

impl Forecast {
    /// A file that is not there is empty, since whatever writes it may not have run yet.
    pub fn read(path: &Path, options: &TableOptions) -> Result<Self, Error> {
        match hushvent_tables::read_text(path, MAX_FILE_BYTES) {
            Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            text => Self::parse_table(&text?, options),
        }
    }

    /// A table with times, and any of temperature, sunshine and price. An empty cell is not known.
    pub fn parse_table(text: &str, options: &TableOptions) -> Result<Self, Error> {
        let in_order = |order| Self::parse_in_order(text, options, order);
        let unsettled = match in_order(None) {
            Err(error) => error,
            settled => return settled,
        };
        // The hours of a forecast follow each other, so the wrong order of day and month leaves gaps of a month.
        let span_s = |forecast: &Self| Some(forecast.0.last()?.time - forecast.0.first()?.time);
        let is_european = text.trim_start_matches(['"', ' ']).starts_with("MTU");
        match (
            in_order(Some(DateOrder::Dmy)),
            in_order(Some(DateOrder::Mdy)),
        ) {
            (Ok(day_first), Ok(month_first)) => match span_s(&day_first).cmp(&span_s(&month_first))
            {
                order if order.is_lt() || is_european => Ok(day_first),
                order if order.is_gt() => Ok(month_first),
                _ => Err(Error::Content(
                    "the order of day and month cannot be told; write the dates like 2026-07-01"
                        .into(),
                )),
            },
            (Err(error), Err(_)) => Err(error),
            _ => Err(unsettled),
        }
    }

    fn parse_in_order(
        text: &str,
        options: &TableOptions,
        date_order: Option<DateOrder>,
    ) -> Result<Self, Error> {
        let clock = Clock::In(stated_zone(text).unwrap_or(options.time_zone.clone()));
        let catalogue = Catalogue::parse(
            text,
            Options {
                clock,
                date_order,
                is_lenient: true,
                ..Options::default()
            },
        )?;
        let mut wanted: Vec<(Column, usize)> = Vec::new();
        for column in Column::ALL {
            wanted.extend(find(&catalogue, column)?.map(|point| (column, point)));
        }
        if wanted.is_empty() {
            return Err(Error::Content(
                "expected a heading with time, and temperature, sunshine or price".into(),
            ));
        }
        let reading =
            catalogue.read(&wanted.iter().map(|&(_, point)| point).collect::<Vec<_>>())?;

        let mut rows: BTreeMap<i64, (u64, Entry)> = BTreeMap::new();
        for (&(column, point), series) in wanted.iter().zip(&reading.series) {
            check_order(series)?;
            check_has_numbers(column, series)?;
            let (factor, offset) = conversion(column, &catalogue.points[point], series, options)
                .map_err(Error::Content)?;
            // A price holds from its time on, so one that is stamped with its end is moved back.
            let mut early_s = 0.0;
            if column == Column::Price && series.stamps.are_ends {
                early_s = series.interval_s().unwrap_or(3600.0).min(3600.0);
            }
            for row in series.rows() {
                let time = (row.time_s - early_s) as i64;
                let own = column.of(&mut rows
                    .entry(time)
                    .or_insert((
                        row.line,
                        Entry {
                            time,
                            ..Entry::default()
                        },
                    ))
                    .1);
                let value = row
                    .cell
                    .value()
                    .filter(|&value| column == Column::Price || !is_sentinel(value));
                *own = value.map(|value| value * factor + offset).or(*own);
            }
        }
        let (lines, mut entries): (Vec<u64>, Vec<Entry>) = rows.into_values().unzip();
        for column in Column::ALL {
            column
                .weed(&mut entries)
                .map_err(|(place, problem)| Error::Line {
                    line: lines[place],
                    problem,
                })?;
        }
        Self::checked(entries).map_err(Error::Content)
    }
}
