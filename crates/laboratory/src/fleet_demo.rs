//! A dozen simulated buildings, each with a real gateway, and their owner's console on loopback.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};

use hushvent_config::{self as config, Document};
use hushvent_console::Registry;
use hushvent_fleet::{OrderKind, SiteKey};
use hushvent_gateway::{Gateway, Membership, Mode, Report, Settings, Solver, status::Monitor};
use hushvent_hil::{Fault, Pace, STEPS_PER_DAY, Scenario, SharedRig, bacnet::Server};
use hushvent_trial::Schedule;
use jiff::{
    ToSpan,
    civil::{Date, date},
    tz::TimeZone,
};
use tokio::sync::watch;

use crate::rig_config::{Connection, OfficeKind, office_text};

/// The rig starts on a Monday in July. This one begins its month, so one month has a whole trial.
const FIRST_DAY: Date = date(2024, 7, 1);
/// The time between two digests, and between two steps once the first days are over.
const BEAT: Duration = Duration::from_secs(1);
/// Radiators cannot cool, so their buildings are shown in the heating season.
const HEATING_SEASON_K: f64 = -24.0;

#[derive(Clone, Copy, PartialEq)]
enum Story {
    /// It has been in a trial from the first day, and so can measure its saving.
    Trial,
    /// This and the rest were commissioned in the last week.
    Control,
    Shadow,
    Broken(Fault),
    /// Its gateway stops at the end of the first days.
    Dead,
}

struct Building {
    id: &'static str,
    group: &'static str,
    kind: OfficeKind,
    zones: usize,
    story: Story,
}

const fn building(
    id: &'static str,
    group: &'static str,
    kind: OfficeKind,
    zones: usize,
    story: Story,
) -> Building {
    Building {
        id,
        group,
        kind,
        zones,
        story,
    }
}

#[rustfmt::skip]
const BUILDINGS: [Building; 12] = [
    building("town-hall", "offices", OfficeKind::WithModes, 4, Story::Trial),
    building("annex", "offices", OfficeKind::WithModes, 4, Story::Broken(Fault::ReheatStuckOn(1))),
    building("courthouse", "offices", OfficeKind::FanCoils, 6, Story::Control),
    building("depot", "offices", OfficeKind::RooftopUnits, 2, Story::Dead),
    building("high-school", "schools", OfficeKind::WithModes, 12, Story::Control),
    building("middle-school", "schools", OfficeKind::RooftopUnits, 8, Story::Broken(Fault::DeadCompressor(2))),
    building("north-primary", "schools", OfficeKind::RooftopUnits, 4, Story::Trial),
    building("south-primary", "schools", OfficeKind::FanCoils, 6, Story::Control),
    building("library", "public", OfficeKind::WithModes, 4, Story::Trial),
    building("museum", "public", OfficeKind::WithModes, 6, Story::Shadow),
    building("clinic", "public", OfficeKind::RooftopUnits, 4, Story::Control),
    building("youth-centre", "public", OfficeKind::RooftopUnits, 2, Story::Control),
];

/// The buildings run on threads of their own, until this is dropped.
pub struct FleetDemo {
    /// How many steps the buildings have to make before their first days are over.
    pub total_steps: usize,
    made_steps: Arc<AtomicUsize>,
    threads: Vec<std::thread::JoinHandle<()>>,
    /// The buildings stop when this is dropped.
    running: Option<watch::Sender<()>>,
}

/// All that one building's thread needs.
struct Run {
    building: &'static Building,
    key: SiteKey,
    folder: PathBuf,
    broker_port: u16,
    /// The rig always starts on a Monday, so a building that starts later does so by whole weeks.
    weeks_late: usize,
    steps: usize,
    made_steps: Arc<AtomicUsize>,
    running: watch::Receiver<()>,
}

impl FleetDemo {
    /// Enrols the buildings, and starts them. Those in a trial run for `days`, and all end together.
    pub fn start(
        registry: &mut Registry,
        folder: &Path,
        broker_port: u16,
        days: usize,
    ) -> anyhow::Result<Self> {
        let (sender, running) = watch::channel(());
        let mut demo = Self {
            total_steps: 0,
            made_steps: Arc::default(),
            threads: Vec::new(),
            running: Some(sender),
        };
        for building in &BUILDINGS {
            let key = registry.enroll(building.id, &[building.group.into()], |_| Ok(()))?;
            let weeks_late = match building.story {
                Story::Trial => 0,
                _ => days.saturating_sub(2) / 7,
            };
            let run = Run {
                building,
                key,
                folder: folder.join(building.id),
                broker_port,
                weeks_late,
                steps: (days - 7 * weeks_late) * STEPS_PER_DAY,
                made_steps: demo.made_steps.clone(),
                running: running.clone(),
            };
            demo.total_steps += run.steps;
            demo.threads
                .push(std::thread::spawn(|| run.on_this_thread()));
        }
        Ok(demo)
    }

