//! The whole daemon, with its drivers, against the rig's devices on a virtual clock, under seeded schedules of faults.
//! The promise is checked from the devices' side. `FAULT_SCHEDULES` sets how many, and `FIRST_SCHEDULE` the first seed.

mod guards;
mod office;
mod promise;
mod replies;
mod traffic;
mod wires;

use std::{collections::BTreeMap, fmt::Write, sync::Arc, time::Duration};

use hushvent_base::locked;
use hushvent_field::Buses;
use hushvent_gateway::{Connect, Daemon, Report, Settings};
use hushvent_hil::{Fault, Occupancy, Pace, Scenario, SharedRig};
use hushvent_link::Link;
use promise::{Broken, Reports, Witness};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use tokio::{
    sync::{mpsc, oneshot},
    task::{JoinHandle, LocalSet, spawn_local},
    time::{Instant, sleep, sleep_until, timeout},
};
use tracing_subscriber::layer::SubscriberExt;
use wires::{Disk, ROUTER, RigBuses};

/// Two controllers on a trunk, and two Modbus units: one that is restored, and one with a `release_value`.
const ZONES: usize = 4;
const STEP: Duration = Duration::from_secs(60);
const FAULTY_STEPS: u32 = 12;
const CALM_STEPS: u32 = 2;
/// systemd's default time-out for a stop.
const STOP_TIME: Duration = Duration::from_secs(90);

/// For how much of a stop requests may still be lost.
const LOSSES_LAST: Duration = Duration::from_secs(5);

/// What the user may change in the file.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Edits {
    moved: bool,
    function_16: bool,
    fixed_release: bool,
    renamed_and_patient: bool,
}

impl Edits {
    fn modbus_address(self) -> String {
        format!("127.0.0.1:{}", 502 + u16::from(self.moved))
    }

    fn settings(self) -> Settings {
        let (prefix, timeout) = if self.renamed_and_patient {
            ("room", "2s")
        } else {
            ("zone", "1s")
        };
        let mut text = String::from(
            "site = { id = 'rig', heartbeat = { device = 'd0', object = 'binary-value:300' } }\n\
             mqtt = { url = 'mqtt://127.0.0.1', timeout = '1s' }\noutdoor.temperature = 30\n\
             control = { step = '60s', horizon = 1, iterations = 1, on_link_loss = 'local' }\n\
             trigger = { kind = 'periodic', every = 1 }\n",
        );
        for zone in 0..ZONES {
            let (number, first) = (zone + 1, 10 * zone);
            let function = if self.function_16 {
                "write_function = 16"
            } else {
                ""
            };
            let release = match (zone, self.fixed_release) {
                (3, true) => ", release_value = 0.01",
                (3, false) => ", release_value = 65.535",
                _ => "",
            };
            let (device, [temperature, co2, setpoint]) = match zone {
                0 | 1 => (
                    format!(
                        "protocol = 'bacnet'\naddress = '{ROUTER}'\nnetwork = 5\nmac = {number}\ninstance = {}",
                        1000 + number
                    ),
                    [("input", number), ("input", 10 + number), ("value", number)]
                        .map(|(kind, instance)| format!("object = 'analog-{kind}:{instance}'")),
                ),
                _ => (
                    format!(
                        "protocol = 'modbus-tcp'\naddress = '{}'\nunit_id = {number}\n{function}",
                        self.modbus_address()
                    ),
                    [
                        format!(
                            "table = 'input', register = {}, type = 'i16', scale = 0.01, unit = 'degC', offset = 10",
                            first + 1
                        ),
                        format!("table = 'input', register = {}, type = 'f32'", first + 2),
                        format!(
                            "table = 'holding', register = {first}, type = 'u16', scale = 0.001, unit = 'kg/s'{release}"
                        ),
                    ],
                ),
            };
            let _ = write!(
                text,
                "[devices.d{zone}]\n{device}\ntimeout = '{timeout}'\n\
                 [[zones]]\nname = '{prefix}{zone}'\nfloor_area = 90\nvolume = 270\nmin_flow = 0.02\nmax_flow = 0.6\n\
                 supply_temperature = 14\ntemperature = {{ device = 'd{zone}', {temperature} }}\n\
                 co2 = {{ device = 'd{zone}', {co2} }}\nflow_setpoint = {{ device = 'd{zone}', {setpoint} }}\n"
            );
        }
        load(&text)
    }
}

fn load(text: &str) -> Settings {
    (&crate::site::load(text).unwrap()).into()
}

/// A running gateway.
struct Process {
    task: JoinHandle<()>,
    stop: oneshot::Sender<()>,
    reload: mpsc::Sender<Settings>,
}

