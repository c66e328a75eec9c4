//! Drives the cycle by a clock, against the real building and broker.

use std::{cell::Cell, path::Path, time::Duration};

use sd_notify::NotifyState;
use tokio::{
    sync::mpsc,
    time::{Instant, sleep, sleep_until},
};
use tracing::{error, info, warn};

use super::{Clock, Custody, Cycle, DAMAGED_FILE, Exchange, Report, Settings, StateDir, StateError};
use crate::{
    crypto,
    field::{Fault, Hold, Layout, Plant},
    link::Uplink,
    service::notify,
    trigger::PolicyError,
};

const TICK_POLL: Duration = Duration::from_millis(2);
const IDLE: Duration = Duration::from_millis(200);
const RELEASE_RETRY: Duration = Duration::from_secs(10);
/// A request leaves a fifth of a step after the step's start, or this long if that is sooner.
const LONGEST_SEND_OFFSET: Duration = Duration::from_secs(10);
/// The watchdog is no longer fed once one turn of the loop has taken this long, and longer than a step.
const LONGEST_TURN: Duration = Duration::from_secs(60);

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

pub struct Gateway {
    cycle: Cycle<Plant, Uplink, StateDir>,
    last_step: Option<Instant>,
    /// The last tick that was stepped on, and whether the building has been told.
    last_tick: Option<(f64, bool)>,
    clock_fault: Option<Fault>,
    last_release: Instant,
}

fn connect(settings: &Settings, exchange: &mut Exchange) -> Result<Uplink, crypto::Error> {
    let model = exchange.replace_key()?;
    Ok(Uplink::start(settings.broker.clone(), settings.site.clone(), model, exchange.reply_bytes()))
}

fn open_record(path: &Path, layout: &Layout) -> Result<Custody<StateDir>, StateError> {
    let (record, recovered) = StateDir::open(path)?;
    if recovered.damaged {
        error!(
            "the hand-back record was damaged, and is kept as {:?}; check the points in it, then delete it",
            path.join(DAMAGED_FILE)
        );
    }
    Ok(Custody::new(record, recovered, layout))
}

/// Hands back all that is on record in `state_dir`, and returns what could not be.
/// If the record is damaged, the outputs of `layout` are handed back too.
pub async fn release(state_dir: &Path, layout: Layout) -> Result<Vec<(Hold, Fault)>, StateError> {
    let mut custody = open_record(state_dir, &layout)?;
    Ok(custody.release_all(&Plant::new(layout)).await)
}

impl Gateway {
    /// Needs neither the broker nor any device to be up.
    pub fn start(settings: Settings) -> Result<Self, StartError> {
        let custody = open_record(&settings.state_dir, &settings.layout)?;
        let machine = settings.machine(rand::make_rng())?;
        let mut exchange = Exchange::new(machine.controller().matrices(), settings.scheme.clone());
        let (link, plant) = (connect(&settings, &mut exchange)?, Plant::new(settings.layout.clone()));
        let (site, zones, scheme) = (&settings.site, settings.building.zones.len(), settings.scheme.name());
        info!(site, zones, scheme, "started; the trigger is {}", settings.rule);
        let cycle = Cycle::new(settings, machine, exchange, custody, plant, link);
        Ok(Self { cycle, last_step: None, last_tick: None, clock_fault: None, last_release: Instant::now() })
    }

    /// Controls the building until `stop`, then hands it back. Returns the holds that could not be released.
    pub async fn run(
        mut self,
        stop: impl Future<Output = ()>,
        mut reloads: mpsc::Receiver<Settings>,
        mut on_step: impl FnMut(&Settings, &Report),
    ) -> Vec<(Hold, Fault)> {
        let overdue_at = Cell::new(Instant::now() + LONGEST_TURN);
        let control = async {
            // Whatever is on record was left by a crash, and no plan stands behind it.
            self.cycle.custody.release_all(&self.cycle.field).await;
            loop {
                overdue_at.set(Instant::now() + LONGEST_TURN.max(self.cycle.settings.step()));
                if let Ok(settings) = reloads.try_recv() {
                    match self.reload(settings) {
                        Ok(()) => info!("reloaded the configuration"),
                        Err(error) => error!("keeping the old configuration: {error}"),
                    }
                }
                let stepped = match self.cycle.settings.clock.clone() {
                    Some(clock) => self.follow(&clock).await,
                    None => self.follow_wall_clock().await,
                };
                if stepped {
                    notify(NotifyState::Status(&self.cycle.report.summary()));
                    on_step(&self.cycle.settings, &self.cycle.report);
                }
                if self.last_release.elapsed() >= RELEASE_RETRY {
                    self.cycle.custody.release_overdue(&self.cycle.field).await;
                    self.last_release = Instant::now();
                }
            }
        };
        // This shares the control loop's task, so a loop that is blocked starves the watchdog too.
        let watchdog = async {
            let period = sd_notify::watchdog_enabled().map(|limit| limit / 4);
            loop {
                sleep(period.unwrap_or(LONGEST_TURN)).await;
                if period.is_some() && Instant::now() < overdue_at.get() {
                    notify(NotifyState::Watchdog);
                }
            }
        };
        // Every write is on record before it is made, so a step can be cut short anywhere.
        tokio::select! {
            biased;
            () = stop => {}
            () = watchdog => {}
            () = control => {}
        }
        self.cycle.custody.release_all(&self.cycle.field).await
    }

