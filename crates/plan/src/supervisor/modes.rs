//! When a zone needs its handler to run. Once started for the occupied hours, it runs until they are over.

use std::sync::Arc;

use hushvent_base::HOUR_S;
use hushvent_site::calendar::{Band, Demands, local};

use super::Supervisor;

/// A zone that is this far outside its setback is not being kept by the building's own, and is served for this long.
const NEGLECTED_K: f64 = 0.5;
const PROTECTED_S: i64 = 8 * HOUR_S;
/// A sensor's noise starts nothing.
const CALL_K: f64 = 0.15;
/// A handler that stands for this long, with a zone this far beyond its set-point, is in a mode that ignores that.
const IGNORED_S: f64 = 900.0;
const IGNORED_K: f64 = 1.0;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Mode {
    /// For the coming occupied hours.
    pub is_started: bool,
    protected_since_s: Option<i64>,
}

impl Supervisor {
    /// `is_ventilated` zones are occupied, or about to be.
    pub(super) fn needs_handler(
        &mut self,
        index: usize,
        demands: Demands,
        setpoints: Band,
        is_ventilated: bool,
    ) -> bool {
        let zone = &self.site.zones[index];
        let schedule = &self.site.schedules[zone.schedule];
        let reading_c = self.readings.zones[index].temperature_c;
        let zone_c = reading_c.filter(|_| self.trust[index].importance(zone) > 0.0);
        let is_outside = |band: Band, by_k: f64| {
            zone_c.is_some_and(|celsius| celsius < band.min_c - by_k || celsius > band.max_c + by_k)
        };

        let is_closed = self.adjustments[index].occupied == Some(false);
        let is_planned = self
            .current()
            .filter(|_| !is_closed)
            .map(|(trajectory, stage)| trajectory.stages[stage].zones[index].obeys);
        let is_near = demands.opens_in_s.is_some() || is_planned == Some(true);
        // Whatever is planned, a zone that falls behind the schedule's own ramp starts its handler.
        let (ramp, empty) = (
            if is_planned.is_some() {
                demands.limits
            } else {
                demands.plain
            },
            schedule.when_empty(),
        );
        let closing_in = Band {
            min_c: if ramp.min_c > empty.min_c {
                ramp.min_c
            } else {
                f64::NEG_INFINITY
            },
            max_c: if ramp.max_c < empty.max_c {
                ramp.max_c
            } else {
                f64::INFINITY
            },
        };
        let calls = is_outside(closing_in, CALL_K)
            || is_planned == Some(true) && is_outside(setpoints, 0.0);
        // A zone with a fault gives up its early start, but never its setback against the cold.
        let is_chilled =
            reading_c.is_some_and(|celsius| celsius < schedule.setback.min_c - NEGLECTED_K);
        let is_neglected = is_chilled || is_outside(schedule.setback, NEGLECTED_K);

        let mode = &mut self.zones[index].mode;
        mode.is_started = !demands.occupied && is_near && (mode.is_started || calls);
        mode.protected_since_s = mode
            .protected_since_s
            .filter(|since_s| {
                !demands.occupied && (0..PROTECTED_S).contains(&(self.time_s - since_s))
            })
            .or(is_neglected.then_some(self.time_s));
        is_ventilated || mode.is_started || mode.protected_since_s.is_some()
    }

    /// Notes the empty hours in which a handler whose mode is not commanded does not start for its zones.
    pub(super) fn learn_obedience(&mut self, seconds: f64) {
        for (handler, zones) in self
            .site
            .handlers_zones()
            .filter(|_| !self.targets.is_empty())
        {
            let Some(is_running) = self.readings.handlers[handler].running else {
                continue;
            };
            let calls = zones.iter().any(|&index| {
                let (zone, Band { min_c, max_c }) =
                    (&self.site.zones[index], self.targets[index].setpoints);
                let is_beyond = self.readings.zones[index]
                    .temperature_c
                    .is_some_and(|celsius| {
                        celsius < min_c - IGNORED_K || celsius > max_c + IGNORED_K
                    });
                is_beyond
                    && self.zones[index].held_setpoints.is_some()
                    && !self.targets[index].occupied
                    && !self.site.commands_mode(zone)
            });
            let state = &mut self.handlers[handler];
            state.idle_s = if calls && !is_running {
                state.idle_s + seconds
            } else {
                0.0
            };
            state.running_s = if is_running && !calls {
                state.running_s + seconds
            } else {
                0.0
            };
            let obeys = state.running_s >= HOUR_S as f64;
            if obeys || state.idle_s >= IGNORED_S {
                let time = local(&self.site.time_zone, self.time_s - 1);
                Arc::make_mut(&mut self.log).obedience.note(
                    &self.site.handlers[handler].name,
                    time,
                    self.time_s,
                    obeys,
                );
            }
        }
    }

    /// A handler's mode is that of all its zones, so when one has started it, the others are served too.
    pub(super) fn share_starts(&mut self) {
        for (_, mut zones) in self.site.handlers_zones() {
            zones.retain(|&zone| self.site.zones[zone].points.occupancy_command.is_none());
            let started: Vec<usize> = zones
                .iter()
                .filter(|&&zone| self.zones[zone].mode.is_started)
                .map(|&zone| self.site.zones[zone].schedule)
                .collect();
            for zone in zones {
                self.zones[zone].mode.is_started =
                    started.contains(&self.site.zones[zone].schedule);
            }
        }
    }
}
