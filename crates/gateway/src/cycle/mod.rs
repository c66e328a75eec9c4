//! One step, from the poll to the writes. The daemon, the simulator and the trainer all make it.

mod command;
mod describe;
mod devices;
mod observe;
mod rounds;
mod solve;
mod state;

use std::time::Duration;

use describe::Outcome;
use hushvent_control::{
    Readings,
    machine::{Machine, ZoneInputs},
    trigger::Policy,
};
use hushvent_diagnosis::Diagnosis;
use hushvent_field::Field;
use hushvent_guard::{Guards, People, Presence, Protection};
use hushvent_link::{Exchange, Link};
use hushvent_plan::{Log, Supervisor};
use hushvent_site::{Meters, calendar::local};
use hushvent_trial::Arm;
use observe::Observed;
use solve::CloudState;
use tokio::time::Instant;

use crate::{
    Custody, Mode, Proofs, Record, Report, Settings, dispatch::Dispatch, extremes::Extremes,
    forecasts::Forecasts, memory::Memory, meters::Metering, overrides::Desk, planner::Planner,
    shed::Shedding,
};

/// What a step acts on: the building, the cloud, and the record of what is held.
pub struct Io<F, L, R> {
    pub field: F,
    pub link: L,
    pub custody: Custody<R>,
}

/// When a step is made.
#[derive(Debug, Clone, Copy)]
pub struct StepTime {
    /// Since 1970. Schedules run by it.
    pub time_s: i64,
    /// How many steps after the last one this is.
    pub elapsed: usize,
    /// A request waits for this moment.
    pub send_at: Option<Instant>,
    /// The building waits for the step, so the step can wait for its day plan.
    pub is_simulated: bool,
}

pub struct Cycle<P = Box<dyn Policy>> {
    pub settings: Settings,
    pub machine: Machine<P>,
    pub exchange: Exchange,
    pub report: Report,
    /// The building's time: steps passed, times their length.
    pub now: Duration,
    /// Without day plans, zones follow their schedules. Training has no time for them.
    pub plans_days: bool,
    /// A simulation without a state directory has no overrides, and no memory.
    pub desk: Option<Desk>,
    memory: Option<Memory>,
    pub(crate) reload_fault: Option<String>,
    pub(crate) supervisor: Supervisor,
    pub(crate) diagnosis: Diagnosis,
    metering: Metering,
    presence: Presence,
    extremes: Extremes,
    guards: Guards,
    protection: Protection,
    pub(crate) shedding: Shedding,
    /// By `site.enable`, which must be seen to be on.
    is_enabled: bool,
    proofs: Proofs,
    forecasts: Forecasts,
    planner: Planner,
    dispatch: Dispatch,
    cloud: CloudState,
}

impl<P: Policy> Cycle<P> {
    /// If `exchange` has a key, the link must already carry its model.
    pub fn new(settings: Settings, machine: Machine<P>, exchange: Exchange) -> Self {
        Self {
            supervisor: Supervisor::new(
                settings.site.clone(),
                Log::default(),
                &vec![None; settings.site.zones.len()],
            ),
            diagnosis: Diagnosis::new(&settings.site),
            metering: Metering::new(Meters::default()),
            presence: Presence::default(),
            extremes: Extremes::default(),
            guards: Guards::default(),
            protection: Protection::default(),
            shedding: Shedding::default(),
            is_enabled: true,
            proofs: Proofs::new(&settings),
            forecasts: Forecasts::default(),
            dispatch: Dispatch::new(&settings.site),
            settings,
            machine,
            exchange,
            report: Report::default(),
            now: Duration::ZERO,
            plans_days: true,
            desk: None,
            memory: None,
            reload_fault: None,
            planner: Planner::default(),
            cloud: CloudState::default(),
        }
    }

    /// The building's time at the step that comes `elapsed` steps after the last.
    pub(crate) fn time_after(&self, elapsed: usize) -> Duration {
        let passed = if self.report.steps > 0 {
            elapsed.min(1 << 20) as u32
        } else {
            0
        };
        self.now + self.settings.step() * passed
    }

