//! `[status]`, for the gateway and the worker.

use std::net::{Ipv4Addr, SocketAddr};

use hushvent_service::http::Settings;

use super::{Result, mqtt::secret_file, section::Entry};

const LEAST_TOKEN_BYTES: usize = 16;

pub(super) fn status(entry: &Entry, default_port: u16) -> Result<Option<Settings>> {
    let section = entry.section(&["listen", "token_file", "hosts"])?;
    let parse = |text: &str| {
        if text == "off" {
            Ok(None)
        } else {
            text.parse().map(Some).map_err(|_| "write it like \"127.0.0.1:8470\", or \"off\"".into())
        }
    };
    let listen: Option<SocketAddr> =
        section.get("listen").parsed(parse)?.unwrap_or(Some((Ipv4Addr::LOCALHOST, default_port).into()));
    let (token, hosts) = (secret_file(&section.get("token_file"))?, section.get("hosts").each(64, Entry::text)?);
    let help = "name a file with a token in `token_file`; `openssl rand -hex 16` makes one";
    match &token {
        None if listen.is_some_and(|listen| !listen.ip().is_loopback()) => {
            Err(section.get("listen").error("beyond loopback the page needs a token", help))
        }
        Some(token)
            if token.expose().len() < LEAST_TOKEN_BYTES
                || !token.expose().bytes().all(|byte| byte.is_ascii_graphic()) =>
        {
            Err(section
                .get("token_file")
                .error(format!("a token is {LEAST_TOKEN_BYTES} or more letters, digits and signs"), help))
        }
        _ => Ok(listen.map(|listen| Settings { listen, token, hosts })),
    }
}
