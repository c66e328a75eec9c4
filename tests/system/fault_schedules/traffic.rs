//! What the cloud sees of the whole daemon: when each message leaves, and how large it is.

use std::{
    cell::{Cell, RefCell},
    collections::VecDeque,
    future::pending,
    rc::Rc,
};

use bytes::Bytes;
use hushvent::lab::rig_config::{Connection, rig_config};
use hushvent_crypto as crypto;
use hushvent_crypto::Scheme;
use hushvent_gateway::overrides::{Action, Request, Store};
use hushvent_link::{
    Exchange, Traffic,
    wire::{Kind, Message},
};
use nalgebra::DMatrix;

use super::*;

const ZONES: usize = 2;
pub(super) const STEP: Duration = Duration::from_secs(300);

#[derive(Debug, PartialEq)]
enum Seen {
    Model(usize),
    Request(usize),
    NewConnection,
}

#[derive(Clone, Copy, PartialEq)]
enum Worker {
    Honest,
    /// Adds a multiple of each request to its reply: in turn one that passes the check, one that may, and one that fails.
    Cheat,
    Silent,
}

thread_local! {
    /// A link is made by a plain function, which can capture nothing.
    static WIRE: RefCell<(Worker, Vec<(Instant, Seen)>)> = const { RefCell::new((Worker::Honest, Vec::new())) };
}

#[derive(Default)]
struct Tapped {
    model: Bytes,
    requests: usize,
    replies: VecDeque<Bytes>,
}

fn see(seen: Seen) {
    WIRE.with_borrow_mut(|(_, all)| all.push((Instant::now(), seen)));
}

impl Link for Tapped {
    fn set_model(&mut self, model: Bytes) {
        see(Seen::Model(model.len()));
        self.model = Message::decode(Kind::Model, model).unwrap().payload;
    }

    fn send(&mut self, request: Bytes, _: Instant) {
        see(Seen::Request(request.len()));
        self.requests += 1;
        let multiple = match WIRE.with_borrow(|(worker, _)| *worker) {
            Worker::Honest => 0.0,
            Worker::Silent => return,
            Worker::Cheat => [2e-5, 4e-4, 0.1, 0.1][self.requests % 4],
        };
        let request = Message::decode(Kind::Request, request).unwrap();
        let payload = crypto::multiply_and_add(&self.model, &request.payload, multiple).into();
        self.replies.push_back(
            Message {
                kind: Kind::Reply,
                payload,
                ..request
            }
            .encode(),
        );
    }

    async fn receive(&mut self) -> Bytes {
        if let Some(reply) = self.replies.pop_front() {
            reply
        } else {
            pending().await
        }
    }

    fn reset(&mut self) {
        see(Seen::NewConnection);
    }

    fn is_connected(&self) -> bool {
        true
    }
}

fn connect(
    settings: &Settings,
    matrices: Vec<DMatrix<f64>>,
) -> Result<(Exchange, Tapped), crypto::Error> {
    let (mut exchange, mut link) = (
        Exchange::new(matrices, settings.cloud.scheme.clone()),
        Tapped::default(),
    );
    link.set_model(exchange.replace_key()?);
    Ok((exchange, link))
}

pub(super) fn settings(scheme: &str, more: &str) -> Settings {
    let rig = rig_config(
        &Connection::Bacnet(ROUTER.parse().unwrap()),
        ZONES,
        1883,
        false,
    );
    let text = format!("{rig}\n[crypto]\nscheme = '{scheme}'\nkey_lifetime = '1h'\n{more}");
    load(&text)
}

pub(super) fn building(mut people: impl FnMut() -> u32) -> SharedRig {
    let rows: String = (0..24)
        .map(|_| format!("{},{}\n", people(), people()).repeat(12))
        .collect();
    let names = hushvent_hil::zone_names(ZONES);
    let occupancy = Occupancy::parse_csv(&format!("{}\n{rows}", names.join(",")), &names).unwrap();
    SharedRig::new(
        Scenario {
            occupancy,
            ..Scenario::with_zones(ZONES)
        },
        Pace::Lockstep(0),
    )
}

struct Run {
    seen: Vec<(Duration, Seen)>,
    traffic: Traffic,
    is_controlled: bool,
}

/// `befall` acts between the steps.
fn run(
    settings: &Settings,
    rig: SharedRig,
    worker: Worker,
    seed: u64,
    steps: u32,
    mut befall: impl FnMut(&SharedRig, &Process),
) -> Run {
    WIRE.set((worker, Vec::new()));
    on_a_virtual_clock(async {
        let (began, traffic) = (Instant::now(), Rc::new(Cell::new(Traffic::default())));
        let noted = traffic.clone();
        let on_step = move |_: &Settings, report: &Report| noted.set(report.traffic);
        let process = Process::start(
            settings.clone(),
            &RigBuses::new(rig.clone(), ""),
            &Disk::default(),
            connect,
            seed,
            on_step,
        );
        for step in 0..steps {
            sleep_until(began + STEP * step + STEP * 9 / 10).await;
            rig.lock().advance(300);
            befall(&rig, &process);
        }
        let seen = WIRE.with_borrow_mut(|(_, all)| {
            all.drain(..)
                .map(|(when, seen)| (when - began, seen))
                .collect()
        });
        Run {
            seen,
            traffic: traffic.get(),
            is_controlled: rig.lock().commands().iter().all(Option::is_some),
        }
    })
}

