//! Has OpenSSL build and validate a path, and puts its objections into words.

use der::Decode;
use openssl::{
    nid::Nid,
    stack::Stack,
    x509::{
        X509KeyUsage, X509PurposeId, X509StoreContext,
        store::X509Store,
        verify::{X509CheckFlags, X509VerifyFlags, X509VerifyParam},
    },
};
use openssl_sys as sys;
use x509_cert::ext::pkix::{NameConstraints, name::GeneralName};

use super::{
    CHAIN_LIMIT, Certificate, Error, ProblemKind, Purpose, Verdict,
    ffi::{self, Fault},
    printable,
    time::rfc3339,
};

/// OpenSSL's level for 112 bits of security: RSA of 2048 bits or more, and no SHA-1 or MD5.
const SECURITY_LEVEL: i32 = 2;
const PROXY_SUBJECT_NAME_VIOLATION: i32 = 72;

type Built = (Vec<Certificate>, Vec<Fault>);

/// The path and its faults. An error completes the sentence "the chain ...".
pub fn build(
    store: &X509Store,
    chain: &[Certificate],
    purpose: &Purpose,
    at: i64,
) -> Result<Built, Error> {
    let leaf = chain.first().ok_or_else(|| Error::new("has no certificate"))?;
    if chain.len() > CHAIN_LIMIT {
        return Err(Error::new(format!("has more than {CHAIN_LIMIT} certificates")));
    }
    let unchecked = |error: Error| Error::new(format!("cannot be checked: {error}"));
    let mut param = parameters(leaf, purpose, at).map_err(unchecked)?;
    // A path up to a root comes first, so that the root's constraints and CRLs bind an
    // intermediate that is trusted too.
    let whole = run(store, leaf, chain, &param).map_err(unchecked)?;
    if !whole.1.iter().any(|(_, fault)| is_unknown_ca(fault.as_raw())) {
        return Ok(whole);
    }
    param.set_flags(X509VerifyFlags::PARTIAL_CHAIN)?;
    run(store, leaf, chain, &param).map_err(unchecked)
}

fn parameters(leaf: &Certificate, purpose: &Purpose, at: i64) -> Result<X509VerifyParam, Error> {
    let mut param = X509VerifyParam::new()?;
    // Proxies always pass here, so that refusing one can say that it is a proxy.
    param.set_flags(X509VerifyFlags::ALLOW_PROXY_CERTS | X509VerifyFlags::POLICY_CHECK)?;
    ffi::accept_any_policy(&mut param)?;
    param.set_auth_level(SECURITY_LEVEL);
    param.set_time(at);
    match purpose {
        Purpose::Client => param.set_purpose(X509PurposeId::SSL_CLIENT)?,
        Purpose::Server(_) | Purpose::ProtocolServer(_) => {
            param.set_purpose(X509PurposeId::SSL_SERVER)?;
        }
        Purpose::Signing | Purpose::Any => {}
    }
    if is_named_by_common_name(leaf, purpose) {
        // With no flag set, OpenSSL holds the common name to the CAs' name constraints.
        return Ok(param);
    }
    param.set_hostflags(X509CheckFlags::NEVER_CHECK_SUBJECT | X509CheckFlags::NO_PARTIAL_WILDCARDS);
    if let Purpose::Server(host) | Purpose::ProtocolServer(host) = purpose {
        match host.trim_matches(['[', ']']).parse() {
            Ok(address) => param.set_ip(address)?,
            // OpenSSL reads no name as "any host", and a leading dot as "any host below".
            Err(_) if host.is_empty() || host.starts_with('.') => {
                return Err(Error::new("the server has no valid host name"));
            }
            Err(_) => param.set_host(host.trim_end_matches('.'))?,
        }
    }
    Ok(param)
}

fn is_named_by_common_name(leaf: &Certificate, purpose: &Purpose) -> bool {
    let Purpose::ProtocolServer(host) = purpose else { return false };
    leaf.extension(Nid::SUBJECT_ALT_NAME).is_none()
        && leaf.common_name().is_ok_and(|name| name.eq_ignore_ascii_case(host))
}

fn run(
    store: &X509Store,
    leaf: &Certificate,
    chain: &[Certificate],
    param: &X509VerifyParam,
) -> Result<Built, Error> {
    let mut untrusted = Stack::new()?;
    for certificate in chain.iter().skip(1) {
        untrusted.push(certificate.x509().clone())?;
    }
    let (path, faults) =
        X509StoreContext::new()?.init(store, leaf.x509(), &untrusted, |context| {
            let faults = ffi::validate(context, param)?;
            let path = context.chain().into_iter().flatten().map(ToOwned::to_owned);
            Ok((path.collect::<Vec<_>>(), faults))
        })?;
    let path = path.into_iter().map(|x509| match chain.iter().find(|one| *one.x509() == x509) {
        Some(presented) => Ok(presented.clone()),
        None => Certificate::from_x509(x509),
    });
    let path = path.collect::<Result<Vec<_>, _>>()?;
    Ok((if path.is_empty() { vec![leaf.clone()] } else { path }, faults))
}

