//! One BACnet device, and how it is polled.

use std::{collections::HashMap, sync::Arc, time::Duration};

use hushvent_bacnet::{
    ObjectId, Property, Service, Units, Value,
    service::{Body, ErrorCode, Reference, SubscribeCov},
};
use hushvent_base::locked;
use tokio::time::Instant;

use super::{
    Client, Settings, Slots,
    binding::{Binding, Finder},
    client::Failure,
    reader::Answer,
    slot::{Owner, Slot},
};
use crate::{Fault, Place, Standing, answer::Raw};

const COV_PROCESS: u32 = 1;

/// A bit of the status flags that makes a value unfit for use.
struct Flag {
    bit: usize,
    meaning: &'static str,
}

const FAULTY: Flag = Flag {
    bit: 1,
    meaning: "faulty",
};
const OVERRIDDEN: Flag = Flag {
    bit: 2,
    meaning: "overridden",
};
const OUT_OF_SERVICE: Flag = Flag {
    bit: 3,
    meaning: "out of service",
};
/// Where each read is a request of its own, the units of points that are not held are read this often.
const UNITS_LIFETIME: Duration = Duration::from_secs(3600);

pub struct Device {
    pub(super) settings: Settings,
    pub(super) finder: Finder,
    slots: Arc<Slots>,
}

/// The answers of one poll.
struct Sheet(HashMap<(ObjectId, u32), Answer>);

impl Sheet {
    fn get(&self, object: ObjectId, property: Property) -> Option<Answer> {
        self.0.get(&(object, property.into())).cloned()
    }

    fn answer(&self, object: ObjectId, property: Property) -> Answer {
        self.get(object, property)
            .unwrap_or(Err(Failure::Silence(Fault::NoValue)))
    }
}

impl Device {
    pub fn new(settings: Settings, client: Arc<Client>) -> Self {
        Self {
            finder: Finder::new(settings.clone(), client),
            settings,
            slots: Arc::default(),
        }
    }

    pub(crate) fn remembering(self, slots: Arc<Slots>) -> Self {
        Self { slots, ..self }
    }

    pub(crate) fn is_routed(&self) -> bool {
        self.finder.is_routed()
    }

    pub(super) fn slot<T>(&self, object: ObjectId, action: impl FnOnce(&mut Slot) -> T) -> T {
        self.slots.with(&self.settings, object, action)
    }

    pub(super) async fn read(&self, references: &[Reference]) -> Result<Vec<Answer>, Fault> {
        self.finder
            .watch(self.finder.bound().await?.reader.read(references).await)
    }

    pub(super) async fn read_one(
        &self,
        object: ObjectId,
        property: Property,
    ) -> Result<Answer, Fault> {
        Ok(self
            .read(&[Reference::new(object, property)])
            .await?
            .remove(0))
    }

    /// Reads from a device that is confirmed to be the configured one.
    pub(super) async fn read_confirmed(
        &self,
        references: &[Reference],
    ) -> Result<Vec<Answer>, Fault> {
        let binding = self.finder.bound().await?;
        if locked(&binding.known).confirmed {
            return self.read(references).await;
        }
        let answers = self.finder.watch(
            binding
                .reader
                .confirm_and_read(self.settings.instance, references)
                .await,
        )?;
        let twin = self.finder.find_twin(&binding.reader.address).await;
        let mut known = locked(&binding.known);
        known.twin = twin;
        known.confirmed = true;
        Ok(answers)
    }

    pub async fn read_number(&self, object: ObjectId) -> Result<f64, Fault> {
        number(&self.read_one(object, Property::PresentValue).await??)
    }

    /// As of the last poll.
    pub async fn units(&self, object: ObjectId) -> Result<Option<Units>, Fault> {
        let binding = self.finder.bound().await?;
        let known = locked(&binding.known).units.get(&object).copied();
        match known {
            Some(units) => Ok(units),
            None if object.has_units() => learn_units(
                &binding,
                object,
                self.read_one(object, Property::Units).await?,
            ),
            None => Ok(None),
        }
    }

