//! The coming weather and prices, from a table, from Open-Meteo or from the provider.

pub mod open_meteo;
mod table;
#[cfg(test)]
mod tests;

use std::ops::RangeInclusive;

use hushvent_base::{HOUR_S, ramp};
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
pub use table::{PriceUnit, TableOptions};

pub const MAX_FILE_BYTES: u64 = 4 << 20;
/// What the provider publishes: four days by the hour fit well within it.
pub const MAX_MESSAGE_BYTES: usize = 16 << 10;
const PUBLISHED_HOURS: usize = 96;
const VERSION: u32 = 1;
/// Rows further apart than this say nothing of the time between them.
const LONGEST_GAP_S: i64 = 6 * HOUR_S;
/// No market's prices are finer.
const PRICE_STEP_S: usize = 300;
const BRIGHTEST_W_M2: f64 = 1400.0;
/// A few implausible values are mistakes. More than this share of a column is in another unit.
const MOST_IMPLAUSIBLE: f64 = 0.25;
const OUT_OF_ORDER: &str = "the time is out of order; sort the rows, and give each time once";

/// This is part of a wire format.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// In seconds since 1970.
    pub time: i64,
    pub temperature: Option<f64>,
    /// On the horizontal, as the mean of the hour before `time`.
    pub sunshine: Option<f64>,
    /// For a kWh, from `time` until the next price, and for an hour at most.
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

#[derive(Debug, Clone, Copy, PartialEq)]
enum Column {
    Temperature,
    Sunshine,
    Price,
}

impl Column {
    const ALL: [Self; 3] = [Self::Temperature, Self::Sunshine, Self::Price];

    fn name(self) -> &'static str {
        ["temperature", "sunshine", "price"][self as usize]
    }

    /// A model's sunshine can be a little below nothing, or above what the sun gives.
    fn range(self) -> RangeInclusive<f64> {
        [-70.0..=60.0, -50.0..=3000.0, -1e6..=1e6][self as usize].clone()
    }

    fn of(self, entry: &mut Entry) -> &mut Option<f64> {
        match self {
            Self::Temperature => &mut entry.temperature,
            Self::Sunshine => &mut entry.sunshine,
            Self::Price => &mut entry.price,
        }
    }

    /// Drops the values that cannot be right. Fails with the place of the first, if there are too many.
    fn weed(self, entries: &mut [Entry]) -> Result<(), (usize, String)> {
        let (mut known, mut dropped) = (0_u32, Vec::new());
        for (place, entry) in entries.iter_mut().enumerate() {
            known += u32::from(self.of(entry).is_some());
            dropped.extend(
                self.of(entry)
                    .take_if(|value| !self.range().contains(value))
                    .map(|value| (place, value)),
            );
        }
        let remedy = ["give it in °C", "give it in W/m²", "give it for a kWh"][self as usize];
        match dropped.first() {
            Some(&(place, value)) if dropped.len() as f64 > MOST_IMPLAUSIBLE * f64::from(known) => {
                Err((
                    place,
                    format!("a {} of {value} is not plausible; {remedy}", self.name()),
                ))
            }
            _ => Ok(()),
        }
    }
}

impl Forecast {
    fn checked(mut entries: Vec<Entry>) -> Result<Self, String> {
        let are_times = entries
            .iter()
            .all(|entry| Timestamp::from_second(entry.time).is_ok());
        if !are_times || !entries.is_sorted_by(|a, b| a.time < b.time) {
            return Err(OUT_OF_ORDER.into());
        }
        for column in Column::ALL {
            column
                .weed(&mut entries)
                .map_err(|(place, problem)| format!("hour {}: {problem}", place + 1))?;
        }
        Ok(Self(entries))
    }

    /// Whether it says anything of the time from `time_s` on.
    pub fn reaches(&self, time_s: i64) -> bool {
        self.0.iter().any(|entry| {
            entry.time + HOUR_S > time_s
                && entry
                    .temperature
                    .or(entry.price)
                    .or(entry.sunshine)
                    .is_some()
        })
    }

    /// Takes the prices of `other`, if it has any.
    pub fn with_prices(self, other: &Self) -> Self {
        let mut entries: std::collections::BTreeMap<i64, Entry> = self
            .0
            .into_iter()
            .map(|entry| {
                (
                    entry.time,
                    Entry {
                        price: other.price(entry.time).or(entry.price),
                        ..entry
                    },
                )
            })
            .collect();
        for priced in other.0.iter().filter(|entry| entry.price.is_some()) {
            entries
                .entry(priced.time)
                .or_insert(Entry {
                    time: priced.time,
                    ..Entry::default()
                })
                .price = priced.price;
        }
        Self(entries.into_values().collect())
    }

