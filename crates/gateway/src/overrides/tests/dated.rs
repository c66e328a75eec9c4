//! Ranges of closed days, and bookings. The day of 0 s is 1 January 1970.

use super::*;

fn range(first: u8, last: u8) -> Action {
    let day = |day| format!("1970-01-{day:02}").parse().ok();
    Action::closing(day(first), day(last)).unwrap()
}

fn booking(at: &str) -> Action {
    Action::Book {
        at: parse_local_time(at).unwrap(),
    }
}

fn take(book: &mut Book, name: Option<&str>, action: Action) -> Result<Receipt, String> {
    let request = Request {
        name: name.map(String::from),
        action,
        seconds: 3 * HOUR_S,
        by: "the operator".into(),
        note: String::new(),
    };
    book.take(request, rules(&site(), Some(HOUR_S * 12)))
}

fn lab_occupied(book: &Book, day: i64, hour: i64) -> Option<bool> {
    let time_s = (day - 1) * DAY_S + hour * HOUR_S;
    book.adjustments(&site(), 2.0, time_s).raw[2].occupied
}

#[test]
fn a_range_and_each_booking_hold_for_their_own_times_and_end_alone() {
    let mut book = Book::default();
    take(&mut book, None, range(5, 7)).unwrap();
    take(&mut book, Some("lab"), booking("1970-01-06 18:00")).unwrap();
    take(&mut book, Some("lab"), booking("1970-01-09 18:00")).unwrap();
    take(&mut book, Some("lab"), Action::Occupy).unwrap();
    assert_eq!(
        step(&mut book, None, 12 * HOUR_S)[..2],
        [
            "The site is closed from 1970-01-05 through 1970-01-07 by the operator",
            "lab is booked for 3h from 1970-01-06 18:00 by the operator"
        ]
    );
    for (day, hour, expected) in [
        (4, 23, None),
        (5, 0, Some(false)),
        (6, 18, Some(true)),
        (6, 21, Some(false)),
        (7, 23, Some(false)),
        (8, 0, None),
        (9, 20, Some(true)),
    ] {
        assert_eq!(lab_occupied(&book, day, hour), expected, "{day}, {hour}");
    }

    let on = "1970-01-05".parse().unwrap();
    let refusal = take(&mut book, None, Action::Reopen { on }).unwrap_err();
    assert!(refusal.contains("is part of override 1"), "{refusal}");
    take(&mut book, None, Action::End { id: 2 }).unwrap();
    let ids: Vec<u64> = book.listed().iter().map(|entry| entry.id).collect();
    assert_eq!(ids, [1, 3, 4]);
}

#[test]
fn a_repeated_request_changes_nothing_even_after_it_has_been_overruled() {
    let mut book = Book::default();
    let game = booking("1970-01-06 18:00");
    for (action, id) in [(range(9, 10), 1), (game, 2)] {
        take(&mut book, None, action).unwrap();
        let before = book.clone();
        for _ in 0..=MAX_PER_NAME {
            assert_eq!(take(&mut book, None, action).unwrap().id, Some(id));
        }
        assert_eq!(book, before);
    }

    let met_ids = |receipt: Receipt| -> Vec<u64> {
        receipt.contradicting.iter().map(|entry| entry.id).collect()
    };
    assert_eq!(
        met_ids(take(&mut book, Some("lab"), range(6, 6)).unwrap()),
        [2]
    );
    assert_eq!(met_ids(take(&mut book, None, game).unwrap()), [3]);
    assert_eq!(lab_occupied(&book, 6, 19), Some(false));
}

#[test]
fn a_booking_keeps_its_time_whichever_way_the_clock_jumps() {
    for jump_s in [30 * DAY_S, HOUR_S, -3 * DAY_S] {
        let mut book = Book::default();
        take(&mut book, None, booking("1970-01-06 18:00")).unwrap();
        let before = book.listed();
        step(&mut book, Some(DAY_S), DAY_S + jump_s);
        step(&mut book, Some(DAY_S + jump_s), DAY_S + 600);
        assert_eq!(book.listed(), before, "{jump_s} s");
    }
}

#[test]
fn days_and_times_that_make_no_sense_are_refused() {
    let without_first = br#"{"action": "close", "through": "1970-01-05", "by": "the operator"}"#;
    let refusal = Request::from_json(without_first).unwrap_err();
    assert!(refusal.contains("first closed day"), "{refusal}");
    for (action, cause) in [
        (range(7, 5), "before the first"),
        (booking("1970-01-01 09:00"), "over already"),
        (booking("1972-01-01 09:00"), "more than a year ahead"),
        (booking("9999-12-31 23:59"), "never show"),
    ] {
        let refusal = take(&mut Book::default(), None, action).unwrap_err();
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert!(take(&mut Book::default(), None, booking("1970-01-01 10:00")).is_ok());
}

#[test]
fn a_posted_booking_needs_a_time_of_day_in_the_building() {
    let action = |keys: &str| {
        let json = format!(r#"{{"by": "a", {keys}}}"#);
        Request::from_json(json.as_bytes()).map(|request| request.action)
    };
    assert_eq!(
        action(r#""action": "occupy", "at": "1970-01-06T18:00", "through": null"#),
        Ok(booking("1970-01-06 18:00"))
    );
    assert_eq!(
        action(r#""action": "close", "on": "1970-01-05", "through": "1970-01-07", "at": null"#),
        Ok(range(5, 7))
    );
    for at in [
        "\"\"",
        "7",
        "\"1970-01-06\"",
        "\"1970-01-06T18:00+01:00\"",
        "\"1970-01-06T18:00Z\"",
    ] {
        assert!(
            action(&format!(r#""action": "occupy", "at": {at}"#)).is_err(),
            "{at}"
        );
    }
    assert!(action(r#""action": "pause", "at": "1970-01-06T18:00""#).is_err());
}

#[test]
fn the_closures_and_openings_of_earlier_versions_open_whole_beside_new_ones() {
    for (version, ids) in [(1, ["", ""]), (2, [r#""id":1,"#, r#""id":2,"#])] {
        let [first_id, second_id] = ids;
        let last_id = if version == 2 { r#""last_id":2,"# } else { "" };
        let stored = format!(
            r#"{{"version":{version},{last_id}"changes":[],"overrides":[
            {{{first_id}"name":null,"action":"close","on":"1970-01-02","seconds":0,"by":"a","note":"","span_s":[86400,172800]}},
            {{{second_id}"name":"lab","action":"occupy","seconds":7200,"by":"a","note":"","span_s":[0,7200]}}]}}"#
        );
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("overrides.json"), stored).unwrap();
        let store = Store::new(folder.path());
        let mut book = store.read().unwrap().unwrap();
        assert_eq!(
            [lab_occupied(&book, 1, 1), lab_occupied(&book, 2, 9)],
            [Some(true), Some(false)]
        );

        assert_eq!(take(&mut book, None, range(5, 7)).unwrap().id, Some(3));
        take(&mut book, None, booking("1970-01-06 18:00")).unwrap();
        store.write(&book).unwrap();
        assert_eq!(store.read().unwrap(), Some(book));
    }
}
