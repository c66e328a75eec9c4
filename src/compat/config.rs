//! A file's settings, in their released shapes.

use crate::config::{self, Document, Error};

pub fn cloud(document: &Document) -> Result<super::cloud::Settings, Error> {
    config::worker_settings(document).map(super::cloud::Settings::of)
}

pub fn gateway(document: &Document) -> Result<super::gateway::Settings, Error> {
    config::gateway_settings(document).map(|settings| super::gateway::Settings::of(&settings))
}
