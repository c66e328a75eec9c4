//! The daemon's own cycle on a virtual clock, under seeded schedules of faults. `FAULT_SCHEDULES` sets how many.

use std::{
    cell::{RefCell, RefMut},
    collections::VecDeque,
    future::pending,
    io,
    rc::Rc,
    time::Duration,
};

use bytes::Bytes;
use hushvent::{
    crypto::{self, Key},
    field::{Fault, Field, Hold, Snapshot},
    gateway::{
        COAST_STEPS, Custody, Cycle, Exchange, GRACE_STEPS, OnLinkLoss, Record, Recovered, Settings,
    },
    lab::load::SimulatedField,
    link::{
        Link,
        wire::{HEADER_BYTES, Kind, Message},
    },
};
use hushvent_hil::{Scenario, Simulation};
use nalgebra::{DMatrix, DVector};
use rand::{RngExt, SeedableRng, rngs::StdRng};
use tokio::time::Instant;

use crate::site::{load, unwired};

const ZONES: usize = 2;
const MAX_SILENCE: usize = 4;
const FAULTY_STEPS: usize = 40;

struct World {
    random: StdRng,
    /// How likely each fault is, each time that it can happen.
    trouble: f64,
    settings: Settings,
    slots: Vec<Option<f64>>,
    disk: Vec<Hold>,
    crashed: bool,
    device_down: bool,
    disk_full: bool,
    link_down: bool,
    sensor_bad: [bool; ZONES],
    /// An exchange with the device was lost in this step.
    glitched: bool,
    /// The last request had a reply. If that was wrong, the site goes on with its own product.
    answered: bool,
    sent_at: Vec<Instant>,
    inbox: VecDeque<Bytes>,
    late: Vec<Bytes>,
}

#[derive(Clone)]
struct Shared(Rc<RefCell<World>>);

impl World {
    fn happens(&mut self, weight: f64) -> bool {
        self.random.random_bool(self.trouble * weight)
    }

    /// Outages start rarely and last.
    fn lasting(&mut self, was: bool) -> bool {
        self.trouble > 0.0
            && if was {
                self.random.random_bool(0.88)
            } else {
                self.happens(0.3)
            }
    }

    fn check_holds(&self) {
        for (output, slot) in self.settings.layout.outputs.iter().zip(&self.slots) {
            assert!(
                slot.is_none() || self.disk.iter().any(|hold| hold.name == output.name),
                "{} is held without a record",
                output.name
            );
        }
        assert!(
            self.slots[..ZONES]
                .iter()
                .flatten()
                .all(|flow| (0.02..=0.6).contains(flow)),
            "{:?}",
            self.slots
        );
    }
}

impl Shared {
    fn get(&self) -> RefMut<'_, World> {
        self.0.borrow_mut()
    }

    fn crashes(&self) -> bool {
        let mut world = self.get();
        world.check_holds();
        world.crashed |= world.happens(0.04);
        world.crashed
    }

    /// One packet's journey. A crashed process gets no further.
    async fn travel(&self) -> Result<(), Fault> {
        if self.crashes() {
            pending::<()>().await;
        }
        let mut world = self.get();
        let lost = world.device_down || world.happens(0.1);
        world.glitched |= lost;
        if lost { Err(Fault::Timeout) } else { Ok(()) }
    }

    async fn set(&self, output: usize, value: Option<f64>) -> Result<(), Fault> {
        self.travel().await?;
        self.get().slots[output] = value;
        self.travel().await
    }
}

struct Building(SimulatedField, Shared);

impl Field for Building {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        self.0.commands.get_mut().clone_from(&self.1.get().slots);
        let (mut snapshot, reached) = (self.0.poll(now).await, self.1.travel().await);
        let mut world = self.1.get();
        for (zone, wiring) in world.settings.wiring.zones.clone().iter().enumerate() {
            if world.sensor_bad[zone] {
                snapshot.inputs[wiring.co2].reading =
                    [Err(Fault::NoValue), Ok(f64::NAN)][world.random.random_range(0..2)].clone();
            } else if world.happens(0.2) {
                snapshot.inputs[wiring.temperature].reading =
                    Ok(world.random.random_range(5.0..45.0));
            }
        }
        snapshot
            .inputs
            .iter_mut()
            .for_each(|input| input.reading = reached.clone().and(input.reading.clone()));
        snapshot
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        self.1.travel().await.and(self.0.claim(output).await)
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.1.set(output, Some(value)).await
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let output = self
            .1
            .get()
            .settings
            .layout
            .outputs
            .iter()
            .position(|output| output.name == hold.name)
            .unwrap();
        self.1.set(output, None).await
    }
}

