//! What the checks have found, read from the state of all the equipment.

use std::collections::BTreeMap;

use hushvent_site::{PerHandler, PerZone, Site, ZoneHealth};

use crate::{
    health,
    repairs::{Fault, rank},
    state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis},
    watch::Watches,
};

/// The state of diagnosis, borrowed from the objects that own it.
pub struct Records<'a> {
    pub site: &'a Site,
    pub zones: PerZone<&'a ZoneDiagnosis>,
    pub handlers: PerHandler<&'a HandlerDiagnosis>,
    pub site_wide: &'a SiteDiagnosis,
}

impl Records<'_> {
    /// How far each zone's sensors and terminal can be relied on.
    pub fn health(&self) -> PerZone<ZoneHealth> {
        health::of_zones(self.site, &self.zones)
    }

    /// The most urgent fault is first, and consequences follow their cause.
    pub fn open_faults(&self) -> Vec<Fault> {
        // This is the order in which `keep_cases` numbers new faults.
        let mut all = Vec::new();
        for (id, zone) in self.zones.iter_enumerated() {
            all.push((self.site.zones[id].name(), &zone.watches));
        }
        for (id, handler) in self.handlers.iter_enumerated() {
            all.push((self.site.handlers[id].name.as_str(), &handler.watches));
        }
        let site_wide = self.site_wide;
        all.push(("outdoor", &site_wide.outdoor));
        all.extend(site_wide.devices.watches());
        all.extend(site_wide.meters.watches());
        all.extend(site_wide.plants.watches());
        rank(site_wide.casebook.open_faults(self.site, &all))
    }

    pub(crate) fn handlers_by_name(&self) -> BTreeMap<&str, &Watches> {
        let mut by_name = BTreeMap::new();
        for (id, handler) in self.handlers.iter_enumerated() {
            by_name.insert(self.site.handlers[id].name.as_str(), &handler.watches);
        }
        by_name
    }
}
