use std::{fs, path::Path, sync::Arc};

use hushvent_base::HOUR_S;
use hushvent_site::{
    Site, Space, Zone, ZonePoints,
    calendar::{Band, CalendarFile, Meaning, Rule, Schedule},
};
use jiff::civil::date;
use serde_json::json;

use super::*;
use crate::overrides::Override;

/// Friday, 1 January 2027.
const NEW_YEAR_S: i64 = 1_798_761_600;
const DAY_S: i64 = 24 * HOUR_S;

fn school(file: &Path) -> Arc<Site> {
    let mut schedule = Schedule::always(Band {
        min_c: 21.0,
        max_c: 24.0,
    });
    schedule.name = "school".into();
    schedule.occupied = vec!["Mon-Fri 07:00-17:00".parse().unwrap()];
    schedule.holidays = vec!["12-24..01-01".parse().unwrap()];
    schedule.dated.calendars = vec![CalendarFile {
        path: file.into(),
        rules: vec![Rule {
            phrase: "*".parse().unwrap(),
            meaning: Meaning::Closed,
        }],
        locations: Vec::new(),
    }];
    let zone = |name| {
        Zone::new(
            Space::typical(name, 90.0, 270.0, 0.06, 0.6),
            ZonePoints::default(),
        )
    };
    Arc::new(Site::new(
        schedule,
        ["101", "102", "gym"].map(zone).into(),
        Vec::new(),
    ))
}

fn write_snow_day(file: &Path, lines: &str) {
    let event = format!("BEGIN:VEVENT\nSUMMARY:Snow\nDTSTART;VALUE=DATE:{lines}\nEND:VEVENT");
    fs::write(file, format!("BEGIN:VCALENDAR\n{event}\nEND:VCALENDAR\n")).unwrap();
}

/// The days of the first school week, from 4 January, that are closed.
fn closed_days(site: &Site) -> Vec<i8> {
    let is_closed = |&day: &i8| {
        site.schedules[0]
            .open_minutes(date(2027, 1, day))
            .is_empty()
    };
    (4..=8).filter(is_closed).collect()
}

#[test]
fn a_file_is_read_when_it_changes_and_a_broken_one_leaves_the_last_good_calendar() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("district.ics");
    let mut site = school(&file);
    let mut files = CalendarFiles::keeping_copies(folder.path());
    files.fill(&mut site, NEW_YEAR_S);
    assert!(files.faults()[0].contains("runs without it"));

    write_snow_day(&file, "20270104");
    files.fill(&mut site, NEW_YEAR_S);
    assert_eq!((closed_days(&site), files.faults().len()), (vec![4], 0));
    let before = site.clone();
    files.fill(&mut site, NEW_YEAR_S + DAY_S);
    assert!(Arc::ptr_eq(&before, &site));

    write_snow_day(&file, "20270105\nDURATION:P2D");
    files.fill(&mut site, NEW_YEAR_S + DAY_S);
    assert_eq!(closed_days(&site), [5, 6]);

    // The last good calendar outlasts a reload, and then a restart.
    fs::write(&file, "BEGIN:VCALENDAR\n").unwrap();
    for mut files in [files, CalendarFiles::keeping_copies(folder.path())] {
        let mut site = school(&file);
        files.fill(&mut site, NEW_YEAR_S + DAY_S);
        assert_eq!(closed_days(&site), [5, 6]);
        assert!(files.faults()[0].contains("last good version stays in force: it is cut short"));
    }
}

#[test]
fn an_event_that_is_years_ahead_appears_when_its_time_is_near() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("district.ics");
    write_snow_day(&file, "20270104");
    let mut site = school(&file);
    let mut files = CalendarFiles::default();
    files.fill(&mut site, NEW_YEAR_S - 1000 * DAY_S);
    assert!(closed_days(&site).is_empty());
    files.fill(&mut site, NEW_YEAR_S);
    assert_eq!(closed_days(&site), [4]);
}

fn game() -> Override {
    let from_s = NEW_YEAR_S + DAY_S + 22 * HOUR_S;
    let stored = json!({
        "id": 7, "name": "gym", "action": "occupy", "at": "2027-01-02T22:00:00",
        "seconds": 3 * HOUR_S, "by": "a", "note": "game", "span_s": [from_s, from_s + 3 * HOUR_S],
    });
    serde_json::from_value(stored).unwrap()
}

#[test]
fn the_foreseen_site_stays_the_same_object_until_a_booking_changes() {
    let site = school(Path::new(""));
    let mut foresight = Foresight::default();
    let booked = foresight.site(&site, &[game()]);
    assert!(Arc::ptr_eq(&booked, &foresight.site(&site, &[game()])));
    assert_eq!(
        booked.scheduled(NEW_YEAR_S + 2 * DAY_S).raw,
        [false, false, true]
    );
    assert!(Arc::ptr_eq(&site, &foresight.site(&site, &[])));
}

#[test]
fn the_agenda_groups_zones_by_their_hours_and_says_why_a_day_is_unusual() {
    let site = school(Path::new(""));
    let today = date(2027, 1, 1);
    let agenda = |first, count| Agenda::new(&site, &[game()], today, first, count);
    let shown = serde_json::to_value(agenda(today, 4).unwrap()).unwrap();
    assert_eq!(
        shown["groups"],
        json!([{"schedule": "school", "zones": ["101", "102"]}, {"schedule": "school", "zones": ["gym"]}])
    );
    let days = &shown["days"];
    assert_eq!(days[0]["entries"][0]["kind"], "holiday");
    assert_eq!(days[1]["open"], json!([[], [["22:00", "24:00"]]]));
    assert_eq!(
        days[2]["entries"],
        json!([{
            "kind": "booking", "title": "game", "is_open": true, "hours": [["00:00", "01:00"]],
            "schedule": null, "name": "gym", "id": 7,
        }])
    );
    assert_eq!(days[3]["open"][0], json!([["07:00", "17:00"]]));

    assert_eq!(agenda(date(2027, 1, 4), 7).unwrap().groups.len(), 1);
    for (first, count) in [(today, 0), (today, usize::MAX), (date(9999, 12, 31), 2)] {
        assert!(agenda(first, count).is_err());
    }
}
