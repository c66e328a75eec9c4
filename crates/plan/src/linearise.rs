//! The first pass of a plan. It follows the building as it would run if every zone only kept to its limits, chooses
//! each hour's supply temperature, and prices a watt of heating and of cooling there.

use std::cmp::Ordering;

use hushvent_base::air_heat_w;
use hushvent_site::{
    HEATING_AIR_C, Zone,
    calendar::{Band, local},
};

use super::{
    handler::{Air, Need},
    horizon::Slot,
    job::Outlook,
    learn::{Balance, Duty, Inertia},
};

/// The model's present error is expected to fade over this long.
const BIAS_HOURS: f64 = 5.0;
/// A box is counted on for this share of its limit.
const USABLE: f64 = 0.85;
/// Where that is not enough to hold its band, it is counted on for this many times what that takes, if it can.
const HOLDING_RESERVE: f64 = 1.1;
/// The plan may leave a zone this much warmer or cooler than it would be anyway, without set-points that could do so.
const DRIFT_K: f64 = 0.5;

/// What a W/m² of heating or cooling takes, in W/m² of electricity and of gas.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rates {
    pub electric: f64,
    pub gas: f64,
}

/// One zone in one slot.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub balance: Balance,
    /// The air that it gets anyway: its W/m² for each kelvin, and its temperature.
    pub ventilation_w_m2_k: f64,
    pub supply_c: f64,
    pub bounds: Band,
    pub most_heating: f64,
    pub most_cooling: f64,
    pub heating: Rates,
    pub cooling: Rates,
    /// How much more power it takes at the slot's end than on average, for each kelvin that it rises.
    pub surge: f64,
    /// It is in occupied mode, or may be put into it.
    pub obeys: bool,
    /// If it only keeps to its limits.
    pub unplanned: Outcome,
}

/// Where a zone ends, and the W/m² that its box adds for that.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub end_c: f64,
    pub heat: f64,
}

/// One slot.
pub(super) struct Linearised {
    pub zones: Vec<Terms>,
    /// What the plant takes whatever the zones do, and the rest of the building.
    pub plant_w: f64,
    pub others_w: f64,
}

/// One zone in one slot, before its supply air is chosen.
struct Demand<'a> {
    index: usize,
    need: Need<'a>,
    balance: Balance,
    limits: Band,
    obeys: bool,
}

/// A handler's air in one slot.
#[derive(Clone, Copy)]
struct Supply {
    chosen_c: f64,
    coldest_c: f64,
    cooling: Rates,
}

