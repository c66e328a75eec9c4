//! The empty hours in which a handler whose mode is not commanded has been seen to ignore its zones' set-points.

use std::collections::BTreeMap;

use hushvent_base::HOUR_S;
use jiff::civil::DateTime;
use serde::{Deserialize, Serialize};

/// The building's own clock may be changed, so each hour is tried again after this long.
const LIFETIME_S: i64 = 28 * 24 * HOUR_S;

/// By the handlers' names and the hour of the week: when that was last seen. This is part of a stored format.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Obedience(BTreeMap<String, BTreeMap<u8, i64>>);

fn hour_of_week(time: DateTime) -> u8 {
    24 * time.weekday().to_monday_zero_offset() as u8 + time.hour() as u8
}

impl Obedience {
    pub(crate) fn note(&mut self, handler: &str, time: DateTime, time_s: i64, obeys: bool) {
        let ignored = self.0.entry(handler.into()).or_default();
        if obeys {
            ignored.remove(&hour_of_week(time));
        } else {
            ignored.insert(hour_of_week(time), time_s);
        }
    }

    /// A building starts once a day, so it ignores every hour before one that it ignores, up to the opening.
    pub(crate) fn is_ignored(
        &self,
        handler: &str,
        time: DateTime,
        time_s: i64,
        opens_in_s: i64,
    ) -> bool {
        let Some(ignored) = self.0.get(handler) else {
            return false;
        };
        let mut until_opening = (0..(opens_in_s + HOUR_S - 1) / HOUR_S)
            .map(|ahead| ((i64::from(hour_of_week(time)) + ahead) % 168) as u8);
        until_opening.any(|hour| {
            ignored
                .get(&hour)
                .is_some_and(|seen_s| time_s.saturating_sub(*seen_s) < LIFETIME_S)
        })
    }
}
