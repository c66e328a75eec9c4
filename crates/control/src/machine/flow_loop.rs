//! One zone's flow loop: whether it can be controlled, and the limits on its command.

use hushvent_site::{Co2Reference, Comfort, FlowDuties, FlowReference, Space, calendar::Band};

use super::{
    active_plan::ActivePlan,
    saturation::Saturation,
    step::{Command, ZoneFeedback, ZoneInputs, ZoneStatus},
};
use crate::{
    plan::Plan,
    readings::{Estimate, Readings, finite},
};

/// Steps for which a zone with a bad sensor is controlled on the estimate.
pub const COAST_STEPS: usize = 3;

/// A zone, and what is remembered of it from step to step.
#[derive(Debug, Clone)]
pub(super) struct FlowLoop {
    pub reference: FlowReference,
    pub saturation: Saturation,
    space: Space,
    /// Its temperature or its ventilation is solved for. Any other zone gets its minimum airflow,
    /// with or without a plan.
    needs_plan: bool,
    /// Steps since all of its readings were good.
    bad_steps: usize,
    is_enabled: bool,
    plan: Option<ActivePlan>,
    measured_c: Option<f64>,
    measured_kg_s: Option<f64>,
    last_command_kg_s: Option<f64>,
}

/// A zone's temperature as read, and the band in which air alone has to hold it.
pub(super) struct HeldByAir {
    pub band: Band,
    pub temperature_c: f64,
}

impl FlowLoop {
    pub(super) fn new(space: Space, duties: FlowDuties, comfort: &Comfort) -> Self {
        Self {
            reference: FlowReference::constant(&space, comfort),
            saturation: Saturation::default(),
            space,
            needs_plan: duties.tempers || duties.ventilates,
            // Before the first good reading there is no estimate to coast on.
            bad_steps: COAST_STEPS + 1,
            is_enabled: false,
            plan: None,
            measured_c: None,
            measured_kg_s: None,
            last_command_kg_s: None,
        }
    }

    /// Takes over all that `old` remembers, and keeps what comes from the configuration.
    pub(super) fn inherit(&mut self, old: &Self) {
        *self = Self {
            reference: self.reference,
            space: self.space.clone(),
            needs_plan: self.needs_plan,
            ..old.clone()
        };
    }

    pub(super) fn name(&self) -> &str {
        &self.space.name
    }

    pub(super) fn min_flow_kg_s(&self) -> f64 {
        self.reference.min_flow_kg_s
    }

    pub(super) fn max_flow_kg_s(&self) -> f64 {
        self.space.max_flow_kg_s
    }

    pub(super) fn measured_flow_kg_s(&self) -> Option<f64> {
        self.measured_kg_s
    }

    /// Takes a step's inputs, and gives the readings that the observer may use.
    pub(super) fn sense(&mut self, inputs: &ZoneInputs, elapsed: usize) -> Readings {
        let temperature_c = finite(inputs.readings.temperature_c);
        let co2_ppm = finite(inputs.readings.co2_ppm);
        let supply_c = finite(inputs.readings.supply_c);

        let are_all_good = temperature_c.is_some()
            && (co2_ppm.is_some() || !self.reference.senses_co2)
            && supply_c.is_some()
            && inputs.enabled.is_some();
        self.bad_steps = if are_all_good {
            0
        } else {
            self.bad_steps.saturating_add(elapsed)
        };
        self.is_enabled = inputs.enabled.unwrap_or(self.is_enabled);
        self.measured_c = temperature_c;
        self.measured_kg_s = finite(inputs.readings.flow_kg_s);

        let flow_kg_s = match self.measured_kg_s {
            Some(measured_kg_s) => Some(measured_kg_s.max(0.0)),
            None if !self.is_enabled => Some(0.0),
            None => None,
        };
        Readings {
            temperature_c,
            co2_ppm,
            supply_c,
            flow_kg_s,
        }
    }

    /// Whether its readings are good, or were so recently enough to coast on the estimate.
    pub(super) fn is_sensed(&self) -> bool {
        self.bad_steps <= COAST_STEPS
    }

    /// Whether a plan could do anything for the zone.
    pub(super) fn is_controllable(&self) -> bool {
        self.is_sensed() && self.is_enabled && !self.saturation.is_saturated()
    }

    /// `None` if the zone has other means than air, is switched off, or has a bad reading.
    pub(super) fn held_by_air_alone(&self) -> Option<HeldByAir> {
        if !self.is_enabled || self.bad_steps > 0 {
            return None;
        }
        Some(HeldByAir {
            band: self.reference.air_alone?,
            temperature_c: self.measured_c?,
        })
    }

    /// Whether the zone is outside the band that air must hold, or has been released for that.
    pub(super) fn may_be_out_of_reach(&self) -> bool {
        let Some(held) = self.held_by_air_alone() else {
            return false;
        };
        let is_in_band = (held.band.min_c..=held.band.max_c).contains(&held.temperature_c);
        self.saturation.is_saturated() || !is_in_band
    }

    /// The flow that the zone gets if nothing is added for its CO2: what the existing controls give
    /// it while it is released, and otherwise its minimum.
    pub(super) fn unaided_flow_kg_s(&self) -> f64 {
        match self.measured_kg_s {
            Some(measured_kg_s) if self.saturation.is_saturated() => measured_kg_s,
            _ => self.min_flow_kg_s(),
        }
    }

