//! Whether something happened lately, by a clock that can be set back.

/// Whether `event_s` lies less than `window_s` before `now_s`. An event that seems to lie in the
/// future does not count, so that a clock which is set back cannot prolong a wait.
pub(crate) fn is_recent(event_s: i64, now_s: i64, window_s: i64) -> bool {
    (0..window_s).contains(&(now_s - event_s))
}
