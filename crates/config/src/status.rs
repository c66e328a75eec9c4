//! `[status]`, for the gateway, the worker and the fleet console.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use hushvent_base::Secret;
use hushvent_service::http::Settings;

use crate::{
    Result,
    mqtt::secret_file,
    section::{Entry, Section},
};

const LEAST_TOKEN_BYTES: usize = 16;

const HELP: &str = "name a file with a token in `token_file`; `openssl rand -hex 16` makes one";

/// `more` are the further keys that the caller reads.
pub(crate) fn status(entry: &Entry, default_port: u16, more: &[&str]) -> Result<Option<Settings>> {
    let section = entry.section(&[&["listen", "token_file", "hosts"], more].concat())?;
    let parse = |text: &str| {
        if text == "off" {
            Ok(None)
        } else {
            text.parse()
                .map(Some)
                .map_err(|_| "write it like \"127.0.0.1:8470\", or \"off\"".into())
        }
    };
    let listen: Option<SocketAddr> = section
        .get("listen")
        .parsed(parse)?
        .unwrap_or(Some((Ipv4Addr::LOCALHOST, default_port).into()));
    let (token, hosts) = (
        token(&section.get("token_file"))?,
        section.get("hosts").each(64, Entry::text)?,
    );
    if token.is_none() && listen.is_some_and(|listen| !listen.ip().is_loopback()) {
        return Err(section
            .get("listen")
            .error("beyond loopback the page needs a token", HELP));
    }
    Ok(listen.map(|listen| Settings {
        listen,
        token,
        hosts,
    }))
}

fn token(entry: &Entry) -> Result<Option<Secret>> {
    let is_weak = |token: &str| {
        token.len() < LEAST_TOKEN_BYTES || !token.bytes().all(|byte| byte.is_ascii_graphic())
    };
    match secret_file(entry)? {
        Some(token) if is_weak(token.expose()) => Err(entry.error(
            format!("a token is {LEAST_TOKEN_BYTES} or more letters, digits and signs"),
            HELP,
        )),
        token => Ok(token),
    }
}

/// The token with which a page may change things.
pub(crate) fn control_token(status: &Section) -> Result<Option<Secret>> {
    let entry = status.get("control_token_file");
    match token(&entry)? {
        control @ Some(_) if control == token(&status.get("token_file"))? => Err(entry.error(
            "this is the token for reading",
            "give control a token of its own",
        )),
        control => Ok(control),
    }
}

/// The addresses of a page's proxies on other machines.
pub(crate) fn proxies(status: &Section) -> Result<Vec<IpAddr>> {
    let address = |text: &str| match text.parse::<IpAddr>() {
        Ok(address) => Ok(address.to_canonical()),
        Err(_) => Err("write an IP address, like \"192.0.2.10\"".into()),
    };
    status
        .get("proxies")
        .each(64, |entry| entry.parsed(address))
}
