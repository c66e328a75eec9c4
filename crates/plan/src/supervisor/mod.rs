//! Turns the schedules and the day-ahead plan into each step's setpoints, and keeps the log.
//!
//! A step has three stages here. Each takes the process image and the earlier stages' results.
//!
//! 1. [`observe`] learns from the readings, and returns the [`Conditions`].
//! 2. [`set_targets`] gives each zone a [`ZoneTarget`], which flow control then follows.
//! 3. [`make_commands`] turns the targets and the airflows into commands for the equipment.
//!
//! What is remembered between steps is in each zone's [`ZoneSupervisor`], each air handler's
//! [`HandlerSupervisor`], and the one [`SiteSupervisor`].

mod conditions;
mod day_ahead;
mod estimate;
mod handler;
mod learning;
mod make_commands;
mod observe;
mod observed_zone;
mod peak_limiter;
mod samples;
mod set_targets;
mod site;
mod stagger;
mod target;
mod unit_output;
mod weather;
mod zone;

pub use conditions::{Conditions, ZoneConditions};
pub use day_ahead::DayAheadPlan;
pub use handler::HandlerSupervisor;
pub use learning::Learning;
pub use make_commands::make_commands;
pub use observe::{observe, supply_ppm};
pub use set_targets::set_targets;
pub use site::SiteSupervisor;
pub use target::ZoneTarget;
pub use weather::Weather;
pub use zone::ZoneSupervisor;

#[cfg(test)]
mod tests;
