//! The state of one zone and of one air handler, with a field for each stage of a step.

use hushvent_diagnosis::{HandlerDiagnosis, ZoneDiagnosis};
use hushvent_guard::{HandlerGuards, HandlerProtection, ZoneGuards, ZonePresence, ZoneProtection};
use hushvent_plan::{HandlerSupervisor, ZoneSupervisor};
use hushvent_site::{Commands, Equipment, HandlerCommand, Site, ZoneCommand};

use super::authority::Authority;
use crate::{
    dispatch::{HandlerDispatch, ZoneDispatch},
    extremes::Thermometer,
};

pub(crate) type SiteEquipment = Equipment<Zone, AirHandler>;

#[derive(Debug, Clone, Default)]
pub(crate) struct Zone {
    pub thermometer: Thermometer,
    pub diagnosis: ZoneDiagnosis,
    pub presence: ZonePresence,
    pub supervisor: ZoneSupervisor,
    pub guards: ZoneGuards,
    pub protection: ZoneProtection,
    pub dispatch: ZoneDispatch,
    /// What the last step wanted of it, after the guards.
    pub last_wanted: Option<ZoneCommand>,
    /// The airflow that the last step decided on. The rate limit starts from it.
    pub last_airflow_kg_s: Option<f64>,
    /// Who has set its airflow since the last step's writes.
    pub authority: Authority,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct AirHandler {
    pub diagnosis: HandlerDiagnosis,
    pub supervisor: HandlerSupervisor,
    pub guards: HandlerGuards,
    pub protection: HandlerProtection,
    pub dispatch: HandlerDispatch,
    /// What the last step wanted of it, after the guards.
    pub last_wanted: Option<HandlerCommand>,
}

/// The equipment of a site of which nothing is known yet.
pub(crate) fn new(site: &Site) -> SiteEquipment {
    Equipment {
        zones: site.per_zone(Zone::default()),
        handlers: site.per_handler(AirHandler::default()),
    }
}

pub(crate) fn last_wanted(equipment: &SiteEquipment) -> Commands {
    let Equipment { zones, handlers } = equipment;
    Commands {
        zones: zones.iter().map(|zone| zone.last_wanted).collect(),
        handlers: handlers.iter().map(|handler| handler.last_wanted).collect(),
    }
}

/// Keeps the guarded commands for the next step's process image.
pub(crate) fn remember_wanted(equipment: &mut SiteEquipment, commands: &Commands) {
    for (id, zone) in equipment.zones.iter_mut_enumerated() {
        zone.last_wanted = commands.zones[id];
    }
    for (id, handler) in equipment.handlers.iter_mut_enumerated() {
        handler.last_wanted = commands.handlers[id];
    }
}
