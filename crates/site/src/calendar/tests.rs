use jiff::{civil::DateTime, tz::TimeZone};

use super::*;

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
        name: String::new(),
        dated: Dated::default(),
        occupied: vec![hours.parse().unwrap()],
        holidays: holidays
            .iter()
            .map(|holiday| holiday.parse().unwrap())
            .collect(),
        band: Band {
            min_c: 21.0,
            max_c: 24.0,
        },
        setback: Band {
            min_c: 15.0,
            max_c: 30.0,
        },
    }
}

#[test]
fn hours_run_past_midnight_and_a_holiday_cancels_the_spell_that_begins_on_it() {
    let nights = schedule("Thu-Fri 22:00-06:00", &["12-25", "2026-12-31..2027-01-01"]);
    let is_occupied = |time| nights.is_occupied(at(time));
    assert!(
        is_occupied("2026-12-18T22:00")
            && is_occupied("2026-12-19T05:59")
            && !is_occupied("2026-12-19T06:00")
    );
    assert!(
        is_occupied("2026-12-25T03:00")
            && !is_occupied("2026-12-25T23:00")
            && !is_occupied("2026-12-26T03:00")
    );
    assert!(!is_occupied("2026-12-31T23:00") && is_occupied("2027-01-07T23:00"));
    for nonsense in [
        "",
        "Mon",
        "Mon 7-19",
        "Mo-Xy 07:00-19:00",
        "07:00-07:00",
        "07:00-24:01",
        "07:60-19:00",
    ] {
        assert!(nonsense.parse::<Hours>().is_err(), "{nonsense}");
    }
}

#[test]
fn hours_may_begin_with_months() {
    let within = |hours: &str, time| hours.parse::<Hours>().unwrap().spell_at(at(time)).is_some();
    assert!(
        within("Jun-Sep Mon-Fri 12:00-18:00", "2026-09-30T12:00")
            && !within("Jun-Sep Mon-Fri 12:00-18:00", "2026-10-01T12:00")
    );
    assert!(
        within("Nov-Feb, Jul 22:00-06:00", "2026-03-01T05:00")
            && !within("Mar Sat, Sun 10:00-11:00", "2026-03-02T10:00")
    );
}

#[test]
fn a_schedule_follows_daylight_saving_and_is_in_its_band_when_people_come() {
    let days = schedule("07:00-19:00", &[]);
    let demands = |time| days.demands(&chicago(), second(time));
    assert!(!demands("2026-03-07T12:55Z").occupied && demands("2026-03-07T13:00Z").occupied);
    assert!(!demands("2026-03-08T11:55Z").occupied && demands("2026-03-08T12:00Z").occupied);
    assert_eq!(demands("2026-03-08T11:55Z").limits, days.band);
    assert_eq!(
        demands("2026-03-08T03:00Z").limits,
        Band {
            min_c: 16.5,
            max_c: 28.5
        }
    );
}

#[test]
fn a_day_with_less_than_nine_tenths_of_the_longest_hours_is_short() {
    // Nine tenths of the weekdays' ten hours are nine, which Friday has and Saturday lacks.
    let mut week = schedule("Mon-Thu 08:00-18:00", &["2026-03-03"]);
    week.occupied.push("Fri 08:00-17:00".parse().unwrap());
    week.occupied.push("Sat 08:00-16:59".parse().unwrap());
    let kind = |day| week.kind_of_day(jiff::civil::date(2026, 3, day));
    assert_eq!([kind(2), kind(6)], [KindOfDay::Full; 2]);
    assert_eq!(kind(7), KindOfDay::Short);
    assert_eq!([kind(3), kind(8)], [KindOfDay::Closed; 2]);
}

#[test]
fn hours_overlap_across_the_end_of_a_week_and_of_a_month() {
    let hours = |text: &str| text.parse::<Hours>().unwrap();
    for (first, second, expected) in [
        ("Sun 22:00-06:00", "Mon 05:59-12:00", Some(Overlap::Weekly)),
        ("Sun 22:00-06:00", "Mon 06:00-12:00", None),
        ("Jun 12:00-18:00", "Jul 12:00-18:00", None),
        (
            "Jun 22:00-06:00",
            "Jul 05:00-09:00",
            Some(Overlap::AtMonthEnd),
        ),
        (
            "Dec 22:00-06:00",
            "Jan 05:00-09:00",
            Some(Overlap::AtMonthEnd),
        ),
        ("Jun 22:00-06:00", "May, Aug 05:00-09:00", None),
        ("Jun 22:00-06:00", "Jul 22:00-06:00", None),
    ] {
        assert_eq!(
            hours(first).overlap(hours(second)),
            expected,
            "{first}, {second}"
        );
        assert_eq!(
            hours(second).overlap(hours(first)),
            expected,
            "{second}, {first}"
        );
    }
}

