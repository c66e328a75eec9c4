//! One table of `[handlers]`.

use hushvent_base::Measure;
use hushvent_site::{AirHandler, Fuel, HandlerPoints, VentilationRates};

use crate::{
    Result,
    points::{Command, Role},
    terminal::HEATING,
    ventilation::handler_rates,
    wiring::{Owner, limits, span},
};

pub(crate) const HANDLER_KEYS: &[&str] = &[
    "heating",
    "economizer",
    "ventilation",
    "supply_temperature",
    "outdoor_air",
    "running",
    "supply_co2",
    "return_co2",
    "mixed_temperature",
    "return_humidity",
    "return_temperature",
    "heating_valve",
    "cooling_valve",
    "outdoor_damper",
    "fan_speed",
    "duct_pressure",
    "active_supply_temperature_setpoint",
    "active_duct_pressure_setpoint",
    "schedule",
    "occupancy",
    "occupancy_command",
    "supply_temperature_setpoint",
    "outdoor_air_setpoint",
    "outdoor_damper_setpoint",
    "duct_pressure_setpoint",
];

pub(crate) fn handler(
    mut owner: Owner,
    most_kg_s: f64,
    schedule: Option<usize>,
    rates_by_use: VentilationRates,
) -> Result<AirHandler> {
    let section = owner.section;
    let heating = section
        .get("heating")
        .choice(&HEATING)?
        .unwrap_or(Some(Fuel::Gas));
    let supply_c = limits(
        &section.get("supply_temperature_setpoint"),
        "[13, 18]",
        Measure::Temperature,
        5.0..=40.0,
    )?;
    let outdoor_air_kg_s = limits(
        &section.get("outdoor_air_setpoint"),
        "[0.1, 0.3]",
        Measure::Airflow,
        0.0..=most_kg_s,
    )?;
    let outdoor_damper_pct = limits(
        &section.get("outdoor_damper_setpoint"),
        "[15, 40]",
        Measure::Percent,
        0.0..=100.0,
    )?;
    let duct_pressure_pa = limits(
        &section.get("duct_pressure_setpoint"),
        "[125, 375]",
        Measure::Pressure,
        25.0..=1500.0,
    )?;
    if outdoor_air_kg_s.is_some() {
        section.get("outdoor_damper_setpoint").forbid(
            "the outdoor air is commanded as a flow already",
            "keep one of the two",
        )?;
    }
    let points = HandlerPoints {
        supply_temperature: owner.input("supply_temperature", Role::DuctTemperature)?,
        outdoor_air: owner.optional_input("outdoor_air", Role::Flow(most_kg_s))?,
        running: owner.optional_input("running", Role::Enable)?,
        supply_co2: owner.optional_input("supply_co2", Role::Co2)?,
        return_co2: owner.optional_input("return_co2", Role::Co2)?,
        mixed_temperature: owner.optional_input("mixed_temperature", Role::DuctTemperature)?,
        return_humidity: owner.optional_input("return_humidity", Role::Humidity)?,
        return_temperature: owner.optional_input("return_temperature", Role::DuctTemperature)?,
        heating_valve: owner.optional_input("heating_valve", Role::Position)?,
        cooling_valve: owner.optional_input("cooling_valve", Role::Position)?,
        outdoor_damper: owner.optional_input("outdoor_damper", Role::Position)?,
        fan_speed: owner.optional_input("fan_speed", Role::Position)?,
        duct_pressure: owner.optional_input("duct_pressure", Role::Pressure)?,
        active_supply_temperature_setpoint: owner.optional_input(
            "active_supply_temperature_setpoint",
            Role::SupplyTemperature,
        )?,
        active_duct_pressure_setpoint: owner
            .optional_input("active_duct_pressure_setpoint", Role::Pressure)?,
        occupancy: owner.optional_input("occupancy", Role::Enable)?,
        supply_temperature_setpoint: owner.output(
            "supply_temperature_setpoint",
            Command::SupplyTemperature,
            span(supply_c),
        )?,
        outdoor_air_setpoint: owner.output(
            "outdoor_air_setpoint",
            Command::OutdoorAir(most_kg_s),
            span(outdoor_air_kg_s),
        )?,
        outdoor_damper_setpoint: owner.output(
            "outdoor_damper_setpoint",
            Command::Position,
            span(outdoor_damper_pct),
        )?,
        duct_pressure_setpoint: owner.output(
            "duct_pressure_setpoint",
            Command::Pressure,
            span(duct_pressure_pa),
        )?,
        occupancy_command: owner.mode_output()?,
    };
    Ok(AirHandler {
        name: owner.name.into(),
        heating,
        has_economizer: section.get("economizer").flag()?.unwrap_or(true),
        ventilation: handler_rates(&section.get("ventilation"), rates_by_use)?,
        schedule,
        supply_c,
        outdoor_air_kg_s,
        outdoor_damper_pct,
        duct_pressure_pa,
        points,
    })
}
