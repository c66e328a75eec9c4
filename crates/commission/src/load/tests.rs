use jiff::{
    ToSpan,
    civil::{DateTime, date},
};

use super::*;

/// Each quarter as `day hour:minute=kW`. An export follows a slash.
fn shown(text: &str, options: &Options) -> Result<String, String> {
    let load = parse(text, options).map_err(|error| format!("{error:#}"))?;
    let kw = |kwh: f64| (4e6 * kwh).round() / 1e6;
    let quarter = |quarter: &Quarter| {
        let mut text = format!(
            "{}={}",
            quarter.time.strftime("%d %H:%M"),
            kw(quarter.exchange.import_kwh)
        );
        if quarter.exchange.export_kwh > 0.0 {
            text += &format!("/{}", kw(quarter.exchange.export_kwh));
        }
        text
    };
    Ok(load
        .quarters
        .iter()
        .map(quarter)
        .collect::<Vec<_>>()
        .join(", "))
}

fn in_chicago() -> Options {
    Options {
        time_zone: Some(TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap()),
        ..Options::default()
    }
}

fn total_kwh(load: &Load) -> f64 {
    load.quarters
        .iter()
        .map(|quarter| quarter.exchange.net_kwh())
        .sum()
}

fn table(heading: &str, times: &[DateTime], value: impl Fn(usize) -> f64) -> String {
    let rows = times
        .iter()
        .enumerate()
        .map(|(row, time)| format!("{time},{}\n", value(row)));
    format!("{heading}\n{}", rows.collect::<String>())
}

#[test]
fn each_export_gives_the_same_quarters() {
    for text in [
        "time,power (kW)\n2026-07-13T23:30,8\n2026-07-13T23:45,4",
        "Time;Site;Usage kWh\n13.07.2026 23:30;1;2\n13.07.2026 23:45;1;1\nTotal;;3",
        "time,load [W]\n2026-07-13T23:30,9000\n2026-07-13T23:40,6000\n2026-07-13T23:50,3000",
        "Name,A\n\nTYPE,DATE,START TIME,END TIME,USAGE (kWh),COST,NOTES\n\
         Electric usage,2026-07-13,23:30,23:44,2,$0.50,\nElectric usage,2026-07-13,23:45,23:59,1,$0.25,",
        "TYPE,DATE,START TIME,END TIME,USAGE,UNITS,COST\n\
         Electric usage,7/13/26,11:30 PM,11:44 PM,2,kWh,$0.50\nElectric usage,7/13/26,11:45 PM,11:59 PM,1,kWh,$0.25",
        "End Time,Start Time,kWh\n2026-07-13 23:45,2026-07-13 23:30,2\n2026-07-14 00:00,2026-07-13 23:45,1",
        "Start Date,Start Time,End Date,End Time,kW,Power Factor\n\
         2026-07-13,23:30,2026-07-13,23:45,8,0.9\n2026-07-13,23:45,2026-07-14,00:00,4,0.9",
        "Start Date,End Date,Start Time,End Time,kW\n\
         2026-07-13,2026-07-13,23:30,23:45,8\n2026-07-13,2026-07-14,23:45,00:00,4",
        "Period,Usage (kWh)\n2026-07-13 23:30 to 2026-07-13 23:45,2\n2026-07-13 23:45 to 2026-07-14 00:00,1",
        "Meter,Power (kW),Read Date and End Time\n0,4,14-07-2026 00:00\n0,8,13-07-2026 23:45",
        "Date,Interval Ending,kW\n2026-07-13,23:45,8\n2026-07-13,24:00,4",
        "Date,End Time,kW\n2026-07-13,23:45,8\n2026-07-13,00:00,4",
        "Date,End Time,kW\n2026-07-13,23:44,8\n2026-07-13,23:59,4",
        "Date,Hour Ending,kW\n2026-07-13,2345,8\n2026-07-13,2400,4\nTotal,4745,12",
        "Date,Start Time,Usage (K Wh)\n46216,23:30,2\n46216,23:45,1",
        "kW,End Time,Start Time,Date\n8,23:44,23:30,2026-07-13\n4,23:59,23:45,2026-07-13",
        "Meter,Power,Read Date and End Time\n-,kW,-\n0,8,2026-07-13 23:45\n0,4,2026-07-14 00:00",
        "Date,Time,kW\n2026-07-13,23:45,8\n2026-07-13,24:00,4",
        "Times are interval ending\nDate,Time,kW\n2026-07-13,23:45,8\n2026-07-14,00:00,4",
        "ESIID,USAGE_DATE,REVISION_DATE,USAGE_START_TIME,USAGE_END_TIME,USAGE_KWH\n\
         1,07/13/2026,08/02/2026 07:00:00,23:30,23:45,2\n1,07/13/2026,08/02/2026 07:00:00,23:45,00:00,1",
        "time (UTC),power (kW)\n2026-07-14 04:30,8\n2026-07-14 04:45,4",
        "time,power (kW)\n2026-07-14T06:30+02:00,8\n2026-07-14T06:45+02:00,4",
        "time,sent,a.flow,meter.power,meter.gas\n2026-07-14T04:45:00Z,,1,8000,5\n2026-07-14T05:00:00Z,,1,4000,5",
        "time,Register (kWh)\n2026-07-13T23:30,100\n2026-07-13T23:45,102\n2026-07-14T00:00,103",
        "entity_id,state,last_changed\nsensor.grid_w,8000,2026-07-14T04:30:00.000Z\n\
         sensor.grid_w,4000,2026-07-14T04:45:00.000Z\nsensor.grid_w,4000,2026-07-14T04:46:00.000Z\n\
         sensor.grid_w,unavailable,2026-07-14T05:00:00.000Z",
    ] {
        assert_eq!(
            shown(text, &in_chicago()).as_deref(),
            Ok("13 23:30=8, 13 23:45=4"),
            "{text}"
        );
    }
}

