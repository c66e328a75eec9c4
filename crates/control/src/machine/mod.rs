//! The step state machine. It has no I/O and no clock: the daemon, the simulator and the trainer
//! all drive it.
//!
//! A step has three parts:
//!
//! 1. [`Machine::begin_step`] updates the estimates, and says whether to ask for new plans.
//! 2. If so, the caller has the controller's problems solved, and gives the plans to
//!    [`Machine::accept`].
//! 3. [`Machine::finish_step`] gives each zone's command, from the plan that it is following.
//!
//! The gateway calls `begin` and `finish` in their place. Those also take the references, and what
//! became of the earlier commands.

mod active_plan;
mod flow_loop;
mod saturation;
mod step;
mod view;

use hushvent_site::{Building, Comfort, FlowDuties, FlowReference, FormerNames, PerZone};

pub use self::{
    flow_loop::COAST_STEPS,
    step::{Command, StepInputs, ZoneFeedback, ZoneInputs, ZoneStatus},
};
use self::{
    flow_loop::FlowLoop,
    saturation::{Prospect, Reach},
};
use crate::{
    controller::Controller,
    estimates::Estimates,
    plan::Plan,
    readings::{Estimate, Readings, finite},
    settings::Settings,
    trigger::{Cause, Circumstances, LOOK_AHEAD, Observation, Policy, Trigger, ZoneState},
    tuning::TUNING,
};

/// Steps for which a plan outlives `max_silence`.
pub const GRACE_STEPS: usize = 3;

pub struct Machine<P> {
    pub trigger: Trigger<P>,
    comfort: Comfort,
    controller: Controller,
    zones: Vec<FlowLoop>,
    /// What the trigger's policy sees.
    observation: Observation,
    /// Steps since the last solve that was not a correction.
    plan_age: usize,
    /// The last send was not answered, or there has been none.
    is_unanswered: bool,
    /// This step has corrected the plans on site.
    has_corrected: bool,
}

impl<P: Policy> Machine<P> {
    pub fn new(building: Building, settings: &Settings, trigger: Trigger<P>) -> Self {
        let duties = vec![FlowDuties::CONSTANT; building.zones.len()];
        Self::with_duties(building, &duties, settings, trigger)
    }

    /// Poses only the problems that the zones' `duties` call for.
    #[doc(hidden)]
    pub fn with_duties(
        building: Building,
        duties: &[FlowDuties],
        settings: &Settings,
        trigger: Trigger<P>,
    ) -> Self {
        let comfort = settings.comfort;
        let controller =
            Controller::with_duties(&building, duties, settings, trigger.max_silence());
        let observation = Observation {
            limits: view::limits(&comfort),
            last_sent: vec![ZoneState::default(); building.zones.len()],
            ..Observation::default()
        };
        let zones = building
            .zones
            .into_iter()
            .zip(duties)
            .map(|(space, &duties)| FlowLoop::new(space, duties, &comfort))
            .collect();
        Self {
            trigger,
            comfort,
            controller,
            zones,
            observation,
            plan_age: 0,
            is_unanswered: true,
            has_corrected: false,
        }
    }

    /// Gives a new machine the time by which each zone's sensor is known to trail its air.
    #[doc(hidden)]
    pub fn with_sensor_lags(mut self, lags_s: &[f64]) -> Self {
        self.controller.set_sensor_lags(lags_s);
        self
    }

    /// Carries on from a machine with older settings and zones of the same names, so that a reload
    /// does not move the dampers.
    pub fn inherit<Q>(&mut self, old: Machine<Q>, _: &Settings) {
        let same_names = self.names().into_iter().map(|name| (name.clone(), name));
        self.inherit_renamed(old, &same_names.collect());
    }

    /// As [`Self::inherit`], for zones that may have had other names.
    #[doc(hidden)]
    pub fn inherit_renamed<Q>(&mut self, old: Machine<Q>, former_names: &FormerNames) {
        // The name that each of the old machine's zones has now. One that has gone has none.
        let mut new_names = vec![String::new(); old.zones.len()];
        let mut has_new_zone = false;
        for (position, zone) in self.zones.iter_mut().enumerate() {
            if let Some(former_name) = former_names.get(zone.name())
                && let Some(former) = old.zones.iter().position(|old| old.name() == former_name)
            {
                zone.inherit(&old.zones[former]);
                self.observation.last_sent[position] = old.observation.last_sent[former];
                new_names[former] = zone.name().to_owned();
            } else {
                has_new_zone = true;
            }
        }
        self.plan_age = old.plan_age;
        // A new zone is the configuration's doing, so asking for its plan at once shows the cloud
        // nothing of what goes on in the building.
        self.is_unanswered = old.is_unanswered || has_new_zone;
        self.observation.age = old.observation.age;
        self.recall(&old.controller.export(&new_names));
        self.trigger.inherit(old.trigger);
    }

    fn names(&self) -> Vec<String> {
        self.zones.iter().map(|zone| zone.name().into()).collect()
    }

    /// The observer's state, for storing.
    #[doc(hidden)]
    pub fn estimates(&self) -> Estimates {
        self.controller.export(&self.names())
    }

