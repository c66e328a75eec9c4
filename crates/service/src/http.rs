//! A small HTTP server, on a thread of its own so that no client can delay control.

use std::{
    convert::Infallible,
    io::{self, Read, Write},
    net::{IpAddr, Ipv4Addr, SocketAddr},
    sync::{Arc, Mutex},
    time::Duration,
};

use anyhow::Context;
use bytes::Bytes;
use http_body_util::{BodyExt, Full, Limited};
use hushvent_base::Secret;
use hyper::{
    Method, Request, Response, body::Incoming, header, server::conn::http1, service::service_fn,
};
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tracing::{info, warn};

use crate::{
    admission,
    connections::{Connections, HasAsked},
    gate::Gate,
};
pub use crate::{
    page::{Page, json_page},
    request::{parameter, with_address},
};

const MAX_BODY_BYTES: usize = 8 << 10;
const MAX_HEAD_BYTES: usize = 16 << 10;
const MAX_PAGE_BYTES: u64 = 64 << 20;
/// How long a served connection may last, and how long `fetch` waits to connect or to read.
const PATIENCE: Duration = Duration::from_secs(10);
const BIND_RETRY: Duration = Duration::from_secs(1);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'";

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// Names by which the page may be asked for, besides `localhost` and any IP address.
    pub hosts: Vec<String>,
}

/// Who may POST.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Control {
    /// Without one, nobody may.
    pub token: Option<Secret>,
    /// The proxies on other machines that are believed when they say who their client is.
    pub proxies: Vec<IpAddr>,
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
    proxies: Vec<IpAddr>,
    pages: F,
}

/// Serves `pages` by path until the process ends, and returns the address.
pub fn serve(
    settings: Settings,
    pages: impl Fn(&str) -> Option<Page> + Send + Sync + 'static,
) -> io::Result<SocketAddr> {
    let listener = std::net::TcpListener::bind(settings.listen)?;
    let pages = move |asked: Asked| pages(asked.path);
    Server::new(settings, Control::default(), pages).start(listener)
}

/// Serves `pages` until the process ends. An address that is busy, or that the machine does not
/// have yet, is tried again. Returns the address if it could be had at once.
pub fn keep_serving(
    settings: Settings,
    control: Control,
    pages: impl Fn(Asked) -> Option<Page> + Send + Sync + 'static,
) -> Option<SocketAddr> {
    let listen = settings.listen;
    let server = Server::new(settings, control, pages);
    match std::net::TcpListener::bind(listen) {
        Ok(listener) => return server.start_and_log(listener),
        Err(error) => {
            warn!(%listen, %error, "work goes on, but the status page cannot be served yet");
        }
    }
    let retry = move || loop {
        std::thread::sleep(BIND_RETRY);
        if let Ok(listener) = std::net::TcpListener::bind(listen) {
            break server.start_and_log(listener);
        }
    };
    if let Err(error) = std::thread::Builder::new().spawn(retry) {
        warn!(%error, "the status page's address will not be tried again");
    }
    None
}

impl<F: Fn(Asked) -> Option<Page> + Send + Sync + 'static> Server<F> {
    fn new(settings: Settings, control: Control, pages: F) -> Self {
        Self {
            settings,
            gate: control.token.map(|token| Gate::new(token).into()),
            proxies: control.proxies,
            pages,
        }
    }

    fn start_and_log(self, listener: std::net::TcpListener) -> Option<SocketAddr> {
        let started = self.start(listener);
        match &started {
            Ok(address) => info!("the status page is at http://{address}/"),
            Err(error) => warn!(%error, "work goes on, but the status page cannot be served"),
        }
        started.ok()
    }

    fn start(self, listener: std::net::TcpListener) -> io::Result<SocketAddr> {
        listener.set_nonblocking(true)?;
        let address = listener.local_addr()?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let listener = {
            let _inside = runtime.enter();
            TcpListener::from_std(listener)?
        };
        let accepting = Arc::new(self).accept(listener);
        std::thread::Builder::new().spawn(move || runtime.block_on(accepting))?;
        Ok(address)
    }

    async fn accept(self: Arc<Self>, listener: TcpListener) {
        let mut connections = Connections::default();
        loop {
            let Ok((stream, peer)) = listener.accept().await else {
                tokio::time::sleep(ACCEPT_RETRY).await;
                continue;
            };
            let has_asked = HasAsked::default();
            let serving = self.clone().converse(stream, peer.ip(), has_asked.clone());
            connections.add(tokio::spawn(serving), has_asked);
            // A request that is there already is read before a crowd of idle clients can displace it.
            tokio::task::yield_now().await;
        }
    }

    async fn converse(self: Arc<Self>, stream: TcpStream, peer: IpAddr, has_asked: HasAsked) {
        let service = service_fn(move |request| {
            has_asked.set();
            let server = self.clone();
            async move { Ok::<_, Infallible>(respond(server.answer(request, peer).await)) }
        });
        let connection = http1::Builder::new()
            .keep_alive(false)
            .max_buf_size(MAX_HEAD_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        // A client that is slow or has gone is no concern of ours.
        let _ = tokio::time::timeout(PATIENCE, connection).await;
    }

    async fn answer(&self, request: Request<Incoming>, peer: IpAddr) -> Page {
        let client = admission::client(&request, peer, &self.proxies);
        let gate = self.gate.as_ref();
        if let Some(refusal) = admission::refusal(&self.settings, gate, &request, client) {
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
    use std::net::{TcpListener, TcpStream};

    use super::*;
    use crate::connections::MAX_CONNECTIONS;

    fn at(listen: SocketAddr) -> Settings {
        Settings {
            listen,
            token: None,
            hosts: Vec::new(),
        }
    }

    fn hello(_: Asked) -> Option<Page> {
        Some(Page::plain(200, "hello"))
    }

    #[test]
    fn the_oldest_idle_client_makes_room_for_one_that_asks() {
        let any_port = at((Ipv4Addr::LOCALHOST, 0).into());
        let address = keep_serving(any_port, Control::default(), hello).unwrap();
        let connect = |_| TcpStream::connect(address).unwrap();
        let idle: Vec<TcpStream> = (0..MAX_CONNECTIONS).map(connect).collect();
        assert_eq!(fetch(&at(address), "/").unwrap().trim(), "hello");

        let (mut oldest, mut newest) = (&idle[0], &idle[MAX_CONNECTIONS - 1]);
        assert_eq!(oldest.read(&mut [0]).unwrap(), 0);
        newest.set_nonblocking(true).unwrap();
        let still_open = newest.read(&mut [0]).unwrap_err();
        assert_eq!(still_open.kind(), io::ErrorKind::WouldBlock);
    }

    #[test]
    fn a_busy_port_is_taken_once_it_is_free() {
        let other_program = TcpListener::bind("127.0.0.1:0").unwrap();
        let settings = at(other_program.local_addr().unwrap());
        assert_eq!(
            keep_serving(settings.clone(), Control::default(), hello),
            None
        );
        drop(other_program);
        let page = (0..600).find_map(|_| {
            std::thread::sleep(Duration::from_millis(100));
            fetch(&settings, "/").ok()
        });
        assert_eq!(page.unwrap().trim(), "hello");
    }
}
