//! The settings that describe equipment, from the file to the `Site`.

use std::sync::Arc;

use hushvent_site::{Site, VentilationRates};

use crate::{Document, Result, gateway_settings};

const FILE: &str = r#"
zones = [
    { name = "first", template = "box", device = "bms" },
    { name = "second", template = "box", device = "bms", offset = 1 },
]

[site]
id = "office"

[control]
solver = "site"

[devices]
bms = { protocol = "bacnet", address = "127.0.0.1", instance = 1001 }

[outdoor]
temperature = 10

[handlers.AHU]
supply_temperature = 13

[templates.box]
handler = "AHU"
floor_area = 90
volume = 270
min_flow = 0.1
max_flow = 0.5
reheat = "electric"
temperature = { object = "analog-input:1" }
flow_setpoint = { object = "analog-value:1" }
"#;

fn read(text: &str) -> Result<Arc<Site>> {
    let settings = gateway_settings(&Document::new("gateway.toml", text))?;
    Ok(settings.site)
}

/// The file with one more line under a heading.
fn with(heading: &str, line: &str) -> String {
    FILE.replace(heading, &format!("{heading}\n{line}"))
}

#[test]
fn equipment_is_ordinary_by_default() {
    let site = read(FILE).unwrap();
    let zone = &site.zones.raw[0];
    assert_eq!(zone.terminal.max_discharge_c(), 33.0);
    // 60% of 0.5 kg/s.
    assert_eq!(zone.max_heating_flow_kg_s(), 0.3);
    let handler = &site.handlers.raw[0];
    assert!(handler.has_economizer);
    assert_eq!(handler.ventilation, VentilationRates::ASSUMED);
    assert_eq!(site.warm_up_s, 3 * 3600);
}

#[test]
fn a_zone_takes_its_discharge_temperature_from_its_template_unless_it_has_its_own() {
    let text = with("[templates.box]", "max_discharge_temperature = 35")
        .replace("offset = 1", "offset = 1, max_discharge_temperature = 30");
    let site = read(&text).unwrap();
    assert_eq!(site.zones.raw[0].terminal.max_discharge_c(), 35.0);
    assert_eq!(site.zones.raw[1].terminal.max_discharge_c(), 30.0);
}

#[test]
fn a_zone_takes_its_heating_airflow_from_its_template_unless_it_has_its_own() {
    let text = with("[templates.box]", "max_heating_flow = 0.2")
        .replace("offset = 1", "offset = 1, max_heating_flow = 0.5");
    let site = read(&text).unwrap();
    assert_eq!(site.zones.raw[0].max_heating_flow_kg_s(), 0.2);
    assert_eq!(site.zones.raw[1].max_heating_flow_kg_s(), 0.5);
}

#[test]
fn an_air_handler_may_have_no_economizer() {
    let site = read(&with("[handlers.AHU]", "economizer = false")).unwrap();
    assert!(!site.handlers.raw[0].has_economizer);
}

#[test]
fn an_air_handler_has_its_own_ventilation_rates() {
    let line = "ventilation = { empty = 0.0007, full = 0.0028 }";
    let site = read(&with("[handlers.AHU]", line)).unwrap();
    let rates = site.handlers.raw[0].ventilation;
    assert_eq!(rates.empty_kg_s_m2, 0.0007);
    assert_eq!(rates.full_kg_s_m2, 0.0028);
}

#[test]
fn a_site_has_its_own_warm_up_time() {
    let site = read(&with("[site]", "warm_up = '90m'")).unwrap();
    assert_eq!(site.warm_up_s, 90 * 60);
}

#[track_caller]
fn assert_refused(text: &str, key: &str, help: &str) {
    let error = read(text).unwrap_err();
    assert!(error.problem.starts_with(&format!("{key}: ")), "{error}");
    assert!(error.help.contains(help), "{error}");
}

#[test]
fn a_value_in_another_unit_is_refused() {
    let fahrenheit = with("[templates.box]", "max_discharge_temperature = 90");
    assert_refused(
        &fahrenheit,
        "zones[0].max_discharge_temperature",
        "25 to 55",
    );
    let cfm = with("[templates.box]", "max_heating_flow = 400");
    assert_refused(&cfm, "zones[0].max_heating_flow", "kg/s");
    let cfm_per_ft2 = with("[handlers.AHU]", "ventilation = { empty = 0.06 }");
    assert_refused(&cfm_per_ft2, "handlers.AHU.ventilation.empty", "cfm/ft²");
    assert_refused(&with("[site]", "warm_up = 3"), "site.warm_up", "5m");
}

