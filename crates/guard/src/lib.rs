//! What must hold whatever the plan or the cloud wants. This crate has no I/O and no clock.
//!
//! A step calls it four times, in this order:
//!
//! 1. [`watch_dangers`] finds the zones and coils that are in danger, from the raw readings.
//! 2. [`ZonePresence::observe`] says whether people are in a zone.
//! 3. [`apply_guards`] corrects the planned commands, for comfort and for the plant.
//! 4. [`protect`] has the last word on whatever is in danger.

mod estimates;
#[cfg(test)]
mod fixtures;
mod guards;
mod presence;
mod protection;
mod recency;
mod tuning;

pub use guards::{Findings, Guarded, HandlerGuards, ZoneGuards, apply_guards};
pub use presence::{People, ZonePresence};
pub use protection::{
    Commandable, HandlerProtection, Measure, Measures, Protected, ZoneProtection, protect,
    watch_dangers,
};
