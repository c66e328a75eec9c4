//! The last weeks, by the hour. Every model is fitted to this, so it is all that has to be kept.

use std::collections::{BTreeMap, VecDeque};

use hushvent_base::HOUR_S;
use hushvent_site::{FormerNames, Meters, Site};
use serde::{Deserialize, Serialize};

use super::{
    damper::Dampers,
    hour::{Hour, MeterHour},
    lockouts::Lockouts,
    peak::Peak,
    pressures::Pressures,
    recorder::Recorder,
    recoveries::Recoveries,
};
use crate::tuning::TUNING;

const KEPT_HOURS: usize = 28 * 24;
const WEEK_S: i64 = 7 * 24 * HOUR_S;

/// This is a stored format. It reveals occupancy.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Log {
    /// The zones' names, in the order of each hour's zones.
    #[serde(rename = "rooms")]
    pub zones: Vec<String>,
    /// The oldest comes first.
    pub(crate) hours: VecDeque<Hour>,
    pub(crate) peak: Peak,
    #[serde(default)]
    pub(crate) recorder: Recorder,
    #[serde(default, rename = "obedience")]
    pub(crate) lockouts: Lockouts,
    #[serde(default)]
    pub(crate) dampers: Dampers,
    #[serde(default, skip_serializing_if = "Pressures::is_empty")]
    pub(crate) pressures: Pressures,
    #[serde(default, skip_serializing_if = "Recoveries::is_empty")]
    pub(crate) recoveries: Recoveries,
}

impl Log {
    /// Whether this program can have written a stored log.
    pub fn is_sound(&self) -> bool {
        let zone_count = self.zones.len();
        self.hours.len() <= KEPT_HOURS
            && self.hours.iter().all(|hour| hour.is_sound(zone_count))
            && self.hours.iter().is_sorted_by_key(|hour| hour.start_s)
    }

    /// The log with a column for each of the site's zones, in the site's order. A zone keeps what
    /// was logged under its former name, and a new zone starts with nothing.
    pub fn for_site(mut self, site: &Site, former_names: &FormerNames) -> Self {
        let names = site.zone_names();
        let columns = self.columns_of(&names, former_names);
        for hour in &mut self.hours {
            hour.zones = pick_columns(&hour.zones, &columns);
        }
        self.recorder.zones = pick_columns(&self.recorder.zones, &columns);
        self.zones = names;
        self
    }

    /// The column in which each of these zones has been logged.
    fn columns_of(&self, names: &[String], former_names: &FormerNames) -> Vec<Option<usize>> {
        let mut columns = BTreeMap::new();
        for (column, logged_name) in self.zones.iter().enumerate() {
            columns.insert(logged_name, column);
        }
        let column_of = |name: &String| columns.get(former_names.get(name)?).copied();
        names.iter().map(column_of).collect()
    }

    /// The start of the latest hour.
    pub fn newest_s(&self) -> Option<i64> {
        self.hours.back().map(|hour| hour.start_s)
    }

    /// The highest hourly mean that each meter has shown.
    pub fn highest(&self) -> Meters {
        Meters {
            plant_w: self.highest_w(|hour| hour.plant),
            building_w: self.highest_w(|hour| hour.building),
            gas_w: self.highest_w(|hour| hour.gas),
        }
    }

    fn highest_w(&self, meter: fn(&Hour) -> Option<MeterHour>) -> Option<f64> {
        let metered = self.hours.iter().filter_map(meter);
        metered
            .map(|hour| f64::from(hour.power_w.abs()))
            .reduce(f64::max)
    }

    /// Whether the log has hours that are yet to come at `time_s`.
    pub(crate) fn is_ahead_of(&self, time_s: i64) -> bool {
        self.newest_s().is_some_and(|newest_s| newest_s > time_s)
    }

    /// Drops the hours after `time_s`, if it is more likely that they are wrong than that the
    /// clock is. That is so if they are few, and a long gap comes before them.
    pub(crate) fn drop_stray_hours(&mut self, time_s: i64) {
        let tuning = &TUNING.day_plan.log;
        let past = self.hours.partition_point(|hour| hour.start_s <= time_s);
        let future = self.hours.len() - past;
        if future == 0 || future > tuning.max_stray_hours {
            return;
        }
        let are_stray = if past == 0 {
            future <= tuning.max_lone_stray_hours
        } else {
            let gap_s = self.hours[past].start_s - self.hours[past - 1].start_s;
            gap_s > tuning.stray_gap_s
        };
        if are_stray {
            self.hours.truncate(past);
        }
    }

    /// Moves all the hours before `time_s` by whole weeks, so that each keeps its weekday and its
    /// time of day.
    pub(crate) fn move_before(&mut self, time_s: i64) {
        let end_s = self.newest_s().unwrap_or(0) + HOUR_S;
        let weeks = (end_s - time_s).max(0) / WEEK_S + 1;
        for hour in &mut self.hours {
            hour.start_s -= weeks * WEEK_S;
        }
        self.hours.retain(|hour| hour.start_s >= 0);
    }

