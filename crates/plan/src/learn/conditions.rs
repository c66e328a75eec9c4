//! What acts on a zone from outside: the weather, the time of day, and people.

use hushvent_base::HOUR_S;
use hushvent_site::{
    Site,
    calendar::{KindOfDay, local},
};

use super::log::Log;
use crate::tuning::TUNING;

/// The weather during some time, with what is left of the weather before it.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Weather {
    pub outdoor_c: f64,
    /// The outdoor temperature as it comes through the outer walls.
    pub walls_c: f64,
    pub sunshine_w_m2: f64,
    /// The sunshine as the floor and the furniture give it back.
    pub stored_sun_w_m2: f64,
}

/// What acts on the zones of one schedule during some time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Conditions {
    pub weather: Weather,
    /// The local hour of the day.
    pub hour: usize,
    pub kind_of_day: KindOfDay,
    pub occupied_share: f64,
}

impl Weather {
    /// The weather of the next `hours`. With none `before`, the walls start at the outdoor
    /// temperature.
    pub(crate) fn following(
        before: Option<Self>,
        hours: f64,
        outdoor_c: f64,
        sunshine_w_m2: f64,
    ) -> Self {
        let tuning = &TUNING.day_plan.zone_model;
        let before = before.unwrap_or(Self {
            walls_c: outdoor_c,
            ..Self::default()
        });
        let follow = |from: f64, to: f64, lag_h: f64| from + (to - from) * hours / lag_h;
        Self {
            outdoor_c,
            walls_c: follow(before.walls_c, outdoor_c, tuning.wall_lag_h),
            sunshine_w_m2,
            stored_sun_w_m2: follow(before.stored_sun_w_m2, sunshine_w_m2, tuning.sun_lag_h),
        }
    }

    /// The conditions from `from_s` to `to_s`, for each of the site's schedules.
    pub(crate) fn conditions(self, site: &Site, from_s: i64, to_s: i64) -> Vec<Conditions> {
        // Occupancy is sampled in the middle of each quarter of the time.
        let samples = [1, 3, 5, 7]
            .map(|eighths| local(&site.time_zone, from_s + (to_s - from_s) * eighths / 8));
        let near_middle = samples[1];

        let mut conditions = Vec::with_capacity(site.schedules.len());
        for schedule in &site.schedules {
            let occupied = samples.iter().filter(|&&time| schedule.is_occupied(time));
            conditions.push(Conditions {
                weather: self,
                hour: near_middle.hour() as usize,
                kind_of_day: schedule.kind_of_day(near_middle.date()),
                occupied_share: occupied.count() as f64 / samples.len() as f64,
            });
        }
        conditions
    }
}

/// The conditions of the logged hours.
pub(crate) struct PastConditions {
    /// For each of the log's hours, and each schedule.
    hours: Vec<Vec<Conditions>>,
    pub latest_weather: Option<Weather>,
}

impl PastConditions {
    pub(crate) fn new(site: &Site, log: &Log) -> Self {
        let mut hours = Vec::with_capacity(log.hours.len());
        let mut latest_weather = None;
        for hour in &log.hours {
            let outdoor_c = f64::from(hour.outdoor_c);
            let sunshine_w_m2 = f64::from(hour.sunshine_w_m2);
            let weather = Weather::following(latest_weather, 1.0, outdoor_c, sunshine_w_m2);
            hours.push(weather.conditions(site, hour.start_s, hour.start_s + HOUR_S));
            latest_weather = Some(weather);
        }
        Self {
            hours,
            latest_weather,
        }
    }

    /// The conditions in the hour at this index of the log.
    pub(super) fn at(&self, index: usize, schedule: usize) -> &Conditions {
        &self.hours[index][schedule]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fixtures::{MONDAY_S, site};

    #[test]
    fn in_an_hour_the_walls_follow_a_sixth_of_the_way_and_stored_sunshine_a_third() {
        let night = Weather::following(None, 1.0, 10.0, 0.0);
        let morning = Weather::following(Some(night), 1.0, 22.0, 600.0);
        assert_eq!(morning.walls_c, 12.0);
        assert_eq!(morning.stored_sun_w_m2, 200.0);
    }

    #[test]
    fn an_hour_with_the_opening_in_its_middle_is_half_occupied() {
        let from_s = MONDAY_S + 6 * HOUR_S + 1800;
        let conditions = Weather::default().conditions(&site(), from_s, from_s + HOUR_S);
        assert_eq!(conditions[0].occupied_share, 0.5);
        assert_eq!(conditions[0].hour, 6);
    }
}
