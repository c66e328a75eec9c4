//! Joins the segments of a confirmed request (ASHRAE 135, clause 5.4.5).

use std::{collections::HashMap, time::Duration};

use hushvent_bacnet::{AbortReason, Apdu};
use tokio::time::Instant;

use crate::bacnet::Address;

/// The device's Max_Segments_Accepted.
const MAX_SEGMENTS: u8 = 64;
const MAX_REQUESTS: usize = 8;
/// The standard waits for four times APDU_Segment_Timeout.
const PATIENCE: Duration = Duration::from_secs(12);

pub(super) struct Segment<'a> {
    pub invoke_id: u8,
    pub number: u8,
    pub is_last: bool,
    pub data: &'a [u8],
}

/// The requests that are still incomplete, by their client and invoke id.
#[derive(Default)]
pub(super) struct Segments(HashMap<(Address, u8), Incomplete>);

struct Incomplete {
    count: u8,
    data: Vec<u8>,
    expires: Instant,
}

impl Segments {
    /// Returns the reply to the segment and, after the last one, the whole request's parameters.
    pub(super) fn add(&mut self, from: &Address, segment: Segment) -> (Apdu, Option<Vec<u8>>) {
        let invoke_id = segment.invoke_id;
        let abort = |abort_reason| Apdu::Abort {
            server: true,
            invoke_id,
            abort_reason,
        };
        let acknowledge = |sequence_number, negative| Apdu::SegmentAck {
            negative,
            server: true,
            invoke_id,
            sequence_number,
            window_size: 1,
        };
        let now = Instant::now();
        self.0.retain(|_, request| now < request.expires);

        let key = (from.clone(), invoke_id);
        let earlier = self.0.remove(&key).filter(|_| segment.number > 0);
        let mut request = match earlier {
            Some(request) => request,
            None if segment.number > 0 => {
                return (abort(AbortReason::InvalidApduInThisState), None);
            }
            None if self.0.len() >= MAX_REQUESTS => {
                return (abort(AbortReason::OutOfResources), None);
            }
            None => Incomplete {
                count: 0,
                data: Vec::new(),
                expires: now,
            },
        };
        request.expires = now + PATIENCE;
        if segment.number != request.count {
            let last_in_order = request.count - 1;
            self.0.insert(key, request);
            return (acknowledge(last_in_order, true), None);
        }
        if request.count == MAX_SEGMENTS {
            return (abort(AbortReason::BufferOverflow), None);
        }

        request.count += 1;
        request.data.extend(segment.data);
        let reply = acknowledge(segment.number, false);
        if segment.is_last {
            return (reply, Some(request.data));
        }
        self.0.insert(key, request);
        (reply, None)
    }
}
