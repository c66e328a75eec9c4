//! How far a worker can move a flow while every reply passes its check.

use hushvent_control::{
    Plan, Readings, Settings,
    machine::{Machine, ZoneInputs},
    trigger::{self, Threshold, Trigger},
};
use hushvent_crypto::{Cipher, Scheme};
use hushvent_site::{Building, Co2Reference, FlowDuties, FlowReference, Space};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng, rngs::StdRng};

const ZONES: usize = 40;
const HORIZON: usize = 7;
/// A zone's entries in a solve: three rounds of two problems.
const ENTRIES: usize = 3 * 2 * HORIZON;
/// Rounding can add half a tolerance to the cheat's own.
const MOST_ERROR: f64 = 1.5;

/// The bound that docs/encryption.md states, as a share of `max_flow`.
pub(crate) fn bound(scheme: &str) -> f64 {
    match scheme {
        "ckks-compact" => 0.035,
        "tfhe" => 0.02,
        "ckks" => 0.01,
        _ => 0.15,
    }
}

fn spaces(random: &mut StdRng) -> Vec<Space> {
    let spaces = (0..ZONES).map(|_| {
        let area_m2 = random.random_range(15.0..300.0);
        let most_kg_s = area_m2 / random.random_range(80.0..250.0);
        Space::typical("", area_m2, 3.0 * area_m2, most_kg_s / 30.0, most_kg_s)
    });
    spaces.collect()
}

/// Each zone in a state of its own, half of them near where air does nothing for their temperature or their CO2.
fn unsettle(machine: &mut Machine<Threshold>, spaces: &[Space], random: &mut StdRng) {
    let (mut inputs, mut references) = (Vec::new(), Vec::new());
    for space in spaces {
        let reach = if random.random() { 1.0 } else { 0.15 };
        let (temperature_c, co2_ppm) = (
            random.random_range(15.0..30.0),
            random.random_range(420.0..1500.0),
        );
        let readings = Readings {
            temperature_c: Some(temperature_c),
            co2_ppm: Some(co2_ppm),
            supply_c: Some(temperature_c + reach * random.random_range(-15.0..15.0)),
            flow_kg_s: Some(random.random_range(0.0..space.max_flow_kg_s)),
        };
        inputs.push(ZoneInputs {
            readings,
            enabled: Some(true),
        });
        references.push(FlowReference {
            temperature_c: Some(temperature_c + reach * random.random_range(-2.0..2.0)),
            rises_k: [0.5, 1.0].map(|share| share * reach * random.random_range(-1.0..1.0)),
            co2: Co2Reference::Ppm(co2_ppm + reach * random.random_range(-200.0..400.0)),
            supply_ppm: co2_ppm - reach * random.random_range(0.0..co2_ppm - 419.0),
            ..FlowReference::constant(space, &Settings::default().comfort)
        });
    }
    machine.set_references(&references);
    machine.begin_step(Some(random.random_range(-20.0..40.0)), &inputs, 10);
}

struct Cheat<'a> {
    machine: &'a Machine<Threshold>,
    matrices: &'a [DMatrix<f64>],
    /// For each round and each entry.
    tolerances: Vec<Vec<f64>>,
}

impl Cheat<'_> {
    /// `sign` is that of the error in each of a zone's entries.
    fn plans(
        &self,
        mut on_request: impl FnMut(&[Vec<f64>]),
        sign: impl Fn(usize, usize) -> f64,
    ) -> Vec<Plan> {
        let (mut solve, mut round) = (self.machine.controller().begin_solve(), 0);
        while let Some(vectors) = solve.vectors() {
            on_request(&vectors);
            let products =
                self.matrices
                    .iter()
                    .zip(vectors)
                    .enumerate()
                    .map(|(problem, (matrix, vector))| {
                        let first = (2 * round + problem / ZONES) * HORIZON;
                        let errors = DVector::from_fn(HORIZON, |row, _| {
                            let tolerance = self
                                .tolerances
                                .get(round)
                                .map_or(0.0, |all| all[problem * HORIZON + row]);
                            MOST_ERROR * tolerance * sign(problem % ZONES, first + row)
                        });
                        Vec::from((matrix * DVector::from_vec(vector) + errors).data)
                    });
            solve.advance(&products.collect::<Vec<_>>());
            round += 1;
        }
        solve.plans()
    }

    /// For each planned flow, every entry gets the sign that pushes it furthest. The cheat knows the state.
    fn worst_share(mut self, cipher: &mut Cipher, spaces: &[Space]) -> f64 {
        let mut tolerances = Vec::new();
        let on_request = |vectors: &[Vec<f64>]| {
            cipher.encrypt(vectors).unwrap();
            tolerances.push(cipher.tolerances().collect());
        };
        let honest = self.plans(on_request, |_, _| 0.0);
        self.tolerances = tolerances;

        let alone = |entry: usize, sign: f64| {
            self.plans(|_| {}, |_, other| sign * f64::from(other == entry))
        };
        let probes: Vec<_> = (0..ENTRIES)
            .map(|entry| [alone(entry, 1.0), alone(entry, -1.0)])
            .collect();
        let mut worst = 0.0_f64;
        for (age, way) in (0..HORIZON).flat_map(|age| [(age, 1.0), (age, -1.0)]) {
            let sign = |zone: usize, entry: usize| {
                let [up, down] = probes[entry]
                    .each_ref()
                    .map(|plans| plans[zone].flow_kg_s(age));
                way * (up - down).signum()
            };
            for ((cheated, honest), space) in
                self.plans(|_| {}, sign).iter().zip(&honest).zip(spaces)
            {
                worst = worst.max(
                    (cheated.flow_kg_s(age) - honest.flow_kg_s(age)).abs() / space.max_flow_kg_s,
                );
            }
        }
        worst
    }
}

#[test]
fn the_worst_errors_that_pass_move_no_flow_beyond_the_stated_bound() {
    let batches = std::env::var("CHEAT_BATCHES").map_or(5, |count| count.parse().unwrap());
    for scheme in Scheme::all() {
        let mut random = StdRng::seed_from_u64(1);
        let spaces = spaces(&mut random);
        let duties: Vec<_> = (0..ZONES)
            .map(|zone| FlowDuties {
                looks_ahead: zone % 2 == 0,
                ..FlowDuties::CONSTANT
            })
            .collect();
        let trigger = Trigger::new(None, trigger::Settings::default(), StdRng::seed_from_u64(1));
        let building = Building {
            zones: spaces.clone(),
            walls: Vec::new(),
        };
        let mut machine = Machine::with_duties(building, &duties, &Settings::default(), trigger);
        let matrices = machine.controller().matrices();
        let (mut cipher, _) = Cipher::new(&matrices, |matrices| scheme.generate(matrices)).unwrap();

        let shares = (0..batches).map(|_| {
            unsettle(&mut machine, &spaces, &mut random);
            Cheat {
                machine: &machine,
                matrices: &matrices,
                tolerances: Vec::new(),
            }
            .worst_share(&mut cipher, &spaces)
        });
        let worst = shares.fold(0.0, f64::max);
        println!(
            "{}: {:.2}% of the most flow, in {} states",
            scheme.name(),
            100.0 * worst,
            batches * ZONES
        );
        assert!(
            worst > 0.0 && worst < bound(scheme.name()),
            "{}: {worst}",
            scheme.name()
        );
    }
}
