//! The interface to a building, and the real one.

use std::time::Duration;

use hushvent_field::{Buses, Claim, Fault, Field as _, Held, Hold, Inspection, Occasion, Snapshot};

use super::{Layout, Point};

/// What the gateway needs of a building. Outputs are numbered as in the [`Layout`].
pub trait Field {
    /// Reads everything. `now` is the time that has passed in the building, by which readings go stale.
    fn poll(&mut self, now: Duration) -> impl Future<Output = Snapshot>;

    /// Finds out, without writing, what it will take to release an output.
    fn claim(&self, output: usize) -> impl Future<Output = Result<Hold, Fault>>;

    fn write(&self, output: usize, value: f64) -> impl Future<Output = Result<(), Fault>>;

    /// Hands a point back and reads it back. The point need not be in the layout.
    fn release(&self, hold: &Hold) -> impl Future<Output = Result<(), Fault>>;

    /// Claims an output that may hold one of our commands without being on record.
    fn reclaim(&self, output: usize) -> impl Future<Output = Result<Hold, Fault>> {
        self.claim(output)
    }

    /// Releases several points of one device.
    fn hand_back(&self, all: &[Held], _: Occasion) -> impl Future<Output = Vec<Result<(), Fault>>> {
        futures_util::future::join_all(all.iter().map(|held| self.release(&held.hold)))
    }
}

/// A [`Field`] as the gateway takes it. Custody borrows it shared, and never polls it.
pub(in crate::compat) enum Adapter<'a, F> {
    Shared(&'a F),
    Polled(&'a mut F),
}

impl<F> Adapter<'_, F> {
    fn field(&self) -> &F {
        match self {
            Self::Shared(field) => field,
            Self::Polled(field) => field,
        }
    }
}

impl<F: Field> hushvent_field::Field for Adapter<'_, F> {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        match self {
            Self::Shared(_) => unreachable!("custody does not poll"),
            Self::Polled(field) => field.poll(now).await,
        }
    }

    /// The released interface has no such look, so the claim is all the proof.
    async fn inspect(&self, _: usize) -> Result<Inspection, Fault> {
        Ok(Inspection::default())
    }

    async fn claim(&self, output: usize, claim: Claim) -> Result<Hold, Fault> {
        match claim {
            Claim::IfFree => self.field().claim(output).await,
            Claim::MayBeOurs => self.field().reclaim(output).await,
        }
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.field().write(output, value).await
    }

    async fn hand_back(&self, all: &[Held], occasion: Occasion) -> Vec<Result<(), Fault>> {
        self.field().hand_back(all, occasion).await
    }
}

pub struct Plant(Buses);

impl Plant {
    /// Opens nothing until it is needed.
    pub fn new(layout: Layout) -> Self {
        Self(Buses::new(layout.to_current()))
    }

    /// Takes a new layout, keeping the connections that it shares with the old one.
    pub fn rewire(&mut self, layout: Layout) {
        self.0.rewire(layout.to_current());
    }

    /// Reads a simulated building's clock.
    pub async fn read_tick(&self, point: &Point) -> Result<f64, Fault> {
        self.0.read_tick(&point.to_current()).await
    }

    /// Tells a simulated building that the step is done.
    pub async fn write_done(&self, point: &Point, tick: f64) -> Result<(), Fault> {
        self.0.write_done(&point.to_current(), tick).await
    }
}

impl Field for Plant {
    async fn poll(&mut self, now: Duration) -> Snapshot {
        self.0.poll(now).await
    }

    async fn claim(&self, output: usize) -> Result<Hold, Fault> {
        self.0.claim(output, Claim::IfFree).await
    }

    async fn reclaim(&self, output: usize) -> Result<Hold, Fault> {
        self.0.claim(output, Claim::MayBeOurs).await
    }

    async fn write(&self, output: usize, value: f64) -> Result<(), Fault> {
        self.0.write(output, value).await
    }

    async fn release(&self, hold: &Hold) -> Result<(), Fault> {
        let mut held = Held::from(hold.clone());
        held.follow(self.0.layout());
        self.0.hand_back(&[held], Occasion::Last).await.remove(0)
    }

    async fn hand_back(&self, all: &[Held], occasion: Occasion) -> Vec<Result<(), Fault>> {
        self.0.hand_back(all, occasion).await
    }
}
