//! The slow layer above the encrypted solve: schedules, the learnt model, the day plan, and the set-points that
//! follow from them. It has no I/O and no clock. Times are seconds since 1970.

pub mod calendar;
mod course;

mod handler;
mod job;
mod learn;
mod office;
mod optimise;
mod outlook;
mod program;
mod steady;
mod supervisor;
pub mod tariff;
mod ventilation;

pub use job::{Job, Planned};
pub use learn::Log;
pub use office::{Fuel, Goal, Handler, HandlerReadings, Office, Room, RoomReadings, SiteReadings};
pub use supervisor::{HandlerCommand, Supervisor};

#[cfg(test)]
mod tests;
