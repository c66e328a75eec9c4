//! Taking, commanding and releasing a BACnet device's points.

use hushvent_bacnet::{
    ObjectId, Property, Service, Value,
    service::{Body, ErrorCode, PropertyValue, Reference},
};
use hushvent_base::locked;

use super::{
    Device,
    client::Failure,
    device::{number, own_slot},
    reader::Answer,
    slot::{Owner, Slot, same},
};
use crate::{Fault, Grid, Held, Hold, Inspection, Target, answer::Release};

/// An object, and the value that releases it if NULL does not.
fn point_of(held: &Held) -> (ObjectId, Option<f64>) {
    match held.hold.target {
        Target::Bacnet {
            object,
            release_value,
            ..
        } => (ObjectId(object), release_value),
        Target::Modbus { .. } => unreachable!("a port is given the holds of its own device"),
    }
}

fn encode(object: ObjectId, value: Option<f64>) -> Value {
    match value {
        None => Value::Null,
        Some(value) if object.is_binary() => Value::Enumerated((value != 0.0).into()),
        Some(value) if object.is_multi_state() => Value::Unsigned(value as u64),
        Some(value) => Value::Real(value as f32),
    }
}

impl Device {
    async fn write_value(
        &self,
        object: ObjectId,
        value: Value,
        priority: Option<u8>,
    ) -> Result<(), Failure> {
        let reference = Reference::new(object, Property::PresentValue);
        let request = PropertyValue {
            reference,
            values: vec![value],
            priority: priority.map(u32::from),
        };
        let binding = self.finder.bound().await.map_err(Failure::Silence)?;
        binding
            .reader
            .request(Service::WriteProperty, request.encode(), |body| {
                body.is_empty().then_some(())
            })
            .await
    }

    /// `None` writes NULL.
    pub async fn write(
        &self,
        object: ObjectId,
        value: Option<f64>,
        priority: Option<u8>,
    ) -> Result<(), Fault> {
        self.finder.watch(
            self.write_value(object, encode(object, value), priority)
                .await,
        )
    }

    async fn refuse_twins(&self) -> Result<(), Fault> {
        let binding = self.finder.bound().await?;
        let mut known = locked(&binding.known);
        known.confirmed = false;
        match &known.twin {
            Some(twin) => Err(Fault::Conflict {
                address: twin.to_string(),
                instance: self.settings.instance,
            }),
            None => Ok(()),
        }
    }