#[test]
fn imports_and_exports_are_kept_apart() {
    for text in [
        "DATE,START TIME,END TIME,IMPORT (kWh),EXPORT (kWh)\n2026-07-13,12:00,12:14,2,0\n2026-07-13,12:15,12:29,1,3",
        "MPRN,Read Value,Read Type,Read Date and End Time\n\
         1,12,Active Export Interval (kW),13-07-2026 12:30\n1,4,Active Import Interval (kW),13-07-2026 12:30\n\
         1,0,Active Export Interval (kW),13-07-2026 12:15\n1,8,Active Import Interval (kW),13-07-2026 12:15",
    ] {
        assert_eq!(
            shown(text, &Options::default()).as_deref(),
            Ok("13 12:00=8, 13 12:15=4/12"),
            "{text}"
        );
    }
}

#[test]
fn the_hour_that_comes_twice_in_autumn_is_billed_twice_and_a_copy_once() {
    for (day, minutes, repeated, expected_kwh) in [
        (25, 15, 8..12, 25.0),
        (25, 60, 2..3, 25.0),
        (26, 15, 8..12, 24.0),
    ] {
        let times = date(2026, 10, day).at(0, 0, 0, 0).series(minutes.minutes());
        let times: Vec<DateTime> = times.take_while(|time| time.day() == day).collect();
        let mut times = [&times[..repeated.end], &times[repeated.start..]].concat();
        for _ in 0..2 {
            let load = parse(&table("time,kW", &times, |_| 1.0), &Options::default()).unwrap();
            assert_eq!(total_kwh(&load), expected_kwh, "{day}, {minutes}");
            assert_eq!(load.notes.len(), 1);
            times.sort();
        }
    }
}

