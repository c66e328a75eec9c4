//! The building's points, over BACnet and Modbus, behind one interface.

mod answer;
pub mod bacnet;
mod bus;
mod buses;
mod fault;
mod hold;
mod inspection;
pub mod modbus;
mod point;
mod pool;
mod port;
mod ports;
mod quality;
mod read_back;
mod unit;
pub mod wires;

pub use buses::Buses;
pub use fault::Fault;
pub use hold::{Held, Hold, Target, Terms};
pub use hushvent_base::Conversion;
pub use inspection::{Grid, Inspection};
pub use point::{Device, Input, Layout, Output, Place, Point, Source};
pub use quality::Judge;
pub use unit::{Quantity, describe_bacnet_units, unit_from_bacnet};

/// A value in degrees Celsius, ppm or kg/s that may be acted on, or the reason why not.
pub type Reading = Result<f64, Fault>;

#[derive(Debug, Clone, PartialEq)]
pub struct Measurement {
    pub reading: Reading,
    /// How long its device took over the poll.
    pub latency: std::time::Duration,
}

/// Who commands an output, as far as its priority array tells.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Standing {
    /// The gateway's slot does not show its command, or the device has been away: what was written may be gone.
    pub forgotten: bool,
    /// A stronger priority than the gateway's, and its value.
    pub overridden: Option<(u8, f64)>,
}

/// In the order of the [`Layout`].
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Snapshot {
    pub inputs: Vec<Measurement>,
    pub outputs: Vec<Standing>,
}

/// When a release is made, which decides how long it may wait for a device that is away.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    /// A step is waiting for it.
    Step,
    /// It has failed before, and nothing is waiting for it.
    Retry,
    /// The process is about to end.
    Last,
}

/// What a claim makes of a value that it finds in the gateway's slot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Claim {
    /// It is another writer's.
    IfFree,
    /// A damaged record may have lost the hold, so it is taken for the gateway's own.
    MayBeOurs,
}

/// What the gateway needs of a building. Outputs are numbered as in the [`Layout`].
pub trait Field {
    /// Reads everything. `now` is the time that has passed in the building, by which readings go stale.
    fn poll(&mut self, now: std::time::Duration) -> impl Future<Output = Snapshot>;

    /// Looks at an output without writing. It fails if it is missing, in a wrong unit, or could not be released.
    fn inspect(&self, output: usize) -> impl Future<Output = Result<Inspection, Fault>>;

    /// Finds out, without writing, what it will take to release an output.
    fn claim(&self, output: usize, claim: Claim) -> impl Future<Output = Result<Hold, Fault>>;

    fn write(&self, output: usize, value: f64) -> impl Future<Output = Result<(), Fault>>;

    /// Hands back points of one device, and reads them back. They need not be in the layout.
    fn hand_back(
        &self,
        all: &[Held],
        occasion: Occasion,
    ) -> impl Future<Output = Vec<Result<(), Fault>>>;
}
