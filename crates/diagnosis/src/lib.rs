//! Names the zones, terminals, sensors and air handlers that are broken. It has no I/O and no
//! clock.
//!
//! In each step a check gives a verdict, and a watch turns a run of bad verdicts into a [`Fault`].
//! A step runs the checks in this order:
//!
//! 1. [`SiteDiagnosis::check_meters`], before the process image is built, which leaves out frozen
//!    meters.
//! 2. [`check_dangers`] and [`check_equipment`], on the process image.
//! 3. [`SiteDiagnosis::check_devices`], after the writes.
//! 4. [`keep_cases`], which finds each fault's cause, chart and cost.
//!
//! [`Records`] tells what they have found, and [`StoredDiagnosis`] keeps that across a restart.

mod check;
mod co2;
mod danger;
mod device;
mod equipment;
mod evidence;
mod frozen;
mod handler;
mod health;
mod lost_sensors;
mod meter;
mod records;
mod repairs;
mod state;
mod stored;
mod terminal;
#[cfg(test)]
mod tests;
mod thermometer;
mod tuning;
mod unit;
mod watch;
mod wiring;
mod wording;

pub use danger::check_dangers;
pub use device::DeviceEvidence;
pub use equipment::check_equipment;
pub use records::Records;
pub use repairs::{
    Chart, Cleared, Cost, Fault, FaultList, Findings, Mark, MarkAction, Marks, Priority,
    keep_cases, nest, nested,
};
pub use state::{HandlerDiagnosis, SiteDiagnosis, ZoneDiagnosis};
pub use stored::StoredDiagnosis;
pub use watch::Step;
