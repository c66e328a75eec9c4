//! The first pass of a plan. It follows the building as it would run if every zone only kept to its
//! limits. In each slot it chooses the supply air temperatures, and prices a watt of heating and of
//! cooling at that operating point.

use hushvent_site::{AirHandler, AirSystem, PerZone, Unit, ZoneId, calendar::local};

use super::{
    linear::{EnergyRates, LinearSlot, ZoneTerms},
    problem::MpcProblem,
    unit_terms::UnitInSlot,
    vav_terms::{SupplyAir, vav_terms},
    zone_terms::ZoneInSlot,
};
use crate::{
    air_side::{AirSide, total_max_flow_kg_s},
    horizon::Slot,
    learn::{Duty, PlantModel, ThermalState},
    terminal::ZoneLoad,
    tuning::TUNING,
};

/// The air handlers and units whose mode the gateway commands start `lead_s` before their occupied
/// hours.
pub(super) fn linearise(problem: &MpcProblem, lead_s: i64) -> Vec<LinearSlot> {
    let main_schedule = problem.site.main_schedule();
    let mut states = problem.initial_states.clone();
    let mut elapsed_h = 0.0;
    let mut linear = Vec::with_capacity(problem.slots.len());
    for slot in &problem.slots {
        let middle_h = elapsed_h + slot.hours / 2.0;
        let pass = SlotPass {
            problem,
            slot,
            lead_s,
            bias_share: (-middle_h / TUNING.day_plan.first_pass.bias_fade_h).exp(),
            states: &states,
        };
        let linear_slot = pass.linearise(main_schedule);
        for (state, terms) in states.iter_mut().zip(&linear_slot.zones) {
            *state = state.after_ramp(slot.hours, terms.unplanned.end_c);
        }
        linear.push(linear_slot);
        elapsed_h += slot.hours;
    }
    linear
}

/// The first pass in one slot.
struct SlotPass<'a> {
    problem: &'a MpcProblem<'a>,
    slot: &'a Slot,
    lead_s: i64,
    /// The share of the zone models' present bias that is left in this slot.
    bias_share: f64,
    /// At the slot's start.
    states: &'a PerZone<ThermalState>,
}

impl<'a> SlotPass<'a> {
    fn linearise(&self, main_schedule: usize) -> LinearSlot {
        let plant = &self.problem.models.plant;
        let mut plant_w = plant.standing_w();
        let mut terms: PerZone<Option<ZoneTerms>> = self.problem.site.per_zone(None);
        for system in &self.problem.air_systems {
            if system.zones.is_empty() {
                continue;
            }
            let zones: Vec<ZoneInSlot> = system.zones.iter().map(|&id| self.zone(id)).collect();
            let point = self.operating_point(system, &zones);
            let ventilating = point.duty_at(|load| load.min_flow_kg_s);
            plant_w += plant.electric_w(&ventilating);

            let supply = SupplyAir {
                chosen_c: point.supply_c,
                coldest_c: point.coldest_supply_c,
                outdoor_c: self.slot.outdoor_c,
                cooling: point.cooling_rates(plant, &ventilating),
            };
            for (zone, load) in zones.iter().zip(&point.loads) {
                let terminal = vav_terms(self.problem, zone, load, supply);
                terms[zone.id] = Some(zone.terms(self.problem, terminal));
            }
        }
        for (id, config) in self.problem.site.zones.iter_enumerated() {
            if let Some(unit) = config.terminal.unit() {
                let zone = self.zone(id);
                let unit = UnitInSlot::new(self.problem, self.slot, &zone, unit);
                plant_w += unit.fan_w();
                terms[id] = Some(zone.terms(self.problem, unit.terms()));
            }
        }
        LinearSlot {
            // Every zone is in exactly one air system, or has a unit.
            zones: terms.into_iter().flatten().collect(),
            plant_w,
            other_loads_w: plant.other_loads_w(&self.slot.schedules[main_schedule].conditions),
        }
    }

