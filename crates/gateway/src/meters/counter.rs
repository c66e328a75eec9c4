//! Follows a meter that counts energy. Some counts move in every step, some once an hour, and some
//! stall and then catch up, so each rise is spread over the time since the last.

use super::Rise;
use crate::tuning::TUNING;

const JOULES_PER_KWH: f64 = 3.6e6;

#[derive(Debug, Clone, Default)]
pub(super) struct Counter {
    last_read_s: Option<i64>,
    kwh: f64,
    /// When the count last moved, or else when it was first read.
    since_s: i64,
    /// The total length of the steps since `since_s` in which the meter was read.
    read_s: f64,
    /// Whether all of the next rise will have been used after `since_s`. A slow counter's first
    /// rise has energy from before it was first read.
    is_anchored: bool,
    /// It is `None` while the power is not known.
    playback: Option<Playback>,
}

/// The power since the last rise is not known until the next. So that rise is played back at its
/// own mean power, until all of its energy has been shown.
#[derive(Debug, Clone, Copy, Default)]
struct Playback {
    watts: f64,
    unshown_kwh: f64,
}

/// The count has moved.
#[derive(Debug, Clone, Copy)]
pub(super) struct Move {
    pub watts: f64,
    /// The count has fallen most of the way to zero, as when it rolls over or is reset.
    pub has_restarted: bool,
    /// Without the share of the steps in which the meter was not read.
    pub rise: Rise,
}

impl Counter {
    /// Takes the count at the end of a step. A move counts only once it is given to `accept`.
    pub(super) fn read(&mut self, time_s: i64, step_s: f64, kwh: f64) -> Option<Move> {
        let tuning = &TUNING.step.meter;
        let is_recent = |last_s| (1..=tuning.max_count_age_s).contains(&(time_s - last_s));
        if !self.last_read_s.replace(time_s).is_some_and(is_recent) {
            *self = Self {
                last_read_s: Some(time_s),
                kwh,
                since_s: time_s,
                ..Self::default()
            };
            return None;
        }

        self.read_s += step_s;
        let span_s = time_s - self.since_s;
        if kwh == self.kwh {
            if span_s >= tuning.slowest_count_s {
                self.is_anchored = true;
                self.playback.get_or_insert_default();
            }
            return None;
        }

        let risen_kwh = kwh - self.kwh;
        let moved = self.is_anchored.then(|| Move {
            watts: JOULES_PER_KWH * risen_kwh / span_s as f64,
            has_restarted: (0.0..0.5 * self.kwh).contains(&kwh),
            rise: Rise {
                kwh: risen_kwh * (self.read_s / span_s as f64).min(1.0),
                span_s,
            },
        });
        self.kwh = kwh;
        self.since_s = time_s;
        self.read_s = 0.0;
        self.is_anchored = true;
        moved
    }

    pub(super) fn accept(&mut self, moved: Move) {
        // Energy of the last rise that has not been shown yet is carried over, but no more than
        // the new rise. That covers a plant that cycles. The catch-up after a stall leaves far
        // more, which would show as a load that is not there.
        let kwh = moved.rise.kwh;
        let left_kwh = self.playback.map_or(0.0, |playback| playback.unshown_kwh);
        self.playback = Some(Playback {
            watts: moved.watts,
            unshown_kwh: kwh + left_kwh.clamp(kwh.min(0.0), kwh.max(0.0)),
        });
    }

    /// Leaves a move out. The power is then unknown until the next move, or a long standstill.
    pub(super) fn reject(&mut self) {
        self.playback = None;
    }

    /// The power to show for this step.
    pub(super) fn show_w(&mut self, step_s: f64) -> Option<f64> {
        let playback = self.playback.as_mut()?;
        let full_step_kwh = playback.watts * step_s / JOULES_PER_KWH;
        if playback.unshown_kwh.abs() >= full_step_kwh.abs() {
            playback.unshown_kwh -= full_step_kwh;
            return Some(playback.watts);
        }
        let rest_kwh = std::mem::take(&mut playback.unshown_kwh);
        // Rounding must not keep a counter that stands still from showing exactly 0.
        Some((JOULES_PER_KWH * rest_kwh / step_s).round())
    }
}
