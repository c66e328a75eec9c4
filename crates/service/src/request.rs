//! What the routes of any page read from a request.

use std::net::IpAddr;

/// A value from the part of an address after the question mark. An empty value counts as none.
pub fn parameter(query: &str, wanted_key: &str) -> Option<String> {
    for (key, value) in form_urlencoded::parse(query.as_bytes()) {
        if key == wanted_key && !value.is_empty() {
            return Some(value.into_owned());
        }
    }
    None
}

/// Whoever has the control token can give any name, so the log gets their address too.
pub fn with_address(name: &str, client: IpAddr) -> String {
    if name.trim().is_empty() {
        String::new()
    } else {
        format!("{name} at {client}")
    }
}
