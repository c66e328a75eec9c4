//! Recognises zones and air handlers after a reload or a restart, when their names or their order
//! may have changed.

use hushvent_site::{FormerNames, HandlerId, PerHandler, PerZone, Site, ZoneId};
use serde::{Deserialize, Serialize};

use crate::Settings;

/// What a zone is known by. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct ZoneIdentity {
    pub name: String,
    /// The address of its first output.
    pub address: Option<String>,
}

/// What each of the present zones was in an earlier configuration.
pub(crate) struct FormerZones {
    /// Its id in that configuration. A new zone has `None`.
    pub ids: PerZone<Option<ZoneId>>,
    pub names: FormerNames,
}

impl ZoneIdentity {
    pub(crate) fn of_all(settings: &Settings) -> Vec<Self> {
        let mut identities = Vec::new();
        for zone in &settings.site.zones {
            let first_output = zone.points.outputs().next();
            identities.push(Self {
                name: zone.name().into(),
                address: first_output.map(|output| settings.layout.address_of(output)),
            });
        }
        identities
    }

    /// A zone is the same if it has kept its setpoint's address, or else if it has kept its name.
    fn position_in(&self, earlier: &[Self]) -> Option<usize> {
        if self.address.is_some()
            && let Some(position) = earlier.iter().position(|was| was.address == self.address)
        {
            return Some(position);
        }
        earlier.iter().position(|was| was.name == self.name)
    }
}

impl FormerZones {
    pub(crate) fn find(present: &[ZoneIdentity], earlier: &[ZoneIdentity]) -> Self {
        let mut ids = PerZone::new();
        let mut names = FormerNames::new();
        for zone in present {
            let position = zone.position_in(earlier);
            ids.push(position.map(ZoneId::from));
            if let Some(position) = position {
                names.insert(zone.name.clone(), earlier[position].name.clone());
            }
        }
        Self { ids, names }
    }

    /// Each zone's position in a file that was stored under the earlier configuration.
    pub(crate) fn positions(&self) -> Vec<Option<usize>> {
        self.ids.iter().map(|id| id.map(usize::from)).collect()
    }
}

/// Each air handler's id in the `old` site. An air handler is the same if it has kept its name, or
/// else if it now serves zones of one whose name is gone.
pub(super) fn former_handlers(
    old: &Site,
    site: &Site,
    former_zones: &FormerZones,
) -> PerHandler<Option<HandlerId>> {
    let mut former = PerHandler::new();
    for handler in &site.handlers {
        former.push(handler_named(old, &handler.name));
    }
    for (id, zone) in site.zones.iter_enumerated() {
        if let Some(handler) = zone.handler
            && former[handler].is_none()
            && let Some(old_zone) = former_zones.ids[id]
            && let Some(old_handler) = old.zones[old_zone].handler
            && handler_named(site, &old.handlers[old_handler].name).is_none()
        {
            former[handler] = Some(old_handler);
        }
    }
    former
}

fn handler_named(site: &Site, name: &str) -> Option<HandlerId> {
    site.handlers.position(|handler| handler.name == name)
}

#[cfg(test)]
mod tests {
    use hushvent_site::{AirHandler, Comfort, Space, Zone, ZonePoints, calendar::Schedule};

    use super::*;

    fn identity(name: &str, address: Option<&str>) -> ZoneIdentity {
        ZoneIdentity {
            name: name.into(),
            address: address.map(String::from),
        }
    }

    /// Air handlers with these names, and one zone on each of those in `served_by`.
    fn site(handler_names: &[&str], served_by: &[usize]) -> Site {
        let zone = |&handler: &usize| Zone {
            handler: Some(handler.into()),
            ..Zone::new(
                Space::typical("zone", 90.0, 270.0, 0.02, 0.6),
                ZonePoints::default(),
            )
        };
        let handler = |&name: &&str| AirHandler {
            name: name.into(),
            ..AirHandler::default()
        };
        Site::new(
            Schedule::always(Comfort::default().band()),
            served_by.iter().map(zone).collect(),
            handler_names.iter().map(handler).collect(),
        )
    }

    #[test]
    fn a_zone_is_known_by_its_address_before_its_name() {
        let earlier = [identity("east", Some("AV1")), identity("west", None)];
        let present = [
            identity("lobby", None),
            identity("west", Some("AV1")),
            identity("east", Some("AV9")),
        ];
        let former = FormerZones::find(&present, &earlier);
        assert_eq!(former.ids.raw, [None, Some(0.into()), Some(0.into())]);
        assert_eq!(former.names["west"], "east");
        assert!(!former.names.contains_key("lobby"));
    }

    #[test]
    fn an_air_handler_is_known_by_its_name_or_by_the_zones_of_one_whose_name_is_gone() {
        let old = site(&["north", "south"], &[0, 0, 1]);
        // "north" gives a zone to the new "annex", and "south" becomes "roof".
        let new = site(&["roof", "annex", "north"], &[2, 1, 0]);
        let zones = ["a", "b", "c"].map(|name| identity(name, None));
        let former = former_handlers(&old, &new, &FormerZones::find(&zones, &zones));
        assert_eq!(former.raw, [Some(1.into()), None, Some(0.into())]);
    }
}
