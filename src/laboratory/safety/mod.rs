//! The safety simulation. One seed draws a world, in which the gateway's real cycle runs a building on a virtual clock.
//! A twin of that building stays under the existing controls, and a judge compares the two from outside.

mod building;
mod configuration;
mod devices;
mod incident;
mod installation;
mod judge;
mod operator;
mod story;
mod world;

use configuration::Edits;
use devices::Devices;
use installation::Installation;
pub(crate) use judge::Finding;
use judge::{Judge, Scene};
use operator::Operator;
use world::World;

/// What came of one seed.
pub(crate) struct Trial {
    world: World,
    /// The first breach of each property, in order of time. With none, the seed has passed.
    pub findings: Vec<Finding>,
}

impl Trial {
    pub(crate) fn seed(&self) -> u64 {
        self.world.seed
    }

    pub(crate) fn story(&self) -> String {
        story::tell(&self.world, &self.findings)
    }
}

pub(crate) fn run(seed: u64) -> anyhow::Result<Trial> {
    let world = World::draw(seed)?;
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
    Ok(Trial { world, findings: judge.findings })
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    #[test]
    fn a_sample_of_worlds_passes() {
        let trials: Vec<_> = (0..24).into_par_iter().map(|seed| super::run(seed).unwrap()).collect();
        let failed = trials.iter().filter(|trial| !trial.findings.is_empty());
        let stories: Vec<String> = failed.map(super::Trial::story).collect();
        assert!(stories.is_empty(), "{}", stories.join("\n"));
    }
}
