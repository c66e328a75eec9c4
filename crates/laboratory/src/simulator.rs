//! The gateway's own step against the rig's physics, without sockets.

use std::{cell::Ref, collections::VecDeque, future::pending};

use bytes::Bytes;
use hushvent_control::{machine::Machine, trigger::Policy};
use hushvent_crypto::{self as crypto, Evaluator};
use hushvent_field::Held;
use hushvent_gateway::{Custody, Cycle, Io, Record, Recovered, Settings, StepTime};
use hushvent_hil::{STEP_S, Simulation};
use hushvent_link::{
    Exchange, Link,
    wire::{Kind, Message},
};
use tokio::{runtime::Runtime, time::Instant};

use crate::{moment::Moment, rig_field::RigField};

pub(crate) struct Simulator<P> {
    pub cycle: Cycle<P>,
    io: Io<RigField, NearbyWorker, Unrecorded>,
    /// Of the next step, since 1970.
    time_s: i64,
    runtime: Runtime,
}

impl<P: Policy> Simulator<P> {
    pub(crate) fn new(
        settings: Settings,
        machine: Machine<P>,
        simulation: Simulation,
        start_s: i64,
    ) -> Self {
        let io = Io {
            field: RigField::new(&settings, simulation),
            link: NearbyWorker::default(),
            custody: Custody::new(Unrecorded, Recovered::default(), &settings.layout),
        };
        let exchange = Exchange::new(
            machine.controller().matrices(),
            settings.cloud.scheme.clone(),
        );
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_time()
            .build();
        Self {
            cycle: Cycle::new(settings, machine, exchange),
            io,
            time_s: start_s,
            runtime: runtime.expect("it opens nothing"),
        }
    }

    pub(crate) fn field(&mut self) -> &mut RigField {
        &mut self.io.field
    }

    pub(crate) fn simulation(&self) -> Ref<'_, Simulation> {
        self.io.field.simulation.borrow()
    }

    /// Makes the gateway's step, and says whether it sent. The building stands still until [`RigField::advance`].
    pub(crate) fn decide(&mut self) -> bool {
        let time = StepTime {
            time_s: self.time_s,
            elapsed: 1,
            send_at: None,
            is_simulated: true,
        };
        self.runtime.block_on(self.cycle.step(&mut self.io, time));
        self.time_s += i64::from(STEP_S);
        self.cycle.report.sent.is_some()
    }

    /// The gateway's step and then the building's. Returns the building as the step found it.
    pub(crate) fn step(&mut self) -> Moment {
        let sent = self.decide();
        let moment = Moment::of(&self.simulation(), sent);
        self.field().advance();
        moment
    }
}

/// Nothing real is held.
pub(crate) struct Unrecorded;

impl Record for Unrecorded {
    fn save(&mut self, _: &[Held]) -> std::io::Result<()> {
        Ok(())
    }
}

/// A worker that answers at once, unless it is down.
#[derive(Default)]
pub(crate) struct NearbyWorker {
    pub is_down: bool,
    evaluator: Option<Box<dyn Evaluator>>,
    replies: VecDeque<Bytes>,
}

impl Link for NearbyWorker {
    fn set_model(&mut self, model: Bytes) {
        self.evaluator = Message::decode(Kind::Model, model)
            .ok()
            .and_then(|model| crypto::load_model(&model.payload).ok());
    }

    fn send(&mut self, request: Bytes, _: Instant) {
        if self.is_down {
            return;
        }
        let reply = Message::decode(Kind::Request, request)
            .ok()
            .and_then(|request| {
                let payload = self
                    .evaluator
                    .as_ref()?
                    .multiply(&request.payload)
                    .ok()?
                    .into();
                Some(
                    Message {
                        kind: Kind::Reply,
                        payload,
                        ..request
                    }
                    .encode(),
                )
            });
        self.replies.extend(reply);
    }

    async fn receive(&mut self) -> Bytes {
        if let Some(reply) = self.replies.pop_front() {
            reply
        } else {
            pending().await
        }
    }

    fn reset(&mut self) {}

    fn is_connected(&self) -> bool {
        true
    }
}
