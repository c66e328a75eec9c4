//! A building-automation gateway that lets a cloud run model predictive control of air flow without seeing the
//! readings. `docs/architecture.md` describes how the modules fit together.

pub mod cli;

mod compat;
pub mod config;

pub mod gateway;
pub mod history;

pub mod lab;

pub mod status;

pub use compat::{chart, cloud, control, crypto, field, identify, link, trigger};
