//! One zone's linear terms in one slot: what its terminal can do, what that takes, and where the
//! zone ends if it only keeps to its limits.

use hushvent_base::air_heat_w;
use hushvent_site::{Site, Zone, ZoneId, calendar::Band};

use super::{
    linear::{EnergyRates, Outcome, ZoneTerms},
    problem::MpcProblem,
};
use crate::{
    learn::{Balance, Duty, PlantModel, ThermalState},
    terminal::ZoneLoad,
    tuning::TUNING,
};

/// One zone in one slot, before its supply air is chosen.
pub(super) struct ZoneInSlot {
    pub id: ZoneId,
    pub start: ThermalState,
    pub hours: f64,
    pub balance: Balance,
    /// The temperatures between which the zone must end.
    pub limits: Band,
    pub follows_setpoints: bool,
}

/// An air handler's supply air in one slot.
#[derive(Clone, Copy)]
pub(super) struct SupplyAir {
    pub chosen_c: f64,
    pub coldest_c: f64,
    pub cooling: EnergyRates,
}

impl ZoneInSlot {
    /// All the heat that the air must bring for the zone to end at `end_c`.
    pub(super) fn heat_w_m2(&self, end_c: f64) -> f64 {
        self.balance.heat_w_m2(self.start, end_c, self.hours)
    }

    pub(super) fn terms(
        &self,
        problem: &MpcProblem,
        load: &ZoneLoad,
        supply: SupplyAir,
    ) -> ZoneTerms {
        let zone = load.zone;
        let ventilation_w_m2_k = ventilation_w_m2_k(load);
        let seen_w_m2 = problem.models.zones[self.id].max_seen_heat_w_m2;
        let max_heating_w_m2 = max_heating_w_m2(load, supply.chosen_c, seen_w_m2);
        let holding_w_m2 = -self.terminal_heat_w_m2(load, supply, self.limits.max_c);
        let max_cooling_w_m2 = max_cooling_w_m2(load, supply, holding_w_m2);
        let unplanned = self.unplanned(load, supply, max_heating_w_m2, max_cooling_w_m2);

        let heating = heating_rates(&problem.models.plant, load, supply.chosen_c);
        let electric_per_heat = if unplanned.heat_w_m2 > 0.0 {
            heating.electric
        } else if unplanned.heat_w_m2 < 0.0 {
            -supply.cooling.electric
        } else {
            0.0
        };
        // At the slot's end, the zone is half of its rise above its mean.
        let conductance_w_m2_k = self.balance.conductance_w_m2_k + ventilation_w_m2_k;
        let surge_w_m2_k = electric_per_heat * conductance_w_m2_k / 2.0;

        let mut terms = ZoneTerms {
            balance: self.balance,
            ventilation_w_m2_k,
            supply_c: supply.chosen_c,
            bounds: self.reachable_bounds(problem.site, zone, unplanned.end_c),
            max_heating_w_m2,
            max_cooling_w_m2,
            heating,
            cooling: supply.cooling,
            surge_w_m2_k,
            follows_setpoints: self.follows_setpoints,
            unplanned,
        };
        if !self.follows_setpoints || load.importance == 0.0 {
            self.leave_unplanned(&mut terms);
        }
        terms
    }

    /// The heat that the terminal must add to the minimum airflow for the zone to end at `end_c`.
    fn terminal_heat_w_m2(&self, load: &ZoneLoad, supply: SupplyAir, end_c: f64) -> f64 {
        let mean_c = self.start.air_c.midpoint(end_c);
        self.heat_w_m2(end_c) - ventilation_w_m2_k(load) * (supply.chosen_c - mean_c)
    }

    /// The zone floats, unless that takes it past a limit. Then its terminal does what it can.
    fn unplanned(
        &self,
        load: &ZoneLoad,
        supply: SupplyAir,
        max_heating_w_m2: f64,
        max_cooling_w_m2: f64,
    ) -> Outcome {
        // The terminal's heat is linear in the end temperature, so two points give the line.
        let at_zero_w_m2 = self.terminal_heat_w_m2(load, supply, 0.0);
        let slope_w_m2_k = self.terminal_heat_w_m2(load, supply, 1.0) - at_zero_w_m2;
        let floating_c = -at_zero_w_m2 / slope_w_m2_k;

        let end_c = floating_c
            .clamp(self.limits.min_c, self.limits.max_c)
            .min(floating_c + max_heating_w_m2 / slope_w_m2_k)
            .max(floating_c - max_cooling_w_m2 / slope_w_m2_k);
        Outcome {
            end_c,
            heat_w_m2: slope_w_m2_k * (end_c - floating_c),
        }
    }

