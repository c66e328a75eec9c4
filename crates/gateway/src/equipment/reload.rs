//! Moves the zones and air handlers into a changed site.

use hushvent_guard::{HandlerGuards, ZoneGuards};
use hushvent_site::Site;

use super::{
    identity::{FormerZones, former_handlers},
    objects::{self, SiteEquipment},
};

/// Makes the `equipment` of the `old` site that of `site`. New equipment starts with no memory.
pub(crate) fn reload(
    equipment: &mut SiteEquipment,
    old: &Site,
    site: &Site,
    former_zones: &FormerZones,
) {
    let earlier = std::mem::replace(equipment, objects::new(site));
    // The objects are cloned, because two present ones can be recognised as the same earlier one.
    for (id, zone) in equipment.zones.iter_mut_enumerated() {
        if let Some(former_id) = former_zones.ids[id] {
            *zone = earlier.zones[former_id].clone();
            zone.protection.note_reload();
            zone.dispatch.try_again();
        }
    }
    let former_handlers = former_handlers(old, site, former_zones);
    for (id, handler) in equipment.handlers.iter_mut_enumerated() {
        if let Some(former_id) = former_handlers[id] {
            *handler = earlier.handlers[former_id].clone();
            handler.protection.note_reload();
            handler.dispatch.try_again();
        }
    }

    // What the guards have adapted holds only for the air systems in which they adapted it.
    if site.handlers != old.handlers || site.zones.len() != old.zones.len() {
        reset_guards(equipment);
    }
}

fn reset_guards(equipment: &mut SiteEquipment) {
    for zone in &mut equipment.zones {
        zone.guards = ZoneGuards::default();
    }
    for handler in &mut equipment.handlers {
        handler.guards = HandlerGuards::default();
    }
}
