//! Checking the certificates that somebody brings for a key. Verifiers decide whom they trust, so
//! the chain need not end in a root, or in one that this vault knows.

use openssl::pkey::{HasPublic, PKeyRef};
use x509_cert::{der::Decode, ext::pkix::KeyUsage};

use super::super::new_key::file_in;
use crate::{
    formats::x509::Chain,
    protocol::{Error, Result, Time},
    trust::{self, Bundle, CHAIN_LIMIT, Certificate},
};

/// For an upload, as a request carries it. `own` is the key's present chain.
pub fn chain_for(own: &Chain, upload: &str, now: Time) -> Result<Chain> {
    let certificates = certificates_in(upload)?;
    if let Some(expired) = certificates.iter().find(|one| one.not_after() <= now.unix()) {
        let (subject, end) = (expired.subject(), trust::time::rfc3339(expired.not_after()));
        return Err(refusal(format!(
            "The certificate \"{subject}\" expired at {end}. Get a new one."
        )));
    }
    ordered(own.public_key(), certificates, now)
}

pub(super) fn certificates_in(upload: &str) -> Result<Vec<Certificate>> {
    let certificates = Bundle::parse(&file_in(upload)).and_then(Bundle::into_certificates);
    certificates.map_err(|cause| refusal(cause.sentence()))
}

/// The key's own certificate, and then each one's issuer.
pub(super) fn ordered<T: HasPublic>(
    key: &PKeyRef<T>,
    mut certificates: Vec<Certificate>,
    now: Time,
) -> Result<Chain> {
    if certificates.len() > CHAIN_LIMIT {
        return Err(refusal(format!("A chain has at most {CHAIN_LIMIT} certificates.")));
    }
    let is_own = |one: &Certificate| one.x509().public_key().is_ok_and(|it| it.public_eq(key));
    let own = certificates.iter().position(is_own).ok_or_else(|| {
        refusal("No certificate here is for this key. Give the one that was issued for it.".into())
    })?;
    let leaf = certificates.remove(own);
    require_fit(&leaf, now)?;
    let chain = trust::chain_from(leaf, certificates);
    for [below, above] in chain.array_windows() {
        if !below.is_signed_by(above) || below.is_signed_by(below) {
            let (below, above) = (below.subject(), above.subject());
            return Err(refusal(format!(
                "The certificate \"{above}\" did not issue \"{below}\". Give only the key's own \
                 certificate and those of the CAs above it."
            )));
        }
    }
    Ok(Chain::new(chain.iter().map(|one| one.x509().clone()).collect())?)
}

fn require_fit(leaf: &Certificate, now: Time) -> Result<()> {
    if leaf.not_before() > now.unix() + trust::time::SKEW {
        let start = trust::time::rfc3339(leaf.not_before());
        return Err(refusal(format!("The certificate is not valid before {start}. Send it then.")));
    }
    let malformed =
        |_| refusal("The certificate is not in strict DER. Have it issued again.".into());
    let parsed = x509_cert::Certificate::from_der(leaf.der()).map_err(malformed)?;
    match parsed.tbs_certificate().get_extension::<KeyUsage>().map_err(malformed)? {
        Some((_, usage)) if !usage.digital_signature() => Err(refusal(
            "The certificate's key usage lacks digitalSignature. Ask for one for code signing."
                .into(),
        )),
        _ => Ok(()),
    }
}

fn refusal(message: String) -> Error {
    Error::invalid(message).field("certificate")
}
