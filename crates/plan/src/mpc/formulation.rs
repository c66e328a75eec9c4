//! Writes down the day-ahead plan's convex program, for some of the site's zones.
//!
//! Its units keep its numbers independent of the site's size and currency. Heat is in W/m², each
//! zone is weighted by its floor area over the mean zone's, and the usual price of electricity is
//! one.

use hushvent_site::ZoneId;

use super::{
    demand::{DemandCharge, has_load_step},
    linear::{EnergyRates, LinearSlot, ZoneTerms},
    problem::MpcProblem,
    program::{Equation, Inequality, Program, Sum, Variable},
};
use crate::{air_side::EnergyPrices, learn::ThermalState, tuning::TUNING};

/// A program, and what its solution is read by.
pub(super) struct Formulation {
    pub program: Program,
    pub slots: Vec<SlotVariables>,
    /// The mean zone's floor area. One unit of the program's power is this many watts.
    pub mean_area_m2: f64,
    /// The share of the site's floor area that the program's zones have. They bear the same share
    /// of the loads that no zone causes, and of the peaks.
    pub site_share: f64,
}

pub(super) struct SlotVariables {
    pub zones: Vec<ZoneVariables>,
    /// The mean electric power.
    pub power: Sum,
    /// How much higher the power is at the slot's end.
    surge: Sum,
    /// The rows that keep the power below the billed peaks.
    pub peak_rows: Vec<Inequality>,
}

/// One zone in one slot.
#[derive(Clone, Copy)]
pub(super) struct ZoneVariables {
    pub id: ZoneId,
    pub end_c: Variable,
    pub heating_w_m2: Variable,
    pub cooling_w_m2: Variable,
    /// The further electricity that a heat pump's resistance heat takes.
    backup_electric_w_m2: Option<Variable>,
    pub heat_balance: Equation,
}

/// A zone's [`ThermalState`] in terms of the program's variables.
struct StateSums {
    air_c: Sum,
    masses_c: [Sum; ThermalState::MASSES],
}

impl Formulation {
    pub(super) fn new(problem: &MpcProblem, linear: &[LinearSlot], zones: &[ZoneId]) -> Self {
        let site = problem.site;
        let site_area_m2 = site.floor_area_m2();
        let areas_m2 = zones.iter().map(|&id| site.zones[id].space.floor_area_m2);
        let mut formulation = Self {
            program: Program::default(),
            slots: Vec::with_capacity(linear.len()),
            mean_area_m2: site_area_m2 / site.zones.len() as f64,
            site_share: areas_m2.sum::<f64>() / site_area_m2,
        };
        for slot in linear {
            let fixed_power = formulation.share_of(slot.plant_w + slot.other_loads_w);
            formulation.slots.push(SlotVariables {
                zones: Vec::with_capacity(zones.len()),
                power: Sum::from(fixed_power),
                surge: Sum::default(),
                peak_rows: Vec::new(),
            });
        }
        for &id in zones {
            formulation.add_zone(problem, linear, id);
        }
        for charge in &problem.charges {
            formulation.add_demand_charge(charge, linear, problem.usual_prices.electricity);
        }
        formulation
    }

    /// These zones' share of a power of the whole site, in the program's units.
    pub(super) fn share_of(&self, site_w: f64) -> f64 {
        self.site_share * site_w / self.mean_area_m2
    }

    /// A zone's weight in the program's power and cost.
    pub(super) fn weight_of(&self, problem: &MpcProblem, id: ZoneId) -> f64 {
        problem.site.zones[id].space.floor_area_m2 / self.mean_area_m2
    }

