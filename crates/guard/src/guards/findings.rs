//! What the guards go by, besides the process image.

use hushvent_site::{HandlerView, PerZone, ZoneHealth, ZoneView};

use crate::presence::People;

/// The results of the stages that come before the guards.
#[derive(Debug, Clone, Copy)]
pub struct Findings<'a> {
    pub health: &'a PerZone<ZoneHealth>,
    pub people: &'a PerZone<People>,
    /// The outdoor temperature as it is measured, or else estimated.
    pub outdoor_c: Option<f64>,
}

impl Findings<'_> {
    pub(super) fn has_people(self, zone: ZoneView) -> bool {
        self.people[zone.id].are_in()
    }

    pub(super) fn serves_people(self, handler: HandlerView) -> bool {
        handler.zones().any(|zone| self.has_people(zone))
    }
}
