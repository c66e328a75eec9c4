//! A small read-only HTTP server, on a thread of its own so that no client can delay control.

use std::{
    convert::Infallible,
    io::{self, Read, Write},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::Arc,
    time::Duration,
};

use anyhow::Context;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use http_body_util::Full;
use hushvent_base::Secret;
use hyper::{Method, Request, Response, header, server::conn::http1, service::service_fn};
use hyper_util::rt::TokioIo;
use subtle::ConstantTimeEq;
use tokio::{net::TcpListener, sync::Semaphore};

const MAX_CONNECTIONS: usize = 32;
const MAX_HEAD_BYTES: usize = 16 << 10;
const MAX_PAGE_BYTES: u64 = 64 << 20;
const PATIENCE: Duration = Duration::from_secs(10);
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// Names by which the page may be asked for, besides `localhost` and any IP address.
    pub hosts: Vec<String>,
}

pub struct Page {
    pub code: u16,
    pub content_type: &'static str,
    pub body: Bytes,
}

impl Page {
    pub fn new(content_type: &'static str, body: impl Into<Bytes>) -> Self {
        Self { code: 200, content_type, body: body.into() }
    }

    pub fn plain(code: u16, text: &str) -> Self {
        Self { code, ..Self::new("text/plain; charset=utf-8", format!("{text}\n")) }
    }
}

/// Serves `pages` by path until the process ends, and returns the address.
pub fn serve(
    settings: Settings,
    pages: impl Fn(&str) -> Option<Page> + Send + Sync + 'static,
) -> io::Result<SocketAddr> {
    let listener = std::net::TcpListener::bind(settings.listen)?;
    listener.set_nonblocking(true)?;
    let (address, runtime) =
        (listener.local_addr()?, tokio::runtime::Builder::new_current_thread().enable_all().build()?);
    let listener = {
        let _inside = runtime.enter();
        TcpListener::from_std(listener)?
    };
    let (shared, slots) = (Arc::new((settings, pages)), Arc::new(Semaphore::new(MAX_CONNECTIONS)));
    let accept = async move {
        while let Ok(slot) = slots.clone().acquire_owned().await {
            let Ok((stream, _)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let shared = shared.clone();
            let service = service_fn(move |request| {
                std::future::ready(Ok::<_, Infallible>(respond(answer(&shared.0, &request, &shared.1))))
            });
            let connection = http1::Builder::new()
                .keep_alive(false)
                .max_buf_size(MAX_HEAD_BYTES)
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(async move { drop((tokio::time::timeout(PATIENCE, connection).await, slot)) });
        }
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(accept))?;
    Ok(address)
}

fn answer<B>(settings: &Settings, request: &Request<B>, pages: impl Fn(&str) -> Option<Page>) -> Page {
    let header = |name| request.headers().get(name).and_then(|value| value.to_str().ok()).unwrap_or_default();
    // Another site's page can point its own name at this address, but it cannot change the name that it asks by.
    let authority = header(header::HOST).parse::<hyper::http::uri::Authority>();
    let host = authority.as_ref().map_or("", |authority| authority.host().trim_matches(['[', ']']));
    if !(host.parse::<IpAddr>().is_ok()
        || settings.hosts.iter().map(String::as_str).chain(["localhost"]).any(|name| name.eq_ignore_ascii_case(host)))
    {
        return Page::plain(403, "this host name is not in `status.hosts`");
    }
    let offered = match header(header::AUTHORIZATION).split_once(' ') {
        Some(("Bearer", token)) => token.into(),
        Some(("Basic", login)) => BASE64_STANDARD
            .decode(login)
            .unwrap_or_default()
            .splitn(2, |&byte| byte == b':')
            .nth(1)
            .unwrap_or_default()
            .to_vec(),
        _ => Vec::new(),
    };
    if settings.token.as_ref().is_some_and(|token| !bool::from(token.expose().as_bytes().ct_eq(&offered))) {
        return Page::plain(401, "give the token as the password, or as a bearer token");
    }
    if ![Method::GET, Method::HEAD].contains(request.method()) {
        return Page::plain(405, "this page is read-only");
    }
    pages(request.uri().path()).unwrap_or(Page::plain(404, "there is no such page"))
}

fn respond(page: Page) -> Response<Full<Bytes>> {
    let mut response = Response::builder()
        .status(page.code)
        .header(header::CONTENT_TYPE, page.content_type)
        .header(header::CACHE_CONTROL, "no-store")
        .header(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
        .header(header::CONTENT_SECURITY_POLICY, POLICY);
    if page.code == 401 {
        response = response.header(header::WWW_AUTHENTICATE, "Basic realm=\"hushvent\"");
    }
    response.body(Full::new(page.body)).unwrap_or_default()
}

/// Gets a page from the daemon that has these settings.
pub fn fetch(settings: &Settings, path: &str) -> anyhow::Result<String> {
    let address = if settings.listen.ip().is_unspecified() {
        (Ipv4Addr::LOCALHOST, settings.listen.port()).into()
    } else {
        settings.listen
    };
    let mut stream = std::net::TcpStream::connect_timeout(&address, PATIENCE)
        .with_context(|| format!("no gateway answers at {address}"))?;
    stream.set_read_timeout(Some(PATIENCE))?;
    let token = settings.token.as_ref().map_or("", |token| token.expose());
    stream.write_all(
        format!("GET {path} HTTP/1.0\r\nHost: {address}\r\nAuthorization: Bearer {token}\r\n\r\n").as_bytes(),
    )?;
    let mut response = String::new();
    stream.take(MAX_PAGE_BYTES).read_to_string(&mut response)?;
    let (head, body) = response.split_once("\r\n\r\n").with_context(|| format!("{address} does not speak HTTP"))?;
    anyhow::ensure!(
        head.split(' ').nth(1) == Some("200"),
        "{address} says: {}",
        hushvent_tables::printable(body.trim())
    );
    Ok(body.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_the_token_and_the_method_are_all_checked() {
        let settings = Settings {
            listen: "127.0.0.1:0".parse().unwrap(),
            token: Some(Secret::new("open:sesame".into())),
            hosts: vec!["bms.example".into()],
        };
        let code = |method: &str, host: &str, authorization: &str| {
            let request = Request::builder()
                .method(method)
                .header("host", host)
                .header("authorization", authorization)
                .body(())
                .unwrap();
            answer(&settings, &request, |_| Some(Page::plain(200, ""))).code
        };
        for host in ["localhost:1", "127.0.0.1", "[::1]:8470", "BMS.example:8470"] {
            assert_eq!(code("GET", host, "Bearer open:sesame"), 200);
        }
        assert_eq!(code("GET", "localhost", &format!("Basic {}", BASE64_STANDARD.encode("anyone:open:sesame"))), 200);
        assert_eq!(
            ["", "rebound.example", "localhost.example"].map(|host| code("GET", host, "Bearer open:sesame")),
            [403; 3]
        );
        assert_eq!(
            ["", "Bearer open", "Basic !"].map(|authorization| code("GET", "localhost", authorization)),
            [401; 3]
        );
        assert_eq!(code("POST", "localhost", "Bearer open:sesame"), 405);
    }
}
