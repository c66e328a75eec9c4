//! TOML and `HUSHVENT_*` variables to validated settings.

use hushvent_config as config;
pub use hushvent_config::{Document, Error, Model, Origin, ZoneModel, socket_address, state_dir};

pub fn cloud(document: &Document) -> Result<super::cloud::Settings, Error> {
    config::worker_settings(document).map(super::cloud::Settings::of)
}

pub fn gateway(document: &Document) -> Result<super::gateway::Settings, Error> {
    config::gateway_settings(document).map(|settings| super::gateway::Settings::of(&settings))
}
