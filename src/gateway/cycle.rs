//! One step, from poll to writes, against any building, link and record.

use std::time::Duration;

use hushvent_control::{
    Readings,
    trigger::{Cause, Policy},
};
use hushvent_field::{Field, Snapshot};
use hushvent_link::{Exchange, Link};
use hushvent_plan::{Log, Supervisor};
use hushvent_site::{SiteReadings, calendar::local};
use hushvent_trial::Arm;
use tokio::time::{Instant, sleep_until};

use super::{
    Command, Custody, Machine, OnLinkLoss, Record, Report, Settings, ZoneInputs,
    conduct::Conduct,
    describe::{Faults, Outcome},
    equipment::value,
    planner::Planner,
    rounds::{self, Answer, NoPlan},
};

/// After this many unanswered sends in a row the connection is suspected, and made anew.
const RESET_AFTER: usize = 3;
/// A flow this share of the maximum away from its command is not following it.
const IGNORED_SHARE: f64 = 0.2;

pub struct Cycle<F, L, R> {
    pub settings: Settings,
    pub machine: Machine<Box<dyn Policy>>,
    pub exchange: Exchange,
    pub custody: Custody<R>,
    pub field: F,
    pub link: L,
    pub report: Report,
    /// The building's time: steps passed, times their length.
    pub now: Duration,
    /// In a simulated building, the next step's time in seconds since 1970.
    pub(crate) simulated_s: Option<i64>,
    pub(crate) supervisor: Supervisor,
    pub(super) planner: Planner,
    pub(super) conduct: Conduct,
    /// For each zone, the steps in a row in which its flow has not followed its command.
    pub(super) ignored_steps: Vec<usize>,
    /// How many replies had failed their check when the present key was made.
    pub(super) failed_before_key: u64,
    key_period: u128,
    unanswered: usize,
}

impl<F, L, R> Cycle<F, L, R> {
    pub(super) fn writes_nothing(&self) -> bool {
        self.settings.is_shadow() || self.supervisor.stands_aside
    }
}

impl<F: Field, L: Link, R: Record> Cycle<F, L, R> {
    /// `link` must already carry the model of `exchange`'s key.
    pub fn new(
        settings: Settings,
        machine: Machine<Box<dyn Policy>>,
        exchange: Exchange,
        custody: Custody<R>,
        field: F,
        link: L,
    ) -> Self {
        Self {
            supervisor: Supervisor::new(settings.office(), Log::default()),
            conduct: Conduct::new(&settings),
            ignored_steps: vec![0; settings.building.zones.len()],
            settings,
            machine,
            exchange,
            custody,
            field,
            link,
            report: Report::default(),
            now: Duration::ZERO,
            simulated_s: None,
            planner: Planner::default(),
            failed_before_key: 0,
            key_period: 0,
            unanswered: 0,
        }
    }

    /// Goes on under new settings. A zone that has kept its name or its set-point is the same zone.
    pub(super) fn carry_on(&mut self, settings: Settings, machine: Machine<Box<dyn Policy>>) {
        let former = settings.zones_in(&self.settings);
        let old = std::mem::replace(&mut self.machine, machine);
        self.machine.take_over(old, &former);
        self.supervisor.carry_on(settings.office(), &former);
        self.conduct.carry_on(&self.settings, &settings, &former);
        self.planner.reread_forecast();
        self.ignored_steps = vec![0; former.len()];
        self.settings = settings;
    }

    /// The building's time at the step that comes `elapsed` steps after the last.
    pub(super) fn time_after(&self, elapsed: usize) -> Duration {
        let passed = if self.report.steps > 0 { elapsed.min(1 << 20) as u32 } else { 0 };
        self.now + self.settings.step() * passed
    }

