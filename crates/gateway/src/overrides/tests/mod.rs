use hushvent_base::{HOUR_S, Units};
use hushvent_site::{
    AirHandler, Site, Space, Zone, ZonePoints,
    calendar::{Band, Schedule},
};

mod dated;

use super::{expiry::Moment, rules::Rules, *};
use crate::tuning::TUNING;

const DAY_S: i64 = 24 * HOUR_S;
const MAX_PER_NAME: usize = TUNING.records.rate_limit.max_per_name;

/// Two zones on one air handler, and one on none.
fn site() -> Site {
    let zone = |name, handler| Zone {
        handler,
        ..Zone::new(
            Space::typical(name, 90.0, 270.0, 0.06, 0.6),
            ZonePoints::default(),
        )
    };
    let zones = vec![
        zone("north", Some(0.into())),
        zone("south", Some(0.into())),
        zone("lab", None),
    ];
    Site::new(
        Schedule::always(Band {
            min_c: 21.0,
            max_c: 24.0,
        }),
        zones,
        vec![AirHandler {
            name: "AHU".into(),
            ..AirHandler::default()
        }],
    )
}

fn rules(site: &Site, time_s: Option<i64>) -> Rules<'_> {
    Rules {
        units: Units::Metric,
        site,
        max_shift_k: 2.0,
        wall_s: 0,
        time_s,
    }
}

/// Returns how many overrides it has ended.
fn ask(
    book: &mut Book,
    name: &str,
    action: Action,
    hours: i64,
    time_s: Option<i64>,
) -> Result<usize, String> {
    let name = Some(name.to_owned()).filter(|name| !name.is_empty());
    let request = Request {
        name,
        action,
        seconds: hours * HOUR_S,
        by: "the operator".into(),
        note: String::new(),
    };
    book.take(request, rules(&site(), time_s))
        .map(|receipt| receipt.ended.len())
}

fn write_enable(book: &mut Book, priority: u8, is_on: Option<bool>, time_s: i64) {
    let write = SwitchWrite {
        switch: Switch::Enable,
        priority,
        is_on,
        writer: "the BAS".into(),
    };
    book.write_switch(write, rules(&site(), Some(time_s)));
}

/// The log's lines of a step that comes one step after `last_s`, by a clock that cannot be set.
fn step(book: &mut Book, last_s: Option<i64>, time_s: i64) -> Vec<String> {
    let news = book.advance(
        &site(),
        Moment::new(time_s, last_s, 1, 300.0),
        Units::Metric,
    );
    news.events.into_iter().map(|event| event.text).collect()
}

fn paused(book: &Book, time_s: i64) -> Vec<bool> {
    book.adjustments(&site(), 2.0, time_s)
        .iter()
        .map(|zone| zone.is_paused)
        .collect()
}

#[test]
fn an_override_covers_its_zones_is_logged_once_and_ends_by_itself() {
    let mut book = Book::default();
    ask(&mut book, "AHU", Action::Pause, 2, None).unwrap();
    assert_eq!(
        step(&mut book, None, 1000),
        ["AHU was paused for 2h by the operator"]
    );
    assert!(step(&mut book, None, 8199).is_empty() && paused(&book, 8199) == [true, true, false]);
    assert!(
        step(&mut book, None, 8200)[0].starts_with("Ended by itself")
            && paused(&book, 8200) == [false; 3]
    );
}

#[test]
fn a_later_override_holds_and_a_closed_day_waits_for_its_date() {
    let (site, mut book) = (site(), Book::default());
    ask(
        &mut book,
        "",
        Action::Close {
            on: "1970-01-02".parse().ok(),
        },
        0,
        Some(0),
    )
    .unwrap();
    ask(&mut book, "lab", Action::Occupy, 2, Some(DAY_S)).unwrap();
    let occupied = |book: &Book, time_s| {
        book.adjustments(&site, 2.0, time_s)
            .iter()
            .map(|zone| zone.occupied)
            .collect::<Vec<_>>()
    };
    assert_eq!(
        [occupied(&book, DAY_S - 1), occupied(&book, 2 * DAY_S)],
        [[None; 3]; 2]
    );
    assert_eq!(
        occupied(&book, DAY_S),
        [Some(false), Some(false), Some(true)]
    );
    assert_eq!(
        ask(
            &mut book,
            "lab",
            Action::Resume { only: None },
            0,
            Some(DAY_S)
        ),
        Ok(1)
    );
    assert_eq!(occupied(&book, DAY_S), [Some(false); 3]);
}

