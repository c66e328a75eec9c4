//! A gateway's validated configuration.

use std::{path::PathBuf, sync::Arc, time::Duration};

use hushvent_base::Units;
use hushvent_control as control;
use hushvent_control::trigger::{self, Engine, OnnxPolicy, Policy, PolicyError, Threshold, Trigger};
use hushvent_crypto::Scheme;
use hushvent_field::{Layout, Point};
use hushvent_link::{Broker, Options};
use hushvent_site::{
    Building, Goal, Office, Room, Tariff,
    calendar::{Band, Schedule},
};
use hushvent_trial as trial;
use jiff::tz::TimeZone;
use rand::rngs::StdRng;

use super::{Equipment, Machine};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    /// Also that of a trial, which leaves some days to the building.
    Control,
    /// Computes and logs, but commands nothing.
    Shadow,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OnLinkLoss {
    Release,
    Local,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Rule {
    Policy { model: Arc<[u8]>, engine: Engine },
    Threshold(f32),
    Periodic,
}

impl Rule {
    pub fn built_in() -> Self {
        Self::Policy { model: trigger::BUILT_IN_POLICY.into(), engine: Engine::Rten }
    }

    pub fn load(&self, zones: usize) -> Result<Option<Box<dyn Policy>>, PolicyError> {
        Ok(match self {
            Self::Policy { model, engine } => Some(Box::new(OnnxPolicy::load(model, engine, zones)?)),
            Self::Threshold(kelvin) => Some(Box::new(Threshold(*kelvin))),
            Self::Periodic => None,
        })
    }
}

impl std::fmt::Display for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Policy { engine, .. } => write!(f, "policy on {engine}"),
            Self::Threshold(kelvin) => write!(f, "threshold of {kelvin}"),
            Self::Periodic => f.write_str("periodic"),
        }
    }
}

/// A zone's inputs, as indices into the layout. Where every zone has only a flow set-point and there is no handler,
/// that is the output with the zone's own index.
#[derive(Debug, Clone, PartialEq)]
pub struct ZoneWiring {
    pub temperature: usize,
    /// `usize::MAX` in a zone without a sensor.
    pub co2: usize,
    pub supply: usize,
    pub flow: Option<usize>,
    pub enable: Option<usize>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Wiring {
    pub outdoor: usize,
    pub zones: Vec<ZoneWiring>,
    /// The heartbeat, if there is one, is the last output.
    pub heartbeat: bool,
    /// All that is wired. `zones` is a view of it.
    pub equipment: Equipment,
}

/// The settings that only this crate reads.
#[derive(Debug, Clone, PartialEq)]
pub struct Extras {
    pub(crate) time_zone: TimeZone,
    /// The time of a simulated building's tick 1, in seconds since 1970.
    pub(crate) clock_start_s: Option<i64>,
    pub(crate) goal: Goal,
    pub(crate) tariff: Option<Tariff>,
    pub(crate) forecast_file: Option<PathBuf>,
    pub(crate) region: Option<String>,
    pub(crate) solves_on_site: bool,
    /// For each zone, if there is a fitted model.
    pub(crate) sensor_lags_s: Vec<f64>,
    pub(crate) trial: Option<trial::Schedule>,
    pub(crate) units: Units,
    pub(crate) sealed: bool,
    pub(crate) link: Options,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Clock {
    pub tick: Point,
    pub done: Point,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub site: String,
    pub state_dir: PathBuf,
    pub broker: Broker,
    /// For all the rounds of one solve.
    pub reply_timeout: Duration,
    pub scheme: Scheme,
    pub key_lifetime: Duration,
    pub building: Building,
    pub control: control::Settings,
    pub mode: Mode,
    pub on_link_loss: OnLinkLoss,
    pub rule: Rule,
    pub trigger: trigger::Settings,
    pub layout: Layout,
    pub wiring: Wiring,
    pub clock: Option<Clock>,
    pub status: Option<hushvent_service::http::Settings>,
    /// For how long, if at all.
    pub keep_history: Option<Duration>,
    pub extras: Extras,
}

impl Settings {
    pub fn step(&self) -> Duration {
        Duration::from_secs_f64(self.control.step_s)
    }

    pub(crate) fn is_shadow(&self) -> bool {
        self.mode == Mode::Shadow
    }

    /// The heartbeat's output.
    pub(crate) fn heartbeat(&self) -> Option<usize> {
        self.layout.outputs.len().checked_sub(1).filter(|_| self.wiring.heartbeat)
    }

    pub(crate) fn office(&self) -> Office {
        let (equipment, comfort, goal) = (&self.wiring.equipment, self.control.comfort, self.extras.goal);
        let rooms = self.building.zones.iter().zip(&equipment.zones).map(|(zone, points)| Room {
            zone: zone.clone(),
            schedule: points.schedule.unwrap_or(equipment.schedules.len()),
            handler: points.handler,
            reheat: points.reheat,
            senses_co2: points.co2.is_some(),
            takes_flow: points.flow_setpoint.is_some(),
            takes_temperatures: points.temperature_setpoints.is_some(),
            is_plain: points.is_plain() && goal == Goal::Target,
        });
        let always = Schedule::always(Band { min_c: comfort.min_c, max_c: comfort.max_c });
        Office {
            time_zone: self.extras.time_zone.clone(),
            goal,
            comfort,
            tariff: self.extras.tariff.clone(),
            schedules: equipment.schedules.iter().cloned().chain([always]).collect(),
            rooms: rooms.collect(),
            handlers: equipment.handlers.iter().map(|handler| handler.described.clone()).collect(),
        }
    }

    /// Each zone's place among the zones of `old`: that with the same set-point, or else that with the same name.
    pub(crate) fn zones_in(&self, old: &Self) -> Vec<Option<usize>> {
        let zones = 0..old.building.zones.len();
        let former = self.building.zones.iter().enumerate().map(|(zone, described)| {
            let first_output = |settings: &Self, zone: usize| settings.wiring.equipment.zones[zone].outputs().next();
            let same_point = |&was: &usize| {
                let both = first_output(old, was).zip(first_output(self, zone));
                both.is_some_and(|(theirs, ours)| old.layout.is_same_point(theirs, &self.layout, ours))
            };
            zones
                .clone()
                .find(same_point)
                .or_else(|| zones.clone().find(|&was| old.building.zones[was].name == described.name))
        });
        former.collect()
    }

    pub fn machine(&self, random: StdRng) -> Result<Machine<Box<dyn Policy>>, PolicyError> {
        let trigger =
            Trigger::new(self.rule.load(self.building.zones.len())?, self.trigger, random).sealed(self.extras.sealed);
        let mut machine = Machine::new(self.building.clone(), &self.control, trigger);
        machine.expect_lags(&self.extras.sensor_lags_s);
        Ok(machine)
    }
}
