//! A file in US units, from its text to the `Site`.

use std::sync::Arc;

use hushvent_site::Site;

use crate::{Document, Error, Result, gateway_settings_and_doubts};

const FILE: &str = r#"
[site]
id = "school"
units = "us"

[control]
solver = "site"
shed = "3.6 degF"

[devices]
bms = { protocol = "bacnet", address = "127.0.0.1", instance = 1001 }

[outdoor]
temperature = "50 degF"

[schedules.school]
occupied = ["Mon-Fri 07:00-17:00"]
temperature = { min = "68 degF", max = "77 degF" }

[handlers.AHU]
supply_temperature = "55.4 degF"
ventilation = { empty = "0.06 cfm/ft2" }
duct_pressure_setpoint = { device = "bms", object = "analog-value:9", limits = ["0.5 inH2O", "1.5 inH2O"] }

[[zones]]
name = "room"
handler = "AHU"
schedule = "school"
floor_area = "970 ft2"
volume = "9700 ft3"
min_flow = "200 cfm"
max_flow = "1200 cfm"
temperature = { device = "bms", object = "analog-input:1" }
flow = { device = "bms", object = "analog-input:2" }
flow_setpoint = { device = "bms", object = "analog-value:1" }
"#;

fn read(text: &str) -> Result<(Arc<Site>, Vec<Error>)> {
    let (settings, doubts) = gateway_settings_and_doubts(&Document::new("gateway.toml", text))?;
    Ok((settings.site, doubts))
}

#[track_caller]
fn assert_near(value: f64, expected: f64) {
    assert!((value / expected - 1.0).abs() < 1e-4, "{value}");
}

#[test]
fn quantities_are_converted_and_raise_no_doubt() {
    let (site, doubts) = read(FILE).unwrap();
    assert!(doubts.is_empty(), "{doubts:?}");
    assert_eq!(site.shed_k, 2.0);
    assert_eq!(site.schedules[0].band.min_c, 20.0);
    assert_eq!(site.schedules[0].band.max_c, 25.0);
    let space = &site.zones.raw[0].space;
    assert_near(space.floor_area_m2, 90.116);
    assert_near(space.volume_m3, 274.67);
    assert_near(space.min_flow_kg_s, 0.113_27);
    assert_near(space.max_flow_kg_s, 0.679_60);
    let handler = &site.handlers.raw[0];
    assert_near(handler.ventilation.empty_kg_s_m2, 0.000_365_76);
    assert_near(handler.duct_pressure_pa.unwrap().max, 373.26);
}

#[test]
fn a_bare_number_that_is_plausible_only_in_us_units_is_doubted() {
    for (quantity, bare, key) in [
        ("\"55.4 degF\"", "55", "handlers.AHU.supply_temperature"),
        ("\"50 degF\"", "50", "outdoor.temperature"),
        ("\"970 ft2\"", "970", "zones[0].floor_area"),
        ("\"9700 ft3\"", "9700", "zones[0].volume"),
    ] {
        let (_, doubts) = read(&FILE.replace(quantity, bare)).unwrap();
        assert_eq!(doubts.len(), 1, "{doubts:?}");
        assert!(doubts[0].problem.starts_with(key), "{doubts:?}");
        assert!(doubts[0].help.contains(&format!("write \"{bare} ")));
    }
}

#[test]
fn square_and_cubic_feet_are_doubted_together_but_a_gymnasium_is_not() {
    let bare = FILE
        .replace("\"970 ft2\"", "970")
        .replace("\"9700 ft3\"", "9700");
    assert_eq!(read(&bare).unwrap().1.len(), 2);
    let gymnasium = bare.replace("\"1200 cfm\"", "6");
    assert!(read(&gymnasium).unwrap().1.is_empty());
}

#[test]
fn an_error_is_in_the_sites_units_and_says_how_to_give_one() {
    for (quantity, wrong, help) in [
        ("\"68 degF\"", "68", "from 41 to 104 °F"),
        ("\"68 degF\"", "68", "write \"68 degF\""),
        ("\"1200 cfm\"", "900", "write \"900 cfm\""),
        ("\"0.5 inH2O\"", "0.5", "write \"0.5 inH2O\""),
        ("\"970 ft2\"", "\"970 ft3\"", "m2, ft2"),
        ("\"1200 cfm\"", "\"1,200 cfm\"", "comma"),
    ] {
        let error = read(&FILE.replace(quantity, wrong)).unwrap_err();
        assert!(error.help.contains(help), "{error}");
    }
}

#[test]
fn hours_that_seem_to_be_on_the_twelve_hour_clock_are_doubted() {
    let doubts_of = |times: &str| read(&FILE.replace("07:00-17:00", times)).unwrap().1;
    assert!(doubts_of("7:00-4:00")[0].help.contains("16:00"));
    for meant in ["7:00-16:00", "7:00-9:00", "22:00-6:00", "07:00-04:00"] {
        assert!(doubts_of(meant).is_empty(), "{meant}");
    }
    let periods = "periods = [{ hours = 'Mon-Fri 12:00-6:00', electricity = 0.3 }]";
    let (_, doubts) = read(&format!("{FILE}[tariff]\nelectricity = 0.1\n{periods}")).unwrap();
    assert!(doubts[0].help.contains("18:00"), "{doubts:?}");
}

const ROOFTOP: &str = r#"
[[zones]]
name = "hall"
equipment = "rooftop"
schedule = "school"
floor_area = "900 ft2"
volume = "9000 ft3"
max_flow = "1200 cfm"
temperature = { device = "bms", object = "analog-input:21" }
heating_setpoint = { device = "bms", object = "analog-value:21" }
cooling_setpoint = { device = "bms", object = "analog-value:22" }
"#;

#[test]
fn unlikely_limits_of_outdoor_air_are_doubted() {
    let doubts_of = |key: &str, limits: &str| {
        let point = format!("{{ device = 'bms', object = 'analog-value:23', limits = {limits} }}");
        read(&format!("{FILE}{ROOFTOP}{key} = {point}")).unwrap().1
    };
    let (damper, flow) = ("outdoor_damper_setpoint", "outdoor_air_setpoint");
    assert!(doubts_of(damper, "[10, 30]").is_empty());
    assert!(doubts_of(damper, "[0.1, 0.3]")[0].help.contains("[10, 30]"));
    assert!(doubts_of(flow, "['100 cfm', '1200 cfm']").is_empty());
    assert!(
        doubts_of(flow, "['100 cfm', '4000 cfm']")[0]
            .help
            .contains("max_flow")
    );
}

#[test]
fn a_temperature_that_is_read_from_a_setpoint_gets_a_warning() {
    let is_warned_of = |sensor: &str| {
        let text = format!("{FILE}{ROOFTOP}").replace("analog-input:21", sensor);
        let settings = crate::gateway_settings(&Document::new("gateway.toml", &text)).unwrap();
        let warnings = crate::advice::warnings(&settings);
        warnings
            .iter()
            .any(|warning| warning.contains("also commanded in \"hall\""))
    };
    assert!(is_warned_of("analog-value:21"));
    assert!(!is_warned_of("analog-input:21"));
}
