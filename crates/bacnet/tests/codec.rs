use hushvent_bacnet::{service::*, *};
use proptest::{collection::vec, option, prelude::*, test_runner::RngSeed};

fn value() -> impl Strategy<Value = Value> {
    prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::Boolean),
        (any::<u64>(), 0..64).prop_map(|(n, shift)| Value::Unsigned(n >> shift)),
        (any::<i64>(), 0..64).prop_map(|(n, shift)| Value::Signed(n >> shift)),
        any::<f32>().prop_map(Value::Real),
        any::<f64>().prop_map(Value::Double),
        (0..6_u8, vec(any::<u8>(), 0..300)).prop_map(|(character_set, bytes)| Value::Text(Text {
            character_set,
            bytes
        })),
        vec(any::<bool>(), 0..40).prop_map(Value::Bits),
        any::<u32>().prop_map(Value::Enumerated),
        any::<u32>().prop_map(|id| Value::Object(ObjectId(id))),
    ]
}

fn reference() -> impl Strategy<Value = Reference> {
    (any::<u32>(), 0..5000_u32, option::of(any::<u32>())).prop_map(|(object, property, index)| {
        Reference {
            object: ObjectId(object),
            property: property.into(),
            index,
        }
    })
}

fn results() -> impl Strategy<Value = ReadMultipleAck> {
    let error = (0..300_u32, 0..70000_u32).prop_map(|(class, code)| ErrorCode { class, code });
    vec(
        (
            reference(),
            prop::result::maybe_ok(vec(value(), 0..3), error),
        ),
        0..5,
    )
    .prop_map(ReadMultipleAck)
}

fn frame(service_data: Vec<u8>) -> Vec<u8> {
    Frame::Message(Message {
        delivery: Delivery::Forwarded("127.0.0.1:47808".parse().unwrap()),
        destination: Some(Station::EVERYWHERE),
        source: Some(Station {
            network: 5,
            mac: vec![7],
        }),
        pdu: Pdu::Apdu(Apdu::UnconfirmedRequest {
            service_choice: Notice::IAm,
            service_data,
        }),
    })
    .encode()
}

fn decode_as_everything(bytes: &[u8]) {
    let _ = (
        Frame::decode(bytes),
        Reference::decode(bytes),
        PropertyValue::decode(bytes),
        ReadMultiple::decode(bytes),
    );
    let _ = (
        ReadMultipleAck::decode(bytes),
        WhoIs::decode(bytes),
        IAm::decode(bytes),
        ErrorCode::decode(bytes),
    );
    let _ = (SubscribeCov::decode(bytes), CovNotification::decode(bytes));
    let _ = WhoHas::decode(bytes);
}

fn survives<B: Body + PartialEq + std::fmt::Debug>(body: B, edits: &[(usize, u8)]) {
    assert_eq!(B::decode(&body.encode()).as_ref(), Ok(&body));
    let framed = frame(body.encode());
    assert_eq!(Frame::decode(&framed).unwrap().encode(), framed);
    for mut bytes in [body.encode(), framed]
        .into_iter()
        .filter(|bytes| !bytes.is_empty())
    {
        (0..bytes.len()).for_each(|end| decode_as_everything(&bytes[..end]));
        for &(at, byte) in edits {
            let at = at % bytes.len();
            bytes[at] = byte;
            decode_as_everything(&bytes);
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn services_round_trip_and_damage_never_panics(
        reference in reference(), values in vec(value(), 0..3), results in results(), n in any::<u32>(),
        edits in vec(any::<(usize, u8)>(), 20),
    ) {
        let object = reference.object;
        survives(reference, &edits);
        survives(PropertyValue { reference, values: values.clone(), priority: Some(n % 16 + 1) }, &edits);
        survives(ReadMultiple(results.0.iter().map(|(reference, _)| *reference).collect()), &edits);
        survives(results, &edits);
        survives(WhoIs(Some((n / 2, n))), &edits);
        survives(IAm { instance: object.instance(), max_apdu: 480, segmentation: 3, vendor: n.into() }, &edits);
        survives(SubscribeCov { process: n, object, confirmed: Some(false), lifetime_s: Some(n) }, &edits);
        let values = vec![(reference.property, values)];
        survives(CovNotification { process: n, device: object, object, remaining_s: n, values }, &edits);
    }

    #[test]
    fn object_names_round_trip(kind in 0..1024_u32, instance in 0..MAX_INSTANCE) {
        let object = ObjectId::new(kind.into(), instance);
        prop_assert_eq!(object.to_string().parse(), Ok(object));
    }
}

#[test]
fn a_write_of_one_half_keeps_its_value_and_property() {
    // 0.5 starts with 0x3f, which is also the closing tag.
    let bytes = [
        0x0c, 0, 0x80, 0, 1, 0x1a, 0x02, 0x55, 0x3e, 0x44, 0x3f, 0, 0, 0, 0x3f, 0x49, 10,
    ];
    let reference = Reference::new("analog-value:1".parse().unwrap(), 597.into());
    let write = PropertyValue {
        reference,
        values: vec![Value::Real(0.5)],
        priority: Some(10),
    };
    assert_eq!(write.encode(), bytes);
    assert_eq!(PropertyValue::decode(&bytes), Ok(write));
}

#[test]
fn odd_values_do_not_spoil_their_neighbours() {
    let constructed = [0x0e, 0x21, 1, 0x0f];
    let nine_bytes = [0x25, 9, 1, 2, 3, 4, 5, 6, 7, 8, 9];
    let bytes = [
        &[0x0c, 0, 0, 0, 1, 0x19, 85, 0x3e][..],
        &constructed,
        &nine_bytes,
        &[0x21, 7, 0x3f],
    ]
    .concat();
    assert_eq!(
        PropertyValue::decode(&bytes).unwrap().values,
        [Value::Other, Value::Other, Value::Unsigned(7)]
    );
}

#[test]
fn names_are_decoded_even_when_mislabelled() {
    for (character_set, bytes) in [
        (0, "Süd".as_bytes()),
        (5, b"S\xfcd"),
        (0, b"S\xfcd"),
        (5, "Süd".as_bytes()),
        (4, b"\0S\0\xfc\0d"),
    ] {
        assert_eq!(
            Text {
                character_set,
                bytes: bytes.to_vec()
            }
            .to_string(),
            "Süd"
        );
    }
}
