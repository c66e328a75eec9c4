//! Decides, each step, whether to ask the cloud.
//!
//! A [`Policy`] requests a send when the plans no longer suit the building. The cloud cannot read a
//! send, but it sees when one comes, and could learn from that when people arrive. There are two
//! defences:
//!
//! - **Randomisation.** In a share `epsilon` of the steps, a coin decides in place of the policy.
//! - **Cover traffic.** Sends follow a random schedule, and a request can only bring one forward by
//!   a step. Any other request is met by correcting the plans on site.

mod cover;
mod network;
mod onnx;
mod policy;
mod runtime;
mod settings;
mod signature;
mod timing;

use rand::{RngExt, SeedableRng, rngs::StdRng};

use self::{cover::Cover, timing::Timing};
pub use self::{
    cover::Law,
    network::{FEATURES, HIDDEN, Network, features},
    policy::{LOOK_AHEAD, Observation, Policy, Threshold, ZoneState},
    runtime::{Engine, MAX_POLICY_BYTES, OnnxPolicy, PolicyError, find_onnx_runtime},
    settings::Settings,
};

pub const BUILT_IN_POLICY: &[u8] = include_bytes!("policy.onnx");

/// Why a step sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    /// The silence has lasted for `max_silence`, or the last send has had no answer.
    Forced,
    /// The schedule of cover traffic.
    Cover,
    /// The toss of a coin.
    Random,
    Policy,
}

/// What bears on a step's decision, besides what the policy sees.
#[derive(Debug, Clone, Copy)]
pub struct Circumstances {
    /// The steps since the last one.
    pub elapsed: usize,
    /// The last send has had no answer. Every step then sends, while the schedule runs on.
    pub is_unanswered: bool,
    /// Some zone could be controlled but has no plan.
    pub zone_waits: bool,
    /// A send that is decided now could not leave on time, so none is brought forward.
    pub is_late: bool,
}

impl Default for Circumstances {
    /// An ordinary step.
    fn default() -> Self {
        Self {
            elapsed: 1,
            is_unanswered: false,
            zone_waits: false,
            is_late: false,
        }
    }
}

/// What a step does about its plans.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Decision {
    pub send: Option<Cause>,
    /// The plans are corrected on site.
    pub corrects: bool,
}

impl Decision {
    fn to_send(cause: Cause) -> Self {
        Self {
            send: Some(cause),
            corrects: false,
        }
    }
}

/// Who decides whether a step requests a send.
#[derive(Clone, Copy)]
enum Decider {
    Policy,
    Coin { says_send: bool },
}

pub struct Trigger<P> {
    /// Without one, only the forced send is left: the trigger is periodic.
    pub policy: Option<P>,
    settings: Settings,
    cover: Option<Cover>,
    timing: Timing,
    /// No send is ever brought forward.
    is_sealed: bool,
    random: StdRng,
}

impl<P: Policy> Trigger<P> {
    /// On a real building `random` must be seeded by the operating system.
    pub fn new(policy: Option<P>, settings: Settings, mut random: StdRng) -> Self {
        let mut cover = None;
        if let Some(rate) = settings.cover_rate {
            let own_random = StdRng::from_rng(&mut random);
            cover = Some(Cover::new(rate, settings.max_silence, own_random));
        }
        Self {
            policy,
            settings,
            cover,
            timing: Timing::default(),
            is_sealed: false,
            random,
        }
    }

    /// A sealed trigger keeps strictly to the schedule of its cover traffic.
    #[doc(hidden)]
    pub fn sealed(self, is_sealed: bool) -> Self {
        Self { is_sealed, ..self }
    }

    /// Keeps to the schedule that `old` was on, unless its rate or its longest gap has changed.
    pub(crate) fn inherit<Q>(&mut self, old: Trigger<Q>) {
        if self.settings.cover_rate == old.settings.cover_rate
            && self.settings.max_silence == old.settings.max_silence
        {
            self.cover = old.cover;
        }
    }

    pub fn max_silence(&self) -> usize {
        self.settings.max_silence
    }

