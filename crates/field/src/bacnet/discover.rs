//! Lists the devices that answer Who-Is, and their objects.

use std::{sync::Arc, time::Duration};

use futures_util::{StreamExt, stream};
use hushvent_bacnet::{
    ObjectId, ObjectType, Property, Value,
    service::{Reference, WhoIs},
};

use super::{
    Address, Client, Network,
    client::Patience,
    reader::{Answer, Reader},
};
use crate::{Fault, describe_bacnet_units};

/// Few enough not to swamp an MS/TP router.
const DEVICES_AT_ONCE: usize = 8;

#[derive(Debug, Clone, PartialEq)]
pub struct FoundObject {
    pub object: ObjectId,
    pub name: String,
    pub unit: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Found {
    pub instance: u32,
    /// Unknown for a device from a file.
    pub address: Option<Address>,
    pub objects: Result<Vec<FoundObject>, Fault>,
}

/// What a draft needs to know of an object, beyond its name.
#[derive(Debug, Clone, PartialEq)]
pub struct Details {
    pub description: String,
    pub value: Option<f64>,
}

impl Found {
    pub fn name(&self) -> Option<&str> {
        self.objects
            .iter()
            .flatten()
            .find(|found| found.object.kind() == ObjectType::Device)
            .map(|found| &*found.name)
    }
}

/// Listens for `wait` after asking, and gives each request as long.
///
/// With each device come its objects' details, which are empty unless it `describes` them.
pub async fn survey(
    network: Network,
    instances: Option<(u32, u32)>,
    wait: Duration,
    describes: bool,
) -> Result<Vec<(Found, Vec<Details>)>, Fault> {
    let (client, who_is) = (Arc::new(Client::new(network)), WhoIs(instances));
    client.inbox().wants_every_device = true;
    client.who_is(who_is).await?;
    tokio::time::sleep(wait).await;
    let announced = client
        .inbox()
        .announced
        .clone()
        .into_iter()
        .filter(|(instance, _)| who_is.includes(*instance));
    let devices = announced.flat_map(|(instance, addresses)| {
        addresses
            .into_iter()
            .map(move |address| (instance, address))
    });
    let list = async |(instance, address): (u32, Address)| {
        let objects = async {
            objects(
                Reader::bind(
                    client.clone(),
                    address.clone(),
                    instance,
                    Patience {
                        timeout: wait,
                        retries: 2,
                    },
                )
                .await?,
                instance,
                describes,
            )
            .await
        };
        let (objects, details) = match objects.await {
            Ok((objects, details)) => (Ok(objects), details),
            Err(fault) => (Err(fault), Vec::new()),
        };
        (
            Found {
                instance,
                objects,
                address: Some(address),
            },
            details,
        )
    };
    Ok(stream::iter(devices)
        .map(list)
        .buffered(DEVICES_AT_ONCE)
        .collect()
        .await)
}

async fn objects(
    reader: Reader,
    instance: u32,
    describes: bool,
) -> Result<(Vec<FoundObject>, Vec<Details>), Fault> {
    let list = reader
        .read(&[Reference::new(
            ObjectId::device(instance),
            Property::ObjectList,
        )])
        .await?
        .remove(0)?;
    let objects: Vec<ObjectId> = list
        .iter()
        .filter_map(|value| {
            if let Value::Object(object) = value {
                Some(*object)
            } else {
                None
            }
        })
        .collect();
    let wanted = |&object: &ObjectId| {
        [
            Some(Property::ObjectName),
            describes.then_some(Property::Description),
            (describes && object.is_analog()).then_some(Property::PresentValue),
            object.has_units().then_some(Property::Units),
        ]
        .into_iter()
        .flatten()
        .map(move |property| Reference::new(object, property))
    };
    let mut answers = reader
        .read(&objects.iter().flat_map(wanted).collect::<Vec<_>>())
        .await?
        .into_iter();
    let mut next = || answers.next().and_then(|answer: Answer| answer.ok()?.pop());
    let text = |value: Option<Value>| {
        if let Some(Value::Text(text)) = value {
            text.to_string()
        } else {
            String::new()
        }
    };
    let found = objects.into_iter().map(|object| {
        let name = text(next());
        let description = text(describes.then(&mut next).flatten());
        let value = (describes && object.is_analog()).then(&mut next).flatten();
        let value = if let Some(Value::Real(value)) = value {
            Some(value.into())
        } else {
            None
        };
        let unit =
            if let Some(Value::Enumerated(code)) = object.has_units().then(&mut next).flatten() {
                describe_bacnet_units(code.into())
            } else {
                None
            };
        (
            FoundObject { object, name, unit },
            Details { description, value },
        )
    });
    Ok(found.collect())
}