    fn add_zone(&mut self, problem: &MpcProblem, linear: &[LinearSlot], id: ZoneId) {
        let weight = self.weight_of(problem, id);
        let usual_price = problem.usual_prices.electricity;
        let initial = problem.initial_states[id];
        let mut unplanned_start_c = initial.air_c;
        let mut state = StateSums {
            air_c: Sum::from(initial.air_c),
            masses_c: initial.masses_c.map(Sum::from),
        };
        for (index, slot) in problem.slots.iter().enumerate() {
            let terms = &linear[index].zones[id];
            let prices = problem.prices_in(slot);
            let segment = ZoneSegment {
                id,
                terms,
                hours: slot.hours,
                weight,
                relative_prices: EnergyPrices {
                    electricity: prices.electricity / usual_price,
                    gas: prices.gas / usual_price,
                },
            };
            let start_c = state.air_c.clone();
            let zone = segment.add_to(&mut self.program, &mut state);
            let rise_k = Sum::from(zone.end_c).plus(-1.0, &start_c);
            let unplanned_rise_k = terms.unplanned.end_c - unplanned_start_c;
            if terms.terminal.prices_swings {
                segment.add_swing_cost(&mut self.program, &rise_k, unplanned_rise_k);
            }
            unplanned_start_c = terms.unplanned.end_c;

            let SlotVariables {
                zones,
                power,
                surge,
                ..
            } = &mut self.slots[index];
            power.add(weight * terms.terminal.heating.electric, zone.heating_w_m2);
            power.add(weight * terms.terminal.cooling.electric, zone.cooling_w_m2);
            if let Some(backup_w_m2) = zone.backup_electric_w_m2 {
                power.add(weight, backup_w_m2);
            }
            surge.add(weight * terms.surge_w_m2_k, &rise_k);
            zones.push(zone);
        }
    }

    /// The peak is above the power in each of the charge's slots, on average and at the slot's
    /// start and end. Each step of the charge prices the part of the peak above its level.
    fn add_demand_charge(
        &mut self,
        charge: &DemandCharge,
        linear: &[LinearSlot],
        usual_price: f64,
    ) {
        let peak = self.program.free_variable();
        for step in &charge.steps {
            let level = self.share_of(step.level_w);
            let excess = self.program.costed_variable(step.price / usual_price, 0.0);
            let unpriced = Sum::from(peak).plus(-1.0, excess);
            self.program.require_at_most(unpriced, level);
        }
        for &index in &charge.slots {
            let slot = &self.slots[index];
            let at_end = slot.power.clone().plus(1.0, &slot.surge);
            let mut powers = vec![slot.power.clone(), at_end];
            if has_load_step(linear, index) {
                powers.push(self.power_at_start(linear, index));
            }
            for power in powers {
                let row = self.program.require_at_most(power.plus(-1.0, peak), 0.0);
                self.slots[index].peak_rows.push(row);
            }
        }
    }

    /// See [`highest_powers_w`](super::demand::highest_powers_w).
    fn power_at_start(&self, linear: &[LinearSlot], index: usize) -> Sum {
        let load_step_w = linear[index].other_loads_w - linear[index - 1].other_loads_w;
        Sum::from(self.share_of(load_step_w) / 2.0)
            .plus(0.5, &self.slots[index - 1].power)
            .plus(0.5, &self.slots[index].power)
    }
}

/// What the program needs to know of one zone in one slot.
struct ZoneSegment<'a> {
    id: ZoneId,
    terms: &'a ZoneTerms,
    hours: f64,
    weight: f64,
    /// In multiples of the usual price of electricity.
    relative_prices: EnergyPrices,
}

