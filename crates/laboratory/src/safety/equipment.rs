//! A world's devices.

use hushvent_hil::ZONES_PER_HANDLER;

/// A BACnet device, and also what an override can be for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Equipment {
    Site,
    Handler(usize),
    Zone(usize),
}

impl Equipment {
    pub(super) fn covers(self, other: Self) -> bool {
        match (self, other) {
            (Self::Site, _) => true,
            (Self::Handler(handler), Self::Zone(zone)) => handler_of(zone) == handler,
            _ => self == other,
        }
    }
}

pub(super) fn handler_of(zone: usize) -> usize {
    zone / ZONES_PER_HANDLER
}
