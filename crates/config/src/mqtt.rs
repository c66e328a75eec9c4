//! `[mqtt]`, for the gateway, the worker and the fleet console.

use hushvent_base::{Secret, ip_address, is_loopback};
use hushvent_link::{Broker, HttpProxy, Options, Tls, TlsError};
use hushvent_tables::read_text;

use crate::{
    Result,
    section::{Entry, Section},
};

/// For the name of a site, a group or a region, which becomes one level of a topic.
pub(crate) const ID_HELP: &str = "use up to 64 letters, digits, dashes, dots and underscores";
pub(crate) const KEYS: &[&str] = &[
    "url",
    "ca_file",
    "cert_file",
    "key_file",
    "username",
    "password_file",
    "allow_plaintext",
    "proxy",
    "proxy_username",
    "proxy_password_file",
    "alpn",
    "client_id",
    "max_packet_kb",
];
const MAX_FILE_BYTES: u64 = 1 << 20;
const SYSTEM_AUTHORITIES: [&str; 2] = [
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/tls/certs/ca-bundle.crt",
];

struct Url {
    secure: bool,
    host: String,
    port: u16,
    websocket_path: Option<String>,
}

fn host_and_port(text: &str, default_port: u16) -> Option<(String, u16)> {
    let (host, port) = match text.rsplit_once(':').filter(|_| !text.ends_with(']')) {
        Some((host, port)) => (host, port.parse().ok().filter(|&port| port > 0)?),
        None => (text, default_port),
    };
    let is_name = !host.is_empty()
        && host
            .bytes()
            .all(|b| b.is_ascii_alphanumeric() || b"-._".contains(&b));
    (is_name || host.starts_with('[') && host.ends_with(']') && ip_address(host).is_some())
        .then(|| (host.into(), port))
}

fn parse_url(url: &str) -> Option<Url> {
    let (scheme, rest) = url.split_once("://")?;
    let schemes = [
        ("mqtt", false, 1883),
        ("mqtts", true, 8883),
        ("ws", false, 80),
        ("wss", true, 443),
    ];
    let &(_, secure, default_port) = schemes.iter().find(|(known, ..)| *known == scheme)?;
    let (authority, path) = rest.split_at(rest.find('/').unwrap_or(rest.len()));
    let websocket_path = match (scheme.starts_with("ws"), path) {
        (false, _) if path.trim_matches('/').is_empty() => None,
        (true, "") => Some("/mqtt".into()),
        (true, _) if path.bytes().all(|byte| byte.is_ascii_graphic()) => Some(path.into()),
        _ => return None,
    };
    host_and_port(authority, default_port).map(|(host, port)| Url {
        secure,
        host,
        port,
        websocket_path,
    })
}

pub(crate) fn text_file(entry: &Entry) -> Result<Option<String>> {
    entry.file(|path| read_text(path, MAX_FILE_BYTES))
}

/// Without the line end that an editor adds.
pub(crate) fn secret_file(entry: &Entry) -> Result<Option<Secret>> {
    Ok(text_file(entry)?
        .map(Secret::new)
        .map(|file| Secret::new(file.expose().trim_end_matches('\n').into())))
}

pub(crate) fn broker(mqtt: &Section) -> Result<(Broker, Options)> {
    let url = mqtt.get("url");
    // The URL is never shown, in case someone has put a password in it.
    let Url { secure, host, port, websocket_path } =
        parse_url(&url.required("\"mqtts://broker.example.org\"", Entry::text)?).ok_or_else(|| {
            url.error(
                "this is not a broker's URL",
                "write \"mqtts://host:8883\", \"wss://host/mqtt\" or \"mqtt://host:1883\"; a login goes in `username` and `password_file`",
            )
        })?;
    let proxy = proxy(mqtt)?;
    let on_loopback =
        is_loopback(&host) && proxy.as_ref().is_none_or(|proxy| is_loopback(&proxy.host));
    if !mqtt.get("allow_plaintext").flag()?.unwrap_or(false) && !secure && !on_loopback {
        return Err(url.error(
            "plain MQTT shows the login and the send times to the network",
            "use mqtts:// or wss://, or set `allow_plaintext = true`",
        ));
    }
    if !secure {
        for key in ["ca_file", "cert_file", "key_file", "alpn"] {
            mqtt.get(key)
                .forbid("this needs TLS", "start the URL with mqtts:// or wss://")?;
        }
    }
    if proxy.is_some() && host.starts_with('[') {
        return Err(url.error(
            "an IPv6 address cannot be given to a proxy",
            "use the broker's name",
        ));
    }
    let word = |text: &str| {
        let is_usable =
            (1..=128).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
        is_usable
            .then(|| text.to_owned())
            .ok_or("use 1 to 128 letters, digits and signs, without spaces".into())
    };
    let options = Options {
        websocket_path,
        proxy,
        alpn: mqtt.get("alpn").parsed(word)?,
        client_id: mqtt.get("client_id").parsed(word)?,
        max_packet_bytes: mqtt
            .get("max_packet_kb")
            .whole(3..=1_usize << 18)?
            .map(|kilobytes| 1000 * kilobytes),
    };
    let login = login(&mqtt.get("username"), &mqtt.get("password_file"))?;
    Ok((
        Broker {
            host,
            port,
            tls: secure.then(|| tls(mqtt)).transpose()?,
            login,
        },
        options,
    ))
}

/// An empty password is not sent.
fn login(user: &Entry, password: &Entry) -> Result<Option<(String, Secret)>> {
    match user.text()? {
        Some(user) => Ok(Some((
            user,
            secret_file(password)?.unwrap_or(Secret::new(String::new())),
        ))),
        None => password
            .forbid(
                "a password needs a user",
                "add the user name that goes with it",
            )
            .map(|()| None),
    }
}

fn proxy(mqtt: &Section) -> Result<Option<HttpProxy>> {
    let (entry, user) = (mqtt.get("proxy"), mqtt.get("proxy_username"));
    let login = login(&user, &mqtt.get("proxy_password_file"))?;
    let Some(url) = entry.text()? else {
        return user
            .forbid("there is no proxy", "add `proxy`")
            .map(|()| None);
    };
    let address = url
        .strip_prefix("http://")
        .and_then(|rest| host_and_port(rest.trim_end_matches('/'), 80));
    let help =
        "write \"http://host:3128\"; a login goes in `proxy_username` and `proxy_password_file`";
    let (host, port) = address.ok_or_else(|| entry.error("this is not a proxy's URL", help))?;
    Ok(Some(HttpProxy { host, port, login }))
}

fn tls(mqtt: &Section) -> Result<Tls> {
    let [authority, certificate, key] =
        ["ca_file", "cert_file", "key_file"].map(|key| mqtt.get(key));
    let system = || {
        SYSTEM_AUTHORITIES
            .iter()
            .find_map(|path| std::fs::read_to_string(path).ok())
    };
    let roots = authority.required("\"ca.pem\"", |entry| Ok(text_file(entry)?.or_else(system)))?;
    let identity = match certificate.is_set() || key.is_set() {
        true => Some((
            certificate.required("\"site.pem\"", text_file)?,
            key.required("\"site.key\"", secret_file)?,
        )),
        false => None,
    };
    Tls::new(
        roots.as_bytes(),
        identity
            .as_ref()
            .map(|(chain, key)| (chain.as_bytes(), key)),
    )
    .map_err(|error| {
        let entry = match error {
            TlsError::Authority => &authority,
            TlsError::Certificate => &certificate,
            TlsError::Key => &key,
        };
        entry.error(
            format!("the file {error}"),
            "give a file with a -----BEGIN line",
        )
    })
}
