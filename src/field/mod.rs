//! The building's points, over BACnet and Modbus, behind one interface.

pub mod bacnet;
pub mod ede;
mod fault;
pub mod modbus;
mod plant;
mod point;
mod pool;
mod quality;
mod unit;

pub use fault::Fault;
pub use plant::Plant;
pub use point::{Device, Hold, Input, Layout, Output, Place, Point, Source, Target};
pub use unit::{Quantity, Unit};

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
    /// The gateway's slot is empty, or the device has been away: what was written may be gone.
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

/// What the gateway needs of a building. Outputs are numbered as in the [`Layout`].
pub trait Field {
    /// Reads everything. `now` is the time that has passed in the building, by which readings go stale.
    fn poll(&mut self, now: std::time::Duration) -> impl Future<Output = Snapshot>;
    /// Finds out, without writing, what it will take to release an output.
    fn claim(&self, output: usize) -> impl Future<Output = Result<Hold, Fault>>;
    fn write(&self, output: usize, value: f64) -> impl Future<Output = Result<(), Fault>>;
    /// Hands a point back and reads it back. The point need not be in the layout.
    fn release(&self, hold: &Hold) -> impl Future<Output = Result<(), Fault>>;
}
