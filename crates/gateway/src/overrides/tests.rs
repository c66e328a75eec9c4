use hushvent_site::{
    Handler, Space, ZonePoints,
    calendar::{Band, Schedule},
};

use super::*;

/// Two zones on one handler, and one on none.
fn site() -> Site {
    let zone = |name, handler| Zone {
        handler,
        ..Zone::new(Space::typical(name, 90.0, 270.0, 0.06, 0.6), ZonePoints::default())
    };
    let zones = vec![zone("north", Some(0)), zone("south", Some(0)), zone("lab", None)];
    Site::new(
        Schedule::always(Band { min_c: 21.0, max_c: 24.0 }),
        zones,
        vec![Handler { name: "AHU".into(), ..Handler::default() }],
    )
}

fn ask(book: &mut Book, name: &str, action: Action, hours: i64, time_s: Option<i64>) -> Result<usize, String> {
    let name = Some(name.to_owned()).filter(|name| !name.is_empty());
    let request = Request { name, action, seconds: hours * HOUR_S, by: "the operator".into(), note: String::new() };
    book.take(request, Rules { site: &site(), most_shift_k: 2.0, wall_s: 0, time_s })
}

#[test]
fn an_override_covers_its_zones_is_logged_once_and_ends_by_itself() {
    let (site, mut book) = (site(), Book::default());
    ask(&mut book, "AHU", Action::Pause, 2, None).unwrap();
    let texts = |book: &mut Book, time_s| {
        book.advance(&site, time_s, Units::Metric).into_iter().map(|event| event.text).collect::<Vec<_>>()
    };
    let paused = |book: &Book, time_s| {
        book.adjustments(&site, 2.0, time_s).iter().map(|zone| zone.is_paused).collect::<Vec<_>>()
    };
    assert_eq!(texts(&mut book, 1000), ["AHU was paused for 2h by the operator"]);
    assert!(texts(&mut book, 8199).is_empty() && paused(&book, 8199) == [true, true, false]);
    assert!(texts(&mut book, 8200)[0].starts_with("Ended by itself") && paused(&book, 8200) == [false; 3]);
}

#[test]
fn a_later_override_holds_and_a_closed_day_waits_for_its_date() {
    let (site, mut book) = (site(), Book::default());
    ask(&mut book, "", Action::Close { on: "1970-01-02".parse().ok() }, 0, Some(0)).unwrap();
    ask(&mut book, "lab", Action::Occupy, 2, Some(DAY_S)).unwrap();
    let occupied =
        |book: &Book, time_s| book.adjustments(&site, 2.0, time_s).iter().map(|zone| zone.occupied).collect::<Vec<_>>();
    assert_eq!([occupied(&book, DAY_S - 1), occupied(&book, 2 * DAY_S)], [[None; 3]; 2]);
    assert_eq!(occupied(&book, DAY_S), [Some(false), Some(false), Some(true)]);
    assert_eq!(ask(&mut book, "lab", Action::Resume { only: None }, 0, Some(DAY_S)), Ok(1));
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
        ("lab", Action::Close { on: "1972-01-01".parse().ok() }, 0, "more than a year ahead"),
    ] {
        assert!(ask(&mut book, name, action, hours, Some(0)).unwrap_err().contains(refusal), "{refusal}");
    }
    assert_eq!(book, Book::default());
    (0..MOST_FOR_ONE).for_each(|_| assert!(ask(&mut book, "lab", Action::Pause, 1, Some(0)).is_ok()));
    assert!(ask(&mut book, "lab", Action::Pause, 1, Some(0)).unwrap_err().contains("too frequent"));
    assert_eq!(ask(&mut book, "", Action::Resume { only: None }, 0, Some(0)), Ok(1));
}

#[test]
fn version_one_opens_whole_and_a_newer_one_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let stored = r#"{"version":1,"overrides":[{"name":"lab","action":"shift","kelvin":-1.0,"seconds":60,"by":"a","note":"","span_s":[0,60]}],"changes":[]}"#;
    std::fs::write(folder.path().join("overrides.json"), stored).unwrap();
    assert_eq!(Store::new(folder.path()).read().unwrap().adjustments(&site(), 0.5, 30)[2].shift_k, -0.5);
    std::fs::write(folder.path().join("overrides.json"), stored.replace(":1,", ":2,")).unwrap();
    assert!(Store::new(folder.path()).read().unwrap_err().to_string().contains("version 2"));
}
