//! A world's devices.

use hushvent_hil::ZONES_PER_HANDLER;

use super::world::World;

/// A BACnet device, and also what an override can be for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Equipment {
    Site,
    Handler(usize),
    Zone(usize),
}

impl Equipment {
    pub(super) fn covers(self, other: Self, world: &World) -> bool {
        match (self, other) {
            (Self::Site, _) => true,
            (Self::Handler(handler), Self::Zone(zone)) => world.handler_of(zone) == Some(handler),
            _ => self == other,
        }
    }
}

impl World {
    /// A zone with a unit has none.
    pub(super) fn handler_of(&self, zone: usize) -> Option<usize> {
        match self.units[zone] {
            Some(_) => None,
            None => Some(zone / ZONES_PER_HANDLER),
        }
    }
}
