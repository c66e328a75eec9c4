//! The step state machine. It has no I/O and no clock: the daemon, the simulator and the trainer all drive it.

use serde::{Deserialize, Serialize};

use super::{
    following::Following,
    reach::{Prospect, Reach},
};
use crate::{
    control::{Aim, Building, Comfort, Controller, Estimate, Estimates, Plan, Readings, Settings, Zone},
    trigger::{Cause, LOOK_AHEAD, Observation, Policy, Trigger, ZoneState},
};

/// Steps for which a zone with a bad sensor is controlled on the estimate.
pub const COAST_STEPS: usize = 3;
/// Steps for which a plan outlives `max_silence`.
pub const GRACE_STEPS: usize = 3;
/// A zone needs its air if, without more of it, it would be this share of the way to the CO2 limit in so many steps.
const NEEDS_AIR: (f64, usize) = (0.9, 6);

/// `None` is a bad reading.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct ZoneInputs {
    pub readings: Readings,
    pub enabled: Option<bool>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ZoneStatus {
    Controlled,
    /// Controlled on the estimate.
    Coasting,
    BadSensor,
    SwitchedOff,
    NoPlan,
    /// Handed back because its commands did not land.
    NotObeyed,
    /// Handed back because air alone cannot hold it in its band.
    OutOfReach,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Command {
    pub status: ZoneStatus,
    /// `None` hands the zone back.
    pub flow_kg_s: Option<f64>,
}

/// A zone, and what is remembered of it from step to step.
#[derive(Debug, Clone)]
struct Controlled {
    zone: Zone,
    aim: Option<Aim>,
    bad_steps: usize,
    enabled: bool,
    plan: Option<Following>,
    /// Its plan was made without its sensors.
    is_blind: bool,
    measured_c: Option<f64>,
    measured_kg_s: Option<f64>,
    command_kg_s: Option<f64>,
    /// What is still in force, if the last command did not land.
    stuck_at_kg_s: Option<f64>,
    withdrawn: bool,
    reach: Reach,
}

impl Controlled {
    fn new(zone: Zone) -> Self {
        Self {
            zone,
            aim: None,
            bad_steps: COAST_STEPS + 1,
            enabled: false,
            plan: None,
            is_blind: false,
            measured_c: None,
            measured_kg_s: None,
            command_kg_s: None,
            stuck_at_kg_s: None,
            withdrawn: false,
            reach: Reach::default(),
        }
    }

    fn is_sensed(&self) -> bool {
        self.bad_steps <= COAST_STEPS
    }

    fn least_kg_s(&self) -> f64 {
        self.aim.map_or(self.zone.min_flow_kg_s, |aim| aim.least_flow_kg_s)
    }

    fn own_kg_s(&self, plan_age: usize) -> f64 {
        self.plan.as_ref().map_or(self.least_kg_s(), |plan| plan.own_kg_s(plan_age))
    }

    /// Takes a step's inputs, and gives those that the observer may use.
    fn sense(&mut self, ZoneInputs { readings, enabled }: ZoneInputs, elapsed: usize) -> Readings {
        let [temperature_c, co2_ppm, supply_c, flow_kg_s] =
            [readings.temperature_c, readings.co2_ppm, readings.supply_c, readings.flow_kg_s].map(finite);
        let has_co2 = co2_ppm.is_some() || self.aim.is_some_and(|aim| !aim.senses_co2);
        let good = temperature_c.is_some() && has_co2 && supply_c.is_some() && enabled.is_some();
        self.bad_steps = if good { 0 } else { self.bad_steps.saturating_add(elapsed) };
        self.enabled = enabled.unwrap_or(self.enabled);
        self.measured_c = temperature_c;
        self.measured_kg_s = flow_kg_s;

        let flow_kg_s = flow_kg_s.or((!self.enabled).then_some(0.0)).map(|flow| flow.max(0.0));
        Readings { temperature_c, co2_ppm, supply_c, flow_kg_s }
    }

    fn status(&self) -> ZoneStatus {
        match () {
            () if !self.is_sensed() => ZoneStatus::BadSensor,
            () if !self.enabled => ZoneStatus::SwitchedOff,
            () if self.withdrawn => ZoneStatus::NotObeyed,
            () if self.plan.is_none() => ZoneStatus::NoPlan,
            () if self.reach.is_out() => ZoneStatus::OutOfReach,
            () if self.bad_steps > 0 => ZoneStatus::Coasting,
            () => ZoneStatus::Controlled,
        }
    }

    /// The rate limit and then the flow limits come last, whatever was planned.
    fn command(&mut self, plan_age: usize) -> Command {
        let (status, most_change) = (self.status(), self.zone.max_change_kg_s);
        let plan = self.plan.as_ref().filter(|_| matches!(status, ZoneStatus::Controlled | ZoneStatus::Coasting));
        // A box that runs its own loop has a flow of which the minimum is no part.
        let sets_flow = self.aim.is_none_or(|aim| aim.reference_c.is_some());
        let last = self.command_kg_s.or(self.measured_kg_s.filter(|_| sets_flow));
        let lasts = [self.stuck_at_kg_s.take(), last].into_iter().flatten();
        self.command_kg_s = plan.map(|plan| {
            let wanted = plan.flow_kg_s(plan_age).max(self.reach.floor_kg_s());
            let eased = lasts.fold(wanted, |wanted, last| wanted.max(last - most_change).min(last + most_change));
            eased.max(self.least_kg_s()).min(self.zone.max_flow_kg_s)
        });
        Command { status, flow_kg_s: self.command_kg_s }
    }
}

pub struct Machine<P> {
    pub trigger: Trigger<P>,
    comfort: Comfort,
    controller: Controller,
    zones: Vec<Controlled>,
    observation: Observation,
    plan_age: usize,
    /// The last send was not answered, or there has been none.
    unanswered: bool,
    corrected: bool,
}

fn finite(value: Option<f64>) -> Option<f64> {
    value.filter(|value| value.is_finite())
}

fn zone_state(estimate: &Estimate) -> ZoneState {
    [estimate.temperature_c as f32, estimate.co2_ppm as f32]
}

impl<P: Policy> Machine<P> {
    pub fn new(building: Building, settings: &Settings, trigger: Trigger<P>) -> Self {
        let comfort = settings.comfort;
        let limits = [comfort.min_c, comfort.max_c, comfort.supply_ppm, comfort.limit_ppm].map(|limit| limit as f32);
        Self {
            controller: Controller::new(&building, settings, trigger.max_silence()),
            observation: Observation { limits, last_sent: vec![[0.0; 2]; building.zones.len()], ..Default::default() },
            zones: building.zones.into_iter().map(Controlled::new).collect(),
            plan_age: 0,
            unanswered: true,
            corrected: false,
            trigger,
            comfort,
        }
    }

    /// Carries on from a machine with older settings, so that a reload does not move the dampers.
    pub fn inherit<Q>(&mut self, old: Machine<Q>, _: &Settings) {
        let by_name = |new: &Controlled| old.zones.iter().position(|old| old.zone.name == new.zone.name);
        let former: Vec<Option<usize>> = self.zones.iter().map(by_name).collect();
        self.take_over(old, &former);
    }

    /// Like `inherit`. `former` is each zone's place in `old`.
    pub(crate) fn take_over<Q>(&mut self, old: Machine<Q>, former: &[Option<usize>]) {
        let mut names = vec![String::new(); old.zones.len()];
        for (index, was) in former.iter().enumerate().filter_map(|(index, was)| Some((index, (*was)?))) {
            let zone = self.zones[index].zone.clone();
            names[was].clone_from(&zone.name);
            self.zones[index] = Controlled { zone, ..old.zones[was].clone() };
            self.observation.last_sent[index] = old.observation.last_sent[was];
        }
        self.plan_age = old.plan_age;
        // A new zone is the configuration's doing, so asking for its plan at once shows nothing of the building.
        self.unanswered = old.unanswered || former.contains(&None);
        self.observation.age = old.observation.age;
        self.recall(&old.controller.export(&names));
        self.trigger.inherit(old.trigger);
    }

    fn names(&self) -> Vec<String> {
        self.zones.iter().map(|each| each.zone.name.clone()).collect()
    }

    pub(crate) fn estimates(&self) -> Estimates {
        self.controller.export(&self.names())
    }

    /// Takes over those estimates that are of the same zones under the same model, and says for how many zones.
    pub(crate) fn recall(&mut self, estimates: &Estimates) -> usize {
        self.controller.import(&self.names(), estimates)
    }

    /// Leaves a zone to its own controller, or takes it again.
    pub(crate) fn withdraw(&mut self, zone: usize, withdrawn: bool) {
        self.zones[zone].withdrawn = withdrawn;
    }

    /// The last command did not land. The next one must also be within reach of the flow that is still in force.
    pub(crate) fn not_given(&mut self, zone: usize, in_force_kg_s: Option<f64>) {
        self.zones[zone].stuck_at_kg_s = in_force_kg_s;
    }

    /// How much of a zone's last command is the reply's doing.
    pub(crate) fn deviation_kg_s(&self, zone: usize) -> f64 {
        let plan = self.zones[zone].plan.as_ref();
        plan.map_or(0.0, |plan| plan.flow_kg_s(self.plan_age) - plan.own_kg_s(self.plan_age))
    }

    /// Sets what each zone is to follow from now on. A zone without an aim holds the one target.
    pub(crate) fn guide(&mut self, aims: &[Option<Aim>]) {
        self.zones.iter_mut().zip(aims).for_each(|(zone, aim)| zone.aim = *aim);
        self.controller.guide(aims);
    }

    /// Says how far each zone's sensor is known to trail its air.
    pub(crate) fn expect_lags(&mut self, lags_s: &[f64]) {
        self.controller.expect_lags(lags_s);
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Whether the step that comes `elapsed` steps after the last will send, whatever its readings are.
    pub(crate) fn is_due(&self, elapsed: usize) -> bool {
        self.unanswered || self.trigger.is_due(self.observation.age, elapsed)
    }

    /// Whether this step has corrected the plan on site.
    pub(crate) fn has_corrected(&self) -> bool {
        self.corrected
    }

    /// Takes a step's readings, `elapsed` steps after the last, and says whether to solve and why.
    pub fn begin_step(&mut self, outdoor_c: Option<f64>, inputs: &[ZoneInputs], elapsed: usize) -> Option<Cause> {
        self.estimate(outdoor_c, inputs, elapsed);
        self.judge_reach();
        self.plan_age = self.plan_age.saturating_add(elapsed);
        if self.plan_age > self.trigger.max_silence() + GRACE_STEPS {
            self.zones.iter_mut().for_each(|zone| zone.plan = None);
        }
        self.describe(elapsed);

        let zone_waits = self.zones.iter().any(|zone| zone.is_sensed() && (zone.plan.is_none() || zone.is_blind));
        let decision = self.trigger.step(&self.observation, elapsed, self.unanswered, zone_waits);
        self.corrected = false;
        // References move with every step, so a zone that follows them cannot wait for a send.
        if decision.corrects || self.zones.iter().any(|zone| zone.aim.is_some()) {
            self.correct();
        }
        if decision.send.is_some() {
            self.observation.last_sent.clone_from(&self.observation.state);
            self.observation.age = 0;
            self.unanswered = true;
        }
        decision.send
    }

    /// Moves the cloud's plan by what a solve from the present state changes. That does not lengthen its life.
    pub(crate) fn correct(&mut self) {
        if self.zones.iter().all(|zone| zone.plan.is_none()) {
            return;
        }
        for (zone, renewed) in self.zones.iter_mut().zip(self.controller.begin_solve().finish_on_site()) {
            zone.is_blind = !zone.is_sensed();
            if let Some(plan) = &mut zone.plan {
                plan.correct(renewed, self.plan_age);
            }
        }
        self.observation.last_sent.clone_from(&self.observation.state);
        self.corrected = true;
    }

    fn estimate(&mut self, outdoor_c: Option<f64>, inputs: &[ZoneInputs], elapsed: usize) {
        let all: Vec<Readings> =
            self.zones.iter_mut().zip(inputs).map(|(zone, &own)| zone.sense(own, elapsed)).collect();
        if elapsed > COAST_STEPS {
            self.controller.restart();
        } else {
            let unseen = all.iter().map(|readings| Readings { temperature_c: None, co2_ppm: None, ..*readings });
            (1..elapsed).for_each(|_| self.controller.observe(None, &unseen.clone().collect::<Vec<_>>()));
        }
        self.controller.observe(finite(outdoor_c), &all);
    }

    fn judge_reach(&mut self) {
        let Comfort { min_c, max_c, .. } = self.comfort;
        let band_of = |zone: &Controlled| {
            zone.aim.map_or(Some([min_c, max_c]), |aim| aim.air_alone).filter(|_| zone.enabled && zone.bad_steps == 0)
        };
        let is_in_doubt = |zone: &Controlled| {
            let seen = band_of(zone).zip(zone.measured_c);
            seen.is_some_and(|([low, high], celsius)| zone.reach.is_out() || !(low..=high).contains(&celsius))
        };
        let ahead = |flow: fn(&Controlled) -> f64| {
            self.controller.predict(&self.zones.iter().map(flow).collect::<Vec<_>>(), LOOK_AHEAD)
        };
        // Predictions take time, and most steps have no use for them.
        let extremes = self.zones.iter().any(is_in_doubt);
        let extremes = extremes.then(|| [ahead(Controlled::least_kg_s), ahead(|each| each.zone.max_flow_kg_s)]);

        for (index, zone) in self.zones.iter_mut().enumerate() {
            let Some((band_c, temperature_c)) = band_of(zone).zip(zone.measured_c) else { continue };
            let [a, b] = extremes
                .as_ref()
                .map_or([temperature_c; 2], |both| both.each_ref().map(|all| all[index].temperature_c));
            let otherwise_kg_s = zone.measured_kg_s.filter(|_| zone.reach.is_out()).unwrap_or(zone.least_kg_s());
            let ppm = self.controller.predict_ppm(index, otherwise_kg_s, NEEDS_AIR.1);
            zone.reach.note(Prospect {
                band_c,
                temperature_c,
                within_reach_c: [a.min(b), a.max(b)],
                needs_air: ppm > self.comfort.part_way_ppm(NEEDS_AIR.0),
                flow_kg_s: zone.measured_kg_s,
            });
        }
    }

    /// Fills in what the policy sees, none of which comes from a reply. A zone that is not being controlled, or that is
    /// corrected in every step anyway, looks calm.
    fn describe(&mut self, elapsed: usize) {
        let flows: Vec<f64> = self.zones.iter().map(|zone| zone.own_kg_s(self.plan_age)).collect();
        let calm = zone_state(&Estimate { temperature_c: self.comfort.target_c, co2_ppm: self.comfort.supply_ppm });
        let is_shown =
            |zone: &Controlled| zone.is_sensed() && zone.enabled && zone.aim.is_none() && !zone.reach.is_out();
        let seen = |estimates: &[Estimate]| {
            let zones = estimates.iter().zip(&self.zones);
            zones.map(|(estimate, zone)| if is_shown(zone) { zone_state(estimate) } else { calm }).collect()
        };
        let share = |(flow, Controlled { zone, aim, .. }): (&f64, &Controlled)| {
            let share = (flow - zone.min_flow_kg_s) / (zone.max_flow_kg_s - zone.min_flow_kg_s);
            if aim.is_some() { 0.0 } else { share as f32 }
        };

        let observation = &mut self.observation;
        observation.age = observation.age.saturating_add(elapsed);
        observation.state = seen(self.controller.estimates());
        observation.predicted = seen(&self.controller.predict(&flows, 1));
        observation.ahead = seen(&self.controller.predict(&flows, LOOK_AHEAD));
        observation.flow = flows.iter().zip(&self.zones).map(share).collect();
    }

    /// Takes new plans. Unless the cloud `answered`, it is asked again in the next step.
    pub fn accept(&mut self, plans: Vec<Plan>, answered: bool) {
        self.accept_beside(plans.clone(), &plans, answered);
    }

    /// Like `accept`, for the `cloud`'s plans and the site's `own` answer to the same request.
    pub(crate) fn accept_beside(&mut self, own: Vec<Plan>, cloud: &[Plan], answered: bool) {
        let corrects = self.trigger.corrects();
        for ((zone, own), cloud) in self.zones.iter_mut().zip(own).zip(cloud) {
            // A zone without sensors was solved for too, so that the request does not show it. Where plans are
            // corrected, it keeps that plan, so that its sensors' return needs no send.
            zone.is_blind = !zone.is_sensed();
            let is_usable = !zone.is_blind || corrects || zone.aim.is_some();
            zone.plan = is_usable.then(|| Following::new(own, cloud, zone.zone.max_flow_kg_s));
        }
        self.plan_age = 0;
        self.unanswered = !answered;
        self.corrected = false;
    }

    /// Each zone's command.
    pub fn finish_step(&mut self) -> Vec<Command> {
        self.zones.iter_mut().map(|zone| zone.command(self.plan_age)).collect()
    }
}