    /// What the device has notified, or nothing when it is time to poll the object and renew its subscription.
    async fn notified(
        &self,
        binding: &Binding,
        object: ObjectId,
    ) -> Result<Option<[Answer; 2]>, Fault> {
        let (reader, refresh) = (&binding.reader, self.settings.cov_refresh);
        let key = (reader.address.clone(), object);
        let is_current = locked(&binding.known)
            .subscribed
            .get(&object)
            .is_some_and(|since| since.elapsed() < refresh);
        if is_current && let Some(latest) = reader.client.inbox().subscriptions.get(&key) {
            return Ok(latest.clone().map(|values| values.map(Ok)));
        }

        reader.client.inbox().subscriptions.insert(key, None);
        let lifetime_s = Some(2 * refresh.as_secs() as u32 + 1);
        let request = SubscribeCov {
            process: COV_PROCESS,
            object,
            confirmed: Some(false),
            lifetime_s,
        };
        match reader
            .request(Service::SubscribeCOV, request.encode(), |_| Some(()))
            .await
        {
            Err(Failure::Silence(fault)) => return self.finder.watch(Err(fault)),
            Err(failure) => {
                tracing::debug!(%object, reason = %Fault::from(failure), "no subscription, so the point is polled")
            }
            Ok(()) => {}
        }
        locked(&binding.known)
            .subscribed
            .insert(object, Instant::now());
        Ok(None)
    }

    /// The objects whose units are due to be read. In a batch that costs no request, so then it is all that are read.
    fn units_due(
        &self,
        binding: &Binding,
        read: &[ObjectId],
        notified: &[ObjectId],
    ) -> Vec<ObjectId> {
        let batches = binding.reader.takes_batches();
        let mut known = locked(&binding.known);
        let all_due = known
            .units_read
            .is_none_or(|since| since.elapsed() >= UNITS_LIFETIME);
        if all_due {
            known.units_read = Some(Instant::now());
        }
        let is_due = |object: &ObjectId| all_due || !known.units.contains_key(object);
        let read = read.iter().filter(|&object| {
            is_due(object) || batches || self.slot(*object, |slot| slot.is_written())
        });
        read.chain(notified.iter().filter(|object| is_due(object)))
            .copied()
            .filter(|object| object.has_units())
            .collect()
    }

    pub async fn poll(
        &self,
        inputs: &[Place],
        outputs: &[Place],
    ) -> Result<(Vec<Raw>, Vec<(Standing, Option<Units>)>), Fault> {
        self.poll_leniently(inputs, outputs, &[]).await
    }

    /// The values of the `lenient` objects count although they are flagged as overridden.
    pub(crate) async fn poll_leniently(
        &self,
        inputs: &[Place],
        outputs: &[Place],
        lenient: &[ObjectId],
    ) -> Result<(Vec<Raw>, Vec<(Standing, Option<Units>)>), Fault> {
        let binding = self.finder.bound().await?;
        let mut sheet = Sheet(HashMap::new());
        let (mut references, mut read, mut notified) = (Vec::new(), Vec::new(), Vec::new());
        for (object, cov) in objects(inputs) {
            let properties = [Property::PresentValue, Property::StatusFlags];
            if object.is_accumulator() {
                references.push(Reference::new(object, Property::Scale));
            }
            if object.is_calendar() {
                // A Calendar has no status flags, and some devices fail a whole batch that asks for them.
                references.push(Reference::new(object, Property::PresentValue));
                let no_flags = (object, Property::StatusFlags.into());
                sheet.0.insert(no_flags, Ok(Vec::new()));
            } else if cov && let Some(answers) = self.notified(&binding, object).await? {
                sheet.0.extend(
                    properties
                        .map(|property| (object, property.into()))
                        .into_iter()
                        .zip(answers),
                );
                notified.push(object);
            } else {
                references.extend(properties.map(|property| Reference::new(object, property)));
                read.push(object);
            }
        }
        let mut versions = Vec::new();
        for (object, _) in objects(outputs) {
            references.push(Reference::new(object, Property::PriorityArray));
            read.push(object);
            versions.push((object, self.slot(object, |slot| slot.version)));
        }
        let mut due = self.units_due(&binding, &read, &notified);
        due.sort();
        due.dedup();
        references.extend(
            due.into_iter()
                .map(|object| Reference::new(object, Property::Units)),
        );
        // Properties of one object share its identifier in a batch.
        references.sort_by_key(|reference| reference.object);

        let answers = self.read_confirmed(&references).await?;
        locked(&binding.known).confirmed = false;
        let keys = references
            .iter()
            .map(|reference| (reference.object, reference.property.into()));
        sheet.0.extend(keys.zip(answers));

        let standings = versions
            .into_iter()
            .map(|(object, version)| self.standing(&binding, &sheet, object, version));
        let standings = standings.collect();
        let raws = objects(inputs).map(|(object, _)| {
            let value = sample(&sheet, object, lenient.contains(&object))?;
            Ok((value, units_in(&binding, &sheet, object)?))
        });
        Ok((raws.collect(), standings))
    }

