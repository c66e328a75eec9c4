//! The building's controllers: what they show, what they were told, and when time moves on.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

use crate::{
    Fault, Naming, Office, OfficePoint, OfficeSignal, Scenario, Simulation, ZoneState,
    fault::active, simulation::zone_names, step::SUBSTEP_S,
};

/// Steps without a change of the heartbeat after which the controllers stop listening to commands.
const HEARTBEAT_STEPS: usize = 3;
const OPERATOR_PRIORITY: usize = 8;
const LEAST_GAP_K: f64 = 2.0;
const PROGRAM_PRIORITY: usize = 10;
/// More than any command, so that it can be told from them.
const PROGRAM_FLOW_KG_S: f64 = 0.75;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pace {
    /// This many times faster than real time.
    Speed(f64),
    /// One step each time that `done` is set to `tick`, up to this many steps.
    Lockstep(usize),
}

/// Flows in kg/s, strongest priority first.
pub(crate) type PriorityArray = [Option<f64>; 16];

#[derive(Clone)]
pub struct Rig {
    pub simulation: Simulation,
    pub faults: Vec<Fault>,
    pub naming: Naming,
    /// Requests served and setpoints written, over both protocols.
    pub requests: usize,
    pub writes: usize,
    /// Steps in which some zone was left to its thermostat.
    pub released_steps: usize,
    pub heartbeat: bool,
    /// Requests that found the trunk's queue full.
    pub overflows: usize,
    /// How often a client has written over the value of a zone's own program.
    pub erased: usize,
    /// How often a write has left a zone's heating setpoint at or above its cooling one.
    pub crossings: usize,
    /// Each zone's Modbus setpoint before the last write, and the time of that.
    pub(crate) replaced: Vec<Option<(u16, tokio::time::Instant)>>,
    /// The step in which each zone was last given a flow.
    commanded_in: Vec<usize>,
    programs: Vec<bool>,
    /// Modbus writes these at the weakest priority.
    office_slots: BTreeMap<OfficePoint, PriorityArray>,
    pub(crate) names: Vec<String>,
    pub(crate) priorities: Vec<PriorityArray>,
    /// Each zone's Modbus setpoint, and the step in which it was written.
    pub(crate) registers: Vec<Option<(f64, usize)>>,
    pub(crate) shown: Vec<ZoneState>,
    pub(crate) done: f64,
    last_heartbeat: Option<usize>,
    pace: Pace,
}

impl Rig {
    pub fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    pub fn priority_array(&self, zone: usize) -> PriorityArray {
        let mut slots = self.priorities[zone];
        if self.has(Fault::Operator(zone)) {
            slots[OPERATOR_PRIORITY - 1] = Some(0.6);
        }
        slots
    }

    /// What each zone has been told over either protocol.
    pub fn commands(&self) -> Vec<Option<f64>> {
        let register = |zone: usize| self.registers[zone].map(|(flow, _)| flow);
        (0..self.names.len())
            .map(|zone| {
                self.priority_array(zone)
                    .into_iter()
                    .flatten()
                    .next()
                    .or(register(zone))
            })
            .collect()
    }

    /// Steps since the zone last accepted a flow.
    pub fn command_age(&self, zone: usize) -> usize {
        self.simulation.steps() - self.commanded_in[zone]
    }

    /// Counts a request, and says whether it gets through.
    pub(crate) fn admit(&mut self) -> bool {
        self.requests += 1;
        for zone in 0..self.programs.len() {
            let runs = self.has(Fault::Program(zone));
            let slot = &mut self.priorities[zone][PROGRAM_PRIORITY - 1];
            if std::mem::replace(&mut self.programs[zone], runs) != runs {
                *slot = if runs {
                    Some(PROGRAM_FLOW_KG_S)
                } else {
                    slot.filter(|&flow| flow != PROGRAM_FLOW_KG_S)
                };
            }
        }
        active!(self, Loses).is_none_or(|every| !self.requests.is_multiple_of(every))
    }

    /// What a zone keeps of a flow that it is given, unless it refuses it.
    pub(crate) fn accept(&mut self, zone: usize, flow_kg_s: f64) -> Option<f64> {
        let limit =
            |grams: Option<u32>| grams.map_or(f64::INFINITY, |grams| f64::from(grams) / 1000.0);
        if flow_kg_s > limit(active!(self, RefusesAbove)) {
            return None;
        }
        self.writes += 1;
        self.commanded_in[zone] = self.simulation.steps();
        let rounded = if self.has(Fault::Rounds) {
            (100.0 * flow_kg_s).round() / 100.0
        } else {
            flow_kg_s
        };
        Some(rounded.min(limit(active!(self, Clamps))))
    }

