use hushvent_tables::series::Options;

use super::*;

/// A line for each piece of equipment, with its keys and their columns' numbers, which count from 1.
fn described(headings: &str) -> Vec<String> {
    let cells = ",1".repeat(headings.split(',').count());
    let text = format!("time,{headings}\n2026-01-01T00:00{cells}\n2026-01-01T00:05{cells}\n");
    let inventory = inventory(&Catalogue::parse(&text, Options::default()).unwrap());
    let keys = |columns: &[Column]| {
        let keys = columns
            .iter()
            .map(|own| format!("{} {}", own.key, own.point + 1));
        keys.collect::<Vec<_>>().join(", ")
    };
    let equipment = inventory.handlers.iter().chain(&inventory.zones);
    let lines = equipment.map(|own| {
        let handler = own
            .handler
            .map(|place| format!(" on {}", inventory.handlers[place].name));
        let handler = handler.unwrap_or_default();
        format!(
            "{} {:?}{handler}: {}",
            own.name,
            own.kind,
            keys(&own.columns)
        )
    });
    lines.chain([keys(&inventory.outdoor)]).collect()
}

#[test]
fn an_air_handler_alone_is_found_by_headings_in_whole_words() {
    let headings = "AHU: Supply Air Temperature,AHU: Mixed Air Temperature,AHU: Return Air Temperature,\
        AHU: Supply Air Fan Status,AHU: Heating Coil Valve Control Signal,AHU: Cooling Coil Valve Control Signal,\
        AHU: Outdoor Air Damper Control Signal,AHU: Supply Air Fan Speed Control Signal,\
        AHU: Supply Air Duct Static Pressure,AHU: Supply Air Temperature Set Point,\
        AHU: Supply Air Duct Static Pressure Set Point,Occupancy Mode Indicator,AHU: Outdoor Air Temperature,\
        AHU: Return Air Fan Status,AHU: Return Air Fan Speed Control Signal,AHU: Exhaust Air Damper Control Signal";
    assert_eq!(described(headings), [WHOLE_HANDLER, "temperature 13"]);
}

const WHOLE_HANDLER: &str = "AHU AirHandler: supply_temperature 1, mixed_temperature 2, return_temperature 3, \
    running 4, heating_valve 5, cooling_valve 6, outdoor_damper 7, fan_speed 8, duct_pressure 9, \
    supply_temperature_setpoint 10, duct_pressure_setpoint 11, occupancy 12";

#[test]
fn headings_that_end_with_their_units_give_an_air_handler_and_its_boxes() {
    let headings = "supply_c,mixed_c,return_c,running,heating_valve_pct,cooling_valve_pct,damper_pct,fan_pct,duct_pa,\
        supply_setpoint_c,duct_setpoint_pa,occupied,outdoor_c,least_fan_pct,VAV-1.zone_c,VAV-1.flow_kg_s,\
        VAV-1.damper_pct,VAV-1.reheat_valve_pct,VAV-1.heating_setpoint_c,VAV-1.least_flow_kg_s";
    let zone = "VAV-1 Vav on AHU: temperature 15, flow 16, damper 17, heating_valve 18, heating_setpoint 19, \
        min_flow_setpoint 20";
    assert_eq!(described(headings), [WHOLE_HANDLER, zone, "temperature 13"]);
}

#[test]
fn a_command_goes_before_a_position_and_the_setpoint_in_force_before_the_one_that_is_set() {
    let headings = "AHU-2.DA-T,AHU-2.CLG-VLV-POS,AHU-2.CLG-O,AHU-2.CLG-VLV-CMD,AHU-2.DAT-SP,AHU-2.EFFDAT-SP,\
        RTU-1.ZN-T,RTU-1.CLG1-C";
    let expected = [
        "AHU-2 AirHandler: supply_temperature 1, cooling_valve 3, supply_temperature_setpoint 6",
        "RTU-1 Rooftop: temperature 7, cooling_call 8",
        "",
    ];
    assert_eq!(described(headings), expected);
}

#[test]
fn of_the_gateway_s_own_export_only_the_readings_are_taken() {
    let headings = "sent,outdoor.temperature,Supply Room.temperature,Supply Room.flow,Supply Room.command,\
        Supply Room.status,Supply Room.heating_setpoint,north.supply_temperature,north.mixed_temperature,north.status";
    let expected = [
        "north AirHandler: supply_temperature 8, mixed_temperature 9",
        "Supply Room Vav on north: temperature 3, flow 4",
        "temperature 2",
    ];
    assert_eq!(described(headings), expected);
}

#[test]
fn an_air_handler_with_a_name_of_its_own_is_known_by_its_supply_and_outdoor_air() {
    let expected = [
        "S-7 AirHandler: supply_temperature 1",
        "VAV-7 Vav on S-7: temperature 3, flow 4",
        "temperature 2",
    ];
    assert_eq!(
        described("S-7_DA-T,S-7_OA-T,VAV-7_ZN-T,VAV-7-SUPFLOW"),
        expected
    );
}
