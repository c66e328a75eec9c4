//! Decides, each step, whether to ask the cloud.

mod cover;
mod network;
mod onnx;
mod runtime;
mod timing;

use cover::Cover;
pub use cover::Law;
pub use network::{FEATURES, HIDDEN, Network, features};
use rand::{RngExt, SeedableRng, rngs::StdRng};
pub use runtime::{Engine, MAX_POLICY_BYTES, OnnxPolicy, PolicyError, find_onnx_runtime};
use timing::Timing;

pub const BUILT_IN_POLICY: &[u8] = include_bytes!("policy.onnx");
/// How many steps ahead the `ahead` input looks.
pub const LOOK_AHEAD: usize = 3;

/// The threshold rule counts this many ppm as one kelvin.
const PPM_PER_K: f32 = 100.0;

/// Degrees Celsius and ppm.
pub type ZoneState = [f32; 2];

/// What a policy may know. The lists have one entry a zone.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Observation {
    pub state: Vec<ZoneState>,
    pub last_sent: Vec<ZoneState>,
    /// The next step's state if the present plan is kept.
    pub predicted: Vec<ZoneState>,
    /// The same after [`LOOK_AHEAD`] steps.
    pub ahead: Vec<ZoneState>,
    /// The present plan's flow, from 0 at the zone's least to 1 at its most.
    pub flow: Vec<f32>,
    /// The bottom and top of the temperature band, the supply air's CO2 and the CO2 limit.
    pub limits: [f32; 4],
    /// Steps since the last send.
    pub age: usize,
}

pub trait Policy {
    fn p_send(&mut self, observation: &Observation) -> f32;
}

impl<P: Policy + ?Sized> Policy for Box<P> {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        (**self).p_send(observation)
    }
}

/// The paper's baseline: send when any zone has moved this far since the last send.
pub struct Threshold(pub f32);

impl Threshold {
    pub const DEFAULT: f32 = 0.5;
}

impl Policy for Threshold {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        let moved = |(now, then): (&ZoneState, &ZoneState)| {
            (now[0] - then[0])
                .abs()
                .max((now[1] - then[1]).abs() / PPM_PER_K)
        };
        observation
            .state
            .iter()
            .zip(&observation.last_sent)
            .map(moved)
            .any(|moved| moved > self.0)
            .into()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Settings {
    pub epsilon: f64,
    /// The longest gap between sends, in steps.
    pub max_silence: usize,
    /// The share of steps with a send that cover traffic keeps up.
    pub cover_rate: Option<f64>,
}

impl Settings {
    pub const COVER_RATE: f64 = 0.14;

    /// Without randomisation or cover.
    pub fn bare(self) -> Self {
        Self {
            epsilon: 0.0,
            cover_rate: None,
            ..self
        }
    }

    /// A clock has nothing to hide, so it is not randomised.
    pub fn periodic(every: usize) -> Self {
        Self {
            epsilon: 0.0,
            max_silence: every,
            cover_rate: None,
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            epsilon: 0.1,
            max_silence: 12,
            cover_rate: Some(Self::COVER_RATE),
        }
    }
}

/// Why a step sends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    Forced,
    Cover,
    Random,
    Policy,
}

/// What a step does about its plan.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Decision {
    pub send: Option<Cause>,
    /// The plan is corrected on site.
    pub corrects: bool,
}

pub struct Trigger<P> {
    /// Without one, only the forced send is left: the trigger is periodic.
    pub policy: Option<P>,
    settings: Settings,
    cover: Option<Cover>,
    timing: Timing,
    /// No send ever leaves but on the schedule.
    sealed: bool,
    /// The same, for a step in which a send that is decided now could not leave on time.
    pub(crate) is_late: bool,
    random: StdRng,
}