    pub(crate) fn set_slot(&mut self, zone: usize, priority: usize, flow_kg_s: Option<f64>) {
        let before = std::mem::replace(&mut self.priorities[zone][priority - 1], flow_kg_s);
        self.erased += usize::from(self.programs[zone] && before == Some(PROGRAM_FLOW_KG_S));
    }

    pub fn office_array(&self, point: OfficePoint) -> PriorityArray {
        self.office_slots.get(&point).copied().unwrap_or_default()
    }

    pub fn office_command(&self, point: OfficePoint) -> Option<f64> {
        self.office_array(point).into_iter().flatten().next()
    }

    /// The office's setpoints that hold a command.
    pub fn office_commands(&self) -> Vec<(OfficePoint, f64)> {
        self.office_slots
            .keys()
            .filter_map(|&point| Some((point, self.office_command(point)?)))
            .collect()
    }

    pub(crate) fn office_value(&self, point: OfficePoint) -> f64 {
        let own = self
            .simulation
            .office
            .as_ref()
            .map(|office| point.own_value(office));
        self.office_command(point).or(own).unwrap_or_default()
    }

    pub(crate) fn keeps_whole_degrees(&self, point: OfficePoint) -> bool {
        self.has(Fault::WholeDegrees)
            && matches!(
                point.0,
                OfficeSignal::Heating | OfficeSignal::Cooling | OfficeSignal::ZoneSetpoint
            )
    }

    /// The other setpoint of the pair and where it must go, if this value comes too near to it.
    fn crowded(
        &self,
        OfficePoint(signal, zone): OfficePoint,
        value: f64,
    ) -> Option<(OfficePoint, f64)> {
        let (other, way) = match signal {
            OfficeSignal::Heating => (OfficePoint(OfficeSignal::Cooling, zone), 1.0),
            OfficeSignal::Cooling => (OfficePoint(OfficeSignal::Heating, zone), -1.0),
            _ => return None,
        };
        (way * (self.office_value(other) - value) < LEAST_GAP_K - 0.01)
            .then_some((other, value + way * LEAST_GAP_K))
    }

    /// Says whether the value was accepted.
    pub(crate) fn command_office(
        &mut self,
        point: OfficePoint,
        priority: usize,
        value: Option<f64>,
    ) -> bool {
        let crowded = value.and_then(|value| self.crowded(point, value));
        let is_refused = value.is_some_and(|value| {
            self.has(Fault::RefusesSetpoints) && point.0.is_temperature()
                || self.has(Fault::RefusesGap) && crowded.is_some()
                || self.keeps_whole_degrees(point) && (value - value.round()).abs() > 0.01
        });
        if !is_refused {
            if let Some((other, pushed)) = crowded.filter(|_| self.has(Fault::PushesGap)) {
                self.put_in_office(other, priority, Some(pushed));
            }
            self.writes += 1;
            self.put_in_office(point, priority, value);
        }
        !is_refused
    }

    fn put_in_office(&mut self, point: OfficePoint, priority: usize, value: Option<f64>) {
        self.office_slots.entry(point).or_default()[priority - 1] = value;
        let command = self.office_command(point);
        if let Some(office) = &mut self.simulation.office {
            point.command(office, command);
            let crossed =
                |terminal: &crate::Terminal| terminal.setpoints_c()[0] >= terminal.setpoints_c()[1];
            self.crossings += usize::from(office.terminals.get(point.1).is_some_and(crossed));
        }
    }

    /// An office counts its steps from 1, so that tick 1 is the midnight at which it starts.
    pub(crate) fn tick(&self) -> usize {
        self.simulation.steps() + usize::from(self.simulation.office.is_some())
    }

    /// Forgets every command, as a controller does when it restarts.
    pub fn restart(&mut self) {
        self.priorities.fill([None; 16]);
        self.registers.fill(None);
        for point in std::mem::take(&mut self.office_slots).into_keys() {
            self.simulation
                .office
                .iter_mut()
                .for_each(|office| point.command(office, None));
        }
    }

    pub(crate) fn set_heartbeat(&mut self, value: bool) {
        if std::mem::replace(&mut self.heartbeat, value) != value {
            self.last_heartbeat = Some(self.simulation.steps());
        }
    }

