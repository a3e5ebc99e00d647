//! The HTTP requests to a revocation source, limited in time, size and redirects.

use std::time::Duration;

use base64::{Engine, engine::general_purpose::STANDARD};
use openssl::ocsp::{OcspResponse, OcspResponseStatus};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use reqwest::Client;
use url::Url;

use crate::trust::{Certificate, Error, Verifier, ffi, tls};

pub(super) const TIME_LIMIT: Duration = Duration::from_secs(10);
const CONNECT_LIMIT: Duration = Duration::from_secs(3);
const OCSP_SIZE_LIMIT: usize = 256 << 10;
const CRL_SIZE_LIMIT: usize = 16 << 20;
const REDIRECT_LIMIT: usize = 3;
/// RFC 5019 has a request sent by GET if the whole URL is no longer than this.
const LONGEST_GET: usize = 255;

pub(super) async fn crl(url: &Url, anchors: &[Certificate]) -> Result<Vec<u8>, Error> {
    let reply = client(anchors)?.get(url.clone()).send().await?;
    read_limited(reply.error_for_status()?, CRL_SIZE_LIMIT).await
}

/// GET lets caches answer. A responder that replies to it with an error is asked again by POST.
pub(super) async fn answer(
    url: &Url,
    request: Vec<u8>,
    anchors: &[Certificate],
) -> Result<Vec<u8>, Error> {
    let (client, encoded) = (client(anchors)?, STANDARD.encode(&request));
    let encoded = utf8_percent_encode(&encoded, NON_ALPHANUMERIC);
    let address = format!("{}/{encoded}", url.as_str().trim_end_matches('/'));
    if address.len() <= LONGEST_GET && url.query().is_none() && url.fragment().is_none() {
        let reply = client.get(address).send().await.map_err(reqwest::Error::without_url)?;
        if reply.status().is_success() {
            let reply = read_limited(reply, OCSP_SIZE_LIMIT).await?;
            let status = OcspResponse::from_der(&reply).map(|reply| reply.status());
            ffi::forget_errors();
            if status.is_ok_and(|status| status == OcspResponseStatus::SUCCESSFUL) {
                return Ok(reply);
            }
        }
    }
    let post = client.post(url.clone()).header("content-type", "application/ocsp-request");
    read_limited(post.body(request).send().await?.error_for_status()?, OCSP_SIZE_LIMIT).await
}

fn client(anchors: &[Certificate]) -> Result<Client, Error> {
    let builder = Client::builder()
        .tls_backend_preconfigured(https(anchors)?)
        .redirect(reqwest::redirect::Policy::limited(REDIRECT_LIMIT))
        .connect_timeout(CONNECT_LIMIT)
        .timeout(TIME_LIMIT);
    Ok(builder.build()?)
}

/// A response's body, unless it is over `limit` bytes.
pub async fn read_limited(mut response: reqwest::Response, limit: usize) -> Result<Vec<u8>, Error> {
    let mut reply = Vec::new();
    while let Some(chunk) = response.chunk().await? {
        reply.extend_from_slice(&chunk);
        if reply.len() > limit {
            return Err(Error::new(format!("the reply is larger than {} KiB", limit >> 10)));
        }
    }
    Ok(reply)
}

/// Most sources are plain HTTP, so the system's CAs are read only if a handshake needs them.
fn https(anchors: &[Certificate]) -> Result<rustls::ClientConfig, Error> {
    let anchors = anchors.to_vec();
    let judge = move |chain: &[Certificate], host: &str| {
        let verifier = Verifier::new([&anchors, Verifier::system_anchors()].concat())?;
        tls::Names::AltNamesOnly.judge(&verifier, chain, host)
    };
    tls::client_config_judged_by(judge, None)
}