    /// Takes what our slot is found to hold, some time after the last write.
    pub(super) fn look(&self, object: ObjectId, found: Option<f64>) -> Owner {
        let owner = self.slot(object, |slot| slot.observe(found, true));
        if let (Owner::Altered, Some(found)) = (owner, found) {
            let (instance, found) = (self.settings.instance, found as f32);
            tracing::warn!(
                "{object} of device {instance} holds {found}: the device has altered the command, or another writer has"
            );
        }
        owner
    }

    /// `version` is the slot's from before the poll.
    fn standing(
        &self,
        binding: &Binding,
        sheet: &Sheet,
        object: ObjectId,
        version: u64,
    ) -> (Standing, Option<Units>) {
        let units_before = locked(&binding.known).units.get(&object).copied();
        let units = units_in(binding, sheet, object).ok().flatten();
        let rescaled = units_before.is_some_and(|before| before != units);
        let array = sheet
            .answer(object, Property::PriorityArray)
            .unwrap_or_default();
        let priority = self.settings.priority;

        let forgotten = match own_slot(&array, priority) {
            found if rescaled => {
                self.slot(object, |slot| slot.rescaled(found.flatten()));
                true
            }
            Some(found) if self.slot(object, |slot| slot.version) == version => {
                self.look(object, found) != Owner::Us || self.slot(object, |slot| slot.is_doubted())
            }
            _ => false,
        };
        let overridden = (1..priority)
            .zip(&array)
            .find_map(|(priority, slot)| Some((priority, slot.number()?)));
        (
            Standing {
                forgotten,
                overridden,
            },
            units,
        )
    }
}

fn objects(places: &[Place]) -> impl Iterator<Item = (ObjectId, bool)> {
    places.iter().filter_map(|place| {
        if let Place::Bacnet { object, cov } = *place {
            Some((object, cov))
        } else {
            None
        }
    })
}

fn learn_units(
    binding: &Binding,
    object: ObjectId,
    answer: Answer,
) -> Result<Option<Units>, Fault> {
    let units = match answer {
        Ok(values) => number(&values).ok().map(|code| Units::from(code as u32)),
        Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => None,
        Err(failure) => return Err(failure.into()),
    };
    let mut known = locked(&binding.known);
    if known
        .units
        .insert(object, units)
        .is_some_and(|before| before != units)
    {
        // A device switches all its units at once.
        known.units_read = None;
    }
    Ok(units)
}

fn units_in(binding: &Binding, sheet: &Sheet, object: ObjectId) -> Result<Option<Units>, Fault> {
    match sheet.get(object, Property::Units) {
        Some(answer) => learn_units(binding, object, answer),
        None => Ok(locked(&binding.known).units.get(&object).copied().flatten()),
    }
}

pub(super) fn number(values: &[Value]) -> Result<f64, Fault> {
    let found = if let [value] = values {
        value.number()
    } else {
        None
    };
    found.ok_or_else(|| Fault::Garbled("it is not a number".into()))
}

/// What the array holds at `priority`, if it can be made out.
pub(super) fn own_slot(array: &[Value], priority: u8) -> Option<Option<f64>> {
    match array.get(usize::from(priority).wrapping_sub(1))? {
        Value::Null => Some(None),
        value => value.number().map(Some),
    }
}

fn sample(sheet: &Sheet, object: ObjectId, lenient: bool) -> Result<f64, Fault> {
    let value = sheet.answer(object, Property::PresentValue)?;
    let flags = match sheet.answer(object, Property::StatusFlags) {
        Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => Vec::new(),
        flags => flags?,
    };
    let bad: &[_] = if lenient {
        &[FAULTY, OUT_OF_SERVICE]
    } else {
        &[FAULTY, OUT_OF_SERVICE, OVERRIDDEN]
    };
    if let [Value::Bits(bits)] = &flags[..]
        && let Some(flag) = bad.iter().find(|flag| bits.get(flag.bit) == Some(&true))
    {
        return Err(Fault::Flagged(flag.meaning));
    }
    // A Schedule gives NULL while nothing is scheduled, unless it has a default.
    if value == [Value::Null] {
        return Err(Fault::NoValue);
    }
    if object.is_accumulator() {
        let scale = sheet.answer(object, Property::Scale)?;
        let factor = scale.first().and_then(Value::scale);
        let factor =
            factor.ok_or_else(|| Fault::Garbled("its Scale is not a factor above 0".into()))?;
        return Ok(factor * number(&value)?);
    }
    number(&value)
}
