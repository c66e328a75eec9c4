//! A building-automation gateway that lowers the bill for heating, cooling and fans, and keeps the
//! readings private.
//!
//! This crate has the command line and the library's released paths. `docs/architecture.md`
//! describes the others.

pub mod cli;
mod compat;

pub use compat::{
    chart, cloud, config, control, crypto, field, gateway, history, identify, lab, link, status,
    trigger,
};
