//! Asks one source, and takes in what it says: one request at a time, with recent failures
//! remembered.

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
    fetch::{self, TIME_LIMIT},
    knowledge::{self, Downloaded},
    ocsp,
};
use crate::trust::{Bundle, Certificate, Crl, Error, time};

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

    let reply = match mechanism {
        Mechanism::Ocsp => fetch::answer(url, ocsp::request(certificate, issuer)?, anchors).await,
        Mechanism::Crl => fetch::crl(url, anchors).await,
    };
    failures.remove(&None);
    let key = if reply.is_ok() { id.clone() } else { None };
    let outcome = match (reply, mechanism) {
        (Err(error), _) => Err(error),
        (Ok(reply), Mechanism::Ocsp) => take_answer(checker, &reply, question),
        (Ok(reply), Mechanism::Crl) => {
            take_with_delta(checker, reply, url, question, anchors).await
        }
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

/// A CRL that names a delta CRL says "good" only together with that.
async fn take_with_delta(
    checker: &Checker,
    reply: Vec<u8>,
    url: &Url,
    question: &Question,
    anchors: &[Certificate],
) -> Result<(), Error> {
    let Question { certificate, issuer, .. } = question;
    let crls = signed_crls(reply, issuer.clone()).await?;
    let complete = take_crl(checker, &crls, url, question, |crl| crl.covers(certificate))?;
    if !complete.covers(certificate) {
        return Err(Error::new("the CRL is partial and does not cover the certificate"));
    }
    let take_delta = async |url: &Url| {
        let crls = signed_crls(fetch::crl(url, anchors).await?, issuer.clone()).await?;
        match take_crl(checker, &crls, url, question, |it| it.updates(complete))?.updates(complete)
        {
            true => Ok(()),
            false => Err(Error::new("it is no delta of that CRL")),
        }
    };
    let mut outcome = Ok(());
    for url in deltas_of(complete, certificate) {
        outcome =
            take_delta(&url).await.map_err(|why| Error::new(format!("its delta {url}: {why}")));
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

/// Learns from all of them, and returns the newest of those that are wanted, or else of all.
fn take_crl<'a>(
    checker: &Checker,
    crls: &'a [Crl],
    url: &Url,
    question: &Question,
    is_wanted: impl Fn(&Crl) -> bool,
) -> Result<&'a Crl, Error> {
    let Question { certificate, issuer, .. } = question;
    let crl = crls.iter().max_by_key(|crl| (is_wanted(crl), crl.age_order()));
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
    Ok(crl)
}

pub(super) fn deltas_of(crl: &Crl, certificate: &Certificate) -> Vec<Url> {
    let addresses = crl.delta_addresses(certificate);
    addresses.iter().filter_map(|address| http_url(address)).take(URL_LIMIT).collect()
}

fn stale(what: &str, issued: i64) -> Error {
    Error::new(format!("the {what}, dated {}, is stale", time::rfc3339(issued)))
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
