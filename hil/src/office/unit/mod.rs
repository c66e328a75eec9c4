//! Equipment that heats and cools one zone without an air handler: a rooftop unit, a fan coil or
//! a radiator.

mod design;
mod hydronic;
mod rooftop;
mod stages;
#[cfg(test)]
mod tests;

pub use design::{UnitDesign, UnitKind};
use hydronic::Hydronic;
use rooftop::Rooftop;

use super::efficiency::{Draw, Fuel};
use crate::{
    Fault,
    physics::{Inflow, OUTDOOR_PPM},
};

const ROOFTOP_FAN_W_PER_KG_S: f64 = 700.0;
const FAN_COIL_FAN_W_PER_KG_S: f64 = 300.0;
/// The time that a coil or a radiator takes to warm up and to cool down.
const COIL_LAG_S: f64 = 60.0;
const RADIATOR_LAG_S: f64 = 1800.0;
/// An error that no controller acts on.
const SATISFIED_K: f64 = f64::NEG_INFINITY;

/// What a unit works in, for the next `seconds`.
#[derive(Clone, Copy)]
pub(super) struct Surroundings<'a> {
    pub zone: usize,
    pub air_c: f64,
    pub outdoor_c: f64,
    /// The building is open, or the zone's button is pressed.
    pub is_open: bool,
    pub has_night_cycle: bool,
    pub faults: &'a [Fault],
    pub seconds: f64,
}

impl Surroundings<'_> {
    fn has(self, fault: fn(usize) -> Fault) -> bool {
        self.faults.contains(&fault(self.zone))
    }
}

/// What a unit's machinery does at one moment.
#[derive(Debug, Clone, Copy, Default)]
struct Output {
    outdoor_air_kg_s: f64,
    outdoor_air_c: f64,
    /// Cooling is negative.
    heat_w: f64,
    resistance_w: f64,
    compressor_runs: bool,
    draw: Draw,
}

impl Output {
    fn heat(&mut self, heat_w: f64, fuel: Fuel, around: Surroundings) {
        self.heat_w += heat_w;
        self.draw.add_heating(heat_w, fuel, around.outdoor_c);
    }

    fn cool(&mut self, cooling_w: f64, around: Surroundings) {
        self.heat_w -= cooling_w;
        self.draw.add_cooling(cooling_w, around.outdoor_c);
    }
}

#[derive(Debug, Clone)]
enum Machinery {
    Rooftop(Rooftop),
    Hydronic(Hydronic),
}

/// What a unit has done so far.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct UnitTotals {
    pub fan_h: f64,
    pub fan_starts: usize,
    pub compressor_starts: usize,
    pub resistance_kwh: f64,
}

#[derive(Debug, Clone)]
pub struct Unit {
    pub design: UnitDesign,
    /// Whether it is in occupied mode: as told, and by its own clock and button.
    pub mode: Option<bool>,
    pub own_mode: bool,
    /// A rooftop unit's minimum outdoor air: as told in either way, and by its own clock.
    pub outdoor_air_setpoint_kg_s: Option<f64>,
    pub damper_setpoint_pct: Option<f64>,
    pub own_outdoor_air_kg_s: f64,
    pub running: bool,
    pub discharge_c: f64,
    pub totals: UnitTotals,
    machinery: Machinery,
    output: Output,
    /// The heat that reaches the zone, which trails what the machinery makes.
    delivered_w: f64,
}

impl Unit {
    pub(super) fn new(design: UnitDesign) -> Self {
        let machinery = match design.kind {
            UnitKind::Rooftop => Machinery::Rooftop(Rooftop::default()),
            UnitKind::FanCoil | UnitKind::Radiator => Machinery::Hydronic(Hydronic::default()),
        };
        Self {
            design,
            mode: None,
            own_mode: false,
            outdoor_air_setpoint_kg_s: None,
            damper_setpoint_pct: None,
            own_outdoor_air_kg_s: 0.0,
            running: false,
            discharge_c: 22.0,
            totals: UnitTotals::default(),
            machinery,
            output: Output::default(),
            delivered_w: 0.0,
        }
    }

    pub fn is_in_occupied_mode(&self) -> bool {
        self.mode.unwrap_or(self.own_mode)
    }

    /// What its controller asks of the heating and of the cooling, from 0 to 1.
    pub fn demands(&self) -> [f64; 2] {
        match &self.machinery {
            Machinery::Rooftop(rooftop) => rooftop.called.map(|stages| stages.min(2) as f64 / 2.0),
            Machinery::Hydronic(hydronic) => hydronic.valves,
        }
    }

    pub fn uses_resistance_heat(&self) -> bool {
        self.output.resistance_w > 0.0
    }

