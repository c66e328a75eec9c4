//! The slow layer above the encrypted solve: the learnt models, the day-ahead plan, and the
//! setpoints that follow from them. It has no I/O and no clock. Times are seconds since 1970.

mod air_side;
#[cfg(test)]
mod fixtures;
mod horizon;
mod job;
mod learn;
mod mpc;
mod pressure;
mod regression;
mod review;
mod supervisor;
mod terminal;
mod throttle;
mod trajectory;
mod tuning;
mod unit;
mod ventilation;

pub use job::{Job, Planned};
pub use learn::{Log, TrendStep, fit_trend};
pub use supervisor::{
    Conditions, DayAheadPlan, HandlerSupervisor, Learning, SiteSupervisor, Weather, ZoneConditions,
    ZoneSupervisor, ZoneTarget, make_commands, observe, set_targets, supply_ppm,
};
pub use trajectory::{Segment, Stage};
