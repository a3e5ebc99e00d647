//! Signing a package: which signatures it gets, which it loses, and in which tags.

use std::{io::Read, time::SystemTime};

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{
    Error, Head, MAX_SIGNATURES, Result,
    header::{STRING_ARRAY, Value},
    signature_header::SignatureHeader,
    signatures::{Slot, slots},
    tags::signature::{DSA_HEADER, GPG, OPENPGP, PGP, RSA_HEADER, SIGNATURES},
    verify::{begin_payload_signatures, verify_header},
};
use crate::formats::openpgp::{PublicKey, Signature, Signer};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SignOptions {
    /// Keep other keys' signatures, which only format v6 has room for.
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
    let needs_payload = head.needs_payload(options);
    if needs_payload && payload.is_none() {
        return Err(Error::NeedsPayload);
    }
    let mut over_header = signer.begin(now)?;
    let mut over_both = needs_payload.then(|| signer.begin(now)).transpose()?;
    for signing in over_both.iter_mut().chain([&mut over_header]) {
        signing.update(head.main_header())?;
    }
    let kept = kept_signatures(head, key, options)?;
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

/// Whether signing with these options would change nothing: this key's header signature is good,
/// every wanted signature is there, and no other key's would be removed.
/// A header+payload signature is taken at its word, since the payload is not at hand.
pub fn is_signed(head: &Head, key: &PublicKey, options: SignOptions) -> bool {
    let (own, others): (Vec<_>, Vec<_>) =
        slots(head).into_iter().partition(|slot| is_by(slot, key));
    let complete = if head.is_v6() {
        own.iter().any(|slot| slot.tag == OPENPGP)
            && own.iter().chain(&others).any(Slot::is_legacy_header)
    } else {
        own.iter().any(Slot::is_legacy_header)
            && (!head.needs_payload(options)
                || own.iter().any(|slot| matches!(slot.tag, PGP | GPG)))
    };
    complete
        && (others.is_empty() || options.add)
        && head.signature_header().is_regular
        && verify_header(head, key).is_ok()
}

/// Other keys' signatures that stay in a v6 package.
#[derive(Default)]
struct Kept {
    /// As base64, the form that the OPENPGP tag holds.
    listed: Vec<Vec<u8>>,
    /// rpm 4 reads one signature only. As with rpmsign, whoever signed first keeps that place.
    legacy_tag: Option<u32>,
}

fn kept_signatures(head: &Head, key: &PublicKey, options: SignOptions) -> Result<Kept> {
    let slots = if options.add { slots(head) } else { Vec::new() };
    if slots.iter().all(|slot| is_by(slot, key)) {
        return Ok(Kept::default());
    }
    if !head.is_v6() {
        return Err(Error::CannotAdd("a v4 package holds one key's signature, and has another's"));
    }
    let list = head.signature_header().entries.get(&OPENPGP).filter(|it| it.kind == STRING_ARRAY);
    if list.is_some_and(|list| list.count as usize >= MAX_SIGNATURES) {
        return Err(Error::CannotAdd("the package has as many signatures as it may"));
    }
    let legacy = slots.iter().find(|slot| slot.is_legacy_header() && !is_by(slot, key));
    let listed = match list {
        Some(list) => (list.strings().zip(slots.iter().filter(|slot| slot.tag == OPENPGP)))
            .filter(|(_, slot)| !is_by(slot, key))
            .map(|(text, _)| text.to_vec())
            .collect(),
        // Signed by rpm 4. Once there is a list, rpm 6 looks nowhere else.
        None => legacy.and_then(|slot| slot.signature.as_ref()).map(base64).into_iter().collect(),
    };
    Ok(Kept { listed, legacy_tag: legacy.map(|slot| slot.tag) })
}

fn with_signatures(
    head: &Head,
    Kept { mut listed, legacy_tag }: Kept,
    over_header: &Signature,
    over_both: Option<&Signature>,
) -> SignatureHeader {
    let mut header = head.signature_header().clone();
    let entries = &mut header.entries;
    entries.retain(|tag, _| !SIGNATURES.contains(tag) || Some(*tag) == legacy_tag);
    let (header_tag, both_tag) =
        if over_header.is_rsa() { (RSA_HEADER, PGP) } else { (DSA_HEADER, GPG) };
    if legacy_tag.is_none() {
        entries.insert(header_tag, Value::binary(over_header.bytes().to_vec()));
    }
    if let Some(signature) = over_both {
        entries.insert(both_tag, Value::binary(signature.bytes().to_vec()));
    }
    if head.is_v6() {
        listed.push(base64(over_header));
        let data = listed.iter().flat_map(|text| text.iter().copied().chain([0])).collect();
        entries.insert(OPENPGP, Value { kind: STRING_ARRAY, count: listed.len() as u32, data });
    }
    header
}

fn is_by(slot: &Slot, key: &PublicKey) -> bool {
    slot.signature.as_ref().is_some_and(|signature| key.is_issuer(signature))
}

fn base64(signature: &Signature) -> Vec<u8> {
    BASE64_STANDARD.encode(signature.bytes()).into_bytes()
}
