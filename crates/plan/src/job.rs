//! Making a day plan.
//!
//! The plant's power is not linear in the flows and the supply temperature. So a first pass follows the building as it
//! would run without a plan, chooses each hour's supply temperature, and prices a watt of heating and of cooling there.
//! What is left is a convex program.

use std::{cmp::Ordering, sync::Arc};

use hushvent_base::air_heat_w;
use hushvent_forecast::Forecast;
use hushvent_site::{HEATING_AIR_C, Site, Zone, calendar::Band};

use super::{
    Log,
    handler::{Air, Need, drying_limits},
    horizon::{self, Past, Slot},
    learn::{Balance, Duty, Inertia, Models},
    trajectory::Trajectory,
};

/// The model's present error is expected to fade over this long.
const BIAS_HOURS: f64 = 5.0;
/// A box is counted on for this share of its limit.
const USABLE: f64 = 0.85;
/// The plan may leave a zone this much warmer or cooler than it would be anyway, without set-points that could do so.
const DRIFT_K: f64 = 0.5;
/// All that a plan is made from. It can run on any thread.
pub struct Job {
    pub(super) site: Arc<Site>,
    pub(super) log: Arc<Log>,
    pub(super) forecast: Arc<Forecast>,
    /// With none, they are fitted anew.
    pub(super) models: Option<Arc<Models>>,
    pub(super) time_s: i64,
    pub(super) outdoor_c: f64,
    pub(super) zones: Vec<Start>,
}

/// A zone as the plan finds it.
pub(super) struct Start {
    pub temperature_c: f64,
    /// When it last had any.
    pub supply_c: f64,
    /// Its box's own minimum.
    pub floor_kg_s: f64,
}

pub struct Planned {
    pub(super) site: Arc<Site>,
    pub(super) models: Arc<Models>,
    pub(super) trajectory: Result<Trajectory, &'static str>,
}

/// What a W/m² of heating or cooling takes, in W/m² of electricity and of gas.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Rates {
    pub electric: f64,
    pub gas: f64,
}

/// One zone in one slot, as the first pass finds it.
#[derive(Clone, Copy)]
pub(super) struct Terms {
    pub balance: Balance,
    /// The air that it gets anyway: its W/m² for each kelvin, and its temperature.
    pub ventilation: (f64, f64),
    pub bounds: Band,
    pub most_heating: f64,
    pub most_cooling: f64,
    pub heating: Rates,
    pub cooling: Rates,
    /// How much more power it takes at the slot's end than on average, for each kelvin that it rises.
    pub surge: f64,
}

impl Job {
    pub fn run(self) -> Planned {
        let past = Past::new(&self.site, &self.log);
        let models = self.models.clone().unwrap_or_else(|| Models::fit(&self.site, &self.log, &past).into());
        let trajectory = self.plan(&models, &past);
        Planned { site: self.site, models, trajectory }
    }

    fn plan(&self, models: &Models, past: &Past) -> Result<Trajectory, &'static str> {
        let site = &*self.site;
        let slots = horizon::slots(site, &self.log, past, &self.forecast, self.time_s, self.outdoor_c);
        let present = site.zones.iter().enumerate().map(|(index, zone)| {
            let (logged, bias) = models.zones[index].present(zone, index, &self.log, past);
            let air_c = self.zones[index].temperature_c;
            (Inertia { air_c, ..logged.unwrap_or(Inertia::at_rest(air_c)) }, bias)
        });
        let (start, biases): (Vec<Inertia>, Vec<f64>) = present.unzip();

