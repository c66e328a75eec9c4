//! The days to come: the events of iCalendar files, operators' closures and bookings as the plan
//! foresees them, and the calendar that operators are shown.

mod agenda;
mod files;
mod foresight;
mod shared;
#[cfg(test)]
mod tests;

pub use agenda::{Agenda, Day, Entry, EntryKind, Group};
pub use files::{CALENDAR_THREAD, CalendarFiles};
pub(crate) use foresight::Foresight;
pub(crate) use shared::SharedHolidays;

/// Events are known this far back, which covers the hours that the models are fitted to.
const DAYS_BACK: i64 = 35;
/// They are known this far ahead, which covers every day that can be closed or booked.
const DAYS_AHEAD: i64 = 430;

/// The days on which the files' events are known.
fn known_days(today: jiff::civil::Date) -> std::ops::RangeInclusive<jiff::civil::Date> {
    let day = |days| today.saturating_add(jiff::Span::new().days(days));
    day(-DAYS_BACK)..=day(DAYS_AHEAD)
}
