//! From a log's text to a zone's samples.

use clap::Parser;

use super::{log::ZoneLog, *};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    columns: Columns,
}

fn read(text: &str, flags: &str, zone: &str) -> Result<ZoneLog, String> {
    let columns =
        Flags::parse_from(["identify"].into_iter().chain(flags.split_whitespace())).columns;
    let log = Log::parse(text, &columns).and_then(|log| log.read(&[zone.into()])?.zone(0, None));
    log.map_err(|error| format!("{error:#}"))
}

/// A row every five minutes, whose cells after the time `row` gives.
fn log(heading: &str, steps: usize, row: impl Fn(usize) -> String) -> String {
    let line = |step: usize| format!("{},{}\n", 1_783_900_800 + 300 * step, row(step));
    format!(
        "Time,{heading}\n{}",
        (0..steps).map(line).collect::<String>()
    )
}

fn columns(zone: &ZoneLog) -> Vec<&str> {
    zone.taken.iter().map(|taken| &*taken.column).collect()
}

const USUAL: &str = "Zone Temp,CO2,Air Flow,Supply Air Temp,Outdoor Air Temp";

#[test]
fn uneven_rows_are_put_on_a_grid_and_gaps_are_kept() {
    let text = "Trend export\nDate;Time;Zone Temp;CO2;Airflow;Supply Air Temp;Outside Air Temp\n\
        21.07.2026;10:00;68;500;360;59;86\n21.07.2026;10:07;---;570;360;59;86\n\
        21.07.2026;10:10;71,6;600;360;59;86\n21.07.2026;14:10;77;700;720;59;86\n";
    let segments = read(text, "--temperature-unit degF --flow-unit m3/h", "zone")
        .unwrap()
        .segments;
    assert_eq!(segments.iter().map(Vec::len).collect::<Vec<_>>(), [3, 1]);
    let Sample {
        temperature_c,
        co2_ppm,
        flow_kg_s,
        supply_c,
        outdoor_c,
        ..
    } = segments[0][1];
    let rounded = [temperature_c, co2_ppm, flow_kg_s, supply_c, outdoor_c]
        .map(|value| (value * 1e3).round() / 1e3);
    assert_eq!(rounded, [21.0, 550.0, 0.12, 15.0, 30.0]);
}

#[test]
fn a_column_s_own_unit_holds_and_no_flag_may_contradict_it() {
    let text = log(
        "Zone Temp (°F),Air Flow (m3/s),SAT (°F),OAT (°C)",
        3,
        |_| "77,0.25,59,30".into(),
    );
    let sample = read(&text, "", "zone").unwrap().segments[0][0];
    assert_eq!(
        [
            sample.temperature_c,
            sample.flow_kg_s,
            sample.supply_c,
            sample.outdoor_c
        ]
        .map(|own| own as f32),
        [25.0, 0.3, 15.0, 30.0]
    );
    assert!(
        read(&text, "--flow-unit cfm", "zone")
            .unwrap_err()
            .contains("is in m3/s by its heading, but `--flow-unit` says cfm")
    );
    assert!(
        read(&text.replace("m3/s", "m3/min"), "", "zone")
            .unwrap_err()
            .contains("\"m3/min\", which is not a unit")
    );
}

#[test]
fn a_flow_s_unit_is_judged_by_the_rows_that_have_air() {
    let text = log(USUAL, 100, |step| {
        format!("23,500,{},14,30", if step < 90 { 0 } else { 700 })
    });
    let error = read(&text, "", "zone").unwrap_err();
    assert!(
        error.contains("10 of the 10 values") && error.contains("`--flow-unit`"),
        "{error}"
    );
}

#[test]
fn look_alikes_are_passed_over_and_a_tie_is_asked_about() {
    let heading = "Zone Temp,Max Flow SP,SA-F,CHW Supply Temp,DA-T,OA-T";
    let text = log(heading, 3, |_| "23,0.6,0.1,6.5,14,30".into());
    assert_eq!(
        columns(&read(&text, "", "zone").unwrap()),
        ["Zone Temp", "SA-F", "DA-T", "OA-T"]
    );
    let tied = text.replace("Max Flow SP", "Air Flow");
    assert!(
        read(&tied, "", "zone")
            .unwrap_err()
            .contains("say with `--flow` which is the flow: \"Air Flow\", \"SA-F\"")
    );
    assert_eq!(
        columns(&read(&tied, "--flow SA-F", "zone").unwrap())[1],
        "SA-F"
    );
    assert!(
        read("Time,Value (cfm)\n0,410", "", "zone")
            .unwrap_err()
            .contains("only one signal")
    );
}

