//! The step state machine. It has no I/O and no clock: the daemon, the simulator and the trainer all drive it.

mod active_plan;
mod flow_loop;
mod saturation;
mod view;

use hushvent_site::{Building, Comfort, FlowDuties, FlowReference};
use serde::{Deserialize, Serialize};

use self::{
    flow_loop::{FlowLoop, finite},
    saturation::Prospect,
};
use crate::{
    Controller, Estimate, Estimates, Plan, Readings, Settings,
    trigger::{Cause, LOOK_AHEAD, Observation, Policy, Trigger},
};

/// Steps for which a zone with a bad sensor is controlled on the estimate.
pub const COAST_STEPS: usize = 3;
/// Steps for which a plan outlives `max_silence`.
pub const GRACE_STEPS: usize = 3;
/// A zone needs its air if, without more of it, it would be this share of the way to the CO2 limit in so many steps.
const STUFFY_SHARE: f64 = 0.9;
const STUFFY_STEPS: usize = 6;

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

pub struct Machine<P> {
    pub trigger: Trigger<P>,
    comfort: Comfort,
    controller: Controller,
    zones: Vec<FlowLoop>,
    observation: Observation,
    /// Steps since the last solve that was not a correction.
    plan_age: usize,
    /// The last send was not answered, or there has been none.
    unanswered: bool,
    corrected: bool,
}

impl<P: Policy> Machine<P> {
    pub fn new(building: Building, settings: &Settings, trigger: Trigger<P>) -> Self {
        let duties = vec![FlowDuties::CONSTANT; building.zones.len()];
        Self::with_duties(building, &duties, settings, trigger)
    }

    #[doc(hidden)]
    pub fn with_duties(
        building: Building,
        duties: &[FlowDuties],
        settings: &Settings,
        trigger: Trigger<P>,
    ) -> Self {
        let comfort = settings.comfort;
        let limits = [
            comfort.min_c,
            comfort.max_c,
            comfort.supply_ppm,
            comfort.limit_ppm,
        ]
        .map(|limit| limit as f32);
        Self {
            controller: Controller::with_duties(&building, duties, settings, trigger.max_silence()),
            observation: Observation {
                limits,
                last_sent: vec![[0.0; 2]; building.zones.len()],
                ..Default::default()
            },
            zones: building
                .zones
                .into_iter()
                .zip(duties)
                .map(|(space, &duties)| FlowLoop::new(space, duties, &comfort))
                .collect(),
            plan_age: 0,
            unanswered: true,
            corrected: false,
            trigger,
            comfort,
        }
    }

    /// Carries on from a machine with older settings and zones of the same names, so that a reload does not move the dampers.
    pub fn inherit<Q>(&mut self, old: Machine<Q>, _: &Settings) {
        let by_name = |new: &FlowLoop| {
            old.zones
                .iter()
                .position(|old| old.space.name == new.space.name)
        };
        let former: Vec<Option<usize>> = self.zones.iter().map(by_name).collect();
        self.take_over(old, &former);
    }