pub fn explain(verdict: &mut Verdict, faults: &[Fault], purpose: &Purpose, at: i64) {
    for &(depth, fault) in faults {
        let link = verdict.path.get(depth).or(verdict.path.first());
        // RFC 5280 counts the second of `notAfter` as valid; OpenSSL does not.
        let last_second = link.is_some_and(|link| link.certificate.not_after() == at);
        if fault.as_raw() == sys::X509_V_ERR_CERT_HAS_EXPIRED && last_second {
            continue;
        }
        let (kind, words) = match link {
            Some(link) => describe(fault.as_raw(), &link.certificate, purpose),
            None => None,
        }
        .unwrap_or_else(|| (ProblemKind::Invalid, format!("is invalid: {fault}")));
        verdict.object(kind, depth, words);
    }
    let signs = X509KeyUsage::DIGITAL_SIGNATURE | X509KeyUsage::NON_REPUDIATION;
    let usage = verdict.path.first().and_then(|leaf| leaf.certificate.x509().key_usage());
    if *purpose == Purpose::Signing && usage.is_some_and(|usage| !usage.intersects(signs)) {
        let words = "is not for signing; reissue it with the key usage digitalSignature";
        verdict.object(ProblemKind::WrongPurpose, 0, words);
    }
    if let Purpose::Server(host) | Purpose::ProtocolServer(host) = purpose
        && let Some(depth) = verdict.path.iter().position(|ca| excludes(&ca.certificate, host))
    {
        verdict.object(ProblemKind::Invalid, depth, "may not vouch for that host name");
    }
    if verdict.problems.is_empty() && verdict.anchor().is_none() {
        verdict.object(ProblemKind::UnknownCa, 0, "leads to no trusted certificate");
    }
}

/// OpenSSL compares a wildcard with name constraints letter by letter, so `*.example.com` would
/// reach an excluded `bank.example.com`.
fn excludes(ca: &Certificate, host: &str) -> bool {
    let extension = ca.extension(Nid::NAME_CONSTRAINTS);
    let constraints = extension.and_then(|found| NameConstraints::from_der(&found.value).ok());
    let mut excluded = constraints.and_then(|all| all.excluded_subtrees).into_iter().flatten();
    excluded.any(|subtree| match subtree.base {
        GeneralName::DnsName(name) => {
            name.as_str().eq_ignore_ascii_case(host.trim_end_matches('.'))
        }
        _ => false,
    })
}

fn describe(code: i32, subject: &Certificate, purpose: &Purpose) -> Option<(ProblemKind, String)> {
    use ProblemKind::*;
    let (kind, words) = match code {
        _ if is_unknown_ca(code) => return Some((UnknownCa, unknown_ca(subject))),
        sys::X509_V_ERR_CERT_HAS_EXPIRED => {
            return Some((Expired, format!("expired at {}", rfc3339(subject.not_after()))));
        }
        sys::X509_V_ERR_CERT_NOT_YET_VALID => {
            let start = rfc3339(subject.not_before());
            return Some((NotYetValid, format!("is not valid until {start}; check the clocks")));
        }
        sys::X509_V_ERR_HOSTNAME_MISMATCH | sys::X509_V_ERR_IP_ADDRESS_MISMATCH => {
            return Some((WrongName, wrong_name(subject, purpose)));
        }
        sys::X509_V_ERR_INVALID_PURPOSE if *purpose == Purpose::Client => {
            (WrongPurpose, "is not for TLS clients; its key usages must allow clientAuth")
        }
        sys::X509_V_ERR_INVALID_PURPOSE => {
            (WrongPurpose, "is not for TLS servers; its key usages must allow serverAuth")
        }
        sys::X509_V_ERR_CERT_SIGNATURE_FAILURE => {
            (BadSignature, "has a signature that its issuer's key did not make")
        }
        sys::X509_V_ERR_EE_KEY_TOO_SMALL | sys::X509_V_ERR_CA_KEY_TOO_SMALL => {
            (Weak, "has too weak a key; reissue it with RSA of 2048 bits or more, or P-256")
        }
        sys::X509_V_ERR_CA_MD_TOO_WEAK => {
            (Weak, "is signed with too weak a digest, such as SHA-1; reissue it with SHA-256")
        }
        sys::X509_V_ERR_INVALID_CA => (Invalid, "issued a certificate but is not a CA"),
        sys::X509_V_ERR_INVALID_NON_CA => (BadProxy, "is a CA, and a CA may not issue a proxy"),
        sys::X509_V_ERR_PROXY_PATH_LENGTH_EXCEEDED => {
            (BadProxy, "has more proxies below it than its path length allows")
        }
        PROXY_SUBJECT_NAME_VIOLATION => {
            (BadProxy, "is a proxy, so its subject must be its issuer's with one CN added")
        }
        _ => return None,
    };
    Some((kind, words.to_owned()))
}

fn is_unknown_ca(code: i32) -> bool {
    matches!(
        code,
        sys::X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT
            | sys::X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY
            | sys::X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE
            | sys::X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT
            | sys::X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN
    )
}

fn unknown_ca(top: &Certificate) -> String {
    if top.is_proxy() {
        "is a proxy whose issuer was not sent; put the whole chain in the certificate's file".into()
    } else if top.names_as_issuer(top) {
        "is self-signed by an unknown CA".into()
    } else {
        format!("was issued by an unknown CA, \"{}\"", top.issuer())
    }
}

fn wrong_name(leaf: &Certificate, purpose: &Purpose) -> String {
    let host = match purpose {
        Purpose::Server(host) | Purpose::ProtocolServer(host) => printable(host),
        _ => String::new(),
    };
    let address = |bytes: &[u8]| {
        let v4 = <[u8; 4]>::try_from(bytes).map(std::net::IpAddr::from);
        v4.or_else(|_| <[u8; 16]>::try_from(bytes).map(Into::into)).ok().map(|ip| ip.to_string())
    };
    let names = leaf.x509().subject_alt_names().into_iter().flatten();
    let names = names.filter_map(|name| {
        name.dnsname().map(printable).or_else(|| name.ipaddress().and_then(address))
    });
    match names.take(5).collect::<Vec<_>>().join(", ").as_str() {
        "" => format!("lacks the host name {host}; reissue it with that as a subjectAltName"),
        names => format!("does not match the host name {host}: it is for {names}"),
    }
}
