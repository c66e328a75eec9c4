use hushvent_site::calendar::Rule;
use jiff::civil::date;

use super::*;

const GOOGLE: &str = include_str!("../../../tests/fixtures/calendars/google.ics");
const OUTLOOK: &str = include_str!("../../../tests/fixtures/calendars/outlook.ics");

/// Reads March and April of 2027 for a gym in Chicago, where the clocks change on 14 March.
fn reading(text: &str) -> Result<Reading, String> {
    let rule = |phrase: &str, meaning| Rule {
        phrase: phrase.parse().unwrap(),
        meaning,
    };
    let half_day = vec!["07:00-12:00".parse().unwrap()];
    let file = CalendarFile {
        path: "district.ics".into(),
        rules: vec![
            rule("early release", Meaning::OtherHours(half_day)),
            rule("game", Meaning::Open),
            rule("no school", Meaning::Closed),
            rule("break", Meaning::Closed),
        ],
        locations: vec!["gym".parse().unwrap()],
    };
    let chicago = TimeZone::get("America/Chicago").unwrap();
    read(text, &file, &chicago, date(2027, 3, 1)..=date(2027, 4, 30))
}

/// The changed days, and then the spells.
fn changes(text: &str) -> Vec<String> {
    let events = reading(text).unwrap().events;
    let mut lines = Vec::new();
    for exception in events.days {
        let Holiday::Span(first, last) = exception.days else {
            panic!("an event has dates");
        };
        let what = if exception.occupied.is_empty() {
            "closed"
        } else {
            "short"
        };
        lines.push(format!("{what} {first}..{last}"));
    }
    for spell in events.spells {
        let what = if spell.is_open { "open" } else { "closed" };
        let [from, until] =
            [spell.from, spell.until].map(|time| time.strftime("%m-%d %R").to_string());
        lines.push(format!("{what} {from}..{until}"));
    }
    lines
}

/// A calendar of games in the gym. Each event's lines are separated by spaces.
fn games(events: &[&str]) -> String {
    let mut text = String::from("BEGIN:VCALENDAR\n");
    for event in events {
        let lines = event.replace(' ', "\n");
        text += &format!("BEGIN:VEVENT\n{lines}\nSUMMARY:Game\nLOCATION:Gym\nEND:VEVENT\n");
    }
    text + "END:VCALENDAR\n"
}

#[test]
fn a_google_export_has_its_days_and_its_series_across_a_change_of_the_clocks() {
    let expected = [
        "closed 2027-03-08..2027-03-09",
        "short 2027-03-12..2027-03-12",
        "open 03-06 18:00..03-06 21:00",
        "open 03-20 18:00..03-20 21:00",
        "open 03-28 14:00..03-28 16:00",
        "open 04-03 18:00..04-03 21:00",
    ];
    assert_eq!(changes(GOOGLE), expected);
    assert_eq!(changes(&GOOGLE.replace('\n', "\r\n")), expected);
}

#[test]
fn an_outlook_export_has_its_own_zones_all_day_marks_and_bare_changes() {
    assert_eq!(
        changes(OUTLOOK),
        [
            "closed 2027-03-08..2027-03-08",
            "open 03-10 18:00..03-10 20:00",
            "open 03-17 19:00..03-17 21:00",
            "open 03-20 10:00..03-20 12:00",
        ]
    );
    let read = reading(OUTLOOK).unwrap();
    let titles: Vec<&str> = read
        .events
        .spells
        .iter()
        .map(|spell| &*spell.title)
        .collect();
    assert_eq!(titles, ["Volleyball game", "Volleyball game", ""]);
    assert_eq!(
        read.doubts,
        [
            "no event has the words \"early release\"",
            "no event has the words \"break\""
        ]
    );
}

#[test]
fn a_change_belongs_to_its_own_series_and_a_newer_revision_replaces_an_older() {
    let weekly = "DTSTART:20270301T180000 DURATION:PT1H RRULE:FREQ=WEEKLY;COUNT=2";
    let text = games(&[
        &format!("UID:a {weekly}"),
        &format!("UID:b {weekly}"),
        "UID:b RECURRENCE-ID:20270308T180000 DTSTART:20270309T180000",
        "UID:c SEQUENCE:1 DTSTART:20270402T180000 DURATION:PT1H",
        "UID:c SEQUENCE:0 DTSTART:20270401T180000 DURATION:PT1H",
    ]);
    let days: Vec<String> = changes(&text)
        .iter()
        .map(|line| line[5..10].into())
        .collect();
    assert_eq!(days, ["03-01", "03-01", "03-08", "03-09", "04-02"]);
}

