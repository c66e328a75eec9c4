use super::*;

/// Each point as `name unit: minute=value …`, with minutes from the first point's first row.
fn summary(catalogue: Result<Catalogue, Error>) -> Result<Vec<String>, String> {
    let catalogue = catalogue.map_err(|error| error.to_string())?;
    let wanted: Vec<usize> = (0..catalogue.points.len()).collect();
    let all = catalogue
        .read(&wanted)
        .map_err(|error| error.to_string())?
        .series;
    let start_s = all[0].rows().next().unwrap().time_s;
    let line = |(point, series): (&Point, &Series)| {
        let shown = |sample: Sample| {
            let value = sample
                .cell
                .value()
                .map_or("gap".into(), |value| value.to_string());
            format!(" {}={value}", (sample.time_s - start_s) / 60.0)
        };
        let unit = series
            .unit
            .as_ref()
            .or(point.bracket.as_ref())
            .map_or(String::new(), |unit| format!(" {unit}"));
        format!(
            "{}{unit}:{}",
            point.name(),
            series.samples().map(shown).collect::<String>()
        )
    };
    Ok(catalogue.points.iter().zip(&all).map(line).collect())
}

fn read(text: &str) -> Result<Vec<String>, String> {
    summary(Catalogue::parse(
        &text.replace('@', "2026-07-13 00:"),
        Options::default(),
    ))
}

#[test]
fn units_come_from_headings_cells_and_a_row_of_them() {
    for text in [
        "Time,T (°F),Flow [cfm]\n@00,72,300\n@05,73,310",
        "Time,T,Flow\n@00,72°F,300 cfm {ok}\n@05,73 °F,310 cfm",
        "Time,T,Flow\n,°F,[cfm]\n@00,72,300\n@05,73,310",
        "Exported,@30\nDate:,2026-07-13\nWhen,T (°F),Flow (cfm)\n@05,73,310\n@00,72,300",
    ] {
        assert_eq!(
            read(text).unwrap(),
            ["T °F: 0=72 5=73", "Flow cfm: 0=300 5=310"],
            "{text}"
        );
    }
    assert!(
        read("Time,T\n@00,72 °F\n@05,22 °C")
            .unwrap_err()
            .starts_with("line 3: T is in \"°C\" here")
    );
}

#[test]
fn each_point_goes_by_its_own_time_column() {
    let text = "Time,T,Time 2,CO2\n@00,21,@20,500\n@05,22,@25,510\n,,@30,520";
    assert_eq!(
        read(text).unwrap(),
        ["T: 0=21 5=22", "CO2: 20=500 25=510 30=520"]
    );
}

#[test]
fn stacked_zones_are_told_apart_or_refused() {
    let text = "Time,Zone,T\n@00,A,21\n@00,B,25\n@05,A,22\n@05,B,26";
    assert_eq!(read(text).unwrap(), ["A.T: 0=21 5=22", "B.T: 0=25 5=26"]);
    assert!(
        read("Time,T\n@00,21\n@00,25\n@05,22\n@05,26")
            .unwrap_err()
            .contains("this time comes again")
    );
    assert_eq!(
        read("Time,T\n@00,21\n@05,22\n@05,22").unwrap(),
        ["T: 0=21 5=22"]
    );
}

#[test]
fn a_long_table_has_a_point_for_each_name() {
    let path = |point: &str| format!("Site:NAE1/FC-1.VAV-1.{point}.Trend - Present Value (Trend1)");
    let metasys = format!(
        "Date / Time,Name Path Reference,Object Name,Object Value\n@00,{0},x,72.4 deg F\n@00,{1},y,310 cfm\n@15,{0},x,73 deg F",
        path("ZN-T"),
        path("SA-F")
    );
    assert_eq!(
        read(&metasys).unwrap(),
        [
            "FC-1.VAV-1.ZN-T deg F: 0=72.4 15=73",
            "FC-1.VAV-1.SA-F cfm: 0=310"
        ]
    );
    let plain = "point;time;value;unit;status\nT;@00;21,5;°C;ok\nT;@05;0;°C;fault";
    assert_eq!(read(plain).unwrap(), ["T °C: 0=21.5 5=gap"]);
}

#[test]
fn desigo_s_key_error_cells_and_footer_are_understood() {
    let text = "Key  Name:Suffix,,,\nPoint_1:,ROOM TEMP,,5 minutes\nTime Interval:,5 Minutes\n<>Date,Time,Point_1\n\
        7/13/2026,00:00:00,22.1\n7/13/2026,00:05:00,Data Loss\n7/13/2026,00:10:00,#N/A\n *** End of Report ***";
    assert_eq!(read(text).unwrap(), ["ROOM TEMP: 0=22.1 5=gap 10=gap"]);
    let notes = Catalogue::parse(text, Options::default())
        .unwrap()
        .read(&[0])
        .unwrap()
        .notes;
    assert!(notes[0].contains("line 8 (\"End of Report\")"), "{notes:?}");
}

