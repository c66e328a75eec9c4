use clarabel::{
    algebra::CscMatrix,
    solver::{DefaultSettings, DefaultSolver, IPSolver, NonnegativeConeT, SolverStatus, ZeroConeT},
};
use hushvent_site::{Building, Comfort, FlowDuties, FlowReference, Space, Wall};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng, rngs::StdRng};

use super::*;

fn wall(zone: usize, beyond: Option<usize>) -> Wall {
    Wall {
        zone,
        beyond,
        area_m2: 30.0,
        resistance_m2k_w: 1.0,
        capacity_j_m2k: 1e5,
        inside_film_m2k_w: 0.13,
        outside_film_m2k_w: 0.04,
    }
}

fn terrace(zones: usize) -> Building {
    let walls = (0..zones)
        .map(|z| wall(z, None))
        .chain((1..zones).map(|z| wall(z - 1, Some(z))));
    Building {
        zones: vec![Space::typical("a", 90.0, 270.0, 0.02, 0.6); zones],
        walls: walls.collect(),
    }
}

fn first_flow(temperature_c: f64, co2_ppm: f64, supply_c: f64) -> f64 {
    let building = Building {
        walls: Vec::new(),
        ..terrace(1)
    };
    let mut controller = Controller::new(&building, &Settings::default(), 12);
    let readings = Readings {
        temperature_c: Some(temperature_c),
        co2_ppm: Some(co2_ppm),
        supply_c: Some(supply_c),
        flow_kg_s: Some(0.02),
    };
    controller.observe(Some(temperature_c), &[readings]);
    let plan = controller.begin_solve().finish_on_site().remove(0);
    assert!(
        (0..20).all(|age| (0.02..=0.6).contains(&plan.flow_kg_s(age))),
        "{plan:?}"
    );
    plan.flow_kg_s(0)
}

/// Poses the problem to Clarabel with the states as unknowns, so that the condensing is tested too.
#[test]
fn the_fast_gradient_method_reaches_an_interior_point_solver_s_optimum() {
    let Network { a, b, .. } = Network::new(&terrace(3), &[0, 1, 2], 300.0);
    let ((states, inputs), horizon, replay) = (b.shape(), 5, 8);
    let weights = Weights {
        effort: 0.05,
        movement: 2.0,
    };
    let qp = Qp::new(
        &a,
        &b,
        horizon,
        replay,
        weights,
        &vec![32.0; states],
        &[10.0; 3],
    );
    let width = inputs * horizon + states * replay;
    let pick =
        |start: usize, count| DMatrix::from_fn(count, width, |i, j| f64::from(j == start + i));
    let u = |step: usize| pick(inputs * step.min(horizon - 1), inputs);
    let x = |step: usize| pick(inputs * horizon + states * step, states);
    let sparse = |matrix: DMatrix<f64>| {
        CscMatrix::from(
            &matrix
                .row_iter()
                .map(|row| row.iter().copied().collect::<Vec<_>>())
                .collect::<Vec<_>>(),
        )
    };
    let (mut random, mut on_a_bound) = (StdRng::seed_from_u64(1), 0);
    for _ in 0..10 {
        let [start, reference, last] = [states, inputs, inputs]
            .map(|count| DVector::from_fn(count, |_, _| random.random_range(-1.5..1.5)));
        let (mut p, mut q, mut rows, mut limits) = (
            DMatrix::zeros(width, width),
            DVector::zeros(width),
            Vec::new(),
            Vec::new(),
        );
        for step in 0..replay {
            let zero = DVector::zeros(inputs);
            let moved = if step == 0 {
                (u(0), &last)
            } else {
                (u(step) - u(step - 1), &zero)
            };
            for (weight, (term, aim)) in [
                (1.0, (x(step).rows(0, inputs).into(), &reference)),
                (weights.effort, (u(step), &zero)),
                (weights.movement, moved),
            ] {
                p += term.tr_mul(&term) * weight;
                q -= term.tr_mul(aim) * weight;
            }
            let (before, known) = if step == 0 {
                (x(0) * 0.0, &a * &start)
            } else {
                (&a * x(step - 1), DVector::zeros(states))
            };
            rows.extend(
                (x(step) - before - &b * u(step))
                    .row_iter()
                    .map(|row| row.into_owned()),
            );
            limits.extend(&known);
        }
        for (sign, limit) in [(1.0, 0.2), (-1.0, 1.0)] {
            rows.extend(
                (pick(0, inputs * horizon) * sign)
                    .row_iter()
                    .map(|row| row.into_owned()),
            );
            limits.extend(vec![limit; inputs * horizon]);
        }
        let cones = [
            ZeroConeT(states * replay),
            NonnegativeConeT(2 * inputs * horizon),
        ];
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-11,
            tol_gap_rel: 1e-11,
            ..Default::default()
        };
        let mut peer = DefaultSolver::new(
            &sparse(p.upper_triangle()),
            q.as_slice(),
            &sparse(DMatrix::from_rows(&rows)),
            &limits,
            &cones,
            settings,
        )
        .unwrap();
        peer.solve();
        assert_eq!(peer.solution.status, SolverStatus::Solved);

        let mut iterate = qp.begin(
            start.as_slice(),
            reference.as_slice(),
            last.as_slice(),
            &[0.0; 3],
            vec![(-1.0, 0.2); 3],
        );
        (0..300).for_each(|_| iterate.advance_on_site());
        for (ours, theirs) in iterate.inputs().iter().zip(&peer.solution.x) {
            assert!((ours - theirs).abs() < 1e-5, "{ours} against {theirs}");
            on_a_bound += usize::from([-1.0, 0.2].contains(ours));
        }
    }
    assert!(
        (10..140).contains(&on_a_bound),
        "the cases must mix free and bound inputs"
    );
}

