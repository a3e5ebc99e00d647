//! Asks one source, over HTTP(S) only: one request at a time, limited in time, size and
//! redirects, with recent failures remembered.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex, PoisonError},
    time::{Duration, Instant},
};

use openssl::nid::Nid;
use url::Url;

use super::{
    Checker, Mechanism,
    check::Question,
    knowledge::{self, Downloaded},
    ocsp,
};
use crate::trust::{Bundle, Certificate, Crl, Error, Verifier, time, tls};

const TIME_LIMIT: Duration = Duration::from_secs(10);
const CONNECT_LIMIT: Duration = Duration::from_secs(3);
const OCSP_SIZE_LIMIT: usize = 256 << 10;
const CRL_SIZE_LIMIT: usize = 16 << 20;
const REDIRECT_LIMIT: usize = 3;
const URL_LIMIT: usize = 3;
/// How long a soft policy leaves a failed source alone.
const RECENT: Duration = Duration::from_secs(60);

/// Each source's recent failures, behind the lock that is held while it is asked.
#[derive(Default)]
pub struct Sources(Mutex<HashMap<(Mechanism, Url), Source>>);

type Source = Arc<tokio::sync::Mutex<Failures>>;

/// By the certificate that the reply was no good for; `None` when there was no reply at all.
type Failures = HashMap<Option<String>, (Instant, Error)>;

/// Succeeds once a fresh answer, whatever it says, is in the checker's knowledge.
pub(super) async fn ask(
    checker: &Checker,
    mechanism: Mechanism,
    url: &Url,
    question: &Question,
    anchors: &[Certificate],
) -> Result<(), Error> {
    let Question { certificate, issuer, demand, .. } = question;
    let id = Some(knowledge::id(certificate, issuer)?);
    let queued = Instant::now();
    let source = {
        let mut all = checker.knowledge.sources.0.lock().unwrap_or_else(PoisonError::into_inner);
        all.entry((mechanism, url.clone())).or_default().clone()
    };
    let waited = tokio::time::timeout(TIME_LIMIT * 2, source.lock()).await;
    let mut failures = waited.map_err(|_| Error::new("too many requests are waiting for it"))?;
    if checker.has_fresh(mechanism, certificate, issuer, time::now()) {
        return Ok(());
    }
    failures.retain(|_, (at, _)| at.elapsed() < RECENT);
    // A hard policy tries again, unless the failure came while it waited its turn.
    let mut recent = [&None, &id].into_iter().filter_map(|key| failures.get(key));
    if let Some((_, failure)) = recent.find(|(at, _)| !demand.hard || *at > queued) {
        return Err(failure.clone());
    }

    let body = match mechanism {
        Mechanism::Ocsp => Some(ocsp::request(certificate, issuer)?),
        Mechanism::Crl => None,
    };
    let reply = fetch(url, body, anchors).await;
    failures.remove(&None);
    let key = if reply.is_ok() { id.clone() } else { None };
    let outcome = match (reply, mechanism) {
        (Err(error), _) => Err(error),
        (Ok(reply), Mechanism::Ocsp) => take_answer(checker, &reply, question),
        (Ok(reply), Mechanism::Crl) => signed_crls(reply, issuer.clone())
            .await
            .and_then(|crls| take_crls(checker, &crls, url, question)),
    };
    match &outcome {
        Ok(()) => failures.remove(&key),
        Err(error) => {
            tracing::warn!(%url, %error, "a revocation source gave no fresh answer");
            failures.insert(key, (Instant::now(), error.clone()))
        }
    };
    outcome
}

fn take_answer(checker: &Checker, reply: &[u8], question: &Question) -> Result<(), Error> {
    let Question { certificate, issuer, .. } = question;
    let answer = ocsp::read_reply(reply, certificate, issuer)?;
    let current = checker.settings.is_current(answer.this_update, answer.next_update, time::now());
    if current || answer.revocation.is_some() {
        checker.knowledge.learn_answer(knowledge::id(certificate, issuer)?, answer);
    }
    if current { Ok(()) } else { Err(stale("answer", answer.this_update)) }
}