impl Record for Shared {
    fn save(&mut self, holds: &[Hold]) -> io::Result<()> {
        if self.crashes() || self.get().disk_full {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.get().disk = holds.into();
        // The rename can succeed and the flush still fail.
        if self.get().happens(0.2) {
            Err(io::ErrorKind::Other.into())
        } else {
            Ok(())
        }
    }
}

/// A "cipher" whose requests are the products themselves, so that a thousand schedules take seconds. It has the matrices,
/// and its tolerance.
pub(crate) struct Transparent(pub Vec<DMatrix<f64>>, pub f64);

impl Key for Transparent {
    fn encrypt(&mut self, vectors: &[DVector<f64>]) -> Vec<u8> {
        self.0
            .iter()
            .zip(vectors)
            .flat_map(|(matrix, vector)| Vec::from((matrix * vector).data))
            .flat_map(f64::to_le_bytes)
            .collect()
    }

    fn decrypt(&self, reply: &[u8]) -> Result<Vec<f64>, crypto::Error> {
        Ok(reply
            .as_chunks()
            .0
            .iter()
            .map(|&bytes| f64::from_le_bytes(bytes))
            .collect())
    }

    fn reply_bytes(&self) -> usize {
        0
    }

    fn tolerance(&self) -> f64 {
        self.1
    }
}

impl Link for Shared {
    fn set_model(&mut self, _: Bytes) {}

    fn send(&mut self, request: Bytes, _: Instant) {
        let world = &mut *self.get();
        let reply = Message {
            kind: Kind::Reply,
            ..Message::decode(Kind::Request, request).unwrap()
        }
        .encode();
        world.sent_at.push(Instant::now());
        world.answered = false;
        world.inbox.extend(world.late.drain(..));
        match if world.happens(1.0) {
            world.random.random_range(0..5)
        } else {
            5
        } {
            _ if world.link_down => {}
            0 => {}
            1 => world.late.push(reply),
            2 => {
                let length = world.random.random_range(0..reply.len());
                world.inbox.push_back(reply.slice(..length));
                world.answered = length >= HEADER_BYTES;
            }
            3 => {
                let wrong = [f64::NAN, 1e9][world.random.random_range(0..2)].to_le_bytes();
                world
                    .inbox
                    .push_back([&reply[..reply.len() - 8], &wrong].concat().into());
                world.answered = true;
            }
            repeated => {
                world
                    .inbox
                    .extend(vec![reply; if repeated == 4 { 2 } else { 1 }]);
                world.answered = true;
            }
        }
    }

    async fn receive(&mut self) -> Bytes {
        let reply = self.get().inbox.pop_front();
        if let Some(reply) = reply {
            reply
        } else {
            pending().await
        }
    }

    fn reset(&mut self) {}

