//! Makes sense of the process image: what is in danger, what is broken, and where people are.

use hushvent_base::Units;
use hushvent_diagnosis::SiteDiagnosis;
use hushvent_guard::{Findings, People, ZonePresence};
use hushvent_plan::{Conditions, Learning};
use hushvent_site::{PerZone, ProcessImage, ZoneHealth};

use crate::{
    Settings,
    equipment::{SiteEquipment, lend},
    memory,
};

/// What the stages that assess the building have found.
pub(super) struct Assessment {
    pub health: PerZone<ZoneHealth>,
    pub conditions: Conditions,
    pub people: PerZone<People>,
}

impl Assessment {
    /// For each zone, whether people are in it outside its schedule.
    pub(super) fn found_people(&self) -> PerZone<bool> {
        let people = self.people.iter();
        people.map(|&people| people == People::Found).collect()
    }

    pub(super) fn findings(&self) -> Findings<'_> {
        Findings {
            health: &self.health,
            people: &self.people,
            outdoor_c: self.conditions.outdoor_c,
        }
    }
}

/// Dangers are watched in every step, whoever is in control. Protection keeps its own account of
/// them, and diagnosis turns them into faults.
pub(super) fn watch_dangers(image: &ProcessImage, units: Units, equipment: &mut SiteEquipment) {
    let stuffy_zones = hushvent_guard::watch_dangers(image, lend::protection(equipment));
    hushvent_diagnosis::check_dangers(image, &stuffy_zones, units, lend::diagnosis(equipment));
}

/// Checks the equipment, and returns how far each zone can be relied on.
pub(super) fn diagnose(
    image: &ProcessImage,
    settings: &Settings,
    learning: &Learning,
    diagnosis: &mut SiteDiagnosis,
    equipment: &mut SiteEquipment,
) -> PerZone<ZoneHealth> {
    let site = &image.site;
    // The checks go by the schedules, so a wrong clock would raise false faults.
    if !settings.distrusts_clock(learning) {
        let supply_ppm = hushvent_plan::supply_ppm(site, &lend::supervisors(equipment).handlers);
        let state = lend::diagnosis(equipment);
        hushvent_diagnosis::check_equipment(image, &supply_ppm, settings.units, state, diagnosis);
    }
    lend::diagnosis_records(site, equipment, diagnosis).health()
}

/// Gives the faults their causes, charts and costs. Only a gateway that has a state directory has
/// its operators' marks.
pub(super) fn keep_cases(
    image: &ProcessImage,
    settings: &Settings,
    has_state_dir: bool,
    diagnosis: &mut SiteDiagnosis,
    equipment: &mut SiteEquipment,
) {
    // Whoever tries to mark a fault is told if that file cannot be read.
    let marks = if has_state_dir {
        memory::stored_marks(settings).unwrap_or_default()
    } else {
        Vec::new()
    };
    let findings = hushvent_diagnosis::Findings {
        image,
        marks: &marks,
        design_kg_s: None,
        units: settings.units,
    };
    hushvent_diagnosis::keep_cases(findings, lend::diagnosis(equipment), diagnosis);
}

pub(super) fn find_people(
    image: &ProcessImage,
    health: &PerZone<ZoneHealth>,
    conditions: &Conditions,
    mut presence: PerZone<&mut ZonePresence>,
) -> PerZone<People> {
    let mut people = PerZone::new();
    for zone in image.zones() {
        let supply_ppm = conditions.zones[zone.id].supply_ppm;
        people.push(presence[zone.id].observe(zone, health[zone.id], supply_ppm));
    }
    people
}
