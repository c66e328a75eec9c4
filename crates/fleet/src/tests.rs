use super::{
    envelope::{MESSAGE_BYTES, open, seal},
    *,
};

fn pause(id: u64) -> Command {
    Command {
        id,
        issued_ms: 0,
        expires_ms: 60_000,
        by: "Kim".into(),
        note: String::new(),
        order: Order::Pause { seconds: 60 },
    }
}

fn delivery(key: &SiteKey, run: u64, count: u64) -> bytes::Bytes {
    let commands = vec![pause(7)];
    let delivery = Delivery {
        run,
        count,
        commands,
    };
    seal(key, &delivery).unwrap()
}

#[test]
fn a_key_s_text_is_read_back_and_damage_is_named() {
    let key = SiteKey::generate("north");
    let text = key.to_text();
    assert_eq!(SiteKey::from_text(text.expose()), Ok(key));
    let cut = &text.expose()[..text.expose().len() - 5];
    assert!(SiteKey::from_text(cut).unwrap_err().contains("damaged"));
    let newer = text.expose().replacen(" 1 ", " 2 ", 1);
    assert!(SiteKey::from_text(&newer).unwrap_err().contains("newer"));
    assert!(SiteKey::from_text("").unwrap_err().contains("not a key"));
}

#[test]
fn a_digest_has_one_size_however_much_is_broken() {
    let key = SiteKey::generate("north");
    for count in [0, 1, 30, 2000] {
        let mut digest = Digest::default();
        let repair = Repair {
            equipment: "\"".repeat(64),
            advice: "x".repeat(150),
            ..Repair::default()
        };
        digest.summary.repairs = vec![repair; count];
        let message = digest.seal(&key).unwrap();
        assert_eq!(message.len(), MESSAGE_BYTES);
        let summary = open::<Digest>(&key, &message).unwrap().summary;
        let unlisted = summary.unlisted_repairs as usize;
        assert_eq!(summary.repairs.len() + unlisted, count);
        assert_eq!(unlisted > 0, count > 1);
    }
}

#[test]
fn a_message_opens_only_whole_under_its_own_key_site_and_direction() {
    let key = SiteKey::generate("north");
    let message = Digest::default().seal(&key).unwrap();
    assert_ne!(message, Digest::default().seal(&key).unwrap());
    for place in (0..64).chain([MESSAGE_BYTES - 1]) {
        let mut altered = message.to_vec();
        altered[place] ^= 1;
        assert!(open::<Digest>(&key, &altered).is_err(), "{place}");
        assert!(open::<Digest>(&key, &message[..place]).is_err());
    }
    let longer = [&message[..], b" "].concat();
    assert_eq!(open::<Digest>(&key, &longer), Err(Refusal::Oversized));

    let renamed = key.to_text().expose().replacen("north", "south", 1);
    for other in [
        SiteKey::generate("north"),
        SiteKey::from_text(&renamed).unwrap(),
    ] {
        assert_eq!(open::<Digest>(&other, &message), Err(Refusal::Forged));
    }
    let mut reflected = message.to_vec();
    reflected[3] = 2;
    assert_eq!(open::<Delivery>(&key, &reflected), Err(Refusal::Forged));
}

#[test]
fn a_delivery_is_taken_once_and_never_by_another_run() {
    let key = SiteKey::generate("north");
    let mut inbox = Inbox::new(Vec::new());
    let run = inbox.next_digest().run;
    let (first, second) = (delivery(&key, run, 1), delivery(&key, run, 2));
    assert_eq!(inbox.open(&key, &second), Ok(vec![pause(7)]));
    assert_eq!(inbox.open(&key, &second), Err(Refusal::Replayed));
    assert_eq!(inbox.open(&key, &first), Err(Refusal::Replayed));

    let mut with_lost_disk = Inbox::new(Vec::new());
    assert_eq!(with_lost_disk.open(&key, &second), Err(Refusal::Replayed));
}

#[test]
fn a_full_set_of_long_receipts_still_fits() {
    let mut inbox = Inbox::new(Vec::new());
    for id in 0..100 {
        inbox.answer(&pause(u64::MAX - id), Outcome::Refused("\"".repeat(500)));
    }
    assert!(inbox.has_answered(&pause(u64::MAX - 99)));
    let key = SiteKey::generate("north");
    assert!(inbox.next_digest().seal(&key).is_some());
}

#[test]
fn what_a_later_release_adds_does_not_spoil_a_message() {
    let order: Order = serde_json::from_str(r#"{"action": "dance", "steps": 3}"#).unwrap();
    assert_eq!(order, Order::Unknown);
    let json = r#"{"news": 1, "summary": {"activity": "x", "repairs": [{"priority": "y"}]}}"#;
    let digest: Digest = serde_json::from_str(json).unwrap();
    assert_eq!(digest.summary.activity, Activity::Running);
}

#[test]
fn text_is_cut_between_characters() {
    assert_eq!(clipped("Büro Süd", 6), "Bü…");
    assert_eq!(clipped("Büro\n", 8), "Büro\\n");
}
