use hushvent_site::{Terminal, VavBox, Zone};

use super::*;
use crate::fixtures::{assert_near, handler, typical_plant, zone};

const LIMITS: Limits = Limits {
    min: 13.0,
    max: 18.0,
};
const PRICES: EnergyPrices = EnergyPrices {
    electricity: 0.1,
    gas: 0.04,
};

fn air_side(handler: Option<&AirHandler>, outdoor_c: f64) -> AirSide<'_> {
    AirSide {
        handler,
        outdoor_c,
        min_outdoor_kg_s: 0.1,
    }
}

/// A zone at 23 °C that needs exactly this heat.
fn load(zone: &Zone, heat_w: f64) -> ZoneLoad<'_> {
    ZoneLoad {
        zone,
        temperature_c: 23.0,
        min_flow_kg_s: 0.1,
        can_heat: true,
        min_heat_w: heat_w,
        max_heat_w: heat_w,
        importance: 1.0,
        heat_value: 0.0,
    }
}

/// The duty of supplying 0.5 kg/s at 13 °C to a zone at 23 °C.
fn duty(air: AirSide) -> Duty {
    air.duty(13.0, [load(&zone("a"), 0.0).airflow(0.5, 0.0)])
}

/// Half the airflow takes 50 + 250 × 0.5 + 1300 × 0.5³ W in a typical fan.
const FAN_W: f64 = 337.5;

#[test]
fn an_economizer_mixes_the_supply_air_without_a_coil() {
    // Half at 3 °C and half at 23 °C is 13 °C.
    let duty = duty(air_side(Some(&handler()), 3.0));
    assert_near(typical_plant().electric_w(&duty), FAN_W, 1e-6);
    assert_near(typical_plant().gas_w(&duty), 0.0, 1e-6);
}

#[test]
fn without_an_economizer_the_coil_cools_even_in_cold_weather() {
    // A fifth at 3 °C gives 19 °C. Cooling that by 6 K is 3018 W, at 0.3 W for each.
    let mut handler = handler();
    handler.has_economizer = false;
    let duty = duty(air_side(Some(&handler), 3.0));
    assert_near(typical_plant().electric_w(&duty), FAN_W + 905.4, 1e-6);
}

#[test]
fn in_hot_weather_only_the_minimum_of_outdoor_air_is_taken() {
    // A fifth at 33 °C gives 25 °C. Cooling that by 12 K is 6036 W, at 0.3 + 0.07 × 0.8 W for each.
    // Moisture counts as 0.1 kg/s × 1006 × (33 − 15) = 1810.8 W, at 0.1 W for each.
    let duty = duty(air_side(Some(&handler()), 33.0));
    let expected_w = FAN_W + 6036.0 * 0.356 + 181.08;
    assert_near(typical_plant().electric_w(&duty), expected_w, 1e-6);
}

#[test]
fn a_zone_s_own_supply_is_all_outdoor_air() {
    // Warming 0.5 kg/s from 3 to 13 °C is 5030 W, in a boiler of 80%.
    let duty = duty(air_side(None, 3.0));
    assert_near(typical_plant().gas_w(&duty), 6287.5, 1e-6);
}

#[test]
fn a_fan_with_next_to_no_airflow_is_stopped() {
    let zone = zone("a");
    let duty = air_side(None, 3.0).duty(13.0, [load(&zone, 0.0).airflow(0.005, 0.0)]);
    assert_eq!(duty, Duty::default());
}

#[test]
fn gas_costs_its_share_of_the_price_of_electricity() {
    // 5030 W of cooling take the 0.5 kg/s above, and gas costs 0.4 times as much.
    let zone = zone("a");
    let loads = [load(&zone, -5030.0)];
    let cost_w = air_side(None, 3.0).cost_w(13.0, &loads, &typical_plant(), PRICES);
    assert_near(cost_w, FAN_W + 0.4 * 6287.5, 1e-6);
}

#[test]
fn frost_raises_the_airflow_until_the_mixed_air_is_safe() {
    // 0.1 kg/s at −25 °C and 0.2 kg/s at 20 °C mix to 5 °C.
    let mut handler = handler();
    handler.outdoor_air_kg_s = Some(Limits { min: 0.1, max: 0.1 });
    let zone = zone("a");
    let mut loads = [load(&zone, 0.0)];
    air_side(Some(&handler), 10.0).raise_flows_against_frost(20.0, &mut loads);
    assert_eq!(loads[0].min_flow_kg_s, 0.1);
    air_side(Some(&handler), -25.0).raise_flows_against_frost(20.0, &mut loads);
    assert_near(loads[0].min_flow_kg_s, 0.3, 1e-9);
}

fn best_supply_c(outdoor_c: f64, heat_w: f64) -> f64 {
    let zone = zone("a");
    best_c(&problem(&handler(), outdoor_c, load(&zone, heat_w)))
}

fn best_c(problem: &SupplyProblem) -> f64 {
    problem.best(&typical_plant(), PRICES).supply_c
}

fn problem<'a>(handler: &'a AirHandler, outdoor_c: f64, load: ZoneLoad<'a>) -> SupplyProblem<'a> {
    SupplyProblem {
        air: air_side(Some(handler), outdoor_c),
        loads: vec![load],
        limits: LIMITS,
        economizer_ventilation_kg_s: 0.0,
        held_c: None,
        is_fan_on: true,
    }
}

