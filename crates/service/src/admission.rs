//! Decides who may see a page, and who may change something.

use std::{net::IpAddr, sync::Mutex, time::Instant};

use base64::{Engine, prelude::BASE64_STANDARD};
use hushvent_base::locked;
use hyper::{
    Method, Request,
    header::{AUTHORIZATION, AsHeaderName, CONTENT_TYPE, HOST, ORIGIN},
    http::uri::Authority,
};
use subtle::ConstantTimeEq;

use crate::{gate::Gate, http::Settings, page::Page};

/// Who has sent the request. A proxy on this machine or among `proxies` says so last in
/// X-Forwarded-For. What comes before that is the client's own word, and counts for nothing.
pub(crate) fn client<B>(request: &Request<B>, peer: IpAddr, proxies: &[IpAddr]) -> IpAddr {
    let peer = peer.to_canonical();
    if !peer.is_loopback() && !proxies.contains(&peer) {
        return peer;
    }
    forwarded_for(request).unwrap_or(peer)
}

fn forwarded_for<B>(request: &Request<B>) -> Option<IpAddr> {
    let lines = request.headers().get_all("x-forwarded-for");
    let last_line = lines.iter().next_back()?.to_str().ok()?;
    let last = last_line.rsplit(',').next()?.trim();
    // Some proxies add the client's port.
    let address: IpAddr = last.parse().ok().or_else(|| host_of(last)?.parse().ok())?;
    Some(address.to_canonical())
}

/// The answer for a request that is not let in. Without a `gate`, nothing can be changed.
pub(crate) fn refusal<B>(
    settings: &Settings,
    gate: Option<&Mutex<Gate>>,
    request: &Request<B>,
    client: IpAddr,
) -> Option<Page> {
    // This stops DNS rebinding: another site can point its own name at this address, but the
    // browser still sends that name as the Host.
    let host = host_of(header(request, HOST)).unwrap_or_default();
    if host.parse::<IpAddr>().is_err() && host != "localhost" && !is_listed(settings, &host) {
        return Some(Page::plain(403, "this host name is not in `status.hosts`"));
    }
    if let Some(gate) = gate
        && request.method() == Method::POST
    {
        return refusal_to_change(settings, gate, request, client);
    }
    if let Some(token) = &settings.token
        && !bool::from(token.expose().as_bytes().ct_eq(&offered_token(request)))
    {
        let remedy = "give the token as the password, or as a bearer token";
        return Some(Page::plain(401, remedy));
    }
    let only_reads = [Method::GET, Method::HEAD].contains(request.method());
    (!only_reads).then(|| Page::plain(405, "this page is read-only"))
}

/// Guards a POST against cross-site request forgery. Another site's page cannot send a bearer token
/// or JSON without a CORS preflight, which is never granted. Basic authentication is refused, since
/// a browser adds a remembered password to any site's request.
fn refusal_to_change<B>(
    settings: &Settings,
    gate: &Mutex<Gate>,
    request: &Request<B>,
    client: IpAddr,
) -> Option<Page> {
    if request.headers().contains_key(ORIGIN) && !is_own_origin(settings, request) {
        let reason = "only this page itself may change anything; behind a proxy, add its name to `status.hosts`";
        return Some(Page::plain(403, reason));
    }
    let Some(token) = credentials(request, "Bearer") else {
        return Some(Page::plain(403, "give the control token as a bearer token"));
    };
    if let Err(refusal) = locked(gate).admit(client, token, Instant::now()) {
        return Some(refusal);
    }
    let content_type = header(request, CONTENT_TYPE).to_ascii_lowercase();
    let is_json = content_type.starts_with("application/json");
    (!is_json).then(|| Page::plain(415, "send JSON"))
}

/// A proxy that adds TLS has a port of its own, and may ask for the page by another name.
fn is_own_origin<B>(settings: &Settings, request: &Request<B>) -> bool {
    let asked_by = header(request, HOST);
    let Some((scheme, authority)) = header(request, ORIGIN).split_once("://") else {
        return false;
    };
    if authority.eq_ignore_ascii_case(asked_by) {
        return true;
    }
    let Some(host) = host_of(authority) else {
        return false;
    };
    let is_known = is_listed(settings, &host) || host_of(asked_by) == Some(host);
    scheme.eq_ignore_ascii_case("https") && is_known
}

fn is_listed(settings: &Settings, host: &str) -> bool {
    let mut listed = settings.hosts.iter().filter_map(|name| host_of(name));
    listed.any(|name| name == host)
}

/// The name or the address, in lower case and without a port.
fn host_of(authority: &str) -> Option<String> {
    let authority: Authority = authority.parse().ok()?;
    let host = authority.host().trim_matches(['[', ']']);
    Some(host.trim_end_matches('.').to_ascii_lowercase())
}

fn offered_token<B>(request: &Request<B>) -> Vec<u8> {
    if let Some(token) = credentials(request, "Bearer") {
        return token.into();
    }
    let encoded = credentials(request, "Basic").unwrap_or_default();
    let login = BASE64_STANDARD.decode(encoded).unwrap_or_default();
    let password = login.splitn(2, |&byte| byte == b':').nth(1);
    password.unwrap_or_default().to_vec()
}

/// A scheme's name may be in any case (RFC 9110, 11.1).
fn credentials<'a, B>(request: &'a Request<B>, scheme: &str) -> Option<&'a str> {
    let (given, credentials) = header(request, AUTHORIZATION).split_once(' ')?;
    given
        .eq_ignore_ascii_case(scheme)
        .then(|| credentials.trim())
}

fn header<B>(request: &Request<B>, name: impl AsHeaderName) -> &str {
    let value = request.headers().get(name);
    value
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use std::net::Ipv4Addr;

    use hushvent_base::Secret;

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

    #[test]
    fn the_origin_of_a_tls_proxy_counts_on_any_port() {
        let settings = Settings {
            listen: "127.0.0.1:0".parse().unwrap(),
            token: None,
            hosts: vec!["bms.example".into()],
        };
        for (host, origin, is_own) in [
            ("bms.example", "https://bms.example:8443", true),
            ("127.0.0.1:8470", "https://BMS.example:8443", true),
            ("192.0.2.5", "https://192.0.2.5:8443", true),
            ("[2001:db8::5]", "https://[2001:db8::5]:8443", true),
            ("127.0.0.1:8470", "https://192.0.2.5", false),
            ("bms.example", "https://bms.example.other.example", false),
            ("bms.example", "http://bms.example:8080", false),
        ] {
            let request = Request::post("/")
                .header("host", host)
                .header("origin", origin);
            let request = request.body(()).unwrap();
            assert_eq!(is_own_origin(&settings, &request), is_own, "{origin}");
        }
    }

    #[test]
    fn only_a_trusted_proxy_may_say_who_its_client_is() {
        let proxies = ["192.0.2.1".parse().unwrap()];
        for (peer, forwarded, expected) in [
            ("127.0.0.1", "192.0.2.7", "192.0.2.7"),
            ("::ffff:192.0.2.1", "192.0.2.9, 192.0.2.7:5000", "192.0.2.7"),
            ("::1", "2001:db8::7", "2001:db8::7"),
            ("127.0.0.1", "unknown", "127.0.0.1"),
            ("192.0.2.2", "192.0.2.7", "192.0.2.2"),
        ] {
            let request = Request::post("/").header("x-forwarded-for", forwarded);
            let found = client(&request.body(()).unwrap(), peer.parse().unwrap(), &proxies);
            assert_eq!(found.to_string(), expected);
        }
    }
}
