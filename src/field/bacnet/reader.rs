//! Reads properties from one device, in the largest batches that it turns out to take.

use std::{collections::HashSet, sync::Arc};

use hushvent_bacnet::{
    MAX_APDU, ObjectId, Property, RejectReason, Service, Value,
    service::{Body, ErrorCode, PropertyValue, ReadMultiple, ReadMultipleAck, Reference},
};

use super::{
    Address, Client,
    client::{Failure, Patience},
};
use crate::field::Fault;

/// The longest array that is read element by element.
const MAX_ELEMENTS: u64 = 65_535;
const SERVICE_ERROR_CLASS: u32 = 5;

pub type Answer = Result<Vec<Value>, Failure>;

pub struct Reader {
    pub client: Arc<Client>,
    pub address: Address,
    pub patience: Patience,
    /// The expected size of a reply that is still safe to ask for. At zero, every read is single.
    budget: usize,
    /// Objects for which the device fails a whole batch.
    isolated: HashSet<ObjectId>,
}

fn expected_bytes(reference: &Reference) -> usize {
    match (reference.property, reference.index) {
        (Property::PriorityArray, None) => 92,
        (Property::ObjectName, _) => 64,
        (Property::StatusFlags, _) => 7,
        (_, Some(_)) => 20,
        _ => 16,
    }
}

impl Reader {
    /// Confirms that the device at `address` is `instance`, and learns how much it takes.
    pub async fn bind(client: Arc<Client>, address: Address, instance: u32, patience: Patience) -> Result<Self, Fault> {
        let mut reader = Self { client, address, patience, budget: MAX_APDU, isolated: HashSet::new() };
        reader.confirm(instance).await.map(|()| reader)
    }

    pub async fn confirm(&mut self, instance: u32) -> Result<(), Fault> {
        match self.single(Reference::new(ObjectId::device(instance), Property::MaxApduLengthAccepted)).await {
            Ok(values) => {
                let max_apdu = values.first().and_then(Value::number).map_or(MAX_APDU, |bytes| bytes as usize);
                self.budget = self.budget.min(max_apdu.clamp(50, MAX_APDU) - 16);
                Ok(())
            }
            Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)) => {
                Err(Fault::WrongDevice { address: self.address.to_string(), instance })
            }
            Err(failure) => Err(failure.into()),
        }
    }

    pub async fn single(&self, reference: Reference) -> Answer {
        let accept = |body: &[u8]| {
            PropertyValue::decode(body).ok().filter(|ack| ack.reference == reference).map(|ack| ack.values)
        };
        self.client.request(&self.address, self.patience, Service::ReadProperty, reference.encode(), accept).await
    }

    async fn batch(&self, references: &[Reference]) -> Result<Vec<Answer>, Failure> {
        let accept = |body: &[u8]| {
            let results = ReadMultipleAck::decode(body).ok()?.0;
            let fits = results.iter().map(|(reference, _)| reference).eq(references);
            fits.then(|| results.into_iter().map(|(_, result)| result.map_err(Failure::Error)).collect())
        };
        self.client
            .request(
                &self.address,
                self.patience,
                Service::ReadPropertyMultiple,
                ReadMultiple(references.into()).encode(),
                accept,
            )
            .await
    }

    /// One answer for each reference. An array too long for one reply is read by index.
    pub async fn read(&mut self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        let mut answers = self.read_whole(references).await?;
        for (reference, answer) in references.iter().zip(&mut answers) {
            if matches!(reference.property, Property::ObjectList | Property::PriorityArray)
                && matches!(answer, Err(Failure::Abort(_) | Failure::Reject(_)))
            {
                let Ok(&[Value::Unsigned(length @ ..=MAX_ELEMENTS)]) =
                    self.read_whole(&[reference.at(0)]).await?[0].as_deref()
                else {
                    continue;
                };
                let elements: Vec<Reference> = (1..=length as u32).map(|index| reference.at(index)).collect();
                *answer = self
                    .read_whole(&elements)
                    .await?
                    .into_iter()
                    .collect::<Result<Vec<_>, _>>()
                    .map(|elements| elements.concat());
            }
        }
        Ok(answers)
    }

    async fn read_whole(&mut self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        let (mut answers, mut single_until) = (Vec::with_capacity(references.len()), 0);
        while let rest @ [first, ..] = &references[answers.len()..] {
            let mut bytes = 0;
            let fits = |reference: &&Reference| {
                bytes += expected_bytes(reference);
                bytes <= self.budget && !self.isolated.contains(&reference.object)
            };
            let batch = &rest[..rest.iter().take_while(fits).count()];
            if batch.len() < 2 || answers.len() < single_until {
                let answer = self.single(*first).await;
                match &answer {
                    Err(Failure::Silence(fault)) if fault.is_outage() => return Err(fault.clone()),
                    Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)) => self.isolated.insert(first.object),
                    _ => self.isolated.remove(&first.object),
                };
                answers.push(answer);
                continue;
            }
            match self.batch(batch).await {
                Ok(batch) => answers.extend(batch),
                Err(Failure::Silence(fault)) if fault.is_outage() => return Err(fault),
                Err(
                    Failure::Reject(RejectReason::UnrecognizedService)
                    | Failure::Error(ErrorCode { class: SERVICE_ERROR_CLASS, .. }),
                ) => {
                    tracing::info!(device = %self.address, "the device lacks ReadPropertyMultiple; reading one property at a time");
                    self.budget = 0;
                }
                Err(Failure::Error(_)) => single_until = answers.len() + batch.len(),
                Err(_) => self.budget = batch.iter().map(expected_bytes).sum::<usize>() / 2,
            }
        }
        Ok(answers)
    }
}