    pub fn made_steps(&self) -> usize {
        self.made_steps.load(Ordering::Relaxed)
    }

    /// Whether any building but the one with the dead gateway has stopped.
    pub fn has_failed(&self) -> bool {
        let threads = self.threads.iter();
        threads.filter(|thread| thread.is_finished()).count() > 1
    }
}

impl Drop for FleetDemo {
    fn drop(&mut self) {
        self.running = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

impl Run {
    fn on_this_thread(self) {
        let id = self.building.id;
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder.enable_all().build().map_err(Into::into);
        if let Err(error) = runtime.and_then(|runtime| runtime.block_on(self.run())) {
            tracing::error!("{id} has stopped: {error:#}");
        }
    }

    async fn run(mut self) -> anyhow::Result<()> {
        let rig = self.rig();
        let server = Server::bind("127.0.0.1:0".parse()?).await?;
        let settings = self.settings(&Connection::Bacnet(server.address()?))?;
        tokio::spawn(server.serve(rig.clone()));

        let gateway = Gateway::start(settings.clone())?;
        let monitor = Monitor::start(&settings);
        let (steps_sender, steps_made) = watch::channel(0);
        let on_step = |settings: &Settings, report: &Report| {
            monitor.observe(settings, report);
            let steps = report.steps as usize;
            steps_sender.send_replace(steps);
            if steps <= self.steps {
                self.made_steps.fetch_add(1, Ordering::Relaxed);
            }
        };
        let story = tell_story(self.building.story, &rig, self.steps, steps_made);
        let stop = async {
            tokio::select! {
                () = story => {}
                _ = self.running.changed() => {}
            }
        };
        gateway
            .run(stop, futures_util::stream::pending(), on_step)
            .await;
        Ok(())
    }

    fn rig(&self) -> SharedRig {
        let Building { id, kind, .. } = self.building;
        let mut scenario = Scenario::with_zones(self.building.zones);
        scenario.seed = id.bytes().map(u64::from).sum();
        if *kind == OfficeKind::FanCoils {
            scenario.weather = scenario.weather.varied(0, HEATING_SEASON_K, 1.0);
        }
        let rig = kind.rig(scenario, Pace::Lockstep(self.steps));
        if let Story::Broken(fault) = self.building.story {
            rig.lock().faults = vec![fault];
        }
        rig
    }

    fn settings(&self, connection: &Connection) -> anyhow::Result<Settings> {
        let building = self.building;
        let text = office_text(connection, building.zones, self.broker_port, building.kind);
        let text = text.replace("[tariff]", "[tariff]\ncurrency = \"USD\"");
        let document = Document::new(self.folder.join("gateway.toml"), text);
        let mut settings = config::gateway_settings(&document)?;
        settings.id = building.id.into();
        settings.solver = Solver::Site;
        settings.status = None;
        settings.mode = match building.story {
            Story::Trial => Mode::Trial(Schedule::new(building.id)),
            Story::Shadow => Mode::Shadow,
            _ => Mode::Control,
        };
        let first_day = FIRST_DAY.checked_add((self.weeks_late as i64).weeks())?;
        let start = first_day.to_zoned_datetime(TimeZone::UTC)?.timestamp();
        if let Some(clock) = &mut settings.clock {
            clock.start_s = Some(start.as_second());
        }
        settings.fleet = Some(Membership {
            key: self.key.clone(),
            accepts: OrderKind::ALL.into(),
            interval: BEAT,
            follows_steps: false,
        });
        Ok(settings)
    }
}

/// After the first `steps`, the building goes on a step a second. This ends only if its gateway dies.
async fn tell_story(story: Story, rig: &SharedRig, steps: usize, mut made: watch::Receiver<usize>) {
    let _ = made.wait_for(|&made| made >= steps).await;
    if story == Story::Dead {
        // It lives for long enough to report its days.
        return tokio::time::sleep(3 * BEAT).await;
    }
    for allowed in steps + 1.. {
        rig.set_pace(Pace::Lockstep(allowed));
        tokio::time::sleep(BEAT).await;
    }
}
