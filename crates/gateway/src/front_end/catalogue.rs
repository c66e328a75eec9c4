//! Keeps the numbers of the gateway's BACnet objects. A BAS workstation binds to an instance number,
//! so a number must never come to mean another air handler.

use hushvent_field::bacnet::OwnObject;
use hushvent_site::Site;
use serde::{Deserialize, Serialize};

/// The instance number of the first air handler's state.
const FIRST_HANDLER: u32 = 101;
/// A number beyond this would not fit an object's identifier.
const MAX_NUMBER: u32 = 4_000_000;
/// This many removed air handlers get their number again if they come back.
const MAX_REMOVED: usize = 1024;

/// This is a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Catalogue {
    /// The device's Database_Revision.
    pub revision: u32,
    /// The site's id, which is in the device's name, and the device's instance.
    device: (String, u32),
    /// Each other object's identifier and name under that revision.
    objects: Vec<(u32, String)>,
    /// Those that are configured come first.
    handlers: Vec<NumberedHandler>,
    numbers_given: u32,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
struct NumberedHandler {
    instance: u32,
    name: String,
    /// By these it is recognised after a rename. One that has been removed has none.
    zones: Vec<String>,
}

impl Catalogue {
    pub(crate) fn is_sound(&self) -> bool {
        let given = FIRST_HANDLER..FIRST_HANDLER + self.numbers_given.min(MAX_NUMBER);
        let mut seen = std::collections::BTreeSet::new();
        let is_valid = |handler: &NumberedHandler| {
            given.contains(&handler.instance) && seen.insert(handler.instance)
        };
        self.numbers_given < MAX_NUMBER && self.handlers.iter().all(is_valid)
    }

    /// Returns each air handler's instance number. An air handler is the same if it has kept its
    /// name, or else if it now serves zones of one whose name is gone.
    pub(super) fn number_handlers(&mut self, site: &Site) -> Vec<u32> {
        let mut earlier = std::mem::take(&mut self.handlers);
        let is_gone = |name: &str| site.handlers.iter().all(|handler| handler.name != name);
        for (id, served) in site.zones_by_handler().into_iter_enumerated() {
            let name = site.handlers[id].name.clone();
            let zones: Vec<String> = served
                .into_iter()
                .map(|zone| site.zones[zone].name().into())
                .collect();
            let is_renamed = |old: &NumberedHandler| {
                is_gone(&old.name) && old.zones.iter().any(|zone| zones.contains(zone))
            };
            let by_name = earlier.iter().position(|old| old.name == name);
            let instance = match by_name.or_else(|| earlier.iter().position(is_renamed)) {
                Some(position) => earlier.remove(position).instance,
                None => self.new_number(),
            };
            self.handlers.push(NumberedHandler {
                instance,
                name,
                zones,
            });
        }

        let instances = self
            .handlers
            .iter()
            .map(|handler| handler.instance)
            .collect();
        for mut removed in earlier.into_iter().take(MAX_REMOVED) {
            removed.zones.clear();
            self.handlers.push(removed);
        }
        instances
    }

    fn new_number(&mut self) -> u32 {
        let number = FIRST_HANDLER + self.numbers_given;
        self.numbers_given += 1;
        number
    }

    /// Changes the revision if an object has been added, removed or renamed. The first revision is
    /// the time, so that it also changes if this catalogue replaces one that was lost.
    pub(super) fn note_objects(&mut self, site_id: &str, instance: u32, objects: &[OwnObject]) {
        let device = (site_id.to_owned(), instance);
        let objects: Vec<(u32, String)> = objects
            .iter()
            .map(|object| (object.id.0, object.name.clone()))
            .collect();
        if self.objects.is_empty() {
            self.revision = jiff::Timestamp::now().as_second() as u32;
        } else if device != self.device || objects != self.objects {
            self.revision = self.revision.wrapping_add(1);
        }
        self.device = device;
        self.objects = objects;
    }
}

#[cfg(test)]
mod tests {
    use hushvent_site::{AirHandler, Comfort, Space, Zone, ZonePoints, calendar::Schedule};

    use super::*;

    /// Each air handler has one zone.
    fn site(handlers_and_zones: &[(&str, &str)]) -> Site {
        let mut zones = Vec::new();
        let mut handlers = Vec::new();
        for (position, &(handler, zone)) in handlers_and_zones.iter().enumerate() {
            let space = Space::typical(zone, 90.0, 270.0, 0.02, 0.6);
            zones.push(Zone {
                handler: Some(position.into()),
                ..Zone::new(space, ZonePoints::default())
            });
            handlers.push(AirHandler {
                name: handler.into(),
                ..AirHandler::default()
            });
        }
        let schedule = Schedule::always(Comfort::default().band());
        Site::new(
            schedule,
            zones.into_iter().collect(),
            handlers.into_iter().collect(),
        )
    }

    #[test]
    fn a_number_follows_its_air_handler_and_is_never_given_to_another() {
        let mut catalogue = Catalogue::default();
        let mut numbers = |handlers: &[(&str, &str)]| {
            let numbers = catalogue.number_handlers(&site(handlers));
            assert!(catalogue.is_sound());
            numbers
        };
        assert_eq!(numbers(&[("north", "a"), ("west", "b")]), [101, 102]);
        let added = [("east", "c"), ("north", "a"), ("west", "b")];
        assert_eq!(numbers(&added), [103, 101, 102]);
        let renamed_and_removed = [("east", "c"), ("roof", "a")];
        assert_eq!(numbers(&renamed_and_removed), [103, 101]);
        assert_eq!(numbers(&[("annex", "b"), ("roof", "a")]), [104, 101]);
        assert_eq!(numbers(&[("west", "d")]), [102]);
    }
}