impl Outlook<'_> {
    /// The handlers whose mode is commanded start `lead_s` before their occupied hours.
    pub(super) fn linearise(&self, lead_s: i64) -> Vec<Linearised> {
        let (mut states, mut elapsed_hours) = (self.states.clone(), 0.0);
        let each = self.slots.iter().map(|slot| {
            let fading = (-(elapsed_hours + slot.hours / 2.0) / BIAS_HOURS).exp();
            elapsed_hours += slot.hours;
            self.follow(slot, lead_s, fading, &mut states)
        });
        each.collect()
    }

    fn obeys(&self, index: usize, slot: &Slot, lead_s: i64) -> bool {
        let (site, zone) = (&self.job.site, &self.job.site.zones[index]);
        let first_opening_s =
            self.slots[0].opens_in_s[zone.schedule].map(|wait_s| self.slots[0].start_s + wait_s);
        let is_started = self.job.zones[index].is_started
            && first_opening_s.is_some_and(|opening_s| slot.start_s < opening_s);
        // A slot counts if the start falls in its first three quarters.
        let is_due = slot.opens_in_s[zone.schedule]
            .is_some_and(|wait_s| wait_s - 3 * (slot.end_s - slot.start_s) / 4 <= lead_s);
        let is_ignored = |(handler, opens_in_s): (usize, i64)| {
            self.job.log.obedience.is_ignored(
                &site.handlers[handler].name,
                local(&site.time_zone, slot.start_s),
                slot.start_s,
                opens_in_s,
            )
        };
        if site.commands_mode(zone) {
            is_started || is_due
        } else {
            !zone
                .handler
                .zip(slot.opens_in_s[zone.schedule])
                .is_some_and(is_ignored)
        }
    }

    fn demand(
        &self,
        index: usize,
        slot: &Slot,
        lead_s: i64,
        fading: f64,
        state: Inertia,
    ) -> Demand<'_> {
        let (zone, start) = (&self.job.site.zones[index], &self.job.zones[index]);
        let conditions = &slot.conditions[zone.schedule];
        let mut balance = self.models.zones[index].balance(conditions, slot.hours);
        balance.offset -= fading * self.biases_w_m2[index];
        let obeys = self.obeys(index, slot, lead_s);
        let limits = if obeys {
            slot.limits[zone.schedule]
        } else {
            self.job.site.schedules[zone.schedule].when_empty()
        };
        let watts = |end_c| zone.space.floor_area_m2 * balance.heat_w_m2(state, end_c, slot.hours);
        let need = Need {
            zone,
            temperature_c: state.air_c.clamp(limits.min_c, limits.max_c),
            least_flow_kg_s: conditions.occupied * start.least_flow_kg_s,
            can_reheat: zone.reheat.is_some(),
            least_w: watts(limits.min_c),
            most_w: watts(limits.max_c),
            importance: start.importance,
            heat_value: self
                .job
                .last
                .as_ref()
                .map_or(0.0, |last| last.heat_value(index, slot.start_s)),
        };
        Demand {
            index,
            need,
            balance,
            limits,
            obeys,
        }
    }

    /// Moves `states` through a slot.
    fn follow(&self, slot: &Slot, lead_s: i64, fading: f64, states: &mut [Inertia]) -> Linearised {
        let (site, plant) = (&*self.job.site, &self.models.plant);
        let mut all = vec![None; site.zones.len()];
        let mut plant_w = plant.standing_w();
        for (handler, zones) in site.supplies() {
            let Some(&first) = zones.first() else {
                continue;
            };
            let mut demands: Vec<Demand> = zones
                .iter()
                .map(|&index| self.demand(index, slot, lead_s, fading, states[index]))
                .collect();
            let air = self.air(handler, slot, &mut demands);
            let needs: Vec<Need> = demands.iter().map(|demand| demand.need).collect();
            let supply_limits_c = handler.and_then(|handler| self.job.supply_limits_c[handler]);
            let supply_c = match supply_limits_c {
                Some(limits) => {
                    air.best_supply_c(limits, &needs, plant, (slot.weight, site.prices().gas))
                }
                None => self.job.zones[first].supply_c,
            };

            let duty_at = |flow: &dyn Fn(&Need) -> f64| {
                let mut duty = air.duty(
                    supply_c,
                    needs
                        .iter()
                        .map(|need| (need.zone, need.temperature_c, flow(need), 0.0)),
                );
                if duty == Duty::default()
                    && demands
                        .iter()
                        .any(|demand| demand.obeys && site.commands_mode(demand.need.zone))
                {
                    duty.add_air(
                        0.0,
                        needs.iter().map(|need| need.zone.space.max_flow_kg_s).sum(),
                    );
                }
                duty
            };
            let ventilating = duty_at(&|need| need.least_flow_kg_s);
            plant_w += plant.electric_w(&ventilating);
            // Cooling is priced at the flows that it will have, or at modest ones if it would have none.
            let cooling_flow = |need: &Need| {
                let modest = need.least_flow_kg_s + 0.15 * need.zone.space.max_flow_kg_s;
                if need.is_for_heat(supply_c) {
                    modest
                } else {
                    need.serve(supply_c).flow_kg_s.max(modest)
                }
            };
            let mut more = duty_at(&cooling_flow);
            more.add(&ventilating, -1.0);
            let cooled_w = |need: &Need| {
                -air_heat_w(
                    cooling_flow(need) - need.least_flow_kg_s,
                    supply_c.min(need.temperature_c - 1.0),
                    need.temperature_c,
                )
            };
            let cooling = self.rates(&more, needs.iter().map(cooled_w).sum());

            let supply = Supply {
                chosen_c: supply_c,
                coldest_c: supply_limits_c.map_or(supply_c, |[low, _]| low),
                cooling,
            };
            for demand in &demands {
                all[demand.index] =
                    Some(self.terms(slot, demand, supply, &mut states[demand.index]));
            }
        }
        Linearised {
            zones: all.into_iter().flatten().collect(),
            plant_w,
            others_w: plant.others_w(&slot.conditions[site.main_schedule()]),
        }
    }

    /// A handler's air. In frost, its zones' least flows rise as the guard will raise them.
    fn air(&self, handler: Option<usize>, slot: &Slot, demands: &mut [Demand]) -> Air<'_> {
        let handler = handler.map(|handler| &self.job.site.handlers[handler]);
        let (outdoor_c, limits) = (
            slot.conditions[0].outdoor_c,
            handler.and_then(|handler| handler.outdoor_air_kg_s),
        );
        let least_flow_kg_s: f64 = demands
            .iter()
            .map(|demand| demand.need.least_flow_kg_s)
            .sum();
        let least_outdoor_kg_s = limits
            .map_or(least_flow_kg_s / 2.0, |[least, most]| least.midpoint(most))
            .min(least_flow_kg_s);

        let air = Air {
            handler,
            outdoor_c,
            least_outdoor_kg_s,
        };
        air.ward_off_frost(
            demands[0].limits.min_c,
            demands.iter_mut().map(|demand| &mut demand.need),
        );
        air
    }

    fn terms(&self, slot: &Slot, demand: &Demand, supply: Supply, state: &mut Inertia) -> Terms {
        let Supply {
            chosen_c: supply_c,
            coldest_c,
            cooling,
        } = supply;
        let Demand {
            index,
            need,
            balance,
            limits,
            obeys,
        } = *demand;
        let (zone, area) = (need.zone, need.zone.space.floor_area_m2);
        let per_kelvin = air_heat_w(need.least_flow_kg_s, 1.0, 0.0) / area;
        let mut most_heating = most_heating_w_m2(
            zone,
            self.models.zones[index].most_heat_w_m2,
            per_kelvin,
            supply_c,
        );
        let spare_kg_s = USABLE * zone.space.max_flow_kg_s - need.least_flow_kg_s;
        let mut most_cooling =
            (-air_heat_w(spare_kg_s, supply_c, need.temperature_c) / area).max(0.0);

        // What the box must add is linear in where the zone ends.
        let added = |end_c: f64| {
            balance.heat_w_m2(*state, end_c, slot.hours)
                - per_kelvin * (supply_c - state.air_c.midpoint(end_c))
        };
        let (floating_c, slope) = (
            added(0.0) / (added(0.0) - added(1.0)),
            added(1.0) - added(0.0),
        );
        // The supply air is as warm as just serves, and the handler will cool it further before a zone leaves its band.
        // Without that reserve, the plan would cool all night against discomfort that never comes.
        let utmost_w = air_heat_w(need.least_flow_kg_s, supply_c, need.temperature_c)
            - air_heat_w(zone.space.max_flow_kg_s, coldest_c, need.temperature_c);
        most_cooling =
            most_cooling.max((-HOLDING_RESERVE * added(limits.max_c)).min(utmost_w / area));
        let end_c = floating_c.clamp(limits.min_c, limits.max_c);
        let end_c = end_c
            .min(floating_c + most_heating / slope)
            .max(floating_c - most_cooling / slope);
        *state = state.after(slot.hours, state.air_c.midpoint(end_c), end_c);

        let neutral = self.job.site.neutral(zone);
        let can_precool = zone.takes_flow() || zone.takes_temperatures();
        let lowest_c = if can_precool {
            neutral.max_c
        } else {
            f64::INFINITY
        };
        let highest_c = if zone.takes_temperatures() {
            neutral.min_c
        } else {
            f64::NEG_INFINITY
        };
        let mut bounds = Band {
            min_c: limits.min_c.max(lowest_c.min(end_c - DRIFT_K)),
            max_c: limits.max_c.min(highest_c.max(end_c + DRIFT_K)),
        };
        let anyway = slope * (end_c - floating_c);
        // Such a zone does what it would do anyway, and nothing is spent on its behalf.
        if !obeys || need.importance == 0.0 {
            most_heating = most_heating.min(anyway.max(0.0));
            most_cooling = most_cooling.min((-anyway).max(0.0));
            bounds = Band {
                min_c: limits.min_c.min(end_c - 0.01),
                max_c: limits.max_c.max(end_c + 0.01),
            };
        }

        // Heat beyond what the least flow can carry needs more air, which must first be warmed to the zone.
        let more_air = if need.least_flow_kg_s > 0.0 { 0.5 } else { 1.0 };
        let warming = (need.temperature_c - supply_c).max(0.0)
            / (HEATING_AIR_C - need.temperature_c).max(5.0);
        let mut duty = Duty::default();
        duty.add_heat(zone.reheat, 1.0 + more_air * warming);
        let heating = self.rates(&duty, 1.0);
        let electric = match end_c.total_cmp(&floating_c) {
            Ordering::Greater => heating.electric,
            Ordering::Less => -cooling.electric,
            Ordering::Equal => 0.0,
        };
        let surge = electric * (balance.conductance + per_kelvin) / 2.0;
        Terms {
            balance,
            ventilation_w_m2_k: per_kelvin,
            supply_c,
            bounds,
            most_heating,
            most_cooling,
            heating,
            cooling,
            surge,
            obeys,
            unplanned: Outcome {
                end_c,
                heat: anyway,
            },
        }
    }

    fn rates(&self, duty: &Duty, for_watts: f64) -> Rates {
        let plant = &self.models.plant;
        Rates {
            electric: plant.electric_w(duty).max(0.0) / for_watts,
            gas: plant.gas_w(duty).max(0.0) / for_watts,
        }
    }
}

/// What a box can add to the air that the zone gets anyway: its flow times its discharge temperature, or what it has
/// been seen to give.
fn most_heating_w_m2(
    zone: &Zone,
    seen_w_m2: f64,
    ventilation_per_kelvin: f64,
    supply_c: f64,
) -> f64 {
    const ZONE_C: f64 = 21.0;
    let rated =
        air_heat_w(zone.most_heating_flow_kg_s(), HEATING_AIR_C, ZONE_C) / zone.space.floor_area_m2;
    let net =
        (USABLE * rated).max(seen_w_m2) + ventilation_per_kelvin * (ZONE_C - supply_c).max(0.0);
    if zone.reheat.is_some() { net } else { 0.0 }
}
