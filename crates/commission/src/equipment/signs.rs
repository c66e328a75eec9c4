//! What one piece of equipment is, as far as its own name and points show.

use std::collections::BTreeSet;

use super::{Kind, Verdict};
use crate::naming::{
    Equipment, Name, Part,
    Role::{self, *},
};

const SUPPLIES: &[Role] = &[SupplyTemperature, DischargeTemperature];
const ZONE_SETPOINTS: &[Role] = &[TemperatureSetpoint, HeatingSetpoint, CoolingSetpoint];
const OF_A_HANDLER: &[Role] = &[
    OutdoorAir,
    MixedTemperature,
    SupplySetpoint,
    DuctPressureSetpoint,
];
const FLOW_SETTINGS: &[Role] = &[MostFlow, FlowSetpoint, MinFlowSetpoint];

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Identity {
    Settled(Verdict),
    /// It has a zone of its own, but it is an air handler if it serves VAV boxes.
    HandlerOrRooftop,
    /// Nothing shows what it controls.
    Thermostat,
}

impl Identity {
    pub(super) const AIR_HANDLER: Self = Self::known(Kind::AirHandler);
    const OTHER: Self = Self::Settled(Verdict::Other);

    const fn known(kind: Kind) -> Self {
        Self::Settled(Verdict::Known(kind))
    }

    pub(super) fn is_vav(self) -> bool {
        matches!(self, Self::Settled(Verdict::Known(kind)) if kind.is_vav())
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Signs {
    /// As its name, or a model, says.
    pub named: Option<Equipment>,
    roles: BTreeSet<Role>,
    parts: BTreeSet<Part>,
}

impl Signs {
    pub(crate) fn new(named: Option<Equipment>) -> Self {
        Self {
            named,
            ..Self::default()
        }
    }

    /// Takes in one point. `words` are all that describe it.
    pub(crate) fn note(&mut self, name: &str, words: &Name, role: Option<Role>) {
        self.roles.extend(role);
        self.parts.extend(words.parts());
        // In `AHU Supply Temp`, the kind is among the words of the role.
        let is_main = role.is_some_and(|role| role == ZoneTemperature || SUPPLIES.contains(&role));
        if self.named.is_none() && is_main {
            self.named = Equipment::named_in(name).filter(|&kind| kind != Equipment::Room);
        }
    }

    pub(crate) fn has_any(&self, roles: &[Role]) -> bool {
        roles.iter().any(|role| self.roles.contains(role))
    }

    pub(crate) fn has(&self, part: Part) -> bool {
        self.parts.contains(&part)
    }

    pub(crate) fn is_heat_pump(&self) -> bool {
        self.named == Some(Equipment::HeatPump)
            || self.has(Part::ReversingValve)
            || self.has_any(&[AuxiliaryHeat])
    }

    fn has_compressor(&self) -> bool {
        self.has(Part::Compressor) || self.has(Part::ReversingValve)
    }

    /// Whether it has a point that only a VAV box would.
    fn has_air(&self) -> bool {
        self.has_any(&[Flow, Damper, DamperDrive]) || self.has_any(FLOW_SETTINGS)
    }

    fn vav_box(&self) -> Identity {
        if self.has(Part::Fan) || self.named == Some(Equipment::FanPoweredBox) {
            Identity::known(Kind::FanPowered)
        } else {
            Identity::known(Kind::Vav)
        }
    }

    pub(super) fn identity(&self) -> Identity {
        let has_zone = self.has_any(&[ZoneTemperature]);
        // A VAV box is often named after the unit that feeds it, and a room may be called anything.
        let controls_airflow =
            self.has_any(FLOW_SETTINGS) && !self.has_any(OF_A_HANDLER) && !self.has_compressor();
        match self.named {
            _ if has_zone && controls_airflow => self.vav_box(),
            Some(Equipment::Unsupported(what)) if has_zone || self.has_any(SUPPLIES) => {
                Identity::Settled(Verdict::Unsupported(what))
            }
            Some(Equipment::Unsupported(_)) => Identity::OTHER,
            Some(Equipment::Box | Equipment::FanPoweredBox) => self.vav_box(),
            Some(Equipment::FanCoil) => Identity::known(Kind::FanCoil),
            Some(Equipment::Radiator) => Identity::known(Kind::Radiator),
            Some(Equipment::Handler | Equipment::Rooftop | Equipment::HeatPump) => {
                self.air_source()
            }
            None if self.looks_like_a_handler() => self.air_source(),
            None | Some(Equipment::Room) => self.unnamed_zone(),
        }
    }

    fn looks_like_a_handler(&self) -> bool {
        let has_its_parts = self.has_any(OF_A_HANDLER);
        if !self.has_any(SUPPLIES) {
            false
        } else if self.has_any(&[ZoneTemperature]) {
            has_its_parts && !self.has_air()
        } else {
            has_its_parts || self.has_any(&[Running, UnitStatus])
        }
    }

    /// Many an air handler has a sensor in some room, but only a single-zone unit has that room's setpoints.
    fn air_source(&self) -> Identity {
        let is_packaged = matches!(self.named, Some(Equipment::Rooftop | Equipment::HeatPump));
        let follows_a_zone =
            self.has_any(ZONE_SETPOINTS) || is_packaged && !self.has_any(&[SupplySetpoint]);
        let has_own_zone = self.has_any(&[ZoneTemperature])
            && follows_a_zone
            && !self.has_any(&[DuctPressureSetpoint]);
        // A heat pump's supply may be water.
        let is_unsure = self.named == Some(Equipment::HeatPump) && !self.has_any(OF_A_HANDLER);
        match (has_own_zone, self.has_any(SUPPLIES)) {
            (true, true) => Identity::HandlerOrRooftop,
            (true, false) if is_packaged || self.has(Part::Fan) => Identity::known(Kind::Rooftop),
            (true, false) => Identity::Thermostat,
            (false, true) if !is_unsure => Identity::AIR_HANDLER,
            (false, _) => Identity::OTHER,
        }
    }

    fn unnamed_zone(&self) -> Identity {
        let has_zone = self.has_any(&[ZoneTemperature]);
        if self.has_air() && !self.has_compressor() {
            self.vav_box()
        } else if !has_zone {
            Identity::OTHER
        } else if self.has_compressor() || self.has_any(&[OutdoorDamper, OutdoorDamperSetpoint]) {
            Identity::known(Kind::Rooftop)
        } else if !self.has(Part::Fan) {
            Identity::Thermostat
        } else if self.has(Part::Valve) {
            Identity::known(Kind::FanCoil)
        } else if self.has_any(&[HeatingValve, CoolingValve]) {
            Identity::Settled(Verdict::Guessed(Kind::FanCoil))
        } else {
            Identity::Settled(Verdict::Guessed(Kind::Rooftop))
        }
    }
}
