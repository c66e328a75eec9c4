//! Watches the mornings of an air handler whose mode is not commanded.
//!
//! Many sequencers leave night setback or warm-up only once the zones have passed some temperature.
//! Setpoints that hold the zones elsewhere can keep them in that mode, with the outdoor damper shut,
//! long after people have come.

use hushvent_site::{HandlerView, ZoneView};

use crate::{
    learn::Log,
    supervisor::{learning::Learning, target::ZoneTarget},
    tuning::TUNING,
};

/// Who brings an air handler's zones from their setback to their band.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Recovery {
    Ours,
    /// The air handler has not left its night mode today. Its zones' setpoints are released until
    /// they are empty again.
    StuckToday,
    /// That has happened lately, so its zones' setpoints are released whenever they are empty.
    ExistingControls,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum RecoveryWatch {
    #[default]
    Idle,
    /// The fan runs for a heating setpoint of ours, or the air handler has been stuck lately.
    BeforeOpening,
    /// The zones have since opened, and the air handler has yet to be seen ventilating.
    Opened {
        open_s: f64,
        unventilated_s: f64,
    },
    Stuck,
}

impl RecoveryWatch {
    pub(super) fn observe(
        &mut self,
        handler: HandlerView,
        last_targets: &[&ZoneTarget],
        learning: &mut Learning,
    ) {
        if handler.config.points.occupancy_command.is_some() {
            *self = Self::Idle;
            return;
        }
        if !handler.has_scheduled_zone() {
            // Our occupied setpoints alone can hold an air handler that has been stuck before.
            let is_prone = self.state(handler, learning.log()) != Recovery::Ours;
            *self = if is_prone || is_heating_early(handler, last_targets) {
                Self::BeforeOpening
            } else {
                Self::Idle
            };
            return;
        }
        *self = match *self {
            Self::BeforeOpening => Self::Opened {
                open_s: 0.0,
                unventilated_s: 0.0,
            },
            Self::Opened {
                open_s,
                unventilated_s,
            } => {
                let next = after_open_step(handler, open_s, unventilated_s);
                if next == Self::Stuck {
                    learning.leave_recovery_alone(handler);
                }
                next
            }
            unchanged => unchanged,
        };
    }

    pub(super) fn state(self, handler: HandlerView, log: &Log) -> Recovery {
        let name = &handler.config.name;
        if self == Self::Stuck {
            Recovery::StuckToday
        } else if log.recoveries.is_left_alone(name, handler.image.time_s) {
            Recovery::ExistingControls
        } else {
            Recovery::Ours
        }
    }
}

fn after_open_step(handler: HandlerView, open_s: f64, unventilated_s: f64) -> RecoveryWatch {
    let tuning = &TUNING.supervision.recovery;
    let step_s = handler.image.step_s;
    if !is_meant_to_ventilate(handler) {
        return RecoveryWatch::Idle;
    }
    let is_unventilated = match is_damper_shut(handler) {
        Some(false) => return RecoveryWatch::Idle,
        Some(true) => true,
        // CO2 takes some hours to show what no sensor of the outdoor air does.
        None if open_s < tuning.co2_window_s => are_most_zones_stuffy(handler),
        None => return RecoveryWatch::Idle,
    };
    let unventilated_s = if is_unventilated {
        unventilated_s + step_s
    } else {
        0.0
    };
    if unventilated_s >= tuning.stuck_s {
        return RecoveryWatch::Stuck;
    }
    RecoveryWatch::Opened {
        open_s: open_s + step_s,
        unventilated_s,
    }
}

/// A shut damper raises the CO2 of all the zones, and a crowd raises only that of its own room.
fn are_most_zones_stuffy(handler: HandlerView) -> bool {
    let limit_ppm = handler.image.site.comfort.limit_ppm;
    let levels_ppm = handler.zones().filter_map(|zone| zone.readings().co2_ppm);
    let (stuffy, fresh): (Vec<f64>, Vec<f64>) = levels_ppm.partition(|&ppm| ppm > limit_ppm);
    stuffy.len() > fresh.len()
}

/// Whether the fan runs while a setpoint of ours has drawn some zone out of its setback.
fn is_heating_early(handler: HandlerView, last_targets: &[&ZoneTarget]) -> bool {
    let mut zones = handler.zones().zip(last_targets);
    let is_any_raised = zones.any(|(zone, target)| {
        let heating_c = target.setpoints.min_c;
        let is_raised = heating_c > zone.schedule().when_empty().min_c;
        let near_c = heating_c + TUNING.supervision.estimates.coil_off_k;
        let zone_c = zone.readings().temperature_c;
        has_our_setpoints(zone) && is_raised && zone_c.is_some_and(|zone_c| zone_c < near_c)
    });
    is_any_raised && handler.is_running()
}

/// A stopped fan, a pause, or our own setpoint would explain a lack of outdoor air otherwise.
fn is_meant_to_ventilate(handler: HandlerView) -> bool {
    let ours = handler.ours().unwrap_or_default();
    let shut_pct = TUNING.supervision.recovery.shut_pct;
    let is_shut_by_us = ours.outdoor_damper_pct.is_some_and(|pct| pct <= shut_pct)
        || ours
            .outdoor_air_kg_s
            .is_some_and(|kg_s| kg_s <= shut_kg_s(handler));
    handler.is_running() && handler.zones().any(has_our_setpoints) && !is_shut_by_us
}

fn has_our_setpoints(zone: ZoneView) -> bool {
    zone.ours().is_some_and(|ours| ours.setpoints.is_some())
}

/// A shut damper gives less outdoor air than this.
fn shut_kg_s(handler: HandlerView) -> f64 {
    let floor_kg_s = handler.floor_area_m2() * handler.config.ventilation.empty_kg_s_m2;
    TUNING.supervision.recovery.shut_share * floor_kg_s
}

/// By the damper's command, or else by the outdoor air that is measured.
fn is_damper_shut(handler: HandlerView) -> Option<bool> {
    if let Some(position_pct) = handler.readings().outdoor_damper_pct {
        return Some(position_pct < TUNING.supervision.recovery.shut_pct);
    }
    Some(handler.intake().outdoor_kg_s()? < shut_kg_s(handler))
}
