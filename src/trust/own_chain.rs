//! Checking the certificates that somebody brings for a signing key. Verifiers decide whom they
//! trust, so the chain need not end in a root, or in one that is known here.

use openssl::pkey::{PKeyRef, Public};
use x509_cert::{der::Decode, ext::pkix::KeyUsage};

use super::{CHAIN_LIMIT, Certificate, Error, bundle::chain_from, time};

/// The key's own certificate, and then each one's issuer. They may be given in any order.
pub(crate) fn own_chain(
    key: &PKeyRef<Public>,
    mut certificates: Vec<Certificate>,
    now: i64,
) -> Result<Vec<Certificate>, Error> {
    if certificates.len() > CHAIN_LIMIT {
        return Err(Error::new(format!("a chain has at most {CHAIN_LIMIT} certificates")));
    }
    let is_own = |one: &Certificate| one.x509().public_key().is_ok_and(|it| it.public_eq(key));
    let own = certificates.iter().position(is_own).ok_or_else(|| {
        Error::new("no certificate here is for this key; give the one that was issued for it")
    })?;
    let leaf = certificates.remove(own);
    require_fit(&leaf, now)?;
    let chain = chain_from(leaf, certificates);
    for [below, above] in chain.array_windows() {
        if !below.is_signed_by(above) || below.is_signed_by(below) {
            let (below, above) = (below.subject(), above.subject());
            return Err(Error::new(format!(
                "the certificate \"{above}\" did not issue \"{below}\"; give only the key's own \
                 certificate and those of the CAs above it"
            )));
        }
    }
    Ok(chain)
}

fn require_fit(leaf: &Certificate, now: i64) -> Result<(), Error> {
    if leaf.not_before() > now + time::SKEW {
        let start = time::rfc3339(leaf.not_before());
        return Err(Error::new(format!(
            "the certificate is not valid before {start}; send it then"
        )));
    }
    let malformed = |_| Error::new("the certificate is not in strict DER; have it issued again");
    let parsed = x509_cert::Certificate::from_der(leaf.der()).map_err(malformed)?;
    match parsed.tbs_certificate().get_extension::<KeyUsage>().map_err(malformed)? {
        Some((_, usage)) if !usage.digital_signature() => Err(Error::new(
            "the certificate's key usage lacks digitalSignature; ask for one for code signing",
        )),
        _ => Ok(()),
    }
}
