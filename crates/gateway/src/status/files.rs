//! The page's own files, which are built into the binary.

use hushvent_service::{
    embed,
    files::{self, Files},
    http::Page,
};

const FILES: &Files = embed!["page":
    "index.html",
    "page.css",
    "page.js",
    "site/condition.js",
    "site/equipment.js",
    "site/measures.js",
    "site/model.js",
    "site/overrides.js",
    "views/calendar.js",
    "views/cloud.js",
    "views/common.js",
    "views/day.js",
    "views/day_charts.js",
    "views/equipment.js",
    "views/log.js",
    "views/overrides.js",
    "views/overview.js",
    "views/power.js",
    "views/repairs.js",
];

pub(super) fn at(path: &str) -> Option<Page> {
    files::at(FILES, path)
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;

    fn assert_served(folder: &Path, path: &str) {
        for entry in folder.read_dir().unwrap() {
            let entry = entry.unwrap();
            let path = format!("{path}/{}", entry.file_name().display());
            if entry.path().is_dir() {
                assert_served(&entry.path(), &path);
            } else {
                assert!(at(&path).is_some(), "add {path} to FILES");
            }
        }
    }

    #[test]
    fn every_file_of_the_page_is_served() {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("src/status/page");
        assert_served(&folder, "");
    }
}