fn date(text: &str) -> jiff::civil::Date {
    text.parse().unwrap()
}

#[test]
fn a_yearly_range_may_cross_new_year_or_end_on_a_leap_day() {
    let around = |holiday: &str, day| {
        let range = holiday.parse::<Holiday>().unwrap().around(date(day));
        range.map(|[first, last]| format!("{first}..{last}"))
    };
    for day in ["2026-12-24", "2026-12-31", "2027-01-02"] {
        assert_eq!(
            around("12-24..01-02", day).unwrap(),
            "2026-12-24..2027-01-02"
        );
    }
    for day in ["2026-12-23", "2027-01-03", "2027-07-01"] {
        assert_eq!(around("12-24..01-02", day), None);
    }
    assert_eq!(
        around("02-20..02-29", "2027-02-21").unwrap(),
        "2027-02-20..2027-02-28"
    );
    assert_eq!(around("02-29", "2027-03-01"), None);
    for nonsense in [
        "12-24..2027-01-02",
        "2027-01-02..2026-12-24",
        "13-01",
        "5th Mon of May",
    ] {
        assert!(nonsense.parse::<Holiday>().is_err(), "{nonsense}");
    }
}

#[test]
fn a_holiday_may_be_a_weekday_of_a_month() {
    let days_in_2027 = |holiday: &str| -> Vec<String> {
        let holiday: Holiday = holiday.parse().unwrap();
        let year = date("2027-01-01")
            .series(jiff::Span::new().days(1))
            .take(365);
        let days = year.filter(|&day| holiday.includes(day));
        days.map(|day| day.to_string()).collect()
    };
    assert_eq!(days_in_2027("4th Thu of Nov"), ["2027-11-25"]);
    assert_eq!(days_in_2027("last Monday in May"), ["2027-05-31"]);
}

fn exception(days: &str, hours: &[&str]) -> Exception {
    Exception {
        days: days.parse().unwrap(),
        occupied: hours.iter().map(|hours| hours.parse().unwrap()).collect(),
        title: String::new(),
    }
}

/// A day's occupied hours, as pairs of whole hours.
fn open_hours(schedule: &Schedule, day: &str) -> Vec<[u16; 2]> {
    let open = schedule.open_minutes(date(day)).into_iter();
    open.map(|range| [range.start / 60, range.end / 60])
        .collect()
}

#[test]
fn the_shortest_entry_rules_a_day() {
    let mut school = schedule("Mon-Fri 07:00-17:00", &["12-24..01-02", "07-05"]);
    school.dated.exceptions = vec![
        exception("06-15..08-20", &["Mon-Thu 08:00-15:00"]),
        exception("2026-12-28", &["09:00-12:00"]),
        exception("2027-02-12", &["07:00-12:00"]),
    ];
    assert_eq!(open_hours(&school, "2026-12-28"), [[9, 12]]);
    assert_eq!(open_hours(&school, "2027-07-06"), [[8, 15]]);
    for closed in ["2026-12-29", "2027-07-05", "2027-07-09"] {
        assert!(open_hours(&school, closed).is_empty(), "{closed}");
    }
    assert_eq!(school.kind_of_day(date("2027-02-12")), KindOfDay::Short);

    // A snow day falls on the half day.
    school.dated.events.days = vec![exception("2027-02-12", &[])];
    assert_eq!(school.kind_of_day(date("2027-02-12")), KindOfDay::Closed);
}

#[test]
fn an_event_opens_a_holiday_past_midnight_unless_an_operator_closes_it() {
    let spell = |from, until, is_open| Spell {
        from: at(from),
        until: at(until),
        is_open,
        title: String::new(),
    };
    let mut school = schedule("Mon-Fri 07:00-17:00", &["12-31"]);
    school.dated.events.spells = vec![
        spell("2026-12-31T20:00", "2027-01-01T01:00", true),
        spell("2027-01-01T00:00", "2027-01-01T09:00", false),
    ];
    assert_eq!(open_hours(&school, "2026-12-31"), [[20, 24]]);
    assert_eq!(open_hours(&school, "2027-01-01"), [[0, 1], [9, 17]]);
    assert_eq!(school.kind_of_day(date("2026-12-31")), KindOfDay::Short);

    school.dated.overrides = vec![spell("2026-12-31T00:00", "2027-01-01T00:00", false)];
    assert_eq!(school.kind_of_day(date("2026-12-31")), KindOfDay::Closed);
}