#[test]
fn settings_that_contradict_each_other_are_refused() {
    let no_reheat = FILE.replace("reheat = \"electric\"", "max_heating_flow = 0.2");
    assert_refused(&no_reheat, "zones[0].max_heating_flow", "`heating`");
    let below_minimum = with("[templates.box]", "max_heating_flow = 0.05");
    assert_refused(&below_minimum, "zones[0].max_heating_flow", "kg/s");
    let too_little_to_heat = below_minimum.replace("min_flow = 0.1", "min_flow = 0");
    assert_refused(&too_little_to_heat, "zones[0].max_heating_flow", "a fifth");
    // The default band reaches 25 °C.
    let within_band = with("[templates.box]", "max_discharge_temperature = 25");
    assert_refused(
        &within_band,
        "zones[0].max_discharge_temperature",
        "warmest air",
    );
    // The default for a full floor is 0.0009.
    let empty_above_full = with("[handlers.AHU]", "ventilation = { empty = 0.001 }");
    assert_refused(&empty_above_full, "handlers.AHU.ventilation", "`full`");
}

#[test]
fn gas_may_be_metered_by_volume_and_priced_by_the_therm() {
    let more = r#"
        [meter]
        gas = { device = "bms", object = "accumulator:1", unit = "ccf" }
        building_power = { device = "bms", object = "accumulator:2" }
        gas_heat_content = "1000 Btu/ft3"
        [tariff]
        electricity = "120/MWh"
        gas = "$1.45/therm"
        demand = "15/kW"
        demand_interval = "30min"
        periods = [
            { hours = "Jun 22:00-06:00", electricity = 0.05 },
            { hours = "Jul 05:00-09:00", electricity = 0.2 },
        ]
    "#;
    let settings = gateway_settings(&Document::new(
        "gateway.toml",
        format!("{FILE}{more}").as_str(),
    ))
    .unwrap();
    let tariff = settings.site.prices();
    let meters = settings.site.points.meters;
    let [gas, building] =
        [meters.gas, meters.building].map(|input| settings.layout.inputs[input.unwrap()].quantity);
    assert!(gas.is_count() && building.is_count());

    // At this heat content, a ccf is a therm.
    let ccf_kwh = gas
        .conversion(hushvent_base::Unit::Ccf)
        .unwrap()
        .to_ours(1.0);
    assert!((ccf_kwh * tariff.gas - 1.45).abs() < 1e-9, "{ccf_kwh}");
    assert_eq!(
        [tariff.electricity, tariff.demand[0].tiers[0].price],
        [0.12, 15.0]
    );
    assert_eq!(tariff.demand_window_s, 1800);
    assert!(tariff.unpriced[0].contains("periods 1 and 2 overlap"));
}

#[test]
fn gas_for_a_therm_and_an_export_credit_in_cents_are_doubted() {
    let site = read(&format!(
        "{FILE}[tariff]\nelectricity = 0.12\ngas = 1.45\nexport = 3"
    ))
    .unwrap();
    let doubts = crate::tariff::doubts(&site.prices());
    assert!(
        doubts[0].contains("1.45/therm") && doubts[1].contains("cents"),
        "{doubts:?}"
    );
}

#[test]
fn an_air_handler_is_ventilated_for_its_zones_uses() {
    let text = with("[templates.box]", "use = \"classroom\"")
        .replace("offset = 1", "offset = 1, use = \"corridor\"");
    let rates = read(&text).unwrap().handlers.raw[0].ventilation;
    // The two zones need 2.35 and 0.3 L/s on each m² when full, and 0.6 and 0.3 when empty.
    assert!((rates.full_kg_s_m2 - 0.0012 * 1.325 / 0.75).abs() < 1e-12);
    assert!((rates.empty_kg_s_m2 - 0.0012 * 0.45).abs() < 1e-12);
}

#[test]
fn a_classroom_without_a_co2_sensor_gets_the_airflow_for_a_full_class() {
    let min_flow_kg_s = |text: &str| {
        let site = read(text).unwrap();
        hushvent_site::ZoneHealth::default().min_flow_kg_s(&site.zones.raw[0])
    };
    assert_eq!(min_flow_kg_s(FILE), 0.1);
    let classroom = with("[templates.box]", "use = \"classroom\"");
    assert!((min_flow_kg_s(&classroom) - 1.5 * 90.0 * 0.00282).abs() < 1e-9);
    let sensed = classroom + "co2 = { object = \"analog-input:11\" }";
    assert_eq!(min_flow_kg_s(&sensed), 0.1);
}

#[test]
fn a_use_that_is_misspelt_is_refused_with_the_right_spelling() {
    let text = with("[templates.box]", "use = \"clasroom\"");
    assert_refused(&text, "zones[0].use", "classroom");
}
