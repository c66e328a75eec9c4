//! What the supervisor makes of one step's readings. The later stages go by this.

use hushvent_site::{HandlerId, Limits, PerHandler, PerZone, Site, ZoneHealth};

use super::{estimate::ZoneEstimate, handler::Recovery};
use crate::{
    air_side::{AirSide, Chiller},
    tuning::TUNING,
    ventilation::ZoneCo2,
};

#[derive(Debug, Clone)]
pub struct Conditions {
    /// As measured, or else as forecast, or else yesterday's.
    pub outdoor_c: Option<f64>,
    pub zones: PerZone<ZoneConditions>,
    /// Whether the air handlers' supply air has needed mechanical cooling.
    pub(crate) chiller: Chiller,
    pub(crate) handlers: PerHandler<HandlerConditions>,
    /// For each air handler that takes a supply air temperature, those that dry the air enough.
    pub(crate) supply_limits_c: PerHandler<Option<Limits>>,
}

#[derive(Debug, Clone, Copy)]
pub struct ZoneConditions {
    /// The temperature of the air that enters the zone, after any reheat.
    pub entering_c: Option<f64>,
    /// The CO2 in that air.
    pub supply_ppm: f64,
    /// Whether `entering_c` follows from the readings, and is not just assumed.
    pub(crate) is_entering_known: bool,
    pub(crate) health: ZoneHealth,
    pub(crate) estimate: ZoneEstimate,
    /// The existing controls start and stop its fan for it, so it is not heated or cooled ahead of
    /// time until it has been occupied again.
    pub(crate) is_fan_cycling: bool,
    pub(crate) recovery: Recovery,
    /// Its air handler has been started for the coming occupied hours.
    pub(crate) is_started: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct HandlerConditions {
    pub min_outdoor_air: MinOutdoorAir,
    /// The share of outdoor air for each percent of its damper's position, once that is learnt.
    pub learnt_share_per_pct: Option<f64>,
    /// In the order of its zones.
    pub zone_co2: Vec<ZoneCo2>,
    /// The outdoor air that only its economizer can be made to bring, while it is occupied.
    pub economizer_ventilation_kg_s: f64,
    pub recovery: Recovery,
}

/// The minimum outdoor air that the gateway's own setpoint gave during the last step.
#[derive(Debug, Clone, Copy)]
pub(crate) enum MinOutdoorAir {
    NotCommanded,
    Flow {
        kg_s: f64,
    },
    /// A damper's position gives a share of the supply air.
    Share(f64),
}

impl MinOutdoorAir {
    /// While the terminals draw `supply_kg_s`.
    pub(crate) fn kg_s(self, supply_kg_s: f64) -> Option<f64> {
        match self {
            Self::NotCommanded => None,
            Self::Flow { kg_s } => Some(kg_s),
            Self::Share(share) => Some(share * supply_kg_s),
        }
    }
}

impl Conditions {
    /// The CO2 in each zone's supply air.
    pub fn supply_ppm(&self) -> PerZone<f64> {
        self.zones.iter().map(|zone| zone.supply_ppm).collect()
    }

    pub(crate) fn economizer_ventilation_kg_s(&self) -> PerHandler<f64> {
        let handlers = self.handlers.iter();
        handlers
            .map(|own| own.economizer_ventilation_kg_s)
            .collect()
    }

    /// The energy model of an air system whose terminals draw `supply_kg_s`. It is `None` until an
    /// outdoor temperature is known.
    pub(crate) fn air_side<'a>(
        &self,
        site: &'a Site,
        handler: Option<HandlerId>,
        supply_kg_s: f64,
    ) -> Option<AirSide<'a>> {
        let commanded_kg_s =
            handler.and_then(|id| self.handlers[id].min_outdoor_air.kg_s(supply_kg_s));
        let assumed_kg_s = supply_kg_s / TUNING.supervision.outdoor_air.assumed_dilution_for_energy;
        Some(AirSide {
            handler: handler.map(|id| &site.handlers[id]),
            outdoor_c: self.outdoor_c?,
            min_outdoor_kg_s: commanded_kg_s.unwrap_or(assumed_kg_s),
        })
    }
}