    pub(crate) fn set_done(&mut self, value: f64) {
        self.done = value;
        let step = self.simulation.steps();
        if matches!(self.pace, Pace::Lockstep(last) if step < last) && value == self.tick() as f64 {
            self.advance(crate::STEP_S);
        }
    }

    /// Lets `seconds` pass: a multiple of 30 that does not cross the end of a step.
    pub fn advance(&mut self, seconds: u32) {
        let step = self.simulation.steps();
        if let Some(steps) = active!(self, WantsRefresh) {
            self.registers.iter_mut().for_each(|register| {
                *register = register.filter(|(_, written)| step < written + steps)
            });
        }
        if self
            .last_heartbeat
            .take_if(|last| step > *last + HEARTBEAT_STEPS)
            .is_some()
        {
            self.restart();
        }
        let mut commands = self.commands();
        let released = commands.contains(&None);
        for (zone, command) in commands.iter_mut().enumerate() {
            if self.has(Fault::FanOff(zone)) {
                *command = Some(0.0);
            } else if self.has(Fault::IgnoresWrites) {
                *command = Some(0.3);
            }
        }
        self.simulation.faults.clone_from(&self.faults);
        self.simulation.advance(&commands, seconds);
        self.released_steps += usize::from(released && self.simulation.steps() > step);
        for zone in 0..self.shown.len() {
            if !self.has(Fault::Frozen(zone)) {
                self.shown[zone] = self.simulation.sensors[zone];
            }
        }
    }
}

/// The rig as its servers, and a test that plays faults on it, share it.
#[derive(Clone)]
pub struct SharedRig(Arc<Mutex<Rig>>);

impl SharedRig {
    pub fn new(scenario: Scenario, pace: Pace) -> Self {
        Self::around(Simulation::new(scenario), pace)
    }

    pub fn of_office(scenario: Scenario, pace: Pace) -> Self {
        let office = Office::new(&scenario.design);
        Self::around(Simulation::of_office(scenario, office), pace)
    }

    /// An office whose boxes obey only in occupied mode.
    pub fn of_office_with_modes(scenario: Scenario, pace: Pace) -> Self {
        let mut office = Office::new(&scenario.design);
        office.has_modes = true;
        Self::around(Simulation::of_office(scenario, office), pace)
    }

    /// See [`Office::is_campus`].
    pub fn of_campus(scenario: Scenario, pace: Pace) -> Self {
        let office = Office::new(&scenario.design).into_campus();
        Self::around(Simulation::of_office(scenario, office), pace)
    }

    pub fn of_rooftop_units(scenario: Scenario, pace: Pace) -> Self {
        let office = Office::of_rooftop_units(&scenario.design);
        Self::around(Simulation::of_office(scenario, office), pace)
    }

    pub fn of_fan_coils(scenario: Scenario, pace: Pace) -> Self {
        let office = Office::of_fan_coils(&scenario.design);
        Self::around(Simulation::of_office(scenario, office), pace)
    }

    fn around(simulation: Simulation, pace: Pace) -> Self {
        let zones = simulation.truth.len();
        Self(Arc::new(Mutex::new(Rig {
            shown: simulation.sensors.clone(),
            simulation,
            faults: Vec::new(),
            naming: Naming::default(),
            requests: 0,
            writes: 0,
            released_steps: 0,
            heartbeat: false,
            overflows: 0,
            erased: 0,
            crossings: 0,
            office_slots: BTreeMap::new(),
            replaced: vec![None; zones],
            commanded_in: vec![0; zones],
            programs: vec![false; zones],
            names: zone_names(zones),
            priorities: vec![[None; 16]; zones],
            registers: vec![None; zones],
            done: -1.0,
            last_heartbeat: None,
            pace,
        })))
    }

    /// Another rig in the same state, which spares it the days of settling.
    pub fn fork(&self) -> Self {
        Self(Arc::new(Mutex::new(self.lock().clone())))
    }

    pub fn lock(&self) -> MutexGuard<'_, Rig> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_pace(&self, pace: Pace) {
        let mut rig = self.lock();
        rig.pace = pace;
        let done = rig.done;
        rig.set_done(done);
    }

    /// Moves time on for ever. In lockstep the writes to `done` do that instead.
    pub async fn keep_time(self) {
        let Pace::Speed(speed) = self.lock().pace else {
            return std::future::pending().await;
        };
        let mut clock =
            tokio::time::interval(Duration::from_secs_f64(f64::from(SUBSTEP_S) / speed));
        clock.tick().await;
        loop {
            clock.tick().await;
            self.lock().advance(SUBSTEP_S);
        }
    }
}
