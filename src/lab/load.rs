//! A fleet of simulated sites, each a real gateway cycle with its own key and connection, against a real broker.

use std::{cell::RefCell, time::Duration};

use anyhow::Context;
use futures_util::future::join_all;
use hushvent_base::quantile;
use hushvent_control::trigger;
use hushvent_crypto::Scheme;
use hushvent_field::{Fault, Field, Hold, Layout, Measurement, Place, Snapshot, Standing, Target};
use hushvent_hil::{Scenario, Simulation};
use hushvent_link as link;
use hushvent_link::{Broker, Exchange, Link, Site, Traffic, Uplink};
use serde::Serialize;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use super::rig_config::{Connection, rig_config};
use crate::{
    config::{self, Document},
    gateway::{Custody, Cycle, Record, Recovered, Rule, Settings, Wiring},
};

const CONNECTING: Duration = Duration::from_secs(60);

#[derive(Debug, Clone)]
pub struct Options {
    pub broker: Broker,
    pub scheme: Scheme,
    pub sites: usize,
    pub steps: usize,
    /// Real time between a site's steps.
    pub step: Duration,
    pub every: usize,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Tally {
    pub sites: usize,
    pub requests: u64,
    pub verified_replies: u64,
    pub failed_checks: u64,
    pub unanswered_sends: u64,
    /// Steps, summed over zones, in which a zone was left to its own controller.
    pub released_zone_steps: u64,
    pub median_solve_seconds: f64,
    pub p99_solve_seconds: f64,
}

/// The rig's physics as a field, without any protocol. Each poll moves it on by a step.
pub struct SimulatedField {
    pub simulation: Simulation,
    pub commands: RefCell<Vec<Option<f64>>>,
    layout: Layout,
    wiring: Wiring,
}

impl SimulatedField {
    /// `settings` are for the rig over BACnet.
    pub fn new(simulation: Simulation, settings: &Settings) -> Self {
        let commands = vec![None; settings.layout.outputs.len()].into();
        Self { simulation, commands, layout: settings.layout.clone(), wiring: settings.wiring.clone() }
    }
}

impl Field for SimulatedField {
    async fn poll(&mut self, _: Duration) -> Snapshot {
        let commands = self.commands.get_mut();
        self.simulation.step(&commands[..self.wiring.zones.len()]);
        let mut values = vec![1.0; self.layout.inputs.len()];
        values[self.wiring.outdoor] = self.simulation.outdoor_c;
        for (wiring, zone) in self.wiring.zones.iter().zip(&self.simulation.sensors) {
            (values[wiring.temperature], values[wiring.co2], values[wiring.supply]) =
                (zone.temperature_c, zone.co2_ppm, self.simulation.supply_c());
            wiring.flow.into_iter().for_each(|flow| values[flow] = zone.flow_kg_s);
        }
        Snapshot {
            inputs: values
                .into_iter()
                .map(|value| Measurement { reading: Ok(value), latency: Duration::ZERO })
                .collect(),
            outputs: commands
                .iter()
                .map(|command| Standing { forgotten: command.is_none(), overridden: None })
                .collect(),
        }
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        let output = &self.layout.outputs[output];
        match (&self.layout.devices[&output.point.device], &output.point.place) {
            (hushvent_field::Device::Bacnet(device), Place::Bacnet { object, .. }) => Ok(Hold {
                name: output.name.clone(),
                target: Target::Bacnet { device: device.clone(), object: object.0, release_value: None },
            }),
            _ => Err(Fault::NotReleasable),
        }
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.commands.borrow_mut()[output] = Some(value);
        Ok(())
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let output = self.layout.outputs.iter().position(|output| output.name == hold.name).ok_or(Fault::StillHeld)?;
        self.commands.borrow_mut()[output] = None;
        Ok(())
    }
}

/// Nothing real is held.
pub(super) struct Unrecorded;

impl Record for Unrecorded {
    fn save(&mut self, _: &[Hold]) -> std::io::Result<()> {
        Ok(())
    }
}

pub async fn run(options: Options) -> anyhow::Result<Tally> {
    run_through(options, link::Options::default()).await
}

pub(crate) async fn run_through(options: Options, route: link::Options) -> anyhow::Result<Tally> {
    let rig = config::gateway(&Document::new("", rig_config(&Connection::UNUSED, 4, 1883, true)))?;
    let trigger = trigger::Settings::periodic(options.every);
    let template = Settings {
        broker: options.broker.clone(),
        scheme: options.scheme.clone(),
        rule: Rule::Periodic,
        trigger,
        reply_timeout: (options.every as u32 * options.step).min(rig.reply_timeout),
        ..rig
    };
    let (simulation, mut cycles) = (Simulation::new(Scenario::with_zones(4)), Vec::new());
    for number in 0..options.sites {
        let settings = Settings { site: format!("load-{number}"), ..template.clone() };
        let machine = settings.machine(rand::make_rng())?;
        let mut exchange = Exchange::new(machine.controller().matrices(), settings.scheme.clone());
        let model = exchange.replace_key()?;
        let site = Site { id: settings.site.clone(), forecast: None, reply_bytes: exchange.reply_bytes() };
        let link = Uplink::start_with(settings.broker.clone(), route.clone(), site, model);
        let (custody, field) = (
            Custody::new(Unrecorded, Recovered::default(), &settings.layout),
            SimulatedField::new(simulation.clone(), &settings),
        );
        cycles.push(Cycle::new(settings, machine, exchange, custody, field, link));
        tokio::task::yield_now().await;
    }

    let connecting = async {
        while !cycles.iter().all(|cycle| cycle.link.is_connected()) {
            sleep(Duration::from_millis(50)).await;
        }
    };
    timeout(CONNECTING, connecting).await.context("not every site could connect to the broker")?;

    let (start, tally, solve_seconds) = (Instant::now(), RefCell::new(Tally::default()), RefCell::new(Vec::new()));
    let sites = cycles.iter_mut().enumerate().map(async |(number, cycle)| {
        // The sites' sends are spread evenly, as those of gateways that started at different times are.
        let first = start + options.step.mul_f64((number * options.every) as f64 / options.sites as f64);
        for step in 0..options.steps {
            sleep_until(first + options.step * step as u32).await;
            let (began, report) = (Instant::now(), cycle.step(1, None).await);
            let mut tally = tally.borrow_mut();
            tally.unanswered_sends += u64::from(report.link_fault.is_some());
            tally.released_zone_steps += report.zones.iter().filter(|zone| !zone.is_controlled()).count() as u64;
            solve_seconds
                .borrow_mut()
                .extend((report.sent.is_some() && report.link_fault.is_none()).then(|| began.elapsed().as_secs_f64()));
        }
    });
    join_all(sites).await;

    let solve_quantile = |share| quantile(solve_seconds.borrow().clone(), share).max(0.0);
    let sum = |count: fn(&Traffic) -> u64| cycles.iter().map(|cycle| count(&cycle.exchange.traffic)).sum();
    Ok(Tally {
        sites: options.sites,
        requests: sum(|traffic| traffic.requests),
        verified_replies: sum(|traffic| traffic.replies),
        failed_checks: sum(|traffic| traffic.failed_checks),
        median_solve_seconds: solve_quantile(0.5),
        p99_solve_seconds: solve_quantile(0.99),
        ..tally.into_inner()
    })
}
