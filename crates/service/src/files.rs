//! The files of a page, which are built into the binary. Every page has the shared `parts`.

use crate::page::Page;

/// Each file's path in the page, and its text.
pub type Files = [(&'static str, &'static str)];

/// Pairs each path under a folder, which is relative to the caller's file, with that file's text.
#[macro_export]
macro_rules! embed {
    ($folder:literal: $($path:literal,)*) => {
        &[$(($path, include_str!(concat!($folder, "/", $path))),)*]
    };
}

const PARTS: &Files = embed![".":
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
];

/// The file at a path, from among a page's `own` files and the shared ones.
pub fn at(own: &Files, path: &str) -> Option<Page> {
    let wanted = match path {
        "/" => "index.html",
        _ => path.strip_prefix('/')?,
    };
    let &(name, text) = own.iter().chain(PARTS).find(|(name, _)| *name == wanted)?;
    let content_type = match name.rsplit_once('.') {
        Some((_, "html")) => "text/html; charset=utf-8",
        Some((_, "css")) => "text/css; charset=utf-8",
        Some((_, "js")) => "text/javascript; charset=utf-8",
        _ => "text/plain; charset=utf-8",
    };
    Some(Page::new(content_type, text))
}
