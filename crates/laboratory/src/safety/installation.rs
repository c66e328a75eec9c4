//! The gateway's computer: its state directory, and the process that makes the real cycle's steps.

use std::{path::Path, time::Duration};

use hushvent_alerts::{Message, Outbox, Receiver};
use hushvent_gateway::{
    Custody, Cycle, Io, Report, Settings, StateDir, StepTime,
    history::Step,
    overrides::{Desk, Request, Store, Switch, SwitchWrite},
    queue_alarms,
    status::Tally,
};
use hushvent_link::Exchange;
use hushvent_trial::Day;
use rand::{SeedableRng, rngs::StdRng};
use tempfile::TempDir;
use tokio::runtime::Runtime;

use super::{configuration::Edits, devices::Devices, incident::What, world::World};
use crate::simulator::NearbyWorker;

/// Each is replaced by way of a draft, so a directory with the draft's name is as good as a full disk.
const STATE_FILES: [&str; 7] = [
    "holds",
    "faults.json",
    "learnt.json",
    "observer.json",
    "shedding.json",
    "overrides.json",
    "alerts.json",
];

/// What the operator is shown and sent after a step.
pub(super) struct Shown {
    pub report: Report,
    pub history: Step,
    /// The day's totals so far, when they have just been stored.
    pub day: Option<Day>,
    pub messages: Vec<Message>,
}

struct Process {
    cycle: Cycle,
    custody: Custody<StateDir>,
    link: NearbyWorker,
    tally: Tally,
    outbox: Outbox,
    edits: Edits,
}

pub(super) struct Installation<'a> {
    world: &'a World,
    process: Option<Process>,
    state_dir: TempDir,
    is_disk_full: bool,
    runtime: Runtime,
}

/// In memory where the system allows it, since every change of state waits for the disk.
fn new_state_dir() -> std::io::Result<TempDir> {
    tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())
}

fn set_disk_full(state_dir: &Path, is_full: bool) -> std::io::Result<()> {
    for file in STATE_FILES {
        let draft = state_dir.join(format!("{file}.new"));
        if is_full {
            std::fs::create_dir(draft)?
        } else {
            std::fs::remove_dir(draft)?
        }
    }
    Ok(())
}

impl<'a> Installation<'a> {
    pub(super) fn new(world: &'a World) -> anyhow::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build()?;
        Ok(Self {
            world,
            process: None,
            state_dir: new_state_dir()?,
            is_disk_full: false,
            runtime,
        })
    }

    fn settings(&self, edits: &Edits) -> anyhow::Result<Settings> {
        Ok(Settings {
            state_dir: self.state_dir.path().into(),
            ..edits.settings(self.world)?
        })
    }

    fn clock_s(&self, step: usize) -> i64 {
        self.world.time_s(step) + self.world.clock_error_s(step)
    }

    /// Stops, starts or reloads the gateway, and fills or frees its disk, as the world has it at this step.
    pub(super) fn prepare(&mut self, step: usize, devices: &mut Devices) -> anyhow::Result<()> {
        let world = self.world;
        if world.has(step, What::ComputerReplaced) {
            self.process = None;
            self.state_dir = new_state_dir()?;
            self.is_disk_full = false;
            devices.orphan_commands();
        }
        if self.is_disk_full != world.has(step, What::DiskFull) {
            self.is_disk_full = !self.is_disk_full;
            set_disk_full(self.state_dir.path(), self.is_disk_full)?;
        }
        if world.has(
            step,
            What::GatewayDown {
                stopped_cleanly: true,
            },
        ) {
            self.stop(devices);
        }
        if world.is_gateway_down(step) {
            self.process = None;
            return Ok(());
        }

        let edits = Edits::at(world, step);
        match &self.process {
            None => self.start(edits, devices),
            Some(process) if process.edits != edits => self.reload(edits, devices),
            Some(_) => Ok(()),
        }
    }

