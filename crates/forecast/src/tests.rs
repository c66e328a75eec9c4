use super::*;

fn chicago() -> TimeZone {
    TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap()
}

fn second(time: &str) -> i64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second()
}

#[test]
fn a_forecast_s_local_times_cross_both_changes_of_the_clock() {
    let autumn = "time,temperature\n2026-11-01T00:00,0\n2026-11-01T01:00,1\n2026-11-01T01:00,2\n2026-11-01T02:00,3";
    let forecast = Forecast::parse_table(autumn, &chicago()).unwrap();
    assert_eq!(forecast.temperature_c(second("2026-11-01T06:30Z")), Some(1.5));
    assert_eq!(forecast.temperature_c(second("2026-11-01T08:01Z")), None);

    let spring = "time,temperature\n2026-03-08T01:00,1\n2026-03-08T02:00,50\n2026-03-08T03:00,2";
    let forecast = Forecast::parse_table(spring, &chicago()).unwrap();
    assert_eq!(forecast.temperature_c(second("2026-03-08T07:30Z")), Some(1.5));
}

#[test]
fn a_forecast_that_makes_no_sense_is_an_error_with_its_line_and_remedy() {
    for (row, remedy) in [
        ("2026-07-10T15:00,95,0", "°C"),
        ("2026-07-10T15:00,20,-5", "W/m²"),
        ("2026-07-10T13:00,20,0", "sort"),
        ("tomorrow,20,0", "2026-07-10T14:00"),
    ] {
        let text = format!("time,temperature,sunshine\n2026-07-10T14:00,20,0\n{row}");
        let error = Forecast::parse_table(&text, &chicago()).unwrap_err().to_string();
        assert!(error.contains("line 3") && error.contains(remedy), "{error}");
    }
}

#[test]
fn a_forecast_that_overshoots_the_sun_is_taken_for_full_sun() {
    let forecast = Forecast::parse_table("time,sunshine\n1970-01-01T01:00,1552", &TimeZone::UTC).unwrap();
    assert_eq!(forecast.sunshine_w_m2(3600), Some(1400.0));
}

#[test]
fn version_1_of_the_provider_s_message_is_read_and_anything_implausible_is_not() {
    let message = r#"{"version":1,"hours":[{"time":3600,"temperature":5.0,"sunshine":80.0,"price":0.2}]}"#;
    let forecast = Forecast::decode(message.as_bytes()).unwrap();
    assert_eq!((forecast.price(7199), forecast.price(7200)), (Some(0.2), None));
    assert_eq!(forecast.encode(3600), message.as_bytes());
    for (from, to) in [("5.0", "500"), ("0.2", "1e300"), (":1,", ":2,"), ("3600", "9223372036854775807")] {
        assert!(Forecast::decode(message.replace(from, to).as_bytes()).is_err(), "{to}");
    }
}
