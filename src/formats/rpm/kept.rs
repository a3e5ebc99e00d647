//! Which of other keys' signatures stay when one more is added. rpm 6 reads a list of them, and
//! then looks nowhere else. rpm 4 reads one key's, from the legacy tags.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{
    Error, Head, MAX_SIGNATURES, Result, Scope, SignOptions,
    header::{MAX_SIGNATURE_ENTRIES, STRING_ARRAY},
    signatures::{Slot, slots},
    tags::signature::{GPG, OPENPGP, PGP, SIGNATURES},
};
use crate::formats::openpgp::{MAX_SIGNATURE_BYTES, PublicKey};

const UNLISTABLE: Error =
    Error::CannotAdd("the package has a signature that cannot be listed beside another");
const FULL: Error = Error::CannotAdd("the package has as many signatures as it may");

pub(super) struct Kept {
    /// As base64, the form that the OPENPGP tag holds. `None` if the package is to have no list.
    pub listed: Option<Vec<Vec<u8>>>,
    /// As with rpmsign, whoever signed first keeps these. Empty if they are free.
    pub legacy_tags: Vec<u32>,
}

impl Kept {
    pub fn of(head: &Head, key: &PublicKey, options: SignOptions) -> Result<Self> {
        let slots = if options.add { slots(head) } else { Vec::new() };
        let others: Vec<_> = slots.iter().filter(|slot| !slot.is_by(key)).collect();
        if others.is_empty() {
            let has_list = head.is_v6() || key.is_version_6();
            return Ok(Self { listed: has_list.then(Vec::new), legacy_tags: Vec::new() });
        }
        let first = others.iter().find(|slot| slot.is_legacy_header());
        let mut legacy_tags = Vec::from_iter(first.map(|slot| slot.tag));
        if !head.is_v6() {
            if head.needs_payload(options) {
                return Err(Error::CannotAdd(
                    "a package that several keys sign cannot take a header+payload signature, \
                     which was asked for or which this old package needs",
                ));
            }
            if first.is_none() && others.iter().any(|slot| slot.scope() != Scope::Header) {
                return Err(UNLISTABLE);
            }
            let tags = others.iter().map(|slot| slot.tag);
            legacy_tags.extend(tags.filter(|tag| matches!(*tag, PGP | GPG)));
        }
        let listed = listed(head, &slots, first.copied(), key)?;
        let entries = head.signature_header().entries.keys();
        let fixed = entries.filter(|tag| !SIGNATURES.contains(tag)).count();
        // The region and the list take an entry each.
        if fixed + legacy_tags.len().max(1) + 2 > MAX_SIGNATURE_ENTRIES as usize {
            return Err(FULL);
        }
        Ok(Self { listed: Some(listed), legacy_tags })
    }
}

/// The first signer joins the list if rpm 4 signed, before or after there was one.
fn listed(
    head: &Head,
    slots: &[Slot],
    first: Option<&Slot>,
    key: &PublicKey,
) -> Result<Vec<Vec<u8>>> {
    let entries = &head.signature_header().entries;
    let in_list = || slots.iter().filter(|slot| slot.tag == OPENPGP);
    let mut listed = Vec::new();
    if let Some(list) = entries.get(&OPENPGP).filter(|list| list.kind == STRING_ARRAY) {
        // Past this size the new signature would not be read.
        if list.count as usize >= MAX_SIGNATURES || list.data.len() > 2 * MAX_SIGNATURE_BYTES {
            return Err(FULL);
        }
        let others = list.strings().zip(in_list()).filter(|(_, slot)| !slot.is_by(key));
        listed.extend(others.map(|(text, _)| text.to_vec()));
    }
    if let Some(first) = first {
        let signature = first.signature.as_ref().ok_or(UNLISTABLE)?;
        let issuer = |slot: &Slot| slot.signature.as_ref().map(|it| it.issuer());
        if !in_list().any(|slot| issuer(slot) == issuer(first)) {
            listed.insert(0, BASE64_STANDARD.encode(signature.bytes()).into_bytes());
        }
    }
    if listed.len() < MAX_SIGNATURES { Ok(listed) } else { Err(FULL) }
}
