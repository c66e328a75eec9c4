//! Watches the fan of an air handler whose mode is not commanded.
//!
//! In empty hours the existing controls may start such a fan for half an hour whenever a zone
//! calls, and each start wears its belt and its contactor. Or they may not start it at all.

use hushvent_site::{HandlerView, ZoneView};

use crate::{supervisor::target::ZoneTarget, tuning::TUNING};

/// What a fan has done since its zones were last occupied.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum FanStarts {
    NeverStopped,
    /// This is assumed at first, so a fan that is found running in empty hours has had its start.
    #[default]
    Stopped,
    Started,
    /// It has started and stopped again, or no sensor would show that.
    Cycling,
}

impl FanStarts {
    pub(super) fn observe(&mut self, handler: HandlerView, last_targets: &[&ZoneTarget]) {
        if last_targets.iter().any(|target| target.occupied) {
            *self = Self::NeverStopped;
            return;
        }
        *self = match (*self, is_seen_running(handler)) {
            (Self::NeverStopped, Some(false)) => Self::Stopped,
            (Self::Stopped, Some(true)) => Self::Started,
            (Self::Started, Some(false)) | (_, None) => Self::Cycling,
            (unchanged, Some(_)) => unchanged,
        };
    }
}

/// By the fan status, or else by the zones' flow sensors.
fn is_seen_running(handler: HandlerView) -> Option<bool> {
    if let Some(is_running) = handler.readings().running {
        return Some(is_running);
    }
    let shares = handler.zones().filter_map(ZoneView::airflow_share);
    let highest_share = shares.reduce(f64::max)?;
    Some(highest_share > 0.0)
}

/// Finds the empty hours in which the existing controls do not start the fan for its zones.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct LockoutWatch {
    /// For how long the fan has been off though a zone called.
    ignored_s: f64,
    /// For how long it has run with no zone calling.
    satisfied_s: f64,
}

impl LockoutWatch {
    /// Returns whether the fan is locked out at this hour, once that is evident.
    pub(super) fn observe(
        &mut self,
        handler: HandlerView,
        last_targets: &[&ZoneTarget],
    ) -> Option<bool> {
        let tuning = &TUNING.supervision.fan;
        let step_s = handler.image.step_s;
        let is_running = handler.readings().running?;
        let mut zones = handler.zones().zip(last_targets);
        let is_called = zones.any(|(zone, target)| calls_for_fan(zone, target));

        if is_called && !is_running {
            self.ignored_s += step_s;
        } else {
            self.ignored_s = 0.0;
        }
        if is_running && !is_called {
            self.satisfied_s += step_s;
        } else {
            self.satisfied_s = 0.0;
        }

        if self.satisfied_s >= tuning.available_s {
            Some(false)
        } else if self.ignored_s >= tuning.ignored_s {
            Some(true)
        } else {
            None
        }
    }
}

/// Whether an empty zone is well beyond setpoints of ours that were really in force.
fn calls_for_fan(zone: ZoneView, target: &ZoneTarget) -> bool {
    let Some(zone_c) = zone.readings().temperature_c else {
        return false;
    };
    let ignored_k = TUNING.supervision.fan.ignored_k;
    let setpoints = target.setpoints;
    let is_beyond = zone_c < setpoints.min_c - ignored_k || zone_c > setpoints.max_c + ignored_k;
    let has_our_setpoints = zone.ours().is_some_and(|ours| ours.setpoints.is_some());
    let is_mode_commanded = zone.image.site.commands_mode(zone.config);
    is_beyond && has_our_setpoints && !target.occupied && !is_mode_commanded
}
