//! When the steps are made: by the monotonic clock, or by a simulated building's.
//!
//! A simulated building counts ticks in one point. After each tick it waits until the gateway has
//! made a step, and has written the same number to a second point.

use std::{cell::Cell, rc::Rc, time::Duration};

use hushvent_field::{Buses, Fault};
use hushvent_link::Link;
use tokio::time::{Instant, sleep, sleep_until};
use tracing::{info, warn};

use crate::{Clock, Cycle, Io, Record, Report, Settings, StepTime, tuning::TUNING};

/// A clock that has gone back does not say how much time has passed. It is taken to be this many
/// steps, after which no plan or estimate is still valid.
const STEPS_AFTER_RESET: usize = u16::MAX as usize;
/// A tick that is nonsense must not overflow the date. This is about 300 years.
const MAX_SIMULATED_S: f64 = 1e10;

/// A step whose time has come. `elapsed` says how many steps after the last one it is.
pub(super) enum Due {
    OnWallClock { start: Instant, elapsed: u32 },
    OnTick { tick: f64, elapsed: usize },
}

pub(super) struct StepClock {
    /// When the last step on the wall clock was due.
    last_start: Option<Instant>,
    /// The moment at which the building's time was zero.
    origin: Rc<Cell<Instant>>,
    last_tick: Option<LastTick>,
    /// Why the simulated building's clock could not be read or written the last time.
    clock_fault: Option<Fault>,
    /// When the gateway started, in seconds since 1970.
    started_s: i64,
}

/// The last tick for which a step was made.
#[derive(Clone, Copy)]
struct LastTick {
    tick: f64,
    /// Whether the building has been told that the step is done.
    is_acknowledged: bool,
}

impl Default for StepClock {
    fn default() -> Self {
        Self {
            last_start: None,
            origin: Rc::new(Cell::new(Instant::now())),
            last_tick: None,
            clock_fault: None,
            started_s: jiff::Timestamp::now().as_second(),
        }
    }
}

impl StepClock {
    pub(super) fn origin(&self) -> Rc<Cell<Instant>> {
        self.origin.clone()
    }

    /// Waits until a step is due. It is safe to cancel.
    pub(super) async fn next_step(&mut self, settings: &Settings, buses: &Buses) -> Due {
        match &settings.clock {
            Some(clock) => self.next_tick(buses, clock).await,
            None => self.next_on_wall_clock(settings.step()).await,
        }
    }

    pub(super) async fn make_step(
        &mut self,
        cycle: &mut Cycle,
        io: &mut Io<Buses, impl Link, impl Record>,
        due: Due,
    ) {
        match due {
            Due::OnWallClock { start, elapsed } => {
                self.step_on_wall_clock(cycle, io, start, elapsed as usize)
                    .await;
            }
            Due::OnTick { tick, elapsed } => self.step_on_tick(cycle, io, tick, elapsed).await,
        }
    }
}

/// A real building.
impl StepClock {
    /// Steps keep to the grid of the first one. Those that have been missed are skipped.
    async fn next_on_wall_clock(&self, step: Duration) -> Due {
        let Some(last_start) = self.last_start else {
            return Due::OnWallClock {
                start: Instant::now(),
                elapsed: 1,
            };
        };
        sleep_until(last_start + step).await;
        let whole_steps = last_start.elapsed().div_duration_f64(step) as u32;
        let elapsed = whole_steps.max(1);
        Due::OnWallClock {
            start: last_start + step * elapsed,
            elapsed,
        }
    }

    async fn step_on_wall_clock(
        &mut self,
        cycle: &mut Cycle,
        io: &mut Io<Buses, impl Link, impl Record>,
        start: Instant,
        elapsed: usize,
    ) {
        let began = Instant::now();
        let step = cycle.settings.step();
        self.last_start = Some(start);
        let origin = start.checked_sub(cycle.time_after(elapsed));
        self.origin.set(origin.unwrap_or(start));

        let time = StepTime {
            time_s: jiff::Timestamp::now().as_second(),
            elapsed,
            send_at: Some(start + send_delay(step)),
            is_simulated: false,
        };
        cycle.step(io, time).await;
        report_duration(&mut cycle.report, began.elapsed(), step);
    }
}

