//! The last weeks, by the hour. Every model is fitted to this, so it is all that has to be kept.

use std::collections::VecDeque;

use hushvent_base::HOUR_S;
use serde::{Deserialize, Serialize};

use super::Duty;
use crate::learn::Peak;

const KEPT_HOURS: usize = 28 * 24;
/// An observation counts half after this many hours.
const HALF_LIFE_H: f64 = 14.0 * 24.0;
/// A wall sensor trails the air by one of these, roughly.
pub(super) const LAGS_S: [f64; 3] = [0.0, 600.0, 1200.0];
/// The least share of an hour that must have been seen.
const LEAST_COVERAGE: f64 = 0.7;

/// This is a stored format. It reveals occupancy.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Log {
    /// The zones' names, in the order of each hour's zones.
    #[serde(rename = "rooms")]
    pub zones: Vec<String>,
    pub(crate) hours: VecDeque<Hour>,
    pub(crate) peak: Peak,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hour {
    pub start_s: i64,
    pub outdoor_c: f32,
    pub sunshine_w_m2: f32,
    /// What the plant did, and the power that the meter showed for it.
    pub plant: Option<(Duty, f32)>,
    #[serde(rename = "rooms")]
    pub zones: Vec<Option<ZoneHour>>,
    /// In a trial, it was the turn of the building's own controls.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_others: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredZoneHour", into = "StoredZoneHour")]
pub struct ZoneHour {
    pub end_c: f32,
    pub mean_c: f32,
    /// The air's mean heat, as seen through each lag.
    pub heat_w_m2: Option<[f32; LAGS_S.len()]>,
}

/// Names would treble the file.
type StoredZoneHour = (f32, f32, Option<[f32; LAGS_S.len()]>);

impl From<StoredZoneHour> for ZoneHour {
    fn from((end_c, mean_c, heat_w_m2): StoredZoneHour) -> Self {
        Self { end_c, mean_c, heat_w_m2 }
    }
}

impl From<ZoneHour> for StoredZoneHour {
    fn from(hour: ZoneHour) -> Self {
        (hour.end_c, hour.mean_c, hour.heat_w_m2)
    }
}

impl Log {
    /// Whether a stored log can be what this program wrote.
    pub fn is_sound(&self) -> bool {
        let is_sound = |hour: &Hour| {
            let zones = hour.zones.iter().flatten();
            let values = zones
                .flat_map(|zone| [zone.end_c, zone.mean_c].into_iter().chain(zone.heat_w_m2.into_iter().flatten()));
            hour.zones.len() == self.zones.len()
                && (0..1 << 36).contains(&hour.start_s)
                && values.chain([hour.outdoor_c, hour.sunshine_w_m2]).all(|value| value.abs() < 1e5)
        };
        self.hours.len() <= KEPT_HOURS
            && self.hours.iter().all(is_sound)
            && self.hours.iter().is_sorted_by_key(|hour| hour.start_s)
    }

    /// Keeps what is known of the zones that stay. `former` is each new zone's place among the old ones.
    pub fn rearrange(&mut self, names: Vec<String>, former: &[Option<usize>]) {
        for hour in &mut self.hours {
            hour.zones = former.iter().map(|was| *hour.zones.get((*was)?)?).collect();
        }
        self.zones = names;
    }

    pub fn newest_s(&self) -> Option<i64> {
        self.hours.back().map(|hour| hour.start_s)
    }

    pub(crate) fn push(&mut self, hour: Hour) {
        // After a clock has been set back, what seems to lie ahead is dropped.
        self.hours.retain(|known| known.start_s < hour.start_s);
        if self.hours.len() == KEPT_HOURS {
            self.hours.pop_front();
        }
        self.hours.push_back(hour);
    }

    /// How much the hour at this place still counts.
    pub(super) fn weight(&self, place: usize) -> f64 {
        0.5_f64.powf((self.hours.len() - place) as f64 / HALF_LIFE_H)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct Mean {
    sum: f64,
    seconds: f64,
}

impl Mean {
    fn add(&mut self, value: Option<f64>, seconds: f64) {
        if let Some(value) = value {
            self.sum += value * seconds;
            self.seconds += seconds;
        }
    }

    fn take(&mut self) -> Option<f32> {
        let Self { sum, seconds } = std::mem::take(self);
        (seconds >= LEAST_COVERAGE * HOUR_S as f64).then(|| ((100.0 * sum / seconds).round() / 100.0) as f32)
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct ZoneSample {
    pub temperature_c: Option<f64>,
    pub heat_w_m2: Option<f64>,
}

#[derive(Debug, Clone, Default)]
struct ZoneSums {
    last_c: Option<f64>,
    temperature: Mean,
    lagged_heat: [f64; LAGS_S.len()],
    heat: [Mean; LAGS_S.len()],
}

/// Sums the steps of the present hour.
#[derive(Debug, Clone, Default)]
pub(crate) struct Recorder {
    start_s: i64,
    outdoor: Mean,
    power: Mean,
    duty: Duty,
    zones: Vec<ZoneSums>,
}

impl Recorder {
    /// Takes the step of `seconds` that ends at `time_s`. Returns an hour when one has ended, without its sunshine.
    pub(crate) fn add(
        &mut self,
        (time_s, seconds): (i64, f64),
        outdoor_c: Option<f64>,
        plant: Option<(Duty, f64)>,
        zones: &[ZoneSample],
    ) -> Option<Hour> {
        let start_s = (time_s - 1).div_euclid(HOUR_S) * HOUR_S;
        let ended = (start_s != self.start_s).then(|| self.close()).flatten();
        self.start_s = start_s;

        self.outdoor.add(outdoor_c, seconds);
        if let Some((duty, watts)) = plant {
            self.power.add(Some(watts), seconds);
            self.duty.add(&duty, seconds);
        }
        self.zones.resize(zones.len(), ZoneSums::default());
        for (sums, sample) in self.zones.iter_mut().zip(zones) {
            sums.last_c = sample.temperature_c;
            sums.temperature.add(sample.temperature_c, seconds);
            let Some(heat) = sample.heat_w_m2 else { continue };
            for (lag, lag_s) in LAGS_S.into_iter().enumerate() {
                sums.lagged_heat[lag] += (heat - sums.lagged_heat[lag]) * seconds / (seconds + lag_s);
                sums.heat[lag].add(Some(sums.lagged_heat[lag]), seconds);
            }
        }
        ended.or_else(|| (time_s % HOUR_S == 0).then(|| self.close()).flatten())
    }

    fn close(&mut self) -> Option<Hour> {
        let mut duty = Duty::default();
        duty.add(&std::mem::take(&mut self.duty), self.power.seconds.max(1.0).recip());
        let zones = self.zones.iter_mut().map(|sums| {
            let [now, soon, late] = sums.heat.each_mut().map(Mean::take);
            let heat = (|| Some([now?, soon?, late?]))();
            let mean_c = sums.temperature.take()?;
            Some(ZoneHour { end_c: ((100.0 * sums.last_c?).round() / 100.0) as f32, mean_c, heat_w_m2: heat })
        });
        let (zones, plant) = (zones.collect(), self.power.take().map(|watts| (duty, watts)));
        Some(Hour {
            start_s: self.start_s,
            outdoor_c: self.outdoor.take()?,
            sunshine_w_m2: 0.0,
            plant,
            zones,
            is_others: false,
        })
    }
}
