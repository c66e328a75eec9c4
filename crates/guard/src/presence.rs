//! Whether people are in a zone: by its schedule, an `occupancy` input, an override, or its CO2.

use std::collections::VecDeque;

use hushvent_site::{Comfort, ZoneHealth, ZoneView};

use crate::{recency::is_recent, tuning::TUNING};

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum People {
    #[default]
    Absent,
    /// The schedule has the zone occupied.
    Expected,
    /// People are in outside the schedule.
    Found,
    /// It is outside the schedule, and an `occupancy` input cannot be read.
    Unknown,
}

impl People {
    pub fn are_in(self) -> bool {
        matches!(self, Self::Expected | Self::Found)
    }
}

/// What one zone's CO2 has lately shown of people.
#[derive(Debug, Clone, Default)]
pub struct ZonePresence {
    /// The recent readings, oldest first.
    trail: VecDeque<Sample>,
    /// The lowest reading since the zone was last served as an occupied one.
    lowest_unserved_ppm: Option<f64>,
    /// When the CO2 last showed people outside the schedule.
    last_sign_s: Option<i64>,
}

#[derive(Debug, Clone, Copy)]
struct Sample {
    time_s: i64,
    ppm: f64,
}

impl ZonePresence {
    /// Says whether people are in the zone now. `supply_ppm` is the CO2 in its supply air.
    pub fn observe(&mut self, zone: ZoneView, health: ZoneHealth, supply_ppm: f64) -> People {
        let time_s = zone.image.time_s;
        let overridden = zone.adjustment().occupied;
        let is_expected = zone.is_scheduled() && overridden != Some(false);

        if let Some(raw_ppm) = zone.readings().co2_ppm {
            // A sensor with an offset still shows a rise, so it is corrected and not ignored.
            let ppm = raw_ppm - health.co2_error_ppm.unwrap_or(0.0);
            let comfort = &zone.image.site.comfort;
            self.follow_co2(Sample { time_s, ppm }, supply_ppm, comfort, is_expected);
        }

        if is_expected {
            People::Expected
        } else if overridden == Some(true) || self.co2_shows_people(time_s) {
            People::Found
        } else {
            people_by_inputs(zone)
        }
    }

    fn co2_shows_people(&self, time_s: i64) -> bool {
        self.last_sign_s
            .is_some_and(|sign_s| is_recent(sign_s, time_s, TUNING.presence.served_s))
    }

    fn follow_co2(&mut self, now: Sample, supply_ppm: f64, comfort: &Comfort, is_expected: bool) {
        let tuning = &TUNING.presence;
        self.trail
            .retain(|sample| (0..=tuning.rise_window_s).contains(&(now.time_s - sample.time_s)));

        let is_served = is_expected || self.co2_shows_people(now.time_s);
        let lowest_unserved_ppm = match self.lowest_unserved_ppm {
            Some(lowest_ppm) if !is_served => lowest_ppm.min(now.ppm),
            _ => now.ppm,
        };
        self.lowest_unserved_ppm = Some(lowest_unserved_ppm);

        // Recirculated air can raise an empty zone's CO2, but not above that of the supply air.
        // Above the limit the air is stale, whoever made it so.
        let is_above_limit = now.ppm > comfort.limit_ppm;
        let has_source = now.ppm > supply_ppm + tuning.rise_ppm || is_above_limit;
        let rises = self.has_risen(now, comfort);
        let creeps = is_above_limit && now.ppm >= lowest_unserved_ppm + tuning.creep_ppm;
        let stays_up = is_served && self.has_not_decayed(now, supply_ppm);
        if is_expected {
            self.last_sign_s = None;
        } else if has_source && (rises || creeps || stays_up) {
            self.last_sign_s = Some(now.time_s);
        }

        let is_sample_due = self
            .trail
            .back()
            .is_none_or(|newest| now.time_s - newest.time_s >= tuning.sample_s);
        if is_sample_due {
            self.trail.push_back(now);
        }
    }

    /// Whether the CO2 has risen as only people make it, and to a level that matters.
    fn has_risen(&self, now: Sample, comfort: &Comfort) -> bool {
        let tuning = &TUNING.presence;
        let levels_ppm = self.trail.iter().map(|sample| sample.ppm);
        let lowest_ppm = levels_ppm.fold(now.ppm, f64::min);
        now.ppm >= lowest_ppm + tuning.rise_ppm
            && now.ppm > comfort.part_way_ppm(tuning.rise_min_share)
    }

    /// Whether the CO2 has fallen less than it would in an empty zone that gets air.
    fn has_not_decayed(&self, now: Sample, supply_ppm: f64) -> bool {
        let tuning = &TUNING.presence;
        let earlier = self
            .trail
            .iter()
            .find(|sample| now.time_s - sample.time_s <= tuning.decay_window_s)
            .unwrap_or(&now);
        now.ppm - supply_ppm > tuning.decay_share * (earlier.ppm - supply_ppm)
    }
}

/// What the `occupancy` inputs of a zone and of its air handler say. One that is on is enough.
fn people_by_inputs(zone: ZoneView) -> People {
    let own = Input::new(zone.config.points.occupancy, zone.readings().occupancy);
    let shared = match zone.handler() {
        Some(handler) => Input::new(
            handler.config.points.occupancy,
            handler.readings().occupancy,
        ),
        None => Input::Off,
    };
    if own == Input::On || shared == Input::On {
        People::Found
    } else if own == Input::Unreadable || shared == Input::Unreadable {
        People::Unknown
    } else {
        People::Absent
    }
}

/// The state of an `occupancy` input. One that is not wired is off.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Off,
    On,
    Unreadable,
}

impl Input {
    fn new(point: Option<usize>, reading: Option<bool>) -> Self {
        if point.is_none() {
            return Self::Off;
        }
        match reading {
            Some(true) => Self::On,
            Some(false) => Self::Off,
            None => Self::Unreadable,
        }
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::ZoneId;

    use super::*;
    use crate::fixtures::{image, readings, site};

    const NIGHT_S: i64 = 20 * 3600;

    /// The steps of a night in which a zone is served, if `people` of each step are in it.
    fn served(start_ppm: f64, people: impl Fn(i64) -> f64) -> Vec<i64> {
        let site = site();
        let mut presence = ZonePresence::default();
        let mut ppm = start_ppm;
        let mut steps = Vec::new();
        for step in 0..120 {
            let noise = [-15.0, 20.0, 0.0, -20.0, 15.0][step as usize % 5];
            let image = image(&site, NIGHT_S + 300 * step, &readings(ppm + noise));
            let zone = image.zone(ZoneId::from(0));
            let mut flow_kg_s = 0.0;
            if presence
                .observe(zone, ZoneHealth::default(), 420.0)
                .are_in()
            {
                steps.push(step);
                flow_kg_s = 0.3;
            }
            ppm += (5.4 * people(step) + flow_kg_s * (420.0 - ppm)) * 300.0 / 720.0;
        }
        steps
    }

    #[test]
    fn co2_shows_a_crowd_at_once_and_a_few_people_in_the_end_and_lets_go_when_they_leave() {
        let crowd = served(700.0, |step| if step < 48 { 30.0 } else { 0.0 });
        assert!(
            crowd[0] <= 2 && crowd.len() as i64 == crowd[crowd.len() - 1] - crowd[0] + 1,
            "{crowd:?}"
        );
        assert!((48..66).contains(&crowd[crowd.len() - 1]), "{crowd:?}");
        assert!(served(900.0, |_| 2.0)[0] < 24);
        assert_eq!(served(1100.0, |_| 0.0), []);
    }
}
