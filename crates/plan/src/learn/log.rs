//! The last weeks, by the hour. Every model is fitted to this, so it is all that has to be kept.

use std::collections::VecDeque;

use hushvent_base::HOUR_S;
use hushvent_site::Meters;
use serde::{Deserialize, Serialize};

use super::{Dampers, Duty, Obedience, Peak, Recorder};

const KEPT_HOURS: usize = 28 * 24;
/// An observation counts half after this many hours.
const HALF_LIFE_H: f64 = 14.0 * 24.0;
/// A wall sensor trails the air by one of these, roughly.
pub(super) const LAGS_S: [f64; 3] = [0.0, 600.0, 1200.0];
/// So many hours at the end of the log, after a gap, that lie in the future were logged by a clock that was ahead.
const MOST_HOURS_AHEAD: usize = 24;
const WEEK_S: i64 = 7 * 24 * HOUR_S;

/// This is a stored format. It reveals occupancy.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Log {
    /// The zones' names, in the order of each hour's zones.
    #[serde(rename = "rooms")]
    pub zones: Vec<String>,
    pub(crate) hours: VecDeque<Hour>,
    pub(crate) peak: Peak,
    #[serde(default)]
    pub(crate) recorder: Recorder,
    #[serde(default)]
    pub(crate) obedience: Obedience,
    #[serde(default)]
    pub(crate) dampers: Dampers,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hour {
    pub start_s: i64,
    pub outdoor_c: f32,
    pub sunshine_w_m2: f32,
    /// What the plant did, and the power that each meter showed for it.
    pub plant: Option<(Duty, f32)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub building: Option<(Duty, f32)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gas: Option<(Duty, f32)>,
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
        Self {
            end_c,
            mean_c,
            heat_w_m2,
        }
    }
}

impl From<ZoneHour> for StoredZoneHour {
    fn from(hour: ZoneHour) -> Self {
        (hour.end_c, hour.mean_c, hour.heat_w_m2)
    }
}

impl Hour {
    /// The mean of the meter that is billed.
    pub(crate) fn billed_w(&self) -> Option<f64> {
        self.building.or(self.plant).map(|(_, watts)| watts.into())
    }

    fn is_sound(&self, zones: usize) -> bool {
        let known = self.zones.iter().flatten();
        let values = known.flat_map(|zone| {
            [zone.end_c, zone.mean_c]
                .into_iter()
                .chain(zone.heat_w_m2.into_iter().flatten())
        });
        self.zones.len() == zones
            && (0..1 << 36).contains(&self.start_s)
            && values
                .chain([self.outdoor_c, self.sunshine_w_m2])
                .all(|value| value.abs() < 1e5)
    }
}

impl Log {
    /// Whether a stored log can be what this program wrote.
    pub fn is_sound(&self) -> bool {
        self.hours.len() <= KEPT_HOURS
            && self
                .hours
                .iter()
                .all(|hour| hour.is_sound(self.zones.len()))
            && self.hours.iter().is_sorted_by_key(|hour| hour.start_s)
    }

    /// Keeps what is known of the zones that stay. `former` is each new zone's place among the old ones.
    pub fn rearrange(&mut self, names: Vec<String>, former: &[Option<usize>]) {
        for hour in &mut self.hours {
            hour.zones = former.iter().map(|was| *hour.zones.get((*was)?)?).collect();
        }
        self.recorder.rearrange(former);
        self.zones = names;
    }

    pub fn newest_s(&self) -> Option<i64> {
        self.hours.back().map(|hour| hour.start_s)
    }

    /// The highest mean of an hour that each meter has shown.
    pub fn highest(&self) -> Meters {
        let highest = |meter: fn(&Hour) -> Option<(Duty, f32)>| {
            self.hours
                .iter()
                .filter_map(meter)
                .map(|(_, watts)| f64::from(watts.abs()))
                .reduce(f64::max)
        };
        Meters {
            plant_w: highest(|hour| hour.plant),
            building_w: highest(|hour| hour.building),
            gas_w: highest(|hour| hour.gas),
        }
    }

    /// Whether it has hours that are yet to come at `time_s`.
    pub(crate) fn is_ahead_of(&self, time_s: i64) -> bool {
        self.newest_s().is_some_and(|newest_s| newest_s > time_s)
    }

    /// Drops the last few hours, if it is they that are wrong and not `time_s`.
    pub(crate) fn drop_stray_hours(&mut self, time_s: i64) {
        let kept = self.hours.partition_point(|hour| hour.start_s <= time_s);
        let gap_s = kept
            .checked_sub(1)
            .and_then(|last| Some(self.hours.get(kept)?.start_s - self.hours[last].start_s));
        // With nothing before them to go by, an hour or two are not worth standing aside for.
        let are_stray = gap_s.map_or(self.hours.len() <= 2, |gap_s| gap_s > 24 * HOUR_S);
        if are_stray && self.hours.len() - kept <= MOST_HOURS_AHEAD {
            self.hours.truncate(kept);
        }
    }

    /// Moves all the hours into the past of `time_s` by whole weeks, so that each keeps its day and its time.
    pub(crate) fn move_before(&mut self, time_s: i64) {
        let weeks = (self.newest_s().unwrap_or(0) + HOUR_S - time_s).max(0) / WEEK_S + 1;
        self.hours
            .iter_mut()
            .for_each(|hour| hour.start_s -= weeks * WEEK_S);
        self.hours.retain(|hour| hour.start_s >= 0);
    }

    pub(crate) fn push(&mut self, hour: Hour) {
        if !hour.is_sound(self.zones.len()) || self.newest_s() >= Some(hour.start_s) {
            return;
        }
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
