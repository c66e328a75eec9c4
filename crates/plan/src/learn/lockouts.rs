//! The unoccupied hours in which the existing controls keep an air handler off, whatever its
//! zones' setpoints are. This concerns only air handlers whose mode the gateway does not command.

use std::collections::BTreeMap;

use hushvent_base::HOUR_S;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

use crate::tuning::TUNING;

const WEEK_HOURS: i64 = 7 * 24;

/// When each lockout was last seen, by the air handler's name and the hour of the week. This is
/// part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lockouts(BTreeMap<String, BTreeMap<u8, i64>>);

impl Lockouts {
    /// The air handler stayed off at this local time, although a zone called for it.
    pub(crate) fn record(&mut self, handler: &str, time: DateTime, time_s: i64) {
        let hours = self.0.entry(handler.into()).or_default();
        hours.insert(hour_of_week(time), time_s);
    }

    /// The air handler ran at this local time.
    pub(crate) fn clear(&mut self, handler: &str, time: DateTime) {
        let hours = self.0.entry(handler.into()).or_default();
        hours.remove(&hour_of_week(time));
    }

    /// A time clock starts the plant once a day. So an hour is locked out if any hour from it to
    /// the opening is.
    pub(crate) fn is_locked_out(
        &self,
        handler: &str,
        time: DateTime,
        time_s: i64,
        opens_in_s: i64,
    ) -> bool {
        let Some(hours) = self.0.get(handler) else {
            return false;
        };
        let lifetime_s = TUNING.day_plan.log.lockout_lifetime_s;
        let first_hour = i64::from(hour_of_week(time));
        let hours_to_opening = (opens_in_s + HOUR_S - 1) / HOUR_S;
        for hour in first_hour..first_hour + hours_to_opening {
            if let Some(&seen_s) = hours.get(&((hour % WEEK_HOURS) as u8))
                && time_s.saturating_sub(seen_s) < lifetime_s
            {
                return true;
            }
        }
        false
    }
}

fn hour_of_week(time: DateTime) -> u8 {
    24 * time.weekday().to_monday_zero_offset() as u8 + time.hour() as u8
}

#[cfg(test)]
mod tests {
    use hushvent_site::calendar::local;
    use jiff::tz::TimeZone;

    use super::*;
    use crate::fixtures::MONDAY_S;

    #[test]
    fn a_lockout_covers_the_hours_before_it_for_four_weeks() {
        let mut lockouts = Lockouts::default();
        let five_s = MONDAY_S + 5 * HOUR_S;
        lockouts.record("AHU", local(&TimeZone::UTC, five_s), five_s);

        // The building opens at seven.
        let is_locked_out = |week: i64, hour: i64| {
            let time_s = MONDAY_S + (week * WEEK_HOURS + hour) * HOUR_S;
            let time = local(&TimeZone::UTC, time_s);
            lockouts.is_locked_out("AHU", time, time_s, (7 - hour) * HOUR_S)
        };
        assert!(is_locked_out(1, 2) && is_locked_out(1, 5));
        assert!(!is_locked_out(1, 6));
        assert!(!is_locked_out(4, 5));
    }
}