impl<P: Policy> Trigger<P> {
    /// On a real building `random` must be seeded by the operating system.
    pub fn new(policy: Option<P>, settings: Settings, mut random: StdRng) -> Self {
        let cover = settings
            .cover_rate
            .map(|rate| Cover::new(rate, settings.max_silence, StdRng::from_rng(&mut random)));
        Self {
            policy,
            settings,
            cover,
            timing: Timing::default(),
            sealed: false,
            is_late: false,
            random,
        }
    }

    #[doc(hidden)]
    pub fn sealed(self, sealed: bool) -> Self {
        Self { sealed, ..self }
    }

    /// Keeps to the schedule that `old` was on, unless its rate or its longest gap has changed.
    pub(crate) fn inherit<Q>(&mut self, old: Trigger<Q>) {
        let schedule = |settings: Settings| (settings.cover_rate, settings.max_silence);
        if schedule(self.settings) == schedule(old.settings) {
            self.cover = old.cover;
        }
    }

    pub fn max_silence(&self) -> usize {
        self.settings.max_silence
    }

    /// Whether a wish to send is met on site. That is so under cover.
    pub(crate) fn corrects(&self) -> bool {
        self.cover.is_some()
    }

    /// Whether the step that comes `elapsed` steps after one of this `age` will send, whatever the policy says.
    pub(crate) fn is_due(&self, age: usize, elapsed: usize) -> bool {
        age.saturating_add(elapsed) >= self.settings.max_silence
            || self
                .cover
                .as_ref()
                .is_some_and(|cover| cover.is_due_after(elapsed))
    }

    /// `zone_waits` is set while some zone could be controlled but has no plan.
    pub fn decide(&mut self, observation: &Observation, zone_waits: bool) -> Option<Cause> {
        self.step(observation, 1, false, zone_waits).send
    }

    /// Decides `elapsed` steps after the last. While `unanswered`, every step sends, and the schedule runs on.
    #[doc(hidden)]
    pub fn step(
        &mut self,
        observation: &Observation,
        elapsed: usize,
        unanswered: bool,
        zone_waits: bool,
    ) -> Decision {
        let is_scheduled = self.cover.as_mut().is_some_and(|cover| cover.pass(elapsed));
        if unanswered || is_scheduled || observation.age >= self.settings.max_silence {
            let cause = if is_scheduled && !unanswered {
                Cause::Cover
            } else {
                Cause::Forced
            };
            return Decision {
                send: Some(cause),
                corrects: false,
            };
        }
        let coin = self
            .random
            .random_bool(self.settings.epsilon)
            .then(|| self.random.random_bool(0.5));
        let wishes = (coin.is_none() || self.corrects()) && self.wishes(observation, zone_waits);
        let cause = coin.map_or(wishes.then_some(Cause::Policy), |heads| {
            heads.then_some(Cause::Random)
        });
        let chance = self.timing.chance(cause.is_some(), observation.age);
        let may_move = !self.sealed && !self.is_late;
        match &mut self.cover {
            None => Decision {
                send: cause,
                corrects: false,
            },
            Some(cover)
                if may_move && cover.can_bring_forward() && self.random.random_bool(chance) =>
            {
                cover.bring_forward();
                Decision {
                    send: cause.or(Some(Cause::Cover)),
                    corrects: false,
                }
            }
            Some(_) => Decision {
                send: None,
                corrects: wishes || zone_waits,
            },
        }
    }

