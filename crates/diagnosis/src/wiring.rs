//! The points that each check needs. Nothing could ever clear the fault of a check that has lost
//! one from the configuration, so that fault is dropped.

use hushvent_site::{HandlerView, ZoneView};

use crate::check::Check;

pub(crate) fn zone_allows(zone: ZoneView, check: Check) -> bool {
    let points = &zone.config.points;
    let readings = zone.readings();
    match check {
        Check::Starved | Check::StuckDamper => points.flow.is_some(),
        Check::NoReheat | Check::ReheatStuckOn => {
            let shows_coil =
                points.discharge_temperature.is_some() || readings.discharge_c.is_some();
            shows_coil && zone.config.terminal.can_heat()
        }
        Check::Co2High | Check::Co2Low | Check::Ventilation => points.co2.is_some(),
        Check::ShortCycling => points.cooling_call.or(points.heating_call).is_some(),
        Check::AuxiliaryHeat => points.auxiliary_heat.is_some(),
        Check::RunsUnoccupied => points.running.is_some(),
        _ => true,
    }
}

pub(crate) fn handler_allows(handler: HandlerView, check: Check) -> bool {
    let config = handler.config;
    let points = config.points;
    let has_heating = points.heating_valve.is_some();
    let has_cooling = points.cooling_valve.is_some();
    let has_damper = points.outdoor_damper.is_some();
    let has_mixed = points.mixed_temperature.is_some();
    let has_return = points.return_temperature.is_some()
        || handler
            .zones()
            .any(|zone| zone.config.points.flow.is_some());
    let has_inlet = has_mixed || has_return;
    let has_supply_setpoint = points.active_supply_temperature_setpoint.is_some()
        || points.supply_temperature_setpoint.is_some()
        || handler.supply_setpoint_c().is_some();
    let has_pressure_setpoint = points.active_duct_pressure_setpoint.is_some()
        || points.duct_pressure_setpoint.is_some()
        || handler.duct_pressure_setpoint_pa().is_some();
    match check {
        Check::HeatingValve | Check::HeatingValveAtRest | Check::HandlerNoHeating => {
            has_heating && has_inlet
        }
        Check::CoolingValve | Check::HandlerNoCooling => has_cooling && has_inlet,
        Check::MixedAirSensor => has_mixed && has_return,
        Check::ReturnAirSensor => {
            points.return_temperature.is_some() && handler.zones().next().is_some()
        }
        Check::DamperNotOpening | Check::DamperNotClosing => has_damper && has_mixed && has_return,
        Check::OutdoorAir | Check::ExcessOutdoorAir => judges_outdoor_air(handler),
        Check::Economizer | Check::EconomizerOpen => {
            has_damper && has_cooling && config.has_economizer
        }
        Check::HeatingAndCooling => has_heating && has_cooling,
        Check::Hunting => has_heating || has_cooling || has_damper || points.fan_speed.is_some(),
        Check::SupplyTemperature | Check::SupplyNotReset => has_supply_setpoint,
        Check::PressureNotReset => has_pressure_setpoint,
        Check::DuctPressure => has_pressure_setpoint && points.duct_pressure.is_some(),
        Check::RunsUnoccupied => {
            let has_hours = config.schedule.is_some() || handler.zones().next().is_some();
            has_hours
                && points
                    .running
                    .or(points.fan_speed)
                    .or(points.duct_pressure)
                    .is_some()
        }
        _ => true,
    }
}

fn judges_outdoor_air(handler: HandlerView) -> bool {
    let points = handler.config.points;
    let in_force = handler.in_force().unwrap_or_default();
    let has_minimum = handler.config.takes_outdoor_air()
        || in_force
            .outdoor_air_kg_s
            .or(in_force.outdoor_damper_pct)
            .is_some();
    let has_sensor = points
        .outdoor_air
        .or(points.mixed_temperature)
        .or(points.supply_co2)
        .is_some()
        || handler.readings().outdoor_air_kg_s.is_some();
    has_minimum && has_sensor
}
