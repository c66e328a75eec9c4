//! The page's own files, which are built into the binary.

use hushvent_service::http::Page;

/// Pairs each path under `page/` with that file's text.
macro_rules! embed {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!("page/", $path))),)*]
    };
}

const FILES: &[(&str, &str)] = embed![
    "index.html",
    "page.css",
    "page.js",
    "parts/actions.js",
    "parts/app.js",
    "parts/chart.js",
    "parts/dom.js",
    "parts/parts.css",
    "parts/remote.js",
    "parts/router.js",
    "parts/text.js",
    "parts/time.js",
    "parts/widgets.js",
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
    let wanted = match path {
        "/" => "index.html",
        _ => path.strip_prefix('/')?,
    };
    let &(name, text) = FILES.iter().find(|(name, _)| *name == wanted)?;
    let content_type = match name.rsplit_once('.') {
        Some((_, "html")) => "text/html; charset=utf-8",
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "js")) => "text/javascript; charset=utf-8",
        _ => "text/plain; charset=utf-8",
    };
    Some(Page::new(content_type, text))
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