    fn wishes(&mut self, observation: &Observation, zone_waits: bool) -> bool {
        // Under cover a zone that waits is seen to on site, so that a sensor's return does not show.
        let insists = zone_waits && !self.corrects();
        let p_send = self.policy.as_mut().map_or(0.0, |policy| {
            if insists {
                1.0
            } else {
                policy.p_send(observation)
            }
        });
        // A policy that has lost its senses must not silence the controller.
        !p_send.is_finite() || self.random.random::<f32>() < p_send
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Constant(f32);

    impl Policy for Constant {
        fn p_send(&mut self, _: &Observation) -> f32 {
            self.0
        }
    }

    fn share_sent(p_send: f32, epsilon: f64, age: usize) -> f64 {
        let settings = Settings {
            epsilon,
            max_silence: 12,
            cover_rate: None,
        };
        let mut trigger = Trigger::new(Some(Constant(p_send)), settings, StdRng::seed_from_u64(1));
        let observation = Observation {
            age,
            ..Default::default()
        };
        (0..100_000)
            .filter(|_| trigger.decide(&observation, false).is_some())
            .count() as f64
            / 1e5
    }

    #[test]
    fn epsilon_flips_half_as_many_decisions_as_its_value() {
        for epsilon in [0.0, 0.1, 0.4, 1.0] {
            assert!((share_sent(0.0, epsilon, 1) - epsilon / 2.0).abs() < 0.005);
            assert!((1.0 - share_sent(1.0, epsilon, 1) - epsilon / 2.0).abs() < 0.005);
        }
    }

    #[test]
    fn the_forced_send_wins_over_the_draw() {
        assert_eq!(share_sent(0.0, 1.0, 12), 1.0);
    }

    fn sends(p_send: f32, rate: f64, sealed: bool, seed: u64) -> Vec<bool> {
        let settings = Settings {
            cover_rate: Some(rate),
            ..Settings::default()
        };
        let mut trigger = Trigger::new(
            Some(Constant(p_send)),
            settings,
            StdRng::seed_from_u64(seed),
        )
        .sealed(sealed);
        let mut observation = Observation::default();
        let steps = (0..20_000).map(|step| {
            let sent = trigger
                .step(&observation, 1, step == 0, false)
                .send
                .is_some();
            observation.age = if sent { 1 } else { observation.age + 1 };
            sent
        });
        steps.collect()
    }

    #[test]
    fn the_sends_of_any_day_are_within_two_points_of_the_rate_whatever_the_policy_wants() {
        for (p_send, rate) in [0.0, 0.5, 1.0]
            .into_iter()
            .flat_map(|p| [0.09, 0.14, 0.3, 0.8].map(|rate| (p, rate)))
        {
            for day in sends(p_send, rate, false, 1)[1..].windows(288) {
                let share = day.iter().filter(|&&sent| sent).count() as f64 / 288.0;
                assert!(
                    (share - rate).abs() <= 0.02,
                    "{share} at a rate of {rate}, for a policy of {p_send}"
                );
            }
        }
    }

    #[test]
    fn a_wish_moves_sends_unless_the_timing_is_sealed() {
        let sent = |p_send, sealed, seed| sends(p_send, 0.14, sealed, seed);
        assert_ne!(sent(0.0, false, 1), sent(0.5, false, 1));
        assert_eq!(sent(0.0, true, 1), sent(0.5, true, 1));
        assert_ne!(sent(0.0, true, 1), sent(0.0, true, 2));
    }

    #[test]
    fn as_many_sends_leave_early_however_often_the_policy_wishes() {
        let on_time = sends(0.0, 0.14, true, 1);
        let early = [0.0, 0.1, 0.5, 1.0].map(|p_send| {
            let sent = sends(p_send, 0.14, false, 1);
            sent.windows(2)
                .zip(on_time.windows(2))
                .filter(|(sent, due)| sent[0] && !due[0] && due[1])
                .count()
        });
        assert!(
            early[0] > 900 && early.iter().all(|count| count.abs_diff(early[0]) < 100),
            "{early:?}"
        );
    }

    #[test]
    fn a_policy_that_yields_nan_sends() {
        assert_eq!(share_sent(f32::NAN, 0.0, 1), 1.0);
    }

    #[test]
    fn the_threshold_looks_at_the_zone_that_moved_most() {
        let moved = |to| {
            Threshold(0.5).p_send(&Observation {
                state: vec![[23.0, 500.0], to],
                last_sent: vec![[23.0, 500.0]; 2],
                ..Default::default()
            })
        };
        assert_eq!(
            [
                moved([23.4, 540.0]),
                moved([22.4, 500.0]),
                moved([23.0, 560.0])
            ],
            [0.0, 1.0, 1.0]
        );
    }
}
