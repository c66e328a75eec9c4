use std::{os::unix::fs::PermissionsExt, path::Path, time::Duration};

use rusqlite::Connection;

use super::{schema::VERSION, *};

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
        .pragma_update(None, "user_version", 4)
        .unwrap();
    assert!(
        History::open(folder.path()).is_err_and(|error| error.to_string().contains("version 4"))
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