    /// Takes over those estimates that are of the same zones under the same model, and says for how
    /// many zones.
    #[doc(hidden)]
    pub fn recall(&mut self, estimates: &Estimates) -> usize {
        self.controller.import(&self.names(), estimates)
    }

    /// Sets what each zone is to follow from now on, for callers of [`Self::begin_step`]. Until
    /// then, each zone holds the target.
    #[doc(hidden)]
    pub fn set_references(&mut self, references: &[FlowReference]) {
        for (zone, reference) in self.zones.iter_mut().zip(references) {
            zone.reference = *reference;
        }
        self.controller.set_references(references);
    }

    #[doc(hidden)]
    pub fn references(&self) -> Vec<FlowReference> {
        self.zones.iter().map(|zone| zone.reference).collect()
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Whether the step that comes `elapsed` steps after the last will send, whatever its readings
    /// are.
    #[doc(hidden)]
    pub fn is_due(&self, elapsed: usize) -> bool {
        self.is_unanswered || self.trigger.is_due(self.observation.age, elapsed)
    }

    /// Whether this step has corrected the plans on site.
    #[doc(hidden)]
    pub fn has_corrected(&self) -> bool {
        self.has_corrected
    }

    /// Takes a step's readings, `elapsed` steps after the last, and says whether to solve and why.
    pub fn begin_step(
        &mut self,
        outdoor_c: Option<f64>,
        inputs: &[ZoneInputs],
        elapsed: usize,
    ) -> Option<Cause> {
        self.observe(outdoor_c, inputs, elapsed);
        let is_late = false;
        self.decide(elapsed, is_late)
    }

    /// As [`Self::begin_step`], for references that move and steps that may be late.
    #[doc(hidden)]
    pub fn begin(&mut self, inputs: &StepInputs) -> Option<Cause> {
        self.set_references(&inputs.references.raw);
        self.observe(inputs.outdoor_c, &inputs.zones.raw, inputs.elapsed);
        self.decide(inputs.elapsed, inputs.is_late)
    }

    /// Takes new plans. Unless the cloud `answered`, it is asked again in the next step.
    pub fn accept(&mut self, plans: Vec<Plan>, answered: bool) {
        let corrects_on_site = self.trigger.corrects_on_site();
        for (zone, plan) in self.zones.iter_mut().zip(plans) {
            // A zone without sensors was solved for too, so that the request does not show it.
            // Where plans are corrected, the zone keeps that plan, so that the return of its
            // sensors needs no send.
            if zone.is_sensed() || corrects_on_site || zone.reference.moves {
                zone.follow(plan);
            } else {
                zone.drop_plan();
            }
        }
        self.plan_age = 0;
        self.is_unanswered = !answered;
        self.has_corrected = false;
    }

    /// This step's send has had no answer, so what it was to put right is corrected on site where
    /// that is allowed.
    #[doc(hidden)]
    pub fn go_unanswered(&mut self) {
        if self.trigger.corrects_on_site() || self.has_outdated_plan() {
            self.correct();
        }
    }

    /// Solves on site from the present state. That does not lengthen the life of the cloud's plans,
    /// and gives no plan to a zone that has none.
    #[doc(hidden)]
    pub fn correct(&mut self) {
        if !self.zones.iter().any(FlowLoop::has_plan) {
            return;
        }
        let plans = self.controller.begin_solve().finish_on_site();
        for (zone, plan) in self.zones.iter_mut().zip(plans) {
            if zone.has_plan() {
                zone.follow(plan);
            }
        }
        self.remember_planned_state();
        self.has_corrected = true;
    }

    /// Each zone's command.
    pub fn finish_step(&mut self) -> Vec<Command> {
        let all_obeyed = vec![ZoneFeedback::default(); self.zones.len()];
        self.finish(&all_obeyed.into()).raw
    }

    /// As [`Self::finish_step`], where commands may not have landed. `feedback` has every zone.
    #[doc(hidden)]
    pub fn finish(&mut self, feedback: &PerZone<ZoneFeedback>) -> PerZone<Command> {
        let mut commands = PerZone::with_capacity(self.zones.len());
        for (position, zone) in self.zones.iter_mut().enumerate() {
            commands.push(zone.command(feedback.raw[position]));
        }
        commands
    }

    /// Brings all that is known of the zones up to the present step.
    fn observe(&mut self, outdoor_c: Option<f64>, inputs: &[ZoneInputs], elapsed: usize) {
        self.update_estimates(outdoor_c, inputs, elapsed);
        self.update_saturation();
        self.age_plans(elapsed);
        self.update_observation(elapsed);
    }

    /// Asks the trigger whether to send. If not, corrects the plans on site where they need it.
    fn decide(&mut self, elapsed: usize, is_late: bool) -> Option<Cause> {
        let circumstances = Circumstances {
            elapsed,
            is_unanswered: self.is_unanswered,
            zone_waits: self.zones.iter().any(FlowLoop::waits_for_plan),
            is_late,
        };
        let decision = self.trigger.step(&self.observation, circumstances);

        self.has_corrected = false;
        if decision.send.is_some() {
            self.remember_planned_state();
            self.observation.age = 0;
            self.is_unanswered = true;
        } else if decision.corrects || self.has_outdated_plan() {
            self.correct();
        }
        decision.send
    }

    /// The policy compares each later state with the one from which the plans were made.
    fn remember_planned_state(&mut self) {
        let observation = &mut self.observation;
        observation.last_sent.clone_from(&observation.state);
    }

    fn has_outdated_plan(&self) -> bool {
        let replay = self.trigger.max_silence();
        let mut zones = self.zones.iter().zip(self.controller.estimates());
        zones.any(|(zone, estimate)| zone.has_outdated_plan(estimate, replay))
    }

    fn update_estimates(&mut self, outdoor_c: Option<f64>, inputs: &[ZoneInputs], elapsed: usize) {
        let mut readings = Vec::with_capacity(inputs.len());
        for (zone, inputs) in self.zones.iter_mut().zip(inputs) {
            readings.push(zone.sense(inputs, elapsed));
        }

        if elapsed > COAST_STEPS {
            self.controller.restart();
        } else if elapsed > 1 {
            // The model alone bridges the steps that were skipped, with the air that enters now.
            let supply_only = |zone: &Readings| Readings {
                temperature_c: None,
                co2_ppm: None,
                ..*zone
            };
            let skipped: Vec<Readings> = readings.iter().map(supply_only).collect();
            for _ in 1..elapsed {
                self.controller.observe(None, &skipped);
            }
        }
        self.controller.observe(finite(outdoor_c), &readings);
    }

    /// Judges, for each zone that has only air to hold it in its band, whether air is enough.
    fn update_saturation(&mut self) {
        let tuning = &TUNING.saturation;
        let stuffy_ppm = self.comfort.part_way_ppm(tuning.stuffy_share);
        // Predictions take time, and most steps have no use for them.
        let is_in_doubt = self.zones.iter().any(FlowLoop::may_be_out_of_reach);
        let reaches = is_in_doubt.then(|| self.predict_reaches());

        for (position, zone) in self.zones.iter_mut().enumerate() {
            let Some(held) = zone.held_by_air_alone() else {
                continue;
            };
            let reach = match &reaches {
                Some(reaches) => reaches[position],
                None => Reach::between(held.temperature_c, held.temperature_c),
            };
            let unaided_ppm = self.controller.predict_ppm(
                position,
                zone.unaided_flow_kg_s(),
                tuning.stuffy_steps,
            );
            zone.saturation.update(Prospect {
                band: held.band,
                temperature_c: held.temperature_c,
                reach,
                needs_air: unaided_ppm > stuffy_ppm,
                flow_kg_s: zone.measured_flow_kg_s(),
            });
        }
    }

    /// Where its minimum and its maximum flow would soon take each zone.
    fn predict_reaches(&self) -> Vec<Reach> {
        let min_flows: Vec<f64> = self.zones.iter().map(FlowLoop::min_flow_kg_s).collect();
        let max_flows: Vec<f64> = self.zones.iter().map(FlowLoop::max_flow_kg_s).collect();
        let at_min_flow = self.controller.predict(&min_flows, LOOK_AHEAD);
        let at_max_flow = self.controller.predict(&max_flows, LOOK_AHEAD);
        at_min_flow
            .iter()
            .zip(&at_max_flow)
            .map(|(at_min, at_max)| Reach::between(at_min.temperature_c, at_max.temperature_c))
            .collect()
    }

    fn age_plans(&mut self, elapsed: usize) {
        self.plan_age = self.plan_age.saturating_add(elapsed);
        let have_expired = self.plan_age > self.trigger.max_silence() + GRACE_STEPS;
        for zone in &mut self.zones {
            if have_expired {
                zone.drop_plan();
            } else {
                zone.age_plan(elapsed);
            }
        }
    }

    /// Fills in what the policy sees.
    fn update_observation(&mut self, elapsed: usize) {
        let flows: Vec<f64> = self.zones.iter().map(FlowLoop::planned_kg_s).collect();
        let next = self.controller.predict(&flows, 1);
        let ahead = self.controller.predict(&flows, LOOK_AHEAD);

        self.observation.age = self.observation.age.saturating_add(elapsed);
        self.observation.state = self.as_policy_sees(self.controller.estimates());
        self.observation.predicted = self.as_policy_sees(&next);
        self.observation.ahead = self.as_policy_sees(&ahead);
        self.observation.flow = self.zones.iter().map(FlowLoop::planned_share).collect();
    }

    /// A zone that is not being controlled looks calm, since no new plan would help it.
    fn as_policy_sees(&self, estimates: &[Estimate]) -> Vec<ZoneState> {
        let state_of = |(zone, estimate): (&FlowLoop, &Estimate)| {
            if zone.is_controllable() {
                view::on_site_scale(&zone.reference, estimate, &self.comfort)
            } else {
                view::calm(&self.comfort)
            }
        };
        self.zones.iter().zip(estimates).map(state_of).collect()
    }
}

#[cfg(test)]
mod tests;
