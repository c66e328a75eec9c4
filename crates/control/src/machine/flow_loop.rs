//! One zone's flow loop: whether it can be controlled, and the limits on its command.

use hushvent_site::{Co2Reference, Comfort, FlowDuties, FlowReference, Space};

use super::{
    COAST_STEPS, Command, ZoneInputs, ZoneStatus, active_plan::ActivePlan, saturation::Saturation,
};
use crate::{Estimate, Plan, Readings};

/// A zone, and what is remembered of it from step to step.
#[derive(Debug, Clone)]
pub(super) struct FlowLoop {
    pub space: Space,
    pub reference: FlowReference,
    /// Its flow or its ventilation is solved for. Any other zone gets its minimum airflow, with or without a plan.
    pub needs_plan: bool,
    pub bad_steps: usize,
    pub enabled: bool,
    pub plan: Option<ActivePlan>,
    /// Its plan was made without its sensors.
    pub is_blind: bool,
    pub measured_c: Option<f64>,
    pub measured_kg_s: Option<f64>,
    pub command_kg_s: Option<f64>,
    /// What is still in force, if the last command did not land.
    pub stuck_at_kg_s: Option<f64>,
    pub withdrawn: bool,
    pub saturation: Saturation,
}

impl FlowLoop {
    pub(super) fn new(space: Space, duties: FlowDuties, comfort: &Comfort) -> Self {
        Self {
            reference: FlowReference::constant(&space, comfort),
            space,
            needs_plan: duties.tempers || duties.ventilates,
            bad_steps: COAST_STEPS + 1,
            enabled: false,
            plan: None,
            is_blind: false,
            measured_c: None,
            measured_kg_s: None,
            command_kg_s: None,
            stuck_at_kg_s: None,
            withdrawn: false,
            saturation: Saturation::default(),
        }
    }

    pub(super) fn is_sensed(&self) -> bool {
        self.bad_steps <= COAST_STEPS
    }

    pub(super) fn least_kg_s(&self) -> f64 {
        self.reference.least_flow_kg_s
    }

    pub(super) fn planned_kg_s(&self) -> f64 {
        self.plan
            .as_ref()
            .map_or(self.least_kg_s(), |plan| plan.flow_kg_s(self.least_kg_s()))
    }

    pub(super) fn follow(&mut self, plan: Option<Plan>) {
        self.is_blind = !self.is_sensed();
        self.plan = plan.map(|plan| ActivePlan::new(plan, self.reference));
    }

    /// Whether its plan was made without its sensors, or for another purpose, and that matters.
    pub(super) fn is_outdated(&self, estimate: &Estimate, replay: usize) -> bool {
        let Some(plan) = self.plan.as_ref().filter(|_| self.is_sensed()) else {
            return false;
        };
        self.is_blind
            || !plan.foresaw(&self.reference, replay) && !self.is_content_with_least(estimate)
    }

    fn is_content_with_least(
        &self,
        &Estimate {
            temperature_c,
            co2_ppm,
        }: &Estimate,
    ) -> bool {
        let air_helps = |reference_c: f64| {
            self.reference
                .supply_c
                .is_none_or(|air_c| (temperature_c - reference_c) * (temperature_c - air_c) > 0.0)
        };
        let is_stuffy = matches!(self.reference.co2, Co2Reference::Ppm(ppm) if co2_ppm > ppm);
        self.planned_kg_s() <= self.least_kg_s()
            && !is_stuffy
            && !self.reference.temperature_c.is_some_and(air_helps)
    }

    /// Takes a step's inputs, and gives those that the observer may use.
    pub(super) fn sense(
        &mut self,
        ZoneInputs { readings, enabled }: ZoneInputs,
        elapsed: usize,
    ) -> Readings {
        let [temperature_c, co2_ppm, supply_c, flow_kg_s] = [
            readings.temperature_c,
            readings.co2_ppm,
            readings.supply_c,
            readings.flow_kg_s,
        ]
        .map(finite);
        let has_co2 = co2_ppm.is_some() || !self.reference.senses_co2;
        let good = temperature_c.is_some() && has_co2 && supply_c.is_some() && enabled.is_some();
        self.bad_steps = if good {
            0
        } else {
            self.bad_steps.saturating_add(elapsed)
        };
        self.enabled = enabled.unwrap_or(self.enabled);
        self.measured_c = temperature_c;
        self.measured_kg_s = flow_kg_s;

        let flow_kg_s = flow_kg_s
            .or((!self.enabled).then_some(0.0))
            .map(|flow| flow.max(0.0));
        Readings {
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
        }
    }

    pub(super) fn status(&self) -> ZoneStatus {
        match () {
            () if !self.is_sensed() => ZoneStatus::BadSensor,
            () if !self.enabled => ZoneStatus::SwitchedOff,
            () if self.withdrawn => ZoneStatus::NotObeyed,
            () if self.plan.is_none() && self.needs_plan => ZoneStatus::NoPlan,
            () if self.saturation.is_saturated() => ZoneStatus::OutOfReach,
            () if self.bad_steps > 0 => ZoneStatus::Coasting,
            () => ZoneStatus::Controlled,
        }
    }

    /// The rate limit and then the flow limits come last, whatever was planned.
    pub(super) fn command(&mut self) -> Command {
        let (status, most_change) = (self.status(), self.space.max_change_kg_s);
        let is_commanded = matches!(status, ZoneStatus::Controlled | ZoneStatus::Coasting);
        // A box that runs its own loop has a flow of which the minimum is no part.
        let sets_flow = self.reference.temperature_c.is_some();
        let last = self
            .command_kg_s
            .or(self.measured_kg_s.filter(|_| sets_flow));
        let lasts = [self.stuck_at_kg_s.take(), last].into_iter().flatten();
        self.command_kg_s = is_commanded.then(|| {
            let wanted = self.planned_kg_s().max(self.saturation.floor_kg_s());
            let eased = lasts.fold(wanted, |wanted, last| {
                wanted.max(last - most_change).min(last + most_change)
            });
            eased.max(self.least_kg_s()).min(self.space.max_flow_kg_s)
        });
        Command {
            status,
            flow_kg_s: self.command_kg_s,
        }
    }
}

pub(super) fn finite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| value.is_finite())
}
