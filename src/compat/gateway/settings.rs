//! A gateway's validated configuration.

use std::{path::PathBuf, sync::Arc, time::Duration};

use hushvent_control::{
    self as control,
    machine::Machine,
    trigger::{self, Policy, PolicyError},
};
use hushvent_crypto::Scheme;
use hushvent_gateway::{self as gateway, Cloud, OnLinkLoss, Rule};
use hushvent_link::Broker;
use hushvent_site::{Building, Site, Zone};
use rand::rngs::StdRng;

use crate::compat::field::{Layout, Point};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mode {
    /// Also that of a trial, which leaves some days to the building.
    Control,
    /// Computes and logs, but commands nothing.
    Shadow,
}

/// A zone's inputs, as indices into the layout. Where every zone has only a flow setpoint and there is no handler,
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

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Equipment(Option<Arc<Site>>);

/// The settings that only a file can give.
#[derive(Debug, Clone, PartialEq)]
pub struct Extras(Box<gateway::Settings>);

impl ZoneWiring {
    fn of(Zone { points, .. }: &Zone) -> Self {
        Self {
            temperature: points.temperature,
            co2: points.co2.unwrap_or(usize::MAX),
            supply: points.supply_temperature.unwrap_or(usize::MAX),
            flow: points.flow,
            enable: points.enable,
        }
    }
}

impl Settings {
    pub(in crate::compat) fn of(settings: &gateway::Settings) -> Self {
        let gateway::Settings {
            id,
            state_dir,
            site,
            layout,
            mode,
            control,
            cloud,
            rule,
            trigger,
            clock,
            status,
            keep_history,
            ..
        } = settings.clone();
        let Cloud {
            broker,
            reply_timeout,
            scheme,
            key_lifetime,
            on_link_loss,
            ..
        } = cloud;
        Self {
            site: id,
            state_dir,
            broker,
            reply_timeout,
            scheme,
            key_lifetime,
            building: site.building(),
            control,
            mode: if mode == gateway::Mode::Shadow {
                Mode::Shadow
            } else {
                Mode::Control
            },
            on_link_loss,
            rule,
            trigger,
            layout: Layout::of(&layout),
            wiring: Wiring {
                outdoor: site.points.outdoor_temperature,
                zones: site.zones.iter().map(ZoneWiring::of).collect(),
                heartbeat: site.points.heartbeat.is_some(),
                equipment: Equipment(Some(site)),
            },
            clock: clock.map(|clock| Clock {
                tick: Point::of(clock.tick),
                done: Point::of(clock.done),
            }),
            status,
            keep_history,
            extras: Extras(settings.clone().into()),
        }
    }

    pub fn step(&self) -> Duration {
        Duration::from_secs_f64(self.control.step_s)
    }

    pub fn machine(&self, random: StdRng) -> Result<Machine<Box<dyn Policy>>, PolicyError> {
        gateway::Settings::from(self).machine(random)
    }

    fn current_site(&self) -> Site {
        let read = &self.extras.0.site;
        let wired = self.wiring.equipment.0.as_ref().unwrap_or(read);
        let mut site = Site {
            time_zone: read.time_zone.clone(),
            goal: read.goal,
            tariff: read.tariff.clone(),
            ..Site::clone(wired)
        };
        // Spaces beyond those that are wired serve for a machine alone.
        if let Some(first) = wired.zones.first() {
            site.zones.resize(self.building.zones.len(), first.clone());
        }
        site.set_building(self.building.clone());
        site.set_comfort(self.control.comfort);
        site.points.outdoor_temperature = self.wiring.outdoor;
        site.points.heartbeat = self
            .layout
            .outputs
            .len()
            .checked_sub(1)
            .filter(|_| self.wiring.heartbeat);
        site
    }
}

impl From<&Settings> for gateway::Settings {
    fn from(settings: &Settings) -> Self {
        let Settings {
            site: id,
            state_dir,
            broker,
            reply_timeout,
            scheme,
            key_lifetime,
            control,
            on_link_loss,
            rule,
            trigger,
            clock,
            status,
            keep_history,
            extras: Extras(read),
            ..
        } = settings.clone();
        let start_s = read.clock.as_ref().and_then(|clock| clock.start_s);
        Self {
            id,
            state_dir,
            site: settings.current_site().into(),
            layout: settings.layout.to_current(),
            mode: match (settings.mode, read.mode) {
                (Mode::Shadow, _) => gateway::Mode::Shadow,
                (Mode::Control, gateway::Mode::Shadow) => gateway::Mode::Control,
                (Mode::Control, mode) => mode,
            },
            control,
            cloud: Cloud {
                broker,
                reply_timeout,
                scheme,
                key_lifetime,
                on_link_loss,
                ..read.cloud
            },
            rule,
            trigger,
            clock: clock.map(|Clock { tick, done }| gateway::Clock {
                tick: tick.to_current(),
                done: done.to_current(),
                start_s,
            }),
            status,
            keep_history,
            ..*read
        }
    }
}
