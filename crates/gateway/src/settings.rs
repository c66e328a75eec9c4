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
use hushvent_service::http;
use hushvent_site::{Site, Zone};
use rand::rngs::StdRng;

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
    /// For how long, if at all.
    pub keep_history: Option<Duration>,
    pub units: Units,
    pub operator: OperatorSettings,
    pub alerts: hushvent_alerts::Settings,
}

/// What may be overridden, and from where.
#[derive(Debug, Clone, PartialEq)]
pub struct OperatorSettings {
    pub most_shift_k: f64,
    /// Without it, the page changes nothing.
    pub control_token: Option<Secret>,
    /// The gateway's own BACnet objects may be written.
    pub takes_bacnet_writes: bool,
}

/// What a zone is known by across a reload or a restart. This is part of a stored format.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct ZoneIdentity {
    pub name: String,
    /// Of its first output.
    pub address: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    /// Computes and logs, but commands nothing.
    Shadow,
    /// Leaves some days to the building's own controls.
    Trial(hushvent_trial::Schedule),
    Control,
}

/// Who solves for the air flows.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Solver {
    /// In every step.
    Site,
    /// When the trigger says so.
    Cloud,
    /// The site stands in for the cloud, without encryption. It is for simulations.
    SimulatedCloud,
}

/// Where the site gets its forecast, unless that is from the provider.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ForecastSources {
    /// Beside a `url`, it gives the prices.
    pub file: Option<PathBuf>,
    pub price_unit: Option<PriceUnit>,
    /// Of Open-Meteo's hourly JSON. It may hold a key.
    pub url: Option<Secret>,
}

/// How the cloud is reached.
#[derive(Debug, Clone, PartialEq)]
pub struct Cloud {
    pub broker: Broker,
    pub link: Options,
    /// The region whose forecast it is asked for.
    pub region: Option<String>,
    /// For all the rounds of one solve.
    pub reply_timeout: Duration,
    pub scheme: Scheme,
    pub key_lifetime: Duration,
    pub on_link_loss: OnLinkLoss,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    /// The policy may bring a send forward.
    Adaptive,
    /// No send leaves but on the schedule.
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
        Some(Forecast::read(path, &options).map_err(|error| format!("{}: {error}", path.display())))
    }

    /// With its unit, as people are shown it.
    pub fn output_value_in_words(&self, output: usize, value: f64) -> String {
        let quantity = self.layout.outputs[output].quantity;
        let rounded = (1e3 * quantity.shown_in(self.units, value)).round() / 1e3;
        format!(
            "{rounded} {}",
            quantity.unit_in(self.units).map_or("", Unit::name)
        )
        .trim_end()
        .into()
    }

    pub(crate) fn zone_identities(&self) -> Vec<ZoneIdentity> {
        let identity = |zone: &Zone| ZoneIdentity {
            name: zone.name().into(),
            address: zone
                .points
                .outputs()
                .next()
                .map(|output| self.layout.address_of(output)),
        };
        self.site.zones.iter().map(identity).collect()
    }

    /// Each zone's place among `known` ones: that with the same set-point, or else that with the same name.
    pub(crate) fn zones_in(&self, known: &[ZoneIdentity]) -> Vec<Option<usize>> {
        let former = |zone: ZoneIdentity| {
            let by_address = known
                .iter()
                .position(|was| was.address.is_some() && was.address == zone.address);
            by_address.or_else(|| known.iter().position(|was| was.name == zone.name))
        };
        self.zone_identities().into_iter().map(former).collect()
    }

    /// With the configured rule.
    pub fn machine(&self, random: StdRng) -> Result<Machine<Box<dyn Policy>>, PolicyError> {
        Ok(self.machine_with(self.rule.load(self.site.zones.len())?, random))
    }

    pub fn machine_with<P: Policy>(&self, policy: Option<P>, random: StdRng) -> Machine<P> {
        let trigger =
            Trigger::new(policy, self.trigger, random).sealed(self.timing == Timing::Sealed);
        let duties: Vec<_> = self
            .site
            .zones
            .iter()
            .map(|zone| self.site.flow_duties(zone))
            .collect();
        let mut machine =
            Machine::with_duties(self.site.building(), &duties, &self.control, trigger);
        machine.expect_lags(
            &self
                .site
                .zones
                .iter()
                .map(|zone| zone.sensor_lag_s)
                .collect::<Vec<_>>(),
        );
        machine
    }
}
