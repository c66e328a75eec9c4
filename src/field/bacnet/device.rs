//! One BACnet device: finding it, polling it, and commanding its points.

use std::{collections::HashMap, sync::Arc, time::Duration};

use hushvent_bacnet::{
    ObjectId, Property, Service, Units, Value,
    service::{Body, ErrorCode, PropertyValue, Reference, SubscribeCov, WhoIs},
};
use tokio::time::{Instant, sleep};

use super::{
    Address, Client, Settings,
    client::{Failure, Patience},
    reader::{Answer, Reader},
};
use crate::field::{Fault, Place, Standing, Target, plant::Raw};

/// After one answer to Who-Is, how long a second device with that instance has to speak up.
const TWIN_WAIT: Duration = Duration::from_millis(200);
const COV_PROCESS: u32 = 1;
const BAD_FLAGS: [(usize, &str); 3] = [(1, "faulty"), (3, "out of service"), (2, "overridden")];

/// What is known of a device since it last came into reach. It may have been replaced before that.
struct Binding {
    reader: Reader,
    units: HashMap<ObjectId, Option<Units>>,
    subscribed: HashMap<ObjectId, Instant>,
    twin: Option<Address>,
}

pub struct Device {
    settings: Settings,
    client: Arc<Client>,
    binding: Option<Binding>,
    last_address: Option<Address>,
    away: bool,
}

impl Device {
    pub fn new(settings: Settings, client: Arc<Client>) -> Self {
        client.inbox().announced.entry(settings.instance).or_default();
        Self { last_address: settings.address.clone(), settings, client, binding: None, away: false }
    }

    fn patience(&self) -> Patience {
        Patience { timeout: self.settings.timeout, retries: if self.away { 0 } else { self.settings.retries } }
    }

    fn announced(&self) -> Vec<Address> {
        self.client.inbox().announced.get(&self.settings.instance).cloned().unwrap_or_default()
    }

    async fn find(&mut self) -> Result<Reader, Fault> {
        let instance = self.settings.instance;
        let searching =
            self.settings.network.can_search() && self.client.who_is(WhoIs(Some((instance, instance)))).await.is_ok();
        let deadline = Instant::now() + self.settings.timeout;
        let mut found = match self.last_address.clone() {
            Some(address) => Reader::bind(self.client.clone(), address, instance, self.patience()).await,
            None => Err(Fault::Unreachable(format!("no device answers Who-Is for instance {instance}"))),
        };
        if searching {
            while found.is_err() && self.announced().is_empty() && Instant::now() < deadline {
                sleep(Duration::from_millis(10)).await;
            }
            sleep(TWIN_WAIT).await;
            if let Some(address) = self
                .announced()
                .into_iter()
                .rfind(|address| found.is_err() && Some(address) != self.last_address.as_ref())
            {
                found = Reader::bind(self.client.clone(), address, instance, self.patience()).await;
            }
        }
        found
    }

    /// Another address at which this instance answers. Addresses at which it no longer does are forgotten.
    async fn find_twin(&self, own: &Address) -> Option<Address> {
        let instance = self.settings.instance;
        for other in self.announced().into_iter().filter(|address| address != own) {
            if Reader::bind(self.client.clone(), other.clone(), instance, Patience { retries: 0, ..self.patience() })
                .await
                .is_ok()
            {
                return Some(other);
            }
            self.client.inbox().announced.entry(instance).or_default().retain(|address| *address != other);
        }
        None
    }

    /// The device, found if need be. With `confirm`, its identity is checked even if it is known.
    async fn bound(&mut self, confirm: bool) -> Result<&mut Binding, Fault> {
        let known = self.binding.take();
        let check = confirm || known.is_none();
        let result = match known {
            Some(mut binding) if confirm => binding.reader.confirm(self.settings.instance).await.map(|()| binding),
            Some(binding) => Ok(binding),
            None => self.find().await.map(|reader| Binding {
                reader,
                units: HashMap::new(),
                subscribed: HashMap::new(),
                twin: None,
            }),
        };
        self.away = result.is_err();
        let mut binding = result?;
        if check {
            self.last_address = Some(binding.reader.address.clone());
            binding.reader.patience = self.patience();
            binding.twin = self.find_twin(&binding.reader.address).await;
        }
        Ok(self.binding.insert(binding))
    }

