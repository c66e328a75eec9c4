//! The promise to hand back, as the devices can check it.

use std::{
    fmt::Debug,
    sync::{Arc, Mutex},
};

use hushvent_base::locked;
use hushvent_field::Held;
use hushvent_hil::{Fault, Rig};
use tokio::time::Instant;
use tracing::{Event, Level, Subscriber, field::Field};
use tracing_subscriber::{Layer, layer::Context};

use super::ZONES;

/// A command may be this many steps old before its zone must be released: three that fail, and one to release.
const OLDEST_COMMAND: usize = 4;
/// Flows that stand for a zone that is not held: the `release_value`, and that of the rig's own program.
const NOT_OURS: [f64; 2] = [0.01, 0.75];

pub(super) struct Broken(pub &'static str);

/// Counts the warnings that speak of another writer. `SHOW_LOG` prints the whole log.
#[derive(Clone, Default)]
pub(super) struct Reports(Arc<Mutex<usize>>);

impl<S: Subscriber> Layer<S> for Reports {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        static SHOW_LOG: std::sync::LazyLock<bool> =
            std::sync::LazyLock::new(|| std::env::var("SHOW_LOG").is_ok());
        if *event.metadata().level() > Level::WARN && !*SHOW_LOG {
            return;
        }
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| text += &format!("{value:?} "));
        *locked(&self.0) += usize::from(text.contains("another writer"));
        if *SHOW_LOG {
            static FIRST: std::sync::OnceLock<Instant> = std::sync::OnceLock::new();
            println!(
                "{:8.3} {text}",
                FIRST.get_or_init(Instant::now).elapsed().as_secs_f64()
            );
        }
    }
}

pub(super) struct Witness {
    reports: Reports,
    /// Steps in a row in which the gateway ran, and in which it could also reach each zone without loss.
    running: usize,
    reachable: [usize; ZONES],
    heartbeat: bool,
    /// Steps in a row in which it has changed. Its own release changes it once.
    beats: usize,
}

fn is_held(rig: &Rig, zone: usize) -> bool {
    rig.commands()[zone].is_some_and(|flow| !NOT_OURS.contains(&flow))
}

fn is_reachable(rig: &Rig, zone: usize) -> bool {
    !rig.has(Fault::Dead(zone)) && !rig.has(Fault::Offline)
}

impl Witness {
    pub(super) fn new(reports: Reports) -> Self {
        *locked(&reports.0) = 0;
        Self {
            reports,
            running: 0,
            reachable: [0; ZONES],
            heartbeat: false,
            beats: 0,
        }
    }

    pub(super) fn crashed(&mut self) {
        self.running = 0;
        self.reachable = [0; ZONES];
    }

    pub(super) fn on_record(&self, rig: &Rig, record: &[Held]) -> Result<(), Broken> {
        for zone in (0..ZONES).filter(|&zone| is_held(rig, zone)) {
            if rig.commands()[zone].is_some_and(|flow| flow < 0.0199) {
                return Err(Broken("a zone was left with less than its least flow"));
            }
            if !record
                .iter()
                .any(|held| held.hold.name.ends_with(&format!("{zone}.flow_setpoint")))
            {
                return Err(Broken("a zone is held without a record"));
            }
        }
        if rig.erased > *locked(&self.reports.0) {
            return Err(Broken("another writer's value was erased without a word"));
        }
        Ok(())
    }

    pub(super) fn after_step(&mut self, rig: &Rig, record: &[Held]) -> Result<(), Broken> {
        self.on_record(rig, record)?;
        self.running += 1;
        let is_lossy = rig
            .faults
            .iter()
            .any(|fault| matches!(fault, Fault::Loses(_)));
        let has_beaten = std::mem::replace(&mut self.heartbeat, rig.heartbeat) != rig.heartbeat;
        self.beats = if has_beaten { self.beats + 1 } else { 0 };
        for zone in 0..ZONES {
            let reachable = &mut self.reachable[zone];
            *reachable = if is_reachable(rig, zone) && !is_lossy {
                *reachable + 1
            } else {
                0
            };
            let age = if is_held(rig, zone) {
                rig.command_age(zone)
            } else {
                0
            };
            if age > OLDEST_COMMAND && *reachable > 2 {
                return Err(Broken("a zone in reach stayed pinned at an old command"));
            }
            if age > OLDEST_COMMAND + 2 && self.running > 2 && self.beats > 1 {
                return Err(Broken("the heartbeat vouched for an old command"));
            }
        }
        Ok(())
    }

    pub(super) fn after_stop(&self, rig: &Rig, record: &[Held]) -> Result<(), Broken> {
        self.on_record(rig, record)?;
        if (0..ZONES).any(|zone| is_held(rig, zone) && is_reachable(rig, zone)) {
            return Err(Broken("a zone in reach was left held by the stop"));
        }
        Ok(())
    }
}