    /// The same without its temperatures or its prices, where they cannot be right.
    pub fn without(&self, temperatures: bool, prices: bool) -> Self {
        let kept = |entry: &Entry| Entry {
            temperature: entry.temperature.filter(|_| !temperatures),
            price: entry.price.filter(|_| !prices),
            ..*entry
        };
        Self(self.0.iter().map(kept).collect())
    }

    /// The message for the hours from `time_s` on.
    pub fn encode(&self, time_s: i64) -> Vec<u8> {
        let first = time_s - time_s.rem_euclid(HOUR_S);
        let rounded =
            |value: Option<f64>, unit: f64| value.map(|value| (value * unit).round() / unit);
        let hours = (0..PUBLISHED_HOURS as i64)
            .map(|hour| first + hour * HOUR_S)
            .map(|time| Entry {
                time,
                temperature: rounded(self.temperature_c(time), 10.0),
                sunshine: rounded(self.sunshine_w_m2(time), 1.0),
                price: rounded(self.mean_price(time, time + HOUR_S), 1e6),
            });
        let hours = hours
            .filter(|entry| entry.temperature.or(entry.price).is_some())
            .collect();
        serde_json::to_vec(&Message {
            version: VERSION,
            hours,
        })
        .expect("numbers can be written")
    }

    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MAX_MESSAGE_BYTES {
            return Err(format!("it is larger than {MAX_MESSAGE_BYTES} bytes"));
        }
        match serde_json::from_slice(bytes) {
            Ok(Message {
                version: VERSION,
                hours,
            }) => Self::checked(hours),
            _ => Err(format!("it is not a forecast of version {VERSION}")),
        }
    }

    fn between(&self, time_s: i64, value: impl Fn(&Entry) -> Option<f64>) -> Option<f64> {
        let (before, after) = self
            .0
            .split_at(self.0.partition_point(|entry| entry.time < time_s));
        let known = |entry: &Entry| Some((entry.time, value(entry)?));
        let (to_s, to) = after
            .iter()
            .take_while(|entry| entry.time - time_s <= LONGEST_GAP_S)
            .find_map(known)?;
        if to_s == time_s {
            return Some(to);
        }
        let (from_s, from) = before
            .iter()
            .rev()
            .take_while(|entry| to_s - entry.time <= LONGEST_GAP_S)
            .find_map(known)?;
        Some(ramp(
            time_s as f64,
            (from_s as f64, from),
            (to_s as f64, to),
        ))
    }

    pub fn temperature_c(&self, time_s: i64) -> Option<f64> {
        self.between(time_s, |entry| entry.temperature)
    }

    /// In the hour before `time_s`.
    pub fn sunshine_w_m2(&self, time_s: i64) -> Option<f64> {
        self.between(time_s, |entry| {
            Some(entry.sunshine?.clamp(0.0, BRIGHTEST_W_M2))
        })
    }

    pub fn price(&self, time_s: i64) -> Option<f64> {
        let begun = &self.0[..self.0.partition_point(|entry| entry.time <= time_s)];
        begun
            .iter()
            .rev()
            .take_while(|entry| time_s - entry.time < HOUR_S)
            .find_map(|entry| entry.price)
    }

    /// Over that part of the time which has a price.
    pub fn mean_price(&self, from_s: i64, to_s: i64) -> Option<f64> {
        let prices: Vec<f64> = (from_s..to_s)
            .step_by(PRICE_STEP_S)
            .filter_map(|time_s| self.price(time_s))
            .collect();
        // Taken from the first, the mean of equal prices is exactly that price.
        let first = *prices.first()?;
        Some(first + prices.iter().map(|price| price - first).sum::<f64>() / prices.len() as f64)
    }

    /// Why its prices cannot be right beside the tariff's `usual` one.
    pub fn doubt_of_prices(&self, usual: f64) -> Option<String> {
        const MOST_FACTOR: f64 = 20.0;
        let sizes: Vec<f64> = self
            .0
            .iter()
            .filter_map(|entry| Some(entry.price?.abs()))
            .collect();
        let (middle, highest) = (
            hushvent_base::quantile(sizes.clone(), 0.5),
            sizes.into_iter().fold(0.0, f64::max),
        );
        let is_off =
            middle > MOST_FACTOR * usual || highest > 0.0 && highest < usual / (2.0 * MOST_FACTOR);
        is_off.then(|| {
            format!(
                "its prices are about {} where the tariff has {usual}; give their unit, like \"price (EUR/MWh)\"",
                middle as f32
            )
        })
    }
}
