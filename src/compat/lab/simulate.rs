//! A bare state machine against the rig's physics.

use anyhow::Context;
use hushvent_control::{
    Plan, Readings, Solve,
    machine::{Machine, ZoneInputs},
    trigger::Policy,
};
use hushvent_crypto::Scheme;
use hushvent_hil::Simulation;
use hushvent_laboratory::simulate::plain_round_bytes;
pub use hushvent_laboratory::{
    bench::Loopback,
    moment::Moment,
    simulate::{Outcome, Summary, building_of, design_of, run_thermostats, start},
};
use hushvent_link::Exchange;

/// Runs the machine on what the sensors show. Returns whether it sent, and its commands.
pub fn decide<P: Policy, E>(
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
        enabled: Some(true),
    });
    let sent = machine
        .begin_step(Some(simulation.outdoor_c), &inputs.collect::<Vec<_>>(), 1)
        .is_some();
    if sent {
        let plans = solve(machine.controller().begin_solve())?;
        machine.accept(plans, true);
    }
    Ok((
        sent,
        machine
            .finish_step()
            .iter()
            .map(|command| command.flow_kg_s)
            .collect(),
    ))
}

/// Without a `scheme` the products are plain, and the bytes are those of sending each number as a double.
pub fn run<P: Policy>(
    mut machine: Machine<P>,
    mut simulation: Simulation,
    steps: usize,
    scheme: Option<&Scheme>,
) -> anyhow::Result<Outcome> {
    let matrices = machine.controller().matrices();
    let plain_round = plain_round_bytes(machine.controller());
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
    let bytes = cloud.map_or(plain_bytes, |cloud| {
        cloud.exchange.traffic.bytes_up + cloud.exchange.traffic.bytes_down
    });
    let corrections_pct = 100.0 * corrections as f64 / steps.max(1) as f64;
    Ok(Outcome {
        summary: Summary {
            corrections_pct,
            ..Summary::new(&simulation.score, &moments, bytes)
        },
        moments,
    })
}
