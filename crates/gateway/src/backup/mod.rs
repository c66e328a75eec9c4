//! A backup: the configuration, the files that it names, and all state, as one tar file.
//!
//! The first entry is a manifest with each file's checksum, so that nothing is restored from a
//! backup that is damaged.

mod create;
mod manifest;
mod places;
mod restore;

pub use create::write;
pub use manifest::Manifest;
pub use places::{Places, is_inside_folder};
pub use restore::Backup;