#[test]
fn a_heated_zone_settles_where_its_wall_s_resistance_says() {
    let Network { a, .. } = Network::new(&terrace(1), &[0], 300.0);
    let heat_k_per_step = 100.0 * 300.0 / 400e3;
    let settled = a.pow(100_000) * DVector::from_row_slice(&[0.0, 0.0, heat_k_per_step, 5.0]);
    assert!(
        (settled[0] - 5.0 - 100.0 * (0.13 + 1.0 + 0.04) / 30.0).abs() < 1e-6,
        "{settled}"
    );
}

#[test]
fn groups_follow_shared_walls_and_see_their_neighbours() {
    assert_eq!(
        network::groups(&terrace(6), 4),
        [vec![0, 1, 2, 3], vec![4, 5]]
    );
    assert_eq!(Network::new(&terrace(6), &[2, 3], 300.0).neighbours, [1, 4]);
    assert_eq!(
        network::groups(
            &Building {
                walls: Vec::new(),
                ..terrace(2)
            },
            4
        ),
        [[0], [1]]
    );
}

#[test]
fn air_goes_to_a_zone_only_if_it_helps() {
    assert!(first_flow(26.0, 420.0, 14.0) > 0.05);
    assert!(first_flow(20.0, 420.0, 35.0) > 0.05);
    assert!(first_flow(23.5, 1200.0, 14.0) > 0.1);
    assert_eq!(first_flow(20.0, 420.0, 14.0), 0.02);
    assert_eq!(first_flow(26.0, 420.0, 35.0), 0.02);
}

#[test]
fn the_singular_points_give_the_least_flow() {
    for offset in [-1e-9, 0.0, 1e-9] {
        assert_eq!(first_flow(26.0, 420.0 + offset, 26.0 + offset), 0.02);
    }
    assert_eq!(first_flow(22.0, 350.0, 14.0), 0.02);
}

#[test]
fn the_observer_learns_what_the_model_lacks() {
    let mut controller = Controller::new(
        &Building {
            walls: Vec::new(),
            ..terrace(1)
        },
        &Settings::default(),
        12,
    );
    let steady = |flow| Readings {
        temperature_c: Some(24.0),
        co2_ppm: Some(700.0),
        supply_c: Some(14.0),
        flow_kg_s: Some(flow),
    };
    controller.observe(Some(30.0), &[steady(0.02)]);
    (0..40).for_each(|_| controller.observe(Some(30.0), &[steady(0.3)]));
    let predicted = controller.predict(&[0.3], 7)[0];
    assert!(
        (predicted.temperature_c - 24.0).abs() < 0.05 && (predicted.co2_ppm - 700.0).abs() < 2.0,
        "{predicted:?}"
    );
}

fn with_duties(duties: &[FlowDuties]) -> Controller {
    Controller::with_duties(
        &Building {
            walls: Vec::new(),
            ..terrace(duties.len())
        },
        duties,
        &Settings::default(),
        12,
    )
}

#[test]
fn only_the_problems_that_the_wiring_can_use_are_posed_and_never_none() {
    let duties = |tempers, ventilates| FlowDuties {
        tempers,
        ventilates,
        looks_ahead: false,
    };
    let widths = |duties: &[FlowDuties]| {
        with_duties(duties)
            .matrices()
            .iter()
            .map(DMatrix::ncols)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        widths(&[
            duties(true, true),
            duties(true, false),
            duties(false, false)
        ]),
        [14, 14, 11]
    );
    assert_eq!(widths(&[duties(false, false); 3]), [11]);

    let mut controller = with_duties(&[
        duties(false, false),
        duties(false, true),
        duties(true, false),
    ]);
    let hot_and_stuffy = Readings {
        temperature_c: Some(27.0),
        co2_ppm: Some(1200.0),
        supply_c: Some(14.0),
        flow_kg_s: Some(0.02),
    };
    controller.observe(Some(30.0), &[hot_and_stuffy; 3]);
    let plans = controller.begin_solve().finish_on_site();
    assert_eq!(
        plans
            .iter()
            .map(|plan| plan.flow_kg_s(0) > 0.02)
            .collect::<Vec<_>>(),
        [false, true, true]
    );
}

#[test]
fn a_plan_follows_a_falling_reference_for_as_long_as_it_is_replayed() {
    let after_an_hour_c = |rises_k: [f64; 2]| {
        let mut controller = with_duties(&[FlowDuties {
            looks_ahead: true,
            ..FlowDuties::CONSTANT
        }]);
        let constant = FlowReference::constant(&terrace(1).zones[0], &Comfort::default());
        controller.set_references(&[FlowReference {
            rises_k,
            ..constant
        }]);
        let mut readings = Readings {
            temperature_c: Some(23.5),
            co2_ppm: Some(420.0),
            supply_c: Some(14.0),
            flow_kg_s: Some(0.15),
        };
        controller.observe(Some(23.5), &[readings]);
        let plan = controller.begin_solve().finish_on_site().remove(0);
        readings.temperature_c = None;
        for age in 0..12 {
            controller.observe(
                Some(23.5),
                &[Readings {
                    flow_kg_s: Some(plan.flow_kg_s(age)),
                    ..readings
                }],
            );
        }
        controller.estimates()[0].temperature_c
    };
    let (level_c, falling_c) = (after_an_hour_c([0.0; 2]), after_an_hour_c([-0.5, -1.0]));
    assert!(
        (level_c - 23.5).abs() < 0.1 && (falling_c - 22.5).abs() < 0.3,
        "{level_c} {falling_c}"
    );
}
