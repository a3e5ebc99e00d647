//! The signatures that a package carries, as far as they can be read without a key.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{
    Head,
    header::{BINARY, STRING_ARRAY},
    tags::signature::{DSA_HEADER, OPENPGP, RSA_HEADER, SIGNATURES},
};
use crate::formats::openpgp::{MAX_SIGNATURE_BYTES, PublicKey, Signature};

/// The most signatures that are read from a package's list, or that adding may bring it to.
pub const MAX_SIGNATURES: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    Header,
    HeaderAndPayload,
}

#[derive(Clone, Debug)]
pub struct PackageSignature {
    pub scope: Scope,
    pub signature: Signature,
}

/// A place in the signature header that holds a signature, readable or not.
pub(super) struct Slot {
    pub tag: u32,
    pub signature: Option<Signature>,
}

/// Each readable signature once, though a listed one is repeated for rpm 4. None is verified.
pub fn signatures(head: &Head) -> Vec<PackageSignature> {
    let mut found: Vec<PackageSignature> = Vec::new();
    for slot in slots(head) {
        let scope = slot.scope();
        if let Some(signature) = slot.signature
            && !found
                .iter()
                .any(|it| it.scope == scope && it.signature.bytes() == signature.bytes())
        {
            found.push(PackageSignature { scope, signature });
        }
    }
    found
}

/// Whether it has a signature, readable or not, that names none of these keys.
pub(crate) fn has_other_signers(head: &Head, keys: &[&PublicKey]) -> bool {
    slots(head).iter().any(|slot| !keys.iter().any(|key| slot.is_by(key)))
}

/// Whether rpm 4 reads this key's signature, and not another's.
pub(crate) fn is_first_signer(head: &Head, key: &PublicKey) -> bool {
    slots(head).iter().any(|slot| slot.is_legacy_header() && slot.is_by(key))
}

pub(super) fn slots(head: &Head) -> Vec<Slot> {
    // Past this budget a signature counts as unreadable, so no package makes reading costly.
    let mut budget = MAX_SIGNATURE_BYTES;
    let mut one = |bytes: &[u8]| {
        budget = budget.checked_sub(bytes.len())?;
        Signature::parse_packet(bytes)
    };
    let mut slots = Vec::new();
    for tag in SIGNATURES {
        match head.signature_header().entries.get(&tag) {
            None => {}
            // rpm reads no signature from a tag of another type.
            Some(value) if value.kind != if tag == OPENPGP { STRING_ARRAY } else { BINARY } => {
                slots.push(Slot { tag, signature: None });
            }
            Some(value) if tag == OPENPGP => {
                slots.extend(value.strings().take(MAX_SIGNATURES).map(|text| {
                    let text: Vec<u8> = text
                        .iter()
                        .take(2 * MAX_SIGNATURE_BYTES)
                        .copied()
                        .filter(u8::is_ascii_graphic)
                        .collect();
                    let bytes = BASE64_STANDARD.decode(text).ok();
                    Slot { tag, signature: bytes.and_then(|bytes| one(&bytes)) }
                }));
            }
            Some(value) => slots.push(Slot { tag, signature: one(&value.data) }),
        }
    }
    slots
}

impl Slot {
    pub fn scope(&self) -> Scope {
        match self.tag {
            DSA_HEADER | RSA_HEADER | OPENPGP => Scope::Header,
            _ => Scope::HeaderAndPayload,
        }
    }

    pub fn is_by(&self, key: &PublicKey) -> bool {
        self.signature.as_ref().is_some_and(|signature| key.is_issuer(signature))
    }

    /// Whether this is the header signature that rpm 4 reads.
    pub fn is_legacy_header(&self) -> bool {
        matches!(self.tag, DSA_HEADER | RSA_HEADER)
    }
}
