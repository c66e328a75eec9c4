//! A gateway's validated configuration.

use std::{path::PathBuf, sync::Arc, time::Duration};

use hushvent_base::{Secret, Unit, Units};
use hushvent_control::{
    machine::Machine,
    trigger::{self, Engine, OnnxPolicy, Policy, PolicyError, Threshold, Trigger},
};
use hushvent_crypto::Scheme;
use hushvent_field::{Layout, Point};
use hushvent_forecast::{Forecast, PriceUnit, TableOptions};
use hushvent_link::{Broker, Options};
use hushvent_plan::Learning;
use hushvent_service::http;
use hushvent_site::{Site, calendar::local};
use hushvent_trial::Arm;
use rand::rngs::StdRng;

use crate::{Membership, tuning::TUNING};

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub id: String,
    pub state_dir: PathBuf,
    pub site: Arc<Site>,
    /// Where the site's points are.
    pub layout: Layout,
    pub mode: Mode,
    pub control: hushvent_control::Settings,
    pub solver: Solver,
    pub cloud: Cloud,
    pub rule: Rule,
    pub trigger: trigger::Settings,
    pub timing: Timing,
    pub forecast: ForecastSources,
    pub clock: Option<Clock>,
    pub status: Option<http::Settings>,
    /// For how long the history is kept. With `None`, none is recorded.
    pub keep_history: Option<Duration>,
    pub units: Units,
    pub operator: OperatorSettings,
    pub alerts: hushvent_alerts::Settings,
    /// Without this, the site reports to no fleet console.
    pub fleet: Option<Membership>,
}

/// What may be overridden, and from where.
#[derive(Debug, Clone, PartialEq)]
pub struct OperatorSettings {
    pub most_shift_k: f64,
    /// Without this token, the status page can change nothing.
    pub control_token: Option<Secret>,
    /// The page's proxies on other machines, which say who their clients are.
    pub proxies: Vec<std::net::IpAddr>,
    /// The gateway's own BACnet objects may be written.
    pub takes_bacnet_writes: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    /// Computes and logs, but commands nothing.
    Shadow,
    /// Leaves some days to the existing controls, to measure the saving.
    Trial(hushvent_trial::Schedule),
    Control,
}

/// Who solves for the airflows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Solver {
    /// The gateway solves in every step.
    Site,
    /// The cloud solves under encryption, whenever the trigger says so.
    Cloud,
    /// The site stands in for the cloud, without encryption. It is for simulations.
    SimulatedCloud,
}

/// Where the site gets its forecast, unless that is from the provider.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ForecastSources {
    /// If there is also a `url`, the file gives only the prices.
    pub file: Option<PathBuf>,
    pub price_unit: Option<PriceUnit>,
    /// The address of Open-Meteo's hourly JSON. It is secret because it may hold a key.
    pub url: Option<Secret>,
}

/// How the cloud is reached.
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    pub broker: Broker,
    pub link: Options,
    /// The region whose forecast it is asked for.
    pub region: Option<String>,
    /// The time that all the rounds of one solve may take together.
    pub reply_timeout: Duration,
    pub scheme: Scheme,
    pub key_lifetime: Duration,
    pub on_link_loss: OnLinkLoss,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    /// The policy may bring a send forward.
    Adaptive,
    /// Sends leave only on their schedule.
    Sealed,
}

/// A simulated building's clock.
#[derive(Debug, Clone, PartialEq)]
pub struct Clock {
    pub tick: Point,
    pub done: Point,
    /// The time of tick 1, in seconds since 1970.
    pub start_s: Option<i64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum OnLinkLoss {
    Release,
    Local,
}

/// What decides whether a send is brought forward.
#[derive(Debug, Clone, PartialEq)]
pub enum Rule {
    Policy { model: Arc<[u8]>, engine: Engine },
    Threshold(f32),
    Periodic,
}

impl Rule {
    pub fn built_in() -> Self {
        Self::Policy {
            model: trigger::BUILT_IN_POLICY.into(),
            engine: Engine::Rten,
        }
    }

    pub fn load(&self, zones: usize) -> Result<Option<Box<dyn Policy>>, PolicyError> {
        Ok(match self {
            Self::Policy { model, engine } => {
                Some(Box::new(OnnxPolicy::load(model, engine, zones)?))
            }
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

impl Settings {
    pub fn step(&self) -> Duration {
        Duration::from_secs_f64(self.control.step_s)
    }

    /// A gateway that has ended no step for this long is taken to be stuck.
    pub(crate) fn max_step_gap(&self) -> Duration {
        2 * self.step() + TUNING.outputs.page.lateness_allowed
    }

    pub fn expects_forecast(&self) -> bool {
        self.forecast.file.is_some() || self.forecast.url.is_some() || self.cloud.region.is_some()
    }

    /// What the forecast file holds, if there is one.
    pub fn read_forecast(&self) -> Option<Result<Forecast, String>> {
        let path = self.forecast.file.as_deref()?;
        let options = TableOptions {
            time_zone: self.site.time_zone.clone(),
            price_unit: self.forecast.price_unit,
        };
        let forecast = Forecast::read(path, &options);
        Some(forecast.map_err(|error| format!("{}: {error}", path.display())))
    }

    /// An output's value with its unit, as people are shown it.
    pub fn output_value_in_words(&self, output: usize, value: f64) -> String {
        let quantity = self.layout.outputs[output].quantity;
        let shown = quantity.shown_in(self.units, value);
        let rounded = (1e3 * shown).round() / 1e3;
        let unit = quantity.unit_in(self.units).map_or("", Unit::name);
        format!("{rounded} {unit}").trim_end().into()
    }

    /// Whose day it is, if a trial is running.
    pub(crate) fn trial_arm(&self, time_s: i64) -> Option<Arm> {
        let Mode::Trial(schedule) = self.mode else {
            return None;
        };
        let date = local(&self.site.time_zone, time_s).date();
        Some(schedule.arm(date))
    }

    /// Whether the wall clock seems to be wrong. A simulated building's clock is always believed.
    pub(crate) fn distrusts_clock(&self, learning: &Learning) -> bool {
        learning.is_clock_behind() && self.clock.is_none()
    }

    /// The longest time for which an airflow plan is replayed before the next send.
    pub(crate) fn max_replay_s(&self) -> i64 {
        (self.control.step_s * self.trigger.max_silence as f64) as i64
    }

    /// Airflow control for this site, with the configured rule as its trigger.
    pub fn machine(&self, random: StdRng) -> Result<Machine<Box<dyn Policy>>, PolicyError> {
        let policy = self.rule.load(self.site.zones.len())?;
        Ok(self.machine_with(policy, random))
    }

    pub fn machine_with<P: Policy>(&self, policy: Option<P>, random: StdRng) -> Machine<P> {
        let site = &self.site;
        let is_sealed = self.timing == Timing::Sealed;
        let trigger = Trigger::new(policy, self.trigger, random).sealed(is_sealed);
        let zones = site.zones.iter();
        let duties: Vec<_> = zones.clone().map(|zone| site.flow_duties(zone)).collect();
        let lags_s: Vec<f64> = zones.map(|zone| zone.sensor_lag_s).collect();
        Machine::with_duties(site.building(), &duties, &self.control, trigger)
            .with_sensor_lags(&lags_s)
    }
}
