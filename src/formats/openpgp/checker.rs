//! The part of a public key that a signature names, provided that it could sign at that time.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::SystemTime,
};

use openssl::pkey::{PKey, Public};
use sequoia_openpgp::{
    Cert, KeyHandle,
    crypto::mpi,
    packet::key::{Key, PublicParts, UnspecifiedRole},
    types::HashAlgorithm,
};

use super::{
    Error, Result, digest, rsa,
    selection::{POLICY, is_revoked},
};

pub(super) struct Checker {
    pub key: Key<PublicParts, UnspecifiedRole>,
    rsa: Option<PKey<Public>>,
    issuers: Vec<KeyHandle>,
    time: SystemTime,
}

/// Judging a key costs as much as checking a signature, and a batch has hundreds of signatures
/// from the same second.
#[derive(Default)]
pub(super) struct LastChecker(Mutex<Option<Arc<Checker>>>);

impl LastChecker {
    pub fn get(
        &self,
        cert: &Cert,
        issuers: Vec<KeyHandle>,
        time: SystemTime,
    ) -> Result<Arc<Checker>> {
        let last = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(same) = last().clone().filter(|it| it.time == time && it.issuers == issuers) {
            return Ok(same);
        }
        let checker = Arc::new(Checker::new(cert, issuers, time)?);
        *last() = Some(checker.clone());
        Ok(checker)
    }
}

impl Checker {
    fn new(cert: &Cert, issuers: Vec<KeyHandle>, time: SystemTime) -> Result<Self> {
        let unusable = || {
            let cause =
                "the signature was made when the key was expired, revoked or not for signing";
            Error::BadSignature(cause.into())
        };
        let cert = cert.with_policy(&*POLICY, time).map_err(|_| unusable())?;
        let usable = cert.alive().is_ok() && !is_revoked(&cert.revocation_status());
        let mut keys = cert.keys().key_handles(issuers.iter()).for_signing().alive().revoked(false);
        let key = keys.next().filter(|_| usable).ok_or_else(unusable)?.key().clone();
        let rsa = match key.mpis() {
            mpi::PublicKey::RSA { e, n } => Some(rsa::public_key(e, n)?),
            _ => None,
        };
        Ok(Self { key, rsa, issuers, time })
    }

    pub fn accepts(
        &self,
        signature: &mpi::Signature,
        hash: HashAlgorithm,
        digest: &[u8],
    ) -> Result<bool> {
        match (&self.rsa, signature) {
            (Some(key), mpi::Signature::RSA { s }) => {
                rsa::verifies(key, s, digest::method(hash)?, digest)
            }
            _ => Ok(self.key.verify(signature, hash, digest).is_ok()),
        }
    }
}
