//! What each step's readings say about the zones and the plant.

use std::sync::Arc;

use hushvent_base::{HOUR_S, air_heat_w, ramp};
use hushvent_site::{HEATING_AIR_C, SiteReadings, Trust, ZoneReadings};

use super::Supervisor;
use crate::{
    handler::Air,
    horizon,
    learn::{Duty, ZoneSample},
};

const HEAT_SMOOTHING_S: f64 = 400.0;
/// A reheat coil is off in a zone that is this far above its heating setpoint.
const COIL_OFF_K: f64 = 0.3;
const HUMIDITY_SMOOTHING_S: f64 = 900.0;
/// A clock that has been behind the log for this long is taken to be right after all.
const CLOCK_PATIENCE_S: f64 = 48.0 * HOUR_S as f64;
/// Of the most flow: how fast a box's own minimum is forgotten, in a second, and the highest that is believed.
const FLOOR_RISE: f64 = 0.05 / 86_400.0;
const HIGHEST_FLOOR: f64 = 0.5;

impl Supervisor {
    /// Takes the readings at `time_s`, at the end of a step of `seconds`.
    pub fn observe(&mut self, time_s: i64, seconds: f64, readings: SiteReadings, trust: &[Trust]) {
        self.time_s = time_s;
        self.seconds = seconds;
        self.readings = readings;
        self.trust = trust.into();
        self.check_clock(seconds);
        self.observe_weather();
        let samples: Vec<ZoneSample> = (0..self.zones.len())
            .map(|zone| self.observe_zone(zone, seconds))
            .collect();
        for (handler, zones) in self.site.handlers_zones() {
            self.learn_damper(handler, &zones);
            let outdoor_kg_s = self.least_outdoor_kg_s(
                handler,
                zones.iter().filter_map(|&zone| self.flow_kg_s(zone)).sum(),
            );
            let (state, sensed) = (
                &mut self.handlers[handler],
                (&self.readings.zones[..], &self.readings.handlers[handler]),
            );
            state
                .ventilation
                .observe(&self.site, &zones, trust, sensed, outdoor_kg_s, seconds);
            let smoothed = |pct: f64| {
                state.humidity_pct.map_or(pct, |last| {
                    last + (pct - last) * seconds / (seconds + HUMIDITY_SMOOTHING_S)
                })
            };
            state.humidity_pct = self.readings.humidity_pct(handler, &zones).map(smoothed);
        }
        self.watch_fan_starts();
        if self.plans() && !self.is_clock_behind() {
            self.learn(seconds, &samples);
            self.learn_obedience(seconds);
        }
    }

    /// A board without a battery starts in the past, and nothing that is learnt may give way to that.
    fn check_clock(&mut self, seconds: f64) {
        if self.log.is_ahead_of(self.time_s) {
            let log = Arc::make_mut(&mut self.log);
            log.drop_stray_hours(self.time_s);
            if self.behind_s >= CLOCK_PATIENCE_S {
                log.move_before(self.time_s);
            }
        }
        self.behind_s = if self.log.is_ahead_of(self.time_s) {
            self.behind_s + seconds
        } else {
            0.0
        };
    }

    pub(super) fn is_running(&self, zone: usize) -> bool {
        self.readings.has_air(&self.site.zones[zone])
    }

    /// The air that enters a zone, and whether that is known and not just assumed.
    pub(super) fn entering_c(&self, index: usize) -> (Option<f64>, bool) {
        let ZoneReadings {
            temperature_c,
            supply_c,
            discharge_c,
            ..
        } = self.readings.zones[index];
        if discharge_c.is_some() || self.site.zones[index].reheat.is_none() {
            return (discharge_c.or(supply_c), true);
        }
        let Some((zone_c, supply_c)) = temperature_c.zip(supply_c) else {
            return (supply_c, false);
        };
        let (heating_c, highest_heating_c) = self.heating_setpoint_c(index);
        // A coil is taken to be full on at the heating setpoint, and off a little above it.
        let assumed_c = ramp(
            zone_c,
            (heating_c - 0.1, HEATING_AIR_C),
            (heating_c + COIL_OFF_K, supply_c),
        );
        (Some(assumed_c), zone_c >= highest_heating_c + COIL_OFF_K)
    }

    /// The heating setpoint that a zone's box is most likely going by, and the highest that it may be going by.
    fn heating_setpoint_c(&self, index: usize) -> (f64, f64) {
        let state = &self.zones[index];
        if let Some(held) = state.held_setpoints {
            return (held.min_c, held.min_c);
        }
        // The building's own is looked at only now and then, and may be the night's.
        let band = self.site.schedules[self.site.zones[index].schedule].band;
        let wanted_c = self
            .targets
            .get(index)
            .map_or(band.min_c, |target| target.setpoints.min_c);
        let highest_c = state
            .own_heating_c
            .unwrap_or(band.min_c)
            .max(band.middle_c());
        (state.own_heating_c.unwrap_or(wanted_c), highest_c)
    }

