//! A small HTTP server, on a thread of its own so that no client can delay control.

use std::{
    convert::Infallible,
    io::{self, Read, Write},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use anyhow::Context;
use base64::{Engine, prelude::BASE64_STANDARD};
use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hushvent_base::{Secret, locked};
use hyper::{
    Method, Request, Response, body::Incoming, header, server::conn::http1, service::service_fn,
};
use hyper_util::rt::TokioIo;
use subtle::ConstantTimeEq;
use tokio::{net::TcpListener, sync::Semaphore};

use crate::gate::Gate;
pub use crate::page::Page;

const MAX_BODY_BYTES: usize = 8 << 10;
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

/// A request that has been let in.
pub struct Asked<'a> {
    pub path: &'a str,
    pub query: &'a str,
    /// The JSON of a POST, with who sent it.
    pub posted: Option<(&'a [u8], IpAddr)>,
}

struct Server<F> {
    settings: Settings,
    gate: Option<Mutex<Gate>>,
    pages: F,
}

/// Serves `pages` by path until the process ends, and returns the address.
pub fn serve(
    settings: Settings,
    pages: impl Fn(&str) -> Option<Page> + Send + Sync + 'static,
) -> io::Result<SocketAddr> {
    serve_with_control(settings, None, move |asked| pages(asked.path))
}

/// The same, and whoever has `control_token` may POST.
pub fn serve_with_control(
    settings: Settings,
    control_token: Option<Secret>,
    pages: impl Fn(Asked) -> Option<Page> + Send + Sync + 'static,
) -> io::Result<SocketAddr> {
    let listener = std::net::TcpListener::bind(settings.listen)?;
    listener.set_nonblocking(true)?;
    let (address, runtime) = (
        listener.local_addr()?,
        tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?,
    );
    let listener = {
        let _inside = runtime.enter();
        TcpListener::from_std(listener)?
    };
    let server = Arc::new(Server {
        settings,
        gate: control_token.map(|token| Gate::new(token).into()),
        pages,
    });
    let slots = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let accept = async move {
        while let Ok(slot) = slots.clone().acquire_owned().await {
            let Ok((stream, client)) = listener.accept().await else {
                tokio::time::sleep(Duration::from_millis(100)).await;
                continue;
            };
            let server = server.clone();
            let service = service_fn(move |request| {
                let server = server.clone();
                async move { Ok::<_, Infallible>(respond(server.answer(request, client.ip()).await)) }
            });
            let connection = http1::Builder::new()
                .keep_alive(false)
                .max_buf_size(MAX_HEAD_BYTES)
                .serve_connection(TokioIo::new(stream), service);
            tokio::spawn(
                async move { drop((tokio::time::timeout(PATIENCE, connection).await, slot)) },
            );
        }
    };
    std::thread::Builder::new().spawn(move || runtime.block_on(accept))?;
    Ok(address)
}

fn header<B>(request: &Request<B>, name: header::HeaderName) -> &str {
    request
        .headers()
        .get(name)
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
}

impl<F: Fn(Asked) -> Option<Page>> Server<F> {
    async fn answer(&self, request: Request<Incoming>, client: IpAddr) -> Page {
        if let Some(refusal) = refusal(&self.settings, self.gate.as_ref(), &request, client) {
            return refusal;
        }
        let (head, body) = request.into_parts();
        let Ok(body) = Limited::new(body, MAX_BODY_BYTES)
            .collect()
            .await
            .map(|body| body.to_bytes())
        else {
            return Page::plain(413, "the request is too large");
        };
        let posted = (head.method == Method::POST).then_some((&*body, client));
        let asked = Asked {
            path: head.uri.path(),
            query: head.uri.query().unwrap_or_default(),
            posted,
        };
        (self.pages)(asked).unwrap_or(Page::plain(404, "there is no such page"))
    }
}

/// A browser adds neither a bearer token nor JSON of its own accord, and another site's script may not without leave.
/// A password that it remembers would do for any site, so none is taken.
fn refusal_to_change<B>(
    settings: &Settings,
    gate: &Mutex<Gate>,
    request: &Request<B>,
    client: IpAddr,
) -> Option<Page> {
    let origin = header(request, header::ORIGIN);
    let authority = origin.split_once("://").map(|(_, authority)| authority);
    // Behind a proxy, the page is known by another name than the one that is asked for here.
    let is_proxied = settings
        .hosts
        .iter()
        .any(|name| origin.eq_ignore_ascii_case(&format!("https://{name}")));
    if request.headers().contains_key(header::ORIGIN)
        && authority != Some(header(request, header::HOST))
        && !is_proxied
    {
        return Some(Page::plain(
            403,
            "only this page itself may change anything",
        ));
    }
    let Some(token) = header(request, header::AUTHORIZATION).strip_prefix("Bearer ") else {
        return Some(Page::plain(403, "give the control token as a bearer token"));
    };
    let is_json = header(request, header::CONTENT_TYPE).starts_with("application/json");
    let refusal = locked(gate).admit(client, token, Instant::now()).err();
    refusal.or((!is_json).then(|| Page::plain(415, "send JSON")))
}

fn refusal<B>(
    settings: &Settings,
    gate: Option<&Mutex<Gate>>,
    request: &Request<B>,
    client: IpAddr,
) -> Option<Page> {
    let header = |name| header(request, name);
    // Another site's page can point its own name at this address, but it cannot change the name that it asks by.
    let authority = header(header::HOST).parse::<hyper::http::uri::Authority>();
    let host = authority
        .as_ref()
        .map_or("", |authority| authority.host().trim_matches(['[', ']']));
    if !(host.parse::<IpAddr>().is_ok()
        || settings
            .hosts
            .iter()
            .map(String::as_str)
            .chain(["localhost"])
            .any(|name| name.eq_ignore_ascii_case(host)))
    {
        return Some(Page::plain(403, "this host name is not in `status.hosts`"));
    }
    if let Some(gate) = gate.filter(|_| request.method() == Method::POST) {
        return refusal_to_change(settings, gate, request, client);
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
    if settings
        .token
        .as_ref()
        .is_some_and(|token| !bool::from(token.expose().as_bytes().ct_eq(&offered)))
    {
        return Some(Page::plain(
            401,
            "give the token as the password, or as a bearer token",
        ));
    }
    (![Method::GET, Method::HEAD].contains(request.method()))
        .then(|| Page::plain(405, "this page is read-only"))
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
        format!("GET {path} HTTP/1.0\r\nHost: {address}\r\nAuthorization: Bearer {token}\r\n\r\n")
            .as_bytes(),
    )?;
    let mut response = String::new();
    stream.take(MAX_PAGE_BYTES).read_to_string(&mut response)?;
    let (head, body) = response
        .split_once("\r\n\r\n")
        .with_context(|| format!("{address} does not speak HTTP"))?;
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
    fn a_change_needs_the_control_token_as_a_bearer_and_the_page_s_own_origin() {
        let settings = Settings {
            listen: "127.0.0.1:0".parse().unwrap(),
            token: Some(Secret::new("read".into())),
            hosts: vec!["bms.example".into()],
        };
        let code = |authorization: &str, origin: Option<&str>| {
            let request = Request::post("/")
                .header("host", "localhost:8470")
                .header("content-type", "application/json");
            let request = origin.into_iter().fold(
                request.header("authorization", authorization),
                |request, origin| request.header("origin", origin),
            );
            let gate = Gate::new(Secret::new("control".into())).into();
            refusal(
                &settings,
                Some(&gate),
                &request.body(()).unwrap(),
                Ipv4Addr::LOCALHOST.into(),
            )
            .map_or(200, |page| page.code)
        };
        assert_eq!(
            [
                None,
                Some("http://localhost:8470"),
                Some("https://bms.example")
            ]
            .map(|origin| code("Bearer control", origin)),
            [200; 3]
        );
        assert_eq!(
            ["null", "http://localhost:8471", "https://other.example"]
                .map(|origin| code("Bearer control", Some(origin))),
            [403; 3]
        );
        let remembered = format!("Basic {}", BASE64_STANDARD.encode(":control"));
        assert_eq!(
            ["", "Bearer read", &remembered].map(|authorization| code(authorization, None)),
            [403; 3]
        );
    }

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
            refusal(&settings, None, &request, Ipv4Addr::LOCALHOST.into())
                .map_or(200, |page| page.code)
        };
        for host in ["localhost:1", "127.0.0.1", "[::1]:8470", "BMS.example:8470"] {
            assert_eq!(code("GET", host, "Bearer open:sesame"), 200);
        }
        assert_eq!(
            code(
                "GET",
                "localhost",
                &format!("Basic {}", BASE64_STANDARD.encode("anyone:open:sesame"))
            ),
            200
        );
        assert_eq!(
            ["", "rebound.example", "localhost.example"].map(|host| code(
                "GET",
                host,
                "Bearer open:sesame"
            )),
            [403; 3]
        );
        assert_eq!(
            ["", "Bearer open", "Basic !"].map(|authorization| code(
                "GET",
                "localhost",
                authorization
            )),
            [401; 3]
        );
        assert_eq!(code("POST", "localhost", "Bearer open:sesame"), 405);
    }
}
