//! A building-automation gateway that lets a cloud run model predictive control of air flow without seeing the
//! readings. `docs/architecture.md` describes how the modules fit together.

pub mod cli;

mod commission;
mod compat;
pub mod config;
pub mod control;

pub mod gateway;
pub mod history;

pub mod identify;
pub mod lab;

mod naming;
mod plan;

pub mod status;
mod trial;
pub mod trigger;

pub use compat::{chart, cloud, crypto, field, link};
