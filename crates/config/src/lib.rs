//! TOML and `HUSHVENT_*` variables to validated settings. Nothing else sees raw settings.

pub mod advice;
mod alerts;
mod all_errors;
mod building;
mod calendar;
mod cloud;
mod console;
mod devices;
mod document;
mod equipment;
mod fleet;
mod forecast;
mod gateway;
mod handler;
mod kind;
mod mqtt;
mod points;
mod price;
mod quantity;
mod section;
mod status;
pub mod tariff;
mod templates;
mod terminal;
#[cfg(test)]
mod tests;
mod trigger;
mod unit;
pub mod urdb;
mod ventilation;
mod wiring;
mod zone;

use std::{fmt, path::PathBuf};

pub use all_errors::all_errors;
pub use cloud::worker_settings;
pub use console::{console_settings, is_for_console};
pub use devices::socket_address;
pub use document::Document;
pub use gateway::{gateway_settings, gateway_settings_and_doubts, state_dir};
pub use hushvent_commission::model::{Model, ZoneModel};
use hushvent_tables::printable;

#[derive(Debug, Clone, PartialEq)]
pub enum Origin {
    File(PathBuf, Option<usize>),
    Environment(String),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Error {
    /// Starts with the key.
    pub problem: String,
    pub origin: Origin,
    pub help: String,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place = match &self.origin {
            Origin::File(path, Some(line)) => format!("{}:{line}", path.display()),
            Origin::File(path, None) => path.display().to_string(),
            Origin::Environment(variable) => format!("environment variable {variable}"),
        };
        write!(
            f,
            "{}\n  --> {}\n  help: {}",
            printable(&self.problem),
            printable(&place),
            printable(&self.help)
        )
    }
}

impl std::error::Error for Error {}

type Result<T> = std::result::Result<T, Error>;
