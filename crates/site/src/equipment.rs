//! The objects in which each zone and each air handler keeps its state.

use crate::{AirHandler, PerHandler, PerZone, Site, Zone};

/// An object for each zone and for each air handler.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Equipment<Z, H> {
    pub zones: PerZone<Z>,
    pub handlers: PerHandler<H>,
}

/// The part of each zone's and each air handler's state that is lent to one stage of a step.
pub type Parts<'a, Z, H> = Equipment<&'a mut Z, &'a mut H>;

impl<Z, H> Equipment<Z, H> {
    pub fn new(
        site: &Site,
        new_zone: impl FnMut(&Zone) -> Z,
        new_handler: impl FnMut(&AirHandler) -> H,
    ) -> Self {
        Self {
            zones: site.zones.iter().map(new_zone).collect(),
            handlers: site.handlers.iter().map(new_handler).collect(),
        }
    }

    /// Lends one field of each object to a stage, which cannot then touch the others.
    pub fn parts<'a, ZonePart, HandlerPart>(
        &'a mut self,
        of_zone: impl FnMut(&'a mut Z) -> &'a mut ZonePart,
        of_handler: impl FnMut(&'a mut H) -> &'a mut HandlerPart,
    ) -> Parts<'a, ZonePart, HandlerPart> {
        Equipment {
            zones: self.zones.iter_mut().map(of_zone).collect(),
            handlers: self.handlers.iter_mut().map(of_handler).collect(),
        }
    }

    /// Lends the objects whole.
    pub fn lend(&mut self) -> Parts<'_, Z, H> {
        self.parts(|zone| zone, |handler| handler)
    }
}
