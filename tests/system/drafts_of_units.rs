//! Drafts of rooftop units, heat pumps, fan coils, radiators, air handlers' commands and meters.
//!
//! The names are those that the vendors publish. The instances, and the choice of points, are ours.

use hushvent_base::Units;
use hushvent_commission::{
    draft::{Knowledge, draft},
    point_list::PointList,
};
use hushvent_tables::Source;

use crate::drafts::{drafted, one_device};

/// Drafts one device. Gives the text, and the wired keys with their instances, without their owner.
fn unit(name: &str, points: &[&str]) -> (String, String) {
    let device = format!("device:7,{name}");
    let (toml, wired) = one_device(&[&[&*device], points].concat(), &Knowledge::default());
    (toml, wired.replace(&format!("{name}."), ""))
}

fn assert_has_lines(toml: &str, starts: &[&str]) {
    for start in starts {
        assert!(
            toml.lines().any(|line| line.starts_with(start)),
            "{start} in {toml}"
        );
    }
}

const PAIR: [&str; 2] = ["AV:91,HTGOCC-SP,degF", "AV:92,CLGOCC-SP,degF"];
const WIRED_PAIR: &str = "heating_setpoint 91, cooling_setpoint 92";

#[test]
fn a_viconics_thermostat_is_a_rooftop_unit_by_its_terminals_and_needs_no_airflow() {
    let points = [
        "AV:1,Room Temperature,degF",
        "AV:2,CO2 Level,ppm",
        "AV:3,Supply Temperature,degF",
        "BO:4,G Fan Status",
        "BO:5,W1 Status",
        "BO:6,W2 Status",
        "BO:7,Y1 Status",
        "BO:8,Y2 Status",
        "AV:9,Occupied Heat Setpoint,degF",
        "AV:10,Occupied Cool Setpoint,degF",
        "AV:11,Standby Cool Setpoint,degF",
        "AV:12,Economizer Minimum Position,percent",
    ];
    let (toml, wired) = unit("Gym", &points);
    let expected = "temperature 1, co2 2, discharge_temperature 3, running 4, heating_call 5, cooling_call 7, \
        heating_setpoint 9, cooling_setpoint 10, outdoor_damper_setpoint 12";
    assert_eq!(wired, expected);
    assert_has_lines(&toml, &["equipment = \"rooftop\"", "heating = \"gas\""]);
    assert!(
        !toml.contains("_flow") && !toml.contains("a guess, since"),
        "{toml}"
    );

    let without_co2 = [&points[..1], &points[2..]].concat();
    assert_has_lines(&unit("Gym", &without_co2).0, &["# outdoor_damper_setpoint"]);
}

#[test]
fn a_honeywell_thermostat_s_network_inputs_and_effective_setpoints_are_left_alone() {
    let points = [
        "AO:1,no_SpaceTemp,degF",
        "AV:2,ni_SpaceTemp,degF",
        "AO:3,no_EffHeatSp,degF",
        "AO:4,no_EffCoolSp,degF",
        "AO:5,no_EffSp,degF",
        "AV:6,Cfg_Setpoints_OccHeatSp,degF",
        "AV:7,Cfg_Setpoints_OccCoolSp,degF",
        "AV:8,Cfg_Setpoints_UnOccHeatSp,degF",
        "AV:9,Cfg_Setpoints_UnOccCoolSp,degF",
        "BO:10,no_FanStart",
        "AO:11,no_ActiveHeatStages",
        "AO:12,no_ActiveCoolStages",
    ];
    let (toml, wired) = unit("TC500", &points);
    let expected = "temperature 1, running 10, heating_call 11, cooling_call 12, heating_setpoint 6, cooling_setpoint 7";
    assert_eq!(wired, expected);
    assert_has_lines(&toml, &["equipment = \"rooftop\""]);
}

#[test]
fn a_heat_pump_s_stages_are_only_offered_since_its_compressor_also_heats() {
    let points = [
        "AI:1,ZoneTemperature,degF",
        "BO:2,FirstStageCooling",
        "BO:3,FirstStageHeating",
        "BO:4,ReversingValve",
        "BO:5,AuxiliaryHeatCommand",
        PAIR[0],
        PAIR[1],
    ];
    let (toml, wired) = unit("Library", &points);
    assert_eq!(
        wired,
        format!("temperature 1, auxiliary_heat 5, {WIRED_PAIR}")
    );
    assert_has_lines(
        &toml,
        &[
            "heating = \"heat-pump\"",
            "# heating_call",
            "# cooling_call",
        ],
    );

    let demands = ["AV:6,HeatingDemand,percent", "AV:7,CoolingDemand,percent"];
    let (_, wired) = unit("Library", &[&points[..], &demands].concat());
    assert!(wired.contains("heating_call 6, cooling_call 7"), "{wired}");
}

