//! Drives the cycle by a clock, against the real building and broker.

use std::{future::pending, path::Path, sync::LazyLock, time::Duration};

use futures_util::{Stream, StreamExt};
use hushvent_control::trigger::PolicyError;
use hushvent_crypto as crypto;
use hushvent_field::{Buses, Fault, Hold, Layout};
use hushvent_link::{Exchange, Link, Subscriber, Subscription, Traffic, Uplink};
use hushvent_service::{notify, while_advancing};
use nalgebra::DMatrix;
use rand::rngs::StdRng;
use sd_notify::NotifyState;
use tokio::runtime::{Builder, Runtime};
use tracing::{error, info};

use super::{
    Custody, Cycle, DAMAGED_FILE, Io, Mode, Record, Report, Settings, Solver, StateDir, StateError,
    front_end,
    overrides::{Desk, Listener},
    step_clock::StepClock,
};

/// No single wait for a device is as long as this.
const LONGEST_WAIT: Duration = Duration::from_secs(90);
/// What systemd is asked to allow from each moment at which a hand-back is advancing.
const MORE_TIME_USEC: u32 = 30_000_000;

/// A broker can time its acknowledgements. From the control thread, they would show how much a step has to do.
static LINK_THREAD: LazyLock<Runtime> = LazyLock::new(|| {
    let built = Builder::new_multi_thread()
        .worker_threads(1)
        .thread_name("link")
        .enable_all()
        .build();
    built.expect("the system gives no thread for the link")
});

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

pub type Gateway = Daemon<Uplink, StateDir>;

/// Makes a key for these matrices, and a link that carries its model.
pub type Connect<L> = fn(&Settings, Vec<DMatrix<f64>>) -> Result<(Exchange, L), crypto::Error>;

/// The gateway, on any link and record.
pub struct Daemon<L, R> {
    /// It comes first, so that it is dropped while the state directory is still locked.
    listener: Option<Listener>,
    cycle: Cycle,
    io: Io<Buses, L, R>,
    connect: Connect<L>,
    step_clock: StepClock,
}

fn connect(
    settings: &Settings,
    matrices: Vec<DMatrix<f64>>,
) -> Result<(Exchange, Uplink), crypto::Error> {
    let cloud = &settings.cloud;
    let mut exchange = Exchange::new(matrices, cloud.scheme.clone());
    if settings.solver != Solver::Cloud {
        return Ok((exchange, Uplink::absent()));
    }
    let model = exchange.replace_key()?;
    let forecast = cloud.region.clone().map(|region| Subscription {
        region,
        most_bytes: hushvent_forecast::MAX_MESSAGE_BYTES,
    });
    let subscriber = Subscriber {
        id: settings.id.clone(),
        forecast,
        reply_bytes: exchange.reply_bytes(),
    };
    let _on_its_thread = LINK_THREAD.enter();
    Ok((
        exchange,
        Uplink::start_with(cloud.broker.clone(), cloud.link.clone(), subscriber, model),
    ))
}

/// Whether the key and the connection that serve `old` will do for `new`.
fn has_same_link(old: &Settings, new: &Settings) -> bool {
    old.id == new.id
        && old.solver == new.solver
        && old.cloud.broker == new.cloud.broker
        && old.cloud.link == new.cloud.link
        && old.cloud.region == new.cloud.region
        && old.cloud.scheme == new.cloud.scheme
}

pub(crate) fn open_record(path: &Path, layout: &Layout) -> Result<Custody<StateDir>, StateError> {
    let (record, recovered) = StateDir::open(path)?;
    if recovered.damaged {
        error!(
            "the hand-back record was damaged, and is kept as {:?}; check the points in it, then delete it",
            path.join(DAMAGED_FILE)
        );
    }
    Ok(Custody::new(record, recovered, layout))
}

pub(crate) async fn hand_back(custody: &Custody<impl Record>, buses: &Buses) -> Vec<(Hold, Fault)> {
    let notices = [
        NotifyState::Watchdog,
        NotifyState::ExtendTimeoutUsec(MORE_TIME_USEC),
    ];
    while_advancing(LONGEST_WAIT, &notices, custody.release_all(buses)).await
}

