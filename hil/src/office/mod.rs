//! An ordinary office's equipment under the existing controls: VAV boxes with reheat behind air handlers
//! that recirculate, rooftop units, fan coils and radiators.

mod efficiency;
mod handler;
mod pi_loop;
mod season;
mod terminal;
mod unit;
mod vav;

pub use efficiency::Fuel;
pub use handler::AirHandler;
pub(crate) use handler::OWN_PRESSURE_PA;
use season::Changeover;
pub use terminal::{Equipment, Service, Setpoints, Terminal};
use unit::Surroundings;
pub use unit::{Unit, UnitDesign, UnitKind, UnitTotals};
pub use vav::VavBox;

use crate::{
    Design, Fault, STEP_S,
    physics::{AIR_J_KG_K, Inflow, Zone},
};

/// So many zones in a row share a handler, unless they are assigned otherwise.
pub const ZONES_PER_HANDLER: usize = 8;
const DAY_S: u64 = 86_400;
/// The plant starts this long before the office opens.
const WARM_UP_S: u64 = 3600;
/// Lights and plugs, while it is closed and while it is open.
const LIGHTS_W_M2: [f64; 2] = [2.0, 12.0];
/// The pressure at the duct's sensor at which a box just gets its most flow.
const NEAREST_BOX_PA: f64 = 220.0;
const FURTHEST_BOX_PA: f64 = 330.0;
const SPIKE_W: f64 = 6.5e6;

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
    /// It has modes, and is as most buildings are: one setpoint a box, a minimum flow for heating, an outdoor damper
    /// that takes a position, and a duct whose pressure matters.
    pub is_campus: bool,
    /// Outside its hours, an air handler, or a unit with modes, starts for a zone that calls.
    pub has_night_cycle: bool,
    /// What its plant says of itself.
    pub boiler_is_locked_out: bool,
    pub chiller_is_locked_out: bool,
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
    changeover: Changeover,
    electric_j: f64,
    gas_j: f64,
}

impl Office {
    /// Every zone has a VAV box.
    pub fn new(design: &Design) -> Self {
        let zones = design.zones.len();
        let services = (0..zones).map(|zone| Service::Handler(zone / ZONES_PER_HANDLER));
        Self::with_services(design, services, zones.div_ceil(ZONES_PER_HANDLER))
    }

    /// The zones have a unit with a gas burner and a heat pump in turn.
    pub fn of_rooftop_units(design: &Design) -> Self {
        let services = design.zones.iter().enumerate().map(|(zone, room)| {
            Service::Unit(UnitDesign {
                heating: Some([Fuel::Gas, Fuel::HeatPump][zone % 2]),
                ..UnitDesign::typical(UnitKind::Rooftop, room.floor_area_m2)
            })
        });
        Self::with_services(design, services, 0)
    }

    /// The zones have a four-pipe fan coil, a two-pipe one and a radiator in turn.
    pub fn of_fan_coils(design: &Design) -> Self {
        let services = design.zones.iter().enumerate().map(|(zone, room)| {
            let four_pipe = UnitDesign::typical(UnitKind::FanCoil, room.floor_area_m2);
            Service::Unit(match zone % 3 {
                0 => four_pipe,
                1 => UnitDesign {
                    setpoints: Setpoints::Seasonal,
                    ..four_pipe
                },
                _ => UnitDesign::typical(UnitKind::Radiator, room.floor_area_m2),
            })
        });
        Self::with_services(design, services, 0)
    }

    /// `services` has one for each zone, and `handlers` is how many air handlers there are.
    pub fn with_services(
        design: &Design,
        services: impl IntoIterator<Item = Service>,
        handlers: usize,
    ) -> Self {
        let terminals: Vec<Terminal> = design
            .zones
            .iter()
            .zip(services)
            .map(|(&room, service)| Terminal::new(room, service))
            .collect();
        let handler = |index| {
            AirHandler::new(
                terminals
                    .iter()
                    .filter(|terminal| terminal.handler() == Some(index))
                    .map(|terminal| terminal.room),
            )
        };
        let weekday = Some((7 * 3600, 19 * 3600));
        Self {
            handlers: (0..handlers).map(handler).collect(),
            terminals,
            hours: [weekday, weekday, weekday, weekday, weekday, None, None],
            has_modes: false,
            is_campus: false,
            has_night_cycle: true,
            boiler_is_locked_out: false,
            chiller_is_locked_out: false,
            changeover: Changeover::default(),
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
            let Equipment::Vav(vav_box) = &mut terminal.equipment else {
                continue;
            };
            terminal.setpoints = Setpoints::Single;
            let along_duct = (zone % ZONES_PER_HANDLER) as f64 / (ZONES_PER_HANDLER - 1) as f64;
            vav_box.needed_pa =
                Some(NEAREST_BOX_PA + along_duct * (FURTHEST_BOX_PA - NEAREST_BOX_PA));
        }
        self.handlers
            .iter_mut()
            .for_each(|handler| handler.has_duct = true);
        self
    }

