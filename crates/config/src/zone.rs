//! The points of one of `[[zones]]`.

use hushvent_site::{Space, ZonePoints};

use crate::{
    Result,
    kind::Kind,
    points::{Command, Role},
    unit::{OutdoorAirLimits, outdoor_air_limits},
    wiring::Owner,
};

/// `supply` is its air handler's input, and `span_c` the widest band that it has.
pub(crate) fn zone(
    mut owner: Owner,
    zone: &Space,
    kind: Kind,
    supply: Option<usize>,
    span_c: [f64; 2],
) -> Result<ZonePoints> {
    let (section, most_kg_s) = (owner.section, zone.max_flow_kg_s);
    let flows = [zone.min_flow_kg_s, most_kg_s];
    let temperature = owner.input("temperature", Role::ZoneTemperature)?;
    let co2 = owner.optional_input("co2", Role::Co2)?;
    let supply_temperature = if !kind.is_vav() {
        None
    } else if supply.is_some() && !section.get("supply_temperature").is_set() {
        supply
    } else {
        Some(owner.input("supply_temperature", Role::SupplyTemperature)?)
    };
    let mut points = ZonePoints {
        temperature,
        co2,
        supply_temperature,
        flow: owner.optional_input("flow", Role::Flow(most_kg_s))?,
        enable: owner.optional_input("enable", Role::Enable)?,
        discharge_temperature: owner
            .optional_input("discharge_temperature", Role::DuctTemperature)?,
        occupancy: owner.optional_input("occupancy", Role::Enable)?,
        humidity: owner.optional_input("humidity", Role::Humidity)?,
        damper: owner.optional_input("damper", Role::Position)?,
        running: owner.optional_input("running", Role::Enable)?,
        heating_valve: owner.optional_input("heating_valve", Role::Position)?,
        cooling_valve: owner.optional_input("cooling_valve", Role::Position)?,
        heating_call: owner.optional_input("heating_call", Role::Enable)?,
        cooling_call: owner.optional_input("cooling_call", Role::Enable)?,
        auxiliary_heat: owner.optional_input("auxiliary_heat", Role::Enable)?,
        heating_mode: owner.optional_input("heating_mode", Role::Enable)?,
        flow_setpoint: owner.output("flow_setpoint", Command::Flow(most_kg_s), flows)?,
        min_flow_setpoint: owner.output(
            "min_flow_setpoint",
            Command::LeastFlow(most_kg_s),
            flows,
        )?,
        heating_min_flow_setpoint: owner.output(
            "heating_min_flow_setpoint",
            Command::LeastFlow(most_kg_s),
            flows,
        )?,
        temperature_setpoint: owner.output(
            "temperature_setpoint",
            Command::ZoneTemperature,
            span_c,
        )?,
        ..ZonePoints::default()
    };
    let heating = owner.output("heating_setpoint", Command::ZoneTemperature, span_c)?;
    points.temperature_setpoints = match (
        heating,
        owner.output("cooling_setpoint", Command::ZoneTemperature, span_c)?,
    ) {
        (Some(heating), Some(cooling)) => Some(owner.points.pair(heating, cooling)),
        (None, None) => None,
        (heating, _) => {
            let lacking = section.get(if heating.is_some() {
                "cooling_setpoint"
            } else {
                "heating_setpoint"
            });
            return Err(lacking.error(
                "this setting is missing",
                "wire heating and cooling together, or neither",
            ));
        }
    };
    if points.temperature_setpoints.is_some() {
        section.get("temperature_setpoint").forbid(
            "the zone has a pair of setpoints already",
            "keep the one or the pair",
        )?;
    }
    if points.min_flow_setpoint.is_none() {
        section.get("heating_min_flow_setpoint").forbid(
            "it goes with the box's other minimum",
            "wire `min_flow_setpoint` too",
        )?;
    }
    if let Some(output) = outdoor_air(&mut owner, zone)? {
        points.min_flow_setpoint = Some(output);
    }
    points.occupancy_command = owner.mode_output()?;
    Ok(points)
}

/// A rooftop unit's output for its minimum outdoor air, if it has one.
fn outdoor_air(owner: &mut Owner, zone: &Space) -> Result<Option<usize>> {
    match outdoor_air_limits(owner.section, zone.volume_m3)? {
        Some(OutdoorAirLimits::Flow(kg_s)) => {
            let command = Command::OutdoorAir(kg_s.max);
            owner.output("outdoor_air_setpoint", command, [kg_s.min, kg_s.max])
        }
        Some(OutdoorAirLimits::Damper(pct)) => owner.output(
            "outdoor_damper_setpoint",
            Command::Position,
            [pct.min, pct.max],
        ),
        None => Ok(None),
    }
}
