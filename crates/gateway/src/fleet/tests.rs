use hushvent_fleet::{Command, Order, Repair};
use hushvent_site::calendar::KindOfDay;
use hushvent_trial::{Arm, Day};
use jiff::{
    civil::{Date, date},
    tz::TimeZone,
};
use serde_json::json;

use super::{
    months::bills,
    orders::{Situation, requests_for},
    summary::{Summariser, two_digits},
};
use crate::overrides::{Action, Override, Request};

/// Midnight on Friday, 1 January 2027.
const NEW_YEAR_S: i64 = 1_798_761_600;

/// What an order that was given at New Year comes to, if it arrives so many hours later.
fn arriving(order: Order, hours: i64, overrides: &[Override]) -> Result<Vec<Request>, String> {
    let command = Command {
        id: 1,
        issued_ms: 1000 * NEW_YEAR_S,
        expires_ms: i64::MAX,
        by: "Kim".into(),
        note: String::new(),
        order,
    };
    let time_s = NEW_YEAR_S + 3600 * hours;
    let situation = Situation {
        wall_ms: 1000 * time_s,
        time_s: Some(time_s),
        time_zone: &TimeZone::UTC,
        overrides,
    };
    requests_for(&command, &situation)
}

fn january(day: i8) -> Date {
    date(2027, 1, day)
}

#[test]
fn a_late_pause_lasts_for_what_is_left_of_its_time() {
    let requests = arriving(Order::Pause { seconds: 3 * 3600 }, 2, &[]).unwrap();
    assert_eq!(requests[0].action, Action::Pause);
    assert_eq!(requests[0].seconds, 3600);
}

#[test]
fn a_late_closure_closes_only_the_days_that_are_still_to_come() {
    let range = Order::Close {
        on: Some(january(1)),
        through: Some(january(5)),
    };
    let rest = Action::CloseRange {
        on: january(3),
        through: january(5),
    };
    assert_eq!(arriving(range, 50, &[]).unwrap()[0].action, rest);

    let that_day = Order::Close {
        on: None,
        through: None,
    };
    assert!(arriving(that_day.clone(), 23, &[]).is_ok());
    let refusal = arriving(that_day, 25, &[]).unwrap_err();
    assert_eq!(refusal, "2027-01-01 was past when the command arrived");
}

#[test]
fn resuming_ends_only_what_the_console_has_given() {
    let console = "Kim, through the fleet console";
    let overrides: Vec<Override> = serde_json::from_value(json!([
        {"id": 1, "action": "pause", "by": "Lee at the terminal", "span_s": null},
        {"id": 2, "action": "pause", "by": console, "span_s": null},
        {"id": 3, "action": "close", "on": "2027-01-04", "by": console, "span_s": null},
        {"id": 4, "action": "close", "on": "2027-01-05", "by": console, "span_s": null},
    ]))
    .unwrap();
    let ended = |on| -> Vec<Action> {
        let requests = arriving(Order::Resume { on }, 0, &overrides).unwrap();
        requests.iter().map(|request| request.action).collect()
    };
    assert_eq!(ended(None), [2, 3, 4].map(|id| Action::End { id }));
    assert_eq!(ended(Some(january(5))), [Action::End { id: 4 }]);
}

#[test]
fn a_stuffy_room_is_told_of_for_the_whole_of_the_next_day_and_at_no_other_time() {
    let mut summariser = Summariser::default();
    let mut told = |day, is_stuffy: bool| {
        let open = vec![Repair::default(); usize::from(is_stuffy)];
        summariser.delay_until_midnight(january(day), open).len()
    };
    assert_eq!([told(4, false), told(4, true), told(4, false)], [0, 0, 0]);
    assert_eq!([told(5, false), told(5, false), told(6, false)], [1, 1, 0]);
}

#[test]
fn today_s_load_is_not_in_the_month_s_bill() {
    let day = |date| Day {
        energy_kwh: 100.0,
        cost: 10.0,
        metered_h: 24.0,
        ..Day::new(date, Arm::Hushvent, KindOfDay::Closed, 24.0)
    };
    let days = [date(2026, 12, 31), january(1), january(2), january(3)].map(day);
    let months = bills(Vec::new(), days.into(), january(3), None);
    let totals: Vec<_> = months.iter().map(|each| (each.month, each.bill)).collect();
    let expected = [(date(2026, 12, 1), Some(10.0)), (january(1), Some(20.0))];
    assert_eq!(totals, expected);
}

#[test]
fn a_cost_has_two_digits() {
    let rounded = [0.0, 0.4, 7.6, 43.2, 1234.0].map(two_digits);
    assert_eq!(rounded, [0.0, 0.0, 8.0, 43.0, 1200.0]);
}

#[test]
fn a_danger_stays_acknowledged_until_it_clears() {
    let danger = hushvent_alerts::Condition {
        equipment: "101".into(),
        is_danger: true,
        ..Default::default()
    };
    let mut summariser = Summariser::default();
    let mut is_acknowledged = |is_open: bool, named: &[Option<String>]| {
        let mut open = vec![danger.clone(); usize::from(is_open)];
        summariser.mark_acknowledged(&mut open, named);
        open.iter().any(|each| each.is_acknowledged)
    };
    assert!(!is_acknowledged(true, &[Some("102".into())]));
    assert!(is_acknowledged(true, &[None]));
    assert!(is_acknowledged(true, &[]));
    is_acknowledged(false, &[]);
    assert!(!is_acknowledged(true, &[]));
}