    /// Whether a request for new plans is met on site, as it is under cover traffic.
    pub(crate) fn corrects_on_site(&self) -> bool {
        self.cover.is_some()
    }

    /// Whether the step that comes `elapsed` steps after one of this `age` will send, whatever the
    /// policy says.
    pub(crate) fn is_due(&self, age: usize, elapsed: usize) -> bool {
        let is_scheduled = match &self.cover {
            Some(cover) => cover.is_due_after(elapsed),
            None => false,
        };
        is_scheduled || age.saturating_add(elapsed) >= self.settings.max_silence
    }

    /// `zone_waits` is set while some zone could be controlled but has no plan.
    pub fn decide(&mut self, observation: &Observation, zone_waits: bool) -> Option<Cause> {
        let circumstances = Circumstances {
            zone_waits,
            ..Circumstances::default()
        };
        self.step(observation, circumstances).send
    }

    /// As [`Self::decide`], in any circumstances.
    #[doc(hidden)]
    pub fn step(&mut self, observation: &Observation, circumstances: Circumstances) -> Decision {
        let is_scheduled = match &mut self.cover {
            Some(cover) => cover.pass(circumstances.elapsed),
            None => false,
        };
        if circumstances.is_unanswered {
            Decision::to_send(Cause::Forced)
        } else if is_scheduled {
            Decision::to_send(Cause::Cover)
        } else if observation.age >= self.settings.max_silence {
            Decision::to_send(Cause::Forced)
        } else if self.cover.is_some() {
            self.decide_under_cover(observation, circumstances)
        } else {
            Decision {
                send: self.decide_without_cover(observation, circumstances.zone_waits),
                corrects: false,
            }
        }
    }

    /// Without cover traffic, each request is a send.
    fn decide_without_cover(
        &mut self,
        observation: &Observation,
        zone_waits: bool,
    ) -> Option<Cause> {
        if let Decider::Coin { says_send } = self.draw_decider() {
            return says_send.then_some(Cause::Random);
        }
        let p_send = if zone_waits && self.policy.is_some() {
            1.0
        } else {
            self.p_send(observation)
        };
        self.draw_request(p_send).then_some(Cause::Policy)
    }

    /// Under cover traffic, a request can only bring the next step's send forward.
    fn decide_under_cover(
        &mut self,
        observation: &Observation,
        circumstances: Circumstances,
    ) -> Decision {
        // The policy is asked even when the coin decides, because the cloud cannot see a
        // correction on site, and so there is no need to randomise one.
        let decider = self.draw_decider();
        let p_send = self.p_send(observation);
        let policy_requests = self.draw_request(p_send);
        let request = match decider {
            Decider::Policy => policy_requests.then_some(Cause::Policy),
            Decider::Coin { says_send } => says_send.then_some(Cause::Random),
        };

        // Half of the sends leave early even without a request, so an early send proves nothing.
        let p_early = self
            .timing
            .chance_of_early_send(request.is_some(), observation.age);
        let may_move = !self.is_sealed && !circumstances.is_late;
        if let Some(cover) = &mut self.cover
            && may_move
            && cover.can_bring_forward()
            && self.random.random_bool(p_early)
        {
            cover.bring_forward();
            return Decision::to_send(request.unwrap_or(Cause::Cover));
        }
        // A zone that waits is seen to on site, so that the return of a sensor does not show.
        Decision {
            send: None,
            corrects: policy_requests || circumstances.zone_waits,
        }
    }

    fn draw_decider(&mut self) -> Decider {
        if self.random.random_bool(self.settings.epsilon) {
            Decider::Coin {
                says_send: self.random.random_bool(0.5),
            }
        } else {
            Decider::Policy
        }
    }

    fn p_send(&mut self, observation: &Observation) -> f32 {
        match &mut self.policy {
            Some(policy) => policy.p_send(observation),
            None => 0.0,
        }
    }

    fn draw_request(&mut self, p_send: f32) -> bool {
        // A policy that has failed must not silence the controller.
        if !p_send.is_finite() {
            return true;
        }
        self.random.random::<f32>() < p_send
    }
}

#[cfg(test)]
mod tests;
