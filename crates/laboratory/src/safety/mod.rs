//! The safety simulation. One seed draws a world, in which the gateway's real cycle runs a building on a virtual clock.
//! A twin of that building stays under the existing controls, and a judge compares the two from outside.

mod building;
mod configuration;
mod devices;
mod draw_incidents;
mod draw_units;
mod draw_world;
mod equipment;
mod incident;
mod installation;
mod judge;
mod operator;
mod story;
mod world;

use std::sync::{
    Mutex,
    atomic::{AtomicUsize, Ordering},
};

use anyhow::Context;
use configuration::Edits;
use devices::Devices;
pub use draw_units::has_units;
use draw_world::draw_world;
use hushvent_base::locked;
use installation::Installation;
pub use judge::Finding;
use judge::{Judge, Scene};
use operator::Operator;
use world::World;

/// What came of one seed.
pub struct Run {
    world: World,
    /// The first breach of each property, in order of time. With none, the seed has passed.
    pub findings: Vec<Finding>,
}

impl Run {
    pub fn seed(&self) -> u64 {
        self.world.seed
    }

    pub fn story(&self) -> String {
        story::tell(&self.world, &self.findings)
    }
}

/// Runs the seeds on all cores, and returns those that fail, in order. `on_done` is given the count so far.
pub fn failures_among(
    seeds: impl Iterator<Item = u64> + Send,
    on_done: impl Fn(usize) + Sync,
) -> anyhow::Result<Vec<Run>> {
    let (waiting, done) = (Mutex::new(seeds), AtomicUsize::new(0));
    let next_seed = || locked(&waiting).next();
    let work = || {
        let mut failures = Vec::new();
        while let Some(seed) = next_seed() {
            let result = run(seed).with_context(|| format!("seed {seed} cannot be run"))?;
            on_done(done.fetch_add(1, Ordering::Relaxed) + 1);
            if !result.findings.is_empty() {
                failures.push(result);
            }
        }
        anyhow::Ok(failures)
    };
    // A thread of a work-stealing pool would begin the next world whenever this one waits for its policy.
    let mut failures = Vec::new();
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        for worker in workers {
            failures.extend(
                worker
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
            );
        }
        anyhow::Ok(())
    })?;
    failures.sort_by_key(Run::seed);
    Ok(failures)
}

fn run(seed: u64) -> anyhow::Result<Run> {
    let world = draw_world(seed)?;
    let mut twin = building::build(&world);
    let mut devices = Devices::new(&world, &Edits::default().settings(&world)?, twin.clone());
    let mut installation = Installation::new(&world)?;
    let mut operator = Operator::default();
    let mut judge = Judge::default();
    let no_commands = vec![None; world.zones.len()];

    for step in 0..World::STEPS {
        building::prepare(&mut twin, &world, step);
        building::prepare(devices.rig.simulation.get_mut(), &world, step);
        devices.prepare(&world, step);
        installation.prepare(step, &mut devices)?;
        operator.act(&world, step, &mut installation, &mut devices);
        let shown = installation.step(step, &mut devices);
        operator.read(step, shown.as_ref());

        judge.observe(Scene {
            world: &world,
            step,
            edits: &Edits::at(&world, step),
            ours: &devices.rig.simulation.borrow(),
            twin: &twin,
            outputs: &devices.outputs.borrow(),
            shown: shown.as_ref(),
            operator: &operator,
        });
        devices.advance();
        twin.step(&no_commands);
    }
    drop(installation);
    Ok(Run {
        world,
        findings: judge.findings,
    })
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_sample_of_worlds_passes() {
        let failures = super::failures_among(0..24, |_| {}).unwrap();
        let stories: Vec<String> = failures.iter().map(super::Run::story).collect();
        assert!(stories.is_empty(), "{}", stories.join("\n"));
    }
}
