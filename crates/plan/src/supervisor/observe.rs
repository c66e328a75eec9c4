//! The first stage: what the readings say about the weather, the zones and the plant.

use hushvent_site::{
    HandlerView, Parts, PerHandler, PerZone, ProcessImage, Site, Zone, ZoneHealth, ZoneView,
};

use super::{
    conditions::{Conditions, HandlerConditions, ZoneConditions},
    handler::{HandlerSupervisor, Recovery},
    learning::Learning,
    samples::{plant_duty, zone_sample},
    site::SiteSupervisor,
    target::ZoneTarget,
    zone::ZoneSupervisor,
};
use crate::{
    air_side::observed_chiller,
    learn::{StepSample, Strategy},
};

type Lent<'a> = Parts<'a, ZoneSupervisor, HandlerSupervisor>;

/// Updates the estimates and the log with the step that has just ended.
pub fn observe(
    image: &ProcessImage,
    health: &PerZone<ZoneHealth>,
    supervisor: &mut SiteSupervisor,
    mut equipment: Parts<'_, ZoneSupervisor, HandlerSupervisor>,
) -> Conditions {
    let learning = &mut supervisor.learning;
    learning.observe_clock(image.time_s, image.step_s);
    let outdoor_c = supervisor.weather.observe(image, learning.log());
    let mut conditions = Conditions {
        outdoor_c,
        zones: PerZone::with_capacity(image.site.zones.len()),
        chiller: observed_chiller(image, outdoor_c),
        handlers: PerHandler::new(),
        supply_limits_c: PerHandler::new(),
    };
    for handler in image.handlers() {
        let observed = observe_handler(handler, health, learning, &mut equipment);
        conditions.handlers.push(observed);
    }
    for zone in image.zones() {
        let observed = observe_zone(zone, health[zone.id], &conditions.handlers, &mut equipment);
        conditions.zones.push(observed);
    }
    if learning.logs_hours(&image.site) {
        log_step(image, &conditions, supervisor);
    }
    supervisor.plan.watch_peak(image);

    // These limits go by the last day's weather, with any hour that this step has completed.
    let log = supervisor.learning.log();
    for handler in image.handlers() {
        let state = &equipment.handlers[handler.id];
        let limits_c = match supervisor.plan.strategy() {
            Strategy::ZonesOnly => None,
            _ => state.supply_limits_c(handler, conditions.outdoor_c, log),
        };
        conditions.supply_limits_c.push(limits_c);
    }
    conditions
}

/// The CO2 in each zone's supply air, as the last observed step left the estimates.
pub fn supply_ppm(site: &Site, handlers: &PerHandler<&mut HandlerSupervisor>) -> PerZone<f64> {
    let zones = site.zones.iter();
    zones
        .map(|zone| zone_supply_ppm(site, zone, handlers))
        .collect()
}

/// A zone gets fresh air unless its air handler is known to recirculate some.
fn zone_supply_ppm(site: &Site, zone: &Zone, handlers: &PerHandler<&mut HandlerSupervisor>) -> f64 {
    let estimated_ppm = zone.handler.and_then(|id| handlers[id].supply_ppm());
    estimated_ppm.unwrap_or(site.comfort.supply_ppm)
}

fn observe_handler(
    handler: HandlerView,
    health: &PerZone<ZoneHealth>,
    learning: &mut Learning,
    equipment: &mut Lent,
) -> HandlerConditions {
    let state = &mut equipment.handlers[handler.id];

    // The first step under a configuration has no targets by which to judge the fan.
    let last_targets: Option<Vec<&ZoneTarget>> = handler
        .zones()
        .map(|zone| equipment.zones[zone.id].last_target())
        .collect();
    if let Some(last_targets) = last_targets {
        state.watch_modes(handler, &last_targets, learning);
    }

    let mut zone_co2 = Vec::new();
    for zone in handler.zones() {
        let zone_state = &mut equipment.zones[zone.id];
        zone_co2.push(zone_state.observe_co2(zone, health[zone.id], state.ventilation()));
    }
    state.observe_air(handler, zone_co2, learning)
}

fn observe_zone(
    zone: ZoneView,
    health: ZoneHealth,
    handlers: &PerHandler<HandlerConditions>,
    equipment: &mut Lent,
) -> ZoneConditions {
    let site = &zone.image.site;
    let supply_ppm = zone_supply_ppm(site, zone.config, &equipment.handlers);
    let is_fan_cycling = match zone.config.handler {
        Some(id) => !site.commands_mode(zone.config) && equipment.handlers[id].is_fan_cycling(),
        None => has_cycling_unit(zone),
    };
    let recovery = match zone.config.handler {
        Some(id) if !site.commands_mode(zone.config) => handlers[id].recovery,
        _ => Recovery::Ours,
    };
    equipment.zones[zone.id].observe(zone, health, supply_ppm, is_fan_cycling, recovery)
}

/// In empty hours, a unit whose mode is not commanded starts its fan for every call.
fn has_cycling_unit(zone: ZoneView) -> bool {
    let has_fan = zone
        .config
        .terminal
        .unit()
        .is_some_and(|unit| unit.has_fan());
    has_fan && !zone.image.site.commands_mode(zone.config)
}

fn log_step(image: &ProcessImage, conditions: &Conditions, supervisor: &mut SiteSupervisor) {
    let duty = plant_duty(image, conditions);

    // A model of the plant says nothing of the whole building's peak.
    let plant = supervisor.plan.plant();
    let has_building_meter = image.site.points.meters.building.is_some();
    let modelled_w = match &duty {
        Some(duty) if !has_building_meter => Some(plant.total_electric_w(duty)),
        _ => None,
    };
    // During a trial the plan runs as if it had every day, so the baseline's peaks do not count.
    if !image.is_baseline_day
        && let Some(billed_w) = image.readings.billed_w(&image.site).or(modelled_w)
    {
        supervisor.learning.record_demand(image, billed_w);
    }

    let zones = image
        .zones()
        .map(|zone| zone_sample(zone, &conditions.zones[zone.id]));
    let sample = StepSample {
        time_s: image.time_s,
        step_s: image.step_s,
        outdoor_c: conditions.outdoor_c,
        duty,
        meters: image.readings.meters,
        zones: &zones.collect(),
    };
    let forecast = supervisor.weather.forecast();
    let learning = &mut supervisor.learning;
    learning.record_step(sample, forecast, image, &supervisor.plan);
}