    pub fn units(&self) -> impl Iterator<Item = &Unit> {
        self.terminals.iter().filter_map(Terminal::unit)
    }

    pub fn has_units(&self) -> bool {
        self.units().next().is_some()
    }

    /// Counts the starts and the hours of its equipment from now.
    pub fn reset_totals(&mut self) {
        for handler in &mut self.handlers {
            handler.starts = 0;
        }
        for terminal in &mut self.terminals {
            if let Equipment::Unit(unit) = &mut terminal.equipment {
                unit.totals = UnitTotals::default();
            }
        }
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
        self.boiler_is_locked_out = faults.contains(&Fault::BoilerLockedOut);
        self.chiller_is_locked_out = faults.contains(&Fault::ChillerLockedOut);
        self.changeover.follow(outdoor_c, seconds);
        for (index, terminal) in self.terminals.iter_mut().enumerate() {
            terminal.suffer(index, faults, seconds);
            if let Equipment::Unit(unit) = &mut terminal.equipment {
                unit.own_mode = by_the_clock || terminal.is_pressed;
                terminal.is_in_heating_mode = unit.is_in_heating_mode(self.changeover.is_heating);
                let is_on = unit.is_in_occupied_mode();
                let has_modes = unit.design.has_modes;
                terminal.sense(zones[index].air_c, is_on, has_modes, seconds);
            }
        }
        for (index, handler) in self.handlers.iter_mut().enumerate() {
            let is_served = |terminal: &Terminal| terminal.handler() == Some(index);
            let is_pressed = self
                .terminals
                .iter()
                .any(|terminal| is_served(terminal) && terminal.is_pressed);
            handler.own_mode = by_the_clock || is_pressed;
            let is_left_on = faults.contains(&Fault::HandlerLeftOn);
            let is_on = handler.mode.unwrap_or(handler.own_mode) || is_left_on;
            let obeys = is_on || !self.has_modes;
            for (terminal, zone) in self.terminals.iter_mut().zip(zones) {
                if is_served(terminal) {
                    terminal.sense(zone.air_c, is_on, self.has_modes, seconds);
                }
            }
            let own = || {
                self.terminals
                    .iter()
                    .zip(zones)
                    .filter(|(terminal, _)| is_served(terminal))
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

        let mut inflows = Vec::with_capacity(zones.len());
        for (index, zone) in zones.iter().enumerate() {
            let around = Surroundings {
                zone: index,
                air_c: zone.air_c,
                outdoor_c,
                is_open: is_open || self.terminals[index].is_pressed,
                has_night_cycle: self.has_night_cycle,
                faults,
                seconds,
            };
            inflows.push(self.serve(zone, flows[index], around));
        }
        inflows
    }

    /// Runs one zone's terminal, and meters it.
    fn serve(&mut self, zone: &Zone, commanded_kg_s: Option<f64>, around: Surroundings) -> Inflow {
        let terminal = &mut self.terminals[around.zone];
        let errors_k = terminal.errors_k();
        let seconds = around.seconds;
        match &mut terminal.equipment {
            Equipment::Vav(vav_box) => {
                let handler = &self.handlers[vav_box.handler];
                let flow_kg_s =
                    vav_box.act(handler, errors_k, terminal.obeys, commanded_kg_s, seconds);
                let reheat_k = vav_box.discharge_c - handler.supply_c;
                self.electric_j += AIR_J_KG_K * zone.flow_kg_s * reheat_k * seconds;
                Inflow {
                    flow_kg_s,
                    celsius: vav_box.discharge_c,
                    ppm: handler.supply_ppm,
                    heat_w: 0.0,
                }
            }
            Equipment::Unit(unit) => {
                let (inflow, draw) = unit.act(errors_k, around);
                self.electric_j += draw.electric_w * seconds;
                self.gas_j += draw.gas_w * seconds;
                inflow
            }
        }
    }

    pub(crate) fn end_step(&mut self, spikes: bool) {
        self.meter_error_w = if spikes { SPIKE_W } else { 0.0 };
        self.electric_w = std::mem::take(&mut self.electric_j) / f64::from(STEP_S);
        self.gas_w = std::mem::take(&mut self.gas_j) / f64::from(STEP_S);
    }
}
