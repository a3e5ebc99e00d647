//! Checking that one key signed a package. Signatures by other keys are not looked at.

use std::io::Read;

use super::{Error, Head, Result, Scope, signatures, signatures::slots, tags::signature::OPENPGP};
use crate::formats::openpgp::{self, PublicKey, Signature, Verified, Verifying};

/// Each costs a pass over the header, and one signature can be dressed up as many.
const MAX_BY_ONE_KEY: usize = 8;

/// Checks the whole package: its digests, and every signature that names this key.
pub fn verify(head: &Head, payload: &mut dyn Read, key: &PublicKey) -> Result<Verified> {
    let verified = verify_header(head, key);
    let mut whole = begin_payload_signatures(head, key)?;
    head.payload_check()?
        .run(payload, |chunk| Ok(whole.iter_mut().try_for_each(|check| check.update(chunk))?))?;
    let verified = verified?;
    if whole.is_empty() && !head.pins_payload() {
        return Err(Error::PayloadUnsigned);
    }
    whole.into_iter().try_for_each(|check| check.finish().map(drop))?;
    Ok(verified)
}

/// Checks the header signatures alone. That says nothing of the payload until it passes
/// [`Head::payload_check`].
pub fn verify_header(head: &Head, key: &PublicKey) -> Result<Verified> {
    let all = signatures(head);
    let mut verified = None;
    let own = all.iter().filter(|it| it.scope == Scope::Header && key.is_issuer(&it.signature));
    if own.clone().count() > MAX_BY_ONE_KEY {
        let cause =
            format!("one key signed the package over {MAX_BY_ONE_KEY} times; sign it again");
        return Err(openpgp::Error::BadSignature(cause).into());
    }
    for found in own {
        verified = Some(begin(head, key, &found.signature)?.finish()?);
    }
    let is_listed = || slots(head).iter().any(|slot| slot.tag == OPENPGP && slot.is_by(key));
    if verified.is_some() && head.lists_signatures() && !is_listed() {
        let cause = "rpm 6 ignores this key's signature, because the package has a list of \
            signatures that lacks it; sign the package again";
        return Err(openpgp::Error::BadSignature(cause.into()).into());
    }
    verified.ok_or_else(|| match all.iter().any(|found| found.scope == Scope::Header) {
        true => openpgp::Error::other_key(all.iter().map(|found| &found.signature)).into(),
        false => Error::Unsigned,
    })
}

/// Whether [`verify`] would find a signature to check that [`verify_header`] cannot.
pub fn has_payload_signature(head: &Head, key: &PublicKey) -> bool {
    !payload_signatures(head, key).is_empty()
}

/// A check for each header+payload signature that names this key, ready for the payload.
pub(super) fn begin_payload_signatures(head: &Head, key: &PublicKey) -> Result<Vec<Verifying>> {
    payload_signatures(head, key).iter().map(|signature| begin(head, key, signature)).collect()
}

fn payload_signatures(head: &Head, key: &PublicKey) -> Vec<Signature> {
    let over_both = signatures(head).into_iter().filter(|found| found.scope != Scope::Header);
    over_both.map(|found| found.signature).filter(|signature| key.is_issuer(signature)).collect()
}

fn begin(head: &Head, key: &PublicKey, signature: &Signature) -> Result<Verifying> {
    let mut verifying = key.begin_verify(signature)?;
    verifying.update(head.main_header())?;
    Ok(verifying)
}
