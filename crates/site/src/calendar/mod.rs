//! Opening hours, holidays, and the temperature bands that go with occupied and empty hours.

mod calendar_file;
mod dated;
mod holiday;
mod hours;
mod occupancy;
mod schedule;
#[cfg(test)]
mod tests;
mod time;

pub use calendar_file::{CalendarFile, Meaning, Phrase, Rule};
pub use dated::{Dated, Events, Exception, Spell};
pub use holiday::Holiday;
pub use hours::{Hours, Overlap};
pub use occupancy::KindOfDay;
pub use schedule::{Band, DANGER_MARGIN_K, Demands, Schedule};
pub use time::local;