impl Gateway {
    /// Needs neither the broker nor any device to be up.
    pub fn start(settings: Settings) -> Result<Self, StartError> {
        let custody = open_record(&settings.state_dir, &settings.layout)?;
        let buses = Buses::new(settings.layout.clone());
        let mut daemon = Self::new(settings, custody, buses, connect, rand::make_rng())?;
        daemon.cycle.recall_state();
        let settings = &daemon.cycle.settings;
        if let Some(desk) = daemon.cycle.desk.clone() {
            match Listener::start(&settings.state_dir, desk) {
                Ok(listener) => daemon.listener = Some(listener),
                Err(error) => {
                    error!(%error, "control goes on, but the terminal and the page cannot reach this gateway")
                }
            }
        }
        for unpriced in settings
            .site
            .tariff
            .iter()
            .flat_map(|tariff| &tariff.unpriced)
        {
            tracing::warn!("tariff: {unpriced}");
        }
        info!(
            site = settings.id,
            zones = settings.site.zones.len(),
            scheme = settings.cloud.scheme.name(),
            "started; the trigger is {}",
            settings.rule
        );
        Ok(daemon)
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

    /// Those that are kept in the state directory.
    #[doc(hidden)]
    pub fn follow_overrides(&mut self) {
        self.cycle.desk = Some(Desk::open(&self.cycle.settings));
    }

    /// Controls the building until `stop`, then hands it back. Returns the holds that could not be released.
    pub async fn run(
        mut self,
        stop: impl Future<Output = ()>,
        reloads: impl Stream<Item = Settings>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> Vec<(Hold, Fault)> {
        let mut reloads = std::pin::pin!(reloads.fuse());
        let control = async {
            self.io.field.join_network(&self.cycle.settings.id).await;
            front_end::show(&self.cycle, &self.io.field).await;
            let leftovers = self.io.custody.release_leftovers(&self.io.field);
            while_advancing(LONGEST_WAIT, &[NotifyState::Watchdog], leftovers).await;
            loop {
                let settings = self.serve(&mut reloads, &mut on_step).await;
                self.cycle.reload_fault = self
                    .reload(settings)
                    .await
                    .err()
                    .map(|error| error.to_string());
                match &self.cycle.reload_fault {
                    None => info!("reloaded the configuration"),
                    Some(error) => error!("keeping the old configuration: {error}"),
                }
            }
        };
        // Every write is on record before it is made, so a step can be cut short anywhere.
        tokio::select! {
            biased;
            () = stop => {}
            () = control => {}
        }
        front_end::take_writes(self.cycle.desk.as_ref(), &self.io.field);
        let still_held = hand_back(&self.io.custody, &self.io.field).await;
        self.cycle.save_all_state();
        still_held
    }

    /// Makes steps, and looks after the holds meanwhile, until there are new settings.
    async fn serve(
        &mut self,
        reloads: &mut (impl Stream<Item = Settings> + Unpin),
        on_step: &mut impl FnMut(&Settings, &Report),
    ) -> Settings {
        let (custody, buses) = (self.io.custody.share(), self.io.field.share());
        let origin = self.step_clock.origin();
        let longest_wait = LONGEST_WAIT
            + self
                .cycle
                .settings
                .step()
                .max(self.cycle.settings.cloud.reply_timeout);
        let on_wall_clock = self.cycle.settings.clock.is_none();
        let refreshes = async {
            if on_wall_clock {
                custody.keep_refreshing(&buses, || origin.get()).await
            } else {
                pending().await
            }
        };
        let desk = self
            .cycle
            .desk
            .clone()
            .filter(|_| self.cycle.settings.operator.takes_bacnet_writes);
        let steps = async {
            loop {
                let due = tokio::select! {
                    biased;
                    Some(settings) = reloads.next() => return settings,
                    due = self.step_clock.next_step(&self.cycle.settings, &self.io.field) => due,
                };
                let before = self.cycle.report.clone();
                front_end::take_writes(self.cycle.desk.as_ref(), &self.io.field);
                self.step_clock
                    .make_step(&mut self.cycle, &mut self.io, due)
                    .await;
                self.cycle.save_state();
                self.cycle.report.log_changes(&before);
                notify(NotifyState::Status(&self.cycle.report.summary()));
                on_step(&self.cycle.settings, &self.cycle.report);
                front_end::show(&self.cycle, &self.io.field).await;
            }
        };
        tokio::select! {
            biased;
            settings = while_advancing(longest_wait, &[NotifyState::Watchdog], steps) => settings,
            () = refreshes => unreachable!("refreshes go on for ever"),
            () = front_end::keep_taking_writes(desk, &buses) => unreachable!("writes may come for ever"),
            () = custody.keep_releasing(&buses) => unreachable!("retries go on for ever"),
        }
    }

    /// Changes nothing unless everything that could fail has succeeded.
    async fn reload(&mut self, settings: Settings) -> Result<(), StartError> {
        let cycle = &mut self.cycle;
        if settings.state_dir != cycle.settings.state_dir {
            return Err(StartError::NeedsRestart("site.state_dir"));
        }
        if settings.status != cycle.settings.status
            || settings.operator.control_token != cycle.settings.operator.control_token
        {
            return Err(StartError::NeedsRestart("[status]"));
        }
        let machine = settings.machine(rand::make_rng())?;
        let matrices = machine.controller().matrices();
        if !has_same_link(&cycle.settings, &settings)
            || matrices != cycle.machine.controller().matrices()
        {
            let (mut exchange, link) = (self.connect)(&settings, matrices)?;
            let Traffic {
                keys, model_bytes, ..
            } = exchange.traffic;
            exchange.traffic = Traffic {
                keys: cycle.exchange.traffic.keys + keys,
                model_bytes,
                ..cycle.exchange.traffic
            };
            cycle.exchange = exchange;
            self.io.link = link;
        }

        self.io.custody.rewire(&settings.layout);
        if settings.mode == Mode::Shadow {
            self.io.custody.want_nothing();
        }
        if settings.layout != cycle.settings.layout {
            self.io.field.rewire(settings.layout.clone());
        }
        cycle.carry_on(settings, machine);
        // Sockets that are no longer used close when their tasks have ended, and new ones may need their ports.
        tokio::task::yield_now().await;
        self.io.field.join_network(&cycle.settings.id).await;
        Ok(())
    }
}
