//! The slow layer above the encrypted solve: the learnt model, the day plan, and the set-points that
//! follow from them. It has no I/O and no clock. Times are seconds since 1970.

mod trajectory;

mod demand;
mod handler;
mod horizon;
mod job;
mod learn;
mod linearise;
mod optimise;
mod program;
mod supervisor;
mod throttle;
mod ventilation;

pub use job::{Job, Planned};
pub use learn::Log;
pub use supervisor::{Supervisor, ZoneTarget};

#[cfg(test)]
mod tests;
