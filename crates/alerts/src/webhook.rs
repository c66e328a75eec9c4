//! Posts a message as JSON.

use hushvent_base::{Secret, is_loopback};
use serde_json::json;
use ureq::{
    http::Uri,
    tls::{Certificate, PemItem, RootCerts, TlsConfig, parse_pem},
};

use crate::{Message, PATIENCE};

/// It refuses a body that has any field beside `text`.
const GOOGLE_CHAT: &str = "chat.googleapis.com";
/// After a `<`, chat services take these for a mention or a link.
const MARKUP: [&str; 6] = ["!", "@", "#", "http", "mailto:", "users/"];

#[derive(Debug, Clone, PartialEq)]
pub struct Webhook {
    /// Whoever knows it can post, so it is never shown.
    pub url: Secret,
}

impl Webhook {
    pub(crate) fn post(&self, message: &Message, authority: Option<&str>) -> Result<(), String> {
        let uri: Uri = self.url.expose().parse().map_err(|_| "it is not a URL")?;
        let host = uri.host().unwrap_or_default();
        // A redirect would turn the POST into a GET, which could then pass for a delivery.
        let mut config = ureq::Agent::config_builder()
            .timeout_global(Some(PATIENCE))
            .http_status_as_error(false)
            .max_redirects(0);
        if is_loopback(host) {
            config = config.proxy(None);
        }
        if let Some(pem) = authority {
            let roots = RootCerts::new_with_certs(&certificates(pem));
            config = config.tls_config(TlsConfig::builder().root_certs(roots).build());
        }

        let request = config
            .build()
            .new_agent()
            .post(&uri)
            .content_type("application/json");
        let response = request
            .send(body(message, host))
            .map_err(|error| match error {
                ureq::Error::BadUri(_) | ureq::Error::RequireHttpsOnly(_) => {
                    "its URL cannot be used".into()
                }
                error => error.to_string(),
            })?;
        match response.status() {
            status if status.is_success() => Ok(()),
            status => Err(format!("it answers with status {}", status.as_u16())),
        }
    }
}

pub(crate) fn body(message: &Message, host: &str) -> String {
    let mut text = message.text.clone();
    for markup in MARKUP {
        text = text.replace(&format!("<{markup}"), &format!("< {markup}"));
    }
    if host == GOOGLE_CHAT {
        json!({ "text": text }).to_string()
    } else {
        json!(Message {
            text,
            ..message.clone()
        })
        .to_string()
    }
}

pub(crate) fn certificates(pem: &str) -> Vec<Certificate<'static>> {
    let certificate = |item| {
        if let PemItem::Certificate(certificate) = item {
            Some(certificate)
        } else {
            None
        }
    };
    parse_pem(pem.as_bytes())
        .flatten()
        .filter_map(certificate)
        .collect()
}
