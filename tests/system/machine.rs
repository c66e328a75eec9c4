//! The state machine, the solver and the trigger together, without sockets.

use hushvent::{
    crypto::Scheme,
    gateway::{Exchange, Rule, Settings, ZoneInputs},
    lab::{
        audit::{self, Samples},
        report,
        simulate::{self, Loopback, Moment, Outcome},
    },
    trigger::{self, Engine, Network, Observation, OnnxPolicy, Policy, PolicyError, Threshold},
};
use hushvent_hil::{Occupancy, Scenario, Simulation};
use hushvent_site::FlowReference;
use rand::{RngExt, SeedableRng, rngs::StdRng};

use crate::site::{load, unwired};

fn random() -> StdRng {
    StdRng::seed_from_u64(1)
}

fn crowds(zones: usize, days: usize) -> Simulation {
    Simulation::new(Scenario {
        occupancy: Occupancy::irregular(zones, days, 5),
        ..Scenario::with_zones(zones)
    })
}

fn run(settings: &Settings, simulation: Simulation, days: usize) -> Outcome {
    simulate::run(
        settings.machine(random()).unwrap(),
        simulation,
        288 * days,
        None,
    )
    .unwrap()
}

/// The rig's grid of zones, described wall by wall.
fn walled(side: usize) -> String {
    let names = hushvent_hil::zone_names(side * side);
    let wall = |a: &str, b: &str, area, resistance, capacity| {
        format!(
            "[[walls]]\nbetween = [\"{a}\", \"{b}\"]\narea = {area}\nresistance = {resistance}\ncapacity = {capacity}\n"
        )
    };
    let mut text = unwired(side * side);
    for (z, name) in names.iter().enumerate() {
        text +=
            &(wall(name, "outdoor", 120, 2.8, 100_000) + &wall(name, "outdoor", 90, 20.0, 200_000));
        for next in [(z % side + 1 < side).then_some(z + 1), Some(z + side)]
            .into_iter()
            .flatten()
            .filter_map(|next| names.get(next))
        {
            text += &wall(name, next, 28, 1.3, 23_000);
        }
    }
    text
}

#[test]
fn encrypted_iterates_match_the_plain_ones() {
    for (scheme, text) in Scheme::all()
        .into_iter()
        .zip([walled(2), walled(2), unwired(4)])
        .chain([(Scheme::default(), unwired(4))])
    {
        let mut machine = load(&(text + "[control]\niterations = 5"))
            .unwrap()
            .machine(random())
            .unwrap();
        let (mut simulation, matrices) = (
            Simulation::new(Scenario::with_zones(4)),
            machine.controller().matrices(),
        );
        let mut cloud = Loopback::new(Exchange::new(matrices.clone(), scheme.clone())).unwrap();
        (0..130).for_each(|_| simulation.step(&[Some(0.05); 4]));
        simulate::decide(&mut machine, &simulation, |solve| {
            Ok::<_, ()>(solve.finish_on_site())
        })
        .unwrap();
        let (mut plain, mut encrypted) = (
            machine.controller().begin_solve(),
            machine.controller().begin_solve(),
        );
        while let (Some(ours), Some(theirs)) = (plain.vectors(), encrypted.vectors()) {
            assert!(
                ours.concat()
                    .iter()
                    .zip(theirs.concat())
                    .all(|(a, b)| (a - b).abs() < 5e-4),
                "{scheme:?}"
            );
            plain.advance(
                &matrices
                    .iter()
                    .zip(ours)
                    .map(|(matrix, vector)| {
                        (matrix * nalgebra::DVector::from_vec(vector)).data.into()
                    })
                    .collect::<Vec<_>>(),
            );
            encrypted.advance(&cloud.multiply(&theirs).unwrap());
        }
        for (a, b) in plain.plans().iter().zip(encrypted.plans()) {
            assert!(
                (0..7).all(|age| (a.flow_kg_s(age) - b.flow_kg_s(age)).abs() < 3e-3)
                    && a.flow_kg_s(0) > 0.06,
                "{scheme:?}: {a:?} {b:?}"
            );
        }
    }
}