impl Process {
    fn start<L: Link + 'static>(
        settings: Settings,
        buses: &Arc<RigBuses>,
        disk: &Disk,
        connect: Connect<L>,
        seed: u64,
        on_step: impl FnMut(&Settings, &Report) + 'static,
    ) -> Self {
        let (custody, plant) = (
            disk.custody(&settings.layout),
            Buses::on(buses.clone(), settings.layout.clone()),
        );
        let has_state = settings.state_dir.is_absolute() && settings.state_dir.exists();
        let mut daemon = Daemon::new(
            settings,
            custody,
            plant,
            connect,
            StdRng::seed_from_u64(seed),
        )
        .unwrap();
        if has_state {
            daemon.follow_overrides();
        }
        let ((stop, stopped), (reload, mut reloads)) = (oneshot::channel(), mpsc::channel(4));
        let reloads = futures_util::stream::poll_fn(move |task| reloads.poll_recv(task));
        let task = spawn_local(async {
            drop(
                daemon
                    .run(async { drop(stopped.await) }, reloads, on_step)
                    .await,
            )
        });
        Self { task, stop, reload }
    }
}

fn on_a_virtual_clock<T>(run: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .start_paused(true)
        .build()
        .unwrap();
    LocalSet::new().block_on(&runtime, run)
}

fn seeds(default_count: u64) -> std::ops::Range<u64> {
    let setting = |name, default| {
        std::env::var(name).map_or(default, |text: String| text.parse::<u64>().unwrap())
    };
    let first = setting("FIRST_SCHEDULE", 0);
    first..first + setting("FAULT_SCHEDULES", default_count)
}

struct Schedule<'a> {
    random: StdRng,
    files: &'a mut BTreeMap<Edits, Settings>,
    rig: SharedRig,
    buses: Arc<RigBuses>,
    disk: Disk,
    edits: Edits,
    /// What the equipment is like, and what has befallen it for now.
    nature: Vec<Fault>,
    passing: Vec<Fault>,
    witness: Witness,
}

impl Schedule<'_> {
    fn settings(&mut self) -> Settings {
        self.files
            .entry(self.edits)
            .or_insert_with(|| self.edits.settings())
            .clone()
    }

    fn start(&mut self) -> Process {
        Process::start(
            self.settings(),
            &self.buses,
            &self.disk,
            wires::connect,
            0,
            |_, _| {},
        )
    }

    fn play_faults(&mut self) {
        self.rig.lock().faults = [&self.nature[..], &self.passing].concat();
        tracing::info!("the faults are now {:?}", self.rig.lock().faults);
    }

    fn stir(&mut self, trouble: f64) {
        let random = &mut self.random;
        self.passing.retain(|_| random.random_bool(0.85));
        let zone = random.random_range(0..ZONES);
        let choices = [
            Fault::Dead(zone),
            Fault::Dead(zone),
            Fault::Offline,
            Fault::RefusesAbove(random.random_range(10..100)),
            Fault::RefusesAbove(10),
            Fault::Program(zone % 2),
            Fault::Loses(random.random_range(3..12)),
            Fault::Busy(random.random_range(2..4)),
            Fault::SensorFault(zone % 2),
        ];
        if random.random_bool(trouble) {
            self.passing.push(*choices.choose(random).unwrap());
        }
        self.play_faults();
    }

    /// The user edits the file, as the equipment requires or at will.
    fn edit(&mut self) {
        match self.random.random_range(0..4) {
            0 => self.edits.renamed_and_patient ^= true,
            1 => self.edits.fixed_release ^= true,
            2 => self.edits.function_16 = true,
            _ => {
                self.edits.moved ^= true;
                *locked(&self.buses.modbus_address) = self.edits.modbus_address();
            }
        }
    }

    async fn run(&mut self) -> Result<(), Broken> {
        let (trouble, start) = (self.random.random_range(0.1..0.7), Instant::now());
        let mut process = self.start();
        for step in 0..FAULTY_STEPS + CALM_STEPS {
            if step < FAULTY_STEPS && self.random.random_bool(0.1 * trouble) {
                sleep(Duration::from_millis(self.random.random_range(0..15_000))).await;
                process.task.abort();
                let _ = process.task.await;
                self.witness.crashed();
                sleep_until(start + STEP * step + STEP * 9 / 10).await;
                self.rig.lock().advance(300);
                sleep_until(start + STEP * (step + 1)).await;
                process = self.start();
                continue;
            }

            sleep_until(start + STEP * step + STEP * 9 / 10).await;
            self.witness
                .after_step(&self.rig.lock(), &self.disk.0.borrow())?;
            self.rig.lock().advance(300);
            if step + 1 < FAULTY_STEPS {
                self.stir(trouble);
                if self.random.random_bool(0.4 * trouble) {
                    self.edit();
                    process.reload.try_send(self.settings()).unwrap();
                }
            }
            sleep_until(start + STEP * (step + 1)).await;
            if step + 1 == FAULTY_STEPS {
                self.passing
                    .retain(|fault| matches!(fault, Fault::Program(_)));
                self.edits.function_16 = true;
                self.play_faults();
                process.reload.try_send(self.settings()).unwrap();
            }
        }
        self.stop(process).await
    }

    /// Stops at any moment of a step, with faults or without. If the stop is cut short, `release` finishes it.
    async fn stop(&mut self, Process { mut task, stop, .. }: Process) -> Result<(), Broken> {
        sleep(Duration::from_millis(self.random.random_range(0..20_000))).await;
        // A program that wrote now could fall between a look and a write, which the promise does not cover.
        let before = self.passing.clone();
        self.stir(0.7);
        self.passing
            .retain(|fault| !matches!(fault, Fault::Program(_)) || before.contains(fault));
        self.play_faults();
        // Nor can any number of tries outlast every pattern of loss.
        let rig = self.rig.clone();
        spawn_local(async move {
            sleep(LOSSES_LAST).await;
            rig.lock()
                .faults
                .retain(|fault| !matches!(fault, Fault::Loses(_)));
        });
        let _ = stop.send(());
        let is_cut_short = self.random.random_bool(0.3);
        let allowed = if is_cut_short {
            Duration::from_millis(self.random.random_range(0..2000))
        } else {
            STOP_TIME
        };
        if timeout(allowed, &mut task).await.is_err() {
            if !is_cut_short {
                return Err(Broken("the stop ran out of time"));
            }
            task.abort();
            let _ = task.await;
            self.witness
                .on_record(&self.rig.lock(), &self.disk.0.borrow())?;
            let nothing = Settings {
                layout: Default::default(),
                ..self.settings()
            };
            self.disk
                .custody(&nothing.layout)
                .release_all(&Buses::on(self.buses.clone(), nothing.layout.clone()))
                .await;
        }
        self.witness
            .after_stop(&self.rig.lock(), &self.disk.0.borrow())
    }
}