#[test]
fn a_dead_discharge_sensor_gives_way_to_the_handler_s() {
    let text = log(
        "VAV-7 ZN-T,VAV-7 SUPFLOW,VAV-7 DA-T,S-7 DA-T,S-7 OA-T",
        3,
        |_| "23,0.1,-250,14,30".into(),
    );
    let zone = read(&text, "", "VAV-7").unwrap();
    assert!(
        columns(&zone)[2] == "S-7 DA-T" && zone.notes[0].starts_with("\"VAV-7 DA-T\" is left out")
    );
}

#[test]
fn each_of_several_zones_gets_its_own_rows_or_columns() {
    let stacked = format!("Time,Zone,{USUAL}\n0,A,21,500,0.1,14,30\n0,B,25,600,0.2,14,30\n");
    let wide = "Time,Room 1.11.temperature,Room 1.11.flow,Room 11.1.temperature,Room 11.1.flow,SAT,OAT\n0,21,0.1,25,0.2,14,30";
    for (text, zone) in [(&*stacked, "B"), (wide, "Room 11.1")] {
        let sample = read(text, "", zone).unwrap().segments[0][0];
        assert_eq!((sample.temperature_c, sample.flow_kg_s), (25.0, 0.2));
        assert!(
            read(text, "", "C")
                .unwrap_err()
                .contains("has no zone \"C\"")
        );
    }
}

#[test]
fn values_that_are_logged_on_change_are_held_and_hourly_ones_are_joined() {
    let row = |step: usize| {
        let only = |is_logged: bool, value: f64| {
            if is_logged {
                value.to_string()
            } else {
                String::new()
            }
        };
        let temperature = only(
            [0, 3, 4, 40, 200, 210, 500].contains(&step),
            20.0 + step as f64 / 100.0,
        );
        format!(
            "{temperature},500,0.1,{},{}",
            only(step == 0, 14.0),
            only(step.is_multiple_of(12), (step / 12) as f64)
        )
    };
    let zone = read(&log(USUAL, 601, row), "", "zone").unwrap();
    let Sample {
        temperature_c,
        supply_c,
        outdoor_c,
        ..
    } = zone.segments[0][498];
    assert_eq!(
        (zone.segments.len(), temperature_c, supply_c, outdoor_c),
        (1, 22.1, 14.0, 41.5)
    );
}

#[test]
fn hourly_temperatures_and_older_days_are_named() {
    let at = |steps: &mut dyn Iterator<Item = usize>| {
        format!(
            "seconds,{USUAL}\n{}",
            steps
                .map(|step| format!("{},23,500,0.1,14,30\n", 300 * step))
                .collect::<String>()
        )
    };
    assert!(
        read(&at(&mut (0..1000).step_by(12)), "", "zone")
            .unwrap()
            .flaw
            .unwrap()
            .starts_with("the rows are an hour apart")
    );
    let apart = read(&at(&mut (0..1152).chain(30_000..30_288)), "", "zone").unwrap();
    assert_eq!(
        apart.segments.iter().map(Vec::len).collect::<Vec<_>>(),
        [1152, 288]
    );
    assert!(
        read(&at(&mut (0..63 * 288)), "", "zone").unwrap().notes[0].contains("the last 62 days")
    );
}

#[test]
fn a_stuck_sensor_is_named_and_left_out_but_a_weekend_without_air_is_not() {
    let notes = |has_people: bool, stuck_c: Option<f64>| {
        let row = |step: usize| {
            let (is_second_day, wave) = (step / 288 == 1, (step as f64 / 8.0).sin());
            let ppm = if has_people || !is_second_day {
                700.0 + 280.0 * wave
            } else {
                420.0
            };
            let celsius = stuck_c.filter(|_| is_second_day).unwrap_or(23.0 + wave);
            format!(
                "{celsius},{ppm},{},14,{}",
                if is_second_day {
                    0.0
                } else {
                    0.2 + wave / 10.0
                },
                25.0 + wave
            )
        };
        read(&log(USUAL, 3 * 288, row), "", "zone").unwrap().notes
    };
    assert_eq!(
        notes(true, None),
        [
            "the flow is stuck at 0 kg/s from 2026-07-14 00:00 to 2026-07-14 23:55, which is left out"
        ]
    );
    assert_eq!(notes(false, None), [""; 0]);
    assert!(notes(false, Some(22.5))[0].starts_with("the temperature is stuck at 22.5 degC"));
}

