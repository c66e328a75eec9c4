//! The gateway's state machine against the rig's physics, without sockets.

use std::time::Duration;

use anyhow::{Context, anyhow};
use cpu_time::ThreadTime;
use hushvent_control::{Plan, Readings, Solve, trigger::Policy};
use hushvent_crypto as crypto;
use hushvent_crypto::{Evaluator, Scheme};
use hushvent_hil::{Design, Room, STEP_S, Scenario, Score, Simulation, ZoneState};
use hushvent_link::{
    Exchange,
    wire::{HEADER_BYTES, Kind, Message},
};
use hushvent_site::{Building, Comfort, Space};
use serde::Serialize;

use crate::gateway::{Machine, ZoneInputs};

/// The rig's zones, as a configuration would describe them.
pub fn building_of(design: &Design) -> Building {
    let zone = |(name, room): (String, &Room)| {
        Space::typical(&name, room.floor_area_m2, room.volume_m3, room.max_flow_kg_s / 30.0, room.max_flow_kg_s)
    };
    Building {
        zones: hushvent_hil::zone_names(design.zones.len()).into_iter().zip(&design.zones).map(zone).collect(),
        walls: Vec::new(),
    }
}

/// A rig with a configuration's zones.
pub fn design_of(building: &Building) -> Design {
    let room = |zone: &Space| Room {
        floor_area_m2: zone.floor_area_m2,
        volume_m3: zone.volume_m3,
        max_flow_kg_s: zone.max_flow_kg_s,
    };
    Design { zones: building.zones.iter().map(room).collect(), ..Design::default() }
}

/// The building's true state at the start of a step, and what happened in the step.
#[derive(Debug, Clone, PartialEq)]
pub struct Moment {
    pub outdoor_c: f64,
    pub supply_c: f64,
    pub zones: Vec<ZoneState>,
    pub sensors: Vec<ZoneState>,
    pub people: Vec<f64>,
    pub sent: bool,
}

impl Moment {
    pub fn of(simulation: &Simulation, sent: bool) -> Self {
        let people = (0..simulation.truth.len()).map(|zone| simulation.people(zone)).collect();
        Self {
            outdoor_c: simulation.outdoor_c,
            supply_c: simulation.supply_c(),
            zones: simulation.truth.clone(),
            sensors: simulation.sensors.clone(),
            people,
            sent,
        }
    }

    pub fn is_occupied(&self) -> bool {
        self.people.iter().any(|&people| people > 0.0)
    }
}

/// The paper's metrics, and what the run used.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Summary {
    pub steps: usize,
    pub communication_pct: f64,
    /// Steps that corrected the plan on site.
    pub corrections_pct: f64,
    pub temperature_violation_pct: f64,
    pub temperature_violation_max_k: f64,
    pub co2_violation_pct: f64,
    pub co2_violation_max_ppm: f64,
    pub mean_flow_kg_s: f64,
    pub air_kg: f64,
    pub cooling_kwh: f64,
    pub bytes: u64,
    pub bytes_per_solve: u64,
}

impl Summary {
    pub fn new(score: &Score, moments: &[Moment], bytes: u64) -> Self {
        let sends = moments.iter().filter(|moment| moment.sent).count();
        let zones = moments.first().map_or(0, |moment| moment.zones.len());
        Self {
            steps: score.steps,
            communication_pct: 100.0 * sends as f64 / moments.len().max(1) as f64,
            corrections_pct: 0.0,
            temperature_violation_pct: score.temperature_violation_pct(),
            temperature_violation_max_k: score.worst_k,
            co2_violation_pct: score.co2_violation_pct(),
            co2_violation_max_ppm: score.worst_ppm,
            mean_flow_kg_s: score.mean_flow_kg_s(),
            air_kg: score.mean_flow_kg_s() * (zones * score.steps) as f64 * f64::from(STEP_S),
            cooling_kwh: score.cooling_kwh,
            bytes,
            bytes_per_solve: bytes / sends.max(1) as u64,
        }
    }

    pub fn rows(&self) -> Vec<(&'static str, String)> {
        vec![
            (
                "outside the temperature band",
                format!(
                    "{:.2}% of steps, at worst by {:.2} K",
                    self.temperature_violation_pct, self.temperature_violation_max_k
                ),
            ),
            (
                "above the CO2 limit",
                format!("{:.2}% of steps, at worst by {:.0} ppm", self.co2_violation_pct, self.co2_violation_max_ppm),
            ),
            ("communication rate", format!("{:.1}% of {} steps", self.communication_pct, self.steps)),
            ("corrected on site", format!("{:.1}% of steps", self.corrections_pct)),
            (
                "traffic",
                format!("{:.2} MB, {:.1} kB a solve", self.bytes as f64 / 1e6, self.bytes_per_solve as f64 / 1e3),
            ),
            ("air", format!("{:.3} kg/s a zone, {:.1} t in all", self.mean_flow_kg_s, self.air_kg / 1e3)),
            ("cooling", format!("{:.0} kWh", self.cooling_kwh)),
        ]
    }

    pub(crate) const HEADING: [&str; 3] = ["", "this run", "thermostats alone"];

    /// The rows, beside those of the same days with no gateway.
    pub(crate) fn beside(&self, baseline: &Self) -> Vec<[String; 3]> {
        let is_of_the_link = |what: &str| ["communication rate", "corrected on site", "traffic"].contains(&what);
        let both = self.rows().into_iter().zip(baseline.rows());
        both.map(|((what, ours), (_, theirs))| {
            [what.into(), ours, if is_of_the_link(what) { String::new() } else { theirs }]
        })
        .collect()
    }

