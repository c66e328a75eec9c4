//! The hardware-in-the-loop rig: a simulated building behind a BACnet/IP device and a Modbus server.
//!
//! Its physics is deliberately richer than the controller's model, and it knows nothing of the gateway.

mod almanac;
pub mod bacnet;
mod echo;
mod epw;
mod fault;
mod head_counts;
pub mod modbus;
mod naming;
mod occupancy;
mod office;
mod office_points;
mod physics;
mod point_names;
mod rig;
mod score;
mod simulation;
mod step;
mod weather;
mod zone_state;

pub use fault::Fault;
pub use naming::Naming;
pub use occupancy::Occupancy;
pub use office::{
    AirHandler, Equipment, Fuel, Office, Service, Setpoints, Terminal, Unit, UnitDesign, UnitKind,
    UnitTotals, VavBox, ZONES_PER_HANDLER,
};
pub use office_points::{OfficePoint, OfficeSignal, mode_state};
pub use physics::{Design, MAX_ZONES, Room};
pub use rig::{Pace, Rig, SharedRig};
pub use score::Score;
pub use simulation::{Scenario, Simulation, thermostat_flow, zone_names};
pub use step::{STEP_S, STEPS_PER_DAY};
pub use weather::Weather;
pub use zone_state::ZoneState;
