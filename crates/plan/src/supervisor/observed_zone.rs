//! One zone with all that its targets and commands are decided from.

use hushvent_site::{Goal, ZoneHealth, ZoneView, calendar::Band};

use super::{conditions::ZoneConditions, day_ahead::CurrentPlan, handler::Recovery};
use crate::{terminal::ZoneLoad, tuning::TUNING};

#[derive(Clone, Copy)]
pub(crate) struct ObservedZone<'a> {
    pub view: ZoneView<'a>,
    pub conditions: &'a ZoneConditions,
    pub plan: Option<CurrentPlan<'a>>,
}

impl<'a> ObservedZone<'a> {
    pub(crate) fn time_s(self) -> i64 {
        self.view.image.time_s
    }

    pub(crate) fn health(self) -> ZoneHealth {
        self.conditions.health
    }

    /// Whether it counts in what its air handler does. A zone that no air would put right does not.
    pub(crate) fn has_say(self) -> bool {
        self.health().importance(self.view.config) > 0.0
    }

    /// Whether its temperature setpoints are left to the existing controls, so that those can
    /// finish their own warm-up.
    pub(crate) fn are_setpoints_released(self, is_occupied: bool) -> bool {
        match self.conditions.recovery {
            Recovery::Ours => false,
            Recovery::StuckToday => true,
            Recovery::ExistingControls => !is_occupied,
        }
    }

    /// Whether the site aims for a target temperature, and not for the lowest bill.
    pub(crate) fn aims_for_target(self) -> bool {
        self.view.image.site.goal == Goal::Target
    }

    /// Neither setpoint is ever inside this band, so that the two cannot cross.
    pub(crate) fn neutral(self) -> Band {
        let neutral = self.view.image.site.neutral(self.view.config);
        self.view.adjustment().shifted(neutral)
    }

    /// What the zone needs of its air to stay between `setpoints`.
    pub(crate) fn load(self, setpoints: Band, min_flow_kg_s: f64) -> ZoneLoad<'a> {
        let zone = self.view.config;
        let readings = self.view.readings();
        let health = self.health();
        let estimate = &self.conditions.estimate;

        let temperature_c = estimate.temperature_c.unwrap_or(setpoints.middle_c());
        let stiffness_w_k =
            TUNING.supervision.estimates.stiffness_w_m2_k * zone.space.floor_area_m2;
        let heat_to_hold_w =
            |setpoint_c: f64| estimate.heat_w + stiffness_w_k * (setpoint_c - temperature_c);
        let min_flow_kg_s = match readings.flow_kg_s {
            Some(flow_kg_s) if health.is_stuck => flow_kg_s,
            _ => estimate.actual_min_flow_kg_s(min_flow_kg_s),
        };
        let importance = match readings.temperature_c {
            Some(_) => health.importance(zone),
            None => 0.0,
        };
        ZoneLoad {
            zone,
            temperature_c,
            min_flow_kg_s,
            can_heat: self.view.can_heat_now() && !health.lacks_heat,
            min_heat_w: heat_to_hold_w(setpoints.min_c),
            max_heat_w: heat_to_hold_w(setpoints.max_c),
            importance,
            heat_value: self.heat_value(),
        }
    }

    /// What a kWh of heat that the zone gets now saves later, by the plan.
    fn heat_value(self) -> f64 {
        match self.plan {
            Some(plan) if !self.view.adjustment().voids_plan() => {
                plan.trajectory.heat_value(self.view.id, self.time_s())
            }
            _ => 0.0,
        }
    }
}
