//! The coming weather and prices, from a table, from Open-Meteo or from the provider.

use std::{collections::BTreeMap, io::ErrorKind, path::Path};

use hushvent_base::{HOUR_S, Unit, ramp};
use hushvent_tables::{
    Error,
    series::{Catalogue, Clock, Options, Point, Series, is_sentinel},
};
use jiff::{Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};

pub const MAX_FILE_BYTES: u64 = 4 << 20;
/// What the provider publishes: four days by the hour fit well within it.
pub const MAX_MESSAGE_BYTES: usize = 16 << 10;
const PUBLISHED_HOURS: usize = 96;
const VERSION: u32 = 1;
/// Rows further apart than this say nothing of the time between them.
const LONGEST_GAP_S: i64 = 6 * HOUR_S;
const CELSIUS: std::ops::RangeInclusive<f64> = -70.0..=60.0;
/// A forecast can overshoot what the sun gives. Far beyond that, it is in another unit.
const SUNSHINE_W_M2: std::ops::RangeInclusive<f64> = 0.0..=3000.0;
const BRIGHTEST_W_M2: f64 = 1400.0;
const OUT_OF_ORDER: &str = "the time is not after the one before it; sort the rows, and give each time once";
const PRICE: std::ops::RangeInclusive<f64> = -1e6..=1e6;

/// This is part of a wire format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// In seconds since 1970.
    pub time: i64,
    pub temperature: Option<f64>,
    /// On the horizontal, as the mean of the hour before `time`.
    pub sunshine: Option<f64>,
    /// For a kWh, in the hour from `time`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<f64>,
}

/// In order of time, with every value in its range.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Forecast(Vec<Entry>);

#[derive(Serialize, Deserialize)]
struct Message {
    version: u32,
    hours: Vec<Entry>,
}

impl Entry {
    fn check(&self, before: Option<&Self>) -> Result<(), String> {
        let ranges = [
            ("temperature", self.temperature, CELSIUS, "give it in °C"),
            ("sunshine", self.sunshine, SUNSHINE_W_M2, "give it in W/m²"),
            ("price", self.price, PRICE, "give it for a kWh"),
        ];
        for (what, value, range, remedy) in ranges {
            if let Some(value) = value.filter(|value| !range.contains(value)) {
                return Err(format!("a {what} of {value} is not plausible; {remedy}"));
            }
        }
        if Timestamp::from_second(self.time).is_err() || before.is_some_and(|before| before.time >= self.time) {
            return Err(OUT_OF_ORDER.into());
        }
        Ok(())
    }
}

/// The factor and the offset that lead from a column's unit to ours.
fn conversion(what: &str, point: &Point, series: &Series) -> Result<(f64, f64), String> {
    let unit = series.unit.as_deref().or(point.bracket.as_deref());
    let key = unit.map(hushvent_tables::heading_key);
    match (what, unit.and_then(Unit::recognise), key.as_deref()) {
        (_, _, None)
        | ("temperature", Some(Unit::Celsius), _)
        | ("sunshine", _, Some("wm2" | "wm²" | "whm2" | "whm²")) => Ok((1.0, 0.0)),
        ("temperature", Some(Unit::Fahrenheit), _) => Ok((1.0 / 1.8, -32.0 / 1.8)),
        ("temperature", Some(Unit::Kelvin), _) => Ok((1.0, -273.15)),
        ("price", _, Some(key)) if key.ends_with("mwh") => Ok((1e-3, 0.0)),
        ("price", _, Some(key)) if !["c", "ct", "cent", "cents", "p"].contains(&key.trim_end_matches("kwh")) => {
            Ok((1.0, 0.0))
        }
        _ => Err(format!(
            "the {what} is in {:?}; give °C, W/m², and the tariff's currency for a kWh",
            unit.unwrap_or_default()
        )),
    }
}

/// In a file that a program writes, a row out of its place is a mistake.
fn check_order(series: &Series) -> Result<(), Error> {
    let misplaced = series.rows().zip(series.rows().skip(1)).find(|(row, next)| row.line > next.line);
    match misplaced.map(|(row, _)| row.line).or(series.contradicted.first().copied()) {
        Some(line) => Err(Error::Line { line, problem: OUT_OF_ORDER.into() }),
        None => Ok(()),
    }
}

