//! Spares the fan of an air handler whose mode is not commanded. In empty hours the existing controls start it for half an
//! hour whenever a zone calls, and each start wears its belt and its contactor.

use hushvent_base::ramp;
use hushvent_site::calendar::{Demands, Schedule};

use super::Supervisor;

/// Once a fan cycles, its zones' setpoints are only this far inside the setback.
const MARGIN_K: f64 = 0.5;
/// A zone that is `WARM_K` above its band gets this share of its maximum airflow in each cycle.
const CYCLE_FLOW_SHARE: f64 = 0.3;
const WARM_K: f64 = 2.0;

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
        for (handler, zones) in self
            .site
            .handlers_zones()
            .filter(|_| !self.targets.is_empty())
        {
            let shares = zones
                .iter()
                .filter_map(|&zone| self.readings.airflow_share(&self.site, zone));
            let has_airflow = shares
                .map(|share| share > 0.0)
                .reduce(|some, this| some || this);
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
        !self.site.commands_mode(zone)
            && zone
                .handler
                .is_some_and(|handler| self.handlers[handler].fan == Fan::Cycling)
    }

    /// A warm zone that is held just at its setpoint calls again within minutes. This airflow cools it further.
    pub(super) fn cycle_flow_kg_s(&self, index: usize) -> f64 {
        let zone_c = self.zones[index]
            .temperature_c
            .filter(|_| self.is_fan_cycling(index));
        let Some(zone_c) = zone_c else { return 0.0 };
        let zone = &self.site.zones[index];
        let above_band_k = zone_c - self.site.schedules[zone.schedule].band.max_c;
        ramp(
            above_band_k,
            (0.0, 0.0),
            (WARM_K, CYCLE_FLOW_SHARE * zone.space.max_flow_kg_s),
        )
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
