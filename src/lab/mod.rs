//! Experiments and demonstrations. They drive the same state machine as the daemon.

pub mod audit;
pub mod bench;
pub(crate) mod bill;
pub mod broker;
pub(crate) mod comparison;
pub mod demo;
pub mod experiments;
pub mod load;
pub(crate) mod office;
pub mod report;
pub mod rig_config;
pub mod simulate;
pub mod train;

pub use crate::{chart, identify};
