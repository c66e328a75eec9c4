//! A file's settings, in their released shapes.

use crate::config::{self, Document, Error};

pub fn cloud(document: &Document) -> Result<super::cloud::Settings, Error> {
    config::worker_settings(document).map(super::cloud::Settings::of)
}
