//! A zone's `equipment`, and the settings that each kind has a use for.

use crate::{Result, section::Section};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Vav,
    FanPowered,
    Rooftop,
    FanCoil,
    Radiator,
    /// The zone has only sensors, and says nothing of its equipment.
    Undescribed,
}

const NAMES: [(&str, Kind); 5] = [
    ("vav", Kind::Vav),
    ("fan-powered", Kind::FanPowered),
    ("rooftop", Kind::Rooftop),
    ("fan-coil", Kind::FanCoil),
    ("radiator", Kind::Radiator),
];
const BOXES: &[Kind] = &[Kind::Vav, Kind::FanPowered];
const UNITS: &[Kind] = &[Kind::Rooftop, Kind::FanCoil, Kind::Radiator];
const UNITS_WITH_FANS: &[Kind] = &[Kind::Rooftop, Kind::FanCoil];
const WITH_AIR: &[Kind] = &[Kind::Vav, Kind::FanPowered, Kind::Rooftop, Kind::FanCoil];

/// The settings that only some kinds have, with those kinds.
const RESTRICTED: &[(&str, &[Kind])] = &[
    ("handler", BOXES),
    ("min_flow", BOXES),
    ("max_flow_change", BOXES),
    ("supply_temperature", BOXES),
    ("flow", BOXES),
    ("damper", BOXES),
    ("flow_setpoint", BOXES),
    ("min_flow_setpoint", BOXES),
    ("heating_min_flow_setpoint", BOXES),
    ("max_discharge_temperature", BOXES),
    ("max_heating_flow", BOXES),
    ("max_flow", WITH_AIR),
    ("discharge_temperature", WITH_AIR),
    ("running", UNITS_WITH_FANS),
    ("cooling_valve", UNITS_WITH_FANS),
    ("cooling_call", UNITS_WITH_FANS),
    ("heating_mode", UNITS_WITH_FANS),
    ("heating_call", UNITS),
    ("auxiliary_heat", &[Kind::Rooftop]),
    ("outdoor_air_setpoint", &[Kind::Rooftop]),
    ("outdoor_damper_setpoint", &[Kind::Rooftop]),
];
/// With any of these, as with any restricted setting, a zone has said something of its equipment.
const DESCRIBING: &[&str] = &[
    "heating",
    "reheat",
    "heating_valve",
    "temperature_setpoint",
    "heating_setpoint",
    "cooling_setpoint",
    "occupancy_command",
];

impl Kind {
    /// A setting that the kind has no use for is an error.
    pub(crate) fn of(zone: &Section) -> Result<Self> {
        let kind = match zone.get("equipment").choice(&NAMES)? {
            Some(kind) => kind,
            None if describes_equipment(zone) => Self::Vav,
            None => Self::Undescribed,
        };
        for &(key, kinds) in RESTRICTED {
            if zone.get(key).is_set() && !kinds.contains(&kind) {
                let problem = format!("`equipment = \"{}\"` has no use for this", kind.name());
                return Err(zone.get(key).error(problem, remedy(key, kinds)));
            }
        }
        Ok(kind)
    }

    pub(crate) fn is_vav(self) -> bool {
        BOXES.contains(&self)
    }

    fn name(self) -> &'static str {
        let named = NAMES.iter().find(|(_, kind)| *kind == self);
        named.map_or("", |(name, _)| name)
    }
}

fn describes_equipment(zone: &Section) -> bool {
    let restricted = RESTRICTED.iter().map(|(key, _)| key);
    restricted
        .chain(DESCRIBING)
        .any(|key| zone.get(key).is_set())
}

fn remedy(key: &str, kinds: &[Kind]) -> String {
    let names: Vec<String> = kinds
        .iter()
        .map(|kind| format!("\"{}\"", kind.name()))
        .collect();
    let otherwise = match key {
        "supply_temperature" => "call a unit's own air `discharge_temperature`",
        "handler" => "remove it, and describe an outdoor air unit as an air handler without zones",
        _ => "remove it",
    };
    format!("{otherwise}, or set `equipment` to {}", names.join(" or "))
}
