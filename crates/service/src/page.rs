//! An answer of the HTTP server.

use bytes::Bytes;

pub struct Page {
    pub code: u16,
    pub content_type: &'static str,
    pub body: Bytes,
}

impl Page {
    pub fn new(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self {
            code: 200,
            content_type,
            body: body.into(),
        }
    }

    pub fn plain(code: u16, text: &str) -> Self {
        Self {
            code,
            ..Self::new("text/plain; charset=utf-8", format!("{text}\n"))
        }
    }
}

pub fn json_page(value: &impl serde::Serialize) -> Option<Page> {
    let body = serde_json::to_vec(value).ok()?;
    Some(Page::new("application/json", body))
}
