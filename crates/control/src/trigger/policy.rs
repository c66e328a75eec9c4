//! What a policy sees and what it answers, and the simplest policy.

use crate::tuning::TUNING;

/// How many steps ahead the `ahead` input looks.
pub const LOOK_AHEAD: usize = 3;

/// Degrees Celsius and ppm.
pub type ZoneState = [f32; 2];

/// What a policy may know. The lists have one entry a zone.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Observation {
    pub state: Vec<ZoneState>,
    /// The state at the last send, or at the last correction on site if that was later.
    pub last_sent: Vec<ZoneState>,
    /// The next step's state if the present plan is kept.
    pub predicted: Vec<ZoneState>,
    /// The same after [`LOOK_AHEAD`] steps.
    pub ahead: Vec<ZoneState>,
    /// The present plan's flow, from 0 at the zone's minimum to 1 at its maximum.
    pub flow: Vec<f32>,
    /// The bottom and top of the temperature band, the supply air's CO2 and the CO2 limit.
    pub limits: [f32; 4],
    /// Steps since the last send.
    pub age: usize,
}

pub trait Policy {
    /// The probability with which this step should ask for new plans.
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
        let mut zones = observation.state.iter().zip(&observation.last_sent);
        let has_moved = zones.any(|(&now, &then)| distance_k(now, then) > self.0);
        f32::from(has_moved)
    }
}

/// The larger of the change in temperature and the change in CO2, counted in kelvin.
fn distance_k([now_c, now_ppm]: ZoneState, [then_c, then_ppm]: ZoneState) -> f32 {
    let temperature_k = (now_c - then_c).abs();
    let co2_k = (now_ppm - then_ppm).abs() / TUNING.trigger.ppm_per_k;
    temperature_k.max(co2_k)
}