/// Off the async threads, since a large CRL takes a while to parse and hash.
async fn signed_crls(reply: Vec<u8>, issuer: Certificate) -> Result<Vec<Crl>, Error> {
    let read = move || {
        let crls = Bundle::parse(&reply).map_err(|_| Error::new("the reply is not a CRL"))?.crls;
        Ok(crls.into_iter().filter(|crl| crl.is_signed_by(&issuer)).collect())
    };
    tokio::task::spawn_blocking(read).await.map_err(Error::new)?
}

fn take_crls(checker: &Checker, crls: &[Crl], url: &Url, question: &Question) -> Result<(), Error> {
    let Question { certificate, issuer, .. } = question;
    let crl = crls.iter().max_by_key(|crl| (crl.covers(certificate), crl.age_order()));
    let crl = crl.ok_or_else(|| Error::new("the CRL is not signed by the certificate's CA"))?;
    for revocation in crls.iter().filter_map(|crl| crl.lists(certificate)).filter(|r| !r.is_hold())
    {
        checker.knowledge.learn_revoked(knowledge::id(certificate, issuer)?, revocation);
    }
    let now = time::now();
    // One dated in the future would outrank, and so shut out, every true one until then.
    let kept = crl.this_update() <= now + time::SKEW
        && checker.knowledge.learn_crl(
            url.as_str(),
            issuer,
            Downloaded { crl: crl.clone(), at: now },
        );
    if !kept || !checker.settings.is_current(crl.this_update(), crl.next_update(), now) {
        return Err(stale("CRL", crl.this_update()));
    }
    match crl.covers(certificate) {
        true => Ok(()),
        false => Err(Error::new("the CRL is partial and does not cover the certificate")),
    }
}

fn stale(what: &str, issued: i64) -> Error {
    Error::new(format!("the {what}, dated {}, is stale", time::rfc3339(issued)))
}

/// Posts an OCSP request, or with none gets a CRL.
async fn fetch(
    url: &Url,
    ocsp: Option<Vec<u8>>,
    anchors: &[Certificate],
) -> Result<Vec<u8>, Error> {
    let client = reqwest::Client::builder()
        .tls_backend_preconfigured(https(anchors)?)
        .redirect(reqwest::redirect::Policy::limited(REDIRECT_LIMIT))
        .connect_timeout(CONNECT_LIMIT)
        .timeout(TIME_LIMIT)
        .build()?;
    let (request, limit) = match ocsp {
        Some(body) => {
            let post = client.post(url.clone()).header("content-type", "application/ocsp-request");
            (post.body(body), OCSP_SIZE_LIMIT)
        }
        None => (client.get(url.clone()), CRL_SIZE_LIMIT),
    };
    read_limited(request.send().await?.error_for_status()?, limit).await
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

pub(super) fn named_in(of: &Certificate, mechanism: Mechanism) -> impl Iterator<Item = Url> {
    let mut urls = Vec::new();
    if mechanism == Mechanism::Ocsp {
        let access = of.x509().authority_info().into_iter().flatten();
        let access = access.filter(|entry| entry.method().nid() == Nid::AD_OCSP);
        urls.extend(access.filter_map(|entry| http_url(entry.location().uri()?)));
    } else {
        for point in of.x509().crl_distribution_points().into_iter().flatten() {
            let names = point.distpoint().and_then(|name| name.fullname()).into_iter().flatten();
            urls.extend(names.filter_map(|name| http_url(name.uri()?)));
        }
    }
    urls.into_iter().take(URL_LIMIT)
}

pub(super) fn http_url(text: &str) -> Option<Url> {
    let url = Url::parse(text).ok()?;
    let anonymous = url.username().is_empty() && url.password().is_none();
    (matches!(url.scheme(), "http" | "https") && anonymous).then_some(url)
}