/// A simulated building.
impl StepClock {
    async fn next_tick(&mut self, buses: &Buses, clock: &Clock) -> Due {
        loop {
            let result = self.poll_tick(buses, clock).await;
            self.log_clock_fault(result.as_ref().err());
            match result {
                Ok(Some(due)) => return due,
                Ok(None) => sleep(TUNING.outputs.daemon.tick_poll).await,
                Err(_) => sleep(TUNING.outputs.daemon.tick_retry).await,
            }
        }
    }

    /// The step that the building is waiting for, if there is one.
    async fn poll_tick(&mut self, buses: &Buses, clock: &Clock) -> Result<Option<Due>, Fault> {
        let tick = buses.read_tick(&clock.tick).await?;
        let elapsed = match self.last_tick {
            None => 1,
            Some(last) if tick == last.tick => {
                self.acknowledge_tick(buses, clock).await?;
                return Ok(None);
            }
            Some(last) if tick > last.tick => (tick - last.tick).ceil() as usize,
            Some(_) => STEPS_AFTER_RESET,
        };
        Ok(Some(Due::OnTick { tick, elapsed }))
    }

    async fn step_on_tick(
        &mut self,
        cycle: &mut Cycle,
        io: &mut Io<Buses, impl Link, impl Record>,
        tick: f64,
        elapsed: usize,
    ) {
        let time = StepTime {
            time_s: self.time_of_tick_s(cycle, tick, elapsed),
            elapsed,
            send_at: None,
            is_simulated: true,
        };
        cycle.step(io, time).await;
        self.last_tick = Some(LastTick {
            tick,
            is_acknowledged: false,
        });
        if let Some(clock) = &cycle.settings.clock {
            let result = self.acknowledge_tick(&io.field, clock).await;
            self.log_clock_fault(result.as_ref().err());
        }
    }

    /// In seconds since 1970. A building without a start date begins when the gateway did.
    fn time_of_tick_s(&self, cycle: &Cycle, tick: f64, elapsed: usize) -> i64 {
        if let Some(clock) = &cycle.settings.clock
            && let Some(start_s) = clock.start_s
        {
            let since_start_s = (tick - 1.0) * cycle.settings.control.step_s;
            start_s + since_start_s.clamp(-MAX_SIMULATED_S, MAX_SIMULATED_S) as i64
        } else {
            self.started_s + cycle.time_after(elapsed).as_secs() as i64
        }
    }

    /// Tells the building that the last tick's step is done, unless it has been told.
    async fn acknowledge_tick(&mut self, buses: &Buses, clock: &Clock) -> Result<(), Fault> {
        if let Some(last) = &mut self.last_tick
            && !last.is_acknowledged
        {
            buses.write_done(&clock.done, last.tick).await?;
            last.is_acknowledged = true;
        }
        Ok(())
    }

    /// Logs a fault once, and not at each try.
    fn log_clock_fault(&mut self, fault: Option<&Fault>) {
        if let Some(fault) = fault
            && self.clock_fault.as_ref() != Some(fault)
        {
            warn!("cannot follow the building's clock: {fault}");
        }
        self.clock_fault = fault.cloned();
    }
}

/// A request leaves a fixed time after its step's start, so that its timing shows neither what
/// caused it nor how long the decision took.
fn send_delay(step: Duration) -> Duration {
    let tuning = &TUNING.outputs.daemon;
    (step / tuning.send_delay_divisor).min(tuning.max_send_delay)
}

fn report_duration(report: &mut Report, took: Duration, step: Duration) {
    let was_overrunning = report.overran;
    report.step_seconds = took.as_secs_f64();
    report.overran = took > step;
    if report.overran {
        report.overruns += 1;
    }
    report.raise_alarms();
    if report.overran && !was_overrunning {
        warn!(
            "a step overran: it took {:.1} s of its {} s",
            took.as_secs_f64(),
            step.as_secs_f64()
        );
    } else if was_overrunning && !report.overran {
        info!("steps are on time again");
    }
}
