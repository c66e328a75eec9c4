use super::*;

struct Constant(f32);

impl Policy for Constant {
    fn p_send(&mut self, _: &Observation) -> f32 {
        self.0
    }
}

fn share_sent(p_send: f32, epsilon: f64, age: usize) -> f64 {
    let settings = Settings {
        epsilon,
        max_silence: 12,
        cover_rate: None,
    };
    let mut trigger = Trigger::new(Some(Constant(p_send)), settings, StdRng::seed_from_u64(1));
    let observation = Observation {
        age,
        ..Default::default()
    };
    (0..100_000)
        .filter(|_| trigger.decide(&observation, false).is_some())
        .count() as f64
        / 1e5
}

#[test]
fn epsilon_flips_half_as_many_decisions_as_its_value() {
    for epsilon in [0.0, 0.1, 0.4, 1.0] {
        assert!((share_sent(0.0, epsilon, 1) - epsilon / 2.0).abs() < 0.005);
        assert!((1.0 - share_sent(1.0, epsilon, 1) - epsilon / 2.0).abs() < 0.005);
    }
}

#[test]
fn the_forced_send_wins_over_the_draw() {
    assert_eq!(share_sent(0.0, 1.0, 12), 1.0);
}

fn sends(p_send: f32, rate: f64, sealed: bool, seed: u64) -> Vec<bool> {
    let settings = Settings {
        cover_rate: Some(rate),
        ..Settings::default()
    };
    let mut trigger = Trigger::new(
        Some(Constant(p_send)),
        settings,
        StdRng::seed_from_u64(seed),
    )
    .sealed(sealed);
    let mut observation = Observation::default();
    let steps = (0..20_000).map(|step| {
        let circumstances = Circumstances {
            is_unanswered: step == 0,
            ..Circumstances::default()
        };
        let sent = trigger.step(&observation, circumstances).send.is_some();
        observation.age = if sent { 1 } else { observation.age + 1 };
        sent
    });
    steps.collect()
}

#[test]
fn the_sends_of_any_day_are_within_two_points_of_the_rate_whatever_the_policy_wants() {
    for (p_send, rate) in [0.0, 0.5, 1.0]
        .into_iter()
        .flat_map(|p| [0.09, 0.14, 0.3, 0.8].map(|rate| (p, rate)))
    {
        for day in sends(p_send, rate, false, 1)[1..].windows(288) {
            let share = day.iter().filter(|&&sent| sent).count() as f64 / 288.0;
            assert!(
                (share - rate).abs() <= 0.02,
                "{share} at a rate of {rate}, for a policy of {p_send}"
            );
        }
    }
}

#[test]
fn a_request_moves_sends_unless_the_timing_is_sealed() {
    let sent = |p_send, sealed, seed| sends(p_send, 0.14, sealed, seed);
    assert_ne!(sent(0.0, false, 1), sent(0.5, false, 1));
    assert_eq!(sent(0.0, true, 1), sent(0.5, true, 1));
    assert_ne!(sent(0.0, true, 1), sent(0.0, true, 2));
}

#[test]
fn as_many_sends_leave_early_however_often_the_policy_asks() {
    let on_time = sends(0.0, 0.14, true, 1);
    let early = [0.0, 0.1, 0.5, 1.0].map(|p_send| {
        let sent = sends(p_send, 0.14, false, 1);
        sent.windows(2)
            .zip(on_time.windows(2))
            .filter(|(sent, due)| sent[0] && !due[0] && due[1])
            .count()
    });
    assert!(
        early[0] > 900 && early.iter().all(|count| count.abs_diff(early[0]) < 100),
        "{early:?}"
    );
}

#[test]
fn a_policy_that_yields_nan_sends() {
    assert_eq!(share_sent(f32::NAN, 0.0, 1), 1.0);
}

#[test]
fn the_threshold_looks_at_the_zone_that_moved_most() {
    let moved = |to| {
        Threshold(0.5).p_send(&Observation {
            state: vec![[23.0, 500.0], to],
            last_sent: vec![[23.0, 500.0]; 2],
            ..Default::default()
        })
    };
    assert_eq!(
        [
            moved([23.4, 540.0]),
            moved([22.4, 500.0]),
            moved([23.0, 560.0])
        ],
        [0.0, 1.0, 1.0]
    );
}