        let mut states = start.clone();
        let mut elapsed_hours = 0.0;
        let unplanned = slots.iter().map(|slot| {
            let fading = (-(elapsed_hours + slot.hours / 2.0) / BIAS_HOURS).exp();
            elapsed_hours += slot.hours;
            let biases: Vec<f64> = biases.iter().map(|bias| fading * bias).collect();
            self.follow_unplanned(models, slot, &biases, &mut states)
        });
        let unplanned: Vec<(Vec<Terms>, f64)> = unplanned.collect();
        self.optimise(&slots, &start, &unplanned)
    }

    /// Moves `states` through a slot in which every zone only keeps to its limits.
    /// Returns each zone's terms, and the power that ventilation alone takes.
    fn follow_unplanned(
        &self,
        models: &Models,
        slot: &Slot,
        biases: &[f64],
        states: &mut [Inertia],
    ) -> (Vec<Terms>, f64) {
        let site = &*self.site;
        let mut all = vec![None; site.zones.len()];
        let mut base_w = models.plant.standing_w();
        for (handler, zones) in site.supplies() {
            let Some(&first) = zones.first() else { continue };
            let balance = |index: usize| {
                let mut balance = models.zones[index].balance(&slot.conditions[site.zones[index].schedule], slot.hours);
                balance.offset -= biases[index];
                balance
            };
            let needs = zones.iter().map(|&index| {
                let (zone, state, balance) = (&site.zones[index], states[index], balance(index));
                let (limits, occupied) = (slot.limits[zone.schedule], slot.conditions[zone.schedule].occupied);
                let watts = |end_c| zone.space.floor_area_m2 * balance.heat_w_m2(state, end_c, slot.hours);
                Need {
                    zone,
                    temperature_c: state.air_c.clamp(limits.min_c, limits.max_c),
                    least_flow_kg_s: zone.least_flow_kg_s(occupied).max(occupied * self.zones[index].floor_kg_s),
                    least_w: watts(limits.min_c),
                    most_w: watts(limits.max_c),
                }
            });
            let needs: Vec<Need> = needs.collect();

            let handler = handler.map(|handler| &site.handlers[handler]);
            let least_flow_kg_s: f64 = needs.iter().map(|need| need.least_flow_kg_s).sum();
            let outdoor_air = handler.and_then(|handler| handler.outdoor_air_kg_s);
            let air = Air {
                handler,
                outdoor_c: slot.conditions[0].outdoor_c,
                least_outdoor_kg_s: outdoor_air
                    .map_or(least_flow_kg_s / 2.0, |[least, most]| least.midpoint(most))
                    .min(least_flow_kg_s),
            };
            let supply_c = match handler.and_then(|handler| handler.supply_c) {
                Some(limits) => {
                    let limits = drying_limits(limits, horizon::recent_range_c(&self.log, self.outdoor_c).0);
                    let gas_share = site.prices().gas / slot.price;
                    air.best_supply_c(limits, &needs, &models.plant, gas_share)
                }
                None => self.zones[first].supply_c,
            };

            let duty_at = |flow: &dyn Fn(&Need) -> f64| {
                air.duty(supply_c, needs.iter().map(|need| (need.zone, need.temperature_c, flow(need), 0.0)))
            };
            let ventilating = duty_at(&|need| need.least_flow_kg_s);
            base_w += models.plant.electric_w(&ventilating);
            // Cooling is priced at the flows that it will have, or at modest ones if it would have none.
            let cooling_flow = |need: &Need| {
                let modest = need.least_flow_kg_s + 0.15 * need.zone.space.max_flow_kg_s;
                if need.is_for_heat(supply_c) { modest } else { need.serve(supply_c).flow_kg_s.max(modest) }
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
            let cooling = rates(models, &more, needs.iter().map(cooled_w).sum());

            for (&index, need) in zones.iter().zip(&needs) {
                let terms =
                    self.terms(models, slot, index, (need, balance(index)), (supply_c, cooling), &mut states[index]);
                all[index] = Some(terms);
            }
        }
        (all.into_iter().flatten().collect(), base_w)
    }

    fn terms(
        &self,
        models: &Models,
        slot: &Slot,
        index: usize,
        (need, balance): (&Need, Balance),
        (supply_c, cooling): (f64, Rates),
        state: &mut Inertia,
    ) -> Terms {
        let (zone, area) = (need.zone, need.zone.space.floor_area_m2);
        let per_kelvin = air_heat_w(need.least_flow_kg_s, 1.0, 0.0) / area;
        let most_heating = most_heating_w_m2(zone, models.zones[index].most_heat_w_m2, per_kelvin, supply_c);
        let spare_kg_s = USABLE * zone.space.max_flow_kg_s - need.least_flow_kg_s;
        let most_cooling = (-air_heat_w(spare_kg_s, supply_c, need.temperature_c) / area).max(0.0);

        // What the box must add is linear in where the zone ends.
        let added = |end_c: f64| {
            balance.heat_w_m2(*state, end_c, slot.hours) - per_kelvin * (supply_c - state.air_c.midpoint(end_c))
        };
        let (floating_c, slope) = (added(0.0) / (added(0.0) - added(1.0)), added(1.0) - added(0.0));
        let limits = slot.limits[zone.schedule];
        let end_c = floating_c.clamp(limits.min_c, limits.max_c);
        let end_c = end_c.min(floating_c + most_heating / slope).max(floating_c - most_cooling / slope);
        *state = state.after(slot.hours, state.air_c.midpoint(end_c), end_c);

        let neutral = self.site.neutral(zone);
        let can_precool = zone.takes_flow() || zone.takes_temperatures();
        let lowest_c = if can_precool { neutral.max_c } else { f64::INFINITY };
        let highest_c = if zone.takes_temperatures() { neutral.min_c } else { f64::NEG_INFINITY };
        let bounds = Band {
            min_c: limits.min_c.max(lowest_c.min(end_c - DRIFT_K)),
            max_c: limits.max_c.min(highest_c.max(end_c + DRIFT_K)),
        };

        // Heat beyond what the least flow can carry needs more air, which must first be warmed to the zone.
        let more_air = if need.least_flow_kg_s > 0.0 { 0.5 } else { 1.0 };
        let warming = (need.temperature_c - supply_c).max(0.0) / (HEATING_AIR_C - need.temperature_c).max(5.0);
        let mut duty = Duty::default();
        duty.add_heat(zone.reheat, 1.0 + more_air * warming);
        let heating = rates(models, &duty, 1.0);
        let electric = match end_c.total_cmp(&floating_c) {
            Ordering::Greater => heating.electric,
            Ordering::Less => -cooling.electric,
            Ordering::Equal => 0.0,
        };
        let surge = electric * (balance.conductance + per_kelvin) / 2.0;
        Terms {
            balance,
            ventilation: (per_kelvin, supply_c),
            bounds,
            most_heating,
            most_cooling,
            heating,
            cooling,
            surge,
        }
    }
}

fn rates(models: &Models, duty: &Duty, for_watts: f64) -> Rates {
    Rates { electric: models.plant.electric_w(duty).max(0.0) / for_watts, gas: duty.gas_w().max(0.0) / for_watts }
}

/// What a box can add to the air that the zone gets anyway: its flow times its discharge temperature, or what it has
/// been seen to give.
fn most_heating_w_m2(zone: &Zone, seen_w_m2: f64, ventilation_per_kelvin: f64, supply_c: f64) -> f64 {
    const ZONE_C: f64 = 21.0;
    let rated = air_heat_w(zone.most_heating_flow_kg_s(), HEATING_AIR_C, ZONE_C) / zone.space.floor_area_m2;
    let net = (USABLE * rated).max(seen_w_m2) + ventilation_per_kelvin * (ZONE_C - supply_c).max(0.0);
    if zone.reheat.is_some() { net } else { 0.0 }
}