    /// Makes the step that comes `elapsed` steps after the last. A request waits for `send_at`.
    pub async fn step(&mut self, elapsed: usize, send_at: Option<Instant>) -> &Report {
        self.now = self.time_after(elapsed);
        let time_s = self.simulated_s.unwrap_or_else(|| jiff::Timestamp::now().as_second());
        self.keep_key_fresh();
        let (snapshot, early) = self.poll(elapsed, send_at).await;

        let readings = self.readings(&snapshot);
        self.supervisor.observe(time_s, self.settings.control.step_s, readings.clone());
        // Only the writes depend on whose day it is, so that the traffic does not.
        let arm =
            self.settings.extras.trial.map(|trial| trial.arm(local(&self.settings.extras.time_zone, time_s).date()));
        self.supervisor.stands_aside = arm == Some(Arm::OwnControls);
        self.planner.fetch_forecast(&self.settings, &mut self.link, &mut self.supervisor);
        self.planner.keep_planning(&mut self.supervisor, self.settings.clock.is_some()).await;
        let references: Vec<_> = self.supervisor.guide().iter().map(|target| target.reference).collect();
        self.machine.set_references(&references);
        self.note_ignored_commands(&snapshot, &readings);

        let cause = self.machine.begin_step(readings.outdoor_c, &self.inputs(&snapshot, &readings), elapsed);
        let (sent, link_fault) = self.solve(cause, early, send_at).await;
        for (zone, trust) in self.conduct.zones.iter().enumerate() {
            self.machine.withdraw(zone, trust.withdrawn_for().is_some());
        }
        let commands = self.machine.finish_step();
        let (faults, shown_faults) = self.command(&snapshot, &commands).await;

        let outcome = Outcome { time_s, arm, snapshot, readings, sent, link_fault, commands, faults, shown_faults };
        let report = self.describe(outcome);
        report.log_changes(&self.report);
        self.report = report;
        &self.report
    }

    /// Keys change on their schedule, and for no other reason.
    fn keep_key_fresh(&mut self) {
        let period = self.now.as_millis() / self.settings.key_lifetime.as_millis();
        let is_due = std::mem::replace(&mut self.key_period, period) != period || !self.exchange.has_key();
        if is_due && !self.settings.extras.solves_on_site {
            self.failed_before_key = self.exchange.traffic.failed_checks;
            match self.exchange.replace_key() {
                Ok(model) => self.link.set_model(model),
                Err(error) => tracing::error!(%error, "cannot make a key"),
            }
        }
    }

    /// A send that is due leaves on time even if the poll is late, with the last estimates. Its result is then given too.
    async fn poll(&mut self, elapsed: usize, send_at: Option<Instant>) -> (Snapshot, Option<Result<Answer, NoPlan>>) {
        let is_due = !self.settings.extras.solves_on_site && self.report.steps > 0 && self.machine.is_due(elapsed);
        let mut polling = std::pin::pin!(self.field.poll(self.now));
        let Some(send_at) = send_at.filter(|_| is_due) else { return (polling.await, None) };
        // The rest of the step, and encrypting the request, must be done by then.
        let latest = send_at - send_at.saturating_duration_since(Instant::now()) / 5;
        tokio::select! {
            biased;
            snapshot = &mut polling => return (snapshot, None),
            () = sleep_until(latest) => {}
        }
        let (solve, patience) = (self.machine.controller().begin_solve(), self.settings.reply_timeout);
        let solving = rounds::solve(solve, &mut self.exchange, &mut self.link, Some(send_at), patience);
        let (snapshot, answer) = tokio::join!(polling, solving);
        (snapshot, Some(answer))
    }

    fn readings(&self, snapshot: &Snapshot) -> SiteReadings {
        let equipment = &self.settings.wiring.equipment;
        let rooms = equipment.zones.iter().enumerate().map(|(zone, points)| {
            let told = points.flow_setpoint.and_then(|output| {
                // What a reply has added to the command is left out, so that it cannot reach the trigger this way.
                let own = || Some(self.custody.written(output)? - self.machine.deviation_kg_s(zone));
                snapshot.outputs[output].overridden.map(|(_, flow)| flow).or_else(own)
            });
            let mut readings = points.read(snapshot);
            readings.flow_kg_s = readings.flow_kg_s.or(told);
            readings
        });
        SiteReadings {
            outdoor_c: value(snapshot, self.settings.wiring.outdoor),
            power_w: value(snapshot, equipment.meter),
            rooms: rooms.collect(),
            handlers: equipment.handlers.iter().map(|handler| handler.read(snapshot)).collect(),
        }
    }

