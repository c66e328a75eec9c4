use std::fmt::Write;

use clap::Parser;
use hushvent_tables::series::Catalogue;

use super::*;

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    options: Options,
}

/// Two days from a Monday, with `cells` for each hour since its midnight.
fn log(heading: &str, cells: impl Fn(f64) -> String) -> String {
    let mut text = format!("time,{heading}\n");
    for step in 0..2 * 288 {
        let (day, hour, minute) = (5 + step / 288, step / 12 % 24, 5 * (step % 12));
        let row = cells(f64::from(step) / 12.0);
        writeln!(text, "2026-01-{day:02} {hour:02}:{minute:02},{row}").unwrap();
    }
    text
}

fn try_run(text: &str, flags: &[&str]) -> anyhow::Result<Diagnosis> {
    let Flags { options } = Flags::parse_from(["diagnose"].iter().chain(flags));
    let catalogue = Catalogue::parse(text, table_options(&options, None))?;
    diagnose_files(&Files::new(catalogue), &options, None)
}

fn run(text: &str, flags: &[&str]) -> Diagnosis {
    try_run(text, flags).unwrap()
}

fn names(found: &[Found]) -> Vec<String> {
    let name = |found: &Found| format!("{} {}", found.fault.equipment, found.fault.kind);
    found.iter().map(name).collect()
}

fn unit_of<'a>(diagnosis: &'a Diagnosis, key: &str) -> &'a str {
    let mut columns = diagnosis.columns.iter();
    columns.find(|used| used.key == key).unwrap().unit
}

const BOX: &str = "VAV-1.temperature,VAV-1.heating_setpoint,VAV-1.cooling_setpoint,VAV-1.flow,\
                   AHU-1.supply_temperature,VAV-1.discharge_temperature,VAV-1.min_flow_setpoint";

#[test]
fn stuck_reheat_costs_the_same_in_either_units() {
    let metric = log(BOX, |_| "23,21,24,0.2,14,34,0.2".into());
    let us = log(BOX, |_| "73.4,69.8,75.2,353.1,57.2,93.2,353.1".into());
    let prices = ["--electricity-price", "0.2", "--gas-price", "0.04"];
    let metric = run(&metric, &prices);
    let us = run(&us, &[&prices[..], &["--flow-unit", "cfm"]].concat());
    for diagnosis in [&metric, &us] {
        let mut faults = diagnosis.faults.iter().map(|found| &found.fault);
        let fault = faults
            .find(|fault| fault.kind == "reheat-stuck-on")
            .unwrap();
        // 0.2 kg/s warmed by 20 K is 4.024 kW. At 80%, for 730 hours, that is 3,671.9 kWh at 0.04.
        assert_eq!(fault.cost.per_month, Some(146.88));
    }
    assert_eq!(unit_of(&us, "discharge_temperature"), "degF");
    assert_eq!((metric.units, us.units), (Units::Metric, Units::Us));
}

#[test]
fn a_fault_that_comes_and_goes_is_listed_once() {
    let text = log(BOX, |hours| {
        let is_stuck = (8.0..14.0).contains(&(hours % 24.0));
        let flow = 0.2 + 0.2 * (hours * 3.0).sin().abs();
        format!(
            "23.8,21,24,{flow:.2},14,{},0.2",
            if is_stuck { 34 } else { 14 }
        )
    });
    let diagnosis = run(&text, &[]);
    assert_eq!(names(&diagnosis.faults), [""; 0]);
    assert_eq!(names(&diagnosis.cleared), ["VAV-1 reheat-stuck-on"]);
    assert_eq!(diagnosis.cleared[0].times, 2);
    assert!(diagnosis.cleared[0].chart.is_some());
}

const HANDLER: &str = "outdoor.temperature,AHU-1.supply_temperature,AHU-1.mixed_temperature,\
                       AHU-1.return_temperature,AHU-1.heating_valve,AHU-1.cooling_valve,AHU-1.running";

/// Its air gains `leak_k` with both valves shut.
fn handler_cells(hours: f64, leak_k: f64) -> String {
    let swing = (hours / 2.0).sin();
    let (outdoor_c, mixed_c, return_c) = (8.0 + 3.0 * swing, 14.0 + swing, 22.0 + swing);
    let supply_c = mixed_c + 0.5 + leak_k;
    format!("{outdoor_c:.2},{supply_c:.2},{mixed_c:.2},{return_c:.2},0,0,1")
}