#[test]
fn what_is_unknown_too_long_too_large_or_too_frequent_is_refused_but_a_resumption_never() {
    let mut book = Book::default();
    for (name, action, hours, refusal) in [
        ("nroth", Action::Pause, 1, "did you mean `north`?"),
        ("lab", Action::Pause, 169, "the limit is 7 days"),
        ("lab", Action::Occupy, 0, "how long"),
        ("lab", Action::Shift { kelvin: -2.5 }, 1, "allows 2 K"),
        ("lab", Action::Shift { kelvin: f64::NAN }, 1, "allows 2 K"),
        (
            "lab",
            Action::Close {
                on: "1972-01-01".parse().ok(),
            },
            0,
            "more than a year ahead",
        ),
        ("lab", Action::Shed, 1, "whole site"),
        ("", Action::End { id: 5 }, 0, "there is no override 5"),
    ] {
        assert!(
            ask(&mut book, name, action, hours, Some(0))
                .unwrap_err()
                .contains(refusal),
            "{refusal}"
        );
    }
    assert_eq!(book, Book::default());
    (0..MAX_PER_NAME)
        .for_each(|_| assert!(ask(&mut book, "lab", Action::Pause, 1, Some(0)).is_ok()));
    assert!(
        ask(&mut book, "lab", Action::Pause, 1, Some(0))
            .unwrap_err()
            .contains("too frequent")
    );
    assert_eq!(
        ask(&mut book, "", Action::Resume { only: None }, 0, Some(0)),
        Ok(1)
    );
}

#[test]
fn a_new_stop_is_never_refused_for_being_too_frequent() {
    let mut book = Book::default();
    (0..MAX_PER_NAME)
        .for_each(|_| assert!(ask(&mut book, "lab", Action::Occupy, 1, Some(0)).is_ok()));
    assert_eq!(ask(&mut book, "lab", Action::Pause, 1, Some(0)), Ok(0));
}

#[test]
fn two_pauses_both_stand_and_each_override_can_be_ended_alone() {
    let mut book = Book::default();
    let days = ["1970-01-05", "1970-01-06"].map(|day| day.parse().unwrap());
    ask(&mut book, "lab", Action::Pause, 72, Some(0)).unwrap();
    ask(&mut book, "lab", Action::Pause, 1, Some(0)).unwrap();
    days.iter().for_each(|&day| {
        assert_eq!(
            ask(&mut book, "", Action::Close { on: Some(day) }, 0, Some(0)),
            Ok(0)
        )
    });
    step(&mut book, None, 0);

    assert_eq!(ask(&mut book, "", Action::End { id: 2 }, 0, Some(0)), Ok(1));
    assert_eq!(
        ask(&mut book, "", Action::Reopen { on: days[0] }, 0, Some(0)),
        Ok(1)
    );
    assert_eq!(
        book.listed().iter().map(|each| each.id).collect::<Vec<_>>(),
        [1, 4]
    );
    assert_eq!(
        step(&mut book, Some(0), 300)[0],
        "Ended by the operator: lab was paused for 1h by the operator"
    );
}

