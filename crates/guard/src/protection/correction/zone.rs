//! What a zone that is in danger is told.

use hushvent_base::ramp;
use hushvent_site::{ZoneCommand, ZoneView};

use super::setpoint::{command_at_least, raise_airflow};
use crate::{protection::measure::Measure, tuning::TUNING};

pub(crate) fn correct_zone(zone: ZoneView, measure: Measure, command: &mut Option<ZoneCommand>) {
    match measure {
        Measure::Heating => heat(zone, command.get_or_insert_default()),
        Measure::Cooling => cool(zone, command.get_or_insert_default()),
        Measure::Ventilating => ventilate(zone, command.get_or_insert_default()),
        Measure::LimitingAirflow => limit_airflow(zone, command),
        // A zone's other measures are all releases.
        _ => *command = None,
    }
}

fn heat(zone: ZoneView, command: &mut ZoneCommand) {
    let config = zone.config;
    run_with_airflow(zone, heating_flow_kg_s(zone), command);
    if config.points.heating_min_flow_setpoint.is_some() {
        command_at_least(
            &mut command.heating_flow_kg_s,
            config.max_heating_flow_kg_s(),
        );
    }
    keep_setpoints_safe(zone, command);
}

fn cool(zone: ZoneView, command: &mut ZoneCommand) {
    let supply_is_colder_k = -supply_is_warmer_k(zone);
    run_with_airflow(zone, useful_flow_kg_s(zone, supply_is_colder_k), command);
    keep_setpoints_safe(zone, command);
}

fn ventilate(zone: ZoneView, command: &mut ZoneCommand) {
    let tuning = &TUNING.protection.air;
    let excess_ppm = match zone.readings().co2_ppm {
        Some(ppm) => ppm - zone.image.site.comfort.limit_ppm,
        None => 0.0,
    };
    let flow_kg_s = ramp(
        excess_ppm,
        (tuning.stuffy_ppm, zone.config.max_heating_flow_kg_s()),
        (tuning.full_flow_ppm, zone.config.space.max_flow_kg_s),
    );
    run_with_airflow(zone, flow_kg_s, command);
}

fn limit_airflow(zone: ZoneView, command: &mut Option<ZoneCommand>) {
    let space = &zone.config.space;
    let limit_kg_s = space.limit(TUNING.protection.reheat_test.flow_share * space.max_flow_kg_s);
    if let Some(command) = command
        && let Some(flow_kg_s) = &mut command.flow_kg_s
    {
        *flow_kg_s = flow_kg_s.min(limit_kg_s);
    }
}

/// Puts the zone in occupied mode, and commands `flow_kg_s` if that is above its minimum airflow.
fn run_with_airflow(zone: ZoneView, flow_kg_s: f64, command: &mut ZoneCommand) {
    if zone.config.points.occupancy_command.is_some() {
        command.occupied = Some(true);
    }
    if flow_kg_s > zone.config.space.min_flow_kg_s {
        raise_airflow(zone.config, command, flow_kg_s);
    }
    // In occupied mode a rooftop unit would open its intake, and nobody needs that air now.
    if zone.config.terminal.takes_outdoor_air() && !zone.is_scheduled() {
        command.min_flow_kg_s.get_or_insert(0.0);
    }
}

/// Keeps the heating and cooling setpoints within the limits of an empty zone.
fn keep_setpoints_safe(zone: ZoneView, command: &mut ZoneCommand) {
    if !zone.config.takes_temperatures() {
        return;
    }
    let safe = zone.schedule().when_empty();
    let setpoints = command.setpoints.get_or_insert(safe);
    setpoints.min_c = setpoints.min_c.max(safe.min_c);
    setpoints.max_c = setpoints.max_c.min(safe.max_c);
}

/// The airflow that a cold zone needs.
fn heating_flow_kg_s(zone: ZoneView) -> f64 {
    let warming_kg_s = useful_flow_kg_s(zone, supply_is_warmer_k(zone));
    if !zone.config.terminal.can_heat() {
        return warming_kg_s;
    }

    // A terminal that runs its own loop goes to its heating airflow by itself.
    let for_coil_kg_s = if zone.config.takes_flow() {
        zone.config.max_heating_flow_kg_s()
    } else {
        0.0
    };
    // Near frost the coil has evidently failed, and the supply air must do its work.
    let tuning = &TUNING.protection.temperature;
    let frost_share = match zone.readings().temperature_c {
        Some(zone_c) => ramp(zone_c, (tuning.frost_c, 1.0), (tuning.near_frost_c, 0.0)),
        None => 0.0,
    };
    for_coil_kg_s.max(frost_share * warming_kg_s)
}

/// How much warmer the supply air is than the zone. It is zero unless both are measured.
fn supply_is_warmer_k(zone: ZoneView) -> f64 {
    let readings = zone.readings();
    match (readings.supply_c, readings.temperature_c) {
        (Some(supply_c), Some(zone_c)) => supply_c - zone_c,
        _ => 0.0,
    }
}

/// The airflow that is worth having of supply air which is `helpful_k` on the right side of the
/// zone's temperature. A ramp keeps a sensor's noise from switching it on and off.
fn useful_flow_kg_s(zone: ZoneView, helpful_k: f64) -> f64 {
    let useful_k = TUNING.protection.temperature.useful_air_k;
    let share = ramp(helpful_k, (0.0, 0.0), (useful_k, 1.0));
    share * zone.config.space.max_flow_kg_s
}