fn nature(random: &mut StdRng) -> Vec<Fault> {
    let mut faults = vec![
        Fault::Routed(5),
        Fault::Trunk(random.random_range(1..300)),
        Fault::Queue(random.random_range(1..4)),
    ];
    let quirks = [
        Fault::WriteOnly,
        Fault::Unreadable,
        Fault::OnlyFunction(16),
        Fault::Rounds,
        Fault::Clamps(60),
        Fault::NoReadMultiple,
        Fault::SilentBatches,
    ];
    faults.extend(quirks.into_iter().filter(|_| random.random_bool(0.1)));
    faults
}

#[test]
fn no_schedule_of_slow_and_stubborn_devices_breaks_the_promise() {
    let count = seeds(1000).count() as u64;
    let reports = Reports::default();
    // With only one subscriber alive, a warning that another test's thread reaches first is switched off for all.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    let _logs =
        tracing::subscriber::set_default(tracing_subscriber::registry().with(reports.clone()));
    let busy = Occupancy::parse_csv(
        &format!("SW,SE,NW,NE\n{}", "3,9,1,6\n8,2,7,12\n".repeat(144)),
        &hushvent_hil::zone_names(ZONES),
    );
    let template = SharedRig::new(
        Scenario {
            occupancy: busy.unwrap(),
            ..Scenario::with_zones(ZONES)
        },
        Pace::Lockstep(0),
    );
    let (mut files, mut broken, mut commands) =
        (BTreeMap::new(), BTreeMap::<_, Vec<u64>>::new(), 0);
    for seed in seeds(1000) {
        let rig = template.fork();
        let outcome = on_a_virtual_clock(async {
            let (mut random, edits) = (StdRng::seed_from_u64(seed), Edits::default());
            let mut schedule = Schedule {
                nature: nature(&mut random),
                passing: Vec::new(),
                random,
                files: &mut files,
                buses: RigBuses::new(rig.clone(), &edits.modbus_address()),
                rig: rig.clone(),
                disk: Disk::default(),
                edits,
                witness: Witness::new(reports.clone()),
            };
            schedule.play_faults();
            schedule.run().await
        });
        commands += rig.lock().writes as u64;
        if let Err(Broken(how)) = outcome {
            broken.entry(how).or_default().push(seed);
        }
    }
    let broken: Vec<_> = broken
        .iter()
        .map(|(how, seeds)| (how, seeds.len(), &seeds[..seeds.len().min(5)]))
        .collect();
    assert!(
        broken.is_empty(),
        "of {count} schedules, with how many and the first seeds: {broken:?}"
    );
    assert!(
        commands > 20 * count,
        "the gateway hardly controlled: {commands} commands"
    );
}