#[test]
fn a_supply_that_returns_to_its_set_point_after_reheat_is_not_stuck() {
    let row = |step: usize| {
        let (wave, reheat_k) = (
            (step as f64 / 8.0).sin(),
            if (400..412).contains(&step) {
                step - 399
            } else {
                0
            },
        );
        format!(
            "{},{},{},{},{}",
            23.0 + wave,
            700.0 + wave,
            0.2 + wave / 10.0,
            13 + reheat_k,
            25.0 + wave
        )
    };
    assert_eq!(
        read(&log(USUAL, 3 * 288, row), "", "zone").unwrap().notes,
        [""; 0]
    );
}

#[test]
fn a_temperature_without_a_unit_is_asked_about_where_the_others_disagree() {
    let text = log(
        "room temperature [degC],flow,supply temperature [degF],OutAirTemp",
        3,
        |_| "23,0.1,57.2,22".into(),
    );
    assert!(
        read(&text, "", "zone")
            .unwrap_err()
            .contains("add `--temperature-unit`")
    );
    assert_eq!(
        read(&text, "--temperature-unit degC", "zone")
            .unwrap()
            .segments[0][0]
            .outdoor_c,
        22.0
    );
}

#[test]
fn a_temperature_with_no_flow_beside_it_is_no_zone_and_a_file_s_columns_stay_together() {
    let folder = tempfile::tempdir().unwrap();
    for (name, heading, row) in [
        ("box", "RoomTemp,AirFlow,RoomCO2", "23,0.1,500"),
        ("roof", "RoomTemp,DA-T,OA-T", "21,14,30"),
    ] {
        std::fs::write(
            folder.path().join(format!("{name}.csv")),
            log(heading, 3, |_| row.into()),
        )
        .unwrap();
    }
    let flags = Columns::default();
    let log = Log::open(&[folder.path().into()], &flags).unwrap();
    assert_eq!(log.zones(), ["box"]);
    let zone = log.read(&log.zones()).unwrap().zone(0, None).unwrap();
    assert_eq!(
        columns(&zone),
        [
            "box.RoomTemp",
            "box.RoomCO2",
            "box.AirFlow",
            "roof.DA-T",
            "roof.OA-T"
        ]
    );
}

#[test]
fn at_a_us_site_a_log_without_units_is_in_those_that_its_zone_s_temperature_shows() {
    let units_of = |cells: &'static str| {
        let text = log(USUAL, 20, |_| cells.into());
        let columns = Columns::default();
        let log = Log::parse(&text, &columns).unwrap().in_units(Units::Us);
        let zone = log.read(&["zone".into()]).unwrap().zone(0, None).unwrap();
        zone.taken
            .iter()
            .map(|taken| taken.unit)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        units_of("72,600,15,55,30"),
        ["degF", "ppm", "cfm", "degF", "degF"]
    );
    assert_eq!(
        units_of("22,600,0.2,14,30"),
        ["degC", "ppm", "kg/s", "degC", "degC"]
    );
}

#[test]
fn home_assistant_s_entities_are_of_the_zone_that_their_ids_name() {
    let entities = [
        ("office_zone_temperature", 22.0),
        ("office_co2", 600.0),
        ("office_air_flow", 0.2),
        ("office_supply_air_temperature", 14.0),
        ("outdoor_air_temperature", 30.0),
    ];
    let mut text = String::from("entity_id,state,last_changed\n");
    for (entity, value) in entities {
        for minute in (0..60).step_by(5) {
            text += &format!("sensor.{entity},{value},2026-07-01T08:{minute:02}:00.000Z\n");
        }
    }
    assert_eq!(
        Log::parse(&text, &Columns::default()).unwrap().zones(),
        ["office"]
    );
    let zone = read(&text, "", "office").unwrap();
    assert_eq!(
        columns(&zone),
        entities.map(|(entity, _)| format!("sensor.{entity}"))
    );
    assert_eq!(zone.segments[0].len(), 12);
}

#[test]
fn the_gateway_s_own_export_is_read_beside_its_columns_of_text() {
    let heading = "sent,outdoor.temperature,lab.temperature,lab.co2,lab.supply_temperature,lab.flow,lab.command,\
        lab.status,meter.power,lab.heating_setpoint,lab.fault,north.supply_temperature,north.status";
    let text = log(heading, 20, |_| {
        "cover,30,22,,16,0.2,0.3,controlled,900,21,,13,controlled".into()
    });
    assert_eq!(
        Log::parse(&text, &Columns::default()).unwrap().zones(),
        ["lab"]
    );
    let expected = [
        "lab.temperature",
        "lab.flow",
        "lab.supply_temperature",
        "outdoor.temperature",
    ];
    assert_eq!(columns(&read(&text, "", "lab").unwrap()), expected);
}
