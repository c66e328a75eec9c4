//! An ordinary office's equipment: boxes with reheat behind air handlers that recirculate, under their own controls.

mod handler;
mod terminal;

pub use handler::AirHandler;
pub(crate) use handler::OWN_PRESSURE_PA;
pub(crate) use terminal::OWN_SETPOINT_C;
pub use terminal::Terminal;

use crate::{
    Design, Fault, STEP_S,
    physics::{AIR_J_KG_K, Inflow, Zone},
};

/// So many zones in a row share a handler, unless they are assigned otherwise.
pub const ZONES_PER_HANDLER: usize = 8;
const DAY_S: u64 = 86_400;
/// The plant starts this long before the office opens.
const WARM_UP_S: u64 = 3600;
const OCCUPIED_C: [f64; 2] = [21.0, 24.0];
/// Lights and plugs, while it is closed and while it is open.
const LIGHTS_W_M2: [f64; 2] = [2.0, 12.0];
/// The pressure at the duct's sensor at which a box just gets its most flow.
const NEAREST_BOX_PA: f64 = 220.0;
const FURTHEST_BOX_PA: f64 = 330.0;
const SPIKE_W: f64 = 6.5e6;
const SETBACK_C: [f64; 2] = [15.5, 28.0];

/// The weather has no humidity, so it is that of a dry climate.
fn dew_point_c(outdoor_c: f64) -> f64 {
    (outdoor_c - 3.0).min(10.0)
}

fn humidity_pct(celsius: f64, dew_point_c: f64) -> f64 {
    let vapour = |celsius: f64| (17.62 * celsius / (243.12 + celsius)).exp();
    (100.0 * vapour(dew_point_c) / vapour(celsius)).clamp(2.0, 100.0)
}

#[derive(Debug, Clone)]
pub struct Office {
    pub terminals: Vec<Terminal>,
    pub handlers: Vec<AirHandler>,
    /// When it opens and closes, in seconds from midnight. The first day of a simulation is a Monday.
    pub hours: [Option<(u64, u64)>; 7],
    /// Its boxes ignore what they are told while their handler is in unoccupied mode, as most do. It then also has the
    /// points for that mode, override buttons, mixed air and the building's meter.
    pub has_modes: bool,
    /// It has modes, and is as most buildings are: one set-point a box, a minimum flow for heating, an outdoor damper
    /// that takes a position, and a duct whose pressure matters.
    pub is_campus: bool,
    /// Outside its hours, an air handler starts for a zone that calls.
    pub has_night_cycle: bool,
    /// No coil has any heat.
    pub boiler_is_locked_out: bool,
    /// What its management system tells a supervisor.
    pub enables: bool,
    pub sheds: bool,
    pub outdoor_humidity_pct: f64,
    /// The means over the last step.
    pub electric_w: f64,
    pub gas_w: f64,
    pub lights_w: f64,
    /// What the meters add to the truth.
    pub meter_error_w: f64,
    electric_j: f64,
    gas_j: f64,
}

impl Office {
    pub fn new(design: &Design) -> Self {
        Self::with_handlers(
            design,
            &(0..design.zones.len())
                .map(|zone| zone / ZONES_PER_HANDLER)
                .collect::<Vec<_>>(),
        )
    }

    /// `served_by` is each zone's handler.
    pub fn with_handlers(design: &Design, served_by: &[usize]) -> Self {
        let terminals: Vec<Terminal> = design
            .zones
            .iter()
            .zip(served_by)
            .map(|(&room, &handler)| Terminal::new(room, handler))
            .collect();
        let handler = |index| {
            AirHandler::new(
                terminals
                    .iter()
                    .filter(|terminal| terminal.handler == index)
                    .map(|terminal| terminal.room),
            )
        };
        let weekday = Some((7 * 3600, 19 * 3600));
        Self {
            handlers: (0..served_by.iter().max().map_or(0, |last| last + 1))
                .map(handler)
                .collect(),
            terminals,
            hours: [weekday, weekday, weekday, weekday, weekday, None, None],
            has_modes: false,
            is_campus: false,
            has_night_cycle: true,
            boiler_is_locked_out: false,
            enables: true,
            sheds: false,
            outdoor_humidity_pct: 50.0,
            lights_w: 0.0,
            meter_error_w: 0.0,
            electric_w: 0.0,
            gas_w: 0.0,
            electric_j: 0.0,
            gas_j: 0.0,
        }
    }