    pub(super) fn flow_kg_s(&self, zone: usize) -> Option<f64> {
        if self.is_running(zone) {
            self.readings.zones[zone]
                .flow_kg_s
                .map(|flow| flow.max(0.0))
        } else {
            Some(0.0)
        }
    }

    fn observe_zone(&mut self, index: usize, seconds: f64) -> ZoneSample {
        let (reading, space) = (self.readings.zones[index], &self.site.zones[index].space);
        let ((entering_c, is_known), flow_kg_s) = (self.entering_c(index), self.flow_kg_s(index));
        let heat_w = (|| Some(air_heat_w(flow_kg_s?, entering_c?, reading.temperature_c?)))();
        let has_air = self.is_running(index)
            && flow_kg_s.is_none_or(|flow| flow > 0.02 * space.max_flow_kg_s);

        let state = &mut self.zones[index];
        state.temperature_c = reading.temperature_c.or(state.temperature_c);
        state.supply_c = reading.supply_c.filter(|_| has_air).or(state.supply_c);
        if let Some(flow_kg_s) =
            flow_kg_s.filter(|_| has_air && state.had_air && !self.site.zones[index].takes_flow())
        {
            let risen = state.floor_kg_s.map_or(flow_kg_s, |floor| {
                floor + FLOOR_RISE * space.max_flow_kg_s * seconds
            });
            state.floor_kg_s = Some(
                flow_kg_s
                    .min(risen)
                    .min(HIGHEST_FLOOR * space.max_flow_kg_s),
            );
        }
        state.had_air = has_air;
        state.heat_w +=
            (heat_w.unwrap_or(0.0) - state.heat_w) * seconds / (seconds + HEAT_SMOOTHING_S);
        let heat_w_m2 = heat_w
            .filter(|_| is_known || !has_air)
            .map(|watts| watts / space.floor_area_m2);
        ZoneSample {
            temperature_c: reading.temperature_c,
            heat_w_m2,
        }
    }

    /// What the plant is doing, if every reading that it takes is there.
    fn duty(&self) -> Option<Duty> {
        let mut total = Duty::default();
        for (handler, zones) in self.site.supplies() {
            let Some(&first) = zones.first() else {
                continue;
            };
            let supply_c = self.readings.zones[first].supply_c?;
            let boxes = zones.iter().map(|&index| {
                // One lost thermometer does not keep the plant from being learnt.
                let (zone, flow_kg_s) = (&self.site.zones[index], self.flow_kg_s(index)?);
                let zone_c = self.zones[index]
                    .temperature_c
                    .unwrap_or(self.site.schedules[zone.schedule].band.middle_c());
                let (entering_c, is_known) = self.entering_c(index);
                let state = &self.zones[index];
                let has_setpoint = state.held_setpoints.is_some() || state.own_heating_c.is_some();
                let is_guess =
                    !is_known && !has_setpoint && flow_kg_s > 0.0 && zone.takes_temperatures();
                if is_guess && self.readings.zones[index].temperature_c.is_some() {
                    return None;
                }
                let reheat_w = air_heat_w(flow_kg_s, entering_c?, supply_c).max(0.0);
                Some((zone, zone_c, flow_kg_s, reheat_w))
            });
            let boxes: Vec<_> = boxes.collect::<Option<_>>()?;
            total.add(
                &self
                    .air(handler, boxes.iter().map(|each| each.2).sum())?
                    .duty(supply_c, boxes.into_iter()),
                1.0,
            );
        }
        Some(total)
    }

    pub(super) fn air(&self, handler: Option<usize>, flow_kg_s: f64) -> Option<Air<'_>> {
        let commanded = handler.and_then(|handler| self.least_outdoor_kg_s(handler, flow_kg_s));
        Some(Air {
            handler: handler.map(|handler| &self.site.handlers[handler]),
            outdoor_c: self.outdoor_c()?,
            least_outdoor_kg_s: commanded.unwrap_or(flow_kg_s / 3.0),
        })
    }

    fn learn(&mut self, seconds: f64, samples: &[ZoneSample]) {
        let (duty, outdoor_c) = (self.duty(), self.outdoor_c());
        // A model of the plant says nothing of the whole building's peak.
        let modelled_w = duty
            .filter(|_| self.site.points.meters.building.is_none())
            .map(|duty| self.plant.standing_w() + self.plant.electric_w(&duty));
        let billed_w = self
            .readings
            .billed_w(&self.site)
            .or(modelled_w)
            .filter(|_| !self.stands_aside);
        let log = Arc::make_mut(&mut self.log);
        if let Some((tariff, watts)) = self.site.tariff.as_ref().zip(billed_w) {
            self.revision +=
                u64::from(
                    log.peak
                        .note(tariff, &self.site.time_zone, self.time_s, watts),
                );
        }
        if let Some(mut hour) = log.recorder.add(
            (self.time_s, seconds),
            outdoor_c,
            duty,
            self.readings.meters,
            samples,
        ) {
            hour.sunshine_w_m2 =
                horizon::sunshine_w_m2(&self.weather.believed, log, hour.start_s) as f32;
            hour.is_others = self.stands_aside;
            log.push(hour);
            self.revision += 1;
        }
    }
}
