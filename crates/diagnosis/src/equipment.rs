//! The stage that checks the air handlers, the terminals and the sensors.

use hushvent_base::Units;
use hushvent_site::{HandlerView, Parts, PerHandler, PerZone, ProcessImage, ZoneView};

use crate::{
    check::Check,
    co2,
    evidence::ZoneEvidence,
    handler, lost_sensors,
    state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis},
    terminal,
    thermometer::{Peers, TemperatureTrend},
    tuning::TUNING,
    unit,
    watch::Step,
    wiring,
};

/// Compares what the equipment does with the commands that were in force. `supply_ppm` is the CO2
/// of each zone's supply air, and `units` are those in which evidence is worded.
pub fn check_equipment(
    image: &ProcessImage,
    supply_ppm: &PerZone<f64>,
    units: Units,
    mut state: Parts<'_, ZoneDiagnosis, HandlerDiagnosis>,
    site_wide: &mut SiteDiagnosis,
) {
    let survey = Survey::new(image, units);
    let step = Step::of(image);
    let frozen = site_wide.outdoor_stillness.check_outdoors(image, units);
    site_wide
        .outdoor
        .record(Check::TemperatureFrozen, step, frozen);
    for handler in image.handlers() {
        let surroundings = handler::Surroundings {
            is_serving: survey.is_serving(handler),
            outdoor_c: site_wide.outdoor_stillness.trusted_outdoor_c(image),
            units,
        };
        let state = &mut *state.handlers[handler.id];
        handler::check(handler, surroundings, state);
        state
            .watches
            .keep_only(|check| wiring::handler_allows(handler, check));
    }

    let evidence: PerZone<Option<ZoneEvidence>> =
        image.zones().map(|zone| survey.evidence(zone)).collect();
    check_terminals(&evidence, &mut state.zones);
    check_co2_sensors(image, &evidence, supply_ppm, &mut state.zones);
    check_thermometers(image, &evidence, &mut state.zones);

    for zone in image.zones() {
        let verdict = lost_sensors::of_zone(zone, survey.is_fan_running(zone));
        let watches = &mut state.zones[zone.id].watches;
        watches.record(Check::SensorLost, step, verdict);
        watches.keep_only(|check| wiring::zone_allows(zone, check));
    }
    let verdict = lost_sensors::of_outdoors(image);
    site_wide.outdoor.record(Check::SensorLost, step, verdict);
}

/// What many checks need, and is found once for all of them.
struct Survey {
    was_scheduled: PerZone<bool>,
    is_running: PerHandler<bool>,
    units: Units,
}

impl Survey {
    fn new(image: &ProcessImage, units: Units) -> Self {
        Self {
            was_scheduled: image.site.scheduled(Step::of(image).last_second()),
            is_running: image.handlers().map(HandlerView::is_running).collect(),
            units,
        }
    }

    /// An air handler serves while it runs in scheduled hours.
    fn is_serving(&self, handler: HandlerView) -> bool {
        self.is_running[handler.id]
            && handler.is_scheduled_at(Step::of(handler.image).last_second())
    }

    /// A zone that has no air handler is taken to have a fan that runs, unless its status tells.
    fn is_fan_running(&self, zone: ZoneView) -> bool {
        match zone.config.handler {
            Some(id) => self.is_running[id],
            None => zone.has_air(),
        }
    }

    /// There is no evidence of a zone that an operator holds. Nor is there of one that an override
    /// has closed, because the checks go by the schedule, which a closed zone does not keep.
    fn evidence<'a>(&self, zone: ZoneView<'a>) -> Option<ZoneEvidence<'a>> {
        let in_force = zone.in_force()?;
        if zone.adjustment().occupied == Some(false) {
            return None;
        }
        let readings = zone.readings();
        Some(ZoneEvidence {
            view: zone,
            readings,
            in_force,
            was_scheduled: self.was_scheduled[zone.id],
            has_air: self.is_fan_running(zone) && readings.enabled == Some(true),
            lacks_pressure: zone.handler().is_some_and(is_pressure_lowered),
            units: self.units,
        })
    }
}

fn is_pressure_lowered(handler: HandlerView) -> bool {
    if let Some(in_force) = handler.in_force()
        && let Some(setpoint_pa) = in_force.duct_pressure_pa
        && let Some(limits) = handler.config.duct_pressure_pa
    {
        setpoint_pa < TUNING.damper.full_pressure_share * limits.max
    } else {
        false
    }
}

fn check_terminals(
    evidence: &PerZone<Option<ZoneEvidence>>,
    zones: &mut PerZone<&mut ZoneDiagnosis>,
) {
    for zone in evidence.iter().flatten() {
        let state = &mut *zones[zone.view.id];
        if let Some(unit) = zone.config().terminal.unit() {
            unit::check(zone, unit, &mut state.starts, &mut state.watches);
        }
        terminal::check(zone, &mut state.effort, &mut state.watches);
    }
}

fn check_co2_sensors(
    image: &ProcessImage,
    evidence: &PerZone<Option<ZoneEvidence>>,
    supply_ppm: &PerZone<f64>,
    zones: &mut PerZone<&mut ZoneDiagnosis>,
) {
    let medians_ppm: PerHandler<Option<f64>> = image.handlers().map(co2::median_ppm).collect();
    for zone in evidence.iter().flatten() {
        let surroundings = co2::Surroundings {
            supply_ppm: supply_ppm[zone.view.id],
            median_ppm: zone.config().handler.and_then(|id| medians_ppm[id]),
        };
        let state = &mut *zones[zone.view.id];
        state.co2.check(zone, surroundings, &mut state.watches);
    }
}

/// Each sensor is compared with the others, so all trends are brought up to date first.
fn check_thermometers(
    image: &ProcessImage,
    evidence: &PerZone<Option<ZoneEvidence>>,
    zones: &mut PerZone<&mut ZoneDiagnosis>,
) {
    for (id, state) in zones.iter_mut_enumerated() {
        match &evidence[id] {
            Some(zone) => state.temperature.add(zone),
            None => state.temperature = TemperatureTrend::default(),
        }
    }
    let trends = zones.iter().map(|state| &state.temperature);
    let peers = Peers::new(trends, image.readings.outdoor_c);
    for zone in evidence.iter().flatten() {
        let state = &mut *zones[zone.view.id];
        peers.check(zone, &state.temperature, &mut state.watches);
    }
}