#[test]
fn a_count_has_no_false_peak_in_the_hour_that_comes_twice() {
    let times = date(2026, 10, 25).at(0, 0, 0, 0).series(15.minutes());
    let times: Vec<DateTime> = times.take(97).collect();
    let mut times = [&times[..12], &times[8..]].concat();
    let oldest_first = table("time,register (kWh)", &times, |row| (1000 + row) as f64);
    times.reverse();
    let newest_first = table("time,register (kWh)", &times, |row| (1100 - row) as f64);
    for text in [oldest_first, newest_first] {
        let load = parse(&text, &Options::default()).unwrap();
        assert_eq!(load.quarters.len(), 100);
        for quarter in &load.quarters {
            assert_eq!(quarter.exchange.import_kwh, 1.0, "{}", quarter.time);
        }
    }
}

#[test]
fn a_file_may_change_its_interval() {
    let start = date(2026, 7, 13).at(0, 0, 0, 0);
    let mut times: Vec<DateTime> = start.series(1.hour()).take(4).collect();
    times.extend(
        date(2026, 7, 13)
            .at(4, 0, 0, 0)
            .series(15.minutes())
            .take(16),
    );
    let text = table("time,kWh", &times, |row| if row < 4 { 4.0 } else { 1.0 });
    let load = parse(&text, &Options::default()).unwrap();
    assert!(
        load.quarters
            .iter()
            .all(|quarter| quarter.exchange.import_kwh == 1.0)
    );
    assert_eq!((load.quarters.len(), load.interval_s), (32, 3600));
}

#[test]
fn a_count_is_never_taken_for_each_row_s_use() {
    let times = date(2026, 7, 13).at(0, 0, 0, 0).series(15.minutes());
    let times: Vec<DateTime> = times.take(97).collect();
    // It is reset in row 50, and row 20 is a glitch.
    let count = |row: usize| if row == 20 { 0.0 } else { (row % 50) as f64 };
    let text = table("time,energy (kWh)", &times, count);
    assert!(
        shown(&text, &Options::default())
            .unwrap_err()
            .contains("--rows count")
    );
    let options = Options {
        rows: Some(Rows::Count),
        ..Options::default()
    };
    assert_eq!(total_kwh(&parse(&text, &options).unwrap()), 95.0);
}

#[test]
fn what_is_unclear_is_refused_with_its_remedy() {
    for (text, remedy) in [
        ("time,load\n@00,8\n@15,8", "--unit"),
        ("time,usage (therms)\n@00,8\n@15,8", "therms"),
        ("time,load (kW)\n@00,8", "fewer than two"),
        ("time,east (kW),west (kW)\n@00,8,1\n@15,8,1", "--column"),
        ("time,kW\n@00,8\n@00,1\n@15,8\n@15,1", "one meter"),
        (
            "time,kW\n01/02/2026 00:00,8\n01/02/2026 00:15,8",
            "--date-order",
        ),
        ("time,energy (1000 kWh)\n@00,8\n@15,8", "1000 kWh"),
        ("<feed><entry>", "cut short"),
        ("<html></html>", "IntervalReading"),
    ] {
        let error = shown(&text.replace('@', "2026-07-13T00:"), &Options::default()).unwrap_err();
        assert!(error.contains(remedy), "{text}: {error}");
    }
    assert!(
        shown(&"<a>".repeat(100), &Options::default())
            .unwrap_err()
            .contains("limit")
    );
}

/// A meter reading with its block, and then its type. Its quarters begin at 04:30 UTC on 14 July 2026.
fn channel(number: u8, kind: &str, values: [u32; 2]) -> String {
    let readings = [0, 1].map(|quarter| {
        format!(
            "<e:IntervalReading><e:cost>9</e:cost><e:timePeriod><e:duration>900</e:duration>\
             <e:start>{}</e:start></e:timePeriod><e:value>{}</e:value></e:IntervalReading>",
            1_784_003_400 + 900 * quarter,
            values[quarter]
        )
    });
    format!(
        "<entry><link rel='self' href='M/{number}'/><link rel='related' href='T/{number}'/>\
         <content><e:MeterReading/></content></entry>\
         <entry><link rel='up' href='M/{number}/IntervalBlock'/><content><e:IntervalBlock>\
         <e:interval><e:duration>1800</e:duration><e:start>0</e:start></e:interval>{}</e:IntervalBlock></content></entry>\
         <entry><link rel='self' href='T/{number}'/><content><e:ReadingType>{kind}</e:ReadingType></content></entry>",
        readings.concat()
    )
}

