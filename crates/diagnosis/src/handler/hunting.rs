//! Finds a control loop that swings to and fro, or a sequence that keeps changing its state.

use hushvent_base::HOUR_S;
use hushvent_site::HandlerReadings;

use super::{evidence::HandlerEvidence, operation::is_open, share::Share};
use crate::{tuning::TUNING, watch::Verdict};

/// The recent movements of an air handler's commands.
#[derive(Debug, Clone, Default)]
pub(super) struct Loops {
    swings: [Swings; 4],
    /// Whether it heats, and whether it cools.
    state: Option<(bool, bool)>,
    state_changes_per_h: f64,
}

const COMMANDS: [&str; 4] = [
    "heating valve",
    "cooling valve",
    "outdoor damper",
    "fan speed",
];

#[derive(Debug, Clone, Copy, Default)]
struct Swings {
    /// The furthest that the command has gone since it last turned, and where it did.
    extreme_pct: Option<f64>,
    turned_at_pct: f64,
    is_rising: bool,
    since_turn_s: f64,
    /// The turns in a row that each came soon after the one before.
    quick_turns: u32,
    last_swing_pct: f64,
}

impl Loops {
    pub(super) fn follow(&mut self, readings: HandlerReadings, step_s: f64) {
        let commands_pct = [
            readings.heating_valve_pct,
            readings.cooling_valve_pct,
            readings.outdoor_damper_pct,
            readings.fan_speed_pct,
        ];
        for (swings, command_pct) in self.swings.iter_mut().zip(commands_pct) {
            match command_pct {
                Some(command_pct) => swings.follow(command_pct, step_s),
                None => *swings = Swings::default(),
            }
        }

        let state = (
            readings.heating_valve_pct.is_some_and(is_open),
            readings.cooling_valve_pct.is_some_and(is_open),
        );
        self.state_changes_per_h *= (-step_s / HOUR_S as f64).exp();
        if self.state.replace(state).is_some_and(|last| last != state) {
            self.state_changes_per_h += 1.0;
        }
    }

    /// What hunts just now, in words.
    fn hunting(&self) -> Option<String> {
        let tuning = &TUNING.hunting;
        for (swings, name) in self.swings.iter().zip(COMMANDS) {
            if swings.quick_turns >= tuning.min_turns {
                let swing_pct = swings.last_swing_pct;
                return Some(format!("The {name} swings by {swing_pct:.0}% of its range"));
            }
        }
        // This is FC 4.
        let changes = self.state_changes_per_h;
        (changes > tuning.max_state_changes_per_h)
            .then(|| format!("Heating or cooling starts or stops {changes:.0} times an hour"))
    }
}

impl Swings {
    fn follow(&mut self, command_pct: f64, step_s: f64) {
        let tuning = &TUNING.hunting;
        self.since_turn_s += step_s;
        if self.since_turn_s > tuning.max_half_period_s {
            self.quick_turns = 0;
        }
        let extreme_pct = *self.extreme_pct.get_or_insert(command_pct);
        let direction = if self.is_rising { 1.0 } else { -1.0 };
        let onward_pct = direction * (command_pct - extreme_pct);
        if onward_pct > 0.0 {
            self.extreme_pct = Some(command_pct);
        } else if -onward_pct >= tuning.min_swing_pct {
            *self = Self {
                extreme_pct: Some(command_pct),
                turned_at_pct: extreme_pct,
                is_rising: !self.is_rising,
                since_turn_s: 0.0,
                quick_turns: self.quick_turns.saturating_add(1),
                last_swing_pct: (extreme_pct - self.turned_at_pct).abs(),
            };
        }
    }
}

pub(super) fn judge(handler: &HandlerEvidence, share: &mut Share) -> Verdict {
    let hunting = handler.operation.loops.hunting();
    let step_s = handler.step().seconds;
    share.judge(hunting.is_some(), step_s, TUNING.hunting.window_s, |pct| {
        let what = hunting.unwrap_or_default();
        format!("{what}. The air handler has hunted in {pct:.0}% of its recent running hours.")
    })
}
