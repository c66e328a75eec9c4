//! Finds a reheat coil that is stuck on, in a zone without a discharge sensor. Such a zone calls
//! for ever more air to cool it, and the air makes it ever hotter.
//!
//! A zone with a great load looks the same, so the only way to tell is to try less air.

use hushvent_site::ZoneView;

use super::timers::Period;
use crate::tuning::TUNING;

#[derive(Debug, Clone, Copy)]
pub(crate) enum ReheatTest {
    /// The zone has stayed hot for this long in spite of plenty of cold supply air.
    Watching { suspect_s: f64 },
    /// The zone has had less air for this long, since it was at `start_c`.
    Running { start_c: f64, elapsed_s: f64 },
    /// Less air did not help, so the zone is not tested again for this long.
    Resting { left_s: f64 },
}

impl Default for ReheatTest {
    fn default() -> Self {
        Self::Watching { suspect_s: 0.0 }
    }
}

impl ReheatTest {
    pub(crate) fn watch(&mut self, zone: ZoneView, period: Period) {
        let testable_c = if period.was_commanded && can_be_tested(zone) {
            zone.readings().temperature_c
        } else {
            None
        };
        *self = match (*self, testable_c) {
            (Self::Resting { left_s }, _) if left_s > period.seconds => Self::Resting {
                left_s: left_s - period.seconds,
            },
            (Self::Watching { suspect_s }, Some(zone_c)) if is_suspect(zone, zone_c) => {
                Self::begin_when_due(suspect_s + period.seconds, zone_c)
            }
            (Self::Running { start_c, elapsed_s }, Some(zone_c)) => {
                Self::judge(zone, zone_c, start_c, elapsed_s + period.seconds)
            }
            _ => Self::default(),
        };
    }

    pub(crate) fn is_running(self) -> bool {
        matches!(self, Self::Running { .. })
    }

    fn begin_when_due(suspect_s: f64, zone_c: f64) -> Self {
        if suspect_s <= TUNING.protection.patience_s {
            return Self::Watching { suspect_s };
        }
        Self::Running {
            start_c: zone_c,
            elapsed_s: 0.0,
        }
    }

    fn judge(zone: ZoneView, zone_c: f64, start_c: f64, elapsed_s: f64) -> Self {
        let tuning = &TUNING.protection.reheat_test;
        let release_s = TUNING.protection.release_s;
        let has_warmed = zone_c > start_c + tuning.telling_k;
        let has_not_cooled = elapsed_s > tuning.answer_s && zone_c > start_c - tuning.telling_k;
        if has_warmed || has_not_cooled {
            return Self::Resting { left_s: release_s };
        }
        let needs_heat = zone_c < zone.schedule().band.min_c;
        if needs_heat || elapsed_s > release_s {
            return Self::default();
        }
        Self::Running { start_c, elapsed_s }
    }
}

/// Whether only a test can show the zone's coil, and the gateway has a way to give it less air.
fn can_be_tested(zone: ZoneView) -> bool {
    let has_unseen_coil = zone.config.terminal.can_heat() && zone.readings().discharge_c.is_none();
    let can_stop_fan = zone.handler().is_some_and(|handler| {
        let takes_mode = handler.config.points.occupancy_command.is_some();
        takes_mode && !zone.is_scheduled()
    });
    has_unseen_coil && (zone.config.takes_flow() || can_stop_fan)
}

fn is_suspect(zone: ZoneView, zone_c: f64) -> bool {
    let tuning = &TUNING.protection.reheat_test;
    let Some(flow_share) = zone.airflow_share() else {
        return false;
    };
    let Some(supply_c) = zone.readings().supply_c else {
        return false;
    };
    let is_hot = zone_c > zone.schedule().band.max_c + tuning.above_band_k;
    is_hot && flow_share * (zone_c - supply_c) > tuning.apparent_cooling_k
}
