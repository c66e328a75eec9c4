//! A building-automation gateway that lets a cloud run model predictive control of air flow without seeing the
//! readings. `docs/architecture.md` describes how the modules fit together.

pub mod cli;
pub mod cloud;
pub mod config;
pub mod control;
pub mod crypto;
pub mod field;
pub mod gateway;
pub mod history;
pub mod lab;
pub mod link;
mod service;
pub mod status;
pub mod trigger;
