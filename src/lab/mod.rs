//! Experiments and demonstrations. They drive the same state machine as the daemon.

pub mod audit;
pub mod bench;
pub mod broker;
pub mod chart;
pub mod demo;
pub mod experiments;
pub mod identify;
pub mod load;
pub mod report;
pub mod rig_config;
pub mod simulate;
pub mod train;