#[test]
fn green_button_s_xml_is_read_by_its_own_links_units_and_time_zone() {
    let zone = "<entry><content><e:LocalTimeParameters><e:dstEndRule>B40E2000</e:dstEndRule>\
        <e:dstOffset>3600</e:dstOffset><e:dstStartRule>360E2000</e:dstStartRule>\
        <e:tzOffset>-21600</e:tzOffset></e:LocalTimeParameters></content></entry>";
    let used = "<e:powerOfTenMultiplier>3</e:powerOfTenMultiplier><e:uom>72</e:uom>";
    let channels = [
        channel(1, used, [2, 1]),
        channel(
            2,
            "<e:flowDirection>19</e:flowDirection><e:uom>72</e:uom>",
            [0, 500],
        ),
        channel(3, "<e:uom>169</e:uom>", [7, 7]),
    ]
    .concat();
    let feed = |inside: String| {
        format!("<?xml version='1.0'?>\n<feed xmlns:e='http://naesb.org/espi'>{inside}</feed>")
    };
    let expected = Ok("13 23:30=8, 13 23:45=4/2");
    assert_eq!(
        shown(&feed(format!("{zone}{channels}")), &Options::default()).as_deref(),
        expected
    );
    assert_eq!(
        shown(&feed(channels.clone()), &in_chicago()).as_deref(),
        expected
    );

    let notes = parse(&feed(channels.clone()), &Options::default())
        .unwrap()
        .notes;
    assert!(
        notes.iter().any(|note| note.contains("--time-zone")),
        "{notes:?}"
    );
    let two_meters = feed(channels + &channel(4, used, [1, 1]));
    assert!(
        shown(&two_meters, &in_chicago())
            .unwrap_err()
            .contains("two meters")
    );
}

/// 97 quarters of an hour.
fn day_of(heading: &str, value: impl Fn(usize) -> f64, options: &Options) -> anyhow::Result<Load> {
    let times = date(2026, 7, 13).at(0, 0, 0, 0).series(15.minutes());
    parse(
        &table(heading, &times.take(97).collect::<Vec<_>>(), value),
        options,
    )
}

#[test]
fn a_count_that_comes_back_to_its_level_is_bridged() {
    let count = |row: usize| match row {
        20 | 21 => 0.0,
        40 => 999_999.0,
        _ => 1000.0 + row as f64,
    };
    let load = day_of("time,register (kWh)", count, &Options::default()).unwrap();
    assert!(
        (total_kwh(&load) - 96.0).abs() < 1e-9,
        "{}",
        total_kwh(&load)
    );
}

#[test]
fn a_count_that_is_reset_each_hour_is_asked_about() {
    let count = |row: usize| ((row + 3) % 4 + 1) as f64;
    let error = day_of("time,kWh", count, &Options::default())
        .err()
        .unwrap();
    assert!(error.to_string().contains("--rows count"), "{error}");
    let options = Options {
        rows: Some(Rows::Count),
        ..Options::default()
    };
    assert_eq!(
        total_kwh(&day_of("time,kWh", count, &options).unwrap()),
        96.0
    );
}

#[test]
fn a_total_with_a_time_is_left_out_and_another_huge_row_is_questioned() {
    let with_last = |last| {
        day_of(
            "time,kWh",
            |row| if row == 96 { last } else { 1.0 },
            &Options::default(),
        )
        .unwrap()
    };
    assert_eq!(total_kwh(&with_last(96.0)), 96.0);
    assert!(with_last(50.0).notes[0].contains("200 kW"));
}

#[test]
fn a_flag_does_not_turn_gas_into_electricity() {
    let options = Options {
        unit: Some(Unit::KilowattHour),
        ..Options::default()
    };
    assert!(day_of("time,usage (therms)", |_| 1.0, &options).is_err());
}