    /// In the device's unit.
    pub(crate) async fn inspect(
        &self,
        object: ObjectId,
        release_value: Option<f64>,
    ) -> Result<Inspection, Fault> {
        let properties = [
            Property::PresentValue,
            Property::PriorityArray,
            Property::MinPresValue,
            Property::MaxPresValue,
            Property::Resolution,
        ];
        let asked = &properties[..if object.is_analog() { 5 } else { 2 }];
        let answers = self
            .read(
                &asked
                    .iter()
                    .map(|&property| Reference::new(object, property))
                    .collect::<Vec<_>>(),
            )
            .await?;
        match &answers[..2] {
            [Err(failure @ Failure::Error(ErrorCode::UNKNOWN_OBJECT)), _] => {
                return Err(failure.clone().into());
            }
            [_, Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY))] if release_value.is_none() => {
                return Err(Fault::NotReleasable);
            }
            _ => {}
        }
        let value = |place: usize| number(answers.get(place)?.as_ref().ok()?).ok();
        Ok(Inspection {
            value: value(0)
                .filter(|&found| !release_value.is_some_and(|released| same(released, found))),
            in_own_slot: answers[1]
                .as_ref()
                .ok()
                .and_then(|array| own_slot(array, self.settings.priority))
                .flatten(),
            least: value(2),
            most: value(3),
            grid: value(4).map(|step| Grid { origin: 0.0, step }),
        })
    }

    /// The next write may make the device move `object` to within `reach` of `value`, in the gateway's own slot.
    pub(crate) fn expect_push(&self, object: ObjectId, value: f64, reach: f64) {
        self.slot(object, |slot| {
            slot.may_be_pushed(value - reach..=value + reach)
        });
    }

    pub async fn claim(
        &self,
        object: ObjectId,
        release_value: Option<f64>,
    ) -> Result<Target, Fault> {
        self.take(object, release_value, false).await
    }

    /// Unless what it holds `may_be_ours`, a slot that is in use is refused.
    pub(crate) async fn take(
        &self,
        object: ObjectId,
        release_value: Option<f64>,
        may_be_ours: bool,
    ) -> Result<Target, Fault> {
        self.refuse_twins().await?;
        let priority = self.settings.priority;
        let release_value = match self.read_one(object, Property::PriorityArray).await? {
            Ok(array) => {
                let found = own_slot(&array, priority).flatten();
                let owner = self.slot(object, |slot| slot.observe(found, false));
                if let Some(value) = found.filter(|_| owner != Owner::Us && !may_be_ours) {
                    return Err(Fault::Occupied { priority, value });
                }
                None
            }
            Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY)) => {
                Some(release_value.ok_or(Fault::NotReleasable)?)
            }
            Err(failure) => return Err(failure.into()),
        };
        Ok(Target::Bacnet {
            device: self.settings.clone(),
            object: object.0,
            release_value,
        })
    }

    pub async fn command(&self, object: ObjectId, value: f64) -> Result<(), Fault> {
        self.command_within(object, value, f64::INFINITY).await
    }

    /// Fails if the device turns out to keep a value that is further than `slack` from this one.
    pub(crate) async fn command_within(
        &self,
        object: ObjectId,
        value: f64,
        slack: f64,
    ) -> Result<(), Fault> {
        self.refuse_twins().await?;
        let priority = self.settings.priority;
        // A refresh has no poll before it to show whose the slot is.
        if self.slot(object, |slot| {
            slot.is_written() && !slot.is_fresh && !slot.absent
        }) {
            let array = self
                .read_one(object, Property::PriorityArray)
                .await?
                .unwrap_or_default();
            if let Some(found) = own_slot(&array, priority) {
                self.look(object, found);
            }
        }
        if let Some(value) = self.slot(object, |slot| slot.foreign) {
            return Err(Fault::Occupied { priority, value });
        }

        if let Some(found) = self.slot(object, |slot| slot.inherited.take()) {
            let (instance, found) = (self.settings.instance, found as f32);
            tracing::warn!(
                "{object} of device {instance} holds {found}, which is taken for this gateway's and not another writer's"
            );
        }

        let encoded = encode(object, Some(value));
        let value = encoded.number().unwrap_or(value);
        self.slot(object, |slot| slot.will_write(value));
        match self.write_value(object, encoded, Some(priority)).await {
            Ok(()) if self.slot(object, |slot| slot.acknowledged(value)) => {
                self.verify(object, value, slack).await
            }
            Ok(()) => Ok(()),
            Err(Failure::Silence(fault)) => self.finder.watch(Err(fault)),
            Err(refusal) => {
                self.slot(object, Slot::refused);
                Err(self.explain(object, refusal).await)
            }
        }
    }

    async fn verify(&self, object: ObjectId, written: f64, slack: f64) -> Result<(), Fault> {
        let array = self.read_one(object, Property::PriorityArray).await?;
        self.slot(object, |slot| {
            slot.absent = array == Err(Failure::Error(ErrorCode::UNKNOWN_PROPERTY));
            let Some(found) = own_slot(&array.unwrap_or_default(), self.settings.priority) else {
                return Ok(());
            };
            let owner = slot.observe(found, false);
            let is_near = found.is_some_and(|found| (found - written).abs() <= slack.abs());
            // The old value may still show in a device that is slow. The next poll tells.
            let is_early = matches!(owner, Owner::Us | Owner::Nobody) && !slot.is_doubted();
            if is_near || is_early {
                Ok(())
            } else {
                Err(Fault::NotKept { written, found })
            }
        })
    }

    /// Adds the object's own limits to a refusal that is about them.
    async fn explain(&self, object: ObjectId, refusal: Failure) -> Fault {
        if refusal == Failure::Error(ErrorCode::VALUE_OUT_OF_RANGE) {
            let limits = [Property::MinPresValue, Property::MaxPresValue]
                .map(|limit| Reference::new(object, limit));
            if let Ok([Ok(low), Ok(high)]) = self.read(&limits).await.as_deref()
                && let (Ok(low), Ok(high)) = (number(low), number(high))
            {
                return Fault::Refused(format!(
                    "it takes only {} to {}, in its own unit",
                    low as f32, high as f32
                ));
            }
        }
        refusal.into()
    }

    pub async fn release(&self, object: ObjectId, release_value: Option<f64>) -> Result<(), Fault> {
        let target = Target::Bacnet {
            device: self.settings.clone(),
            object: object.0,
            release_value,
        };
        let held = [Held::from(Hold {
            name: object.to_string(),
            target,
        })];
        match self.let_go(&held).await?.remove(0) {
            Release::Written => self.read_back(&[&held[0]]).await.remove(0).into_result(),
            release => release.into_result(),
        }
    }

    /// Looks at each slot, and clears it unless it is empty or another writer's.
    pub(crate) async fn let_go(&self, all: &[Held]) -> Result<Vec<Release>, Fault> {
        let arrays: Vec<Reference> = all
            .iter()
            .map(|held| Reference::new(point_of(held).0, Property::PriorityArray))
            .collect();
        let arrays = self.read_confirmed(&arrays).await?;

        let mut progress: Vec<Release> = Vec::new();
        for (held, array) in all.iter().zip(arrays) {
            let (object, release_value) = point_of(held);
            let release = match progress.last() {
                Some(Release::Failed(fault)) if fault.is_outage() => Release::Failed(fault.clone()),
                _ if self.holds_nothing_of_ours(held, array) => Release::Done,
                _ => Release::after_write(
                    self.write(object, release_value, Some(self.settings.priority))
                        .await,
                    held,
                ),
            };
            progress.push(self.concluded(object, release));
        }
        Ok(progress)
    }

    fn holds_nothing_of_ours(&self, held: &Held, array: Answer) -> bool {
        let (point, priority) = (&held.hold.name, self.settings.priority);
        let (object, release_value) = point_of(held);
        let found = match array {
            // An object that has been deleted holds nothing.
            Err(Failure::Error(ErrorCode::UNKNOWN_OBJECT)) => return true,
            Ok(array) if release_value.is_none() => own_slot(&array, priority),
            _ => None,
        };
        let Some(found) = found else { return false };
        let owner = self.slot(object, |slot| slot.observe(found, false));
        let value = found.unwrap_or_default() as f32;
        match owner {
            Owner::Other => {
                tracing::warn!(
                    point,
                    "{point:?} is left to another writer: {value} at priority {priority}"
                )
            }
            Owner::Unknown | Owner::Altered => tracing::warn!(
                point,
                "{point:?} is cleared, but it is not certain that the {value} at priority {priority} \
                 was this gateway's and not another writer's"
            ),
            Owner::Nobody | Owner::Us => {}
        }
        owner == Owner::Other
            || owner == Owner::Nobody && !self.slot(object, |slot| slot.is_awaited())
    }

    fn concluded(&self, object: ObjectId, release: Release) -> Release {
        if release == Release::Done {
            self.slot(object, Slot::released);
        }
        release
    }

    pub(crate) async fn read_back(&self, all: &[&Held]) -> Vec<Release> {
        let reference = |held: &&Held| match point_of(held) {
            (object, None) => Reference::new(object, Property::PriorityArray),
            (object, Some(_)) => Reference::new(object, Property::PresentValue),
        };
        let answers = match self
            .read(&all.iter().map(reference).collect::<Vec<_>>())
            .await
        {
            Ok(answers) => answers,
            Err(fault) => return vec![Release::Failed(fault); all.len()],
        };
        let judged = all.iter().zip(answers).map(|(held, answer)| {
            let (object, release_value) = point_of(held);
            let release = match (answer, release_value) {
                (Ok(array), None) if own_slot(&array, self.settings.priority) == Some(None) => {
                    Release::Done
                }
                (Ok(_), None) => Release::Written,
                (Err(failure), None) => Release::Failed(failure.into()),
                (answer, Some(wanted)) => match number(&answer.unwrap_or_default()) {
                    Ok(found) if (found - wanted).abs() > 1e-3 * wanted.abs().max(1.0) => {
                        let is_ours = self.slot(object, |slot| {
                            slot.is_written().then(|| slot.is_ours(found))
                        });
                        Release::when_it_differs(held, is_ours, found == 0.0)
                    }
                    _ => Release::Done,
                },
            };
            self.concluded(object, release)
        });
        judged.collect()
    }
}