    fn start(&mut self, edits: Edits, devices: &mut Devices) -> anyhow::Result<()> {
        let settings = self.settings(&edits)?;
        let (record, recovered) = StateDir::open(&settings.state_dir)?;
        let custody = Custody::new(record, recovered, &settings.layout);
        devices.rewire(&settings.layout);
        devices.forget_readings();

        let machine = settings.machine(StdRng::seed_from_u64(self.world.seed))?;
        let exchange = Exchange::new(
            machine.controller().matrices(),
            settings.cloud.scheme.clone(),
        );
        let mut cycle = Cycle::new(settings, machine, exchange);
        cycle.recall_state();
        self.runtime.block_on(custody.release_leftovers(&devices));
        let outbox = Outbox::open(self.state_dir.path());
        let tally = Tally::default();
        self.process = Some(Process {
            cycle,
            custody,
            link: NearbyWorker::default(),
            tally,
            outbox,
            edits,
        });
        Ok(())
    }

    fn stop(&mut self, devices: &mut Devices) {
        let Some(mut process) = self.process.take() else {
            return;
        };
        process.custody.want_nothing();
        self.runtime
            .block_on(process.custody.release_overdue(&devices));
        process.cycle.save_all_state();
    }

    fn reload(&mut self, edits: Edits, devices: &mut Devices) -> anyhow::Result<()> {
        let settings = self.settings(&edits)?;
        let Some(process) = &mut self.process else {
            return Ok(());
        };
        let machine = settings.machine(StdRng::seed_from_u64(self.world.seed))?;
        let matrices = machine.controller().matrices();
        if matrices != process.cycle.machine.controller().matrices() {
            process.cycle.exchange = Exchange::new(matrices, settings.cloud.scheme.clone());
        }
        process.custody.rewire(&settings.layout);
        devices.rewire(&settings.layout);
        process.cycle.carry_on(settings, machine);
        process.edits = edits;
        Ok(())
    }

    /// Whether the request is accepted. While the gateway is down, it goes to the state directory.
    pub(super) fn submit(&mut self, step: usize, request: Request) -> bool {
        let time_s = Some(self.clock_s(step));
        if let Some(desk) = self.desk() {
            return desk.submit(request, time_s).is_ok();
        }
        let settings = self.settings(&Edits::at(self.world, step));
        settings.is_ok_and(|settings| {
            Store::new(&settings.state_dir)
                .submit(&settings, request, time_s)
                .is_ok()
        })
    }

    /// Whether the write to the gateway's `enable` object is acknowledged.
    pub(super) fn write_enable(&mut self, step: usize, priority: u8, is_on: Option<bool>) -> bool {
        let Some(desk) = self.desk() else {
            return false;
        };
        let write = SwitchWrite {
            switch: Switch::Enable,
            priority,
            is_on,
            writer: "the BAS".into(),
        };
        desk.write_switch(write, Some(self.clock_s(step)));
        true
    }

    fn desk(&self) -> Option<&Desk> {
        self.process.as_ref()?.cycle.desk.as_ref()
    }

    /// `None` while the gateway is down.
    pub(super) fn step(&mut self, step: usize, devices: &mut Devices) -> Option<Shown> {
        let time_s = self.clock_s(step);
        let Process {
            cycle,
            custody,
            link,
            tally,
            outbox,
            ..
        } = self.process.as_mut()?;
        link.is_down = self.world.has(step, What::CloudDown);
        // The reply comes at once or never, so there is nothing to wait for.
        cycle.settings.cloud.reply_timeout = if link.is_down {
            Duration::ZERO
        } else {
            Duration::from_secs(600)
        };
        let mut io = Io {
            field: devices,
            link,
            custody: custody.share(),
        };
        self.runtime.block_on(cycle.step(
            &mut io,
            StepTime {
                time_s,
                elapsed: 1,
                send_at: None,
                is_simulated: true,
            },
        ));
        cycle.save_state();

        let report = cycle.report.clone();
        let day = tally.add(&cycle.settings, &report).map(|(_, day)| day);
        queue_alarms(outbox, &cycle.settings, &report);
        let mut messages = Vec::new();
        outbox.deliver(&Receiver::Webhook, |message| {
            if self.world.has(step, What::ReceiverDown) {
                return Err("it is down".into());
            }
            messages.push(message.clone());
            Ok(())
        });
        Some(Shown {
            history: Step::new(1000 * time_s, &report),
            report,
            day,
            messages,
        })
    }
}
