//! Trains the trigger policy on varied simulated buildings.

mod buildings;
mod gradient;

use gradient::{Decision, Episode};
use hushvent_control as control;
use hushvent_control::trigger::{self, Network, Observation, Policy, features};
use hushvent_gateway::Settings;
use hushvent_hil::{Design, STEPS_PER_DAY, Simulation, ZoneState};
use hushvent_site::{Co2Reference, Comfort, FlowReference};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use rayon::prelude::*;

use super::{
    office,
    simulate::{building_of, paper_settings},
    simulator::Simulator,
};

const BUILDINGS_PER_UPDATE: usize = 8;
/// Runs of one building, with the same weather, people and noise. Each is judged against the others.
const RUNS_PER_BUILDING: usize = 4;
/// A send has little effect beyond the next few, and looking further only adds noise.
const DISCOUNT: f64 = 0.88;
const LEARNING_RATE: f64 = 0.03;
/// Early on, any send helps. A policy that overshoots to this rate would never try silence again, and so never learn.
const SATURATED: f64 = 0.9;
/// For the same reason, a lower λ is reached from this one over the first quarter of the updates.
const FIRST_LAMBDA: f64 = 0.05;
/// A scheduled zone is meant to ride near the edge of its band, so its cost rises this much later.
const RIDING_K: f64 = 0.15;
/// Since 1970. The rig's first day is a Monday.
const MONDAY_S: i64 = 4 * 86_400;

#[derive(Debug, Clone)]
pub struct Options {
    pub updates: usize,
    pub seed: u64,
    /// The cost of a send, where a step in violation costs about one.
    pub lambda: f64,
    /// The share of steps with a send to aim at, by moving λ.
    pub rate: Option<f64>,
    /// The weight of the decisions' entropy.
    pub beta: f64,
    pub control: control::Settings,
    pub trigger: trigger::Settings,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            updates: 3000,
            seed: 1,
            lambda: 0.05,
            rate: None,
            beta: 0.0,
            control: control::Settings::default(),
            trigger: trigger::Settings::default(),
        }
    }
}

/// Means over the last updates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Progress {
    pub update: usize,
    pub rate: f64,
    pub cost: f64,
    pub lambda: f64,
}

/// A network that draws its own decisions, and keeps the last.
struct Learner<'a> {
    network: &'a Network,
    choose: &'a mut dyn FnMut(f64) -> bool,
    last: Option<Decision>,
}

impl Policy for Learner<'_> {
    fn p_send(&mut self, observation: &Observation) -> f32 {
        let zones: Vec<_> = (0..observation.state.len())
            .map(|zone| features(observation, zone))
            .collect();
        let decision = self.last.insert(Decision {
            logit: self.network.logit(&zones),
            zones,
            sent: false,
        });
        decision.sent = (self.choose)(decision.p_send());
        decision.sent.into()
    }
}

/// About one for each limit that some zone is beyond, rising smoothly as it nears, plus the paper's square.
/// A zone counts only for what its flow controls, and against its own band.
fn discomfort(zones: &[ZoneState], references: &[FlowReference], comfort: &Comfort) -> f64 {
    let (mut kelvin, mut ppm, mut square) = (f64::MIN, f64::MIN, 0.0);
    for (zone, reference) in zones.iter().zip(references) {
        if let Some(reference_c) = reference.temperature_c {
            let beyond_k = (reference.band.min_c - zone.temperature_c)
                .max(zone.temperature_c - reference.band.max_c);
            if reference.moves {
                kelvin = kelvin.max(beyond_k - RIDING_K);
            } else {
                kelvin = kelvin.max(beyond_k);
                square += (zone.temperature_c - reference_c).powi(2);
            }
        }
        if reference.co2 != Co2Reference::None {
            ppm = ppm.max(zone.co2_ppm - comfort.limit_ppm);
        }
    }
    let near = |excess: f64| 1.0 / (1.0 + (-excess - 1.0).exp()) + 0.02 * excess.clamp(0.0, 30.0);
    near(kelvin / 0.1) + near(ppm / 8.0) + 0.01 * square / zones.len() as f64
}

fn settings_for(options: &Options, design: &Design, simulation: &Simulation) -> Settings {
    let settings_of = if simulation.office.is_some() {
        office::settings
    } else {
        paper_settings
    };
    Settings {
        trigger: options.trigger,
        ..settings_of(building_of(design), options.control.clone())
    }
}