impl Forecast {
    /// A file that is not there is empty, since whatever writes it may not have run yet.
    pub fn read(path: &Path, time_zone: &TimeZone) -> Result<Self, Error> {
        match hushvent_tables::read_text(path, MAX_FILE_BYTES) {
            Err(Error::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(Self::default()),
            text => Self::parse_table(&text?, time_zone),
        }
    }

    fn checked(entries: Vec<Entry>) -> Result<Self, String> {
        for (index, entry) in entries.iter().enumerate() {
            entry.check(entries[..index].last()).map_err(|problem| format!("hour {}: {problem}", index + 1))?;
        }
        Ok(Self(entries))
    }

    /// A table with a `time`, and any of `temperature`, `sunshine` and `price`. An empty cell is not known.
    pub fn parse_table(text: &str, time_zone: &TimeZone) -> Result<Self, Error> {
        const VALUES: [&str; 3] = ["temperature", "sunshine", "price"];
        let catalogue = Catalogue::parse(text, Options { clock: Clock::In(time_zone.clone()), ..Options::default() })?;
        let mut wanted: Vec<(&str, usize)> = Vec::new();
        for what in VALUES {
            wanted.extend(catalogue.find(what)?.map(|point| (what, point)));
        }
        if wanted.is_empty() {
            return Err(Error::Content("expected a heading with time, and temperature, sunshine or price".into()));
        }

        let reading = catalogue.read(&wanted.iter().map(|&(_, point)| point).collect::<Vec<_>>())?;
        let mut entries: BTreeMap<i64, Entry> = BTreeMap::new();
        for (&(what, point), series) in wanted.iter().zip(&reading.series) {
            check_order(series)?;
            let (factor, offset) = conversion(what, &catalogue.points[point], series).map_err(Error::Content)?;
            for row in series.rows() {
                let time = row.time_s as i64;
                let entry = entries.entry(time).or_insert(Entry { time, ..Entry::default() });
                let own = match what {
                    "temperature" => &mut entry.temperature,
                    "sunshine" => &mut entry.sunshine,
                    _ => &mut entry.price,
                };
                let value = row.cell.value().filter(|&value| what == "price" || !is_sentinel(value));
                *own = value.map(|value| value * factor + offset).or(*own);
                entry.check(None).map_err(|problem| row.error(problem))?;
            }
        }
        Ok(Self(entries.into_values().collect()))
    }

    /// The answer to a request for `hourly=temperature_2m,shortwave_radiation`, in either format of time.
    pub fn parse_open_meteo(json: &[u8]) -> Result<Self, String> {
        let answer: serde_json::Value =
            serde_json::from_slice(json).map_err(|error| format!("it is not JSON: {error}"))?;
        if let Some(reason) = answer["reason"].as_str() {
            return Err(format!("the service says: {}", hushvent_tables::printable(reason)));
        }
        let hourly = &answer["hourly"];
        let (Some(times), true) = (hourly["time"].as_array(), hourly["temperature_2m"].is_array()) else {
            return Err("it has no hourly temperatures; ask for hourly=temperature_2m,shortwave_radiation".into());
        };
        let offset_s = answer["utc_offset_seconds"].as_i64().unwrap_or(0).clamp(-86_400, 86_400);
        let is_fahrenheit = answer["hourly_units"]["temperature_2m"].as_str().is_some_and(|unit| unit.ends_with('F'));
        let entries = times.iter().enumerate().map(|(hour, time)| {
            let local = || TimeZone::UTC.to_timestamp(time.as_str()?.parse().ok()?).ok();
            let time = time.as_i64().or_else(|| Some(local()?.as_second() - offset_s));
            let degrees = hourly["temperature_2m"][hour].as_f64();
            Ok(Entry {
                time: time.ok_or(format!("hour {} has no time", hour + 1))?,
                temperature: degrees.map(|degrees| if is_fahrenheit { (degrees - 32.0) / 1.8 } else { degrees }),
                sunshine: hourly["shortwave_radiation"][hour].as_f64(),
                price: None,
            })
        });
        Self::checked(entries.collect::<Result<_, String>>()?)
    }

    /// Takes the prices of `other`, for the hours that it has.
    pub fn with_prices(mut self, other: &Self) -> Self {
        for entry in &mut self.0 {
            entry.price = other.price(entry.time).or(entry.price);
        }
        self
    }

    /// The message for the hours from `time_s` on.
    pub fn encode(&self, time_s: i64) -> Vec<u8> {
        let first = time_s - time_s.rem_euclid(HOUR_S);
        let rounded = |value: Option<f64>, unit: f64| value.map(|value| (value * unit).round() / unit);
        let hours = (0..PUBLISHED_HOURS as i64).map(|hour| first + hour * HOUR_S).map(|time| Entry {
            time,
            temperature: rounded(self.temperature_c(time), 10.0),
            sunshine: rounded(self.sunshine_w_m2(time), 1.0),
            price: rounded(self.price(time), 1e6),
        });
        let hours = hours.filter(|entry| entry.temperature.or(entry.price).is_some()).collect();
        serde_json::to_vec(&Message { version: VERSION, hours }).expect("numbers can be written")
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(format!("it is larger than {MAX_MESSAGE_BYTES} bytes"));
        }
        match serde_json::from_slice(bytes) {
            Ok(Message { version: VERSION, hours }) => Self::checked(hours),
            _ => Err(format!("it is not a forecast of version {VERSION}")),
        }
    }

    fn between(&self, time_s: i64, value: impl Fn(&Entry) -> Option<f64>) -> Option<f64> {
        let (before, after) = self.0.split_at(self.0.partition_point(|entry| entry.time < time_s));
        let known = |entry: &Entry| Some((entry.time, value(entry)?));
        let (to_s, to) = after.iter().take_while(|entry| entry.time - time_s <= LONGEST_GAP_S).find_map(known)?;
        if to_s == time_s {
            return Some(to);
        }
        let (from_s, from) =
            before.iter().rev().take_while(|entry| to_s - entry.time <= LONGEST_GAP_S).find_map(known)?;
        Some(ramp(time_s as f64, (from_s as f64, from), (to_s as f64, to)))
    }

    pub fn temperature_c(&self, time_s: i64) -> Option<f64> {
        self.between(time_s, |entry| entry.temperature)
    }

    /// In the hour before `time_s`.
    pub fn sunshine_w_m2(&self, time_s: i64) -> Option<f64> {
        self.between(time_s, |entry| Some(entry.sunshine?.min(BRIGHTEST_W_M2)))
    }

    pub fn price(&self, time_s: i64) -> Option<f64> {
        let begun = &self.0[..self.0.partition_point(|entry| entry.time <= time_s)];
        begun.last().filter(|entry| time_s - entry.time < HOUR_S)?.price
    }
}

#[cfg(test)]
mod tests;