    fn is_connected(&self) -> bool {
        true
    }
}

fn boot(shared: &Shared, simulation: Simulation, seed: u64) -> Cycle<Building, Shared, Shared> {
    let settings = shared.get().settings.clone();
    let holds = shared.get().disk.clone();
    let machine = settings.machine(StdRng::seed_from_u64(seed)).unwrap();
    let exchange = Exchange::with_keys(
        machine.controller().matrices(),
        Box::new(|matrices| Ok((Box::new(Transparent(matrices.into(), 1e-9)), Vec::new()))),
    );
    let custody = Custody::new(
        shared.clone(),
        Recovered {
            holds,
            damaged: false,
        },
        &settings.layout,
    );
    let building = Building(SimulatedField::new(simulation, &settings), shared.clone());
    Cycle::new(
        settings,
        machine,
        exchange,
        custody,
        building,
        shared.clone(),
    )
}

/// Returns how often it crashed, and how many steps had no valid plan.
async fn play(seed: u64, settings: &Settings, simulation: &Simulation) -> (usize, usize) {
    let local = seed.is_multiple_of(5);
    let settings = Settings {
        on_link_loss: if local {
            OnLinkLoss::Local
        } else {
            OnLinkLoss::Release
        },
        ..settings.clone()
    };
    let mut random = StdRng::seed_from_u64(seed);
    let trouble = random.random_range(0.02..0.25);
    let world = World {
        random,
        trouble,
        settings,
        slots: vec![None; ZONES + 1],
        disk: Vec::new(),
        crashed: false,
        device_down: false,
        disk_full: false,
        link_down: false,
        sensor_bad: [false; ZONES],
        glitched: false,
        answered: false,
        sent_at: Vec::new(),
        inbox: VecDeque::new(),
        late: Vec::new(),
    };
    let shared = Shared(Rc::new(world.into()));
    let (mut cycle, mut plan_age, mut bad_for, mut crashes, mut expired_steps) = (
        boot(&shared, simulation.clone(), seed),
        1000,
        [0; ZONES],
        0,
        0,
    );
    for step in 0..FAULTY_STEPS + MAX_SILENCE + 2 {
        let elapsed = {
            let world = &mut *shared.get();
            world.trouble *= f64::from(step < FAULTY_STEPS);
            (world.device_down, world.disk_full, world.link_down) = (
                world.lasting(world.device_down),
                world.lasting(world.disk_full),
                world.lasting(world.link_down),
            );
            world.sensor_bad = world.sensor_bad.map(|was| world.lasting(was));
            if world.happens(0.3) {
                world.slots.fill(None);
            }
            (world.crashed, world.glitched, world.answered) = (false, false, false);
            if world.happens(0.3) {
                world.random.random_range(2..20)
            } else {
                1
            }
        };
        let last_commands: Vec<_> = cycle
            .report
            .zones
            .iter()
            .map(|zone| zone.command_kg_s)
            .collect();
        let send_at = Instant::now() + Duration::from_secs(10);
        shared.get().sent_at.clear();
        if tokio::time::timeout(
            Duration::from_secs(3600),
            cycle.step(elapsed, Some(send_at)),
        )
        .await
        .is_err()
            || shared.get().crashed
        {
            (cycle, plan_age, crashes) = (
                boot(&shared, cycle.field.0.simulation, seed),
                1000,
                crashes + 1,
            );
            continue;
        }
        let world = shared.get();
        world.check_holds();
        assert!(
            world.sent_at.first().is_none_or(|&sent| sent == send_at),
            "seed {seed}: a request left out of turn"
        );
        plan_age = if world.answered || local {
            0
        } else {
            plan_age + elapsed
        };
        expired_steps += usize::from(plan_age > MAX_SILENCE + GRACE_STEPS);
        for (zone, bad_for) in bad_for.iter_mut().enumerate() {
            *bad_for = if world.sensor_bad[zone] {
                *bad_for + elapsed
            } else {
                0
            };
            let must_be_released = plan_age > MAX_SILENCE + GRACE_STEPS || *bad_for > COAST_STEPS;
            assert!(
                !must_be_released || world.glitched || world.slots[zone].is_none(),
                "seed {seed}, step {step}: zone {zone} is still held"
            );
            if let (Some(&Some(last)), Some(now)) = (
                last_commands.get(zone),
                cycle.report.zones[zone].command_kg_s,
            ) {
                assert!(
                    (now - last).abs() <= 0.1 + 1e-12,
                    "seed {seed}, step {step}: the flow jumped"
                );
            }
        }
    }
    assert!(
        !shared.get().slots.contains(&None),
        "seed {seed}: control has not resumed"
    );
    assert!(cycle.custody.release_all(&cycle.field).await.is_empty());
    let world = shared.get();
    assert!(
        world.slots == [None; ZONES + 1] && world.disk.is_empty(),
        "seed {seed}"
    );
    (crashes, expired_steps)
}

#[tokio::test(start_paused = true)]
async fn no_schedule_of_faults_leaves_a_zone_in_bad_hands() {
    let schedules = std::env::var("FAULT_SCHEDULES").map_or(1000, |count| count.parse().unwrap());
    let text = unwired(ZONES).replace("max_flow = 0.6", "max_flow = 0.6\nmax_flow_change = 0.1");
    let settings = load(&format!(
        "{text}[trigger]\nkind = \"threshold\"\nmax_silence = {MAX_SILENCE}"
    ))
    .unwrap();
    let (simulation, mut crashes, mut expired_steps) =
        (Simulation::new(Scenario::with_zones(ZONES)), 0, 0);
    for seed in 0..schedules {
        let (crashed, expired) = play(seed, &settings, &simulation).await;
        (crashes, expired_steps) = (crashes + crashed as u64, expired_steps + expired as u64);
    }
    assert!(
        crashes > schedules / 2 && expired_steps > schedules,
        "the schedules are too tame: {crashes} {expired_steps}"
    );
}
