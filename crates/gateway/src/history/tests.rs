use std::{os::unix::fs::PermissionsExt, path::Path, time::Duration};

use rusqlite::Connection;

use super::{schema::VERSION, *};
use crate::Event;

const MINUTE: Duration = Duration::from_secs(60);

fn record(folder: &Path, minutes: std::ops::Range<i64>) {
    let recorder = Recorder::start(folder.into());
    for minute in minutes {
        let zone = ZoneRow {
            name: "=a,b".into(),
            values: [Some(23.5), None, Some(14.0), Some(0.1), None],
            status: "bad-sensor".into(),
            more: [Some(21.0); MORE_COLUMNS.len()],
            fault: None,
            overrides: Some("pause".into()),
            unit: [Some(1.0); UNIT_COLUMNS.len()],
        };
        recorder.record(
            Step {
                time_ms: minute * 60_000,
                outdoor_c: Some(30.0),
                sent: Some("cover".into()),
                zones: vec![zone],
                power_w: Some(900.0),
                ..Step::default()
            },
            2 * MINUTE,
            MINUTE,
        );
    }
}

fn exported(folder: &Path) -> String {
    let mut csv = Vec::new();
    History::open(folder)
        .unwrap()
        .export_readings(&mut csv)
        .unwrap();
    String::from_utf8(csv).unwrap()
}

#[test]
fn it_is_private_expires_and_exports_names_as_text() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path(), 0..3);
    record(folder.path(), 3..4);
    assert_eq!(
        folder
            .path()
            .join(FILE)
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    let csv = exported(folder.path());
    assert!(
        csv.starts_with("time,sent,outdoor.temperature,\"'=a,b.temperature\","),
        "{csv}"
    );
    let rows = ["02", "03"].map(|minute| {
        format!("1970-01-01T00:{minute}:00Z,cover,30.0000,23.5000,,14.0000,0.1000,,bad-sensor")
    });
    assert_eq!(csv.lines().skip(1).collect::<Vec<_>>(), rows);
}

#[test]
fn a_jump_of_the_clock_expires_no_more_than_a_step_would() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path(), 0..2);
    record(folder.path(), 1_000_000..1_000_001);
    assert!(exported(folder.path()).contains("1970-01-01T00:01:00Z"));
}

#[test]
fn a_damaged_or_newer_file_is_left_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    record(folder.path(), 0..1);
    History::open(folder.path())
        .unwrap()
        .connection
        .pragma_update(None, "user_version", 99)
        .unwrap();
    assert!(
        History::open(folder.path()).is_err_and(|error| error.to_string().contains("version 99"))
    );
    for bytes in [
        std::fs::read(folder.path().join(FILE)).unwrap(),
        vec![7; 5000],
    ] {
        std::fs::write(folder.path().join(FILE), &bytes).unwrap();
        record(folder.path(), 1..3);
        assert!(std::fs::read(folder.path().join(FILE)).unwrap() == bytes);
    }
}

#[test]
fn version_one_opens_whole_before_and_after_it_is_written_to_and_new_columns_come_last() {
    let folder = tempfile::tempdir().unwrap();
    Connection::open(folder.path().join(FILE))
        .unwrap()
        .execute_batch(include_str!("../../../../tests/fixtures/history-v1.sql"))
        .unwrap();
    let old_row =
        "\n2026-07-01T00:00:00Z,forced,21.5000,23.4000,512.0000,14.0000,0.1000,0.1200,controlled";
    let whole = |name: &str| {
        let (mut csv, selection) = (
            Vec::new(),
            Selection {
                names: vec![name.into()],
                ..Selection::since(0)
            },
        );
        History::open(folder.path())
            .unwrap()
            .export(&selection, &mut csv)
            .map(|()| String::from_utf8(csv).unwrap())
    };
    let before = whole("SW").unwrap();
    assert!(
        exported(folder.path()).ends_with(&format!("{old_row}\n"))
            && before.contains(&format!("{old_row},,,"))
    );
    assert!(before.contains("SW.status,meter.power,meter.gas,tariff.price,SW.heating_setpoint,"));

    record(folder.path(), 29_714_401..29_714_402);
    assert!(
        History::open(folder.path()).unwrap().version().unwrap() == VERSION
            && whole("SW").unwrap().starts_with(&before)
    );
    assert!(
        whole("=a,b")
            .unwrap()
            .contains(",bad-sensor,900.0000,,,21.0000,")
            && whole("=a,b").unwrap().ends_with(",,pause\n")
    );
    assert!(
        whole("sw")
            .unwrap_err()
            .to_string()
            .contains("did you mean `SW`?")
    );
}

