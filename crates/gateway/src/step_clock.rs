//! When the steps are made: by the monotonic clock, or by a simulated building's.

use std::{cell::Cell, rc::Rc, time::Duration};

use hushvent_field::{Buses, Fault};
use hushvent_link::Link;
use tokio::time::{Instant, sleep, sleep_until};
use tracing::{info, warn};

use super::{Clock, Cycle, Io, Record, Report, Settings, StepTime};

const TICK_POLL: Duration = Duration::from_millis(2);
const CLOCK_RETRY: Duration = Duration::from_millis(200);
/// A request leaves a fifth of a step after the step's start, or this long if that is sooner.
const LONGEST_SEND_OFFSET: Duration = Duration::from_secs(10);

pub(super) enum Due {
    At { start: Instant, elapsed: u32 },
    Tick { tick: f64, elapsed: usize },
}

pub(super) struct StepClock {
    last_step: Option<Instant>,
    /// The moment at which the building's time was zero.
    origin: Rc<Cell<Instant>>,
    /// The last tick that was stepped on, and whether the building has been told.
    last_tick: Option<(f64, bool)>,
    clock_fault: Option<Fault>,
    /// Since 1970.
    began_s: i64,
}

impl Default for StepClock {
    fn default() -> Self {
        Self {
            last_step: None,
            origin: Rc::new(Instant::now().into()),
            last_tick: None,
            clock_fault: None,
            began_s: jiff::Timestamp::now().as_second(),
        }
    }
}

impl StepClock {
    pub(crate) fn origin(&self) -> Rc<Cell<Instant>> {
        self.origin.clone()
    }

    /// Safe to cancel.
    pub(crate) async fn next_step(&mut self, settings: &Settings, buses: &Buses) -> Due {
        let Some(clock) = &settings.clock else {
            return self.next_on_wall_clock(settings.step()).await;
        };
        loop {
            let result = self.follow(buses, clock).await;
            match self.note_clock(result) {
                Some(Some(due)) => return due,
                Some(None) => sleep(TICK_POLL).await,
                None => sleep(CLOCK_RETRY).await,
            }
        }
    }

    async fn next_on_wall_clock(&self, step: Duration) -> Due {
        let Some(last) = self.last_step else {
            return Due::At {
                start: Instant::now(),
                elapsed: 1,
            };
        };
        sleep_until(last + step).await;
        let elapsed = (last.elapsed().div_duration_f64(step) as u32).max(1);
        Due::At {
            start: last + step * elapsed,
            elapsed,
        }
    }

    /// The step that the building is waiting for, if it is.
    async fn follow(&mut self, buses: &Buses, clock: &Clock) -> Result<Option<Due>, Fault> {
        let tick = buses.read_tick(&clock.tick).await?;
        let elapsed = match self.last_tick {
            Some((last, _)) if last == tick => {
                return self.tell_done(buses, clock).await.map(|()| None);
            }
            Some((last, _)) if tick > last => (tick - last).ceil() as usize,
            // A clock that has gone back tells nothing of how much time has passed.
            Some(_) => u16::MAX.into(),
            None => 1,
        };
        Ok(Some(Due::Tick { tick, elapsed }))
    }

    async fn tell_done(&mut self, buses: &Buses, clock: &Clock) -> Result<(), Fault> {
        if let Some((tick, told @ false)) = &mut self.last_tick {
            buses.write_done(&clock.done, *tick).await?;
            *told = true;
        }
        Ok(())
    }

    fn note_clock<T>(&mut self, result: Result<T, Fault>) -> Option<T> {
        let fault = result.as_ref().err();
        if let Some(fault) = fault.filter(|&fault| self.clock_fault.as_ref() != Some(fault)) {
            warn!("cannot follow the building's clock: {fault}");
        }
        self.clock_fault = fault.cloned();
        result.ok()
    }

    pub(crate) async fn make_step(
        &mut self,
        cycle: &mut Cycle,
        io: &mut Io<Buses, impl Link, impl Record>,
        due: Due,
    ) {
        match due {
            Due::At { start, elapsed } => {
                let (step, began) = (cycle.settings.step(), Instant::now());
                self.last_step = Some(start);
                self.origin.set(
                    start
                        .checked_sub(cycle.time_after(elapsed as usize))
                        .unwrap_or(start),
                );
                let time = StepTime {
                    time_s: jiff::Timestamp::now().as_second(),
                    elapsed: elapsed as usize,
                    // When a request leaves must not show what caused it, or how long the decision took.
                    send_at: Some(start + LONGEST_SEND_OFFSET.min(step / 5)),
                    is_simulated: false,
                };
                cycle.step(io, time).await;
                note_duration(&mut cycle.report, began.elapsed(), step);
            }
            Due::Tick { tick, elapsed } => {
                let since_start_s =
                    ((tick - 1.0) * cycle.settings.control.step_s).clamp(-1e10, 1e10) as i64;
                let time_s = match cycle
                    .settings
                    .clock
                    .as_ref()
                    .and_then(|clock| clock.start_s)
                {
                    Some(start_s) => start_s + since_start_s,
                    // Without a date, the building's time begins with the gateway.
                    None => self.began_s + cycle.time_after(elapsed).as_secs() as i64,
                };
                cycle
                    .step(
                        io,
                        StepTime {
                            time_s,
                            elapsed,
                            send_at: None,
                            is_simulated: true,
                        },
                    )
                    .await;
                self.last_tick = Some((tick, false));
                if let Some(clock) = &cycle.settings.clock {
                    let told = self.tell_done(&io.field, clock).await;
                    self.note_clock(told);
                }
            }
        }
    }
}

fn note_duration(report: &mut Report, took: Duration, step: Duration) {
    let was_overrunning = report.overran;
    report.step_seconds = took.as_secs_f64();
    report.overran = took > step;
    report.overruns += u64::from(report.overran);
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
