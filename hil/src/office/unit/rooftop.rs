//! A packaged unit with two stages of cooling and of heating, and an economizer. A heat pump has
//! resistance heat as its third stage.

use super::{Output, Surroundings, UnitDesign, stages::Stages};
use crate::{Fault, Fuel, office::efficiency::HEAT_PUMP_RATED_C};

/// What each source does to the fan's air in full.
const COOLING_DROP_K: f64 = 11.5;
const BURNER_RISE_K: f64 = 25.0;
const HEAT_PUMP_RISE_K: f64 = 15.0;
const RESISTANCE_RISE_K: f64 = 20.0;
const COOLING_RATED_C: f64 = 35.0;
const COOLING_LOSS_PER_K: f64 = 0.01;
/// This leaves 60% of a heat pump's capacity at 17 °F.
const HEAT_PUMP_LOSS_PER_K: f64 = 0.024;
const HEAT_PUMP_CUTS_OUT_C: f64 = -20.0;
const RESISTANCE_LOCKOUT_C: f64 = 5.0;
/// Below this, outdoor air is the first stage of cooling.
const ECONOMIZER_LIMIT_C: f64 = 16.0;
const ECONOMIZER_MIXED_C: f64 = 13.0;
const SHUT_DAMPER_LEAK: f64 = 0.02;

#[derive(Debug, Clone, Default)]
pub(super) struct Rooftop {
    stages: [Stages; 2],
    /// How many stages of heating and of cooling are called for.
    pub called: [usize; 2],
}

impl Rooftop {
    pub(super) fn follow(&mut self, errors_k: [f64; 2], around: Surroundings) {
        let short_cycles = around.has(Fault::ShortCycling);
        for (side, stages) in self.stages.iter_mut().enumerate() {
            stages.follow(errors_k[side], around.seconds);
            self.called[side] = stages.called(short_cycles);
        }
    }

    /// What it does while its fan runs.
    pub(super) fn output(
        &self,
        design: UnitDesign,
        minimum_outdoor_kg_s: f64,
        around: Surroundings,
    ) -> Output {
        let mut output = Output {
            outdoor_air_c: around.outdoor_c,
            ..Output::default()
        };
        let mut outdoor_share = minimum_outdoor_kg_s / design.fan_kg_s;
        let mut compressors = self.called[1].min(2);
        if compressors > 0 && around.outdoor_c < ECONOMIZER_LIMIT_C.min(around.air_c) {
            let free_share =
                (around.air_c - ECONOMIZER_MIXED_C) / (around.air_c - around.outdoor_c);
            outdoor_share = outdoor_share.max(free_share);
            compressors -= 1;
        }
        if around.faults.contains(&Fault::OutdoorDamperShut) {
            outdoor_share = SHUT_DAMPER_LEAK;
        } else if around.faults.contains(&Fault::OutdoorDamperOpen) {
            outdoor_share = 1.0;
        }
        output.outdoor_air_kg_s = design.fan_kg_s * outdoor_share.min(1.0);

        if compressors > 0 && !around.has(Fault::DeadCompressor) {
            let capacity = 1.0 - COOLING_LOSS_PER_K * (around.outdoor_c - COOLING_RATED_C);
            let drop_k = COOLING_DROP_K * capacity * compressors as f64 / 2.0;
            output.cool(design.heat_for_w(drop_k), around);
            output.compressor_runs = true;
        }
        self.heat(design, around, &mut output);
        output
    }

    fn heat(&self, design: UnitDesign, around: Surroundings, output: &mut Output) {
        let share = self.called[0].min(2) as f64 / 2.0;
        match design.heating {
            Some(Fuel::HeatPump) => {}
            Some(fuel) if !around.has(Fault::DeadBurner) => {
                return output.heat(design.heat_for_w(share * BURNER_RISE_K), fuel, around);
            }
            _ => return,
        }
        let is_too_cold = around.outdoor_c < HEAT_PUMP_CUTS_OUT_C;
        if share > 0.0 && !is_too_cold && !around.has(Fault::DeadCompressor) {
            let capacity = 1.0 + HEAT_PUMP_LOSS_PER_K * (around.outdoor_c - HEAT_PUMP_RATED_C);
            let heat_w = design.heat_for_w(share * capacity * HEAT_PUMP_RISE_K);
            output.heat(heat_w, Fuel::HeatPump, around);
            output.compressor_runs = true;
        }
        let is_called = self.called[0] == 3 || is_too_cold && share > 0.0;
        let is_allowed = around.outdoor_c < RESISTANCE_LOCKOUT_C;
        if is_called && is_allowed || around.has(Fault::ResistanceStuckOn) {
            output.resistance_w = design.heat_for_w(RESISTANCE_RISE_K);
            output.heat(output.resistance_w, Fuel::Electric, around);
        }
    }
}
