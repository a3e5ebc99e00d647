//! Signing a package: which signatures it gets, which it loses, and in which tags.

use std::{io::Read, time::SystemTime};

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{
    Error, Head, Result,
    header::{STRING_ARRAY, Value},
    kept::Kept,
    signature_header::SignatureHeader,
    signatures::{Slot, slots},
    tags::signature::{DSA_HEADER, GPG, OPENPGP, PGP, RSA_HEADER, SIGNATURES},
    verify::{begin_payload_signatures, verify_header},
};
use crate::formats::openpgp::{PublicKey, Signature, Signer};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SignOptions {
    /// Keep other keys' signatures, in the list that rpm 6 reads.
    pub add: bool,
    /// Also give a v4 package the header+payload signature that EL7 wants.
    pub payload_signature: bool,
}

#[derive(Debug)]
pub struct Signed {
    /// Replaces everything before [`Head::main_header_offset`].
    pub prefix: Vec<u8>,
    /// False when the package was signed as asked already, and the prefix is its own.
    pub changed: bool,
}

/// Signs a package. A payload that is given is read to its end and checked.
pub fn sign(
    head: &Head,
    payload: Option<&mut dyn Read>,
    signer: &Signer,
    options: SignOptions,
    now: SystemTime,
) -> Result<Signed> {
    let key = signer.public();
    head.require_signable_by(key, options)?;
    let needs_payload = head.needs_payload(options);
    if needs_payload && payload.is_none() {
        return Err(Error::NeedsPayload);
    }
    let mut over_header = signer.begin(now)?;
    let mut over_both = needs_payload.then(|| signer.begin(now)).transpose()?;
    for signing in over_both.iter_mut().chain([&mut over_header]) {
        signing.update(head.main_header())?;
    }
    let kept = Kept::of(head, key, options)?;
    let mut signed_already = is_signed(head, key, options);
    if let Some(payload) = payload {
        let existing = signed_already.then(|| begin_payload_signatures(head, key).ok()).flatten();
        signed_already = existing.is_some();
        let mut existing = existing.unwrap_or_default();
        head.payload_check()?.run(payload, |chunk| {
            existing.iter_mut().try_for_each(|check| check.update(chunk))?;
            Ok(over_both.iter_mut().try_for_each(|signing| signing.update(chunk))?)
        })?;
        signed_already &= existing.into_iter().all(|check| check.finish().is_ok());
    }
    if signed_already {
        return Ok(Signed { prefix: head.prefix().to_vec(), changed: false });
    }
    let over_both = over_both.map(|signing| signing.finish()).transpose()?;
    let header = with_signatures(head, kept, &over_header.finish()?, over_both.as_ref());
    Ok(Signed { prefix: header.write_after(head.lead()), changed: true })
}

/// The head with a header signature that `key` has made of it, beside those of other keys.
pub(crate) fn add_signature(head: &Head, key: &PublicKey, signature: &Signature) -> Result<Head> {
    let kept = Kept::of(head, key, SignOptions { add: true, payload_signature: false })?;
    head.with_prefix(&with_signatures(head, kept, signature, None).write_after(head.lead()))
}

/// Whether signing with these options would change nothing: this key's header signature is good,
/// every wanted signature is there, and no other key's would be removed.
/// A header+payload signature is taken at its word, since the payload is not at hand.
pub fn is_signed(head: &Head, key: &PublicKey, options: SignOptions) -> bool {
    let (own, others): (Vec<_>, Vec<_>) = slots(head).into_iter().partition(|slot| slot.is_by(key));
    let is_listed = own.iter().any(|slot| slot.tag == OPENPGP);
    let has_header = if key.is_version_6() {
        is_listed
    } else if head.is_v6() || head.lists_signatures() {
        is_listed && own.iter().chain(&others).any(Slot::is_legacy_header)
    } else {
        own.iter().any(Slot::is_legacy_header)
    };
    has_header
        && (!head.needs_payload(options) || own.iter().any(|slot| matches!(slot.tag, PGP | GPG)))
        && (others.is_empty() || options.add)
        && head.signature_header().is_regular
        && verify_header(head, key).is_ok()
}

fn with_signatures(
    head: &Head,
    Kept { listed, legacy_tags }: Kept,
    over_header: &Signature,
    over_both: Option<&Signature>,
) -> SignatureHeader {
    let mut header = head.signature_header().clone();
    let entries = &mut header.entries;
    entries.retain(|tag, _| !SIGNATURES.contains(tag) || legacy_tags.contains(tag));
    let (header_tag, both_tag) =
        if over_header.is_rsa() { (RSA_HEADER, PGP) } else { (DSA_HEADER, GPG) };
    // rpm 4 would refuse the whole package if it found a version 6 signature there.
    if legacy_tags.is_empty() && over_header.version() < 6 {
        entries.insert(header_tag, Value::binary(over_header.bytes().to_vec()));
    }
    if let Some(signature) = over_both {
        entries.insert(both_tag, Value::binary(signature.bytes().to_vec()));
    }
    if let Some(mut listed) = listed {
        listed.push(BASE64_STANDARD.encode(over_header.bytes()).into_bytes());
        let data = listed.iter().flat_map(|text| text.iter().copied().chain([0])).collect();
        entries.insert(OPENPGP, Value { kind: STRING_ARRAY, count: listed.len() as u32, data });
    }
    header
}
