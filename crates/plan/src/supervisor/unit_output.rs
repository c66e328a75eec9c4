//! What a rooftop unit, a fan coil or a radiator is doing, from whichever readings it has.

use hushvent_base::air_heat_w;
use hushvent_site::{Unit, ZoneView};

use crate::{tuning::TUNING, unit::UnitOutput};

/// It is `None` where the readings leave only a guess.
pub(crate) fn observe_unit(zone: ZoneView, unit: Unit) -> Option<UnitOutput> {
    let readings = zone.readings();
    if !unit.is_described() {
        return None;
    }
    if readings.running == Some(false) {
        return Some(UnitOutput::default());
    }

    // Outside its occupied mode a fan runs only with the stages, for an unknown part of the step.
    let commanded_mode = zone.in_force().and_then(|command| command.occupied);
    let is_in_occupied_mode = commanded_mode.unwrap_or(zone.is_scheduled());
    if unit.has_fan() && !is_in_occupied_mode {
        let is_stopped = readings.running.is_none() && coil_w_by_demand(zone, unit) == Some(0.0);
        return is_stopped.then(UnitOutput::default);
    }

    let mut output = UnitOutput {
        fan_share: 1.0,
        outdoor_kg_s: readings
            .flow_kg_s
            .unwrap_or(zone.config.space.min_flow_kg_s),
        coil_w: 0.0,
        has_auxiliary_heat: readings.auxiliary_heat,
    };
    output.coil_w = match readings.discharge_c {
        Some(discharge_c) if unit.has_fan() => {
            let delivered_w = air_heat_w(unit.fan_kg_s, discharge_c, readings.temperature_c?);
            delivered_w - ventilation_w(zone, output)?
        }
        _ => coil_w_by_demand(zone, unit)?,
    };
    Some(output)
}

/// All the heat that a unit brings to its zone.
pub(crate) fn unit_heat_w(zone: ZoneView, output: UnitOutput) -> Option<f64> {
    Some(output.coil_w + ventilation_w(zone, output)?)
}

fn ventilation_w(zone: ZoneView, output: UnitOutput) -> Option<f64> {
    let outdoor_c = zone.image.readings.outdoor_c?;
    let zone_c = zone.readings().temperature_c?;
    Some(air_heat_w(output.outdoor_kg_s, outdoor_c, zone_c))
}

/// What its controller asks of it, in terms of its typical capacity.
fn coil_w_by_demand(zone: ZoneView, unit: Unit) -> Option<f64> {
    let tuning = &TUNING.units;
    let readings = zone.readings();
    let zone_c = readings.temperature_c?;
    let in_force = zone.in_force().and_then(|command| command.setpoints);
    let setpoints = in_force.unwrap_or(zone.schedule().band);

    let is_too_warm_to_heat = zone_c > setpoints.min_c + tuning.idle_margin_k;
    let heating_share = match readings.heating_demand() {
        _ if !zone.can_heat_now() => 0.0,
        Some(share) => share,
        None if is_too_warm_to_heat => 0.0,
        None => return None,
    };
    let is_too_cold_to_cool = zone_c < setpoints.max_c - tuning.idle_margin_k;
    let cooling_share = match readings.cooling_demand() {
        _ if !zone.can_cool_now() => 0.0,
        Some(share) => share,
        None if is_too_cold_to_cool => 0.0,
        None => return None,
    };
    Some(heating_share * unit.heating_w - cooling_share * unit.cooling_w)
}