    async fn follow_wall_clock(&mut self) -> bool {
        let (now, step) = (Instant::now(), self.cycle.settings.step());
        let (start, elapsed) = match self.last_step {
            None => (now, 1),
            Some(last) if now < last + step => {
                let building_now = self.cycle.now + (now - last);
                if self.cycle.custody.next_refresh().is_some_and(|due| due <= building_now) {
                    self.cycle.custody.refresh(&self.cycle.field, building_now).await;
                }
                sleep_until((now + IDLE).min(last + step)).await;
                return false;
            }
            Some(last) => {
                let elapsed = (now - last).div_duration_f64(step) as u32;
                (last + step * elapsed, elapsed)
            }
        };
        self.last_step = Some(start);
        // When a request leaves must not show what caused it, or how long the decision took.
        self.cycle.step(elapsed as usize, Some(start + LONGEST_SEND_OFFSET.min(step / 5))).await;
        true
    }

    async fn follow(&mut self, clock: &Clock) -> bool {
        let mut stepped = false;
        let result = async {
            let tick = self.cycle.field.read_tick(&clock.tick).await?;
            match self.last_tick {
                Some((last, true)) if last == tick => {
                    sleep(TICK_POLL).await;
                    return Ok(());
                }
                Some((last, false)) if last == tick => {}
                last => {
                    // A clock that has gone back tells nothing of how much time has passed.
                    let elapsed = last
                        .map_or(1.0, |(last, _)| if tick > last { (tick - last).ceil() } else { f64::from(u16::MAX) });
                    self.cycle.step(elapsed as usize, None).await;
                    (self.last_tick, stepped) = (Some((tick, false)), true);
                }
            }
            self.cycle.field.write_done(&clock.done, tick).await.inspect(|()| self.last_tick = Some((tick, true)))
        };
        let fault = result.await.err();
        if let Some(fault) = &fault {
            if self.clock_fault.as_ref() != Some(fault) {
                warn!("cannot follow the building's clock: {fault}");
            }
            sleep(IDLE).await;
        }
        self.clock_fault = fault;
        stepped
    }

    /// Changes nothing unless everything that could fail has succeeded.
    fn reload(&mut self, settings: Settings) -> Result<(), StartError> {
        let cycle = &mut self.cycle;
        if settings.state_dir != cycle.settings.state_dir {
            return Err(StartError::NeedsRestart("site.state_dir"));
        }
        if settings.status != cycle.settings.status {
            return Err(StartError::NeedsRestart("[status]"));
        }
        let machine = settings.machine(rand::make_rng())?;
        let matrices = machine.controller().matrices();
        let (new, old) = (&settings, &cycle.settings);
        if (&new.site, &new.broker, &new.scheme) != (&old.site, &old.broker, &old.scheme)
            || matrices != cycle.machine.controller().matrices()
        {
            let mut exchange = Exchange::new(matrices, settings.scheme.clone());
            exchange.traffic = cycle.exchange.traffic;
            cycle.link = connect(&settings, &mut exchange)?;
            cycle.exchange = exchange;
        }
        let old = std::mem::replace(&mut cycle.machine, machine);
        cycle.machine.inherit(old, &settings.control);
        cycle.custody.rewire(&settings.layout);
        if settings.mode == super::Mode::Shadow {
            cycle.custody.want_nothing();
        }
        if settings.layout != cycle.settings.layout {
            cycle.field.rewire(settings.layout.clone());
        }
        cycle.settings = settings;
        Ok(())
    }
}
