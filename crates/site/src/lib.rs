//! A site as it is described: its zones, air handlers, schedules and tariff. It has no I/O.

mod building;
pub mod calendar;
mod comfort;
mod office;
mod reference;
mod tariff;

pub use building::{Building, Construction, Space, Wall};
pub use comfort::Comfort;
pub use office::*;
pub use reference::{Co2Reference, FlowReference};
pub use tariff::Tariff;

pub const MAX_ZONES: usize = 512;
/// It bounds the width of a problem.
pub const MAX_WALLS_PER_ZONE: usize = 16;
