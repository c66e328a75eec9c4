//! Lends each stage its own part of every zone and air handler, and nothing else.

use hushvent_diagnosis::{HandlerDiagnosis, Records, SiteDiagnosis, ZoneDiagnosis};
use hushvent_guard::{HandlerGuards, HandlerProtection, ZoneGuards, ZonePresence, ZoneProtection};
use hushvent_plan::{HandlerSupervisor, ZoneSupervisor};
use hushvent_site::{Equipment, Parts, PerZone, Site};

use super::objects::SiteEquipment;
use crate::{
    dispatch::{HandlerDispatch, ZoneDispatch},
    extremes::Thermometer,
};

pub(crate) fn thermometers(equipment: &mut SiteEquipment) -> PerZone<&mut Thermometer> {
    let zones = equipment.zones.iter_mut();
    zones.map(|zone| &mut zone.thermometer).collect()
}

pub(crate) fn presence(equipment: &mut SiteEquipment) -> PerZone<&mut ZonePresence> {
    let zones = equipment.zones.iter_mut();
    zones.map(|zone| &mut zone.presence).collect()
}

pub(crate) fn diagnosis(
    equipment: &mut SiteEquipment,
) -> Parts<'_, ZoneDiagnosis, HandlerDiagnosis> {
    equipment.parts(|zone| &mut zone.diagnosis, |handler| &mut handler.diagnosis)
}

/// What diagnosis has found, for reading only.
pub(crate) fn diagnosis_records<'a>(
    site: &'a Site,
    equipment: &'a SiteEquipment,
    site_wide: &'a SiteDiagnosis,
) -> Records<'a> {
    let Equipment { zones, handlers } = equipment;
    Records {
        site,
        zones: zones.iter().map(|zone| &zone.diagnosis).collect(),
        handlers: handlers.iter().map(|handler| &handler.diagnosis).collect(),
        site_wide,
    }
}

pub(crate) fn supervisors(
    equipment: &mut SiteEquipment,
) -> Parts<'_, ZoneSupervisor, HandlerSupervisor> {
    equipment.parts(
        |zone| &mut zone.supervisor,
        |handler| &mut handler.supervisor,
    )
}

pub(crate) fn guards(equipment: &mut SiteEquipment) -> Parts<'_, ZoneGuards, HandlerGuards> {
    equipment.parts(|zone| &mut zone.guards, |handler| &mut handler.guards)
}

pub(crate) fn protection(
    equipment: &mut SiteEquipment,
) -> Parts<'_, ZoneProtection, HandlerProtection> {
    equipment.parts(
        |zone| &mut zone.protection,
        |handler| &mut handler.protection,
    )
}

pub(crate) fn dispatch(equipment: &mut SiteEquipment) -> Parts<'_, ZoneDispatch, HandlerDispatch> {
    equipment.parts(|zone| &mut zone.dispatch, |handler| &mut handler.dispatch)
}
