//! What a VAV box can do in one slot with its air handler's air, and what that takes.

use super::{
    linear::{EnergyRates, TerminalTerms},
    problem::MpcProblem,
    zone_terms::{ZoneInSlot, ventilation_w_m2_k},
};
use crate::{
    learn::{Duty, PlantModel},
    terminal::ZoneLoad,
    tuning::TUNING,
};

/// An air handler's supply air in one slot.
#[derive(Clone, Copy)]
pub(super) struct SupplyAir {
    pub chosen_c: f64,
    pub coldest_c: f64,
    pub outdoor_c: f64,
    pub cooling: EnergyRates,
}

pub(super) fn vav_terms(
    problem: &MpcProblem,
    zone: &ZoneInSlot,
    load: &ZoneLoad,
    supply: SupplyAir,
) -> TerminalTerms {
    let ventilation_w_m2_k = ventilation_w_m2_k(load.zone, load.min_flow_kg_s);
    let seen_w_m2 = problem.models.zones[zone.id].max_seen_heat_w_m2;
    let holding_w_m2 =
        -zone.terminal_heat_w_m2(ventilation_w_m2_k, supply.chosen_c, zone.limits.max_c);
    TerminalTerms {
        ventilation_w_m2_k,
        supply_c: supply.chosen_c,
        max_heating_w_m2: max_heating_w_m2(load, supply.chosen_c, seen_w_m2),
        max_cooling_w_m2: max_cooling_w_m2(load, supply, holding_w_m2),
        heating: heating_rates(&problem.models.plant, load, supply),
        cooling: supply.cooling,
        backup: None,
        load_curvature: TUNING.day_plan.program.load_curvature,
        prices_swings: true,
    }
}

/// A terminal is counted on for most of its rating, or for what it has been seen to give. Its coil
/// also makes up for the cold of the minimum airflow.
fn max_heating_w_m2(load: &ZoneLoad, supply_c: f64, seen_w_m2: f64) -> f64 {
    let tuning = &TUNING.day_plan.first_pass;
    let zone = load.zone;
    if !load.can_heat {
        return 0.0;
    }
    let zone_c = tuning.rating_zone_c;
    let rated_w_m2 =
        zone.terminal.heating_capacity_w(&zone.space, zone_c) / zone.space.floor_area_m2;
    let net_w_m2 = (tuning.usable_capacity_share * rated_w_m2).max(seen_w_m2);
    net_w_m2 + ventilation_w_m2_k(load.zone, load.min_flow_kg_s) * (zone_c - supply_c).max(0.0)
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
fn heating_rates(plant: &PlantModel, load: &ZoneLoad, supply: SupplyAir) -> EnergyRates {
    let terminal = &load.zone.terminal;
    let Some(fuel) = terminal.heating_fuel() else {
        return EnergyRates::default();
    };
    let share_needing_air = if load.min_flow_kg_s > 0.0 {
        TUNING.day_plan.first_pass.heating_air_share
    } else {
        1.0
    };
    let wasted_k = (load.temperature_c - supply.chosen_c).max(0.0);
    let useful_k = (terminal.max_discharge_c() - load.temperature_c)
        .max(TUNING.day_plan.terminal.min_heating_lift_k);

    let mut duty = Duty::default();
    let coil_w = 1.0 + share_needing_air * (wasted_k / useful_k);
    duty.add_heat(fuel, coil_w, supply.outdoor_c);
    EnergyRates::of(plant, &duty, 1.0)
}

#[cfg(test)]
mod tests {
    use hushvent_site::Zone;

    use super::*;
    use crate::fixtures::{assert_near, typical_plant, zone};

    const SUPPLY: SupplyAir = SupplyAir {
        chosen_c: 18.0,
        coldest_c: 13.0,
        outdoor_c: 10.0,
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
        let plant = typical_plant();
        let zone = zone("a");
        let rate = |min_flow_kg_s| heating_rates(&plant, &load(&zone, min_flow_kg_s), SUPPLY);
        assert_near(rate(0.0).electric, 1.5, 1e-9);
        assert_near(rate(0.1).electric, 1.25, 1e-9);
    }
}