    pub(crate) fn json_beside(&self, baseline: &Self) -> serde_json::Result<serde_json::Value> {
        let mut json = serde_json::to_value(self)?;
        json["baseline"] = serde_json::to_value(baseline)?;
        Ok(json)
    }
}

pub struct Outcome {
    pub summary: Summary,
    pub moments: Vec<Moment>,
}

pub fn start(scenario: Scenario, comfort: Comfort) -> Simulation {
    let mut simulation = Simulation::new(scenario);
    simulation.score = Score::new((comfort.min_c, comfort.max_c), comfort.limit_ppm);
    simulation
}

/// Runs the machine on what the sensors show. Returns whether it sent, and its commands.
pub fn decide<P: Policy, E>(
    machine: &mut Machine<P>,
    simulation: &Simulation,
    solve: impl FnOnce(Solve) -> Result<Vec<Plan>, E>,
) -> Result<(bool, Vec<Option<f64>>), E> {
    decide_while(true, machine, simulation, solve)
}

/// Like `decide`, with the plant on or off.
pub(crate) fn decide_while<P: Policy, E>(
    is_on: bool,
    machine: &mut Machine<P>,
    simulation: &Simulation,
    solve: impl FnOnce(Solve) -> Result<Vec<Plan>, E>,
) -> Result<(bool, Vec<Option<f64>>), E> {
    let inputs = simulation.sensors.iter().map(|zone| ZoneInputs {
        readings: Readings {
            temperature_c: Some(zone.temperature_c),
            co2_ppm: Some(zone.co2_ppm),
            supply_c: Some(simulation.supply_c()),
            flow_kg_s: Some(zone.flow_kg_s),
        },
        enabled: Some(is_on),
    });
    let sent = machine.begin_step(Some(simulation.outdoor_c), &inputs.collect::<Vec<_>>(), 1).is_some();
    if sent {
        let plans = solve(machine.controller().begin_solve())?;
        machine.accept(plans, true);
    }
    Ok((sent, machine.finish_step().iter().map(|command| command.flow_kg_s).collect()))
}

/// The site's exchange and a worker's evaluator, back to back.
pub struct Loopback {
    pub exchange: Exchange,
    /// The processor time of the last round's product alone.
    pub product_time: Duration,
    evaluator: Box<dyn Evaluator>,
}

impl Loopback {
    pub fn new(mut exchange: Exchange) -> anyhow::Result<Self> {
        let model = Message::decode(Kind::Model, exchange.replace_key()?)?;
        Ok(Self { exchange, product_time: Duration::ZERO, evaluator: crypto::load_model(&model.payload)? })
    }

    /// One round, with all its serialisation.
    pub fn multiply(&mut self, vectors: &[Vec<f64>]) -> anyhow::Result<Vec<Vec<f64>>> {
        let request = Message::decode(Kind::Request, self.exchange.request(vectors)?)?;
        let start = ThreadTime::now();
        let reply =
            Message { kind: Kind::Reply, payload: self.evaluator.multiply(&request.payload)?.into(), ..request };
        self.product_time = start.elapsed();
        self.exchange.handle_reply(reply.encode()).map_err(|dropped| anyhow!("the reply was dropped: {dropped:?}"))
    }

    pub fn solve(&mut self, mut solve: Solve) -> anyhow::Result<Vec<Plan>> {
        while let Some(vectors) = solve.vectors() {
            solve.advance(&self.multiply(&vectors)?);
        }
        Ok(solve.plans())
    }
}

/// Without a `scheme` the products are plain, and the bytes are those of sending each number as a double.
pub fn run<P: Policy>(
    mut machine: Machine<P>,
    mut simulation: Simulation,
    steps: usize,
    scheme: Option<&Scheme>,
) -> anyhow::Result<Outcome> {
    let matrices = machine.controller().matrices();
    let plain_round =
        2 * HEADER_BYTES + matrices.iter().map(|matrix| 8 * (matrix.nrows() + matrix.ncols())).sum::<usize>();
    let mut cloud = scheme
        .map(|scheme| Loopback::new(Exchange::new(matrices, scheme.clone())))
        .transpose()
        .context("cannot make a key")?;
    let (mut moments, mut plain_bytes) = (Vec::with_capacity(steps), 0);
    let mut corrections = 0;
    for _ in 0..steps {
        let (sent, commands) = decide(&mut machine, &simulation, |solve| match &mut cloud {
            Some(cloud) => cloud.solve(solve),
            None => {
                plain_bytes += (plain_round * solve.remaining()) as u64;
                Ok(solve.finish_on_site())
            }
        })?;
        corrections += usize::from(machine.has_corrected());
        moments.push(Moment::of(&simulation, sent));
        simulation.step(&commands);
    }
    let bytes = cloud.map_or(plain_bytes, |cloud| cloud.exchange.traffic.bytes_up + cloud.exchange.traffic.bytes_down);
    let corrections_pct = 100.0 * corrections as f64 / steps.max(1) as f64;
    Ok(Outcome { summary: Summary { corrections_pct, ..Summary::new(&simulation.score, &moments, bytes) }, moments })
}

/// The baseline with no gateway: every zone on its own thermostat.
pub fn run_thermostats(mut simulation: Simulation, steps: usize) -> Outcome {
    let (mut moments, released) = (Vec::with_capacity(steps), vec![None; simulation.truth.len()]);
    for _ in 0..steps {
        moments.push(Moment::of(&simulation, false));
        simulation.step(&released);
    }
    Outcome { summary: Summary::new(&simulation.score, &moments, 0), moments }
}
