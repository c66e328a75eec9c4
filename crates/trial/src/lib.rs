//! A randomised trial of hushvent against the building's own controls: its days, their totals, and what they show.
//! It has no I/O.

mod day;
mod estimate;
mod findings;
mod page;
mod schedule;
#[cfg(test)]
mod tests;

pub use day::{Day, ZoneDay};
pub use findings::Findings;
pub use schedule::{Arm, Schedule};
