//! Ends overrides when their time is up, in such a way that a wrong clock ends none.

use hushvent_base::Units;
use hushvent_site::Site;

use super::{
    book::{Book, MAX_OVERRIDES},
    entry::Override,
    news::News,
};
use crate::tuning::TUNING;

/// The time of a step, and what the clock has done since the last one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    time_s: i64,
    /// How much time has really passed since the last step.
    passed_s: i64,
    /// How much further than that the clock has moved. It is negative if the clock was set back.
    jump_s: i64,
}

impl Moment {
    /// The clock shows `time_s`, and showed `last_s` in the last step. A timer that cannot be set
    /// has counted `elapsed` steps of `step_s` between the two.
    pub(super) fn new(time_s: i64, last_s: Option<i64>, elapsed: usize, step_s: f64) -> Self {
        let tuning = &TUNING.records.expiry;
        let counted_s = (elapsed as f64 * step_s) as i64;
        let passed_s = if counted_s > tuning.max_skipped_s {
            step_s as i64
        } else {
            counted_s
        };
        let error_s = match last_s {
            Some(last_s) => time_s - last_s - passed_s,
            None => 0,
        };
        let is_jump = error_s.abs() > tuning.jitter_s.max(step_s as i64);
        Self {
            time_s,
            passed_s,
            jump_s: if is_jump { error_s } else { 0 },
        }
    }

    /// Whether a time lies between the last step and this one, by the clock as it is now.
    fn is_since_last_step(self, time_s: i64) -> bool {
        let age_s = self.time_s - time_s;
        (0..=self.passed_s + TUNING.records.expiry.jitter_s).contains(&age_s)
    }
}

impl Book {
    /// Brings the book up to the time of a step.
    pub(super) fn advance(&mut self, site: &Site, now: Moment, units: Units) -> News {
        let mut news = News::take_from(self, units);
        for entry in &mut self.overrides {
            entry.follow_clock(site, now);
        }
        self.restore_lapsed(now, units, &mut news);
        self.remove_ended(now, units, &mut news);
        news
    }

    /// Puts back the overrides that had only ended because the clock was ahead.
    fn restore_lapsed(&mut self, now: Moment, units: Units, news: &mut News) {
        let due = self
            .lapsed
            .extract_if(.., |entry| entry.is_due_again(now.time_s));
        for entry in due {
            news.add_event("Stands again, since the clock has come back", &entry, units);
            self.overrides.push(entry);
        }
        self.overrides.sort_by_key(|entry| entry.id);
    }

    fn remove_ended(&mut self, now: Moment, units: Units, news: &mut News) {
        for entry in self.effective() {
            if entry.has_ended(now.time_s) {
                news.add_event("Ended by itself", entry, units);
            }
        }
        let ended = self
            .overrides
            .extract_if(.., |entry| entry.has_ended(now.time_s));
        for entry in ended {
            // An end that the gateway did not see come may be the work of a wrong clock.
            let was_seen_to_end = entry
                .span_s
                .is_some_and(|[_, until_s]| now.is_since_last_step(until_s));
            if !was_seen_to_end {
                self.lapsed.push(entry);
            }
        }
        let surplus = self.lapsed.len().saturating_sub(MAX_OVERRIDES);
        self.lapsed.drain(..surplus);
    }
}

impl Override {
    /// Starts an override that has been waiting for the building's time, and makes up for jumps of
    /// the clock. A closure or a booking keeps its date. Any other keeps its duration.
    fn follow_clock(&mut self, site: &Site, now: Moment) {
        if self.span_s.is_none() {
            self.start_now(site, now);
        }
        if self.keeps_its_date() {
            return;
        }
        self.move_with_jump(now);
        if self.shows_wrong_clock(now) {
            self.start_now(site, now);
        }
    }

    fn start_now(&mut self, site: &Site, now: Moment) {
        self.span_s = Some(self.request.span_s(site, now.time_s));
    }

    /// Moves the override as far as the clock has jumped, unless its times may be right already.
    fn move_with_jump(&mut self, now: Moment) {
        let Some([from_s, until_s]) = self.span_s else {
            return;
        };
        let was_timed_after_jump = now.is_since_last_step(from_s);
        // A clock that is set back may have been ahead only since the gateway started. A pause
        // from before then has the right times, and moving it back would cut it short.
        let may_predate_error = self.is_pause() && now.jump_s < 0 && from_s <= now.time_s;
        if !was_timed_after_jump && !may_predate_error {
            self.span_s = Some([from_s + now.jump_s, until_s + now.jump_s]);
        }
    }

    /// Whether the clock and the override's times cannot both be right. That happens when the
    /// gateway starts with a wrong date, so that it has seen no jump.
    fn shows_wrong_clock(&self, now: Moment) -> bool {
        let Some([from_s, until_s]) = self.span_s else {
            return false;
        };
        let is_clock_behind = from_s > now.time_s;
        let is_clock_far_ahead =
            self.is_pause() && now.time_s - until_s > TUNING.records.expiry.max_credible_downtime_s;
        is_clock_behind || is_clock_far_ahead
    }

    /// Whether a lapsed override belongs in the book again. Only one with a date can wait for its
    /// start.
    fn is_due_again(&self, time_s: i64) -> bool {
        let Some([from_s, until_s]) = self.span_s else {
            return false;
        };
        time_s < until_s && (self.keeps_its_date() || from_s <= time_s)
    }
}
