//! A randomised trial of hushvent against the existing controls: its days, their totals, and what they show.
//! The same totals give a month's report.
//! It has no I/O.

mod day;
mod estimate;
mod findings;
mod method;
mod month;
mod month_page;
mod page;
mod schedule;
#[cfg(test)]
mod tests;
mod year;

pub use day::{Day, ZoneDay};
pub use findings::Findings;
pub use method::Boundary;
pub use month::Month;
pub use schedule::{Arm, Schedule};
