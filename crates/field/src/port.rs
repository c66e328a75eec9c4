//! One device, whatever its protocol: whether it is in reach, and when to try it again.

use std::{sync::Mutex, time::Duration};

use hushvent_bacnet::{ObjectId, Units};
use hushvent_base::locked;
use tokio::time::{Instant, sleep};

use super::{
    Device, Fault, Held, Occasion, Place, Standing,
    answer::{Raw, Release},
    bacnet,
    bus::Urgency,
    modbus,
    modbus::LineSettings,
};

/// The pause after a device has failed. On a shared bus it doubles with each further failure.
const BACK_OFF: Duration = Duration::from_secs(2);
const LONGEST_BACK_OFF: Duration = Duration::from_secs(60);
/// Some devices show a new value only after their next cycle.
pub(crate) const READ_BACK_TIME: Duration = Duration::from_secs(4);
const READ_BACK_PAUSE: Duration = Duration::from_millis(400);

pub(super) enum Driver {
    Bacnet(Box<bacnet::Device>),
    Modbus(modbus::Device),
}

/// What a device is asked in a poll.
#[derive(Clone, Default)]
pub(super) struct Questions {
    pub inputs: Vec<Place>,
    pub outputs: Vec<Place>,
    /// Objects whose values count although they are flagged as overridden.
    pub lenient: Vec<ObjectId>,
}

pub(super) type Answers = (Vec<Raw>, Vec<(Standing, Option<Units>)>);

#[derive(Clone)]
struct Outage {
    fault: Fault,
    pause: Duration,
    until: Instant,
}

pub(super) struct Port {
    pub device: Device,
    pub line: LineSettings,
    driver: Driver,
    /// Commands are made in the order in which they were given, so that none can land after its release.
    commands: tokio::sync::Mutex<()>,
    polling: tokio::sync::Mutex<()>,
    looking: tokio::sync::Mutex<()>,
    outage: Mutex<Option<Outage>>,
}

pub(super) fn other_protocol() -> Fault {
    Fault::Refused("the point is of another protocol".into())
}

impl Port {
    pub(crate) fn new(device: Device, line: LineSettings, driver: Driver) -> Self {
        let (commands, polling, looking) = Default::default();
        Self {
            device,
            line,
            driver,
            commands,
            polling,
            looking,
            outage: Mutex::default(),
        }
    }

    pub(crate) fn outage(&self) -> Option<Fault> {
        locked(&self.outage)
            .as_ref()
            .map(|outage| outage.fault.clone())
    }

    /// Whether waiting for this device keeps others waiting.
    pub(crate) fn shares_bus(&self) -> bool {
        match &self.driver {
            Driver::Bacnet(device) => device.is_routed(),
            Driver::Modbus(device) => device.shares_line(),
        }
    }

    fn is_backed_off(&self) -> bool {
        locked(&self.outage)
            .as_ref()
            .is_some_and(|outage| Instant::now() < outage.until)
    }

    fn note<T>(&self, result: Result<T, Fault>) -> Result<T, Fault> {
        let mut outage = locked(&self.outage);
        let pause = match &*outage {
            Some(last) if self.shares_bus() => (2 * last.pause).min(LONGEST_BACK_OFF),
            _ => BACK_OFF,
        };
        let fault = result.as_ref().err().filter(|fault| fault.is_outage());
        *outage = fault.map(|fault| Outage {
            fault: fault.clone(),
            pause,
            until: Instant::now() + pause,
        });
        result
    }

    /// How to ask on this occasion, or why not to.
    fn urgency(&self, occasion: Occasion) -> Result<Urgency, Fault> {
        match (self.outage(), occasion) {
            (None, _) => Ok(Urgency::Command),
            (Some(_), Occasion::Last) => Ok(Urgency::Doubtful),
            (Some(fault), _) if self.is_backed_off() => Err(fault),
            (Some(fault), Occasion::Step) if self.shares_bus() => Err(fault),
            (Some(_), _) => Ok(Urgency::Probe),
        }
    }

