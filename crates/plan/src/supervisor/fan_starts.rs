//! Spares the fan of an air handler whose mode is not commanded. In empty hours the existing controls start it for half an
//! hour whenever a zone calls, and each start wears its belt and its contactor.

use hushvent_site::calendar::{Demands, Schedule};

use super::Supervisor;

/// Once a fan cycles, its zones' setpoints are only this far inside the setback.
const MARGIN_K: f64 = 0.5;

/// What a fan has done since its zones were last occupied.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Fan {
    #[default]
    NeverStopped,
    Stopped,
    Started,
    /// It has started and stopped again, or nothing would show that.
    Cycling,
}

impl Supervisor {
    pub(super) fn watch_fan_starts(&mut self) {
        for (handler, zones) in self.site.handlers_zones().filter(|_| !self.targets.is_empty()) {
            let shares = zones.iter().filter_map(|&zone| self.readings.airflow_share(&self.site, zone));
            let has_airflow = shares.map(|share| share > 0.0).reduce(|some, this| some || this);
            let is_running = self.readings.handlers[handler].running.or(has_airflow);
            let is_occupied = zones.iter().any(|&zone| self.targets[zone].occupied);
            let fan = &mut self.handlers[handler].fan;
            *fan = match (*fan, is_running) {
                _ if is_occupied => Fan::NeverStopped,
                (_, None) | (Fan::Started, Some(false)) => Fan::Cycling,
                (Fan::NeverStopped, Some(false)) => Fan::Stopped,
                (Fan::Stopped, Some(true)) => Fan::Started,
                (unchanged, _) => unchanged,
            };
        }
    }

    /// Such a zone is not heated or cooled ahead of time until it has been occupied again.
    pub(super) fn is_fan_cycling(&self, index: usize) -> bool {
        let zone = &self.site.zones[index];
        !self.site.commands_mode(zone) && zone.handler.is_some_and(|handler| self.handlers[handler].fan == Fan::Cycling)
    }
}

/// Widens the limits of the empty hours nearly to the setback. The ramp before opening stays.
pub(super) fn sparing_the_fan(schedule: &Schedule, mut demands: Demands) -> Demands {
    if demands.occupied {
        return demands;
    }
    let empty = schedule.when_empty();
    if demands.limits.min_c <= empty.min_c {
        demands.limits.min_c = empty.min_c.min(schedule.setback.min_c + MARGIN_K);
    }
    if demands.limits.max_c >= empty.max_c {
        demands.limits.max_c = empty.max_c.max(schedule.setback.max_c - MARGIN_K);
    }
    demands
}