#[test]
fn groups_control_sixteen_zones_as_well_as_one_dense_problem() {
    for (occupants, simulation) in [
        ("offices", Simulation::new(Scenario::with_zones(16))),
        ("crowds", crowds(16, 2)),
    ] {
        let [grouped, dense] = [4, 16].map(|size| {
            let text = format!(
                "{}[control]\ngroup_size = {size}\n[trigger]\nkind = \"periodic\"\nevery = 7",
                walled(4)
            );
            run(&load(&text).unwrap(), simulation.clone(), 2)
        });
        let [grouped_pct, dense_pct] = [&grouped, &dense]
            .map(|run| run.summary.temperature_violation_pct + run.summary.co2_violation_pct);
        let zones = grouped
            .moments
            .iter()
            .zip(&dense.moments)
            .flat_map(|(a, b)| a.zones.iter().zip(&b.zones));
        let apart_k = zones
            .map(|(a, b)| (a.temperature_c - b.temperature_c).abs())
            .fold(0.0, f64::max);
        println!(
            "{occupants}: {grouped_pct}% in groups and {dense_pct}% dense, at most {apart_k} K apart"
        );
        assert!(grouped_pct <= dense_pct + 0.1 && apart_k < 0.1);
    }
}

#[test]
fn the_built_in_policy_beats_the_clock_at_its_own_rate() {
    let learned = load(&unwired(4)).unwrap();
    let periodic = Settings {
        rule: Rule::Periodic,
        trigger: trigger::Settings::periodic(6),
        ..learned.clone()
    };
    let [learned, periodic] =
        [learned, periodic].map(|settings| run(&settings, crowds(4, 10), 10).summary);
    assert!(learned.communication_pct < periodic.communication_pct);
    assert!(
        2.0 * (learned.temperature_violation_pct + learned.co2_violation_pct)
            < periodic.temperature_violation_pct + periodic.co2_violation_pct
    );
}

#[test]
fn the_defaults_hide_what_the_threshold_shows() {
    let shipped = load(&unwired(4)).unwrap();
    let threshold = Settings {
        rule: Rule::Threshold(Threshold::DEFAULT),
        trigger: shipped.trigger.bare(),
        ..shipped.clone()
    };
    let [shipped, threshold] = [shipped, threshold].map(|settings| {
        let moments = run(&settings, Simulation::new(Scenario::with_zones(4)), 20).moments;
        let features = audit::timing_features(
            &moments
                .iter()
                .map(|moment| moment.sent.into())
                .collect::<Vec<_>>(),
        );
        audit::guess(
            Samples {
                features,
                present: moments.iter().map(Moment::is_occupied).collect(),
            }
            .halves(),
        )
        .unwrap()
        .non_linear_pct
    });
    assert!(shipped < 60.0 && threshold > 85.0, "{shipped} {threshold}");
}

#[test]
fn sends_go_on_at_their_rate_while_every_zone_is_released() {
    let mut machine = load(&unwired(4)).unwrap().machine(random()).unwrap();
    let mut sends = 0;
    for _ in 0..2000 {
        if machine
            .begin_step(Some(f64::NAN), &[ZoneInputs::default(); 4], 1)
            .is_some()
        {
            let solve = machine.controller().begin_solve();
            assert!(
                solve
                    .vectors()
                    .unwrap()
                    .concat()
                    .iter()
                    .all(|entry| entry.abs() <= 1.0)
            );
            let plans = solve.finish_on_site();
            machine.accept(plans, true);
            sends += 1;
        }
        assert!(
            machine
                .finish_step()
                .iter()
                .all(|command| command.flow_kg_s.is_none())
        );
    }
    assert!((270..=290).contains(&sends), "{sends}");
}