#[test]
fn rules_and_added_dates_give_the_occurrences_of_the_standard() {
    for (lines, expected) in [
        // The last start is 19:00 in Chicago, which is midnight in UTC.
        (
            "DTSTART:20270401T190000 RRULE:FREQ=DAILY;UNTIL=20270403T000000Z",
            "04-01 04-02",
        ),
        (
            "DTSTART:20270401T190000 RRULE:FREQ=DAILY;UNTIL=20270402T235959Z",
            "04-01",
        ),
        (
            "DTSTART:20270401T190000 RRULE:FREQ=DAILY;UNTIL=20270402",
            "04-01 04-02",
        ),
        (
            "DTSTART:20270429T190000 RRULE:FREQ=DAILY;UNTIL=99991231T235959Z",
            "04-29 04-30",
        ),
        (
            "DTSTART:20270401T190000 RRULE:FREQ=DAILY;UNTIL=20270301",
            "",
        ),
        (
            "DTSTART:19990129T190000 RRULE:FREQ=MONTHLY;BYDAY=-1FR",
            "03-26 04-30",
        ),
        ("DTSTART:20270131T190000 RRULE:FREQ=MONTHLY", "03-31"),
        (
            "DTSTART:20270131T190000 RRULE:FREQ=MONTHLY;BYMONTHDAY=-1",
            "03-31 04-30",
        ),
        (
            "DTSTART:20270401T190000 RRULE:FREQ=WEEKLY;BYDAY=MO;COUNT=2",
            "04-01 04-05",
        ),
        (
            "DTSTART:20270401T190000 RDATE:20270405T190000,20270406T190000 EXDATE;VALUE=DATE:20270405",
            "04-01 04-06",
        ),
        (
            "DTSTART:20270401T190000 RDATE;VALUE=PERIOD:20270410T000000Z/PT2H",
            "04-01 04-09",
        ),
    ] {
        let found = changes(&games(&[&format!("{lines} DURATION:PT1H")]));
        let days: Vec<&str> = found.iter().map(|line| &line[5..10]).collect();
        assert_eq!(days.join(" "), expected, "{lines}");
    }
}

#[test]
fn an_event_that_matters_and_cannot_be_read_is_named() {
    for (lines, cause) in [
        ("DTSTART:2027-04-01T19:00:00", "DTSTART is not a date"),
        ("DTSTART:20270401T190000.000Z", "DTSTART is not a date"),
        ("DTSTART:20270231T190000", "DTSTART is not a date"),
        (
            "DTSTART:20270401T19:30 DTEND:20270401T21:30",
            "DTSTART is not a date",
        ),
        ("DTSTART;TZID=Mars:20270401T190000", "time zone \"Mars\""),
        (
            "DTSTART:20270401T190000 DTEND:20270401T180000",
            "ends before",
        ),
        ("DTSTART:20270401T190000 DURATION:2h", "DURATION"),
        ("DTSTART:20270401T190000 RRULE:FREQ=FORTNIGHTLY", "RRULE"),
        ("DTSTART:20270401T190000 RRULE:FREQ=SECONDLY", "by the hour"),
        (
            "DTSTART:20270401T190000 RRULE:FREQ=DAILY EXDATE:soon",
            "EXDATE",
        ),
        ("DTEND:20270401T190000", "no DTSTART"),
    ] {
        let text = games(&[lines]);
        let refusal = reading(&text).unwrap_err();
        assert!(
            refusal.contains("\"Game\"") && refusal.contains(cause),
            "{lines}: {refusal}"
        );
        assert!(changes(&text.replace("Game", "Lunch")).is_empty());
    }
    let endless = reading(&games(&["DTSTART:20270401T190000"])).unwrap();
    assert!(endless.doubts[0].contains("has no length") && endless.events.spells.is_empty());
}

#[test]
fn a_file_that_is_cut_short_or_has_lost_a_frame_is_refused() {
    for (end, _) in GOOGLE.trim_end().char_indices() {
        assert!(reading(&GOOGLE[..end]).is_err(), "cut at byte {end}");
    }
    let lines: Vec<&str> = GOOGLE.lines().collect();
    for (place, line) in lines.iter().enumerate() {
        let rest = [&lines[..place], &lines[place + 1..]].concat().join("\n");
        // Without any other line the file may still be valid, but it must not panic.
        let result = reading(&rest);
        if line.starts_with("BEGIN:") || line.starts_with("END:") {
            assert!(result.is_err(), "without line {place}");
        }
    }
    assert!(
        reading("<html>Sign in</html>")
            .unwrap_err()
            .contains("does not begin")
    );
}

#[test]
fn too_many_occurrences_or_repetitions_are_refused() {
    let daily = "DTSTART:20270301T190000 DURATION:PT1H RRULE:FREQ=DAILY";
    assert!(reading(&games(&[daily; 67])).is_ok());
    assert!(
        reading(&games(&[daily; 68]))
            .unwrap_err()
            .contains("over 4096")
    );
    let ancient = "DTSTART:16010101T190000 DURATION:PT1H RRULE:FREQ=DAILY";
    assert!(
        reading(&games(&[ancient; 2]))
            .unwrap_err()
            .contains("too often")
    );
}

#[test]
fn a_line_that_is_no_property_is_refused_unless_it_continues_a_description() {
    let damaged = GOOGLE.replace("SUMMARY:Spring", "> SUMMARY:Spring");
    assert_eq!(
        reading(&damaged).unwrap_err(),
        "line 12 is not like NAME:value"
    );
    let wordy = GOOGLE.replace("A reminder", "A reminder\nto bring \"shoes; and: a ball");
    assert_eq!(changes(&wordy), changes(GOOGLE));
}
