//! The time on the site's own clocks.

use jiff::{Timestamp, civil::DateTime, tz::TimeZone};

/// The local date and time at `time_s` seconds since 1970.
pub fn local(time_zone: &TimeZone, time_s: i64) -> DateTime {
    time_zone.to_datetime(Timestamp::from_second(time_s).unwrap_or_default())
}
