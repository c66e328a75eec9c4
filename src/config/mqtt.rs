//! `[mqtt]`, for the gateway and the worker.

use std::net::IpAddr;

use hushvent_tables::read_text;

use super::{
    Result,
    section::{Entry, Section},
};
use crate::link::{Broker, Secret, Tls, TlsError};

pub const KEYS: &[&str] = &["url", "ca_file", "cert_file", "key_file", "username", "password_file", "allow_plaintext"];
const MAX_FILE_BYTES: u64 = 1 << 20;
const SYSTEM_AUTHORITIES: [&str; 2] = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt"];

/// Whether it is TLS, the host and the port.
fn parse_url(url: &str) -> Option<(bool, String, u16)> {
    let (secure, rest) = url
        .strip_prefix("mqtts://")
        .map(|rest| (true, rest))
        .or(url.strip_prefix("mqtt://").map(|rest| (false, rest)))?;
    let rest = rest.trim_end_matches('/');
    let (host, port) = match rest.rsplit_once(':').filter(|_| !rest.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)?),
        None => (rest, if secure { 8883 } else { 1883 }),
    };
    let is_name = !host.is_empty() && host.bytes().all(|b| b.is_ascii_alphanumeric() || b"-._".contains(&b));
    (is_name || host.starts_with('[') && ip(host).is_some()).then(|| (secure, host.into(), port))
}

fn ip(host: &str) -> Option<IpAddr> {
    host.trim_matches(['[', ']']).parse().ok()
}

fn text_file(entry: &Entry) -> Result<Option<String>> {
    entry.file(|path| read_text(path, MAX_FILE_BYTES))
}

/// Without the line end that an editor adds.
pub fn secret_file(entry: &Entry) -> Result<Option<Secret>> {
    Ok(text_file(entry)?.map(Secret::new).map(|file| Secret::new(file.expose().trim_end_matches('\n').into())))
}

pub fn broker(mqtt: &Section) -> Result<Broker> {
    let url = mqtt.get("url");
    // The URL is never shown, in case someone has put a password in it.
    let (secure, host, port) =
        parse_url(&url.required("\"mqtts://broker.example.org\"", Entry::text)?).ok_or_else(|| {
            url.error(
                "this is not a broker's URL",
                "write \"mqtts://host:8883\" or \"mqtt://host:1883\"; a login goes in `username` and `password_file`",
            )
        })?;
    let on_loopback = host == "localhost" || ip(&host).is_some_and(|ip| ip.is_loopback());
    if !mqtt.get("allow_plaintext").flag()?.unwrap_or(false) && !secure && !on_loopback {
        return Err(url.error(
            "plain MQTT shows the login and the send times to the network",
            "use mqtts://, or set `allow_plaintext = true`",
        ));
    }
    if !secure {
        for key in ["ca_file", "cert_file", "key_file"] {
            mqtt.get(key).forbid("this needs TLS", "start the URL with mqtts://")?;
        }
    }
    let password = mqtt.get("password_file");
    let login = match mqtt.get("username").text()? {
        Some(user) => Some((user, password.required("\"mqtt-password\"", secret_file)?)),
        None => password.forbid("a password needs a user", "add `username`").map(|()| None)?,
    };
    Ok(Broker { host, port, tls: secure.then(|| tls(mqtt)).transpose()?, login })
}

fn tls(mqtt: &Section) -> Result<Tls> {
    let [authority, certificate, key] = ["ca_file", "cert_file", "key_file"].map(|key| mqtt.get(key));
    let system = || SYSTEM_AUTHORITIES.iter().find_map(|path| std::fs::read_to_string(path).ok());
    let roots = authority.required("\"ca.pem\"", |entry| Ok(text_file(entry)?.or_else(system)))?;
    let identity = match certificate.is_set() || key.is_set() {
        true => Some((certificate.required("\"site.pem\"", text_file)?, key.required("\"site.key\"", secret_file)?)),
        false => None,
    };
    Tls::new(roots.as_bytes(), identity.as_ref().map(|(chain, key)| (chain.as_bytes(), key))).map_err(|error| {
        let entry = match error {
            TlsError::Authority => &authority,
            TlsError::Certificate => &certificate,
            TlsError::Key => &key,
        };
        entry.error(format!("the file {error}"), "give a file with a -----BEGIN line")
    })
}
