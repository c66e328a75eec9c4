use hushvent_base::Secret;
use jiff::{Timestamp, tz::TimeZone};

use super::*;

const HOUR: usize = 12;
/// Noon on Tuesday, 6 January 1970.
const TUESDAY_S: i64 = (5 * 24 + 12) * 3600;

struct Site {
    folder: tempfile::TempDir,
    outbox: Outbox,
    settings: Settings,
    time_s: i64,
    conditions: Vec<Condition>,
    acknowledged: Vec<Option<String>>,
    is_receiver_up: bool,
}

fn too_cold(zone: &str) -> Condition {
    let summary = "it is far too cold".into();
    Condition {
        kind: "too-cold".into(),
        equipment: zone.into(),
        summary,
        is_danger: true,
        ..Condition::default()
    }
}

impl Site {
    fn with(conditions: &[Condition]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let webhook = Some(Webhook {
            url: Secret::new("http://127.0.0.1:1/".into()),
        });
        Self {
            outbox: Outbox::open(folder.path()),
            folder,
            settings: Settings {
                webhook,
                ..Settings::default()
            },
            time_s: TUESDAY_S,
            conditions: conditions.into(),
            acknowledged: Vec::new(),
            is_receiver_up: true,
        }
    }

    fn restart(&mut self) {
        self.outbox = Outbox::open(self.folder.path());
    }

    /// The first lines of the messages that are accepted in so many steps.
    fn run(&mut self, steps: usize) -> Vec<String> {
        let mut accepted = Vec::new();
        for _ in 0..steps {
            self.time_s += 300;
            let time = Timestamp::from_second(self.time_s).unwrap();
            let now = Observation {
                site: "school",
                time,
                local_time: TimeZone::UTC.to_datetime(time),
                seconds: 300.0,
                conditions: &self.conditions,
                acknowledged: &std::mem::take(&mut self.acknowledged),
            };
            self.outbox.observe(&now, &self.settings);
            self.outbox.deliver(&Receiver::Webhook, |message| {
                self.is_receiver_up
                    .then(|| accepted.push(message.headline().to_owned()))
                    .ok_or("it is down".into())
            });
        }
        accepted
    }
}

#[test]
fn rooms_that_freeze_one_after_another_are_one_alarm_with_one_end() {
    let mut site = Site::with(&[too_cold("101"), too_cold("102")]);
    assert_eq!(
        site.run(1),
        ["DANGER at school: 101, 102: it is far too cold."]
    );
    site.conditions.push(too_cold("103"));
    assert_eq!(
        site.run(HOUR),
        ["DANGER has spread at school: 101, 102, 103: it is far too cold."]
    );
    site.conditions.clear();
    assert_eq!(
        site.run(HOUR),
        ["Cleared at school: 101, 102, 103: it is far too cold."]
    );
}

#[test]
fn a_danger_is_repeated_until_it_is_acknowledged_and_again_when_it_spreads() {
    let mut site = Site::with(&[too_cold("101")]);
    assert_eq!(site.run(9 * HOUR).len(), 3);
    site.acknowledged.push(Some("another room".into()));
    assert_eq!(site.run(4 * HOUR).len(), 1);
    site.acknowledged.push(None);
    site.run(1);
    site.restart();
    assert_eq!(site.run(24 * HOUR), [""; 0]);
    site.conditions.push(too_cold("102"));
    assert_eq!(site.run(1), ["DANGER at school: 102: it is far too cold."]);
}

#[test]
fn what_is_no_danger_is_told_once_and_a_consequence_or_a_passing_trouble_never() {
    let repair = Condition {
        is_danger: false,
        ..too_cold("101")
    };
    let consequence = Condition {
        kind: "no-reheat".into(),
        is_consequence: true,
        ..repair.clone()
    };
    let passing = Condition {
        kind: "cloud-silent".into(),
        patience_s: 7200.0,
        ..repair.clone()
    };
    let mut site = Site::with(&[repair, consequence, passing]);
    assert_eq!(
        site.run(HOUR),
        ["Alarm at school: 101: it is far too cold."]
    );
    site.conditions.pop();
    assert_eq!(site.run(24 * HOUR), [""; 0]);
}

