//! Whether people are in a zone: by its schedule, by an `occupancy` input, by an operator's word, or by its CO2.

use std::collections::VecDeque;

use hushvent_base::HOUR_S;
use hushvent_site::{Adjustment, Comfort, Site, SiteReadings, Trust, Zone};

/// A rise within the last hour that only people explain. It is ten times a sensor's noise.
const RISE_PPM: f64 = 100.0;
/// Above the limit, this much since it was last served is enough, however slowly it came.
const CREEP_PPM: f64 = 50.0;
/// People are served for this long after the last sign of them.
const SERVED_S: i64 = HOUR_S;
/// In a zone that gets air and is empty, the excess over that air falls at least to this share in half an hour.
const DECAY: f64 = 0.85;
/// Readings closer together than this share a place in the last hour.
const SAMPLE_S: i64 = 240;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum People {
    #[default]
    Absent,
    /// By the schedule.
    Expected,
    /// Outside the schedule.
    Found,
    /// Outside the schedule, with an `occupancy` input that cannot be read.
    Unknown,
}

impl People {
    pub fn are_in(self) -> bool {
        matches!(self, Self::Expected | Self::Found)
    }
}

#[derive(Debug, Clone, Default)]
pub struct Presence(Vec<Co2Trail>);

#[derive(Debug, Clone, Default)]
struct Co2Trail {
    /// Times and readings, oldest first.
    last_hour: VecDeque<(i64, f64)>,
    lowest_unserved_ppm: Option<f64>,
    last_sign_s: Option<i64>,
}

impl Presence {
    /// Goes on in a changed site. `former` is each zone's place in the old one.
    pub fn carry_on(&mut self, former: &[Option<usize>]) {
        self.0 = former
            .iter()
            .map(|was| {
                was.and_then(|was| self.0.get(was).cloned())
                    .unwrap_or_default()
            })
            .collect();
    }

    /// `supply_ppm` gives the CO2 in a zone's supply air.
    pub fn observe(
        &mut self,
        site: &Site,
        time_s: i64,
        readings: &SiteReadings,
        trust: &[Trust],
        adjustments: &[Adjustment],
        supply_ppm: impl Fn(&Zone) -> f64,
    ) -> Vec<People> {
        self.0.resize_with(site.zones.len(), Co2Trail::default);
        let scheduled = site.scheduled(time_s);
        let zones = site
            .zones
            .iter()
            .zip(&mut self.0)
            .enumerate()
            .map(|(index, (zone, trail))| {
                let is_scheduled = scheduled[index] && adjustments[index].occupied != Some(false);
                // A sensor with an offset still shows a rise.
                let ppm = readings.zones[index]
                    .co2_ppm
                    .map(|ppm| ppm - trust[index].co2_error_ppm.unwrap_or(0.0));
                if let Some(ppm) = ppm {
                    trail.add(&site.comfort, time_s, ppm, supply_ppm(zone), is_scheduled);
                }
                let own = zone
                    .points
                    .occupancy
                    .map(|_| readings.zones[index].occupancy);
                let shared = zone.handler.and_then(|handler| {
                    site.handlers[handler]
                        .points
                        .occupancy
                        .map(|_| readings.handlers[handler].occupancy)
                });
                let inputs = [own, shared, adjustments[index].occupied.map(Some)];
                match () {
                    () if is_scheduled => People::Expected,
                    () if inputs.contains(&Some(Some(true))) || trail.shows_people(time_s) => {
                        People::Found
                    }
                    () if inputs.contains(&Some(None)) => People::Unknown,
                    () => People::Absent,
                }
            });
        zones.collect()
    }
}

impl Co2Trail {
    fn shows_people(&self, time_s: i64) -> bool {
        self.last_sign_s
            .is_some_and(|sign_s| (0..SERVED_S).contains(&(time_s - sign_s)))
    }

    fn add(
        &mut self,
        comfort: &Comfort,
        time_s: i64,
        ppm: f64,
        supply_ppm: f64,
        is_scheduled: bool,
    ) {
        self.last_hour
            .retain(|&(at_s, _)| (0..=HOUR_S).contains(&(time_s - at_s)));
        let is_served = is_scheduled || self.shows_people(time_s);
        let lowest_unserved = *self.lowest_unserved_ppm.insert(
            self.lowest_unserved_ppm
                .filter(|_| !is_served)
                .map_or(ppm, |lowest| lowest.min(ppm)),
        );
        let lowest = self
            .last_hour
            .iter()
            .map(|&(_, ppm)| ppm)
            .fold(ppm, f64::min);
        let half_an_hour_ago = self
            .last_hour
            .iter()
            .find(|&&(at_s, _)| time_s - at_s <= HOUR_S / 2)
            .map_or(ppm, |&(_, ppm)| ppm);

        // Recirculated air can raise an empty zone's CO2, but not above its own. Above the limit it is stale whoever made it.
        let has_source = ppm > supply_ppm + RISE_PPM || ppm > comfort.limit_ppm;
        let rises = ppm >= lowest + RISE_PPM && ppm > comfort.part_way_ppm(0.5);
        let creeps = ppm >= lowest_unserved + CREEP_PPM && ppm > comfort.limit_ppm;
        let stays_up = is_served && ppm - supply_ppm > DECAY * (half_an_hour_ago - supply_ppm);
        if is_scheduled {
            self.last_sign_s = None;
        } else if has_source && (rises || creeps || stays_up) {
            self.last_sign_s = Some(time_s);
        }
        if self
            .last_hour
            .back()
            .is_none_or(|&(at_s, _)| time_s - at_s >= SAMPLE_S)
        {
            self.last_hour.push_back((time_s, ppm));
        }
    }
}
