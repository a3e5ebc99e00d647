//! The certificate chain that a request came with: from its TLS connection, or in a header from a
//! reverse proxy that did the TLS. The vault verifies it.

use axum::http::{HeaderMap, HeaderName, request::Parts};
use percent_encoding::percent_decode;

use super::{Settings, envoy, listener::Peer};
use crate::protocol::{Code, Credential, Error, Result};

pub fn presented(parts: &Parts, settings: &Settings) -> Result<Option<Credential>> {
    let Some(peer) = parts.extensions.get::<Peer>() else { return Ok(None) };
    let address = peer.address.ip().to_canonical();
    let from_proxy = settings.trusted_proxies.iter().any(|proxy| proxy.contains(&address));
    let chain = match &settings.certificate_header {
        // The connection's certificate is then the proxy's own, and no caller's.
        Some(name) if from_proxy => forwarded(&parts.headers, name)?,
        _ => peer.certificates.as_deref().map(str::to_owned),
    };
    Ok(chain.map(Credential::Certificate))
}

/// Reads Envoy's header, percent-encoded PEM, or comma-separated base64 DER, bare or in RFC 9440's
/// colons.
fn forwarded(headers: &HeaderMap, name: &HeaderName) -> Result<Option<String>> {
    let mut values = headers.get_all(name).iter();
    let leaf = values.next().filter(|value| !matches!(value.as_bytes(), b"" | b"(null)"));
    if values.next().is_some() {
        let message = format!("There are two {name} headers. The proxy must replace the client's.");
        return Err(Error::new(Code::Unauthenticated, message));
    }
    let Some(leaf) = leaf else { return Ok(None) };
    let text = String::from_utf8_lossy(leaf.as_bytes());
    if envoy::wrote(&text) {
        return envoy::chain(&text).map(Some);
    }
    let rest = headers.get_all("client-cert-chain").iter().filter(|_| name == "client-cert");
    let mut chain = String::new();
    for value in std::iter::once(leaf).chain(rest) {
        for item in percent_decode(value.as_bytes()).decode_utf8_lossy().split(',') {
            if item.contains("-----BEGIN ") {
                chain.push_str(item);
            } else {
                let base64 = item.trim().trim_matches(':');
                chain.extend(["-----BEGIN CERTIFICATE-----", base64, "-----END CERTIFICATE-----"]);
            }
        }
    }
    Ok(Some(chain))
}
