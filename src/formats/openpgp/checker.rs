//! The part of a public key that a signature names, provided that it could sign at that time.

use std::{
    sync::{Arc, Mutex, PoisonError},
    time::SystemTime,
};

use sequoia_openpgp::{Cert, KeyHandle};

use super::{
    Error, Result,
    public_half::PublicHalf,
    selection::{POLICY, is_revoked},
};

pub(super) struct Checker {
    pub part: PublicHalf,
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
        if is_revoked(&cert.revocation_status()) {
            let cause = "the key is revoked, so its signatures can no longer be trusted";
            return Err(Error::BadSignature(cause.into()));
        }
        let usable = cert.alive().is_ok();
        let mut keys = cert.keys().key_handles(issuers.iter()).for_signing().alive().revoked(false);
        let key = keys.next().filter(|_| usable).ok_or_else(unusable)?.key().clone();
        Ok(Self { part: PublicHalf::new(key)?, issuers, time })
    }
}