#[test]
fn a_thousands_separator_is_read_if_the_file_shows_its_decimal_mark() {
    assert_eq!(
        read("Time,T,F\n@00,21.5,\"1,178\"").unwrap()[1],
        "F: 0=1178"
    );
    assert_eq!(read("Time;T;F\n@00;21,5;1.040").unwrap()[1], "F: 0=1040");
    assert!(
        read("Time;F\n@00;980\n@05;1.040")
            .unwrap_err()
            .starts_with("line 3: F \"1.040\" could have")
    );
}

#[test]
fn what_is_no_sample_names_its_line() {
    for (row, problem) in [
        ("Tuesday,43", "not a date"),
        (",43\n@10,22", "not a date"),
        ("@05,2l.5", "not a number"),
        ("@05,21,5", "3 cells"),
    ] {
        let error = read(&format!("Time,T\n@00,21\n{row}")).unwrap_err();
        assert!(
            error.starts_with("line 3") && error.contains(problem),
            "{error}"
        );
    }
    assert!(
        read("just,some\nwords,here")
            .unwrap_err()
            .contains("found no heading with a time column")
    );
}

#[test]
fn a_folder_has_a_point_in_each_file_all_by_one_clock() {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in [
        (
            "VAV-7_ZN-T.csv",
            "Times,Value (°F)\n7/13/2026 13:00,73\n7/13/2026 13:05,74",
        ),
        (
            "VAV-7-FLOW.csv",
            "Timestamp,Trend Flags,Status,Value (cfm)\n13-Jul-26 1:00:00 PM CDT,{ },{ok},598",
        ),
        ("notes.pdf", ""),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let open = |limit| Catalogue::open(&[folder.path().into()], limit, Options::default());
    assert_eq!(
        summary(open(1000)).unwrap(),
        ["VAV-7-FLOW cfm: 0=598", "VAV-7_ZN-T °F: 0=73 5=74"]
    );
    assert_eq!(open(1000).unwrap().read(&[0, 1]).unwrap().notes.len(), 2);
    assert!(matches!(open(100), Err(Error::TooLarge(100))));
}

#[test]
fn an_exact_heading_goes_before_a_like_one() {
    let text = "time,Room 1.11,Room 11.1,'-1.04\n0,1,2,3";
    let catalogue = Catalogue::parse(text, Options::default()).unwrap();
    assert_eq!(
        ["Room 11.1", "-1.04"].map(|name| catalogue.find(name).unwrap()),
        [Some(1), Some(2)]
    );
    assert!(catalogue.find("room111").is_err());
}

#[test]
fn rows_of_totals_are_left_out_with_a_note() {
    for text in [
        "Time,kWh\n@00,1\n@15,2\nTotal,3",
        "Time,kWh\n@00,1\n@15,2\n,3",
        "When,kWh\nGrand total:,3\n@00,1\n@15,2",
        "Date,Time,kWh\n2026-07-13,00:00,1\n2026-07-13,00:15,2\n2026-07-13,Sum,3",
    ] {
        assert_eq!(read(text).unwrap(), ["kWh: 0=1 15=2"], "{text}");
        let catalogue = Catalogue::parse(&text.replace('@', "2026-07-13 00:"), Options::default());
        let notes = catalogue.unwrap().read(&[0]).unwrap().notes;
        assert!(notes[0].contains("totals"), "{notes:?}");
    }
}

#[test]
fn home_assistant_s_history_has_a_point_for_each_entity() {
    let text = "entity_id,state,last_changed\nsensor.co2,500,@00:00.000Z\n\
        sensor.co2,unavailable,@07:00.000Z\nswitch.fan,on,@01:00.000Z";
    assert_eq!(
        read(text).unwrap(),
        ["sensor.co2: 0=500 7=gap", "switch.fan: 1=1"]
    );
}

#[test]
fn a_time_of_day_that_is_a_point_s_value_is_not_taken_for_the_row_s() {
    let text = "Time,T,Optimal Start Time,CO2\n@00,21,06:00,500\n@05,22,06:00,510";
    let catalogue =
        Catalogue::parse(&text.replace('@', "2026-07-13 00:"), Options::default()).unwrap();
    let co2 = catalogue.find("CO2").unwrap().unwrap();
    assert_eq!(
        catalogue.read(&[co2]).unwrap().series[0].interval_s(),
        Some(300.0)
    );
}
