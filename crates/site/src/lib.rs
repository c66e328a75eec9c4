//! A site as it is described: its zones, air handlers, schedules and tariff. It has no I/O.

mod building;
pub mod calendar;
mod comfort;
mod handler;
mod readings;
mod reference;
mod site;
mod tariff;
mod zone;

pub use building::{Building, Construction, Space, Wall};
pub use comfort::Comfort;
pub use handler::{Handler, HandlerPoints, HandlerReadings};
pub use readings::{Inputs, SiteReadings};
pub use reference::{Co2Reference, FlowReference};
pub use site::{Fuel, Goal, Site, SitePoints};
pub use tariff::Tariff;
pub use zone::{HEATING_AIR_C, SetpointPair, Zone, ZonePoints, ZoneReadings};

pub const MAX_ZONES: usize = 512;
/// It bounds the width of a problem.
pub const MAX_WALLS_PER_ZONE: usize = 16;
