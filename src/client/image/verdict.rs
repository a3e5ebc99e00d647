//! Choosing among an image's signatures. One good one is enough, as it is for podman and cosign.

use std::time::SystemTime;

use super::{Lookaside, Registries};
use crate::{
    client::{AnyKey, Error, Result},
    formats::image::{Claim, Form},
};

/// A good signature of an image by a trusted key.
pub struct ImageSignature {
    pub(super) claim: Claim,
    pub fingerprint: String,
    /// cosign's own signatures do not say.
    pub created: Option<SystemTime>,
}

impl ImageSignature {
    /// The payload's signature has been verified.
    pub(super) fn of(payload: &[u8], form: Form, fingerprint: String) -> Result<Self> {
        let (claim, created) = Claim::from_payload(payload, form)?;
        Ok(Self { claim, fingerprint, created })
    }

    /// For a signature that the server has just made.
    pub(super) fn require_exactly(checked: Result<Self>, asked: &Claim) -> Result<()> {
        match checked.map_err(Error::bad_reply)? {
            Self { claim, .. } if claim == *asked => Ok(()),
            Self { claim, .. } => Err(Error::bad_reply(format!("it signs {claim}"))),
        }
    }

    /// The first that vouches for the image, or else why the last one does not. Signatures are
    /// looked for only where those of such keys are kept.
    pub fn find(
        registries: &Registries,
        wanted: &Claim,
        keys: &[AnyKey],
        lookaside: Option<&Lookaside>,
    ) -> Result<Self> {
        let (chains, keys, mut checked) = (AnyKey::x509(keys), AnyKey::open_pgp(keys), Vec::new());
        if !chains.is_empty() {
            checked.extend(registries.cosign_signatures(wanted, &chains)?);
        }
        if !keys.is_empty() {
            checked.extend(registries.simple_signatures(wanted, &keys, lookaside)?);
        }
        let mut fault = Error::File("it has no valid signature by this key".into());
        for signature in checked {
            fault = match signature {
                Ok(good) if good.claim.vouches_for(wanted) => return Ok(good),
                Ok(other) => Error::File(format!("its signature is for {}", other.claim)),
                Err(error) => error,
            };
        }
        Err(fault)
    }
}
