use hushvent_base::HOUR_S;
use hushvent_forecast::Forecast;
use jiff::{civil::DateTime, tz::TimeZone};

use super::{
    calendar::{Band, Hours, Schedule, local},
    steady::Steady,
    tariff::{Peak, Tariff},
    *,
};
use crate::{
    config::{self, Document},
    lab::rig_config::{Connection, office_config},
};

fn chicago() -> TimeZone {
    TimeZone::posix("CST6CDT,M3.2.0,M11.1.0").unwrap()
}

fn at(time: &str) -> DateTime {
    time.parse().unwrap()
}

fn second(time: &str) -> i64 {
    time.parse::<jiff::Timestamp>().unwrap().as_second()
}

fn schedule(hours: &str, holidays: &[&str]) -> Schedule {
    Schedule {
        occupied: vec![hours.parse().unwrap()],
        holidays: holidays.iter().map(|holiday| holiday.parse().unwrap()).collect(),
        band: Band { min_c: 21.0, max_c: 24.0 },
        setback: Band { min_c: 15.0, max_c: 30.0 },
    }
}

#[test]
fn hours_run_past_midnight_and_a_holiday_cancels_the_spell_that_begins_on_it() {
    let nights = schedule("Thu-Fri 22:00-06:00", &["12-25", "2026-12-31..2027-01-01"]);
    let is_occupied = |time| nights.is_occupied(at(time));
    assert!(is_occupied("2026-12-18T22:00") && is_occupied("2026-12-19T05:59") && !is_occupied("2026-12-19T06:00"));
    assert!(is_occupied("2026-12-25T03:00") && !is_occupied("2026-12-25T23:00") && !is_occupied("2026-12-26T03:00"));
    assert!(!is_occupied("2026-12-31T23:00") && is_occupied("2027-01-07T23:00"));
    for nonsense in ["", "Mon", "Mon 7-19", "Mo-Xy 07:00-19:00", "07:00-07:00", "07:00-24:01", "07:60-19:00"] {
        assert!(nonsense.parse::<Hours>().is_err(), "{nonsense}");
    }
}

#[test]
fn a_schedule_follows_daylight_saving_and_is_in_its_band_when_people_come() {
    let days = schedule("07:00-19:00", &[]);
    let demands = |time| days.demands(&chicago(), second(time));
    assert!(!demands("2026-03-07T12:55Z").occupied && demands("2026-03-07T13:00Z").occupied);
    assert!(!demands("2026-03-08T11:55Z").occupied && demands("2026-03-08T12:00Z").occupied);
    assert_eq!(demands("2026-03-08T11:55Z").limits, days.band);
    assert_eq!(demands("2026-03-08T03:00Z").limits, Band { min_c: 16.5, max_c: 28.5 });
}

