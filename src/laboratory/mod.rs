//! Simulations, training, audits and demonstrations. They make the daemon's own step.

pub(crate) mod audit;
pub(crate) mod bench;
pub(crate) mod bill;
pub(crate) mod broker;
pub(crate) mod comparison;
pub(crate) mod demo;
pub(crate) mod experiments;
pub(crate) mod load;
pub(crate) mod office;
pub(crate) mod report;
pub(crate) mod rig_config;
pub(crate) mod rig_field;
pub(crate) mod safety;
pub(crate) mod simulate;
mod simulator;
pub(crate) mod train;
