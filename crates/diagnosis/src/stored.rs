//! The content of `faults.json`, in which the open faults and their evidence outlast a restart.

use std::collections::BTreeMap;

use hushvent_site::{Equipment, Site};
use serde::{Deserialize, Serialize};

use crate::{
    co2::Co2Trend,
    device::DeviceRecords,
    frozen::Stillness,
    handler::HandlerHistory,
    meter::MeterRecords,
    records::Records,
    repairs::{Casebook, Fault, Plants},
    state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis},
    terminal::Effort,
    thermometer::TemperatureTrend,
    unit::CompressorStarts,
    watch::Watches,
};

/// This is a stored format. Version 1 has no devices and no meters, and version 2 no plants and no
/// cases.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct StoredDiagnosis {
    /// In the order that the site had when the file was written.
    zones: Vec<StoredZone>,
    handlers: BTreeMap<String, Watches>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    handler_histories: BTreeMap<String, HandlerHistory>,
    outdoor: Watches,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    outdoor_stillness: Option<Stillness>,
    #[serde(default)]
    devices: DeviceRecords,
    #[serde(default)]
    meters: MeterRecords,
    #[serde(default, skip_serializing_if = "Plants::is_empty")]
    plants: Plants,
    #[serde(default, skip_serializing_if = "Casebook::is_empty")]
    cases: Casebook,
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
struct StoredZone {
    name: String,
    watches: Watches,
    effort: Effort,
    thermometer: TemperatureTrend,
    co2: Co2Trend,
}

impl StoredDiagnosis {
    pub fn gather(records: &Records) -> Self {
        let zones = records
            .zones
            .iter_enumerated()
            .map(|(id, zone)| StoredZone {
                name: records.site.zones[id].name().into(),
                watches: zone.watches.clone(),
                effort: zone.effort,
                thermometer: zone.temperature.clone(),
                co2: zone.co2,
            });
        let mut handlers = BTreeMap::new();
        for (name, watches) in records.handlers_by_name() {
            handlers.insert(name.to_owned(), watches.clone());
        }
        let mut handler_histories = BTreeMap::new();
        for (id, handler) in records.handlers.iter_enumerated() {
            let name = records.site.handlers[id].name.clone();
            handler_histories.insert(name, handler.history.clone());
        }
        Self {
            zones: zones.collect(),
            handlers,
            handler_histories,
            outdoor: records.site_wide.outdoor.clone(),
            outdoor_stillness: Some(records.site_wide.outdoor_stillness),
            devices: records.site_wide.devices.clone(),
            meters: records.site_wide.meters.clone(),
            plants: records.site_wide.plants.clone(),
            cases: records.site_wide.casebook.clone(),
        }
    }

    /// The state of the zone at this position in the file. A zone that is not in it starts afresh.
    pub fn zone(&self, position: Option<usize>) -> ZoneDiagnosis {
        let Some(stored) = position.and_then(|position| self.zones.get(position)) else {
            return ZoneDiagnosis::default();
        };
        ZoneDiagnosis {
            starts: CompressorStarts::default(),
            watches: stored.watches.clone(),
            effort: stored.effort,
            temperature: stored.thermometer.clone(),
            co2: stored.co2,
        }
    }

    /// The state of the site's air handler of this name. A new one starts afresh.
    pub fn handler(&self, site: &Site, name: &str) -> HandlerDiagnosis {
        let stored_name = if self.handlers.contains_key(name) {
            name
        } else {
            self.former_name(site).unwrap_or(name)
        };
        let history = self.handler_histories.get(stored_name);
        HandlerDiagnosis {
            watches: self.handlers.get(stored_name).cloned().unwrap_or_default(),
            history: history.cloned().unwrap_or_default(),
            ..HandlerDiagnosis::default()
        }
    }

    /// The file knows air handlers only by name. If exactly one name has gone and one is new, they
    /// are taken for the same air handler.
    fn former_name(&self, site: &Site) -> Option<&str> {
        let is_configured = |name: &str| site.handlers.iter().any(|handler| handler.name == name);
        let mut gone = Vec::new();
        for name in self.handlers.keys() {
            if !is_configured(name) {
                gone.push(name.as_str());
            }
        }
        match gone[..] {
            [name] if site.handlers.len() == self.handlers.len() => Some(name),
            _ => None,
        }
    }

    pub fn site_wide(&self) -> SiteDiagnosis {
        SiteDiagnosis {
            outdoor: self.outdoor.clone(),
            outdoor_stillness: self.outdoor_stillness.unwrap_or_default(),
            devices: self.devices.clone(),
            meters: self.meters.clone(),
            plants: self.plants.clone(),
            casebook: self.cases.clone(),
            ..SiteDiagnosis::default()
        }
    }

    /// The faults that `site` would start with, under its present names. `positions` has each of
    /// its zones' position in the file.
    pub fn open_faults(&self, site: &Site, positions: &[Option<usize>]) -> Vec<Fault> {
        let zones = positions.iter().map(|&position| self.zone(position));
        let handlers = site
            .handlers
            .iter()
            .map(|handler| self.handler(site, &handler.name));
        let equipment = Equipment {
            zones: zones.collect(),
            handlers: handlers.collect(),
        };
        let records = Records {
            site,
            zones: equipment.zones.iter().collect(),
            handlers: equipment.handlers.iter().collect(),
            site_wide: &self.site_wide(),
        };
        records.open_faults()
    }
}
