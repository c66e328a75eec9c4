//! One step, from the poll to the writes. The daemon, the simulator and the trainer all make it.

mod describe;
mod observe;
mod rounds;
mod solve;

use std::time::Duration;

use describe::Outcome;
use hushvent_control::{
    Readings,
    machine::{Command, Machine, ZoneInputs},
    trigger::Policy,
};
use hushvent_diagnosis::Diagnosis;
use hushvent_field::Field;
use hushvent_guard::{Guards, People, Presence, Situation};
use hushvent_link::{Exchange, Link};
use hushvent_plan::{Log, Supervisor};
use hushvent_site::{Commands, Meters, calendar::local};
use hushvent_trial::Arm;
use observe::Observed;
use solve::CloudState;
use tokio::time::Instant;

use crate::{
    Custody, Mode, Order, Proofs, Record, Report, Settings,
    dispatch::{Dispatch, Faults},
    forecasts::Forecasts,
    memory::Memory,
    meters::Metering,
    overrides::{Book, Store},
    planner::Planner,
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
    pub overrides: Book,
    /// Without day plans, zones follow their schedules. Training has no time for them.
    pub plans_days: bool,
    /// Where they are kept. A simulation has them in memory alone.
    pub(crate) store: Option<Store>,
    memory: Option<Memory>,
    pub(crate) reload_fault: Option<String>,
    pub(crate) supervisor: Supervisor,
    pub(crate) diagnosis: Diagnosis,
    metering: Metering,
    presence: Presence,
    guards: Guards,
    shedding: Shedding,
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
            supervisor: Supervisor::new(settings.site.clone(), Log::default(), &vec![None; settings.site.zones.len()]),
            diagnosis: Diagnosis::new(&settings.site),
            metering: Metering::new(Meters::default()),
            presence: Presence::default(),
            guards: Guards::default(),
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
            overrides: Book::default(),
            plans_days: true,
            store: None,
            memory: None,
            reload_fault: None,
            planner: Planner::default(),
            cloud: CloudState::default(),
        }
    }

    /// Goes on from what was learnt before a restart. `former` is each zone's place in that.
    pub(crate) fn recall_log(&mut self, log: Log, former: &[Option<usize>]) {
        self.metering = Metering::new(log.highest());
        self.supervisor = Supervisor::new(self.settings.site.clone(), log, former);
    }

    /// Goes on under new settings. A zone that has kept its name or its set-point is the same zone.
    pub fn carry_on(&mut self, settings: Settings, machine: Machine<P>) {
        let former = settings.zones_in(&self.settings.zone_identities());
        let old = std::mem::replace(&mut self.machine, machine);
        self.machine.take_over(old, &former);
        self.supervisor.carry_on(settings.site.clone(), &former);
        self.dispatch.carry_on(&settings.site, &former);
        self.diagnosis.carry_on(&settings.site, &former);
        self.presence.carry_on(&former);
        self.forecasts.carry_on(&settings);
        self.proofs = Proofs::new(&settings);
        if settings.site.handlers != self.settings.site.handlers {
            self.guards = Guards::default();
        }
        self.settings = settings;
    }

    /// The building's time at the step that comes `elapsed` steps after the last.
    pub(crate) fn time_after(&self, elapsed: usize) -> Duration {
        let passed = if self.report.steps > 0 { elapsed.min(1 << 20) as u32 } else { 0 };
        self.now + self.settings.step() * passed
    }

    /// Makes a step, and leaves what happened in `report`.
    pub async fn step(&mut self, io: &mut Io<impl Field, impl Link, impl Record>, time: StepTime) {
        self.now = self.time_after(time.elapsed);
        self.keep_key_fresh(&mut io.link);
        // The rest of the step, and encrypting the request, must fit between this and the send.
        let decide_by = time.send_at.map(|send_at| send_at - send_at.saturating_duration_since(Instant::now()) / 5);
        let (snapshot, early_answer) = self.poll(io, time, decide_by).await;
        if let Some(forecast) = self.forecasts.poll(&self.settings, &mut io.link, time.time_s) {
            self.supervisor.set_forecast(forecast);
        }
        let arm = self.arm(time.time_s);
        self.supervisor.stands_aside = arm == Some(Arm::OwnControls);
        let seen = self.observe(time.time_s, snapshot, &io.custody);

        if self.plans_days {
            self.planner.keep_planning(&mut self.supervisor, time.is_simulated).await;
        }
        let found: Vec<bool> = seen.people.iter().map(|&people| people == People::Found).collect();
        let replay_s = (self.settings.control.step_s * self.settings.trigger.max_silence as f64) as i64;
        let references: Vec<_> =
            self.supervisor.guide(&found, &seen.adjustments, replay_s).iter().map(|target| target.reference).collect();
        self.machine.set_references(&references);
        self.machine.set_late(decide_by.is_some_and(|decide_by| Instant::now() > decide_by));
        let cause = self.machine.begin_step(seen.believed.outdoor_c, &self.flow_inputs(&seen), time.elapsed);
        let send = self.solve(&mut io.link, cause, early_answer, time.send_at).await;
        for (index, zone) in self.dispatch.zones.iter().enumerate() {
            self.machine.withdraw(index, zone.back_off.is_withdrawn());
        }
        let flows = self.machine.finish_step();

        self.proofs.inspect_new(&self.settings, &io.field, &seen.snapshot).await;
        let commands = self.guarded_commands(&seen, &flows, &io.custody);
        let (orders, faults, shown_faults) = self.write(io, &seen, &commands).await;
        self.proofs.inspect_again(&self.settings, &io.field, &seen.snapshot, |output| io.custody.holds(output)).await;
        self.report = self.describe(Outcome { seen, arm, send, flows, commands, orders, faults, shown_faults }, io);
    }

    /// Whose day it is, in a trial. Only the writes depend on it, so that the traffic does not.
    fn arm(&self, time_s: i64) -> Option<Arm> {
        let Mode::Trial(schedule) = self.settings.mode else { return None };
        Some(schedule.arm(local(&self.settings.site.time_zone, time_s).date()))
    }

    /// By a wrong clock, the schedules would leave people without air. A simulated building's is its own affair.
    fn distrusts_clock(&self) -> bool {
        self.supervisor.is_clock_behind() && self.settings.clock.is_none()
    }

    fn writes_nothing(&self) -> bool {
        self.settings.mode == Mode::Shadow || self.supervisor.stands_aside || self.distrusts_clock() || !self.is_enabled
    }

    fn flow_inputs(&self, Observed { believed: readings, people, adjustments, .. }: &Observed) -> Vec<ZoneInputs> {
        let zones = self.settings.site.zones.iter().enumerate().map(|(index, zone)| {
            let own = readings.zones[index];
            let readings = Readings {
                temperature_c: own.temperature_c,
                co2_ppm: own.co2_ppm,
                supply_c: own.supply_c.and(self.supervisor.targets()[index].entering_c),
                flow_kg_s: if readings.has_air(zone) { own.flow_kg_s } else { Some(0.0) },
            };
            // A zone whose button cannot be read is left to the building, which can still obey that.
            let enabled = own.enabled.filter(|_| people[index] != People::Unknown);
            ZoneInputs { readings, enabled: if adjustments[index].is_paused { Some(false) } else { enabled } }
        });
        zones.collect()
    }

    fn guarded_commands(&mut self, seen: &Observed, flows: &[Command], custody: &Custody<impl Record>) -> Commands {
        let admitted = self.dispatch.admit(&self.settings, &seen.adjustments, &self.proofs, custody);
        let flows: Vec<Option<f64>> =
            flows.iter().zip(admitted).map(|(flow, is_admitted)| flow.flow_kg_s.filter(|_| is_admitted)).collect();
        let mut commands = self.supervisor.commands(&flows, &self.dispatch.taken(self.settings.mode, custody));
        self.dispatch.admit_handlers(&self.settings, &self.proofs, custody, &mut commands);
        let situation = Situation {
            site: &self.settings.site,
            time_s: seen.time_s,
            readings: &seen.believed,
            outdoor_c: self.supervisor.outdoor_c(),
            people: &seen.people,
            trust: &seen.trust,
            adjustments: &seen.adjustments,
        };
        self.guards.apply(situation, &mut commands);
        self.supervisor.note_guarded(&commands, !self.writes_nothing());
        commands
    }

    /// Returns what is wanted of the outputs, each one's fault in this step, and the same with the faults for which outputs
    /// are handed back.
    async fn write(
        &mut self,
        io: &Io<impl Field, impl Link, impl Record>,
        Observed { snapshot, readings, .. }: &Observed,
        commands: &Commands,
    ) -> (Vec<Order>, Faults, Faults) {
        let wanted = self.dispatch.orders(&self.settings, readings, commands, &self.proofs, &io.custody);
        let orders = if self.writes_nothing() { &[] } else { &wanted[..] };
        let moved = snapshot
            .outputs
            .iter()
            .enumerate()
            .map(|(output, standing)| standing.forgotten && io.custody.written(output).is_some());
        let moved: Vec<bool> = moved.collect();
        let faults = io.custody.command(&io.field, orders, &snapshot.outputs, self.now).await;
        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let failed = zone.points.flow_setpoint.filter(|&output| faults[output].is_some());
            let is_left_alone =
                (self.supervisor.stands_aside || !self.is_enabled) && zone.takes_flow() && zone.points.flow.is_some();
            let own_flow_kg_s = readings.zones[index].flow_kg_s.filter(|_| is_left_alone);
            self.machine.not_given(index, failed.and_then(|output| io.custody.written(output)).or(own_flow_kg_s));
        }
        self.dispatch.learn_gaps(&self.settings.site, &moved, &faults);
        let shown = self.dispatch.note(orders, &faults, &io.custody);
        (wanted, faults, shown)
    }
}

impl Cycle {
    /// Goes on from what is in the state directory, and keeps its state there from now on.
    pub fn recall_state(&mut self) {
        let mut memory = Memory::new(&self.settings.state_dir);
        memory.recall(self);
        self.memory = Some(memory);
        self.store = Some(Store::new(&self.settings.state_dir));
    }

    /// After a step. It saves only what is due.
    pub fn save_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            memory.keep_now_and_then(self);
            self.memory = Some(memory);
        }
    }

    /// Before the process ends.
    pub fn save_all_state(&mut self) {
        if let Some(mut memory) = self.memory.take() {
            memory.keep_all(self);
        }
    }
}
