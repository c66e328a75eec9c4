//! The supply air temperature that serves one air handler's zones at the lowest cost.

use hushvent_base::{MixingBox, air_heat_w};
use hushvent_site::Limits;

use super::{AirSide, EnergyPrices, ZoneTotals, energy_cost_w, reset_supply_c};
use crate::{learn::PlantModel, terminal::ZoneLoad, tuning::TUNING};

/// All that the choice of one air handler's supply air temperature depends on.
#[derive(Clone)]
pub(crate) struct SupplyProblem<'a> {
    pub air: AirSide<'a>,
    pub loads: Vec<ZoneLoad<'a>>,
    /// Both ends are the same where the gateway does not command the temperature.
    pub limits: Limits,
    /// The outdoor air that the economizer must bring, since nothing else is known to.
    pub economizer_ventilation_kg_s: f64,
    /// The setpoint that is in force. It stays unless another is clearly better.
    pub held_c: Option<f64>,
    pub is_fan_on: bool,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct SupplyChoice {
    pub supply_c: f64,
    /// In watts of electricity, and without the chiller's own running power.
    pub cost_w: f64,
}

/// What the zones do at one supply air temperature.
#[derive(Default)]
struct Served {
    totals: ZoneTotals,
    /// What the zones go without, weighted by their importance. Missing outdoor air counts too.
    unmet_w: f64,
    /// What the heat that they store will save, in watts of electricity.
    stored_value_w: f64,
}

impl SupplyProblem<'_> {
    /// Of two temperatures that cost the same, the warmer is taken.
    pub(crate) fn best(&self, plant: &PlantModel, prices: EnergyPrices) -> SupplyChoice {
        let held_c = self.held_c.map(|held_c| self.within_limits(held_c));
        let choice_at = |supply_c| SupplyChoice {
            supply_c,
            cost_w: self.cost_w(supply_c, plant, prices),
        };
        let mut best = choice_at(self.limits.max);
        for supply_c in self.candidates_c().chain(held_c) {
            let choice = choice_at(supply_c);
            if choice.cost_w.total_cmp(&best.cost_w).is_lt() {
                best = choice;
            }
        }
        best
    }

    /// Guideline 36's choice, which needs no model of the plant: the reset by the outdoor
    /// temperature, or as much colder as a zone needs.
    pub(crate) fn by_rules(&self, prices: EnergyPrices) -> f64 {
        let reset_c = reset_supply_c(self.limits, self.air.outdoor_c);
        let unmet_w = |supply_c| self.serve(supply_c, prices).unmet_w;
        let mut best_c = reset_c;
        for supply_c in self.candidates_c().filter(|&supply_c| supply_c < reset_c) {
            if unmet_w(supply_c) < unmet_w(best_c) {
                best_c = supply_c;
            }
        }
        best_c
    }

    /// From the warmest to the coldest.
    fn candidates_c(&self) -> impl Iterator<Item = f64> + use<> {
        let Limits { min, max } = self.limits;
        let step_k = TUNING.day_plan.air_side.supply_step_k;
        let steps = ((max - min) / step_k).ceil().max(1.0) as u32;
        (0..=steps).map(move |step| max - (max - min) * f64::from(step) / f64::from(steps))
    }

    fn within_limits(&self, supply_c: f64) -> f64 {
        supply_c.min(self.limits.max).max(self.limits.min)
    }

    /// The cost of the energy, plus penalties for what the zones go without and for moving the
    /// setpoint, less the value of the heat that the zones store.
    fn cost_w(&self, supply_c: f64, plant: &PlantModel, prices: EnergyPrices) -> f64 {
        let tuning = &TUNING.day_plan.air_side;
        let served = self.serve(supply_c, prices);
        let duty = self.air.duty_of_totals(supply_c, &served.totals);
        let moved_k = self.held_c.map_or(0.0, |held_c| (supply_c - held_c).abs());
        let moving_w = tuning.moving_cost_w_m2_k * self.floor_area_m2() * moved_k;
        energy_cost_w(&duty, plant, prices) + tuning.unmet_weight * served.unmet_w + moving_w
            - served.stored_value_w
    }

    fn floor_area_m2(&self) -> f64 {
        let loads = self.loads.iter();
        loads.map(|load| load.zone.space.floor_area_m2).sum()
    }

    fn serve(&self, supply_c: f64, prices: EnergyPrices) -> Served {
        let max_heat_value = TUNING.day_plan.air_side.max_heat_value;
        let mut served = Served::default();
        for load in &self.loads {
            let response = load.response(supply_c);
            let airflow = load.airflow(response.flow_kg_s, response.reheat_w);
            served.totals.add(airflow, self.air.outdoor_c);
            served.unmet_w += load.importance * response.unmet_w;

            let heat_w = load.air_heat_w(response.flow_kg_s, supply_c) + response.reheat_w;
            let heat_value =
                (load.heat_value / prices.electricity).clamp(-max_heat_value, max_heat_value);
            served.stored_value_w += load.importance.min(1.0) * heat_value * heat_w;
        }
        served.unmet_w += self.missing_ventilation_w(supply_c, &served.totals);
        served
    }

    /// Warm supply air closes the economizer. The outdoor air that is then missing is weighed as
    /// the cooling that so much supply air would do.
    fn missing_ventilation_w(&self, supply_c: f64, totals: &ZoneTotals) -> f64 {
        if self.economizer_ventilation_kg_s == 0.0 || totals.is_stopped() {
            return 0.0;
        }
        let mixing = MixingBox {
            return_air: totals.return_c(),
            outdoor_air: self.air.outdoor_c,
        };
        if mixing.outdoor_air >= mixing.return_air {
            return 0.0;
        }
        let share = mixing.outdoor_share(supply_c).clamp(0.0, 1.0);
        // No supply air temperature brings in more outdoor air than the zones draw.
        let needed_kg_s = self.economizer_ventilation_kg_s.min(totals.flow_kg_s);
        let missing_kg_s = (needed_kg_s - share * totals.flow_kg_s).max(0.0);
        air_heat_w(missing_kg_s, mixing.return_air, self.limits.min)
    }

    /// The part of the limits that needs no mechanical cooling, if there is one.
    pub(super) fn limits_without_chiller(&self) -> Option<Limits> {
        let tuning = &TUNING.day_plan.air_side;
        let has_economizer = self.air.handler.is_none_or(|unit| unit.has_economizer);
        if !self.is_fan_on {
            return Some(self.limits);
        }
        if !has_economizer {
            return None;
        }
        let free_c = self.air.outdoor_c + tuning.fan_heat_k + tuning.economizer_margin_k;
        let limits = Limits {
            min: self.limits.min.max(free_c),
            max: self.limits.max,
        };
        (limits.min <= limits.max).then_some(limits)
    }
}
