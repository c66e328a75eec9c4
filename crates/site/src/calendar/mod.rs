//! Opening hours, holidays, and the temperature bands that go with occupied and empty hours.

mod holiday;
mod hours;
mod schedule;
#[cfg(test)]
mod tests;
mod time;

pub use holiday::Holiday;
pub use hours::Hours;
pub use schedule::{Band, DANGER_MARGIN_K, Demands, KindOfDay, Schedule};
pub use time::local;