    /// An hour that is implausible or out of order is left out.
    pub(crate) fn push(&mut self, hour: Hour) {
        let is_newest = self.newest_s().is_none_or(|last_s| last_s < hour.start_s);
        if !is_newest || !hour.is_sound(self.zones.len()) {
            return;
        }
        if self.hours.len() == KEPT_HOURS {
            self.hours.pop_front();
        }
        self.hours.push_back(hour);
    }

    /// The age of the hour at this index, in logged hours. The latest is one hour old.
    pub(super) fn age_h(&self, index: usize) -> f64 {
        (self.hours.len() - index) as f64
    }
}

/// How much an hour of this age still counts in a fit.
pub(super) fn weight_at_age(age_h: f64) -> f64 {
    0.5_f64.powf(age_h / TUNING.day_plan.log.half_life_h)
}

fn pick_columns<T: Clone + Default>(row: &[T], columns: &[Option<usize>]) -> Vec<T> {
    let pick = |column: Option<usize>| row.get(column?).cloned();
    columns
        .iter()
        .map(|&column| pick(column).unwrap_or_default())
        .collect()
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::{
        fixtures::{site, zone},
        learn::hour::ZoneHour,
    };

    fn log_of(hours: &[i64]) -> Log {
        let mut log = Log::default();
        for hour in hours {
            log.push(Hour::billed(hour * HOUR_S, 0.0));
        }
        log
    }

    fn hours_of(log: &Log) -> Vec<i64> {
        log.hours.iter().map(|hour| hour.start_s / HOUR_S).collect()
    }

    #[test]
    fn each_zone_keeps_the_column_of_its_former_name() {
        let at = |celsius| {
            Some(ZoneHour {
                end_c: celsius,
                mean_c: celsius,
                heat_w_m2: None,
            })
        };
        let mut log = Log {
            zones: vec!["north".into(), "gone".into(), "south".into()],
            ..Log::default()
        };
        log.push(Hour {
            zones: vec![at(20.0), at(21.0), at(22.0)],
            ..Hour::default()
        });

        let mut site = site();
        site.zones = vec![zone("sunny"), zone("new"), zone("north")].into();
        let former_names = FormerNames::from([
            ("sunny".into(), "south".into()),
            ("north".into(), "north".into()),
        ]);
        let log = log.for_site(&site, &former_names);
        assert_eq!(log.zones, ["sunny", "new", "north"]);
        assert_eq!(log.hours[0].zones, [at(22.0), None, at(20.0)]);
    }

    #[test]
    fn a_stored_log_is_written_back_as_it_was_read() {
        let duty = json!({
            "fans_kg_s": [1.0, 0.5, 0.125],
            "cooling_w": [900.0, 0.0, 0.0],
            "electric_heat_w": 0.0,
            "gas_heat_w": 0.0,
        });
        let mean = json!({ "sum": 6000.0, "seconds": 300.0 });
        let meter = json!({ "power": mean, "duty": duty });
        let stored = json!({
            "rooms": ["north"],
            "hours": [{
                "start_s": 3600,
                "outdoor_c": 5.5,
                "sunshine_w_m2": 0.0,
                "plant": [duty, 700.0],
                "rooms": [[21.0, 20.5, [12.0, 11.0, 10.0]]],
                "is_others": true,
            }],
            "peak": {
                "month": 24283,
                "watts": 700.0,
                "periods": { "afternoon": 600.0 },
                "others": [],
                "quarter": { "number": 8, "sum_w": 650.0, "readings": 1 },
            },
            "recorder": {
                "start_s": 7200,
                "outdoor": mean,
                "plant": meter,
                "building": meter,
                "gas": meter,
                "zones": [{
                    "last_c": 21.0,
                    "temperature": mean,
                    "lagged_heat": [12.0, 11.0, 10.0],
                    "heat": [mean, mean, mean],
                }],
            },
            "obedience": { "AHU": { "5": 3600 } },
            "dampers": { "AHU": { "share_per_pct": 0.01, "seen_s": 300.0 } },
        });
        let log: Log = serde_json::from_value(stored.clone()).unwrap();
        assert!(log.is_sound());
        assert_eq!(serde_json::to_value(&log).unwrap(), stored);
    }

    #[test]
    fn an_hour_out_of_order_is_left_out() {
        assert_eq!(hours_of(&log_of(&[1, 3, 3, 2, 4])), [1, 3, 4]);
    }

    #[test]
    fn future_hours_are_dropped_only_after_a_gap_of_more_than_a_day() {
        let kept = |hours: &[i64]| {
            let mut log = log_of(hours);
            log.drop_stray_hours(5 * HOUR_S);
            hours_of(&log)
        };
        assert_eq!(kept(&[1, 2, 27]), [1, 2]);
        assert_eq!(kept(&[1, 2, 26]), [1, 2, 26]);
    }

    #[test]
    fn a_log_from_the_future_moves_back_by_whole_weeks() {
        // It ends 201 hours ahead, which takes two weeks of 168.
        let mut log = log_of(&[999, 1000]);
        log.move_before(800 * HOUR_S);
        assert_eq!(hours_of(&log), [663, 664]);
    }

    #[test]
    fn an_hour_counts_half_after_two_weeks() {
        assert_eq!(weight_at_age(336.0), 0.5);
    }
}
