//! The slow layer above the encrypted solve: the learnt model, the day plan, and the set-points that
//! follow from them. It has no I/O and no clock. Times are seconds since 1970.

mod baseline;
mod demand;
mod handler;
mod horizon;
mod job;
mod learn;
mod linearise;
mod optimise;
mod pressure;
mod program;
mod supervisor;
mod throttle;
mod trajectory;
mod ventilation;

pub use job::{Job, Planned};
pub use learn::{Log, TrendStep, fit_trend};
pub use supervisor::{Supervisor, ZoneTarget};

#[cfg(test)]
mod tests;
