//! The certificates that a request brings for a key.

use openssl::pkey::{PKeyRef, Public};

use crate::{
    formats::x509::Chain,
    protocol::{Error, Result, Time},
    trust::{self, Bundle, Certificate},
    vault::keyring::new_key::file_in,
};

/// For an upload that is to replace `own`.
pub fn chain_for(own: &Chain, upload: &str, now: Time) -> Result<Chain> {
    let certificates = certificates_in(upload)?;
    if let Some(expired) = certificates.iter().find(|one| one.not_after() <= now.unix()) {
        let (subject, end) = (expired.subject(), trust::time::rfc3339(expired.not_after()));
        let cause = format!("the certificate \"{subject}\" expired at {end}; get a new one");
        return Err(refusal(trust::Error::new(cause)));
    }
    ordered(own.public_key(), certificates, now)
}

pub(super) fn certificates_in(upload: &str) -> Result<Vec<Certificate>> {
    Bundle::parse(&file_in(upload)).and_then(Bundle::into_certificates).map_err(refusal)
}

pub(super) fn ordered(key: &PKeyRef<Public>, all: Vec<Certificate>, now: Time) -> Result<Chain> {
    let chain = trust::own_chain(key, all, now.unix()).map_err(refusal)?;
    Ok(Chain::new(chain.iter().map(|one| one.x509().clone()).collect())?)
}

fn refusal(cause: trust::Error) -> Error {
    Error::invalid(cause.sentence()).field("certificate")
}