#[test]
fn a_trane_unit_s_one_setpoint_is_that_of_the_bas() {
    let points = [
        "AI:1,Space Temperature Active,degF",
        "AV:2,Space Temperature BAS,degF",
        "AI:3,Space Temperature Setpoint Active,degF",
        "AV:4,Space Temperature Setpoint BAS,degF",
        "BI:5,Supply Fan Output Status",
        "BI:6,Compressor 1 Command Status",
        "BI:7,Compressor 2 Command Status",
        "BI:8,Electric Heat Stage 1 Status",
        "BI:9,Condenser Fan 1 Command Status",
        "MSI:10,Heat Cool Mode Status",
    ];
    let (toml, wired) = unit("Odyssey", &points);
    let expected =
        "temperature 1, running 5, heating_call 8, cooling_call 6, temperature_setpoint 4";
    assert_eq!(wired, expected);
    assert_has_lines(
        &toml,
        &[
            "heating = \"electric\"",
            "setpoint_gap = 2",
            "# heating_mode",
        ],
    );
}

#[test]
fn a_fan_coil_and_a_radiator_are_known_by_their_names_or_by_their_valves() {
    let fan_coil = [
        "AI:1,ZN-T,degF",
        "BI:2,SF-S",
        "AO:3,HW Valve,percent",
        "AO:4,CHW Valve,percent",
        PAIR[0],
        PAIR[1],
    ];
    let radiator = [
        "AI:1,Room Temp,degC",
        "AO:2,Heating Valve,percent",
        "AV:3,Heating Setpoint,degC",
    ];
    for name in ["FCU-3", "Fan Coil 3", "Office"] {
        let (toml, wired) = unit(name, &fan_coil);
        assert_eq!(
            wired,
            format!("temperature 1, running 2, heating_valve 3, cooling_valve 4, {WIRED_PAIR}")
        );
        assert_has_lines(&toml, &["equipment = \"fan-coil\"", "heating = \"gas\""]);
    }
    for name in ["Radiator 3", "Office"] {
        let (toml, wired) = unit(name, &radiator);
        assert_eq!(
            wired,
            "temperature 1, heating_valve 2, temperature_setpoint 3"
        );
        assert_has_lines(&toml, &["equipment = \"radiator\""]);
        assert_eq!(toml.contains("a guess, since"), name == "Office");
    }
}

#[test]
fn a_rooftop_unit_is_an_air_handler_where_it_serves_vav_boxes() {
    let handlers = |boxes: &str, more: &str| {
        let rows = format!(
            "1,AI:1,RTU-1 SuplTemp,degF\n1,AV:2,RTU-1 SuplTempSp,degF\n1,AI:3,RTU-1 OutTemp,degF\n{more}{boxes}\
            3,AI:1,RTU-2 SpaceTemp,degF\n3,AI:2,RTU-2 SuplTemp,degF\n3,AV:3,RTU-2 SpaceTempSp,degF\n"
        );
        let (draft, _) = drafted(&rows, &Knowledge::default());
        assert_has_lines(
            &draft.toml,
            &["temperature = { device = \"d1\"", "equipment = \"rooftop\""],
        );
        (draft.handlers, draft.toml.contains("handler = \"RTU-1\""))
    };
    let vav_box = "2,AI:1,VAV-1 SpaceTemp,degF\n2,AV:2,VAV-1 MinFlowSp,cfm\n";
    let own_zone = "1,AI:4,RTU-1 SpaceTemp,degF\n1,AV:5,RTU-1 SpaceTempSp,degF\n";
    assert_eq!(handlers(vav_box, ""), (1, true));
    assert_eq!(handlers(vav_box, own_zone), (1, true));
    assert_eq!(handlers("", own_zone), (0, false));
}

