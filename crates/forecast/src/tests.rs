use jiff::tz::TimeZone;

use super::*;

fn zone(time_zone: TimeZone) -> TableOptions {
    TableOptions {
        time_zone,
        price_unit: None,
    }
}

fn chicago() -> TimeZone {
    TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap()
}

fn second(time: &str) -> i64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second()
}

#[test]
fn a_forecast_s_local_times_cross_both_changes_of_the_clock() {
    let autumn = "time,temperature\n2026-11-01T00:00,0\n2026-11-01T01:00,1\n2026-11-01T01:00,2\n2026-11-01T02:00,3";
    let forecast = Forecast::parse_table(autumn, &zone(chicago())).unwrap();
    assert_eq!(
        forecast.temperature_c(second("2026-11-01T06:30Z")),
        Some(1.5)
    );
    assert_eq!(forecast.temperature_c(second("2026-11-01T08:01Z")), None);

    let spring = "time,temperature\n2026-03-08T01:00,1\n2026-03-08T02:00,50\n2026-03-08T03:00,2";
    let forecast = Forecast::parse_table(spring, &zone(chicago())).unwrap();
    assert_eq!(
        forecast.temperature_c(second("2026-03-08T07:30Z")),
        Some(1.5)
    );
}

#[test]
fn a_forecast_that_makes_no_sense_is_an_error_with_its_line_and_remedy() {
    for (row, remedy) in [
        ("2026-07-10T15:00,95,0", "°C"),
        ("2026-07-10T15:00,20,-500", "W/m²"),
        ("2026-07-10T13:00,20,0", "sort"),
        ("tomorrow,20,0", "2026-07-10T14:00"),
    ] {
        let text = format!("time,temperature,sunshine\n2026-07-10T14:00,20,0\n{row}");
        let error = Forecast::parse_table(&text, &zone(chicago()))
            .unwrap_err()
            .to_string();
        assert!(
            error.contains("line 3") && error.contains(remedy),
            "{error}"
        );
    }
}

#[test]
fn a_forecast_that_overshoots_the_sun_is_taken_for_full_sun() {
    let forecast =
        Forecast::parse_table("time,sunshine\n1970-01-01T01:00,1552", &zone(TimeZone::UTC))
            .unwrap();
    assert_eq!(forecast.sunshine_w_m2(3600), Some(1400.0));
}

#[test]
fn version_1_of_the_provider_s_message_is_read_and_anything_implausible_is_not() {
    let message =
        r#"{"version":1,"hours":[{"time":3600,"temperature":5.0,"sunshine":80.0,"price":0.2}]}"#;
    let forecast = Forecast::decode(message.as_bytes()).unwrap();
    assert_eq!(
        (forecast.price(7199), forecast.price(7200)),
        (Some(0.2), None)
    );
    assert_eq!(forecast.encode(3600), message.as_bytes());
    for (from, to) in [
        ("5.0", "500"),
        ("0.2", "1e300"),
        (":1,", ":2,"),
        ("3600", "9223372036854775807"),
    ] {
        assert!(
            Forecast::decode(message.replace(from, to).as_bytes()).is_err(),
            "{to}"
        );
    }
}

#[test]
fn one_bad_value_costs_that_value_and_slightly_negative_sunshine_is_darkness() {
    let rows = ["5,0", "5,-0.3", "500,10", "7,oops", "8,30", "9,40"]
        .iter()
        .zip(0..)
        .map(|(row, hour)| format!("1970-01-01T{hour:02}:00,{row}\n"));
    let forecast = Forecast::parse_table(
        &format!("time,temperature,sunshine\n{}", rows.collect::<String>()),
        &zone(TimeZone::UTC),
    )
    .unwrap();
    assert_eq!(
        [1, 2, 3].map(|hour| forecast.sunshine_w_m2(3600 * hour).unwrap()),
        [0.0, 10.0, 20.0]
    );
    assert_eq!(forecast.temperature_c(7200), Some(6.0));
}

