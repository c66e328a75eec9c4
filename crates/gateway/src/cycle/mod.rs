//! One step, from the poll to the writes. The daemon, the simulator and the trainer all make it.

mod describe;
mod rounds;
mod solve;

use std::time::Duration;

use describe::Outcome;
use hushvent_control::{
    Readings,
    machine::{Command, Machine, ZoneInputs},
    trigger::Policy,
};
use hushvent_field::{Field, Snapshot};
use hushvent_link::{Exchange, Link};
use hushvent_plan::{Log, Supervisor};
use hushvent_site::{Inputs, SiteReadings, calendar::local};
use hushvent_trial::Arm;
use solve::CloudState;
use tokio::time::Instant;

use crate::{
    Custody, Mode, Record, Report, Settings,
    dispatch::{Dispatch, Faults},
    planner::Planner,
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
    pub(crate) supervisor: Supervisor,
    planner: Planner,
    dispatch: Dispatch,
    cloud: CloudState,
}

impl<P: Policy> Cycle<P> {
    /// If `exchange` has a key, the link must already carry its model.
    pub fn new(settings: Settings, machine: Machine<P>, exchange: Exchange) -> Self {
        Self {
            supervisor: Supervisor::new(settings.site.clone(), Log::default()),
            dispatch: Dispatch::new(&settings.site),
            settings,
            machine,
            exchange,
            report: Report::default(),
            now: Duration::ZERO,
            planner: Planner::default(),
            cloud: CloudState::default(),
        }
    }

    /// Goes on under new settings. A zone that has kept its name or its set-point is the same zone.
    pub(crate) fn carry_on(&mut self, settings: Settings, machine: Machine<P>) {
        let former = settings.zones_in(&self.settings);
        let old = std::mem::replace(&mut self.machine, machine);
        self.machine.take_over(old, &former);
        self.supervisor.carry_on(settings.site.clone(), &former);
        self.dispatch.carry_on(&settings.site, &former);
        self.planner.reread_forecast();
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
        let (snapshot, early_answer) = self.poll(io, time).await;
        let readings = self.readings(&snapshot, &io.custody);
        self.dispatch.check_flows(&self.settings.site, &snapshot, &readings, &io.custody);

        let arm = self.arm(time.time_s);
        self.supervisor.observe(time.time_s, self.settings.control.step_s, readings.clone());
        self.supervisor.stands_aside = arm == Some(Arm::OwnControls);
        self.planner.fetch_forecast(&self.settings, &mut io.link, &mut self.supervisor);
        self.planner.keep_planning(&mut self.supervisor, time.is_simulated).await;
        let references: Vec<_> = self.supervisor.guide().iter().map(|target| target.reference).collect();

        self.machine.set_references(&references);
        let cause = self.machine.begin_step(readings.outdoor_c, &self.flow_inputs(&readings), time.elapsed);
        let send = self.solve(&mut io.link, cause, early_answer, time.send_at).await;
        for (index, zone) in self.dispatch.zones.iter().enumerate() {
            self.machine.withdraw(index, zone.back_off.is_withdrawn());
        }
        let commands = self.machine.finish_step();

        let (faults, shown_faults) = self.write(io, &snapshot, &readings, &commands).await;
        let outcome = Outcome { time_s: time.time_s, arm, snapshot, readings, send, commands, faults, shown_faults };
        self.report = self.describe(outcome, io);
    }

    /// Whose day it is, in a trial. Only the writes depend on it, so that the traffic does not.
    fn arm(&self, time_s: i64) -> Option<Arm> {
        let Mode::Trial(schedule) = self.settings.mode else { return None };
        Some(schedule.arm(local(&self.settings.site.time_zone, time_s).date()))
    }

    fn writes_nothing(&self) -> bool {
        self.settings.mode == Mode::Shadow || self.supervisor.stands_aside
    }

    /// A flow that is not measured is taken to be what its box was last told.
    fn readings(&self, snapshot: &Snapshot, custody: &Custody<impl Record>) -> SiteReadings {
        let inputs = Inputs(snapshot.inputs.iter().map(|input| input.reading.as_ref().ok().copied()).collect());
        let mut readings = self.settings.site.read(&inputs);
        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let Some(output) = zone.points.flow_setpoint else { continue };
            let operators_kg_s = snapshot.outputs[output].overridden.map(|(_, flow)| flow);
            // What a reply has added to the command is left out, so that it cannot reach the trigger this way.
            let own_kg_s = || Some(custody.written(output)? - self.machine.deviation_kg_s(index));
            let flow_kg_s = &mut readings.zones[index].flow_kg_s;
            *flow_kg_s = flow_kg_s.or(operators_kg_s).or_else(own_kg_s);
        }
        readings
    }

    fn flow_inputs(&self, readings: &SiteReadings) -> Vec<ZoneInputs> {
        let zones = self.settings.site.zones.iter().enumerate().map(|(index, zone)| {
            let own = readings.zones[index];
            let readings = Readings {
                temperature_c: own.temperature_c,
                co2_ppm: own.co2_ppm,
                supply_c: own.supply_c.and(self.supervisor.targets()[index].entering_c),
                flow_kg_s: if readings.has_air(zone) { own.flow_kg_s } else { Some(0.0) },
            };
            ZoneInputs { readings, enabled: own.enabled }
        });
        zones.collect()
    }

    /// Returns each output's fault in this step, and the same with the faults for which outputs are handed back.
    async fn write(
        &mut self,
        io: &Io<impl Field, impl Link, impl Record>,
        snapshot: &Snapshot,
        readings: &SiteReadings,
        commands: &[Command],
    ) -> (Faults, Faults) {
        let mut orders = self.dispatch.orders(self.settings.mode, commands, &mut self.supervisor, &io.custody);
        if self.writes_nothing() {
            orders.clear();
        }
        let faults = io.custody.command(&io.field, &orders, &snapshot.outputs, self.now).await;
        for (index, zone) in self.settings.site.zones.iter().enumerate() {
            let failed = zone.points.flow_setpoint.filter(|&output| faults[output].is_some());
            let is_left_alone = self.supervisor.stands_aside && zone.takes_flow() && zone.points.flow.is_some();
            let own_flow_kg_s = readings.zones[index].flow_kg_s.filter(|_| is_left_alone);
            self.machine.not_given(index, failed.and_then(|output| io.custody.written(output)).or(own_flow_kg_s));
        }
        let shown = self.dispatch.note(&orders, &faults, &io.custody);
        (faults, shown)
    }
}