    fn zone(&self, id: ZoneId) -> ZoneInSlot {
        let problem = self.problem;
        let zone = &problem.site.zones[id];
        let scheduled = self.slot.schedule_of(zone);
        let mut balance = problem.models.zones[id].balance(&scheduled.conditions, self.slot.hours);
        balance.offset_w_m2 -= self.bias_share * problem.biases_w_m2[id];

        let follows_setpoints = if problem.site.commands_mode(zone) {
            self.is_started(id)
        } else {
            !self.is_locked_out(id)
        };
        let limits = if follows_setpoints {
            scheduled.limits
        } else {
            problem.site.schedule_of(zone).when_empty()
        };
        ZoneInSlot {
            id,
            start: self.states[id],
            hours: self.slot.hours,
            balance,
            limits,
            follows_setpoints,
        }
    }

    /// Whether the gateway will have put the zone into occupied mode.
    fn is_started(&self, id: ZoneId) -> bool {
        let zone = &self.problem.site.zones[id];
        let first_slot = &self.problem.slots[0];
        if self.problem.job.zones[id].is_started
            && let Some(first_opens_in_s) = first_slot.schedule_of(zone).opens_in_s
            && self.slot.start_s < first_slot.start_s + first_opens_in_s
        {
            return true;
        }
        let Some(opens_in_s) = self.slot.schedule_of(zone).opens_in_s else {
            return false;
        };
        // A slot counts if the start falls in its first three quarters.
        let starts_in_s = opens_in_s - self.lead_s_of(id);
        starts_in_s <= 3 * (self.slot.end_s - self.slot.start_s) / 4
    }

    /// A unit's fan that runs for hours in an empty building costs more than early cooling saves,
    /// and dries its coil into the zone. So only heating may start before the site's warm-up.
    fn lead_s_of(&self, id: ZoneId) -> i64 {
        let site = self.problem.site;
        let zone = &site.zones[id];
        let has_unit_fan = zone.terminal.unit().is_some_and(Unit::has_fan);
        let is_cold = self.states[id].air_c < site.schedule_of(zone).band.min_c;
        if has_unit_fan && !is_cold {
            self.lead_s.min(site.warm_up_s)
        } else {
            self.lead_s
        }
    }

    /// Whether the existing controls are expected to keep the zone's air handler off.
    fn is_locked_out(&self, id: ZoneId) -> bool {
        let site = self.problem.site;
        let zone = &site.zones[id];
        let Some(handler) = zone.handler else {
            return false;
        };
        let Some(opens_in_s) = self.slot.schedule_of(zone).opens_in_s else {
            return false;
        };
        let start_s = self.slot.start_s;
        self.problem.job.log.lockouts.is_locked_out(
            &site.handlers[handler].name,
            local(&site.time_zone, start_s),
            start_s,
            opens_in_s,
        )
    }

    fn load(&self, in_slot: &ZoneInSlot) -> ZoneLoad<'a> {
        let job = self.problem.job;
        let zone = &self.problem.site.zones[in_slot.id];
        let start = &job.zones[in_slot.id];
        let limits = in_slot.limits;
        let occupied_share = self.slot.schedule_of(zone).conditions.occupied_share;
        let heat_value = match &job.last_plan {
            Some(plan) => plan.heat_value(in_slot.id, self.slot.start_s),
            None => 0.0,
        };
        ZoneLoad {
            zone,
            temperature_c: in_slot.start.air_c.clamp(limits.min_c, limits.max_c),
            min_flow_kg_s: occupied_share * start.min_flow_kg_s,
            can_heat: start.can_heat,
            min_heat_w: zone.space.floor_area_m2 * in_slot.heat_w_m2(limits.min_c),
            max_heat_w: zone.space.floor_area_m2 * in_slot.heat_w_m2(limits.max_c),
            importance: start.importance,
            heat_value,
        }
    }

    fn operating_point(&self, system: &AirSystem, zones: &[ZoneInSlot]) -> OperatingPoint<'a> {
        let problem = self.problem;
        let site = problem.site;
        let mut loads: Vec<ZoneLoad> = zones.iter().map(|zone| self.load(zone)).collect();
        let handler = system.handler.map(|id| &site.handlers[id]);
        let air = AirSide {
            handler,
            outdoor_c: self.slot.outdoor_c,
            min_outdoor_kg_s: min_outdoor_kg_s(handler, &loads),
        };
        air.raise_flows_against_frost(zones[0].limits.min_c, &mut loads);

        let limits = system
            .handler
            .and_then(|id| problem.job.supply_limits_c[id]);
        let supply_c = match limits {
            Some(limits) => {
                let prices = problem.prices_in(self.slot);
                air.best_supply_c(limits, &loads, &problem.models.plant, prices)
            }
            None => problem.job.zones[zones[0].id].supply_c,
        };
        let keeps_fan_on =
            |zone: &ZoneInSlot| zone.follows_setpoints && site.commands_mode(&site.zones[zone.id]);
        OperatingPoint {
            air,
            loads,
            supply_c,
            coldest_supply_c: limits.map_or(supply_c, |limits| limits.min),
            is_fan_commanded_on: zones.iter().any(keeps_fan_on),
        }
    }
}