#[test]
fn the_strongest_write_to_enable_rules_and_none_ends_an_operator_s_pause() {
    let mut book = Book::default();
    let is_stopped = |book: &Book| paused(book, 0)[0] && !book.switch(Switch::Enable).is_on();
    write_enable(&mut book, 8, Some(false), 0);
    for weaker in [Some(true), None] {
        write_enable(&mut book, 16, weaker, 0);
        assert!(is_stopped(&book) && book.listed().len() == 1);
    }
    write_enable(&mut book, 3, Some(true), 0);
    assert!(!is_stopped(&book) && book.listed().is_empty());
    ask(&mut book, "", Action::Pause, 1, Some(0)).unwrap();
    write_enable(&mut book, 1, Some(true), 0);
    assert!(is_stopped(&book));

    ask(&mut book, "", Action::Resume { only: None }, 0, Some(0)).unwrap();
    assert_eq!(book.switch(Switch::Enable).priority_array, [None; 16]);
}

#[test]
fn a_write_to_enable_lapses_seven_days_after_it_was_last_repeated() {
    let mut book = Book::default();
    write_enable(&mut book, 8, Some(false), 0);
    write_enable(&mut book, 8, Some(false), DAY_S);
    assert_eq!(
        [paused(&book, 8 * DAY_S - 1)[0], paused(&book, 8 * DAY_S)[0]],
        [true, false]
    );
}

#[test]
fn a_pause_keeps_its_length_and_a_closure_its_date_whichever_way_the_clock_jumps() {
    const START_S: i64 = 5000 * DAY_S;
    for jump_s in [400 * DAY_S, 3 * DAY_S, -2 * DAY_S, -4000 * DAY_S] {
        let mut book = Book::default();
        ask(&mut book, "lab", Action::Pause, 1, Some(START_S)).unwrap();
        ask(
            &mut book,
            "",
            Action::Close {
                on: "1983-09-12".parse().ok(),
            },
            0,
            Some(START_S),
        )
        .unwrap();
        let clock_s =
            |steps: i64| START_S + 300 * steps + if (3..6).contains(&steps) { jump_s } else { 0 };
        for steps in 1..=12 {
            step(&mut book, Some(clock_s(steps - 1)), clock_s(steps));
            assert_eq!(
                paused(&book, clock_s(steps))[2],
                steps < 12,
                "{jump_s} s, in step {steps}"
            );
        }
        assert_eq!(
            book.listed().iter().map(|each| each.id).collect::<Vec<_>>(),
            [2]
        );
    }
}

#[test]
fn a_pause_outlasts_a_start_with_the_wrong_date() {
    for wrong_s in [0, 9000 * DAY_S] {
        let mut book = Book::default();
        ask(&mut book, "lab", Action::Pause, 4, Some(5000 * DAY_S)).unwrap();
        step(&mut book, None, wrong_s);
        assert!(paused(&book, wrong_s)[2]);
        step(&mut book, Some(wrong_s), 5000 * DAY_S + 600);
        assert!(paused(&book, 5000 * DAY_S + 600)[2]);
    }
}

#[test]
fn a_pause_is_not_shortened_when_a_clock_that_started_hours_ahead_is_put_right() {
    let at = |hour: i64| 5000 * DAY_S + hour * HOUR_S;
    let mut book = Book::default();
    ask(&mut book, "lab", Action::Pause, 8, Some(at(8))).unwrap();
    step(&mut book, None, at(15));
    step(&mut book, Some(at(15)), at(10));
    assert_eq!(book.listed()[0].span_s, Some([at(8), at(16)]));
}

#[test]
fn a_write_that_holds_enable_on_is_not_taken_for_a_stop_that_stands_already() {
    let mut book = Book::default();
    write_enable(&mut book, 16, Some(true), 0);
    for _ in 0..MAX_PER_NAME {
        ask(&mut book, "", Action::Occupy, 1, Some(0)).unwrap();
    }
    assert_eq!(ask(&mut book, "", Action::Pause, 1, Some(0)), Ok(0));
}

