//! Who was in control of a piece of equipment through a day, outages included.

use serde::Serialize;

use super::Cadence;
use crate::history::{Milestone, Step};

/// The status of a time for which the history has neither a step nor a stop.
const NO_RECORD: &str = "no-record";

#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub(super) struct State {
    /// The history's status, or one of an outage. Air handlers had none before version 3.
    pub status: Option<String>,
    pub fault: Option<String>,
    pub overrides: Option<String>,
}

impl State {
    /// The state of the step's first zone, or else of its first air handler.
    pub(super) fn of(step: &Step) -> Option<Self> {
        if let Some(zone) = step.zones.first() {
            return Some(Self {
                status: Some(zone.status.clone()),
                fault: zone.fault.clone(),
                overrides: zone.overrides.clone(),
            });
        }
        let handler = step.handlers.first()?;
        Some(Self {
            status: handler.status.clone(),
            fault: handler.fault.clone(),
            overrides: handler.overrides.clone(),
        })
    }

    /// The outage that a milestone begins, if it begins one.
    fn after(milestone: Milestone) -> Option<Self> {
        match milestone {
            Milestone::Started => None,
            Milestone::Stopped => Some(Self::with_status("stopped")),
            Milestone::StoppedHolding => Some(Self::with_status("stopped-holding")),
            Milestone::BrokeOff => Some(Self::with_status(NO_RECORD)),
        }
    }

    fn with_status(status: &str) -> Self {
        Self {
            status: Some(status.into()),
            ..Self::default()
        }
    }
}

#[derive(Debug, PartialEq, Serialize)]
pub(super) struct ControlSpell {
    pub from_ms: i64,
    pub until_ms: i64,
    #[serde(flatten)]
    pub state: State,
}

/// Takes a day's steps and milestones in order.
pub(super) struct Timeline {
    cadence: Cadence,
    /// Each spell's end is set when the next one begins.
    spells: Vec<ControlSpell>,
    /// When the next step is due. It is `None` during an outage.
    next_step_ms: Option<i64>,
}

impl Timeline {
    /// `last_milestone` is the last one before `start_ms`.
    pub(super) fn new(cadence: Cadence, start_ms: i64, last_milestone: Option<Milestone>) -> Self {
        let mut timeline = Self {
            cadence,
            spells: Vec::new(),
            next_step_ms: Some(start_ms),
        };
        if let Some(milestone) = last_milestone {
            timeline.add_milestone(start_ms, milestone);
        }
        timeline
    }

    /// Returns whether the step begins a new spell.
    pub(super) fn add_step(&mut self, time_ms: i64, state: State) -> bool {
        self.mark_gap_before(time_ms);
        self.next_step_ms = Some(time_ms + self.cadence.step_ms);
        self.change_to(time_ms, state)
    }

    pub(super) fn add_milestone(&mut self, time_ms: i64, milestone: Milestone) {
        if let Some(outage) = State::after(milestone) {
            self.mark_gap_before(time_ms);
            self.next_step_ms = None;
            self.change_to(time_ms, outage);
        }
    }

    /// The spells up to `end_ms`.
    pub(super) fn spells(&mut self, end_ms: i64) -> Vec<ControlSpell> {
        self.mark_gap_before(end_ms);
        let mut spells = std::mem::take(&mut self.spells);
        if let Some(last) = spells.last_mut() {
            last.until_ms = end_ms;
        }
        // The last spell may have begun just now, and is then the only word on the present.
        let is_empty = |spell: &ControlSpell| spell.from_ms == spell.until_ms;
        spells.retain(|spell| !is_empty(spell) || spell.until_ms == end_ms);
        spells
    }

    /// After a long gap in the history, the last spell must not seem to have gone on.
    fn mark_gap_before(&mut self, time_ms: i64) {
        let max_delay_ms = self.cadence.max_gap_ms - self.cadence.step_ms;
        if let Some(due_ms) = self.next_step_ms
            && time_ms - due_ms > max_delay_ms
        {
            self.change_to(due_ms, State::with_status(NO_RECORD));
        }
    }

    fn change_to(&mut self, time_ms: i64, state: State) -> bool {
        if let Some(last) = self.spells.last_mut() {
            if last.state == state {
                return false;
            }
            last.until_ms = time_ms;
        }
        self.spells.push(ControlSpell {
            from_ms: time_ms,
            until_ms: time_ms,
            state,
        });
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE_MS: i64 = 60_000;
    const CADENCE: Cadence = Cadence {
        step_ms: 5 * MINUTE_MS,
        max_gap_ms: 12 * MINUTE_MS,
    };

    fn add_steps(timeline: &mut Timeline, minutes: std::ops::Range<i64>, status: &str) {
        for minute in minutes.step_by(5) {
            timeline.add_step(minute * MINUTE_MS, State::with_status(status));
        }
    }

    /// The spells of a day that has ended, with their times in minutes.
    fn in_words(mut timeline: Timeline) -> Vec<String> {
        let mut words = Vec::new();
        for spell in timeline.spells(1440 * MINUTE_MS) {
            let from = spell.from_ms / MINUTE_MS;
            let until = spell.until_ms / MINUTE_MS;
            words.push(format!("{from}-{until} {}", spell.state.status.unwrap()));
        }
        words
    }

    #[test]
    fn gaps_at_the_start_in_the_middle_and_at_the_end_are_spells() {
        let mut timeline = Timeline::new(CADENCE, 0, Some(Milestone::Started));
        add_steps(&mut timeline, 60..365, "controlled");
        add_steps(&mut timeline, 660..720, "controlled");
        add_steps(&mut timeline, 720..900, "overridden");
        let expected = [
            "0-60 no-record",
            "60-365 controlled",
            "365-660 no-record",
            "660-720 controlled",
            "720-900 overridden",
            "900-1440 no-record",
        ];
        assert_eq!(in_words(timeline), expected);
    }

    #[test]
    fn a_stop_is_a_spell_however_short_and_lasts_over_midnight() {
        let mut timeline = Timeline::new(CADENCE, 0, Some(Milestone::Stopped));
        timeline.add_milestone(60 * MINUTE_MS, Milestone::Started);
        add_steps(&mut timeline, 60..120, "controlled");
        timeline.add_milestone(117 * MINUTE_MS, Milestone::StoppedHolding);
        add_steps(&mut timeline, 118..1440, "controlled");
        let expected = [
            "0-60 stopped",
            "60-117 controlled",
            "117-118 stopped-holding",
            "118-1440 controlled",
        ];
        assert_eq!(in_words(timeline), expected);
    }

    #[test]
    fn a_step_that_was_skipped_is_no_outage() {
        let mut timeline = Timeline::new(CADENCE, 0, None);
        add_steps(&mut timeline, 0..600, "controlled");
        add_steps(&mut timeline, 605..1440, "controlled");
        assert_eq!(in_words(timeline), ["0-1440 controlled"]);
    }
}