    fn unbind_on_outage<T>(&mut self, result: Result<T, impl Into<Fault>>) -> Result<T, Fault> {
        result.map_err(Into::into).inspect_err(|fault| {
            if fault.is_outage() {
                (self.binding, self.away) = (None, true);
            }
        })
    }

    async fn read(&mut self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        let answers = self.bound(false).await?.reader.read(references).await;
        self.unbind_on_outage(answers)
    }

    async fn read_one(&mut self, object: ObjectId, property: Property) -> Result<Answer, Fault> {
        Ok(self.read(&[Reference::new(object, property)]).await?.remove(0))
    }

    pub async fn read_number(&mut self, object: ObjectId) -> Result<f64, Fault> {
        number(&self.read_one(object, Property::PresentValue).await??)
    }

    /// The units of each object, which are read once.
    async fn all_units(&mut self, objects: &[ObjectId]) -> Result<Vec<Result<Option<Units>, Fault>>, Fault> {
        let known = &self.bound(false).await?.units;
        let unknown = objects.iter().filter(|object| object.is_analog() && !known.contains_key(object));
        let references: Vec<Reference> = unknown.map(|&object| Reference::new(object, Property::Units)).collect();
        let (answers, mut failures) = (self.read(&references).await?, HashMap::new());
        let known = &mut self.bound(false).await?.units;
        for (Reference { object, .. }, answer) in references.into_iter().zip(answers) {
            match answer {
                Ok(values) => drop(known.insert(object, number(&values).ok().map(|code| Units::from(code as u32)))),
                Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => drop(known.insert(object, None)),
                Err(failure) => drop(failures.insert(object, Fault::from(failure))),
            }
        }
        Ok(objects
            .iter()
            .map(|object| failures.get(object).cloned().map_or(Ok(known.get(object).copied().flatten()), Err))
            .collect())
    }

    pub async fn units(&mut self, object: ObjectId) -> Result<Option<Units>, Fault> {
        self.all_units(&[object]).await?.remove(0)
    }

    /// What the device has notified, or nothing when it is time to poll the object and renew its subscription.
    async fn notified(&mut self, object: ObjectId) -> Result<Option<[Answer; 2]>, Fault> {
        let refresh = self.settings.cov_refresh;
        let Binding { reader, subscribed, .. } = self.bound(false).await?;
        let key = (reader.address.clone(), object);
        if subscribed.get(&object).is_some_and(|since| since.elapsed() < refresh)
            && let Some(latest) = reader.client.inbox().subscriptions.get(&key)
        {
            return Ok(latest.clone().map(|values| values.map(Ok)));
        }
        reader.client.inbox().subscriptions.insert(key, None);
        let request = SubscribeCov {
            process: COV_PROCESS,
            object,
            confirmed: Some(false),
            lifetime_s: Some(2 * refresh.as_secs() as u32 + 1),
        };
        match reader
            .client
            .request(&reader.address, reader.patience, Service::SubscribeCOV, request.encode(), |_| Some(()))
            .await
        {
            Err(Failure::Silence(fault)) => return self.unbind_on_outage(Err(fault)),
            Err(failure) => {
                tracing::debug!(%object, reason = %Fault::from(failure), "no subscription, so the point is polled")
            }
            Ok(()) => {}
        }
        subscribed.insert(object, Instant::now());
        Ok(None)
    }

    pub async fn poll(
        &mut self,
        inputs: &[Place],
        outputs: &[Place],
    ) -> Result<(Vec<Raw>, Vec<(Standing, Option<Units>)>), Fault> {
        let on_bacnet =
            |place: &Place| if let Place::Bacnet { object, cov } = *place { Some((object, cov)) } else { None };
        let (objects, by_cov): (Vec<ObjectId>, Vec<bool>) = inputs.iter().chain(outputs).filter_map(on_bacnet).unzip();
        self.bound(true).await?;
        let mut units = self.all_units(&objects).await?.into_iter();
        let (mut references, mut notified) = (Vec::new(), Vec::new());
        for (&object, &cov) in objects.iter().zip(&by_cov).take(inputs.len()) {
            if notified.push_mut(if cov { self.notified(object).await? } else { None }).is_none() {
                references.extend(
                    [Property::PresentValue, Property::StatusFlags].map(|property| Reference::new(object, property)),
                );
            }
        }
        references
            .extend(objects.iter().skip(inputs.len()).map(|&object| Reference::new(object, Property::PriorityArray)));
        let mut answers = self.read(&references).await?.into_iter();
        let raws = notified.into_iter().zip(&mut units).filter_map(|(notified, units)| {
            let [value, flags] = notified.or_else(|| Some([answers.next()?, answers.next()?]))?;
            Some(sample(value, flags).and_then(|value| Ok((value, units?))))
        });
        let raws = raws.collect();
        let standings = answers
            .zip(units)
            .map(|(slots, units)| (standing(&slots.unwrap_or_default(), self.settings.priority), units.ok().flatten()));
        Ok((raws, standings.collect()))
    }