#[test]
fn an_air_handler_needs_no_zone_and_its_cost_goes_with_its_size() {
    assert_eq!(
        names(&run(&log(HANDLER, |hours| handler_cells(hours, 0.0)), &[]).faults),
        [""; 0]
    );
    let leaking = log(HANDLER, |hours| handler_cells(hours, 8.0));
    let typical = run(&leaking, &[]);
    assert_eq!(names(&typical.faults), ["AHU-1 heating-valve"]);
    let typical = &typical.faults[0].fault.cost;
    assert!(
        typical.method.contains("size is not known"),
        "{}",
        typical.method
    );
    let sized = run(&leaking, &["--design-airflow", "10 kg/s"]);
    let ratio = sized.faults[0].fault.cost.kwh_per_month.unwrap() / typical.kwh_per_month.unwrap();
    assert!((ratio - 2.0).abs() < 1e-3, "{ratio}");
}

#[test]
fn every_column_is_either_used_or_has_a_reason() {
    let heading = "VAV-1.temperature,VAV-1.flow,VAV-1.discharge_temperature,VAV-1.occupancy,Xyzzy";
    let diagnosis = run(&log(heading, |_| "22,850,-9999,2,1".into()), &[]);
    let used: Vec<&str> = diagnosis.columns.iter().map(|used| used.key).collect();
    assert_eq!(used, ["temperature"]);
    for (column, reason) in [
        ("VAV-1.flow", "--flow-unit"),
        ("VAV-1.discharge_temperature", "nothing but gaps"),
        ("VAV-1.occupancy", "outside 0 to 1"),
        ("Xyzzy", "not recognised"),
    ] {
        let unused = diagnosis
            .unused
            .iter()
            .find(|unused| unused.column == column);
        assert!(
            unused.is_some_and(|unused| unused.reason.contains(reason)),
            "{:?}",
            diagnosis.unused
        );
    }
}

#[test]
fn the_user_can_say_what_a_column_is() {
    let text = log("Xyzzy,Plugh", |_| "55,0.4".into());
    let refusal = |flags: &[&str]| format!("{:#}", try_run(&text, flags).unwrap_err());
    assert!(refusal(&[]).contains("--column"));
    assert!(refusal(&["--column", "AHU.supply_temperature=Zork"]).contains("no column \"Zork\""));
    assert!(refusal(&["--column", "outdoor.wind=Xyzzy"]).contains("its keys are"));
    let flags = [
        "--column",
        "AHU.supply_temperature=Xyzzy",
        "--column",
        "AHU.fan_speed=Plugh",
    ];
    let diagnosis = run(&text, &flags);
    let ranges: Vec<&str> = diagnosis.columns.iter().map(|used| &*used.range).collect();
    assert_eq!(ranges, ["55.0 °F to 55.0 °F", "40% to 40%"]);
}

#[test]
fn a_gap_is_no_lost_sensor_but_an_error_is() {
    for (cell, faults) in [("", &[][..]), ("-9999", &["VAV-1 sensor-lost"])] {
        let text = log("VAV-1.temperature,VAV-1.flow", |hours| {
            let celsius = format!("{:.2}", 22.0 + (hours / 2.0).sin());
            format!("{},0.3", if hours < 40.0 { &celsius } else { cell })
        });
        assert_eq!(names(&run(&text, &[]).faults), faults);
    }
}

#[test]
fn the_occupied_hours_are_taken_from_the_log() {
    let text = log("VAV-1.temperature,VAV-1.occupancy", |hours| {
        format!("22,{}", u8::from((7.0..17.5).contains(&(hours % 24.0))))
    });
    let notes = run(&text, &[]).notes;
    assert!(
        notes
            .iter()
            .any(|note| note.contains("Mon,Tue 07:00-17:30")),
        "{notes:?}"
    );
}

#[test]
fn passes_that_begin_in_winter_and_in_summer_share_a_time_zone() {
    let text = log("VAV-1.temperature,Time 2,VAV-2.temperature", |hours| {
        let step = (12.0 * hours).round() as u32;
        let (day, hour, minute) = (6 + step / 288, step / 12 % 24, 5 * (step % 12));
        format!("22,2026-07-{day:02} {hour:02}:{minute:02},22")
    });
    let Flags { options } = Flags::parse_from(["diagnose", "--time-zone", "Europe/Berlin"]);
    let mut one_column_a_pass = table_options(&options, None);
    one_column_a_pass.max_values = Some(600);
    let catalogue = Catalogue::parse(&text, one_column_a_pass).unwrap();
    let diagnosis = diagnose_files(&Files::new(catalogue), &options, None).unwrap();
    assert_eq!((diagnosis.columns.len(), diagnosis.days), (2, 4.0));
}

#[test]
fn a_lost_sensor_is_found_in_a_log_of_quarter_hours() {
    let text = log("VAV-1.temperature,VAV-1.flow", |hours| {
        if hours < 40.0 {
            format!("{:.2},0.3", 22.0 + (hours / 2.0).sin())
        } else {
            "-9999,0.3".into()
        }
    });
    // This keeps the heading and every third row.
    let lines: Vec<&str> = text.lines().step_by(3).collect();
    let diagnosis = run(&lines.join("\n"), &[]);
    assert_eq!(names(&diagnosis.faults), ["VAV-1 sensor-lost"]);
}