#[test]
fn a_reply_without_any_temperature_is_no_forecast() {
    for hourly in [
        r#"{"time":[],"temperature_2m":[]}"#,
        r#"{"time":[0,3600],"temperature_2m":[null,null]}"#,
    ] {
        assert!(open_meteo::parse(format!(r#"{{"hourly":{hourly}}}"#).as_bytes()).is_err());
    }
}

#[test]
fn each_market_s_download_gives_the_price_of_a_kwh_at_the_right_time() {
    for (unit, text) in [
        (
            None,
            "time,price (¢/kWh)\n2026-07-06 05:00,10\n2026-07-06 06:00,30",
        ),
        (
            None,
            "time,price (öre/kWh)\n2026-07-06 05:00,10\n2026-07-06 06:00,30",
        ),
        (
            None,
            "time,price [cents per kWh]\n2026-07-06 05:00,10\n2026-07-06 06:00,30",
        ),
        (
            None,
            "time,price (EUR/MWh)\n2026-07-06 05:00,400\n2026-07-06 05:15,-200\n2026-07-06 05:30,100\n2026-07-06 06:00,0",
        ),
        (
            None,
            "time,temperature,price\n2026-07-06 05:00,20,0.1\n2026-07-06 05:15,20,\n2026-07-06 06:00,20,0.3",
        ),
        (
            None,
            "time,price\n2026-07-06T11:00Z,0.3\n2026-07-06T10:30Z,0.15\n2026-07-06T10:00Z,0.05",
        ),
        (
            None,
            "time,price\n06/07/2026 05:00,0.1\n07/07/2026 00:00,0.3",
        ),
        (
            None,
            "time,price\n07/06/2026 05:00,0.1\n07/07/2026 00:00,0.3",
        ),
        (
            None,
            "\"MTU (CET/CEST)\",\"Day-ahead Price (EUR/MWh)\"\n06/07/2026 12:00:00 - 06/07/2026 13:00:00,100\n06/07/2026 13:00:00 - 06/07/2026 14:00:00,300",
        ),
        (
            None,
            "latitude,utc_offset_seconds,timezone\n50.0,3600,Europe/London\n\ntime,temperature_2m (°C),price\n2026-07-06T11:00,20,0.1\n2026-07-06T12:00,20,0.3",
        ),
        (
            None,
            "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)\n\
             06/07/2026 12:00:00 - 06/07/2026 13:00:00,BZN|DE-LU,Sequence Sequence 2,90,,\n\
             06/07/2026 12:00:00 - 06/07/2026 13:00:00,BZN|DE-LU,Sequence Sequence 1,100,,\n\
             06/07/2026 13:00:00 - 06/07/2026 14:00:00,BZN|DE-LU,Sequence Sequence 2,290,,\n\
             06/07/2026 13:00:00 - 06/07/2026 14:00:00,BZN|DE-LU,Sequence Sequence 1,300,,",
        ),
        (
            None,
            "Delivery Date,Hour Ending,Price ($/MWh)\n2026-07-06,5,50\n2026-07-06,6,100\n2026-07-06,7,300",
        ),
        (
            Some("EUR/MWh"),
            "Delivery Start (CET);Delivery End (CET);SE3 Price (EUR)\n06.07.2026 12:00:00;06.07.2026 13:00:00;100\n06.07.2026 13:00:00;06.07.2026 14:00:00;300",
        ),
        (
            Some("p/kWh"),
            "value_exc_vat,value_inc_vat,valid_from,valid_to\n9.5,10,2026-07-06T10:00:00Z,2026-07-06T11:00:00Z\n9.5,30,2026-07-06T11:00:00Z,2026-07-06T12:00:00Z",
        ),
    ] {
        let options = TableOptions {
            time_zone: chicago(),
            price_unit: unit.map(|unit| unit.parse().unwrap()),
        };
        let forecast =
            Forecast::parse_table(text, &options).unwrap_or_else(|error| panic!("{text}: {error}"));
        let price = forecast.mean_price(second("2026-07-06T10:00Z"), second("2026-07-06T11:00Z"));
        assert!(
            price.is_some_and(|price| (price - 0.1).abs() < 1e-9),
            "{text}: {price:?}"
        );
        if unit.is_some() {
            assert!(
                Forecast::parse_table(text, &zone(chicago()))
                    .unwrap_err()
                    .to_string()
                    .contains("`price_unit`")
            );
        }
    }
}

#[test]
fn prices_that_are_a_hundred_times_off_are_doubted_and_one_dear_evening_is_not() {
    let doubt = |prices: [f64; 3]| {
        let entries = (0..).zip(prices).map(|(hour, price)| Entry {
            time: 3600 * hour,
            price: Some(price),
            ..Entry::default()
        });
        Forecast(entries.collect()).doubt_of_prices(0.1).is_some()
    };
    assert_eq!(
        [[8.0, 10.0, 12.0], [0.001; 3], [0.1, -0.05, 5.0]].map(doubt),
        [true, true, false]
    );
}

#[test]
fn a_column_of_nothing_but_text_is_an_error() {
    let text = "time,price\n2026-07-10T14:00,€0.20\n2026-07-10T15:00,€0.30";
    let error = Forecast::parse_table(text, &zone(chicago())).unwrap_err();
    assert!(
        error.to_string().contains("line 2: no price is a number"),
        "{error}"
    );
}
