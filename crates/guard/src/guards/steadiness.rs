//! Keeps an airflow from hunting. Whatever makes it swing, it may then come down only slowly, since
//! more air is the safe side.

use hushvent_site::{ZoneCommand, ZoneView};

use super::setpoint::airflow_setpoint;
use crate::{recency::is_recent, tuning::TUNING};

#[derive(Debug, Clone, Default)]
pub(super) struct SteadinessGuard {
    /// The setpoint that this guard let through in the last step.
    last_kg_s: Option<f64>,
    /// Which way the wanted airflow is swinging.
    is_falling: bool,
    /// The furthest that it has got that way: its trough while it falls, and else its crest.
    extreme_kg_s: f64,
    /// The times of its recent drops.
    drops_s: Vec<i64>,
}

impl SteadinessGuard {
    pub(super) fn apply(&mut self, zone: ZoneView, command: Option<&mut ZoneCommand>) {
        let Some(setpoint_kg_s) = command.and_then(airflow_setpoint) else {
            *self = Self::default();
            return;
        };
        let tuning = &TUNING.steadiness;
        let max_kg_s = zone.config.space.max_flow_kg_s;
        self.count_drops(*setpoint_kg_s, max_kg_s, zone.image.time_s);

        let is_hunting = self.drops_s.len() > tuning.max_drops;
        if is_hunting && let Some(last_kg_s) = self.last_kg_s {
            let floor_kg_s = last_kg_s - tuning.slow_fall_share * max_kg_s;
            *setpoint_kg_s = setpoint_kg_s.max(floor_kg_s).min(max_kg_s);
        }
        self.last_kg_s = Some(*setpoint_kg_s);
    }

    /// A long fall is one drop. The next drop needs a large rise first.
    fn count_drops(&mut self, wanted_kg_s: f64, max_kg_s: f64, time_s: i64) {
        let tuning = &TUNING.steadiness;
        self.drops_s
            .retain(|&drop_s| is_recent(drop_s, time_s, tuning.window_s));

        let back_from_extreme_kg_s = if self.is_falling {
            wanted_kg_s - self.extreme_kg_s
        } else {
            self.extreme_kg_s - wanted_kg_s
        };
        let has_turned = back_from_extreme_kg_s >= tuning.swing_share * max_kg_s;
        let has_gone_further = back_from_extreme_kg_s < 0.0;
        if has_turned {
            self.is_falling = !self.is_falling;
            if self.is_falling {
                self.drops_s.push(time_s);
            }
        }
        if has_turned || has_gone_further {
            self.extreme_kg_s = wanted_kg_s;
        }
    }
}
