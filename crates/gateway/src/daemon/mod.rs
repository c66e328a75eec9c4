//! Drives the cycle by a clock, against the real building and broker.

mod link;
mod step_clock;

use std::future::pending;

use futures_util::{Stream, StreamExt};
use hushvent_control::trigger::PolicyError;
use hushvent_crypto as crypto;
use hushvent_field::{Buses, Fault, Hold};
use hushvent_link::{Link, Traffic, Uplink};
use hushvent_service::{notify, while_advancing};
pub use link::Connect;
pub(crate) use link::LINK_THREAD;
use nalgebra::DMatrix;
use rand::rngs::StdRng;
use sd_notify::NotifyState;
use step_clock::StepClock;
use tracing::{error, info, warn};

use crate::{
    Custody, Cycle, Io, Mode, Record, Report, Settings, StateDir, StateError, front_end,
    overrides::{Desk, Listener},
    release::{open_custody, release_under_watchdog},
    tuning::TUNING,
};

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error(transparent)]
    State(#[from] StateError),
    #[error(transparent)]
    Policy(#[from] PolicyError),
    #[error(transparent)]
    Crypto(#[from] crypto::Error),
    #[error("changing {0} needs a restart")]
    NeedsRestart(&'static str),
}

/// The daemon with a real broker and a real state directory.
pub type Gateway = Daemon<Uplink, StateDir>;

/// The gateway, on any link and record.
pub struct Daemon<L, R> {
    /// This field comes first, so that it is dropped while the state directory is still locked.
    listener: Option<Listener>,
    cycle: Cycle,
    io: Io<Buses, L, R>,
    connect: Connect<L>,
    step_clock: StepClock,
}

impl Gateway {
    /// It needs neither the broker nor any device to be up.
    pub fn start(settings: Settings) -> Result<Self, StartError> {
        let custody = open_custody(&settings.state_dir, &settings.layout)?;
        let buses = Buses::new(settings.layout.clone());
        let mut daemon = Self::new(settings, custody, buses, link::connect, rand::make_rng())?;
        daemon.cycle.recall_state();
        daemon.listen_for_overrides();
        log_start(&daemon.cycle.settings);
        Ok(daemon)
    }

    fn listen_for_overrides(&mut self) {
        let Some(desk) = self.cycle.desk.clone() else {
            return;
        };
        match Listener::start(&self.cycle.settings.state_dir, desk) {
            Ok(listener) => self.listener = Some(listener),
            Err(error) => error!(
                %error,
                "control goes on, but the terminal and the page cannot reach this gateway"
            ),
        }
    }
}

impl<L: Link, R: Record> Daemon<L, R> {
    pub fn new(
        settings: Settings,
        custody: Custody<R>,
        buses: Buses,
        connect: Connect<L>,
        random: StdRng,
    ) -> Result<Self, StartError> {
        let machine = settings.machine(random)?;
        let (exchange, link) = connect(&settings, machine.controller().matrices())?;
        let cycle = Cycle::new(settings, machine, exchange);
        let io = Io {
            field: buses,
            link,
            custody,
        };
        Ok(Self {
            listener: None,
            cycle,
            io,
            connect,
            step_clock: StepClock::default(),
        })
    }

    /// Obeys the overrides that are kept in the state directory.
    #[doc(hidden)]
    pub fn follow_overrides(&mut self) {
        self.cycle.desk = Some(Desk::open(&self.cycle.settings));
    }

    /// Controls the building until `stop`, and then releases it. Returns the holds that could not
    /// be released.
    pub async fn run(
        mut self,
        stop: impl Future<Output = ()>,
        reloads: impl Stream<Item = Settings>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> Vec<(Hold, Fault)> {
        let mut reloads = std::pin::pin!(reloads.fuse());
        // Every point is on record before it is written, so a step can be cut short anywhere.
        tokio::select! {
            biased;
            () = stop => {}
            () = self.control(&mut reloads, &mut on_step) => {}
        }
        front_end::take_writes(self.cycle.desk.as_ref(), &self.io.field);
        let still_held = release_under_watchdog(&self.io.custody, &self.io.field).await;
        self.cycle.save_all_state();
        still_held
    }

    /// Releases what a crash may have left, and then makes steps and reloads. It never returns.
    async fn control(
        &mut self,
        reloads: &mut (impl Stream<Item = Settings> + Unpin),
        on_step: &mut impl FnMut(&Settings, &Report),
    ) {
        self.io.field.join_network(&self.cycle.settings.id).await;
        front_end::show(&mut self.cycle, &self.io.field).await;
        let leftovers = self.io.custody.release_leftovers(&self.io.field);
        let max_wait = TUNING.outputs.daemon.max_device_wait;
        while_advancing(max_wait, &[NotifyState::Watchdog], leftovers).await;

        loop {
            let settings = self.serve_until_reload(reloads, on_step).await;
            match self.reload(settings).await {
                Ok(()) => {
                    self.cycle.reload_fault = None;
                    info!("reloaded the configuration");
                }
                Err(error) => {
                    self.cycle.reload_fault = Some(error.to_string());
                    error!("keeping the old configuration: {error}");
                }
            }
        }
    }

    /// Makes steps until there are new settings, and returns those. Beside the steps, it refreshes
    /// the outputs, retries failed releases, and takes the BAS workstation's writes.
    async fn serve_until_reload(
        &mut self,
        reloads: &mut (impl Stream<Item = Settings> + Unpin),
        on_step: &mut impl FnMut(&Settings, &Report),
    ) -> Settings {
        let custody = self.io.custody.share();
        let buses = self.io.field.share();
        let origin = self.step_clock.origin();
        let settings = &self.cycle.settings;
        let max_pause = settings.step().max(settings.cloud.reply_timeout);
        let max_wait = TUNING.outputs.daemon.max_device_wait + max_pause;
        let is_on_wall_clock = settings.clock.is_none();
        let desk = if settings.operator.takes_bacnet_writes {
            self.cycle.desk.clone()
        } else {
            None
        };

        // A simulated building's time stands still between steps, so nothing falls due there.
        let refreshes = async {
            if is_on_wall_clock {
                custody.keep_refreshing(&buses, || origin.get()).await
            } else {
                pending().await
            }
        };
        let workstation_writes = front_end::keep_taking_writes(desk, &buses);
        let steps = self.step_until_reload(reloads, on_step);
        tokio::select! {
            biased;
            settings = while_advancing(max_wait, &[NotifyState::Watchdog], steps) => settings,
            () = refreshes => unreachable!("refreshes go on for ever"),
            () = workstation_writes => unreachable!("writes may come for ever"),
            () = custody.keep_releasing(&buses) => unreachable!("retries go on for ever"),
        }
    }

    /// New settings are taken only between steps.
    async fn step_until_reload(
        &mut self,
        reloads: &mut (impl Stream<Item = Settings> + Unpin),
        on_step: &mut impl FnMut(&Settings, &Report),
    ) -> Settings {
        loop {
            let due = tokio::select! {
                biased;
                Some(settings) = reloads.next() => return settings,
                due = self.step_clock.next_step(&self.cycle.settings, &self.io.field) => due,
            };
            let report_before = self.cycle.report.clone();
            front_end::take_writes(self.cycle.desk.as_ref(), &self.io.field);
            self.step_clock
                .make_step(&mut self.cycle, &mut self.io, due)
                .await;
            self.cycle.save_state();
            self.cycle.report.log_changes(&report_before);
            notify(NotifyState::Status(&self.cycle.report.summary()));
            on_step(&self.cycle.settings, &self.cycle.report);
            front_end::show(&mut self.cycle, &self.io.field).await;
        }
    }

    /// Changes nothing unless everything that could fail has succeeded.
    async fn reload(&mut self, settings: Settings) -> Result<(), StartError> {
        check_reloadable(&self.cycle.settings, &settings)?;
        let machine = settings.machine(rand::make_rng())?;
        let matrices = machine.controller().matrices();
        let keeps_link = link::is_same(&self.cycle.settings, &settings)
            && matrices == self.cycle.machine.controller().matrices();
        if !keeps_link {
            self.reconnect(&settings, matrices)?;
        }

        self.io.custody.rewire(&settings.layout);
        if settings.mode == Mode::Shadow {
            self.io.custody.want_nothing();
        }
        if settings.layout != self.cycle.settings.layout {
            self.io.field.rewire(settings.layout.clone());
        }
        self.cycle.carry_on(settings, machine);
        // Sockets that are no longer used close only when their tasks have ended, and the new ones
        // may need their ports.
        tokio::task::yield_now().await;
        self.io.field.join_network(&self.cycle.settings.id).await;
        front_end::show(&mut self.cycle, &self.io.field).await;
        Ok(())
    }

    /// Makes a new key and a new link. The counts of the traffic go on.
    fn reconnect(
        &mut self,
        settings: &Settings,
        matrices: Vec<DMatrix<f64>>,
    ) -> Result<(), crypto::Error> {
        let (mut exchange, link) = (self.connect)(settings, matrices)?;
        let so_far = self.cycle.exchange.traffic;
        exchange.traffic = Traffic {
            keys: so_far.keys + exchange.traffic.keys,
            model_bytes: exchange.traffic.model_bytes,
            ..so_far
        };
        self.cycle.exchange = exchange;
        self.io.link = link;
        Ok(())
    }
}

/// The state directory is locked, and the status page is served, once for the process's life.
fn check_reloadable(old: &Settings, new: &Settings) -> Result<(), StartError> {
    if new.state_dir != old.state_dir {
        return Err(StartError::NeedsRestart("site.state_dir"));
    }
    if new.status != old.status
        || new.operator.control_token != old.operator.control_token
        || new.operator.proxies != old.operator.proxies
    {
        return Err(StartError::NeedsRestart("[status]"));
    }
    Ok(())
}

fn log_start(settings: &Settings) {
    if let Some(tariff) = &settings.site.tariff {
        let today = settings
            .site
            .time_zone
            .to_datetime(jiff::Timestamp::now())
            .date();
        for warning in tariff.warnings(today, today, false) {
            warn!("tariff: {warning}");
        }
    }
    info!(
        site = settings.id,
        zones = settings.site.zones.len(),
        scheme = settings.cloud.scheme.name(),
        "started; the trigger is {}",
        settings.rule
    );
}