fn run_files(files: &[(&str, &str)]) -> anyhow::Result<Diagnosis> {
    let folder = tempfile::tempdir().unwrap();
    let mut paths = Vec::new();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        paths.push(path);
    }
    diagnose(&paths, &Options::default(), None)
}

#[test]
fn files_with_the_same_points_are_joined_in_time() {
    let whole = log(HANDLER, |hours| handler_cells(hours, 8.0));
    let lines: Vec<&str> = whole.lines().collect();
    let early = lines[..300].join("\n");
    let late = [&lines[..1], &lines[280..]].concat().join("\n");
    let joined = run_files(&[("late.csv", &late), ("early.csv", &early)]).unwrap();
    assert_eq!(names(&joined.faults), ["AHU-1 heating-valve"]);
    assert_eq!((joined.columns.len(), joined.days), (7, 2.0));

    let other = log(HANDLER, |hours| handler_cells(hours, 0.0));
    let refusal = run_files(&[("a.csv", &whole), ("b.csv", &other)]).unwrap_err();
    assert!(refusal.to_string().contains("each file on its own"));
}

#[test]
fn files_whose_headings_name_no_equipment_stay_apart() {
    let room = log("Zone Temp", |_| "22".into());
    let diagnosis = run_files(&[("east.csv", &room), ("west.csv", &room)]).unwrap();
    let owners: Vec<&str> = diagnosis
        .columns
        .iter()
        .map(|used| &*used.equipment)
        .collect();
    assert_eq!(owners, ["east", "west"]);
}

#[test]
fn a_compressed_file_is_to_be_unpacked() {
    let refusal = run_files(&[("log.csv.gz", "\0")]).unwrap_err();
    assert!(refusal.to_string().contains("unpack it"));
}

fn reason_for<'a>(diagnosis: &'a Diagnosis, column: &str) -> &'a str {
    let mut unused = diagnosis.unused.iter();
    &unused
        .find(|unused| unused.column == column)
        .unwrap()
        .reason
}

fn has_fault(diagnosis: &Diagnosis, name: &str) -> bool {
    names(&diagnosis.faults).iter().any(|own| own == name)
}

#[test]
fn a_zone_that_freezes_or_overheats_is_in_danger() {
    for (end_c, fault) in [(-3.0, "VAV-1 too-cold"), (52.0, "VAV-1 too-hot")] {
        let text = log("VAV-1.temperature,VAV-1.flow", |hours| {
            let progress = ((hours - 10.0) / 6.0).clamp(0.0, 1.0);
            format!("{:.2},0.3", 22.0 + progress * (end_c - 22.0))
        });
        assert!(has_fault(&run(&text, &[]), fault), "{fault}");
    }
}

#[test]
fn a_room_in_the_wrong_unit_is_not_in_danger() {
    let text = log("VAV-1.temperature,VAV-1.flow", |_| "22,0.3".into());
    let diagnosis = run(&text, &["--temperature-unit", "degF"]);
    assert!(reason_for(&diagnosis, "VAV-1.temperature").contains("--temperature-unit"));
}

#[test]
fn an_open_or_dead_sensor_is_lost() {
    for (cell, from_h) in [("-40", 44.0), ("-40", 10.0), ("-9999", 0.0)] {
        let text = log("VAV-1.temperature,VAV-1.flow", |hours| {
            let celsius = format!("{:.2}", 22.0 + (hours / 2.0).sin());
            format!("{},0.3", if hours < from_h { &celsius } else { cell })
        });
        assert_eq!(names(&run(&text, &[]).faults), ["VAV-1 sensor-lost"]);
    }
    let text = log(HANDLER, |hours| {
        handler_cells(hours, if hours < 20.0 { 0.0 } else { -65.0 })
    });
    assert!(has_fault(&run(&text, &[]), "AHU-1 sensor-lost"));
}

#[test]
fn a_spike_does_not_decide_a_unit() {
    let heading = "AHU-1.supply_temperature,AHU-1.cooling_valve,AHU-1 Duct Static Pressure";
    for spike in ["13,1.02,12", "13,50,250"] {
        let text = log(heading, |hours| {
            if hours == 9.0 { spike } else { "13,0.5,1.5" }.into()
        });
        let diagnosis = run(&text, &[]);
        assert_eq!(unit_of(&diagnosis, "cooling_valve"), "fraction");
        assert_eq!(
            unit_of(&diagnosis, "duct_pressure"),
            hushvent_base::Unit::InchOfWater.name()
        );
    }
}

