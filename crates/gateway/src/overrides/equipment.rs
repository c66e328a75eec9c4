//! Lets an override follow its zone or air handler through a rename. Equipment is known by the points that it is wired to.

use serde::{Deserialize, Serialize};

use super::Book;
use crate::Settings;

/// An air handler is also known by so many of its zones, since it may have no output of its own.
const TELLING_ZONES: usize = 3;

/// This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Identity {
    name: String,
    is_handler: bool,
    /// Of its outputs.
    addresses: Vec<String>,
}

impl Identity {
    pub(super) fn of_all(settings: &Settings) -> Vec<Self> {
        let site = &settings.site;
        let address = |output| settings.layout.address_of(output);
        let mut all = Vec::new();
        for zone in &site.zones {
            let addresses = zone.points.outputs().map(address).collect();
            all.push(Self {
                name: zone.name().into(),
                is_handler: false,
                addresses,
            });
        }
        for (index, zones) in site.handlers_zones() {
            let handler = &site.handlers[index];
            let of_zones = zones
                .iter()
                .take(TELLING_ZONES)
                .filter_map(|&zone| site.zones[zone].points.outputs().next());
            let addresses = handler
                .points
                .outputs()
                .chain(of_zones)
                .map(address)
                .collect();
            all.push(Self {
                name: handler.name.clone(),
                is_handler: true,
                addresses,
            });
        }
        all
    }

    /// The one of `all` that shares most points with this. Among equals, it is the one that has kept the name.
    fn find_in<'a>(&self, all: &'a [Self]) -> Option<&'a Self> {
        let shared = |other: &Self| {
            other
                .addresses
                .iter()
                .filter(|address| self.addresses.contains(address))
                .count()
        };
        let related = all
            .iter()
            .filter(|other| other.is_handler == self.is_handler && shared(other) > 0);
        related.max_by_key(|other| (shared(other), other.name == self.name))
    }
}

impl Book {
    /// Gives each override its equipment's present name. `all` is the equipment that is configured now.
    pub(super) fn follow_equipment(&mut self, all: &[Identity]) {
        let mut identities: Vec<Identity> = Vec::new();
        for each in self.overrides.iter_mut().chain(&mut self.lapsed) {
            let Some(name) = &mut each.request.name else {
                continue;
            };
            let known = self.equipment.iter().find(|known| known.name == *name);
            let by_points = known.and_then(|known| known.find_in(all));
            let by_name = all.iter().find(|configured| configured.name == *name);
            // Equipment that has been removed is remembered, since it may come back under another name.
            let Some(identity) = by_points.or(by_name).or(known) else {
                continue;
            };
            name.clone_from(&identity.name);
            if !identities.contains(identity) {
                identities.push(identity.clone());
            }
        }
        self.equipment = identities;
    }
}
