//! Reads properties from one device, in the largest batches that it turns out to take.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex},
    time::Duration,
};

use hushvent_bacnet::{
    MAX_APDU, ObjectId, Property, RejectReason, Service, Value,
    service::{Body, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, Reference},
};
use hushvent_base::locked;
use tokio::time::Instant;

use super::{
    Address, Client,
    client::{Failure, Patience},
};
use crate::{Fault, bus::Urgency};

/// The longest array that is read element by element.
const MAX_ELEMENTS: u64 = 65_535;
const SERVICE_ERROR_CLASS: u32 = 5;
/// Silence may have been a lost packet, so batches that it ruled out are tried again after this long.
const SILENCE_LIFETIME: Duration = Duration::from_secs(6 * 3600);

pub(super) type Answer = Result<Vec<Value>, Failure>;

pub(super) struct Reader {
    pub client: Arc<Client>,
    pub address: Address,
    patience: Patience,
    habits: Mutex<Habits>,
}

/// Sizes are those expected of a reply.
struct Habits {
    /// What is still safe to ask for. At zero, every read is single.
    budget: usize,
    largest_answered: usize,
    /// Since when a batch beyond `largest_answered` is known to be dropped without a word.
    silent_since: Option<Instant>,
    /// Objects for which the device fails a whole batch.
    isolated: HashSet<ObjectId>,
}

impl Habits {
    fn room(&self) -> usize {
        match self.silent_since {
            Some(since) if since.elapsed() < SILENCE_LIFETIME => {
                self.budget.min(self.largest_answered)
            }
            _ => self.budget,
        }
    }

    /// The longest start of `references` that may be asked at once, and its size.
    fn batch<'a>(&self, references: &'a [Reference]) -> (&'a [Reference], usize) {
        let (room, mut bytes, mut last) = (self.room(), 0, None);
        for (count, reference) in references.iter().enumerate() {
            let heading = if last == Some(reference.object) { 0 } else { 7 };
            let more = heading + expected_bytes(reference);
            if bytes + more > room || self.isolated.contains(&reference.object) {
                return (&references[..count], bytes);
            }
            bytes += more;
            last = Some(reference.object);
        }
        (references, bytes)
    }
}

fn expected_bytes(reference: &Reference) -> usize {
    match (reference.property, reference.index) {
        (Property::PriorityArray, None) => 85,
        (Property::ObjectName, _) => 57,
        (Property::StatusFlags | Property::Units, _) => 8,
        (_, Some(_)) => 13,
        _ => 9,
    }
}

fn identity(instance: u32) -> Reference {
    Reference::new(ObjectId::device(instance), Property::MaxApduLengthAccepted)
}

impl Reader {
    /// Confirms that the device at `address` is `instance`, and learns how much it takes.
    pub(super) async fn bind(
        client: Arc<Client>,
        address: Address,
        instance: u32,
        patience: Patience,
    ) -> Result<Self, Fault> {
        let habits = Habits {
            budget: MAX_APDU,
            largest_answered: 0,
            silent_since: None,
            isolated: HashSet::new(),
        };
        let reader = Self {
            client,
            address,
            patience,
            habits: habits.into(),
        };
        reader.confirm(instance, reader.single(identity(instance)).await)?;
        Ok(reader)
    }

