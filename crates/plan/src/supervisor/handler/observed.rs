//! One air handler with all that its commands are decided from.

use hushvent_site::{Comfort, HandlerView};

use crate::{
    air_side::{AirSide, EnergyPrices},
    learn::{PlantModel, Strategy},
    pressure::Request,
    supervisor::{
        conditions::{Conditions, HandlerConditions},
        observed_zone::ObservedZone,
        target::ZoneTarget,
    },
    terminal::ZoneLoad,
};

pub(crate) struct ObservedHandler<'a> {
    pub view: HandlerView<'a>,
    pub zones: Vec<ServedZone<'a>>,
    pub conditions: &'a Conditions,
    pub plant: &'a PlantModel,
    pub prices: EnergyPrices,
    pub strategy: Strategy,
    /// Its duct static pressure is left to the existing controls, which reset it at least as far.
    pub is_pressure_released: bool,
}

impl<'a> ObservedHandler<'a> {
    pub(super) fn time_s(&self) -> i64 {
        self.view.image.time_s
    }

    pub(super) fn comfort(&self) -> &'a Comfort {
        &self.view.image.site.comfort
    }

    pub(super) fn has_controlled_zone(&self) -> bool {
        self.zones.iter().any(|zone| zone.is_controlled)
    }

    /// Whether any of its zones is occupied, or about to be.
    pub(super) fn is_ventilating(&self) -> bool {
        let mut targets = self.zones.iter().map(|zone| zone.target);
        targets.any(|target| target.occupied || target.min_flow_kg_s > 0.0)
    }

    pub(super) fn own_conditions(&self) -> &'a HandlerConditions {
        &self.conditions.handlers[self.view.id]
    }

    /// Its energy model while its terminals draw `supply_kg_s`.
    pub(super) fn air_side(&self, supply_kg_s: f64) -> Option<AirSide<'a>> {
        let site = &self.view.image.site;
        self.conditions
            .air_side(site, Some(self.view.id), supply_kg_s)
    }
}

/// One of an air handler's zones.
pub(crate) struct ServedZone<'a> {
    pub zone: ObservedZone<'a>,
    pub target: &'a ZoneTarget,
    /// The gateway commands it. Otherwise the existing controls do.
    pub is_controlled: bool,
    /// The minimum airflow that the supervisor gives it, before the guards.
    pub min_flow_setpoint_kg_s: Option<f64>,
}

impl<'a> ServedZone<'a> {
    /// What it needs of the supply air.
    pub(super) fn load(&self) -> ZoneLoad<'a> {
        let target = self.target;
        if self.is_controlled {
            let min_flow_kg_s = self
                .guarded_min_flow_kg_s()
                .or(self.min_flow_setpoint_kg_s)
                .unwrap_or(target.min_flow_kg_s);
            return self.zone.load(target.setpoints, min_flow_kg_s);
        }
        // The existing controls are taken to keep an occupied zone in its schedule's band.
        let setpoints = if target.occupied {
            self.zone.view.schedule().band
        } else {
            target.setpoints
        };
        self.zone.load(setpoints, target.min_flow_kg_s)
    }

    /// The minimum airflow as the guards last left it, for a terminal that runs its own loop.
    fn guarded_min_flow_kg_s(&self) -> Option<f64> {
        let command = self.zone.view.last_wanted()?;
        match command.flow_kg_s {
            Some(_) => None,
            None => command.min_flow_kg_s,
        }
    }

    /// What its terminal makes of the duct static pressure, while the fan runs.
    pub(super) fn pressure_request(&self) -> Option<Request> {
        let view = self.zone.view;
        if !view.has_air() {
            return None;
        }
        // A terminal that is broken, or that no air would put right, must not hold the pressure up.
        if !self.zone.has_say() {
            return Some(Request::Ample);
        }
        let setpoint_kg_s = match view.last_wanted() {
            Some(command) if self.target.occupied => command.flow_kg_s.or(command.min_flow_kg_s),
            _ => None,
        };
        Some(Request::of(
            view.config,
            view.readings(),
            setpoint_kg_s,
            self.target.setpoints,
        ))
    }

    pub(super) fn is_below_band(&self) -> bool {
        let zone_c = self.zone.view.readings().temperature_c;
        zone_c.is_some_and(|zone_c| zone_c < self.zone.view.schedule().band.min_c)
    }

    /// Whether it has reached a cooling setpoint of ours.
    pub(super) fn is_being_cooled(&self) -> bool {
        let zone_c = self.zone.view.readings().temperature_c;
        let is_warm = zone_c.is_some_and(|zone_c| zone_c >= self.target.setpoints.max_c);
        is_warm && self.is_controlled && self.zone.has_say()
    }

    pub(super) fn is_too_cold(&self) -> bool {
        let zone_c = self.zone.view.readings().temperature_c;
        zone_c.is_some_and(|zone_c| zone_c < self.target.setpoints.min_c)
    }
}