fn play(
    options: &Options,
    settings: &Settings,
    simulation: Simulation,
    learner: Learner,
    seed: u64,
    steps: usize,
) -> Episode {
    let comfort = settings.control.comfort;
    let machine = settings.machine_with(Some(learner), StdRng::seed_from_u64(seed));
    let mut simulator = Simulator::new(settings.clone(), machine, simulation, MONDAY_S);
    simulator.cycle.plans_days = false;
    let mut episode = Episode::default();
    for _ in 0..steps {
        let sent = simulator.decide();
        simulator.field().advance();
        let decision = simulator
            .cycle
            .machine
            .trigger
            .policy
            .as_mut()
            .and_then(|learner| learner.last.take());
        // Under cover the rate is level, and what costs privacy is a send that the policy adds out of turn.
        let charged = if options.trigger.cover_rate.is_some() {
            decision.as_ref().is_some_and(|decision| decision.sent)
        } else {
            sent
        };
        episode.steps.push((
            decision,
            discomfort(
                &simulator.simulation().truth,
                &simulator.cycle.machine.references(),
                &comfort,
            ) + options.lambda * f64::from(charged),
        ));
        episode.sends += usize::from(sent);
    }
    episode
}

/// What the runs on one building gave.
struct Lesson {
    gradient: Vec<f32>,
    rate: f64,
    cost: f64,
}

fn explore(network: &Network, options: &Options, seed: u64) -> Lesson {
    let mut random = StdRng::seed_from_u64(seed);
    let (design, simulation) = buildings::draw(&mut random);
    let settings = settings_for(options, &design, &simulation);
    let trigger_seed = random.random();
    let episodes: [Episode; RUNS_PER_BUILDING] = std::array::from_fn(|_| {
        let learner = Learner {
            network,
            choose: &mut |p| random.random::<f64>() < p,
            last: None,
        };
        play(
            options,
            &settings,
            simulation.clone(),
            learner,
            trigger_seed,
            STEPS_PER_DAY,
        )
    });
    let costs = episodes
        .each_ref()
        .map(|episode| episode.costs_to_go(options.beta, DISCOUNT));
    let (mut gradient, steps) = (
        vec![0.0; Network::SIZE],
        (RUNS_PER_BUILDING * STEPS_PER_DAY) as f64,
    );
    for (episode, own) in episodes.iter().zip(&costs) {
        let others = |step: usize| {
            (costs.iter().map(|costs| costs[step]).sum::<f64>() - own[step])
                / (RUNS_PER_BUILDING - 1) as f64
        };
        let advantages: Vec<f64> = own
            .iter()
            .enumerate()
            .map(|(step, cost)| cost - others(step))
            .collect();
        episode.add_gradient(
            network,
            &advantages,
            options.beta,
            1.0 / steps,
            &mut gradient,
        );
    }
    let cost: f64 = episodes
        .iter()
        .flat_map(|episode| &episode.steps)
        .map(|(_, cost)| cost)
        .sum();
    Lesson {
        gradient,
        rate: episodes.iter().map(|episode| episode.sends).sum::<usize>() as f64 / steps,
        cost: cost / steps,
    }
}

/// The same options give the same network, however many cores there are.
pub fn train(options: &Options, mut on_progress: impl FnMut(Progress)) -> Network {
    let (mut options, mut random) = (options.clone(), StdRng::seed_from_u64(options.seed));
    let (mut network, mut progress) = (Network::untrained(&mut random), Progress::default());
    let lambda = options.lambda;
    let mut moments = vec![(0.0_f64, 0.0_f64); Network::SIZE];
    for update in 1..=options.updates {
        if options.rate.is_none() && lambda < FIRST_LAMBDA {
            let eased = (4.0 * update as f64 / options.updates as f64).min(1.0);
            options.lambda = FIRST_LAMBDA + eased * (lambda - FIRST_LAMBDA);
        }
        let seeds: [u64; BUILDINGS_PER_UPDATE] = random.random();
        let results: Vec<_> = seeds
            .par_iter()
            .map(|&seed| explore(&network, &options, seed))
            .collect();
        let mean = |value: &dyn Fn(&Lesson) -> f64| {
            results.iter().map(value).sum::<f64>() / results.len() as f64
        };

        // Adam, with a step that shrinks to nothing by the end.
        let remaining = 1.0 - (update - 1) as f64 / options.updates as f64;
        let step = LEARNING_RATE * remaining * (1.0 - 0.99_f64.powi(update as i32)).sqrt()
            / (1.0 - 0.9_f64.powi(update as i32));
        for (index, (parameter, (first, second))) in
            network.parameters.iter_mut().zip(&mut moments).enumerate()
        {
            let slope = mean(&|result| result.gradient[index].into());
            (*first, *second) = (
                0.9 * *first + 0.1 * slope,
                0.99 * *second + 0.01 * slope * slope,
            );
            *parameter -= (step * *first / (second.sqrt() + 1e-8)) as f32;
        }

        let (rate, blend) = (mean(&|result| result.rate), (1.0 / update as f64).max(0.02));
        if rate > SATURATED && remaining > 0.5 {
            network.soften();
        }
        if let Some(aim) = options.rate {
            options.lambda = (options.lambda * (0.1 * (rate / aim - 1.0).clamp(-0.5, 0.5)).exp())
                .clamp(1e-4, 100.0);
        }
        let cost = progress.cost + blend * (mean(&|result| result.cost) - progress.cost);
        progress = Progress {
            update,
            rate: progress.rate + blend * (rate - progress.rate),
            cost,
            lambda: options.lambda,
        };
        on_progress(progress);
    }
    network
}

