//! The first pass of a plan. It follows the building as it would run if every zone only kept to its
//! limits. In each slot it chooses the supply air temperatures, and prices a watt of heating and of
//! cooling at that operating point.

use hushvent_site::{AirHandler, AirSystem, Limits, PerZone, Unit, ZoneId, calendar::local};

use super::{
    linear::{LinearSlot, ZoneTerms},
    operating_point::OperatingPoint,
    problem::MpcProblem,
    unit_terms::UnitInSlot,
    vav_terms::{SupplyAir, vav_terms},
    zone_terms::ZoneInSlot,
};
use crate::{
    air_side::{AirSide, Chiller, SupplyProblem, chiller_by_rules, choose_chiller},
    horizon::Slot,
    learn::ThermalState,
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
        let prices = self.problem.prices_in(self.slot);
        let mut zones_by_system = Vec::new();
        let mut problems = Vec::new();
        for system in &self.problem.air_systems {
            if !system.zones.is_empty() {
                let zones: Vec<ZoneInSlot> = system.zones.iter().map(|&id| self.zone(id)).collect();
                problems.push(self.supply_problem(system, &zones));
                zones_by_system.push(zones);
            }
        }

        let mut plant_w = plant.standing_w();
        let mut sharing: Vec<&mut SupplyProblem> = problems.iter_mut().collect();
        let is_followed = self.problem.job.is_followed;
        let chiller = if is_followed {
            choose_chiller(&mut sharing, None, plant, prices)
        } else {
            chiller_by_rules(&problems, prices)
        };
        if chiller == Chiller::On {
            plant_w += plant.chiller_w();
        }
        let mut terms: PerZone<Option<ZoneTerms>> = self.problem.site.per_zone(None);
        for (zones, problem) in zones_by_system.iter().zip(&problems) {
            let supply_c = if is_followed {
                problem.best(plant, prices).supply_c
            } else {
                problem.by_rules(prices)
            };
            let point = OperatingPoint { problem, supply_c };
            let cooling = point.cooling_rates(plant);
            plant_w += point.fixed_w(plant, cooling);

            let supply = SupplyAir {
                chosen_c: supply_c,
                coldest_c: problem.limits.min,
                outdoor_c: self.slot.outdoor_c,
                cooling,
            };
            for (zone, load) in zones.iter().zip(&problem.loads) {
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
        let log = &self.problem.job.log;
        let name = &site.handlers[handler].name;
        let start_s = self.slot.start_s;
        if opens_in_s > 0 && log.recoveries.is_left_alone(name, start_s) {
            return true;
        }
        let start = local(&site.time_zone, start_s);
        log.lockouts.is_locked_out(name, start, start_s, opens_in_s)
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

    fn supply_problem(&self, system: &AirSystem, zones: &[ZoneInSlot]) -> SupplyProblem<'a> {
        let job = self.problem.job;
        let site = self.problem.site;
        let mut loads: Vec<ZoneLoad> = zones.iter().map(|zone| self.load(zone)).collect();
        let handler = system.handler.map(|id| &site.handlers[id]);
        let air = AirSide {
            handler,
            outdoor_c: self.slot.outdoor_c,
            min_outdoor_kg_s: min_outdoor_kg_s(handler, &loads),
        };
        air.raise_flows_against_frost(zones[0].limits.min_c, &mut loads);

        let uncommanded_c = job.zones[zones[0].id].supply_c;
        let commanded = system.handler.and_then(|id| job.supply_limits_c[id]);
        let limits = commanded.unwrap_or(Limits {
            min: uncommanded_c,
            max: uncommanded_c,
        });
        let is_ventilated = loads.iter().any(|load| load.min_flow_kg_s > 0.0);
        let economizer_ventilation_kg_s = match system.handler {
            Some(id) if is_ventilated => job.economizer_ventilation_kg_s[id],
            _ => 0.0,
        };
        let keeps_fan_on =
            |zone: &ZoneInSlot| zone.follows_setpoints && site.commands_mode(&site.zones[zone.id]);
        SupplyProblem {
            air,
            loads,
            limits,
            economizer_ventilation_kg_s,
            held_c: None,
            is_fan_on: is_ventilated || zones.iter().any(keeps_fan_on),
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