#[test]
fn an_alarm_outlasts_a_dead_receiver_a_restart_a_rename_and_a_flicker() {
    let mut site = Site::with(&[Condition {
        since_ms: Some(7),
        ..too_cold("101")
    }]);
    site.is_receiver_up = false;
    site.run(24 * HOUR);
    assert_eq!(
        site.outbox.fault().as_deref(),
        Some("the webhook: it is down")
    );
    site.restart();
    site.is_receiver_up = true;
    assert_eq!(
        site.run(1),
        [
            "DANGER at school: 101: it is far too cold.",
            "Still open at school: 101: it is far too cold."
        ]
    );
    assert_eq!(site.outbox.fault(), None);

    site.acknowledged.push(None);
    let renamed = Condition {
        equipment: "library".into(),
        ..site.conditions.remove(0)
    };
    assert_eq!(site.run(3), [""; 0]);
    site.conditions.push(renamed);
    assert_eq!(site.run(8 * HOUR), [""; 0]);
}

#[test]
fn the_digest_comes_on_monday_morning_and_a_clock_that_jumps_about_does_not_repeat_it() {
    let mut site = Site::with(&[]);
    assert_eq!(site.run((5 * 24 + 19) * HOUR - 1), [""; 0]);
    assert_eq!(
        site.run(1),
        ["Weekly digest of school: nothing needs repair."]
    );
    for jump_days in [400, -400, 9, -9] {
        site.time_s += jump_days * 86_400;
        assert_eq!(site.run(1), [""; 0]);
    }
}

#[test]
fn version_one_opens_whole_a_damaged_file_is_set_aside_and_a_newer_one_is_left_as_it_is() {
    let mut site = Site::with(&[too_cold("101")]);
    let path = site.folder.path().join("alerts.json");
    std::fs::write(
        &path,
        include_str!("../../../tests/fixtures/alerts-v1.json"),
    )
    .unwrap();
    site.restart();
    assert_eq!(site.run(HOUR), ["DANGER at school: 101: it is queued."]);

    for (content, is_kept) in [("{", false), (r#"{"version":2}"#, true)] {
        std::fs::write(&path, content).unwrap();
        site.restart();
        assert_eq!(site.run(1).len(), 1);
        let kept = if is_kept {
            path.clone()
        } else {
            path.with_extension("damaged")
        };
        assert_eq!(std::fs::read_to_string(kept).unwrap(), content);
    }
}

#[test]
fn a_name_stays_text_on_one_line_and_mentions_nobody() {
    let mut site = Site::with(&[too_cold("a\r\nBcc: b")]);
    assert_eq!(
        site.run(1),
        [r"DANGER at school: a\r\nBcc: b: it is far too cold."]
    );
    let message = Message {
        text: "<!channel> <b> <https://a|b>".into(),
        ..Message::test("school")
    };
    assert_eq!(
        webhook::body(&message, "chat.googleapis.com"),
        r#"{"text":"< !channel> <b> < https://a|b>"}"#
    );
}

#[test]
fn what_waited_for_a_mistyped_address_goes_to_the_corrected_one() {
    let email = |to: &str| {
        let (host, from) = ("127.0.0.1".into(), "a@example.org".into());
        Some(Email {
            host,
            port: 1,
            security: Security::None,
            login: None,
            from,
            to: vec![to.into()],
        })
    };
    let mut site = Site::with(&[too_cold("101")]);
    site.settings.email = email("caretakr@example.org");
    site.run(1);
    site.settings.email = email("caretaker@example.org");
    assert_eq!(site.run(1), [""; 0]);

    let mut accepted = Vec::new();
    site.outbox.deliver(
        &Receiver::Email("caretaker@example.org".into()),
        |message| {
            accepted.push(message.state);
            Ok(())
        },
    );
    assert_eq!(accepted, [State::Raised]);
}
