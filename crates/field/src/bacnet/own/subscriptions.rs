//! Tells subscribers of changes of value, and repeats a confirmed notification until it is answered.

use std::time::Duration;

use hushvent_bacnet::{
    ActiveSubscription, Apdu, Notice, ObjectId, Pdu, Property, Service, Station, Value, request,
    service::{Body, CovNotification, ErrorCode, SubscribeCov},
};
use tokio::time::Instant;

use super::OwnObjects;
use crate::bacnet::Address;

const MAX_SUBSCRIPTIONS: usize = 1024;
/// The device's APDU_Timeout and Number_Of_APDU_Retries.
const TIMEOUT: Duration = Duration::from_secs(3);
pub(super) const RETRIES: u8 = 3;

pub(super) struct Subscriptions {
    all: Vec<Subscription>,
    invoke_id: u8,
}

struct Subscription {
    subscriber: Address,
    request: SubscribeCov,
    expires: Option<Instant>,
    /// What it was last told.
    told: Vec<(Property, Vec<Value>)>,
    unanswered: Option<Unanswered>,
}

/// A confirmed notification that will be sent again.
struct Unanswered {
    invoke_id: u8,
    apdu: Apdu,
    due: Instant,
    retries_left: u8,
}

impl Subscriptions {
    pub(super) fn new() -> Self {
        Self {
            all: Vec::new(),
            invoke_id: rand::random(),
        }
    }

    /// Makes, renews or cancels a subscription.
    pub(super) fn take(&mut self, asked: SubscribeCov, from: &Address) -> Result<(), ErrorCode> {
        let now = Instant::now();
        self.all.retain(|old| {
            let is_same = old.subscriber == *from
                && old.request.process == asked.process
                && old.request.object == asked.object;
            !is_same && old.lasts(now)
        });
        if asked.confirmed.is_none() {
            return Ok(());
        }
        if self.all.len() >= MAX_SUBSCRIPTIONS {
            return Err(ErrorCode::NO_SPACE_TO_ADD);
        }
        let lifetime_s = asked.lifetime_s.filter(|&seconds| seconds > 0);
        self.all.push(Subscription {
            subscriber: from.clone(),
            request: asked,
            expires: lifetime_s.map(|seconds| now + Duration::from_secs(seconds.into())),
            told: Vec::new(),
            unanswered: None,
        });
        Ok(())
    }

    /// The value of Active_COV_Subscriptions.
    pub(super) fn list(&self, objects: &OwnObjects) -> Vec<Value> {
        let now = Instant::now();
        let mut list = Vec::new();
        for subscription in &self.all {
            if subscription.lasts(now)
                && let Ok(object) = objects.get(subscription.request.object)
            {
                let active = ActiveSubscription {
                    subscriber: station(&subscription.subscriber),
                    process: subscription.request.process,
                    object: object.id,
                    is_confirmed: subscription.request.confirmed == Some(true),
                    remaining_s: subscription.remaining_s(now),
                    increment: object.cov_increment(),
                };
                list.push(active.to_value());
            }
        }
        list
    }

    /// Any answer ends the retries. Returns whether a notification was waiting for this one.
    pub(super) fn take_answer(&mut self, from: &Address, invoke_id: u8) -> bool {
        let waiting = self
            .all
            .iter_mut()
            .find(|each| each.waits_for(from, invoke_id));
        waiting.and_then(|each| each.unanswered.take()).is_some()
    }

    pub(super) fn next_retry(&self) -> Option<Instant> {
        let unanswered = self.all.iter().filter_map(|each| each.unanswered.as_ref());
        unanswered.map(|notification| notification.due).min()
    }

