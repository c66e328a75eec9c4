//! Ends overrides when their time is up, in such a way that a wrong clock ends none.

use hushvent_base::{HOUR_S, Units};
use hushvent_site::Site;

use super::{Action, Book, Kind, Override, book::MOST_OVERRIDES, request::DAY_S};
use crate::Event;

/// A gateway that starts this long after a pause's end more likely has a wrong clock than has been off for so long.
const INCREDIBLE_S: i64 = 30 * DAY_S;
/// The time between two steps may be off by a step, or by this much, before that counts as a jump.
const JITTER_S: i64 = 60;

/// When a step is made.
#[derive(Debug, Clone, Copy)]
pub(super) struct Moment {
    pub time_s: i64,
    /// How much time has truly passed since the last step.
    passed_s: i64,
    /// How much further than that the clock has moved.
    jump_s: i64,
}

impl Moment {
    /// `elapsed` steps of `step_s` have passed since the step at `last_s`, by a clock that cannot be set.
    pub(super) fn new(time_s: i64, last_s: Option<i64>, elapsed: usize, step_s: f64) -> Self {
        let counted_s = (elapsed as f64 * step_s) as i64;
        // No running gateway leaves out an hour of steps, so that is a simulated building's clock jumping.
        let passed_s = if counted_s > HOUR_S {
            step_s as i64
        } else {
            counted_s
        };
        let error_s = last_s.map_or(0, |last_s| time_s - last_s - passed_s);
        let is_jump = error_s.abs() > JITTER_S.max(step_s as i64);
        Self {
            time_s,
            passed_s,
            jump_s: if is_jump { error_s } else { 0 },
        }
    }

    fn is_since_last_step(self, time_s: i64) -> bool {
        (0..=self.passed_s + JITTER_S).contains(&(self.time_s - time_s))
    }
}

/// What has happened in the book since the last step.
#[derive(Debug, Default)]
pub(super) struct News {
    pub events: Vec<Event>,
    /// The equipment whose dangers have been acknowledged. `None` is the whole site.
    pub acknowledged: Vec<Option<String>>,
}

impl Override {
    fn is_closure(&self) -> bool {
        self.request.action.kind() == Some(Kind::Close)
    }

    /// A closure is for a date. Any other override is for a length of time, which it keeps whatever the clock does.
    fn follow_clock(&mut self, site: &Site, now: Moment) {
        let [mut from_s, mut until_s] = *self
            .span_s
            .get_or_insert_with(|| self.request.span_s(site, now.time_s));
        if self.is_closure() {
            return;
        }
        // A clock that goes back may have been ahead since the start, and a pause from before that was timed rightly.
        let may_be_timed_rightly =
            self.request.action == Action::Pause && now.jump_s < 0 && from_s <= now.time_s;
        let is_timed_by_new_clock = now.is_since_last_step(from_s);
        if !is_timed_by_new_clock && !may_be_timed_rightly {
            from_s += now.jump_s;
            until_s += now.jump_s;
        }
        let is_clock_behind = from_s > now.time_s;
        let is_clock_far_ahead =
            self.request.action == Action::Pause && now.time_s - until_s > INCREDIBLE_S;
        if is_clock_behind || is_clock_far_ahead {
            [from_s, until_s] = self.request.span_s(site, now.time_s);
        }
        self.span_s = Some([from_s, until_s]);
    }

    fn is_due_again(&self, time_s: i64) -> bool {
        self.span_s.is_some_and(|[from_s, until_s]| {
            time_s < until_s && (self.is_closure() || from_s <= time_s)
        })
    }
}

impl Book {
    /// Starts what waits for the building's time, and drops what has ended.
    pub(super) fn advance(&mut self, site: &Site, now: Moment, units: Units) -> News {
        let mut news = self.take_news(units);
        let event = |each: &Override, what: &str| Event {
            equipment: each.request.name.clone(),
            text: format!("{what}: {}", each.request.in_words(units)),
        };
        for each in &mut self.overrides {
            each.follow_clock(site, now);
        }
        for each in self
            .lapsed
            .extract_if(.., |each| each.is_due_again(now.time_s))
        {
            news.events
                .push(event(&each, "Stands again, since the clock has come back"));
            self.overrides.push(each);
        }
        self.overrides.sort_by_key(|each| each.id);

        let until_s = |each: &Override| each.span_s.map_or(i64::MAX, |[_, until_s]| until_s);
        for each in self
            .listed()
            .iter()
            .filter(|each| until_s(each) <= now.time_s)
        {
            news.events.push(event(each, "Ended by itself"));
        }
        let ended = self
            .overrides
            .extract_if(.., |each| until_s(each) <= now.time_s);
        self.lapsed
            .extend(ended.filter(|each| !now.is_since_last_step(until_s(each))));
        self.lapsed
            .drain(..self.lapsed.len().saturating_sub(MOST_OVERRIDES));
        news
    }

    fn take_news(&mut self, units: Units) -> News {
        let mut news = News::default();
        for change in self.changes.iter_mut().filter(|change| !change.is_logged) {
            change.is_logged = true;
            let request = &change.request;
            if request.action == Action::Acknowledge {
                news.acknowledged.push(request.name.clone());
            }
            if request.action.kind().is_some() || change.ended.is_empty() {
                news.events.push(Event {
                    equipment: request.name.clone(),
                    text: request.in_words(units),
                });
                continue;
            }
            let why = if request.note.is_empty() {
                String::new()
            } else {
                format!(" ({})", request.note)
            };
            for ended in std::mem::take(&mut change.ended) {
                let text = format!("Ended by {}{why}: {}", request.by, ended.in_words(units));
                news.events.push(Event {
                    equipment: ended.name,
                    text,
                });
            }
        }
        news
    }
}
