//! One air system in one slot, with its supply air temperature chosen.
//!
//! A fan's power rises with the cube of its airflow, but the program is linear in the cooling. So
//! the power is replaced by its tangent at the cooling that the zones would need without a plan.

use super::linear::EnergyRates;
use crate::{
    air_side::{SupplyProblem, total_max_flow_kg_s},
    learn::{Duty, PlantModel},
    terminal::ZoneLoad,
    tuning::TUNING,
};

pub(super) struct OperatingPoint<'a> {
    pub problem: &'a SupplyProblem<'a>,
    pub supply_c: f64,
}

impl OperatingPoint<'_> {
    /// What a further watt of cooling takes.
    pub(super) fn cooling_rates(&self, plant: &PlantModel) -> EnergyRates {
        let span_share = TUNING.day_plan.first_pass.priced_flow_share;
        let span_kg_s = |load: &ZoneLoad| span_share * load.zone.space.max_flow_kg_s;
        let lower_kg_s = |load: &ZoneLoad| {
            let below_kg_s = self.needed_kg_s(load) - span_kg_s(load) / 2.0;
            below_kg_s.max(load.min_flow_kg_s)
        };
        let higher_kg_s = |load: &ZoneLoad| lower_kg_s(load) + span_kg_s(load);

        let mut extra_duty = self.duty_at(higher_kg_s);
        extra_duty.add(&self.duty_at(lower_kg_s), -1.0);
        let extra_cooling_w = self.cooling_w(higher_kg_s) - self.cooling_w(lower_kg_s);
        EnergyRates::of(plant, &extra_duty, extra_cooling_w)
    }

    /// The power that is left when the cooling, priced at `rates`, is taken out.
    pub(super) fn fixed_w(&self, plant: &PlantModel, rates: EnergyRates) -> f64 {
        let needed_kg_s = |load: &ZoneLoad| self.needed_kg_s(load);
        let power_w = plant.electric_w(&self.duty_at(needed_kg_s));
        power_w - rates.electric * self.cooling_w(needed_kg_s)
    }

    /// A zone's airflow without a plan. The air that carries heat is priced with the heating.
    fn needed_kg_s(&self, load: &ZoneLoad) -> f64 {
        if load.needs_heating(self.supply_c) {
            load.min_flow_kg_s
        } else {
            load.response(self.supply_c).flow_kg_s
        }
    }

    /// The cooling that these airflows bring beyond the minimum airflows.
    fn cooling_w(&self, flow_kg_s: impl Fn(&ZoneLoad) -> f64) -> f64 {
        let mut cooling_w = 0.0;
        for load in &self.problem.loads {
            let extra_kg_s = flow_kg_s(load) - load.min_flow_kg_s;
            cooling_w -= load.air_heat_w(extra_kg_s, load.cooling_air_c(self.supply_c));
        }
        cooling_w
    }

    /// What the plant does for these airflows, without reheat.
    fn duty_at(&self, flow_kg_s: impl Fn(&ZoneLoad) -> f64) -> Duty {
        let loads = self.problem.loads.iter();
        let airflows = loads.map(|load| load.airflow(flow_kg_s(load), 0.0));
        let mut duty = self.problem.air.duty(self.supply_c, airflows);
        // In occupied mode the fan runs even if no zone draws air.
        if self.problem.is_fan_on && duty == Duty::default() {
            duty.add_fan(0.0, total_max_flow_kg_s(&self.problem.loads));
        }
        duty
    }
}