    /// The notifications of what has changed, and the retries that are due. A change takes the place
    /// of an unanswered notification, so that an old value never follows a new one.
    pub(super) fn due(&mut self, device: ObjectId, objects: &OwnObjects) -> Vec<(Address, Pdu)> {
        let now = Instant::now();
        self.all
            .retain(|each| each.lasts(now) && objects.get(each.request.object).is_ok());
        let mut due = Vec::new();
        for position in 0..self.all.len() {
            let apdu = match self.all[position].change(device, objects, now) {
                Some(change) => Some(self.begin_notification(position, &change, now)),
                None => self.all[position].retry(now),
            };
            if let Some(apdu) = apdu {
                due.push((self.all[position].subscriber.clone(), Pdu::Apdu(apdu)));
            }
        }
        due
    }

    fn begin_notification(
        &mut self,
        position: usize,
        change: &CovNotification,
        now: Instant,
    ) -> Apdu {
        if self.all[position].request.confirmed != Some(true) {
            return Apdu::UnconfirmedRequest {
                service_choice: Notice::UnconfirmedCOVNotification,
                service_data: change.encode(),
            };
        }
        let invoke_id = self.free_invoke_id(position);
        let apdu = request(
            invoke_id,
            Service::ConfirmedCOVNotification,
            change.encode(),
        );
        self.all[position].unanswered = Some(Unanswered {
            invoke_id,
            apdu: apdu.clone(),
            due: now + TIMEOUT,
            retries_left: RETRIES,
        });
        apdu
    }

    /// An id that no unanswered notification to the same subscriber has, unless all 256 are in use.
    fn free_invoke_id(&mut self, position: usize) -> u8 {
        let subscriber = &self.all[position].subscriber;
        let mut is_used = [false; 256];
        for other in &self.all {
            if let Some(unanswered) = &other.unanswered
                && other.subscriber == *subscriber
            {
                is_used[usize::from(unanswered.invoke_id)] = true;
            }
        }
        let next = self.invoke_id.wrapping_add(1);
        let mut ids = (0..=u8::MAX).map(|offset| next.wrapping_add(offset));
        self.invoke_id = ids.find(|&id| !is_used[usize::from(id)]).unwrap_or(next);
        self.invoke_id
    }
}

impl Subscription {
    fn lasts(&self, now: Instant) -> bool {
        self.expires.is_none_or(|expires| now < expires)
    }

    /// It is rounded up, since 0 means for ever.
    fn remaining_s(&self, now: Instant) -> u32 {
        match self.expires {
            Some(expires) => (expires - now).as_secs_f64().ceil() as u32,
            None => 0,
        }
    }

    fn waits_for(&self, from: &Address, invoke_id: u8) -> bool {
        let awaited = self.unanswered.as_ref().map(|sent| sent.invoke_id);
        self.subscriber == *from && awaited == Some(invoke_id)
    }

    /// What has changed since the subscriber was last told. It counts as told from now on.
    fn change(
        &mut self,
        device: ObjectId,
        objects: &OwnObjects,
        now: Instant,
    ) -> Option<CovNotification> {
        let object = objects.get(self.request.object).ok()?;
        let values = [Property::PresentValue, Property::StatusFlags]
            .map(|property| (property, object.property(property).unwrap_or_default()));
        if self.told == values {
            return None;
        }
        self.told = values.into();
        Some(CovNotification {
            process: self.request.process,
            device,
            object: object.id,
            remaining_s: self.remaining_s(now),
            values: self.told.clone(),
        })
    }

    fn retry(&mut self, now: Instant) -> Option<Apdu> {
        let mut unanswered = self.unanswered.take_if(|sent| now >= sent.due)?;
        unanswered.retries_left = unanswered.retries_left.checked_sub(1)?;
        unanswered.due = now + TIMEOUT;
        Some(self.unanswered.insert(unanswered).apdu.clone())
    }
}

/// On the gateway's own network, a MAC address is the IP address and the port.
fn station(address: &Address) -> Station {
    address.station().unwrap_or_else(|| {
        let mut mac = address.ip.ip().octets().to_vec();
        mac.extend(address.ip.port().to_be_bytes());
        Station { network: 0, mac }
    })
}