#[test]
fn a_position_that_is_not_percent_open_is_left_out() {
    for unit in ["% closed", "V", "0-10V", "mA"] {
        let heading = format!("AHU-1 SAT,AHU-1 Heating Valve ({unit})");
        let diagnosis = run(&log(&heading, |_| "13,4".into()), &[]);
        assert!(
            reason_for(&diagnosis, "AHU-1 Heating Valve").contains("percent open"),
            "{unit}"
        );
    }
}

#[test]
fn a_status_of_one_and_two_is_to_be_rewritten() {
    let text = log("AHU-1 SAT,AHU-1 Fan Status", |hours| {
        format!("13,{}", if hours < 4.0 { 2 } else { 1 })
    });
    assert!(reason_for(&run(&text, &[]), "AHU-1 Fan Status").contains("Off and On"));
}

#[test]
fn an_hourly_log_is_read_but_a_slow_one_is_refused() {
    let text = log(HANDLER, |hours| handler_cells(hours, 8.0));
    let every = |rows: usize| text.lines().step_by(rows).collect::<Vec<_>>().join("\n");
    assert!(has_fault(&run(&every(12), &[]), "AHU-1 heating-valve"));
    for rows in [48, 288] {
        let refusal = try_run(&every(rows), &[]).unwrap_err();
        assert!(refusal.to_string().contains("hours apart"), "{refusal}");
    }
}

#[test]
fn a_wrong_year_is_given_with_its_line() {
    let text = log(HANDLER, |hours| handler_cells(hours, 0.0));
    let text = text.replace("2026-01-05 00:10", "1970-01-01 00:00");
    let refusal = format!("{:#}", try_run(&text, &[]).unwrap_err());
    assert!(refusal.contains("1970-01-01 in line 4"), "{refusal}");
}

#[test]
fn electric_heating_needs_no_gas_price() {
    let text = log(HANDLER, |hours| handler_cells(hours, 8.0));
    let diagnosis = run(
        &text,
        &["--heating", "electric", "--electricity-price", "0.15"],
    );
    assert!(diagnosis.faults[0].fault.cost.per_month.unwrap() > 0.0);
    let refusal = try_run(&text, &["--electricity-price", "0.15"]).unwrap_err();
    assert!(refusal.to_string().contains("--gas-price"));
}

fn assert_unchecked(diagnosis: &Diagnosis, name: &str, why: &str) {
    let explains = |note: &String| note.contains(name) && note.contains(why);
    assert!(
        diagnosis.notes.iter().any(explains),
        "{:?}",
        diagnosis.notes
    );
    assert!(diagnosis.reservation().unwrap().contains(name));
}

#[test]
fn a_fan_that_never_runs_is_not_checked() {
    let running = log(HANDLER, |hours| handler_cells(hours, 8.0));
    assert_eq!(run(&running, &[]).reservation(), None);
    let stopped = running.replace(",1\n", ",0\n");
    assert_unchecked(&run(&stopped, &[]), "AHU-1", "does not show as running");
}

#[test]
fn a_fan_that_ignores_its_command_is_noted_with_the_date() {
    for command in ["Fan Command", "Fan"] {
        let heading = format!("AHU-1 SAT,AHU-1 Fan Status,AHU-1 {command}");
        let text = log(&heading, |hours| format!("13,{},1", u8::from(hours < 30.0)));
        assert_unchecked(
            &run(&text, &[]),
            "AHU-1",
            "off for 18 h, from 2026-01-06 06:00",
        );
    }
}

#[test]
fn an_air_handler_without_a_supply_temperature_is_said_to_be_skipped() {
    let heading = "VAV-1.temperature,AHU-1 MAT,AHU-1 Fan Status";
    let diagnosis = run(&log(heading, |_| "22,15,1".into()), &[]);
    assert!(reason_for(&diagnosis, "AHU-1 MAT").contains("supply air"));
    assert_unchecked(&diagnosis, "AHU-1", "needs a supply air temperature");
}

#[test]
fn a_long_gap_and_an_unusable_column_are_noted() {
    let text = log("VAV-1.temperature,VAV-1.flow,VAV-1.occupancy", |hours| {
        format!("{},0.3,2", if hours < 20.0 { "22" } else { "" })
    });
    let diagnosis = run(&text, &[]);
    assert_unchecked(
        &diagnosis,
        "VAV-1",
        "without a reading of the zone temperature",
    );
    assert_unchecked(&diagnosis, "VAV-1", "`occupancy` cannot be used");
}

#[test]
fn unknown_words_in_a_heading_make_no_skipped_equipment() {
    let heading = "AHU-1 SAT,AHU-1 Fan Status,AHU-1 Fan Start Stop";
    let text = log(heading, |_| "13,0,1".into());
    let diagnosis = run(
        &text,
        &["--column", "AHU-1.fan_command=AHU-1 Fan Start Stop"],
    );
    assert_unchecked(&diagnosis, "AHU-1", "commanded on");
    assert_eq!(run(&text, &[]).unchecked, ["AHU-1"]);
}