/// Where CO2 will move the outdoor airflow between two limits, it is taken to be halfway.
fn min_outdoor_kg_s(handler: Option<&AirHandler>, loads: &[ZoneLoad]) -> f64 {
    let min_flow_kg_s: f64 = loads.iter().map(|load| load.min_flow_kg_s).sum();
    let outdoor_kg_s = match handler.and_then(|handler| handler.outdoor_air_kg_s) {
        Some(limits) => limits.min.midpoint(limits.max),
        None => TUNING.day_plan.first_pass.assumed_outdoor_share * min_flow_kg_s,
    };
    outdoor_kg_s.min(min_flow_kg_s)
}

/// One air system in one slot, with its supply air temperature chosen.
struct OperatingPoint<'a> {
    air: AirSide<'a>,
    loads: Vec<ZoneLoad<'a>>,
    supply_c: f64,
    coldest_supply_c: f64,
    /// In occupied mode the fan runs even if no zone draws air.
    is_fan_commanded_on: bool,
}

impl OperatingPoint<'_> {
    /// What the plant does for these airflows, without reheat.
    fn duty_at(&self, flow_kg_s: impl Fn(&ZoneLoad) -> f64) -> Duty {
        let loads = self.loads.iter();
        let airflows = loads.map(|load| load.airflow(flow_kg_s(load), 0.0));
        let mut duty = self.air.duty(self.supply_c, airflows);
        if self.is_fan_commanded_on && duty == Duty::default() {
            duty.add_fan(0.0, total_max_flow_kg_s(&self.loads));
        }
        duty
    }

    /// What cooling takes beyond `ventilating`, which is the duty at the minimum airflows.
    fn cooling_rates(&self, plant: &PlantModel, ventilating: &Duty) -> EnergyRates {
        let mut extra_duty = self.duty_at(|load| self.cooling_flow_kg_s(load));
        extra_duty.add(ventilating, -1.0);
        let mut extra_cooling_w = 0.0;
        for load in &self.loads {
            let extra_kg_s = self.cooling_flow_kg_s(load) - load.min_flow_kg_s;
            extra_cooling_w -= load.air_heat_w(extra_kg_s, load.cooling_air_c(self.supply_c));
        }
        EnergyRates::of(plant, &extra_duty, extra_cooling_w)
    }

    /// Cooling is priced at the airflow that it will have, or at a modest one if it would have
    /// none.
    fn cooling_flow_kg_s(&self, load: &ZoneLoad) -> f64 {
        let modest_share = TUNING.day_plan.first_pass.modest_cooling_flow_share;
        let modest_kg_s = load.min_flow_kg_s + modest_share * load.zone.space.max_flow_kg_s;
        if load.needs_heating(self.supply_c) {
            modest_kg_s
        } else {
            load.response(self.supply_c).flow_kg_s.max(modest_kg_s)
        }
    }
}