fn observations() -> impl Iterator<Item = Observation> {
    let mut random = random();
    (0..200).map(move |age| {
        let mut zones = || {
            (0..1 + age % 5)
                .map(|_| {
                    [
                        random.random_range(21.5..25.5),
                        random.random_range(400.0..900.0),
                    ]
                })
                .collect::<Vec<_>>()
        };
        let (state, last_sent, predicted, ahead) = (zones(), zones(), zones(), zones());
        Observation {
            flow: vec![0.3; state.len()],
            state,
            last_sent,
            predicted,
            ahead,
            limits: [22.0, 25.0, 420.0, 800.0],
            age: age % 12,
        }
    })
}

fn assert_agree(mut a: impl Policy, mut b: impl Policy) {
    let pairs: Vec<_> = observations()
        .map(|observation| (a.p_send(&observation), b.p_send(&observation)))
        .collect();
    assert!(
        pairs.iter().all(|(a, b)| (a - b).abs() < 1e-4)
            && pairs.iter().any(|(a, _)| (0.02..0.98).contains(a))
    );
}

#[test]
fn the_onnx_file_computes_what_was_trained() {
    let network = Network::untrained(&mut random());
    assert_agree(
        OnnxPolicy::load(&network.to_onnx(""), &Engine::Rten, 4).unwrap(),
        network,
    );
}

#[test]
#[ignore = "needs ONNX Runtime; tests/peers/run provides it"]
fn onnx_runtime_and_rten_agree_on_the_built_in_policy() {
    let [theirs, ours] = [
        Engine::OnnxRuntime(trigger::find_onnx_runtime().unwrap()),
        Engine::Rten,
    ]
    .map(|engine| OnnxPolicy::load(trigger::BUILT_IN_POLICY, &engine, 4).unwrap());
    assert_agree(theirs, ours);
}

#[test]
fn a_policy_with_other_inputs_or_outputs_is_refused() {
    let renamed = |from: &[u8], to: &[u8]| {
        let mut model = trigger::BUILT_IN_POLICY.to_vec();
        while let Some(at) = model.windows(from.len()).position(|window| window == from) {
            model[at..][..to.len()].copy_from_slice(to);
        }
        OnnxPolicy::load(&model, &Engine::Rten, 4).err().unwrap()
    };
    assert!(
        matches!(renamed(b"last_sent", b"humidity_"), PolicyError::UnknownInput(name) if name == "humidity_")
    );
    assert!(matches!(
        renamed(b"p_send", b"logits"),
        PolicyError::Trial(..)
    ));
    assert!(matches!(
        OnnxPolicy::load(b"not a model", &Engine::Rten, 4),
        Err(PolicyError::Model(_))
    ));
}

#[test]
fn names_stay_text_in_the_report_and_the_trace() {
    let (settings, names) = (
        load(&unwired(2)).unwrap(),
        ["<script>".to_owned(), "=cmd()".to_owned()],
    );
    let (outcome, mut trace) = (run(&settings, crowds(2, 1), 1), Vec::new());
    let html = report::html("<script>", &names, settings.control.comfort, &outcome).unwrap();
    report::write_trace(&mut trace, &names, &outcome.moments).unwrap();
    assert!(
        !html.contains("<script")
            && html.contains("&lt;script&gt;")
            && html.matches("<svg").count() == 5
    );
    assert!(String::from_utf8(trace).unwrap().contains(",'=cmd().co2,"));
}

#[test]
fn a_reference_that_no_plan_foresaw_is_met_at_once_even_without_a_policy() {
    let settings = load(&(unwired(1) + "[trigger]\nkind = 'periodic'\nevery = 12")).unwrap();
    let (mut machine, simulation) = (
        settings.machine(random()).unwrap(),
        Simulation::new(Scenario::with_zones(1)),
    );
    let constant = FlowReference::constant(&settings.building.zones[0], &settings.control.comfort);
    let corrected = [23.5, 23.5, 22.5, 22.5].map(|celsius| {
        machine.set_references(&[FlowReference {
            temperature_c: Some(celsius),
            ..constant
        }]);
        simulate::decide(&mut machine, &simulation, |solve| {
            Ok::<_, ()>(solve.finish_on_site())
        })
        .unwrap();
        machine.has_corrected()
    });
    assert_eq!(corrected, [false, false, true, false]);
}
