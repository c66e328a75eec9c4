//! A fleet of simulated sites, each a real gateway cycle with its own key and connection, against a real broker.

use std::{cell::RefCell, time::Duration};

use anyhow::Context;
use futures_util::future::join_all;
use hushvent_base::quantile;
use hushvent_config::{self as config, Document};
use hushvent_control::trigger;
use hushvent_crypto::Scheme;
use hushvent_gateway::{Cloud, Custody, Cycle, Io, Recovered, Rule, Settings, StepTime};
use hushvent_hil::{Scenario, Simulation};
use hushvent_link as link;
use hushvent_link::{Broker, Exchange, Link, Subscriber, Traffic, Uplink};
use serde::Serialize;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use crate::{
    rig_config::{Connection, rig_config},
    rig_field::RigField,
    simulator::Unrecorded,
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

pub async fn run(options: Options, route: link::Options) -> anyhow::Result<Tally> {
    let rig = config::gateway_settings(&Document::new(
        "",
        rig_config(&Connection::UNUSED, 4, 1883, true),
    ))?;
    let trigger = trigger::Settings::periodic(options.every);
    let cloud = Cloud {
        broker: options.broker.clone(),
        scheme: options.scheme.clone(),
        reply_timeout: (options.every as u32 * options.step).min(rig.cloud.reply_timeout),
        ..rig.cloud.clone()
    };
    let template = Settings {
        cloud,
        rule: Rule::Periodic,
        trigger,
        ..rig
    };
    let (simulation, mut cycles) = (Simulation::new(Scenario::with_zones(4)), Vec::new());
    for number in 0..options.sites {
        let settings = Settings {
            id: format!("load-{number}"),
            ..template.clone()
        };
        let machine = settings.machine(rand::make_rng())?;
        let mut exchange = Exchange::new(
            machine.controller().matrices(),
            settings.cloud.scheme.clone(),
        );
        let model = exchange.replace_key()?;
        let site = Subscriber {
            id: settings.id.clone(),
            forecast: None,
            reply_bytes: exchange.reply_bytes(),
        };
        let link = Uplink::start_with(settings.cloud.broker.clone(), route.clone(), site, model);
        let custody = Custody::new(Unrecorded, Recovered::default(), &settings.layout);
        let io = Io {
            field: RigField::new(&settings, simulation.clone()),
            link,
            custody,
        };
        cycles.push((Cycle::new(settings, machine, exchange), io));
        tokio::task::yield_now().await;
    }

    let connecting = async {
        while !cycles.iter().all(|(_, io)| io.link.is_connected()) {
            sleep(Duration::from_millis(50)).await;
        }
    };
    timeout(CONNECTING, connecting)
        .await
        .context("not every site could connect to the broker")?;

    let (start, tally, solve_seconds) = (
        Instant::now(),
        RefCell::new(Tally::default()),
        RefCell::new(Vec::new()),
    );
    let sites = cycles
        .iter_mut()
        .enumerate()
        .map(async |(number, (cycle, io))| {
            // The sites' sends are spread evenly, as those of gateways that started at different times are.
            let first = start
                + options
                    .step
                    .mul_f64((number * options.every) as f64 / options.sites as f64);
            for step in 0..options.steps {
                sleep_until(first + options.step * step as u32).await;
                let began = Instant::now();
                io.field.advance();
                let time_s = jiff::Timestamp::now().as_second();
                cycle
                    .step(
                        io,
                        StepTime {
                            time_s,
                            elapsed: 1,
                            send_at: None,
                            is_simulated: true,
                        },
                    )
                    .await;
                let report = &cycle.report;
                let mut tally = tally.borrow_mut();
                tally.unanswered_sends += u64::from(report.link_fault.is_some());
                tally.released_zone_steps += report
                    .zones
                    .iter()
                    .filter(|zone| !zone.is_controlled())
                    .count() as u64;
                solve_seconds.borrow_mut().extend(
                    (report.sent.is_some() && report.link_fault.is_none())
                        .then(|| began.elapsed().as_secs_f64()),
                );
            }
        });
    join_all(sites).await;

    let solve_quantile = |share| quantile(solve_seconds.borrow().clone(), share).max(0.0);
    let sum = |count: fn(&Traffic) -> u64| {
        cycles
            .iter()
            .map(|(cycle, _)| count(&cycle.exchange.traffic))
            .sum()
    };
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
