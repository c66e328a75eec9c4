//! A building-automation gateway that lets a cloud run model predictive control of air flow without seeing the
//! readings. `docs/architecture.md` describes how the modules fit together.

pub mod chart;
pub mod cli;
pub mod cloud;
mod commission;
pub mod config;
pub mod control;
pub mod crypto;
pub mod field;
pub mod gateway;
pub mod history;
mod http;
pub mod identify;
pub mod lab;
pub mod link;
mod naming;
mod plan;
mod service;
pub mod status;
mod trial;
pub mod trigger;
mod units;

/// A panic ends the process, so a lock that it has poisoned is seen only by tests.
fn locked<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// The value that this share of `values` is below, or NaN if there are none.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((share * values.len() as f64) as usize).copied().unwrap_or(f64::NAN)
}