/// Appends steps a minute apart, and returns the size of the write-ahead log.
fn append(history: &mut History, minutes: std::ops::Range<i64>) -> u64 {
    let retention = write::Retention {
        keep: 10_000 * MINUTE,
        step_length: MINUTE,
    };
    for minute in minutes {
        let step = Step {
            time_ms: minute * 60_000,
            ..Step::default()
        };
        history.append(&step, retention).unwrap();
    }
    let log = format!("{}-wal", history.connection.path().unwrap());
    std::fs::metadata(log).unwrap().len()
}

#[test]
fn a_reader_that_stalls_gets_each_step_once_and_does_not_make_the_log_grow() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = History::open_for_writing(folder.path()).unwrap();
    append(&mut writer, 0..200);
    let every_other = Selection {
        least_apart_ms: 90_000,
        ..Selection::since(60_000)
    };
    let mut minutes = Vec::new();
    let visit = |step: Step| {
        if minutes.is_empty() {
            assert!(append(&mut writer, 200..700) < 1 << 20);
        }
        minutes.push(step.time_ms / 60_000);
        Ok(())
    };
    let reader = History::open(folder.path()).unwrap();
    reader.for_each(&every_other, visit).unwrap();
    assert_eq!(minutes, (1..200).step_by(2).collect::<Vec<_>>());
}

#[test]
fn a_log_that_another_program_holds_is_bounded_and_shrinks_again() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = History::open_for_writing(folder.path()).unwrap();
    writer.connection.busy_timeout(Duration::ZERO).unwrap();
    let other = Connection::open(folder.path().join(FILE)).unwrap();
    other.execute_batch("BEGIN").unwrap();
    let begin_reading = other.query_row("SELECT count(*) FROM steps", [], |_| Ok(()));
    begin_reading.unwrap();
    assert!(append(&mut writer, 0..500) > 1 << 20);
    let refusal = writer.keep_log_within(1 << 20).unwrap_err();
    assert!(refusal.to_string().contains("another program"), "{refusal}");

    drop(other);
    assert!(append(&mut writer, 500..510) <= 512 << 10);
    writer.keep_log_within(1 << 20).unwrap();
}

#[test]
fn the_log_is_filtered_and_read_page_by_page() {
    let folder = tempfile::tempdir().unwrap();
    let mut events = vec![Milestone::Started.event()];
    for number in 0..400 {
        let name = ["gym", "lab"][number % 2];
        events.push(Event::of_equipment(
            name,
            format!("{name}.CO2 is bad {number}"),
        ));
    }
    Recorder::start(folder.path().into()).record_events(Step {
        time_ms: 5,
        events,
        ..Step::default()
    });

    let history = History::open(folder.path()).unwrap();
    let mut filter = LogFilter {
        equipment: vec![Some("gym".into())],
        words: "bad co2".into(),
        ..LogFilter::default()
    };
    let first_page = history.log(&filter, 150).unwrap();
    assert_eq!(first_page[0].event.text, "gym.CO2 is bad 398");
    filter.before_id = first_page[149].id;
    let second_page = history.log(&filter, 150).unwrap();
    assert_eq!(second_page.len(), 50);
    assert_eq!(second_page[49].event.text, "gym.CO2 is bad 0");

    assert_eq!(history.last_milestone(6).unwrap(), Some(Milestone::Started));
    assert_eq!(history.last_milestone(5).unwrap(), None);
}

#[test]
fn each_earlier_version_keeps_its_rows_through_the_upgrade() {
    for version in 1..VERSION {
        let folder = tempfile::tempdir().unwrap();
        let old = Connection::open(folder.path().join(FILE)).unwrap();
        for upgrade in schema::upgrades().iter().take(version as usize) {
            old.execute_batch(&upgrade.sql).unwrap();
        }
        old.pragma_update(None, "user_version", version).unwrap();
        old.execute_batch(
            "INSERT INTO steps (time_ms) VALUES (0);
             INSERT INTO zones (time_ms, zone, temperature_c, status) VALUES (0, 'old', 19.5, 'shadow');",
        )
        .unwrap();
        drop(old);

        record(folder.path(), 1..2);
        let mut rows = Vec::new();
        let history = History::open(folder.path()).unwrap();
        let read = history.for_each(&Selection::since(0), |step| {
            rows.extend(step.zones);
            Ok(())
        });
        read.unwrap();
        assert_eq!(rows[0].values[0], Some(19.5));
        assert_eq!(rows[0].unit, [None; UNIT_COLUMNS.len()]);
        assert_eq!(rows[1].unit, [Some(1.0); UNIT_COLUMNS.len()]);
    }
}
