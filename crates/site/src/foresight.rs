//! Writes operators' closures and bookings into the schedules, so that the plan sees them coming.

use crate::{PerZone, Site, calendar::Spell};

impl Site {
    /// The site with each zone's `overrides` in its schedule. Zones that shared a schedule still
    /// share one if their overrides are the same.
    pub fn foreseeing(&self, overrides: &PerZone<Vec<Spell>>) -> Self {
        let mut site = self.clone();
        let Some(always_occupied) = site.schedules.pop() else {
            return site;
        };
        let mut unscheduled_zones = Vec::new();
        for (id, zone) in site.zones.iter_mut_enumerated() {
            if overrides[id].is_empty() {
                if zone.schedule + 1 == self.schedules.len() {
                    unscheduled_zones.push(id);
                }
                continue;
            }
            let mut schedule = self.schedule_of(zone).clone();
            schedule.dated.overrides.clone_from(&overrides[id]);
            match site.schedules.iter().position(|known| *known == schedule) {
                Some(place) => zone.schedule = place,
                None => {
                    zone.schedule = site.schedules.len();
                    site.schedules.push(schedule);
                }
            }
        }

        // The schedule of zones that name none must stay the last.
        for id in unscheduled_zones {
            site.zones[id].schedule = site.schedules.len();
        }
        site.schedules.push(always_occupied);
        site
    }
}
