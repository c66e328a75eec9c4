//! A zone's heating and cooling setpoints.
//!
//! The plan moves a setpoint only inwards from the schedule's limits, so no forecast or price can
//! take a zone out of its band.

use hushvent_site::{
    Limits, Unit, ZoneId,
    calendar::{Band, Demands},
};

use super::demands::{ComingDemands, DemandsAt};
use crate::{
    supervisor::{day_ahead::CurrentPlan, observed_zone::ObservedZone},
    throttle::WriteThrottle,
    tuning::TUNING,
};

/// The setpoints that a zone would have if they could be written at every step.
pub(super) struct WantedSetpoints {
    pub now: Band,
    /// At the later knots of its flow reference.
    pub later: [Band; 2],
}

impl WantedSetpoints {
    pub(super) fn of(zone: ObservedZone, demands: &ComingDemands) -> Self {
        let wanted_for = |coming| wanted_setpoints(zone, demands.now, coming);
        Self {
            now: wanted_for(demands.soon),
            later: demands.later.map(wanted_for),
        }
    }
}

/// The setpoints for a coming time. What is demanded `now` still binds, so that no zone is let go
/// before its people have left.
fn wanted_setpoints(zone: ObservedZone, now: Demands, coming: DemandsAt) -> Band {
    let adjustment = zone.view.adjustment();
    let neutral = zone.neutral();
    let limits = intersection(now.limits, coming.demands.limits);
    let is_shedding = adjustment.widen_k > 0.0;
    let spares_fan = zone.conditions.is_fan_cycling && !now.occupied;

    let wanted = if is_shedding || spares_fan {
        limits
    } else if let Some(plan) = zone.plan {
        if zone.has_say() && !adjustment.voids_plan() {
            let planned = intersection(planned_band(plan, zone.view.id, coming.time_s), limits);
            // A unit that is held back now recovers later with all its stages, which sets a higher peak.
            match zone.view.config.terminal.unit() {
                Some(_) => planned,
                None => part_way(limits, planned, plan.allowed_share),
            }
        } else {
            limits
        }
    } else if now.occupied && zone.aims_for_target() {
        neutral
    } else {
        intersection(now.plain, coming.demands.plain)
    };
    Band {
        min_c: wanted.min_c.min(neutral.min_c),
        max_c: wanted.max_c.max(neutral.max_c),
    }
}

/// The planned temperature bounds a zone only on the side from which the plan heats or cools it.
fn planned_band(plan: CurrentPlan, zone: ZoneId, time_s: i64) -> Band {
    let written_s = time_s - TUNING.supervision.setpoints.lead_s;
    let stage = plan.trajectory.stage_at(written_s).unwrap_or(plan.stage);
    let segment = plan.trajectory.segment(stage, zone, time_s);
    let mut band = Band {
        min_c: f64::NEG_INFINITY,
        max_c: f64::INFINITY,
    };
    if segment.heats {
        band.min_c = segment.end_c;
    }
    if segment.cools {
        band.max_c = segment.end_c;
    }
    band
}

fn part_way(from: Band, to: Band, share: f64) -> Band {
    Band {
        min_c: to.min_c + (1.0 - share) * (from.min_c - to.min_c),
        max_c: to.max_c + (1.0 - share) * (from.max_c - to.max_c),
    }
}

fn intersection(a: Band, b: Band) -> Band {
    Band {
        min_c: a.min_c.max(b.min_c),
        max_c: a.max_c.min(b.max_c),
    }
}

/// Each move of a setpoint makes its terminal surge. If all zones moved in the same step, the surges
/// would add up to a demand peak, so the zones take turns within the interval between two writes.
fn has_turn(zone: ObservedZone) -> bool {
    let step_s = zone.view.image.step_s as i64;
    let turns = (TUNING.supervision.min_write_interval_s / step_s.max(1)).max(1);
    let step = zone.time_s().div_euclid(step_s.max(1));
    (step + usize::from(zone.view.id) as i64) % turns == 0
}

/// The setpoints as they are written.
#[derive(Debug, Clone, Default)]
pub(super) struct Setpoints {
    heating: WriteThrottle,
    cooling: WriteThrottle,
    /// The highest heating setpoint that a recovering heat pump may have.
    heat_pump_limit: WriteThrottle,
}

impl Setpoints {
    /// Each setpoint stays between the schedule's `limits` and the zone's neutral band.
    pub(super) fn follow(&mut self, zone: ObservedZone, wanted: Band, limits: Band) -> Band {
        let deadband_k = if has_turn(zone) {
            TUNING.supervision.setpoints.deadband_k
        } else {
            f64::INFINITY
        };
        let time_s = zone.time_s();
        let neutral = zone.neutral();
        let heating_limits = Limits {
            min: limits.min_c,
            max: neutral.min_c,
        };
        let cooling_limits = Limits {
            min: neutral.max_c,
            max: limits.max_c,
        };
        Band {
            min_c: self
                .heating
                .follow(wanted.min_c, deadband_k, heating_limits, time_s),
            max_c: self
                .cooling
                .follow(wanted.max_c, deadband_k, cooling_limits, time_s),
        }
    }

    /// Keeps a heat pump's setpoint close to its empty zone, so that its compressor does the work.
    pub(super) fn spare_resistance_heat(
        &mut self,
        zone: ObservedZone,
        demands: Demands,
        setpoints: Band,
    ) -> Band {
        let tuning = &TUNING.units;
        let is_heat_pump = zone
            .view
            .config
            .terminal
            .unit()
            .is_some_and(Unit::is_heat_pump);
        let is_due = demands
            .opens_in_s
            .is_some_and(|opens_in_s| opens_in_s <= tuning.heat_pump_limit_ends_s);
        let zone_c = match zone.view.readings().temperature_c {
            Some(zone_c) if is_heat_pump && !is_due => zone_c,
            _ => return setpoints,
        };
        let allowed = Limits {
            min: zone.view.schedule().when_empty().min_c.min(setpoints.min_c),
            max: setpoints.min_c,
        };
        let min_c = self.heat_pump_limit.follow(
            zone_c + tuning.max_heat_pump_lead_k,
            TUNING.supervision.setpoints.deadband_k,
            allowed,
            zone.time_s(),
        );
        Band { min_c, ..setpoints }
    }
}