#[cfg(test)]
mod tests {
    use hushvent_hil::{Occupancy, Scenario};

    use super::*;

    const DECISIONS: usize = 4;

    /// The exact expected cost over every path of a short episode, and the estimator's exact expectation.
    fn enumerate(network: &Network, beta: f64) -> (f64, Vec<f32>) {
        let options = Options {
            lambda: 0.3,
            trigger: trigger::Settings {
                epsilon: 0.0,
                max_silence: 12,
                cover_rate: None,
            },
            ..Options::default()
        };
        let occupancy =
            Occupancy::parse_csv("Z1,Z2\n25,3\n", &hushvent_hil::zone_names(2)).unwrap();
        let simulation = Simulation::new(Scenario {
            occupancy,
            ..Scenario::with_zones(2)
        });
        let settings = settings_for(&options, &Design::with_zones(2), &simulation);
        let (mut cost, mut gradient) = (0.0, vec![0.0; Network::SIZE]);
        for path in 0..1 << DECISIONS {
            let (mut probability, mut choices) =
                (1.0, (0..DECISIONS).map(|bit| path >> bit & 1 == 1));
            let choose = &mut |p: f64| {
                choices
                    .next()
                    .inspect(|&sent| probability *= if sent { p } else { 1.0 - p })
                    .unwrap()
            };
            let episode = play(
                &options,
                &settings,
                simulation.clone(),
                Learner {
                    network,
                    choose,
                    last: None,
                },
                0,
                DECISIONS + 1,
            );
            let costs = episode.costs_to_go(beta, 1.0);
            cost += probability * costs[0];
            episode.add_gradient(network, &costs, beta, probability, &mut gradient);
        }
        (cost, gradient)
    }

    #[test]
    fn both_gradients_match_finite_differences() {
        let mut network = Network::untrained(&mut StdRng::seed_from_u64(3));
        network.parameters[Network::SIZE - 1] = -1.5;
        for beta in [0.0, 0.7] {
            let (_, gradient) = enumerate(&network, beta);
            // The largest entry of each row of weights and of the biases.
            for (row, entries) in gradient.chunks(trigger::HIDDEN).enumerate() {
                let (unit, &exact) = entries
                    .iter()
                    .enumerate()
                    .max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()))
                    .unwrap();
                let moved = |by: f32| {
                    let mut network = network.clone();
                    network.parameters[row * trigger::HIDDEN + unit] += by;
                    enumerate(&network, beta).0
                };
                let slope = (moved(2e-3) - moved(-2e-3)) / 4e-3;
                assert!(
                    exact.abs() > 1e-4
                        && (slope - f64::from(exact)).abs() < 2e-4 + 0.01 * slope.abs(),
                    "β {beta}, row {row}: {slope} and {exact}"
                );
            }
        }
    }

    #[test]
    fn cheap_sends_do_not_trap_the_policy_in_sending_always() {
        let trigger = trigger::Settings {
            epsilon: 0.0,
            max_silence: 20,
            cover_rate: None,
        };
        let mut rate = 1.0;
        train(
            &Options {
                updates: 40,
                lambda: 0.016,
                trigger,
                ..Options::default()
            },
            |progress| rate = progress.rate,
        );
        assert!(rate < 0.75, "{rate}");
    }

    #[test]
    fn a_seed_gives_one_network() {
        let trained = |seed| {
            train(
                &Options {
                    updates: 2,
                    seed,
                    ..Options::default()
                },
                |_| {},
            )
        };
        assert!(trained(1) == trained(1) && trained(1) != trained(2));
    }
}
