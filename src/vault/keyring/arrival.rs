//! The checks on a key made elsewhere, whichever back end is to hold it.

use std::time::SystemTime;

use sequoia_openpgp::Cert;

use crate::formats::{
    KeyPairs,
    openpgp::{
        Error, Result, SigningKey,
        error::internal,
        own_key::{held_signing_part, no_signing_part},
        selection::{self, POLICY},
    },
};

/// Each part can cost a passphrase derivation, whose price the file sets.
const MAX_PARTS: usize = 32;

/// A key that is being taken in. Any secrets in its certificate stay there.
pub(super) struct Arrival<'a> {
    pub cert: &'a Cert,
    pub pairs: &'a dyn KeyPairs,
}

impl Arrival<'_> {
    /// Signs once and checks the result, which finds a secret that does not match its public key.
    /// An expired key is accepted as long as it can be extended here.
    pub fn check_signs(&self, now: SystemTime) -> Result<()> {
        let cert = selection::current(self.cert, &POLICY, now)?;
        let part = held_signing_part(&cert, self.pairs).ok_or_else(no_signing_part)?;
        selection::check_supported(part.key())?;
        let expired = selection::expiry(&cert, &part).is_some_and(|expires| expires <= now);
        if expired && !self.pairs.holds(self.cert.fingerprint().as_bytes()) {
            return Err(Error::BadKey(format!(
                "the key has expired, and {}",
                Error::PrimaryOffline
            )));
        }
        let key = SigningKey::among(self.pairs, part.key())?;
        let hash = key.hash();
        let digest = vec![1; hash.digest_size().map_err(internal)?];
        part.key().verify(&key.sign_digest(hash, &digest)?, hash, &digest).map_err(internal)
    }
}

/// The checks that need no private key.
pub(super) fn check_outline(cert: &Cert, now: SystemTime) -> Result<()> {
    let refuse = |cause: String| Err(Error::BadKey(cause));
    selection::check_supported(cert.primary_key().key().role_as_unspecified())?;
    if cert.keys().count() > MAX_PARTS {
        return refuse(format!(
            "the key has over {MAX_PARTS} subkeys; export only the one that signs"
        ));
    }
    if cert.userids().next().is_none() {
        return refuse("the key has no user ID, which rpm and GnuPG need; add one".into());
    }
    if cert.keys().any(|part| part.key().creation_time() > now) {
        return refuse("the key is dated in the future; check the clocks, then try again".into());
    }
    Ok(())
}