    fn confirm(&self, instance: u32, answer: Answer) -> Result<(), Fault> {
        match answer {
            Ok(values) => {
                let max_apdu = values
                    .first()
                    .and_then(Value::number)
                    .map_or(MAX_APDU, |bytes| bytes as usize);
                let mut habits = locked(&self.habits);
                habits.budget = habits.budget.min(max_apdu.clamp(50, MAX_APDU) - 16);
                Ok(())
            }
            Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)) => Err(Fault::WrongDevice {
                address: self.address.to_string(),
                instance,
            }),
            Err(failure) => Err(failure.into()),
        }
    }

    /// On a trunk every transaction counts, so there the identity travels in the first batch.
    pub(super) async fn confirm_and_read(
        &self,
        instance: u32,
        references: &[Reference],
    ) -> Result<Vec<Answer>, Fault> {
        if self.address.route.is_none() {
            self.confirm(instance, self.single(identity(instance)).await)?;
            return self.read(references).await;
        }
        let mut answers = self
            .read(&[&[identity(instance)], references].concat())
            .await?;
        self.confirm(instance, answers.remove(0))?;
        Ok(answers)
    }

    pub(super) fn takes_batches(&self) -> bool {
        locked(&self.habits).room() > 0
    }

    pub(super) async fn request<T>(
        &self,
        service: Service,
        body: Vec<u8>,
        accept: impl Fn(&[u8]) -> Option<T>,
    ) -> Result<T, Failure> {
        self.client
            .request(&self.address, self.patience, service, body, accept)
            .await
    }

    async fn single(&self, reference: Reference) -> Answer {
        let accept = |body: &[u8]| {
            PropertyValue::decode(body)
                .ok()
                .filter(|ack| ack.reference == reference)
                .map(|ack| ack.values)
        };
        self.request(Service::ReadProperty, reference.encode(), accept)
            .await
    }

    async fn batch(&self, references: &[Reference]) -> Result<Vec<Answer>, Failure> {
        let accept = |body: &[u8]| {
            let results = ReadMultipleAck::decode(body).ok()?.0;
            let fits = results
                .iter()
                .map(|(reference, _)| reference)
                .eq(references);
            fits.then(|| {
                results
                    .into_iter()
                    .map(|(_, result)| result.map_err(Failure::Error))
                    .collect()
            })
        };
        self.request(
            Service::ReadPropertyMultiple,
            ReadMultiple(references.into()).encode(),
            accept,
        )
        .await
    }

    /// One answer for each reference. An array too long for one reply is read by index.
    pub(super) async fn read(&self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        let mut answers = self.read_whole(references).await?;
        for (reference, answer) in references.iter().zip(&mut answers) {
            let is_array = matches!(
                reference.property,
                Property::ObjectList | Property::PriorityArray
            );
            if !is_array || !matches!(answer, Err(Failure::Abort(_) | Failure::Reject(_))) {
                continue;
            }
            let length = self.read_whole(&[reference.at(0)]).await?.remove(0);
            if let Ok(&[Value::Unsigned(length @ ..=MAX_ELEMENTS)]) = length.as_deref() {
                let elements: Vec<Reference> = (1..=length as u32)
                    .map(|index| reference.at(index))
                    .collect();
                let elements: Result<Vec<_>, _> =
                    self.read_whole(&elements).await?.into_iter().collect();
                *answer = elements.map(|elements| elements.concat());
            }
        }
        Ok(answers)
    }

    async fn read_alone(&self, reference: Reference) -> Result<Answer, Fault> {
        let answer = self.single(reference).await;
        let isolated = &mut locked(&self.habits).isolated;
        match &answer {
            Err(Failure::Silence(fault)) if fault.is_outage() => return Err(fault.clone()),
            Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)) => isolated.insert(reference.object),
            _ => isolated.remove(&reference.object),
        };
        Ok(answer)
    }

    async fn read_whole(&self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        let (mut answers, mut single_until) = (Vec::with_capacity(references.len()), 0);
        while let rest @ [first, ..] = &references[answers.len()..] {
            let (batch, bytes) = locked(&self.habits).batch(rest);
            if batch.len() < 2 || answers.len() < single_until {
                answers.push(self.read_alone(*first).await?);
                continue;
            }
            let is_proven = bytes <= locked(&self.habits).largest_answered;
            match self.batch(batch).await {
                Ok(batch) => {
                    answers.extend(batch);
                    let mut habits = locked(&self.habits);
                    habits.largest_answered = habits.largest_answered.max(bytes);
                }
                Err(Failure::Silence(Fault::Timeout)) if !is_proven => {
                    answers.push(
                        Urgency::current()
                            .repeated()
                            .of(self.read_alone(*first))
                            .await?,
                    );
                    tracing::info!(device = %self.address, "the device drops batches without a word; asking for less");
                    locked(&self.habits).silent_since = Some(Instant::now());
                }
                Err(Failure::Silence(fault)) if fault.is_outage() => return Err(fault),
                Err(
                    Failure::Reject(RejectReason::UnrecognizedService)
                    | Failure::Error(ErrorCode {
                        class: SERVICE_ERROR_CLASS,
                        ..
                    }),
                ) => {
                    tracing::info!(device = %self.address, "the device lacks ReadPropertyMultiple; reading one property at a time");
                    locked(&self.habits).budget = 0;
                }
                Err(Failure::Error(_)) => single_until = answers.len() + batch.len(),
                Err(_) => locked(&self.habits).budget = bytes / 2,
            }
        }
        Ok(answers)
    }
}