    /// The part of the limits that the zone's setpoints can take it to. They can cool or heat it
    /// as far as the neutral band, and it may always drift a little from `unplanned_c`.
    fn reachable_bounds(&self, site: &Site, zone: &Zone, unplanned_c: f64) -> Band {
        let drift_k = TUNING.day_plan.first_pass.drift_k;
        let neutral = site.neutral(zone);
        let mut coolest_c = unplanned_c - drift_k;
        let mut warmest_c = unplanned_c + drift_k;
        if zone.takes_flow() || zone.takes_temperatures() {
            coolest_c = coolest_c.min(neutral.max_c);
        }
        if zone.takes_temperatures() {
            warmest_c = warmest_c.max(neutral.min_c);
        }
        Band {
            min_c: self.limits.min_c.max(coolest_c),
            max_c: self.limits.max_c.min(warmest_c),
        }
    }

    /// Lets the zone do what it would do anyway, so that nothing is spent on its behalf.
    fn leave_unplanned(&self, terms: &mut ZoneTerms) {
        let slack_k = TUNING.day_plan.program.slack_k;
        let Outcome { end_c, heat_w_m2 } = terms.unplanned;
        terms.max_heating_w_m2 = terms.max_heating_w_m2.min(heat_w_m2.max(0.0));
        terms.max_cooling_w_m2 = terms.max_cooling_w_m2.min((-heat_w_m2).max(0.0));
        terms.bounds = Band {
            min_c: self.limits.min_c.min(end_c - slack_k),
            max_c: self.limits.max_c.max(end_c + slack_k),
        };
    }
}

/// See [`ZoneTerms::ventilation_w_m2_k`].
fn ventilation_w_m2_k(load: &ZoneLoad) -> f64 {
    air_heat_w(load.min_flow_kg_s, 1.0, 0.0) / load.zone.space.floor_area_m2
}

/// A terminal is counted on for most of its rating, or for what it has been seen to give. Its coil
/// also makes up for the cold of the minimum airflow.
fn max_heating_w_m2(load: &ZoneLoad, supply_c: f64, seen_w_m2: f64) -> f64 {
    let tuning = &TUNING.day_plan.first_pass;
    let zone = load.zone;
    if !zone.terminal.can_heat() {
        return 0.0;
    }
    let zone_c = tuning.rating_zone_c;
    let rated_w_m2 =
        zone.terminal.heating_capacity_w(&zone.space, zone_c) / zone.space.floor_area_m2;
    let net_w_m2 = (tuning.usable_capacity_share * rated_w_m2).max(seen_w_m2);
    net_w_m2 + ventilation_w_m2_k(load) * (zone_c - supply_c).max(0.0)
}

/// `holding_w_m2` is the cooling that would hold the zone at its upper limit.
///
/// The chosen supply air is as warm as just serves, and the air handler will cool it further before
/// a zone leaves its band. Without that reserve, the plan would cool all night against discomfort
/// that never comes.
fn max_cooling_w_m2(load: &ZoneLoad, supply: SupplyAir, holding_w_m2: f64) -> f64 {
    let tuning = &TUNING.day_plan.first_pass;
    let space = &load.zone.space;
    let spare_kg_s = tuning.usable_capacity_share * space.max_flow_kg_s - load.min_flow_kg_s;
    let usual_w = -load.air_heat_w(spare_kg_s, supply.chosen_c);
    let usual_w_m2 = (usual_w / space.floor_area_m2).max(0.0);

    let utmost_w = load.air_heat_w(load.min_flow_kg_s, supply.chosen_c)
        - load.air_heat_w(space.max_flow_kg_s, supply.coldest_c);
    let reserve_w_m2 = (tuning.holding_reserve * holding_w_m2).min(utmost_w / space.floor_area_m2);
    usual_w_m2.max(reserve_w_m2)
}

