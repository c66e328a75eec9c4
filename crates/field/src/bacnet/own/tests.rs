//! What a well-behaved peer never makes the device do. `tests/peers` has the rest.

use std::time::Duration;

use hushvent_bacnet::{Apdu, Frame, ObjectId, ObjectType, Pdu, RejectReason};

use super::*;
use crate::bacnet::Address;

/// SubscribeCOV to binary-value:1, with confirmed notifications and no end.
const SUBSCRIBE: &[u8] = b"\x00\x05\x01\x05\x09\x07\x1c\x01\x40\x00\x01\x29\x01";
/// WriteProperty's parameters, which make binary-value:1 inactive at priority 8.
const WRITE: &[u8] = b"\x0c\x01\x40\x00\x01\x19\x55\x3e\x91\x00\x3f\x49\x08";

fn workstation() -> Address {
    Address {
        ip: "127.0.0.1:47900".parse().unwrap(),
        route: None,
    }
}

fn objects(is_on: bool) -> OwnObjects {
    let switch = Switch {
        priority_array: [None; PRIORITIES],
        relinquish_default: is_on,
        forced: None,
    };
    let enable = OwnObject {
        id: ObjectId::new(ObjectType::BinaryValue, 1),
        name: "enable".into(),
        value: OwnValue::Switch(switch),
    };
    OwnObjects {
        list: vec![enable],
        revision: 1,
    }
}

fn device() -> OwnDevice {
    let mut device = OwnDevice::new(99, "school");
    device.show(objects(true));
    device
}

fn pdu(apdu: &[u8]) -> Pdu {
    let headers = [0x81, 0x0a, 0, 6 + apdu.len() as u8, 1, 4];
    match Frame::decode(&[&headers, apdu].concat()) {
        Ok(Frame::Message(message)) => message.pdu,
        other => panic!("{other:?}"),
    }
}

fn bytes(pdu: Pdu) -> Vec<u8> {
    match pdu {
        Pdu::Apdu(apdu) => apdu.encode(),
        other => panic!("{other:?}"),
    }
}

fn ask(device: &mut OwnDevice, apdu: &[u8]) -> Vec<Vec<u8>> {
    let replies = device.answer(&pdu(apdu), &workstation(), false);
    replies.into_iter().map(bytes).collect()
}

/// The notifications of the next seconds, each with its second.
async fn listen(device: &mut OwnDevice, seconds: u64) -> Vec<(u64, Vec<u8>)> {
    let mut heard = Vec::new();
    for second in 0..seconds {
        for (_, notification) in device.notifications() {
            heard.push((second, bytes(notification)));
        }
        tokio::time::advance(Duration::from_secs(1)).await;
    }
    heard
}

#[tokio::test(start_paused = true)]
async fn an_unanswered_notification_is_repeated_three_times() {
    let mut device = device();
    ask(&mut device, SUBSCRIBE);
    let heard = listen(&mut device, 30).await;
    let first = &heard[0].1;
    assert_eq!(heard, [0, 3, 6, 9].map(|second| (second, first.clone())));
    assert_eq!(device.next_retry(), None);
}

#[tokio::test(start_paused = true)]
async fn a_change_replaces_an_unanswered_notification_and_its_answer_ends_the_retries() {
    let mut device = device();
    ask(&mut device, SUBSCRIBE);
    let old_id = listen(&mut device, 1).await[0].1[2];
    device.show(objects(false));
    let new_id = listen(&mut device, 1).await[0].1[2];
    assert!(!device.take_answer(&workstation(), old_id));
    assert!(device.take_answer(&workstation(), new_id));
    assert!(listen(&mut device, 30).await.is_empty());
}

#[tokio::test(start_paused = true)]
async fn a_segmented_write_is_executed_only_when_it_is_whole() {
    let segment =
        |flags: u8, number: u8, data: &[u8]| [&[flags, 5, 7, number, 1, 15], data].concat();
    let (first, last) = (
        segment(0x0c, 0, &WRITE[..11]),
        segment(0x08, 1, &WRITE[11..]),
    );
    let mut device = device();
    assert_eq!(ask(&mut device, &first), [[0x41, 7, 0, 1]]);
    assert_eq!(ask(&mut device, &segment(0x08, 2, &[0])), [[0x43, 7, 0, 1]]);
    assert!(device.writes.is_empty());
    assert_eq!(
        ask(&mut device, &last),
        [vec![0x41, 7, 1, 1], vec![0x20, 7, 15]]
    );
    assert_eq!(device.writes[0].priority, 8);

    ask(&mut device, &first);
    tokio::time::advance(Duration::from_secs(13)).await;
    assert_eq!(ask(&mut device, &last), [[0x71, 7, 2]]);
}

#[test]
fn a_confirmed_request_in_a_broadcast_is_ignored() {
    let mut device = device();
    let write = pdu(&[&[0, 5, 1, 15], WRITE].concat());
    assert!(device.answer(&write, &workstation(), true).is_empty());
    assert!(device.writes.is_empty());
}

#[test]
fn a_request_without_its_parameters_is_rejected() {
    let rejection = Apdu::Reject {
        invoke_id: 1,
        reject_reason: RejectReason::MissingRequiredParameter,
    };
    for service in [5, 12, 14, 15] {
        assert_eq!(
            ask(&mut device(), &[0, 5, 1, service]),
            [rejection.encode()]
        );
    }
}