    /// Whether it heats to a seasonal setpoint, given what the building has changed over to.
    pub(super) fn is_in_heating_mode(&self, is_heating_season: bool) -> bool {
        !self.design.has_fan() || is_heating_season && self.design.heating.is_some()
    }

    /// Returns what its zone gets, and what it draws.
    pub(super) fn act(&mut self, errors_k: [f64; 2], around: Surroundings) -> (Inflow, Draw) {
        let is_called = self.follow(errors_k, around);
        let is_on = self.is_in_occupied_mode() || is_called || around.has(Fault::FanLeftOn);
        let runs = self.design.has_fan() && is_on;
        if let Machinery::Hydronic(fan_coil) = &mut self.machinery
            && self.design.has_fan()
            && !runs
        {
            fan_coil.shut_valves();
        }
        let is_ventilating = around.is_open || self.mode == Some(true);
        self.own_outdoor_air_kg_s = f64::from(is_ventilating) * self.design.outdoor_air_kg_s;
        let output = self.output_with_fan(runs, around);
        self.count(runs, output, around.seconds);
        self.running = runs;
        self.output = output;

        let lag_s = if self.design.has_fan() {
            COIL_LAG_S
        } else {
            RADIATOR_LAG_S
        };
        self.delivered_w +=
            (output.heat_w - self.delivered_w) * around.seconds / (lag_s + around.seconds);
        self.discharge_c = self.discharge_in(around);
        let inflow = Inflow {
            flow_kg_s: output.outdoor_air_kg_s,
            celsius: output.outdoor_air_c,
            ppm: OUTDOOR_PPM,
            heat_w: self.delivered_w,
        };
        (inflow, output.draw)
    }

    /// Runs the controller, and says whether that calls for the fan.
    fn follow(&mut self, mut errors_k: [f64; 2], around: Surroundings) -> bool {
        let design = self.design;
        let is_shut_down =
            design.has_modes && !self.is_in_occupied_mode() && !around.has_night_cycle;
        if is_shut_down || design.heating.is_none() {
            errors_k[0] = SATISFIED_K;
        }
        if is_shut_down || !design.has_fan() {
            errors_k[1] = SATISFIED_K;
        }
        match &mut self.machinery {
            Machinery::Rooftop(rooftop) => {
                rooftop.follow(errors_k, around);
                rooftop.called != [0, 0]
            }
            Machinery::Hydronic(hydronic) => {
                hydronic.follow(design, errors_k, around.seconds);
                hydronic.calls_for_fan()
            }
        }
    }

    fn output_with_fan(&self, runs: bool, around: Surroundings) -> Output {
        let (mut output, fan_w_per_kg_s) = match &self.machinery {
            Machinery::Rooftop(_) if !runs => {
                return Output {
                    outdoor_air_c: around.outdoor_c,
                    ..Output::default()
                };
            }
            Machinery::Rooftop(rooftop) => (
                rooftop.output(self.design, self.minimum_outdoor_air_kg_s(), around),
                ROOFTOP_FAN_W_PER_KG_S,
            ),
            Machinery::Hydronic(hydronic) => (
                hydronic.output(self.design, runs, around),
                FAN_COIL_FAN_W_PER_KG_S,
            ),
        };
        if runs {
            // All of the fan's power ends as heat in its air.
            output.heat(
                fan_w_per_kg_s * self.design.fan_kg_s,
                Fuel::Electric,
                around,
            );
        }
        output
    }

    fn minimum_outdoor_air_kg_s(&self) -> f64 {
        if self.design.has_modes && !self.is_in_occupied_mode() {
            return 0.0;
        }
        let by_damper = self
            .damper_setpoint_pct
            .map(|pct| self.design.outdoor_air_at(pct));
        self.outdoor_air_setpoint_kg_s
            .or(by_damper)
            .unwrap_or(self.own_outdoor_air_kg_s)
    }

    fn count(&mut self, runs: bool, output: Output, seconds: f64) {
        let totals = &mut self.totals;
        totals.fan_h += f64::from(runs) * seconds / 3600.0;
        totals.fan_starts += usize::from(runs && !self.running);
        totals.compressor_starts +=
            usize::from(output.compressor_runs && !self.output.compressor_runs);
        totals.resistance_kwh += output.resistance_w * seconds / 3.6e6;
    }

    /// Without airflow, the sensor in the duct comes to the zone's temperature.
    fn discharge_in(&self, around: Surroundings) -> f64 {
        if !self.design.has_fan() {
            return around.air_c;
        }
        let outdoor_share = match self.design.kind {
            UnitKind::Rooftop => self.output.outdoor_air_kg_s / self.design.fan_kg_s,
            UnitKind::FanCoil | UnitKind::Radiator => 0.0,
        };
        let mixed_c = around.air_c + outdoor_share * (around.outdoor_c - around.air_c);
        mixed_c + self.delivered_w / self.design.heat_for_w(1.0)
    }
}