    pub(super) fn has_plan(&self) -> bool {
        self.plan.is_some()
    }

    pub(super) fn follow(&mut self, plan: Plan) {
        let is_blind = !self.is_sensed();
        self.plan = Some(ActivePlan::new(plan, self.reference, is_blind));
    }

    pub(super) fn drop_plan(&mut self) {
        self.plan = None;
    }

    pub(super) fn age_plan(&mut self, steps: usize) {
        if let Some(plan) = &mut self.plan {
            plan.pass(steps);
        }
    }

    /// Whether the zone has its sensors, but no plan that was made with them.
    pub(super) fn waits_for_plan(&self) -> bool {
        self.is_sensed() && self.plan.as_ref().is_none_or(ActivePlan::is_blind)
    }

    pub(super) fn planned_kg_s(&self) -> f64 {
        match &self.plan {
            Some(plan) => plan.flow_kg_s(self.min_flow_kg_s()),
            None => self.min_flow_kg_s(),
        }
    }

    /// The planned flow, from 0 at the zone's minimum to 1 at its maximum.
    pub(super) fn planned_share(&self) -> f32 {
        let above_min_kg_s = self.planned_kg_s() - self.min_flow_kg_s();
        let range_kg_s = (self.max_flow_kg_s() - self.min_flow_kg_s()).max(f64::EPSILON);
        (above_min_kg_s / range_kg_s) as f32
    }

    /// Whether the plan was made without the zone's sensors, or for another reference in a way that
    /// matters.
    pub(super) fn has_outdated_plan(&self, estimate: &Estimate, replay: usize) -> bool {
        let Some(plan) = &self.plan else {
            return false;
        };
        if !self.is_sensed() {
            return false;
        }
        if plan.is_blind() {
            return true;
        }
        !plan.foresaw(&self.reference, replay) && !self.is_content_with_min_flow(estimate)
    }

    /// Whether the zone is at its minimum flow, and a new plan would leave it there.
    fn is_content_with_min_flow(&self, estimate: &Estimate) -> bool {
        let is_stuffy = match self.reference.co2 {
            Co2Reference::Ppm(reference_ppm) => estimate.co2_ppm > reference_ppm,
            Co2Reference::None | Co2Reference::ByTemperature => false,
        };
        self.planned_kg_s() <= self.min_flow_kg_s()
            && !is_stuffy
            && !self.may_gain_from_air(estimate.temperature_c)
    }

    /// Whether more air may bring the zone's temperature nearer to its reference.
    fn may_gain_from_air(&self, temperature_c: f64) -> bool {
        let Some(reference_c) = self.reference.temperature_c else {
            return false;
        };
        let Some(supply_c) = self.reference.supply_c else {
            return true;
        };
        // Air helps if it lies on the same side of the zone's temperature as the reference does.
        (temperature_c - reference_c) * (temperature_c - supply_c) > 0.0
    }

    fn status(&self, feedback: ZoneFeedback) -> ZoneStatus {
        if !self.is_sensed() {
            ZoneStatus::BadSensor
        } else if !self.is_enabled {
            ZoneStatus::SwitchedOff
        } else if feedback.is_withdrawn {
            ZoneStatus::NotObeyed
        } else if self.needs_plan && !self.has_plan() {
            ZoneStatus::NoPlan
        } else if self.saturation.is_saturated() {
            ZoneStatus::OutOfReach
        } else if self.bad_steps > 0 {
            ZoneStatus::Coasting
        } else {
            ZoneStatus::Controlled
        }
    }

    /// This step's command, from which the next step's rate limit is counted.
    pub(super) fn command(&mut self, feedback: ZoneFeedback) -> Command {
        let status = self.status(feedback);
        let flow_kg_s = match status {
            ZoneStatus::Controlled | ZoneStatus::Coasting => Some(self.limited_flow_kg_s(feedback)),
            _ => None,
        };
        self.last_command_kg_s = flow_kg_s;
        Command { status, flow_kg_s }
    }

    /// The rate limit and then the flow limits come last, whatever was planned.
    fn limited_flow_kg_s(&self, feedback: ZoneFeedback) -> f64 {
        let mut flow_kg_s = self.planned_kg_s().max(self.saturation.floor_kg_s());
        if let Some(actual_kg_s) = feedback.actual_airflow_kg_s {
            flow_kg_s = self.limit_change(flow_kg_s, actual_kg_s);
        }
        if let Some(last_kg_s) = self.last_flow_kg_s() {
            flow_kg_s = self.limit_change(flow_kg_s, last_kg_s);
        }
        flow_kg_s
            .max(self.min_flow_kg_s())
            .min(self.max_flow_kg_s())
    }

    /// The last command, or the measured flow of a zone that is only now being taken.
    fn last_flow_kg_s(&self) -> Option<f64> {
        if self.reference.temperature_c.is_some() {
            self.last_command_kg_s.or(self.measured_kg_s)
        } else {
            // A VAV box that runs its own temperature loop is commanded only its minimum, of which
            // its measured flow says nothing.
            self.last_command_kg_s
        }
    }

    fn limit_change(&self, wanted_kg_s: f64, from_kg_s: f64) -> f64 {
        let max_change_kg_s = self.space.max_change_kg_s;
        wanted_kg_s
            .max(from_kg_s - max_change_kg_s)
            .min(from_kg_s + max_change_kg_s)
    }
}
