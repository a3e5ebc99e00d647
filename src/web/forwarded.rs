//! Where a request is from, when a reverse proxy may stand in between.

use std::{
    net::{IpAddr, SocketAddr},
    sync::{Mutex, PoisonError},
    time::{Duration, Instant},
};

use axum::{
    extract::Request,
    http::{Version, header},
};

use super::{App, Settings, listener::Peer};

const BETWEEN_WARNINGS: Duration = Duration::from_secs(600);
/// A load balancer and a scraper ask these for themselves.
const PROBES: [&str; 3] = ["/healthz", "/readyz", "/metrics"];

/// Marks a request that a trusted proxy seems to have passed on without saying from whom.
#[derive(Clone, Copy)]
pub struct FromAnyone;

/// When a proxy's missing header was last logged.
#[derive(Default)]
pub struct LastWarning(Mutex<Option<Instant>>);

/// Walks `X-Forwarded-For` from the right, for as long as each hop is a proxy that we trust.
/// Whatever lies further left was written by the client. With no such header the source is the
/// proxy's own address, since other programs on its machine call from there too.
pub fn source(app: &App, request: &mut Request) -> Option<IpAddr> {
    let peer = request.extensions().get::<Peer>()?.address.ip().to_canonical();
    let is_proxy = |hop: &IpAddr| app.settings.trusted_proxies.iter().any(|it| it.contains(hop));
    if !is_proxy(&peer) {
        return Some(peer);
    }
    let mut source = None;
    for hop in hops(request).map_while(address) {
        source = Some(hop);
        if !is_proxy(&hop) {
            break;
        }
    }
    if source.is_none() {
        let is_relayed = looks_relayed(&app.settings, request);
        if is_relayed {
            request.extensions_mut().insert(FromAnyone);
        }
        if (is_relayed || !PROBES.contains(&request.uri().path())) && app.last_warning.is_due() {
            tracing::warn!(
                proxy = %peer,
                "a request from a trusted proxy has no address in X-Forwarded-For: if the proxy \
                 passed it on, its clients share its address and can claim any other; have it set \
                 that header (nginx: `proxy_set_header X-Forwarded-For $remote_addr`, HAProxy: \
                 `option forwardfor`)"
            );
        }
    }
    source.or(Some(peer))
}

/// Nearest first. Bytes that the client put further left must not spoil what the proxy added.
fn hops(request: &Request) -> impl Iterator<Item = &str> {
    let lines = request.headers().get_all("x-forwarded-for").iter().rev();
    let hops = lines.flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
    hops.map(|hop| str::from_utf8(hop).unwrap_or_default().trim())
}

/// Some proxies add the client's port, or put an IPv6 address in brackets.
fn address(hop: &str) -> Option<IpAddr> {
    let bare = hop.strip_prefix('[').and_then(|hop| hop.strip_suffix(']')).unwrap_or(hop);
    let address = bare.parse().ok().or_else(|| Some(hop.parse::<SocketAddr>().ok()?.ip()));
    address.map(|address| address.to_canonical())
}

/// Left to themselves, nginx speaks HTTP/1.0 to us, and HAProxy passes on the public name.
fn looks_relayed(settings: &Settings, request: &Request) -> bool {
    let marks = [
        "forwarded",
        "via",
        "x-forwarded-for",
        "x-forwarded-host",
        "x-forwarded-proto",
        "x-real-ip",
    ];
    let host = request.headers().get(header::HOST).and_then(|host| host.to_str().ok());
    // Over plain HTTP, a direct caller would not use the address that is for HTTPS.
    let is_public = settings.identity.is_none()
        && host
            .is_some_and(|host| format!("https://{host}").eq_ignore_ascii_case(&settings.origin()));
    request.version() == Version::HTTP_10
        || is_public
        || marks.iter().any(|name| request.headers().contains_key(*name))
}

impl LastWarning {
    fn is_due(&self) -> bool {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_due = last.is_none_or(|last| last.elapsed() > BETWEEN_WARNINGS);
        if is_due {
            *last = Some(Instant::now());
        }
        is_due
    }
}