#[test]
fn the_setpoint_stays_where_it_is_while_no_other_is_cheaper() {
    // Gas warms the air to the same temperature, whether in the air handler or in the box.
    let mut zone = zone("a");
    zone.terminal = Terminal::Vav(VavBox {
        reheat: Some(Fuel::Gas),
        ..VavBox::default()
    });
    let handler = handler();
    for held_c in [13.0, 14.3, 18.0] {
        let mut problem = problem(&handler, -12.0, load(&zone, 500.0));
        problem.held_c = Some(held_c);
        assert_eq!(best_c(&problem), held_c);
    }
}

#[test]
fn supply_air_stays_cold_enough_for_the_economizer_to_ventilate() {
    // The box heats with 0.1 kg/s. For 0.04 kg/s at 3 °C in that, the mixture must be 15 °C.
    let (handler, zone) = (handler(), zone("a"));
    let mut problem = problem(&handler, 3.0, load(&zone, 500.0));
    problem.air.min_outdoor_kg_s = 0.0;
    assert_eq!(best_c(&problem), 18.0);
    problem.economizer_ventilation_kg_s = 0.04;
    assert_eq!(best_c(&problem), 15.0);
    assert_eq!(problem.by_rules(PRICES), 15.0);
}

#[test]
fn the_rules_lower_the_supply_air_only_as_far_as_a_zone_needs() {
    // 0.9 kg/s remove 7243 W at 15 °C, and 7017 W at 15.25 °C.
    let (handler, zone) = (handler(), zone("a"));
    let by_rules = |heat_w| problem(&handler, 5.0, load(&zone, heat_w)).by_rules(PRICES);
    assert_eq!(by_rules(-1000.0), 18.0);
    assert_eq!(by_rules(-7200.0), 15.0);
}

/// The chiller's state, and the coldest supply air that is then allowed.
fn chiller_at(outdoor_c: f64, heat_w: f64) -> (Chiller, f64) {
    let (handler, zone) = (handler(), zone("a"));
    let mut problem = problem(&handler, outdoor_c, load(&zone, heat_w));
    let chiller = choose_chiller(&mut [&mut problem], None, &typical_plant(), PRICES);
    (chiller, problem.limits.min)
}

#[test]
fn the_chiller_is_spared_while_slightly_warmer_air_will_do() {
    // The fan adds 0.5 K to the outdoor air, and the margin is 0.8 K.
    let (chiller, coldest_c) = chiller_at(12.6, -3000.0);
    assert_eq!(chiller, Chiller::Off);
    assert_near(coldest_c, 13.9, 1e-9);
    assert_eq!(chiller_at(5.0, -3000.0), (Chiller::Off, 13.0));
}

#[test]
fn the_chiller_runs_for_a_zone_that_needs_colder_air_and_in_warm_weather() {
    assert_eq!(chiller_at(15.0, -8500.0), (Chiller::On, 13.0));
    assert_eq!(chiller_at(25.0, -1000.0), (Chiller::On, 13.0));
}

#[test]
fn the_chiller_counts_once_however_many_air_handlers_need_it() {
    let handler = handler();
    let mut both = duty(air_side(Some(&handler), 12.8));
    both.add_alongside(&duty(air_side(Some(&handler), 12.8)));
    assert_eq!(both.chiller_share(), 1.0);
    assert_eq!(duty(air_side(Some(&handler), 12.0)).chiller_share(), 0.0);
}

#[test]
fn a_zone_on_electric_reheat_gets_the_warmest_supply_air() {
    assert_eq!(best_supply_c(10.0, 2000.0), 18.0);
}

#[test]
fn supply_air_is_as_cold_as_the_economizer_can_make_it() {
    // At 15 °C, 3000 W take 0.373 kg/s. A quarter of a kelvin less would save 9 W in the fan,
    // and cost 0.362 × 1006 × 0.25 × 0.3 = 27 W in the chiller.
    assert_eq!(best_supply_c(15.0, -3000.0), 15.0);
}

#[test]
fn air_at_25_degrees_and_half_saturated_condenses_at_14() {
    // ln 0.5 + 17.62 × 25 / 268.12 = 0.9498, and 243.12 × 0.9498 / 16.6702 = 13.85.
    assert_near(dew_point_c(25.0, 50.0), 13.85, 0.01);
    assert_near(dew_point_c(25.0, 100.0), 25.0, 1e-9);
}

#[test]
fn humid_weather_lowers_the_warmest_supply_air() {
    // A dew point of 14.5 °C is halfway from 12 to 17, and 15.5 °C is halfway from 18 to 13.
    let max_c = [10.0, 14.5, 20.0].map(|dew_point_c| drying_limits(LIMITS, dew_point_c).max);
    assert_eq!(max_c, [18.0, 15.5, 13.0]);
}

#[test]
fn the_reset_goes_from_warmest_to_coldest_between_16_and_21_degrees_outdoors() {
    let supply_c = [10.0, 18.5, 25.0].map(|outdoor_c| reset_supply_c(LIMITS, outdoor_c));
    assert_eq!(supply_c, [18.0, 15.5, 13.0]);
}