    /// `None` writes NULL.
    pub async fn write(&mut self, object: ObjectId, value: Option<f64>, priority: Option<u8>) -> Result<(), Fault> {
        let value = match value {
            None => Value::Null,
            Some(value) if object.is_binary() => Value::Enumerated((value != 0.0).into()),
            Some(value) if object.is_multi_state() => Value::Unsigned(value as u64),
            Some(value) => Value::Real(value as f32),
        };
        let request = PropertyValue {
            reference: Reference::new(object, Property::PresentValue),
            values: vec![value],
            priority: priority.map(u32::from),
        };
        let Reader { client, address, patience, .. } = &self.bound(false).await?.reader;
        let result = client
            .request(address, *patience, Service::WriteProperty, request.encode(), |body| body.is_empty().then_some(()))
            .await;
        self.unbind_on_outage(result)
    }

    async fn refuse_twins(&mut self) -> Result<(), Fault> {
        let instance = self.settings.instance;
        self.bound(false)
            .await?
            .twin
            .as_ref()
            .map_or(Ok(()), |twin| Err(Fault::Conflict { address: twin.to_string(), instance }))
    }

    pub async fn command(&mut self, object: ObjectId, value: f64) -> Result<(), Fault> {
        self.refuse_twins().await?;
        self.write(object, Some(value), Some(self.settings.priority)).await
    }

    pub async fn claim(&mut self, object: ObjectId, release_value: Option<f64>) -> Result<Target, Fault> {
        self.refuse_twins().await?;
        let release_value = match self.read_one(object, Property::PriorityArray).await? {
            Ok(_) => None,
            Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => Some(release_value.ok_or(Fault::NotReleasable)?),
            Err(failure) => return Err(failure.into()),
        };
        Ok(Target::Bacnet { device: self.settings.clone(), object: object.0, release_value })
    }

    pub async fn release(&mut self, object: ObjectId, release_value: Option<f64>) -> Result<(), Fault> {
        let priority = self.settings.priority;
        self.bound(true).await?;
        let written = self.write(object, release_value, Some(priority)).await;
        if written.as_ref().is_err_and(Fault::is_outage) {
            return written;
        }
        let property = if release_value.is_some() { Property::PresentValue } else { Property::PriorityArray };
        let released = match (self.read_one(object, property).await?, release_value) {
            // An object that has been deleted holds nothing.
            (Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)), _) => true,
            (values, Some(wanted)) => (number(&values?)? - wanted).abs() <= 1e-3 * wanted.abs().max(1.0),
            (slots, None) => standing(&slots?, priority).forgotten,
        };
        if released { Ok(()) } else { written.and(Err(Fault::StillHeld)) }
    }
}

fn number(values: &[Value]) -> Result<f64, Fault> {
    match values {
        [value] => value.number(),
        _ => None,
    }
    .ok_or_else(|| Fault::Garbled("it is not a number".into()))
}

fn sample(value: Answer, flags: Answer) -> Result<f64, Fault> {
    let value = value?;
    let flags = match flags {
        Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => Vec::new(),
        flags => flags?,
    };
    if let [Value::Bits(bits)] = &flags[..]
        && let Some((_, meaning)) = BAD_FLAGS.iter().find(|&&(bit, _)| bits.get(bit) == Some(&true))
    {
        return Err(Fault::Flagged(meaning));
    }
    number(&value)
}

fn standing(slots: &[Value], priority: u8) -> Standing {
    let overridden = (1..priority).zip(slots).find_map(|(priority, slot)| Some((priority, slot.number()?)));
    Standing { forgotten: slots.get(usize::from(priority).wrapping_sub(1)) == Some(&Value::Null), overridden }
}