#[test]
fn the_peak_is_a_quarter_of_an_hour_s_mean_and_begins_anew_on_the_billing_day() {
    let (tariff, mut peak) = (Tariff { billing_day: 31, ..Tariff::default() }, Peak::default());
    let month = |time| tariff.month_of(at(time));
    assert!(month("2026-02-27T23:59") == month("2026-01-31T00:00") && month("2026-02-28T00:00") > month("2026-02-27"));
    for (step, watts) in (1..).zip([100.0, 100.0, 700.0, 200.0, 200.0, 200.0, 0.0]) {
        peak.note(&tariff, &TimeZone::UTC, second("2026-02-10T00:00Z") + 300 * step, watts);
    }
    assert_eq!([peak.in_month(month("2026-02-10")), peak.in_month(month("2026-03-10"))], [300.0, 0.0]);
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

#[test]
fn a_set_point_is_rewritten_every_ten_minutes_at_most_unless_its_limits_move() {
    let mut steady = Steady::default();
    let mut follow = |wanted, low, time_s| steady.follow(wanted, 0.1, [low, 24.0], time_s);
    assert_eq!([follow(20.0, 15.0, 0), follow(21.0, 15.0, 300), follow(21.0, 15.0, 600)], [20.0, 20.0, 21.0]);
    assert_eq!([follow(21.05, 15.0, 1200), follow(21.0, 22.0, 1201)], [21.0, 22.0]);
}

const MONDAY: &str = "2023-07-03T00:00Z";

/// An office at 23 °C, whose provider sends this temperature and this price for each hour from Monday's start.
fn supervisor(hour: impl Fn(i64) -> (f64, f64)) -> Supervisor {
    let text = office_config(&Connection::UNUSED, 2, 1883).replace("demand = 12", "");
    let settings = config::gateway(&Document::new("", text)).unwrap();
    let row = |index: i64| {
        let (time, (celsius, price)) = (local(&TimeZone::UTC, second(MONDAY) + index * HOUR_S), hour(index));
        format!("{time},{celsius},{price}\n")
    };
    let table = format!("time,temperature,price\n{}", (0..72).map(row).collect::<String>());
    let mut supervisor = Supervisor::new(settings.office(), Log::default());
    supervisor.set_forecast(Forecast::parse_table(&table, &TimeZone::UTC).unwrap());
    supervisor
}

/// The first room's set-points, and whether it is occupied.
fn step(supervisor: &mut Supervisor, minute: i64, plans: bool) -> (Band, bool) {
    let room = RoomReadings { temperature_c: Some(23.0), supply_c: Some(14.0), ..Default::default() };
    let (rooms, handlers) = (vec![room; 2], vec![HandlerReadings::default()]);
    let readings = SiteReadings { outdoor_c: Some(32.0), power_w: None, rooms, handlers };
    supervisor.observe(second(MONDAY) + 60 * minute, 300.0, readings);
    if let Some(job) = supervisor.poll_job().filter(|_| plans) {
        supervisor.handle_planned(job.run());
        assert_eq!(supervisor.plan_fault(), None);
    }
    let target = supervisor.guide()[0];
    (target.setpoints, target.occupied)
}

#[test]
fn no_forecast_or_price_moves_a_set_point_outside_the_band() {
    let mut supervisor = supervisor(|hour| [(-70.0, 1e6), (60.0, -1e6), (60.0, 1e6)][hour as usize % 3]);
    for minute in (0..1440).step_by(5) {
        let (Band { min_c, max_c }, occupied) = step(&mut supervisor, minute, true);
        let (low, high) = if occupied { (21.0, 24.0) } else { (15.0, 30.0) };
        assert!(low <= min_c && min_c + 1.0 <= max_c && max_c <= high, "{min_c} to {max_c} at minute {minute}");
    }
}

#[test]
fn the_plan_cools_ahead_of_dear_hours_and_not_otherwise() {
    let cooling_c = |dear: f64| {
        let mut supervisor = supervisor(|hour| (32.0, if (14..18).contains(&hour) { dear } else { 0.1 }));
        (12 * 60..13 * 60).step_by(5).map(|minute| step(&mut supervisor, minute, true).0.max_c).last().unwrap()
    };
    assert!(cooling_c(2.0) < 23.5 && cooling_c(0.1) > 23.9, "{} {}", cooling_c(2.0), cooling_c(0.1));
}

#[test]
fn a_plan_that_is_not_renewed_stays_for_half_a_day_and_then_gives_way_to_the_schedule() {
    let mut supervisor = supervisor(|_| (32.0, 0.1));
    step(&mut supervisor, 0, true);
    step(&mut supervisor, 11 * 60, false);
    assert!(!supervisor.stages().is_empty() && !supervisor.lacks_forecast());
    assert_eq!(step(&mut supervisor, 13 * 60, false).0, Band { min_c: 21.0, max_c: 24.0 });
    assert!(supervisor.stages().is_empty());
    step(&mut supervisor, 65 * 60, true);
    assert!(supervisor.lacks_forecast() && !supervisor.stages().is_empty());
}