impl ZoneSegment<'_> {
    /// Adds the segment to the program, and moves `state` to the slot's end.
    fn add_to(&self, program: &mut Program, state: &mut StateSums) -> ZoneVariables {
        let terms = &self.terms.terminal;
        let heating_w_m2 = self.add_output(program, terms.heating, terms.max_heating_w_m2);
        let cooling_w_m2 = self.add_output(program, terms.cooling, terms.max_cooling_w_m2);
        let end_c = self.add_end_temperature(program);

        let mut unmet_w_m2 = self.terminal_heat_w_m2(program, state, end_c);
        unmet_w_m2.add(-1.0, heating_w_m2);
        unmet_w_m2.add(1.0, cooling_w_m2);
        ZoneVariables {
            id: self.id,
            end_c,
            heating_w_m2,
            cooling_w_m2,
            backup_electric_w_m2: self.add_backup_heat(program, heating_w_m2),
            heat_balance: program.require_zero(unmet_w_m2),
        }
    }

    /// An hourly model knows little of quick swings, and the program would exploit its errors with
    /// them. So moving a zone much faster or slower than it would go anyway has a cost.
    fn add_swing_cost(&self, program: &mut Program, rise_k: &Sum, unplanned_rise_k: f64) {
        let tuning = &TUNING.day_plan.program;
        let excess_k = program.costed_variable(0.0, self.weight * tuning.swing_cost / self.hours);
        let free_k = tuning.free_swing_k_h * self.hours;
        let less_excess_k = rise_k.clone().plus(-1.0, excess_k);
        let with_excess_k = rise_k.clone().plus(1.0, excess_k);
        program.require_at_most(less_excess_k, unplanned_rise_k + free_k);
        program.require_at_least(&with_excess_k, unplanned_rise_k - free_k);
    }

    /// The variable is at least what the heating calls for, and its cost keeps it at that.
    fn add_backup_heat(&self, program: &mut Program, heating_w_m2: Variable) -> Option<Variable> {
        let backup = self.terms.terminal.backup?;
        let cost = self.weight * self.hours * self.relative_prices.electricity;
        let electric_w_m2 = program.costed_variable(cost, 0.0);
        let unpaid_w_m2 = Sum::default()
            .plus(backup.extra_electric, heating_w_m2)
            .plus(-1.0, electric_w_m2);
        program.require_at_most(unpaid_w_m2, backup.extra_electric * backup.above_w_m2);
        Some(electric_w_m2)
    }

    /// The terminal's heating or its cooling, from nothing up to `max_w_m2`.
    fn add_output(&self, program: &mut Program, rates: EnergyRates, max_w_m2: f64) -> Variable {
        let tuning = &TUNING.day_plan.program;
        let prices = self.relative_prices;
        let price = prices.electricity * rates.electric + prices.gas * rates.gas;
        let scale = self.weight * self.hours;
        let curvature = self.terms.terminal.load_curvature;
        let output = program.costed_variable(scale * price, scale * curvature);
        program.require_at_most(output, max_w_m2.max(tuning.slack_w_m2));
        output
    }

    /// The temperature may leave its bounds at a high cost, so that there is always a solution.
    fn add_end_temperature(&self, program: &mut Program) -> Variable {
        let bounds = self.terms.bounds;
        let cost_per_k = self.weight * self.hours * TUNING.day_plan.program.discomfort_cost;
        let end_c = program.free_variable();
        let outside_k = program.costed_variable(cost_per_k, 0.0);
        program.require_at_most(Sum::from(end_c).plus(-1.0, outside_k), bounds.max_c);
        program.require_at_least(&Sum::from(end_c).plus(1.0, outside_k), bounds.min_c);
        end_c
    }

    /// The zone's [`Balance`](crate::learn::Balance), less what the minimum airflow brings. This
    /// moves `state` to the slot's end.
    fn terminal_heat_w_m2(
        &self,
        program: &mut Program,
        state: &mut StateSums,
        end_c: Variable,
    ) -> Sum {
        let balance = self.terms.balance;
        let ventilation_w_m2_k = self.terms.terminal.ventilation_w_m2_k;
        let mean_c = Sum::default().plus(0.5, &state.air_c).plus(0.5, end_c);
        let mut heat_w_m2 =
            Sum::from(-balance.offset_w_m2 - ventilation_w_m2_k * self.terms.terminal.supply_c)
                .plus(balance.capacity_w_m2_k, end_c)
                .plus(-balance.capacity_w_m2_k, &state.air_c)
                .plus(balance.conductance_w_m2_k + ventilation_w_m2_k, &mean_c);

        for (mass, mass_c) in state.masses_c.iter_mut().enumerate() {
            // The mass ends part of the way from where it was to the air's mean.
            let approach = ThermalState::approach(mass, self.hours);
            let mass_end_c = program.free_variable();
            program.require_zero(
                Sum::from(mass_end_c)
                    .plus(approach - 1.0, &*mass_c)
                    .plus(-approach, &mean_c),
            );
            let half_w_m2_k = balance.masses_w_m2_k[mass] / 2.0;
            heat_w_m2.add(-half_w_m2_k, &*mass_c);
            heat_w_m2.add(-half_w_m2_k, mass_end_c);
            *mass_c = mass_end_c.into();
        }
        state.air_c = end_c.into();
        heat_w_m2
    }
}