#[test]
fn a_worker_that_adds_the_request_to_its_reply_sees_the_same_traffic_as_an_honest_one() {
    for scheme in Scheme::all().iter().map(Scheme::name) {
        let play = |more, people, worker| {
            run(
                &settings(scheme, more),
                building(|| people),
                worker,
                1,
                16,
                |_, _| {},
            )
        };
        // In shadow mode, so that each run has the very same readings.
        let adaptive = "[control]\nmode = 'shadow'";
        let sealed = "[trigger]\ntiming = 'sealed'";
        let empty_and_sealed = play(sealed, 0, Worker::Honest);
        for people in [0, 25] {
            let (honest, cheated) = (
                play(adaptive, people, Worker::Honest),
                play(adaptive, people, Worker::Cheat),
            );
            assert_eq!(honest.seen, cheated.seen, "{scheme} with {people} people");
            assert_eq!(honest.traffic.failed_checks, 0, "{scheme}");

            let cheated = play(sealed, people, Worker::Cheat);
            assert_eq!(
                empty_and_sealed.seen, cheated.seen,
                "{scheme} with {people} people"
            );
            let Traffic {
                failed_checks,
                requests,
                ..
            } = cheated.traffic;
            assert!(
                (1..requests).contains(&failed_checks),
                "{scheme}: {failed_checks} of {requests} failed"
            );
            assert!(cheated.is_controlled, "{scheme}");
        }
    }
}

#[test]
fn under_sealed_timing_any_two_histories_give_the_same_traffic() {
    let settings = settings("ckks-compact", "[trigger]\ntiming = 'sealed'");
    let history = |seed: u64, history: u64| {
        let mut random = StdRng::seed_from_u64(history);
        let rig = building(|| random.random_range(0..30) * random.random_range(0..2));
        let worker = if random.random() {
            Worker::Honest
        } else {
            Worker::Cheat
        };
        let befall = |rig: &SharedRig, process: &Process| {
            let zone = random.random_range(0..ZONES);
            let faults = [
                Fault::SensorFault(zone),
                Fault::NotANumber(zone),
                Fault::Frozen(zone),
                Fault::FanOff(zone),
                Fault::Operator(zone),
                Fault::Offline,
                Fault::RefusesAbove(50),
                Fault::Loses(random.random_range(2..9)),
                Fault::Trunk(random.random_range(1..2500)),
            ];
            if random.random_bool(0.2) {
                let count = random.random_range(0..3);
                rig.lock().faults = faults.sample(&mut random, count).copied().collect();
            }
            if random.random_bool(0.05) {
                process.reload.try_send(settings.clone()).unwrap();
            }
        };
        run(&settings, rig, worker, seed, 80, befall).seen
    };
    let mut last = Vec::new();
    for seed in seeds(20) {
        let (one, other) = (history(seed, 2 * seed), history(seed, 2 * seed + 1));
        assert_eq!(one, other, "seed {seed}");
        assert!(one.len() > 30 && one != last, "seed {seed}");
        last = one;
    }
}

#[test]
fn under_sealed_timing_overrides_change_no_traffic() {
    let play = |name: Option<&str>, action: Action| {
        let folder = tempfile::tempdir().unwrap();
        let settings = Settings {
            state_dir: folder.path().into(),
            ..settings("ckks-compact", "[trigger]\ntiming = 'sealed'")
        };
        let request = Request {
            name: name.map(Into::into),
            action,
            seconds: 3600,
            by: "a test".into(),
            note: "".into(),
        };
        let mut steps = 0;
        run(&settings, building(|| 10), Worker::Honest, 1, 40, |_, _| {
            steps += 1;
            if steps == 5 {
                Store::new(folder.path())
                    .submit(&settings, request.clone(), None)
                    .unwrap();
            }
        })
    };
    let (untouched, paused) = (
        play(None, Action::Resume { only: None }),
        play(Some("Z1"), Action::Pause),
    );
    assert!(untouched.is_controlled && !paused.is_controlled);
    assert_eq!(paused.seen, untouched.seen);
    for action in [
        Action::Pause,
        Action::Occupy,
        Action::Close { on: None },
        Action::Shift { kelvin: 2.0 },
        Action::Shed,
    ] {
        assert_eq!(play(None, action).seen, untouched.seen, "{action:?}");
    }
}

#[test]
fn no_send_is_brought_forward_after_a_poll_so_slow_that_it_would_leave_late() {
    let play = |timing: &str, faults: &[Fault]| {
        let rig = building(|| 10);
        rig.lock().faults = faults.into();
        let text = format!("[control]\nstep = '10s'\n[trigger]\ntiming = '{timing}'\nepsilon = 1");
        run(
            &settings("ckks-compact", &text),
            rig,
            Worker::Honest,
            1,
            3,
            |_, _| {},
        )
        .seen
    };
    assert_ne!(play("adaptive", &[]), play("sealed", &[]));
    assert_eq!(
        play("adaptive", &[Fault::Trunk(1500)]),
        play("sealed", &[Fault::Trunk(1500)])
    );
}

#[test]
fn a_slow_poll_delays_neither_the_first_request_nor_a_new_connection() {
    let play = |faults: &[Fault]| {
        let rig = building(|| 10);
        rig.lock().faults = faults.into();
        let text = "[control]\nstep = '20s'\nmode = 'shadow'\n[trigger]\ntiming = 'sealed'";
        let mut settings = settings("ckks-compact", text);
        settings.cloud.reply_timeout = Duration::from_millis(200);
        run(&settings, rig, Worker::Silent, 1, 1, |_, _| {}).seen
    };
    let quick = play(&[]);
    assert!(quick.iter().any(|(_, seen)| *seen == Seen::NewConnection));
    assert_eq!(play(&[Fault::Trunk(2500)]), quick);
}
