//! A fan coil or a radiator, whose valves modulate the plant's water. Its zone gets outdoor air
//! from a ventilator with heat recovery, which runs while the building is open.

use super::{Output, Surroundings, UnitDesign, stages::Stages};
use crate::{
    Fault,
    office::pi_loop::{PiLoop, USUAL_INTEGRAL_S},
};

/// What a fan coil does to its air with a valve wide open.
const HEATING_RISE_K: f64 = 20.0;
const COOLING_DROP_K: f64 = 11.0;
const RADIATOR_W_M2: f64 = 80.0;
const RADIATOR_INTEGRAL_S: f64 = 7200.0;
const HEAT_RECOVERY: f64 = 0.7;
const VENTILATOR_W_PER_KG_S: f64 = 1200.0;

#[derive(Debug, Clone, Default)]
pub(super) struct Hydronic {
    loops: [PiLoop; 2],
    /// What the controller commands of the heating and the cooling valve, from 0 to 1.
    pub valves: [f64; 2],
    /// In unoccupied mode, this starts the fan.
    night_call: Stages,
}

impl Hydronic {
    pub(super) fn follow(&mut self, design: UnitDesign, errors_k: [f64; 2], seconds: f64) {
        let integral_s = if design.has_fan() {
            USUAL_INTEGRAL_S
        } else {
            RADIATOR_INTEGRAL_S
        };
        self.valves =
            [0, 1].map(|side| self.loops[side].follow(errors_k[side], integral_s, seconds));
        self.night_call
            .follow(errors_k[0].max(errors_k[1]), seconds);
    }

    /// A fan coil does this while its fan is stopped, so that its loops do not wind up.
    pub(super) fn shut_valves(&mut self) {
        self.loops = Default::default();
        self.valves = [0.0; 2];
    }

    pub(super) fn calls_for_fan(&self) -> bool {
        self.night_call.called(false) > 0
    }

    pub(super) fn output(
        &self,
        design: UnitDesign,
        fan_runs: bool,
        around: Surroundings,
    ) -> Output {
        let mut output = Output {
            outdoor_air_c: around.outdoor_c + HEAT_RECOVERY * (around.air_c - around.outdoor_c),
            ..Output::default()
        };
        if around.is_open {
            output.outdoor_air_kg_s = design.outdoor_air_kg_s;
            output.draw.electric_w = VENTILATOR_W_PER_KG_S * design.outdoor_air_kg_s;
        }
        if design.has_fan() && !fan_runs {
            return output;
        }
        if let Some(fuel) = design.heating {
            let capacity_w = if design.has_fan() {
                design.heat_for_w(HEATING_RISE_K)
            } else {
                RADIATOR_W_M2 * design.floor_area_m2
            };
            output.heat(capacity_w * self.hot_water(design, around), fuel, around);
        }
        if !Fault::stop_the_chiller(around.faults) {
            output.cool(design.heat_for_w(self.valves[1] * COOLING_DROP_K), around);
        }
        output
    }

    /// The share of the most hot water that really flows.
    fn hot_water(&self, design: UnitDesign, around: Surroundings) -> f64 {
        let is_locked_out =
            design.needs_boiler() && around.faults.contains(&Fault::BoilerLockedOut);
        if is_locked_out || around.has(Fault::NoReheat) {
            0.0
        } else if around.has(Fault::ReheatStuckOn) {
            1.0
        } else {
            self.valves[0]
        }
    }
}