    /// Makes a step, and leaves what happened in `report`.
    pub async fn step(&mut self, io: &mut Io<impl Field, impl Link, impl Record>, time: StepTime) {
        self.now = self.time_after(time.elapsed);
        self.keep_key_fresh(&mut io.link);
        // The rest of the step, and encrypting the request, must fit between this and the send.
        let decide_by = time
            .send_at
            .map(|send_at| send_at - send_at.saturating_duration_since(Instant::now()) / 5);
        let (snapshot, early_answer) = self.poll(io, time, decide_by).await;
        if let Some(forecast) = self
            .forecasts
            .poll(&self.settings, &mut io.link, time.time_s)
        {
            self.supervisor.set_forecast(forecast);
        }
        let arm = self.arm(time.time_s);
        self.supervisor.stands_aside = arm == Some(Arm::OwnControls);
        let seen = self.observe(time, snapshot, &io.custody);

        if self.plans_days {
            self.planner
                .keep_planning(&mut self.supervisor, time.is_simulated)
                .await;
        }
        let found: Vec<bool> = seen
            .people
            .iter()
            .map(|&people| people == People::Found)
            .collect();
        let replay_s =
            (self.settings.control.step_s * self.settings.trigger.max_silence as f64) as i64;
        let references: Vec<_> = self
            .supervisor
            .guide(&found, &seen.overrides.adjustments, replay_s)
            .iter()
            .map(|target| target.reference)
            .collect();
        self.machine.set_references(&references);
        self.machine
            .set_late(decide_by.is_some_and(|decide_by| Instant::now() > decide_by));
        let cause = self.machine.begin_step(
            seen.believed.outdoor_c,
            &self.flow_inputs(&seen),
            time.elapsed,
        );
        let send = self
            .solve(&mut io.link, cause, early_answer, time.send_at)
            .await;
        for (index, zone) in self.dispatch.zones.iter().enumerate() {
            self.machine.withdraw(index, zone.back_off.is_withdrawn());
        }
        let flows = self.machine.finish_step();

        self.proofs
            .inspect_new(&self.settings, &io.field, &seen.snapshot)
            .await;
        let decision = self.decide(&seen, &flows, &io.custody);
        let written = self.write(io, &seen, &decision).await;
        self.proofs
            .inspect_again(&self.settings, &io.field, &seen.snapshot, |output| {
                io.custody.holds(output)
            })
            .await;
        self.diagnose_devices(&seen, &written.faults, &io.custody);
        self.report = self.describe(
            Outcome {
                seen,
                arm,
                send,
                flows,
                decision,
                written,
            },
            io,
        );
    }

    /// Whose day it is, in a trial. Only the writes depend on it, so that the traffic does not.
    fn arm(&self, time_s: i64) -> Option<Arm> {
        let Mode::Trial(schedule) = self.settings.mode else {
            return None;
        };
        Some(schedule.arm(local(&self.settings.site.time_zone, time_s).date()))
    }

    fn flow_inputs(
        &self,
        Observed {
            believed: readings,
            people,
            overrides,
            ..
        }: &Observed,
    ) -> Vec<ZoneInputs> {
        let zones = self
            .settings
            .site
            .zones
            .iter()
            .enumerate()
            .map(|(index, zone)| {
                let own = readings.zones[index];
                let readings = Readings {
                    temperature_c: own.temperature_c,
                    co2_ppm: own.co2_ppm,
                    supply_c: own
                        .supply_c
                        .and(self.supervisor.targets()[index].entering_c),
                    flow_kg_s: if readings.has_air(zone) {
                        own.flow_kg_s
                    } else {
                        Some(0.0)
                    },
                };
                // A zone whose button cannot be read is left to the building, which can still obey that.
                let enabled = own.enabled.filter(|_| people[index] != People::Unknown);
                ZoneInputs {
                    readings,
                    enabled: if overrides.adjustments[index].is_paused {
                        Some(false)
                    } else {
                        enabled
                    },
                }
            });
        zones.collect()
    }
}
