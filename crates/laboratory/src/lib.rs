//! Simulations, training, audits and demonstrations. They make the daemon's own step.

pub mod audit;
pub mod bench;
pub mod bill;
pub mod broker;
pub mod comparison;
pub mod demo;
pub mod experiments;
pub mod fleet_demo;
pub mod load;
pub mod moment;
pub mod office;
pub mod report;
pub mod rig_config;
pub mod rig_field;
pub mod safety;
pub mod simulate;
mod simulator;
pub mod staggering;
pub mod train;
mod unit_config;
