//! The gateway as a BACnet device. `docs/bacnet.md` is its conformance statement.

mod device;
mod object;
mod segments;
mod subscriptions;
#[cfg(test)]
mod tests;

pub(super) use device::OwnDevice;
pub use object::{OwnObject, OwnObjects, OwnValue, OwnWrite, PRIORITIES, Switch};
