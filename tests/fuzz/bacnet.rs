#![no_main]

use hushvent_bacnet::{Frame, Value, WhoHas, service::*};

fn again<B: Body>(bytes: &[u8]) -> Option<B> {
    B::decode(bytes)
        .ok()
        .inspect(|body| assert!(B::decode(&body.encode()).is_ok()))
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // The length is set right, so that the fuzzer need not find it for every change.
    let frame = [
        &[0x81, bytes.first().map_or(0, |function| function % 13)][..],
        &(bytes.len().max(1) as u16 + 3).to_be_bytes(),
        bytes.get(1..).unwrap_or_default(),
    ]
    .concat();
    for frame in [bytes, &frame]
        .into_iter()
        .filter_map(|bytes| Frame::decode(bytes).ok())
    {
        assert!(Frame::decode(&frame.encode()).is_ok());
    }
    let _ = (
        again::<Reference>(bytes),
        again::<ReadMultiple>(bytes),
        again::<ReadMultipleAck>(bytes),
        again::<ErrorCode>(bytes),
    );
    let _ = (
        again::<WhoIs>(bytes),
        again::<WhoHas>(bytes),
        again::<IAm>(bytes),
        again::<SubscribeCov>(bytes),
        again::<CovNotification>(bytes),
    );
    for value in again::<PropertyValue>(bytes)
        .into_iter()
        .flat_map(|ack| ack.values)
    {
        match value {
            Value::Text(text) => drop(text.to_string()),
            Value::Object(object) => drop(object.to_string()),
            _ => {}
        }
    }
});