    /// Does something in its turn among the commands. It fails at once while the device is backed off.
    pub(crate) async fn command<T>(
        &self,
        occasion: Occasion,
        action: impl AsyncFnOnce(&Driver) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        // Once before the queue, which a probe may hold up, and once after it, in which the device may have died.
        self.urgency(occasion)?;
        // Constrained, it could yield before it has its place in the queue.
        let _in_order = tokio::task::unconstrained(self.commands.lock()).await;
        let urgency = self.urgency(occasion)?;
        self.note(urgency.of(action(&self.driver)).await)
    }

    /// Reads in a step, without holding up the commands. It fails at once while the device is backed off.
    pub(crate) async fn look<T>(
        &self,
        action: impl AsyncFnOnce(&Driver) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.urgency(Occasion::Step)?;
        // One at a time, so that a device that has died costs one time-out and not one for each point.
        let _alone = self.looking.lock().await;
        let urgency = self.urgency(Occasion::Step)?.max(Urgency::Poll);
        self.note(urgency.of(action(&self.driver)).await)
    }

    /// Asks once, whatever is known of the device.
    pub(crate) async fn try_once<T>(
        &self,
        action: impl AsyncFnOnce(&Driver) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        self.note(action(&self.driver).await)
    }

    /// A device that is away gets one probe at a time, and on a shared bus none while it is backed off.
    pub(crate) async fn poll(&self, questions: &Questions) -> Result<Answers, Fault> {
        let (_alone, urgency) = match (self.outage(), self.polling.try_lock()) {
            (None, Ok(alone)) => (alone, Urgency::Poll),
            (None, Err(_)) => (self.polling.lock().await, Urgency::Poll),
            (Some(_), Ok(alone)) if !(self.shares_bus() && self.is_backed_off()) => {
                (alone, Urgency::Probe)
            }
            (Some(fault), _) => return Err(fault),
        };
        let answers = match &self.driver {
            Driver::Bacnet(device) => {
                urgency
                    .of(device.poll_leniently(
                        &questions.inputs,
                        &questions.outputs,
                        &questions.lenient,
                    ))
                    .await
            }
            Driver::Modbus(device) => {
                // A unit that has only outputs must still show that it is back, before it may hold up a line again.
                let needs_sign =
                    questions.inputs.is_empty() && urgency == Urgency::Probe && self.shares_bus();
                let places = if needs_sign {
                    &questions.outputs[..1]
                } else {
                    &questions.inputs
                };
                urgency
                    .of(device.read(places))
                    .await
                    .map(|inputs| (inputs, Vec::new()))
            }
        };
        self.note(answers)
    }

    /// Releases points of this device, and reads them back.
    pub(crate) async fn hand_back(
        &self,
        all: &[Held],
        occasion: Occasion,
    ) -> Vec<Result<(), Fault>> {
        let let_go = async |driver: &Driver| match driver {
            Driver::Bacnet(device) => device.let_go(all).await,
            Driver::Modbus(device) => device.let_go(all).await,
        };
        let mut progress = match self.command(occasion, let_go).await {
            Ok(progress) => progress,
            Err(fault) => return vec![Err(fault); all.len()],
        };

        let deadline = Instant::now() + READ_BACK_TIME;
        loop {
            let unread: Vec<usize> = (0..all.len())
                .filter(|&index| progress[index] == Release::Written)
                .collect();
            let asked: Vec<&Held> = unread.iter().map(|&index| &all[index]).collect();
            if asked.is_empty() {
                break;
            }
            let found = match &self.driver {
                Driver::Bacnet(device) => Urgency::Command.of(device.read_back(&asked)).await,
                Driver::Modbus(device) => Urgency::Command.of(device.read_back(&asked)).await,
            };
            for (index, found) in unread.into_iter().zip(found) {
                progress[index] = found;
            }
            if !progress.contains(&Release::Written) || Instant::now() >= deadline {
                break;
            }
            sleep(READ_BACK_PAUSE).await;
        }
        progress.into_iter().map(Release::into_result).collect()
    }
}
