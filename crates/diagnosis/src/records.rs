//! What the checks have found, read from the state of all the equipment.

use std::collections::BTreeMap;

use hushvent_site::{PerHandler, PerZone, Site, ZoneHealth};

use crate::{
    health,
    state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis},
    watch::{Fault, Watches},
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

    /// The oldest fault is first. Those of the same age are in this order: the zones', the air
    /// handlers', the outdoor sensor's, the devices' and the meters'.
    pub fn open_faults(&self) -> Vec<Fault> {
        let mut faults = Vec::new();
        for (id, zone) in self.zones.iter_enumerated() {
            faults.extend(zone.watches.open_faults(self.site.zones[id].name()));
        }
        for (name, watches) in self.handlers_by_name() {
            faults.extend(watches.open_faults(name));
        }
        faults.extend(self.site_wide.outdoor.open_faults("outdoor"));
        faults.extend(self.site_wide.devices.open_faults());
        faults.extend(self.site_wide.meters.open_faults());
        faults.sort_by_key(|fault| fault.since_ms);
        faults
    }

    pub(crate) fn handlers_by_name(&self) -> BTreeMap<&str, &Watches> {
        let mut by_name = BTreeMap::new();
        for (id, handler) in self.handlers.iter_enumerated() {
            by_name.insert(self.site.handlers[id].name.as_str(), &handler.watches);
        }
        by_name
    }
}