    pub fn into_campus(mut self) -> Self {
        self.has_modes = true;
        self.is_campus = true;
        for (zone, terminal) in self.terminals.iter_mut().enumerate() {
            let along_duct = (zone % ZONES_PER_HANDLER) as f64 / (ZONES_PER_HANDLER - 1) as f64;
            terminal.needed_pa =
                Some(NEAREST_BOX_PA + along_duct * (FURTHEST_BOX_PA - NEAREST_BOX_PA));
        }
        self.handlers
            .iter_mut()
            .for_each(|handler| handler.has_duct = true);
        self
    }

    pub fn is_open(&self, time_s: u64) -> bool {
        self.hours[(time_s / DAY_S % 7) as usize]
            .is_some_and(|(opens, closes)| (opens..closes).contains(&(time_s % DAY_S)))
    }

    /// Runs the controls for `seconds` from `time_s`, and gives the air that each zone gets.
    pub(crate) fn control(
        &mut self,
        time_s: u64,
        seconds: f64,
        zones: &[Zone],
        flows: &[Option<f64>],
        outdoor_c: f64,
        faults: &[Fault],
    ) -> Vec<Inflow> {
        let is_open = self.is_open(time_s);
        self.outdoor_humidity_pct = humidity_pct(outdoor_c, dew_point_c(outdoor_c));
        let by_the_clock = is_open || self.is_open(time_s + WARM_UP_S);
        self.lights_w = LIGHTS_W_M2[usize::from(is_open)]
            * self
                .terminals
                .iter()
                .map(|terminal| terminal.room.floor_area_m2)
                .sum::<f64>();
        for (index, terminal) in self.terminals.iter_mut().enumerate() {
            terminal.suffer(index, faults, seconds);
            if self.boiler_is_locked_out {
                terminal.lose_heat();
            }
        }
        for (index, handler) in self.handlers.iter_mut().enumerate() {
            let is_pressed = self
                .terminals
                .iter()
                .any(|terminal| terminal.handler == index && terminal.is_pressed);
            handler.own_mode = by_the_clock || is_pressed;
            let is_on = handler.mode.unwrap_or(handler.own_mode);
            let obeys = is_on || !self.has_modes;
            for (terminal, zone) in self
                .terminals
                .iter_mut()
                .zip(zones)
                .filter(|(terminal, _)| terminal.handler == index)
            {
                terminal.sense(
                    zone.air_c,
                    if is_on { OCCUPIED_C } else { SETBACK_C },
                    obeys,
                    seconds,
                );
            }
            let own = || {
                self.terminals
                    .iter()
                    .zip(zones)
                    .filter(|(terminal, _)| terminal.handler == index)
            };
            let is_called = self.has_night_cycle && own().any(|(terminal, _)| terminal.calls());
            handler.switch(is_on, is_open || is_pressed, is_called, seconds);
            handler.has_heat = !self.boiler_is_locked_out;
            let (electric_w, gas_w) = handler.condition(
                own().map(|(_, zone)| zone),
                outdoor_c,
                obeys,
                faults,
                seconds,
            );
            self.electric_j += electric_w * seconds;
            self.gas_j += gas_w * seconds;
        }

        let terminals = self.terminals.iter_mut().zip(zones).zip(flows).map(
            |((terminal, zone), &commanded)| {
                let handler = &self.handlers[terminal.handler];
                let flow_kg_s = terminal.act(handler, commanded, seconds);
                self.electric_j += AIR_J_KG_K
                    * zone.flow_kg_s
                    * (terminal.discharge_c - handler.supply_c)
                    * seconds;
                Inflow {
                    flow_kg_s,
                    celsius: terminal.discharge_c,
                    ppm: handler.supply_ppm,
                }
            },
        );
        terminals.collect()
    }

    pub(crate) fn end_step(&mut self, spikes: bool) {
        self.meter_error_w = if spikes { SPIKE_W } else { 0.0 };
        self.electric_w = std::mem::take(&mut self.electric_j) / f64::from(STEP_S);
        self.gas_w = std::mem::take(&mut self.gas_j) / f64::from(STEP_S);
    }
}