/// Heat beyond what the minimum airflow can carry needs more air, and the coil must first warm
/// that air to the zone's temperature.
fn heating_rates(plant: &PlantModel, load: &ZoneLoad, supply_c: f64) -> EnergyRates {
    let terminal = &load.zone.terminal;
    let Some(fuel) = terminal.heating_fuel() else {
        return EnergyRates::default();
    };
    let share_needing_air = if load.min_flow_kg_s > 0.0 {
        TUNING.day_plan.first_pass.heating_air_share
    } else {
        1.0
    };
    let wasted_k = (load.temperature_c - supply_c).max(0.0);
    let useful_k = (terminal.max_discharge_c() - load.temperature_c)
        .max(TUNING.day_plan.terminal.min_heating_lift_k);

    let mut duty = Duty::default();
    duty.add_heat(fuel, 1.0 + share_needing_air * (wasted_k / useful_k));
    EnergyRates::of(plant, &duty, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        fixtures::{assert_near, first_zone, site, zone},
        learn::{Log, PastConditions},
    };

    const SUPPLY: SupplyAir = SupplyAir {
        chosen_c: 18.0,
        coldest_c: 13.0,
        cooling: EnergyRates {
            electric: 0.3,
            gas: 0.0,
        },
    };

    fn load(zone: &Zone, min_flow_kg_s: f64) -> ZoneLoad<'_> {
        ZoneLoad {
            zone,
            temperature_c: 23.0,
            min_flow_kg_s,
            can_heat: true,
            min_heat_w: 0.0,
            max_heat_w: 0.0,
            importance: 1.0,
            heat_value: 0.0,
        }
    }

    /// A zone at 22 °C with no mass, which takes 10 W/m² for each kelvin of rise.
    fn in_slot(gain_w_m2: f64) -> ZoneInSlot {
        ZoneInSlot {
            id: first_zone(),
            start: ThermalState::at_rest(22.0),
            hours: 1.0,
            balance: Balance {
                capacity_w_m2_k: 10.0,
                conductance_w_m2_k: 0.0,
                masses_w_m2_k: [0.0; 2],
                offset_w_m2: gain_w_m2,
            },
            limits: site().schedules[0].band,
            follows_setpoints: true,
        }
    }

    #[test]
    fn an_unplanned_zone_floats_until_a_limit_and_is_then_held_as_far_as_possible() {
        let zone = zone("a");
        let assert_outcome = |gain_w_m2, end_c, heat_w_m2| {
            let outcome = in_slot(gain_w_m2).unplanned(&load(&zone, 0.0), SUPPLY, 15.0, 50.0);
            assert_near(outcome.end_c, end_c, 1e-9);
            assert_near(outcome.heat_w_m2, heat_w_m2, 1e-9);
        };
        assert_outcome(10.0, 23.0, 0.0);
        // It would float to 27 °C, which is 3 K too warm.
        assert_outcome(50.0, 24.0, -30.0);
        // It would float to 18 °C, and 15 W/m² raise it by only 1.5 K.
        assert_outcome(-40.0, 19.5, 15.0);
    }

    #[test]
    fn a_zone_without_setpoints_can_be_planned_only_half_a_kelvin_from_where_it_would_be() {
        let mut zone = zone("a");
        // The neutral band is 22 to 23 °C.
        assert_eq!(
            in_slot(0.0).reachable_bounds(&site(), &zone, 24.0).min_c,
            23.0
        );
        zone.points.temperature_setpoints = None;
        assert_eq!(
            in_slot(0.0).reachable_bounds(&site(), &zone, 24.0).min_c,
            23.5
        );
    }

    #[test]
    fn heating_capacity_is_most_of_the_rating_or_what_has_been_seen() {
        // The rating is 0.6 kg/s × 1006 × (33 − 21) / 100 m² = 72.432 W/m². The minimum airflow
        // takes another 1.006 × (21 − 18) W/m².
        let zone = zone("a");
        let capacity = |seen_w_m2| max_heating_w_m2(&load(&zone, 0.1), 18.0, seen_w_m2);
        assert_near(capacity(0.0), 0.85 * 72.432 + 3.018, 1e-9);
        assert_near(capacity(80.0), 80.0 + 3.018, 1e-9);
    }

    #[test]
    fn cooling_capacity_grows_to_hold_the_band_until_the_coldest_air_is_at_full_flow() {
        let zone = zone("a");
        let capacity = |holding_w_m2| max_cooling_w_m2(&load(&zone, 0.1), SUPPLY, holding_w_m2);
        // (0.85 − 0.1) kg/s × 1006 × 5 K / 100 m².
        assert_near(capacity(0.0), 37.725, 1e-9);
        assert_near(capacity(50.0), 1.1 * 50.0, 1e-9);
        // (1 kg/s × 10 K − 0.1 kg/s × 5 K) × 1006 / 100 m².
        assert_near(capacity(200.0), 95.57, 1e-9);
    }

    #[test]
    fn heating_also_pays_for_warming_the_extra_air_to_the_zone() {
        // The coil warms the air by 5 K to the zone's 23 °C, and by 10 K beyond that.
        let site = site();
        let log = Log::default();
        let plant = PlantModel::fit(&site, &log, &PastConditions::new(&site, &log));
        let zone = zone("a");
        let rate = |min_flow_kg_s| heating_rates(&plant, &load(&zone, min_flow_kg_s), 18.0);
        assert_near(rate(0.0).electric, 1.5, 1e-9);
        assert_near(rate(0.1).electric, 1.25, 1e-9);
    }
}
