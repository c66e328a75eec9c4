//! What a gateway's configuration says of the rig's rooftop units, fan coils and radiators,
//! and what the rig makes of a configuration's.

use hushvent_hil::{Fuel, OfficeSignal, Setpoints, UnitDesign, UnitKind, bacnet::Signal};
use hushvent_site::{self as site, OutdoorAirControl, Zone};

use crate::rig_config::Connection;

/// The keys of a unit's points in the configuration, apart from its room's sensors.
pub(crate) const UNIT_POINTS: [(&str, OfficeSignal); 15] = [
    ("discharge_temperature", OfficeSignal::Discharge),
    ("running", OfficeSignal::UnitRunning),
    ("heating_call", OfficeSignal::HeatingCall),
    ("cooling_call", OfficeSignal::CoolingCall),
    ("auxiliary_heat", OfficeSignal::AuxiliaryHeat),
    ("heating_valve", OfficeSignal::HeatingValve),
    ("cooling_valve", OfficeSignal::CoolingValve),
    ("heating_mode", OfficeSignal::HeatingMode),
    ("occupancy", OfficeSignal::Button),
    ("heating_setpoint", OfficeSignal::Heating),
    ("cooling_setpoint", OfficeSignal::Cooling),
    ("temperature_setpoint", OfficeSignal::ZoneSetpoint),
    ("occupancy_command", OfficeSignal::UnitMode),
    ("outdoor_damper_setpoint", OfficeSignal::UnitDamperSetpoint),
    ("outdoor_air_setpoint", OfficeSignal::UnitOutdoorAirSetpoint),
];
/// An office's empty floor needs this share of the design's outdoor air.
const EMPTY_FLOOR_SHARE: f64 = 0.4;

/// The rig's unit for a zone, unless that has a VAV box. A zone that does not say what it has gets
/// a typical rooftop unit.
pub(crate) fn design_of(zone: &Zone) -> Option<UnitDesign> {
    let unit = zone.terminal.unit()?;
    let typical = |kind| UnitDesign::typical(kind, zone.space.floor_area_m2);
    let kind = if unit.has_compressor() {
        UnitKind::Rooftop
    } else if unit.has_fan() {
        UnitKind::FanCoil
    } else if unit.heating.is_some() {
        UnitKind::Radiator
    } else {
        return Some(typical(UnitKind::Rooftop));
    };
    let setpoints = if zone.is_seasonal() {
        Setpoints::Seasonal
    } else if zone.points.temperature_setpoint.is_some() {
        Setpoints::Single
    } else {
        Setpoints::Pair
    };
    let mut design = UnitDesign {
        heating: unit.heating.map(|fuel| match fuel {
            site::Fuel::Gas => Fuel::Gas,
            site::Fuel::Electric => Fuel::Electric,
            site::Fuel::HeatPump => Fuel::HeatPump,
        }),
        setpoints,
        has_modes: zone.points.occupancy_command.is_some(),
        fan_kg_s: unit.fan_kg_s,
        outdoor_air_kg_s: zone.space.max_flow_kg_s,
        ..typical(kind)
    };
    if let Some(OutdoorAirControl::Damper { pct_per_kg_s }) = unit.outdoor_air {
        design.outdoor_air_kg_s = design.outdoor_air_at(pct_per_kg_s * zone.space.max_flow_kg_s);
    }
    Some(design)
}

/// Its kind, as the configuration names it.
pub(crate) fn equipment_name(design: UnitDesign) -> &'static str {
    match design.kind {
        UnitKind::Rooftop => "rooftop",
        UnitKind::FanCoil => "fan-coil",
        UnitKind::Radiator => "radiator",
    }
}

pub(crate) fn heating_name(design: UnitDesign) -> &'static str {
    match design.heating {
        Some(Fuel::Gas) => "gas",
        Some(Fuel::Electric) => "electric",
        Some(Fuel::HeatPump) => "heat-pump",
        None => "none",
    }
}

/// The lines of a zone's table that say what its unit is.
pub(crate) fn description(design: UnitDesign) -> String {
    format!(
        "equipment = \"{}\"\nheating = \"{}\"\n",
        equipment_name(design),
        heating_name(design)
    )
}

/// The point with this key in a zone that has a unit.
pub(crate) fn point(connection: &Connection, design: UnitDesign, zone: usize, key: &str) -> String {
    let Some(&(_, signal)) = UNIT_POINTS.iter().find(|(own, _)| *own == key) else {
        let signal = match key {
            "temperature" => Signal::Temperature,
            "co2" => Signal::Co2,
            _ => unreachable!("no unit has {key}"),
        };
        return connection.point(signal, zone);
    };
    let limits_kg_s = [EMPTY_FLOOR_SHARE, 1.0].map(|share| share * design.outdoor_air_kg_s);
    let more = match signal {
        OfficeSignal::UnitMode => ", occupied = 1, unoccupied = 2".into(),
        OfficeSignal::UnitOutdoorAirSetpoint => format!(", limits = {limits_kg_s:.3?}"),
        OfficeSignal::UnitDamperSetpoint => {
            let limits_pct = limits_kg_s.map(|kg_s| design.damper_pct_for(kg_s));
            format!(", limits = {limits_pct:.0?}")
        }
        _ => String::new(),
    };
    connection.office_point(signal, zone, &more)
}