    /// `former` is each zone's place in `old`.
    #[doc(hidden)]
    pub fn take_over<Q>(&mut self, old: Machine<Q>, former: &[Option<usize>]) {
        let mut names = vec![String::new(); old.zones.len()];
        for (index, was) in former
            .iter()
            .enumerate()
            .filter_map(|(index, was)| Some((index, (*was)?)))
        {
            let FlowLoop {
                space,
                reference,
                needs_plan,
                ..
            } = self.zones[index].clone();
            names[was].clone_from(&space.name);
            self.zones[index] = FlowLoop {
                space,
                reference,
                needs_plan,
                ..old.zones[was].clone()
            };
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
        self.zones
            .iter()
            .map(|each| each.space.name.clone())
            .collect()
    }

    #[doc(hidden)]
    pub fn estimates(&self) -> Estimates {
        self.controller.export(&self.names())
    }

    /// Takes over those estimates that are of the same zones under the same model, and says for how many zones.
    #[doc(hidden)]
    pub fn recall(&mut self, estimates: &Estimates) -> usize {
        self.controller.import(&self.names(), estimates)
    }

    /// Leaves a zone to its own controller, or takes it again.
    #[doc(hidden)]
    pub fn withdraw(&mut self, zone: usize, withdrawn: bool) {
        self.zones[zone].withdrawn = withdrawn;
    }

    /// The last command did not land. The next one must also be within reach of the flow that is still in force.
    #[doc(hidden)]
    pub fn not_given(&mut self, zone: usize, in_force_kg_s: Option<f64>) {
        self.zones[zone].stuck_at_kg_s = in_force_kg_s;
    }

    /// Sets what each zone is to follow from now on. Until then, it holds the target.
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

    /// Says how far each zone's sensor is known to trail its air.
    #[doc(hidden)]
    pub fn expect_lags(&mut self, lags_s: &[f64]) {
        self.controller.expect_lags(lags_s);
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }

    /// Whether the step that comes `elapsed` steps after the last will send, whatever its readings are.
    #[doc(hidden)]
    pub fn is_due(&self, elapsed: usize) -> bool {
        self.unanswered || self.trigger.is_due(self.observation.age, elapsed)
    }

    /// Whether this step has corrected the plan on site.
    #[doc(hidden)]
    pub fn has_corrected(&self) -> bool {
        self.corrected
    }

    /// A late step brings no send forward: that alone would leave late, and so be known for what it is.
    #[doc(hidden)]
    pub fn set_late(&mut self, is_late: bool) {
        self.trigger.is_late = is_late;
    }

    /// Takes a step's readings, `elapsed` steps after the last, and says whether to solve and why.
    pub fn begin_step(
        &mut self,
        outdoor_c: Option<f64>,
        inputs: &[ZoneInputs],
        elapsed: usize,
    ) -> Option<Cause> {
        self.estimate(outdoor_c, inputs, elapsed);
        self.judge_saturation();
        self.plan_age = self.plan_age.saturating_add(elapsed);
        self.zones
            .iter_mut()
            .flat_map(|zone| &mut zone.plan)
            .for_each(|plan| plan.pass(elapsed));
        if self.plan_age > self.trigger.max_silence() + GRACE_STEPS {
            self.zones.iter_mut().for_each(|zone| zone.plan = None);
        }
        self.describe(elapsed);

        let zone_waits = self
            .zones
            .iter()
            .any(|zone| zone.is_sensed() && (zone.plan.is_none() || zone.is_blind));
        let decision = self
            .trigger
            .step(&self.observation, elapsed, self.unanswered, zone_waits);
        self.corrected = false;

        if decision.send.is_some() {
            self.observation
                .last_sent
                .clone_from(&self.observation.state);
            self.observation.age = 0;
            self.unanswered = true;
        } else if decision.corrects || self.is_outdated() {
            self.correct();
        }
        decision.send
    }

    fn is_outdated(&self) -> bool {
        let mut zones = self.zones.iter().zip(self.controller.estimates());
        zones.any(|(zone, estimate)| zone.is_outdated(estimate, self.trigger.max_silence()))
    }

    /// This step's send has had no answer, so what it was to put right is corrected on site where that is allowed.
    #[doc(hidden)]
    pub fn go_unanswered(&mut self) {
        if self.trigger.corrects() || self.is_outdated() {
            self.correct();
        }
    }

    /// Solves on site from the present state. That does not lengthen the life of the cloud's plan.
    #[doc(hidden)]
    pub fn correct(&mut self) {
        if self.zones.iter().all(|zone| zone.plan.is_none()) {
            return;
        }
        for (zone, renewed) in self
            .zones
            .iter_mut()
            .zip(self.controller.begin_solve().finish_on_site())
        {
            zone.follow(zone.plan.is_some().then_some(renewed));
        }
        self.observation
            .last_sent
            .clone_from(&self.observation.state);
        self.corrected = true;
    }

    fn estimate(&mut self, outdoor_c: Option<f64>, inputs: &[ZoneInputs], elapsed: usize) {
        let all: Vec<Readings> = self
            .zones
            .iter_mut()
            .zip(inputs)
            .map(|(zone, &own)| zone.sense(own, elapsed))
            .collect();
        if elapsed > COAST_STEPS {
            self.controller.restart();
        } else {
            let unseen = all.iter().map(|readings| Readings {
                temperature_c: None,
                co2_ppm: None,
                ..*readings
            });
            (1..elapsed).for_each(|_| {
                self.controller
                    .observe(None, &unseen.clone().collect::<Vec<_>>())
            });
        }
        self.controller.observe(finite(outdoor_c), &all);
    }

    fn judge_saturation(&mut self) {
        let band_of = |zone: &FlowLoop| {
            zone.reference
                .air_alone
                .filter(|_| zone.enabled && zone.bad_steps == 0)
        };
        let is_in_doubt = |zone: &FlowLoop| {
            let seen = band_of(zone).zip(zone.measured_c);
            seen.is_some_and(|(band, celsius)| {
                zone.saturation.is_saturated() || !(band.min_c..=band.max_c).contains(&celsius)
            })
        };
        let ahead = |flow: fn(&FlowLoop) -> f64| {
            self.controller
                .predict(&self.zones.iter().map(flow).collect::<Vec<_>>(), LOOK_AHEAD)
        };
        // Predictions take time, and most steps have no use for them.
        let extremes = self.zones.iter().any(is_in_doubt);
        let extremes = extremes.then(|| {
            [
                ahead(FlowLoop::least_kg_s),
                ahead(|each| each.space.max_flow_kg_s),
            ]
        });

        for (index, zone) in self.zones.iter_mut().enumerate() {
            let Some((band, temperature_c)) = band_of(zone).zip(zone.measured_c) else {
                continue;
            };
            let [a, b] = extremes.as_ref().map_or([temperature_c; 2], |both| {
                both.each_ref().map(|all| all[index].temperature_c)
            });
            let otherwise_kg_s = zone
                .measured_kg_s
                .filter(|_| zone.saturation.is_saturated())
                .unwrap_or(zone.least_kg_s());
            let ppm = self
                .controller
                .predict_ppm(index, otherwise_kg_s, STUFFY_STEPS);
            zone.saturation.note(Prospect {
                band,
                temperature_c,
                within_reach_c: [a.min(b), a.max(b)],
                needs_air: ppm > self.comfort.part_way_ppm(STUFFY_SHARE),
                flow_kg_s: zone.measured_kg_s,
            });
        }
    }

    /// Fills in what the policy sees. A zone that is not being controlled looks calm.
    fn describe(&mut self, elapsed: usize) {
        let flows: Vec<f64> = self.zones.iter().map(FlowLoop::planned_kg_s).collect();
        let shown = |(estimate, zone): (&Estimate, &FlowLoop)| {
            if zone.is_sensed() && zone.enabled && !zone.saturation.is_saturated() {
                view::against(&zone.reference, estimate, &self.comfort)
            } else {
                view::calm(&self.comfort)
            }
        };
        let seen = |estimates: &[Estimate]| estimates.iter().zip(&self.zones).map(shown).collect();
        let share = |(flow, zone): (&f64, &FlowLoop)| {
            ((flow - zone.least_kg_s())
                / (zone.space.max_flow_kg_s - zone.least_kg_s()).max(f64::EPSILON))
                as f32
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
        let corrects = self.trigger.corrects();
        for (zone, plan) in self.zones.iter_mut().zip(plans) {
            // A zone without sensors was solved for too, so that the request does not show it. Where plans are
            // corrected, it keeps that plan, so that its sensors' return needs no send.
            zone.follow((zone.is_sensed() || corrects || zone.reference.moves).then_some(plan));
        }
        self.plan_age = 0;
        self.unanswered = !answered;
        self.corrected = false;
    }

    /// Each zone's command.
    pub fn finish_step(&mut self) -> Vec<Command> {
        self.zones.iter_mut().map(FlowLoop::command).collect()
    }
}