    fn inputs(&self, snapshot: &Snapshot, readings: &SiteReadings) -> Vec<ZoneInputs> {
        let zones = self.settings.wiring.equipment.zones.iter().enumerate().map(|(zone, points)| {
            let (room, target) = (readings.rooms[zone], self.supervisor.targets()[zone]);
            let is_stopped = points.handler.is_some_and(|handler| readings.handlers[handler].running == Some(false));
            let readings = Readings {
                temperature_c: room.temperature_c,
                co2_ppm: room.co2_ppm,
                supply_c: room.supply_c.and(target.entering_c),
                flow_kg_s: if is_stopped { Some(0.0) } else { room.flow_kg_s },
            };
            ZoneInputs { readings, enabled: points.is_enabled(snapshot) }
        });
        zones.collect()
    }

    fn note_ignored_commands(&mut self, snapshot: &Snapshot, readings: &SiteReadings) {
        for (zone, points) in self.settings.wiring.equipment.zones.iter().enumerate() {
            let has_air = points.handler.is_none_or(|handler| readings.handlers[handler].running != Some(false));
            let output =
                points.flow_setpoint.filter(|&output| has_air && snapshot.outputs[output].overridden.is_none());
            let told = output.and_then(|output| self.custody.written(output));
            let tolerance = IGNORED_SHARE * self.settings.building.zones[zone].max_flow_kg_s;
            let apart =
                told.zip(readings.rooms[zone].flow_kg_s).is_some_and(|(told, found)| (told - found).abs() > tolerance);
            self.ignored_steps[zone] = if apart { self.ignored_steps[zone] + 1 } else { 0 };
        }
    }

    /// Returns why the step sent, and why that had no answer.
    async fn solve(
        &mut self,
        cause: Option<Cause>,
        early: Option<Result<Answer, NoPlan>>,
        send_at: Option<Instant>,
    ) -> (Option<Cause>, Option<String>) {
        if self.settings.extras.solves_on_site {
            self.solve_on_site(true);
            return (None, None);
        }
        let is_stale = early.is_some();
        let answer = match early {
            Some(answer) => answer,
            None if cause.is_none() => return (None, None),
            None => {
                let (solve, patience) = (self.machine.controller().begin_solve(), self.settings.reply_timeout);
                rounds::solve(solve, &mut self.exchange, &mut self.link, send_at, patience).await
            }
        };
        match answer {
            Ok(Answer { own, cloud }) => {
                self.unanswered = 0;
                self.machine.accept_beside(own, &cloud, true);
                if is_stale {
                    self.machine.correct();
                }
                (cause, None)
            }
            Err(fault) => {
                self.unanswered += 1;
                if self.unanswered.is_multiple_of(RESET_AFTER) {
                    self.link.reset();
                }
                if self.settings.on_link_loss == OnLinkLoss::Local {
                    self.solve_on_site(false);
                }
                (cause, Some(fault.to_string()))
            }
        }
    }

    fn solve_on_site(&mut self, answered: bool) {
        let plans = self.machine.controller().begin_solve().finish_on_site();
        self.machine.accept(plans, answered);
    }

    /// Returns each output's fault in this step, and the same with the faults for which outputs are handed back.
    async fn command(&mut self, snapshot: &Snapshot, commands: &[Command]) -> (Faults, Faults) {
        let mut orders = self.conduct.orders(&self.settings, commands, &mut self.supervisor, &self.custody);
        if self.writes_nothing() {
            orders.clear();
        }
        let faults = self.custody.command(&self.field, &orders, &snapshot.outputs, self.now).await;
        for (zone, points) in self.settings.wiring.equipment.zones.iter().enumerate() {
            let failed = points.flow_setpoint.filter(|&output| faults[output].is_some());
            let own_flow = points.flow.filter(|_| self.supervisor.stands_aside && points.flow_setpoint.is_some());
            let in_force_kg_s = failed.and_then(|output| self.custody.written(output)).or(value(snapshot, own_flow));
            self.machine.not_given(zone, in_force_kg_s);
        }
        let shown = self.conduct.note(&self.settings, &orders, &faults, &self.custody);
        (faults, shown)
    }
}