#[test]
fn a_posted_request_may_have_only_the_keys_of_its_action() {
    let action = |keys: &str| {
        Request::from_json(format!(r#"{{"by": "a", {keys}}}"#).as_bytes()).map(|asked| asked.action)
    };
    assert_eq!(
        action(r#""action": "pause", "name": null, "seconds": 60, "on": "2026-01-01", "note": """#),
        Ok(Action::Pause)
    );
    assert_eq!(
        action(r#""action": "resume", "only": "close""#),
        Ok(Action::Resume {
            only: Some(Kind::Close)
        })
    );
    assert_eq!(
        action(r#""action": "resume", "id": 7"#),
        Ok(Action::End { id: 7 })
    );
    assert!(matches!(
        action(r#""action": "resume", "on": "2026-01-01""#),
        Ok(Action::Reopen { .. })
    ));
    for (keys, wrong) in [
        (r#""action": "pause", "zone": "lab""#, "\"zone\""),
        (r#""action": "pause", "kelvin": 1"#, "\"kelvin\""),
        (r#""action": "resume", "ids": [7]"#, "\"ids\""),
        (r#""action": "resume", "id": null"#, "null"),
    ] {
        assert!(action(keys).unwrap_err().contains(wrong), "{keys}");
    }
}

#[test]
fn version_one_opens_whole_and_a_newer_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let stored = r#"{"version":1,"overrides":[
        {"name":"lab","action":"shift","kelvin":-1.0,"seconds":60,"by":"a","note":"","span_s":[0,60]},
        {"name":null,"action":"pause","seconds":604800,"by":"the BACnet device at 10.0.0.1:47808","note":"","span_s":[0,604800]}
    ],"changes":[{"request":{"name":null,"action":"resume","only":null,"seconds":0,"by":"a","note":""},"asked_s":0,"is_logged":false}]}"#;
    std::fs::write(folder.path().join("overrides.json"), stored).unwrap();
    let mut book = Store::new(folder.path()).read().unwrap().unwrap();
    assert_eq!(book.adjustments(&site(), 0.5, 30).raw[2].shift_k, -0.5);
    assert_eq!(
        book.listed().iter().map(|each| each.id).collect::<Vec<_>>(),
        [1, 2]
    );
    assert_eq!(step(&mut book, None, 30), ["The site was resumed by a"]);
    write_enable(&mut book, 16, Some(true), 30);
    assert_eq!(paused(&book, 30), [false; 3]);

    std::fs::write(
        folder.path().join("overrides.json"),
        stored.replace(":1,", ":4,"),
    )
    .unwrap();
    assert!(
        Store::new(folder.path())
            .read()
            .unwrap_err()
            .to_string()
            .contains("version 4")
    );
}

#[test]
fn a_closure_comes_back_when_a_clock_that_started_days_ahead_is_put_right() {
    let mut book = Book::default();
    let close = Action::Close {
        on: "1970-01-03".parse().ok(),
    };
    ask(&mut book, "", close, 0, Some(0)).unwrap();
    // The closure ends at 3 days. At 10 days that is 7 days ago, far more than 300 s + 60 s.
    step(&mut book, None, 10 * DAY_S);
    assert!(book.listed().is_empty());

    let lines = step(&mut book, Some(10 * DAY_S), 600);
    assert!(lines[0].starts_with("Stands again"));
    assert_eq!(book.listed()[0].span_s, Some([2 * DAY_S, 3 * DAY_S]));
}

#[test]
fn merging_two_books_keeps_the_stops_of_both() {
    let common = Book::default();
    let mut ours = common.clone();
    let mut theirs = common.clone();
    ask(&mut ours, "north", Action::Pause, 1, Some(0)).unwrap();
    ask(&mut theirs, "lab", Action::Pause, 1, Some(0)).unwrap();
    ours.adopt_new(&theirs, &common);

    // Both pauses had the id 1, so the adopted one gets max(1, 1) + 1 = 2.
    let ids: Vec<u64> = ours.listed().iter().map(|entry| entry.id).collect();
    assert_eq!(ids, [1, 2]);
    assert_eq!(paused(&ours, 0), [true, false, true]);
}