#[test]
fn what_is_not_supported_is_named() {
    let refusal = |rows: &str| {
        let text = format!("Device ID,Object ID,Name,Units\n{rows}");
        let list = PointList::read(Source::text(&text), &[]).unwrap();
        draft(&list, &Knowledge::default())
            .err()
            .unwrap()
            .to_string()
    };
    let daikin =
        "1,AI:9,RoomTemp_000,degC\n1,AV:10,TempAdjust_000,degC\n1,MSI:6,AirConModeStatus_000,\n";
    assert!(
        refusal(daikin).contains("\"000\" seems to be a VRF indoor unit, which is not supported")
    );
    let ventilator = "1,AI:1,UV-4.ZN-T,degF\n1,AV:2,UV-4.ZNT-SP,degF\n1,BI:3,UV-4.SF-S,\n";
    assert!(refusal(ventilator).contains("a unit ventilator, which is not supported"));
}

const HANDLER: [&str; 10] = [
    "AI:1,AHU-1.DA-T,degF",
    "AI:2,AHU-1.RA-T,degF",
    "AO:3,AHU-1.PH-O,percent",
    "AI:4,AHU-1.CLG-VLV-POS,percent",
    "AO:5,AHU-1.CLG-O,percent",
    "AO:6,AHU-1.OAD-O,percent",
    "AO:7,AHU-1.SF-O,percent",
    "AO:8,AHU-1.RF-O,percent",
    "AI:9,AHU-1.DA1-P,inH2O",
    "AV:10,AHU-1.EFFDAT-SP,degF",
];
const VAV_BOX: [&str; 2] = ["AI:20,VAV-1.ZN-T,degF", "AI:21,VAV-1.SA-F,cfm"];

#[test]
fn an_air_handler_s_commands_are_read_and_a_box_without_outputs_is_watched() {
    let (toml, wired) = unit("AHU-1", &[&HANDLER[..], &VAV_BOX].concat());
    let mut keys: Vec<&str> = wired.split(", ").collect();
    keys.sort_unstable();
    let expected = "VAV-1.flow 21, VAV-1.temperature 20, active_supply_temperature_setpoint 10, cooling_valve 5, \
        duct_pressure 9, fan_speed 7, heating_valve 3, outdoor_damper 6, return_temperature 2, supply_temperature 1";
    assert_eq!(keys.join(", "), expected);
    assert!(toml.contains("only watched"), "{toml}");
}

#[test]
fn counters_and_gas_meters_are_wired_with_their_units_and_schedules_are_offered() {
    let points = [
        "accumulator:1,Main Electric Meter,kWh",
        "AV:2,Main kWh Today,kWh",
        "AV:3,Building CHW Energy,kWh",
        "accumulator:4,Gas Meter,ccf",
        "AV:5,Kitchen Gas,therms",
        "schedule:6,School Hours",
        "schedule:7,Parking Lights",
        "schedule:8,VAV-1.Schedule",
    ];
    let (toml, wired) = unit("Panel", &[&points[..], &VAV_BOX].concat());
    assert!(
        wired.ends_with("meter.building_power 1, meter.gas 4"),
        "{wired}"
    );
    let starts = [
        "gas = { device = \"d7\", object = \"accumulator:4\", unit = \"ccf\" }",
        "# occupancy = { device = \"d7\", object = \"schedule:6\", on = [1] }",
        "# occupancy = { object = \"schedule:8\", on = [1] }",
    ];
    assert_has_lines(&toml, &starts);
    assert!(!toml.contains("schedule:7"), "{toml}");
}

#[test]
fn a_draft_in_us_units_describes_the_same_zones() {
    let points = [
        &HANDLER[..9],
        &VAV_BOX,
        &["AV:11,AHU-1.DAT-SP,degF", "AV:12,AHU-1.DAP-SP,inH2O"],
    ]
    .concat();
    let rows: String = points.iter().map(|point| format!("7,{point}\n")).collect();
    let in_us = Knowledge {
        units: Units::Us,
        ..Knowledge::default()
    };
    let (draft, settings) = drafted(&rows, &in_us);
    let zone = &settings.building.zones[0];
    assert!((zone.floor_area_m2 - 50.0).abs() < 0.01 && (zone.max_flow_kg_s - 0.3).abs() < 1e-3);
    for text in [
        "units = \"us\"",
        "floor_area = \"538.2 ft2\"",
        "limits = [\"55 degF\", \"65 degF\"]",
    ] {
        assert!(draft.toml.contains(text), "{text} in {}", draft.toml);
    }
}

#[test]
fn an_air_handler_alone_is_watched() {
    let (toml, wired) = unit("AHU-1", &[HANDLER[0], "AV:11,AHU-1.DAT-SP,degF"]);
    assert_eq!(
        wired,
        "supply_temperature 1, active_supply_temperature_setpoint 11"
    );
    assert_has_lines(&toml, &["# supply_temperature_setpoint", "schedule = "]);
}
