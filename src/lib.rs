//! A building-automation gateway that lowers the bill for heating, cooling and fans, and keeps the readings private.
//!
//! This crate has the configuration, the laboratory and the command line. `docs/architecture.md` describes the others.

pub mod cli;
mod compat;
pub mod config;
mod laboratory;

pub use compat::{
    chart, cloud, control, crypto, field, gateway, history, identify, lab, link, status, trigger,
};
