//! Proxy certificates (RFC 3820): the rules that OpenSSL leaves to us, the rights that a chain
//! passes on, and making one. OpenSSL checks the name rule and the path length.

mod delegate;
mod rights;

use std::collections::HashSet;

use der::{
    Decode, Sequence,
    asn1::{ObjectIdentifier, OctetString},
};
use openssl::nid::Nid;
use x509_cert::ext::pkix::BasicConstraints;

use super::{Certificate, Fingerprint, ProblemKind, Purpose, Role, Verdict};
pub use delegate::{Delegation, Passes};
pub use rights::Rights;

const ANY_LANGUAGE: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.21.0");
const INHERIT_ALL: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.21.1");
const INDEPENDENT: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.5.5.7.21.2");

#[derive(Sequence)]
struct ProxyCertInfo {
    path_length: Option<u32>,
    policy: ProxyPolicy,
}

#[derive(Sequence)]
struct ProxyPolicy {
    language: ObjectIdentifier,
    policy: Option<OctetString>,
}

/// Applies the proxy rules to a path, and works out its rights.
pub(super) fn check(verdict: &mut Verdict, purpose: &Purpose, anchors: &HashSet<Fingerprint>) {
    let off = verdict.anchor().is_some_and(|anchor| !anchors.contains(&anchor.fingerprint()));
    for (depth, link) in verdict.path.clone().iter().enumerate() {
        if !link.certificate.is_proxy() {
            continue;
        }
        let mut refuse = |fault| verdict.object(ProblemKind::BadProxy, depth, fault);
        if matches!(purpose, Purpose::Server(_) | Purpose::ProtocolServer(_)) {
            refuse("is a proxy certificate, which no server may use");
        } else if link.role != Role::Proxy {
            refuse("is a proxy certificate, and may issue only other proxies");
        } else if link.trusted {
            refuse("is a proxy certificate, and cannot be trusted by itself");
        } else if off && depth == 0 {
            let fault = "is a proxy certificate, and proxies are not enabled for its CA";
            verdict.object(ProblemKind::ProxiesOff, depth, fault);
        }
        match rights_passed_by(&link.certificate) {
            Ok(rights) => verdict.rights = verdict.rights.within(&rights),
            Err(fault) => verdict.object(ProblemKind::BadProxy, depth, fault),
        }
    }
}

/// What one proxy lets through, or the rule that it breaks.
pub fn rights_passed_by(proxy: &Certificate) -> Result<Rights, &'static str> {
    let constraints = proxy.extension(Nid::BASIC_CONSTRAINTS);
    if constraints.is_some_and(|c| BasicConstraints::from_der(&c.value).is_ok_and(|c| c.ca)) {
        return Err("is a proxy, and a proxy may not be a CA");
    }
    if proxy.extension(Nid::SUBJECT_ALT_NAME).or(proxy.extension(Nid::ISSUER_ALT_NAME)).is_some() {
        return Err("is a proxy, and a proxy may not have alternative names");
    }
    let ProxyPolicy { language, policy } = info(proxy)?.policy;
    match (language, policy) {
        (INHERIT_ALL | INDEPENDENT, Some(_)) => Err("has a policy where its language allows none"),
        (INHERIT_ALL, None) => Ok(Rights::all()),
        (ANY_LANGUAGE, Some(text)) => Ok(Rights::parse(text.as_bytes()).unwrap_or(Rights::none())),
        _ => Ok(Rights::none()),
    }
}

fn info(proxy: &Certificate) -> Result<ProxyCertInfo, &'static str> {
    let extension = proxy.extension(Nid::PROXYCERTINFO).filter(|extension| extension.critical);
    let extension = extension.ok_or("is a proxy whose proxyCertInfo is not marked critical")?;
    ProxyCertInfo::from_der(&extension.value).map_err(|_| "has a malformed proxyCertInfo")
}
