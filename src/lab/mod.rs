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

/// The value that this share of `values` is below, or NaN if there are none.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((share * values.len() as f64) as usize).copied().unwrap_or(f64::NAN)
}
