//! Lets an override follow its zone or air handler through a rename. Equipment is recognized by
//! the outputs that it is wired to.

use serde::{Deserialize, Serialize};

use crate::{Settings, tuning::TUNING};

/// This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    pub name: String,
    is_handler: bool,
    /// The addresses of the equipment's outputs. An air handler also has a few of its zones'.
    addresses: Vec<String>,
}

impl Identity {
    /// The identity of each zone and air handler that is configured.
    pub(super) fn of_all(settings: &Settings) -> Vec<Self> {
        let site = &settings.site;
        let address = |output| settings.layout.address_of(output);
        let mut all = Vec::new();
        for zone in &site.zones {
            all.push(Self {
                name: zone.name().into(),
                is_handler: false,
                addresses: zone.points.outputs().map(address).collect(),
            });
        }
        let zones_by_handler = site.zones_by_handler();
        for (id, handler) in site.handlers.iter_enumerated() {
            let mut addresses: Vec<String> = handler.points.outputs().map(address).collect();
            let zones = &zones_by_handler[id];
            for &zone in zones.iter().take(TUNING.records.identifying_zones) {
                if let Some(first_output) = site.zones[zone].points.outputs().next() {
                    addresses.push(address(first_output));
                }
            }
            all.push(Self {
                name: handler.name.clone(),
                is_handler: true,
                addresses,
            });
        }
        all
    }

    /// Finds the equipment that had `name` when the `remembered` identities were taken: by its
    /// wiring if possible, or else by that name. Equipment that is no longer configured keeps its
    /// remembered identity, since it may come back under another name.
    pub(super) fn trace<'a>(
        name: &str,
        remembered: &'a [Self],
        configured: &'a [Self],
    ) -> Option<&'a Self> {
        let former = remembered.iter().find(|identity| identity.name == name);
        let by_wiring = former.and_then(|former| former.best_match(configured));
        let by_name = configured.iter().find(|identity| identity.name == name);
        by_wiring.or(by_name).or(former)
    }

    /// The equipment of the same kind that shares the most outputs with this one. Among equals,
    /// the one that has kept the name wins.
    fn best_match<'a>(&self, candidates: &'a [Self]) -> Option<&'a Self> {
        candidates
            .iter()
            .filter(|other| other.is_handler == self.is_handler && self.shared_outputs(other) > 0)
            .max_by_key(|other| (self.shared_outputs(other), other.name == self.name))
    }

    fn shared_outputs(&self, other: &Self) -> usize {
        other
            .addresses
            .iter()
            .filter(|address| self.addresses.contains(address))
            .count()
    }
}
