//! Editing the signature header. Every tag that is not a package signature passes through as it is.

use std::collections::BTreeMap;

use super::{
    header::{Header, Part, Value},
    header_writer::{write, written_length},
    tags::signature::{RESERVED_V4, RESERVED_V6, SIGNATURES},
};

#[derive(Clone)]
pub(super) struct SignatureHeader {
    pub entries: BTreeMap<u32, Value>,
    /// False if an earlier signer left a tag twice, of which the last is kept, or a broken region.
    pub is_regular: bool,
    original_length: usize,
    reserved_tag: u32,
}

impl SignatureHeader {
    pub fn new(header: Header, original_length: usize, is_v6: bool) -> Self {
        let is_regular = header.is_regular;
        let entries = BTreeMap::from_iter(header.entries);
        let reserved_tag = if is_v6 { RESERVED_V6 } else { RESERVED_V4 };
        Self { is_regular, entries, original_length, reserved_tag }
    }

    pub fn same_but_for_signatures(&self, other: &Self) -> bool {
        self.fixed_entries().eq(other.fixed_entries())
    }

    /// Keeps the reserved space from growing by what the header has lost, which can be megabytes.
    pub fn let_shrink(&mut self) {
        self.original_length = self.original_length.min(written_length(&self.entries));
    }

    /// The lead, the header and its padding. Reserved space gives way so that the length stays
    /// exactly as it was, which is also what lets `rpmsign --delsign` restore the unsigned package.
    pub fn write_after(mut self, lead: &[u8]) -> Vec<u8> {
        let length = written_length(&self.entries);
        if let Some(reserved) = self.entries.get_mut(&self.reserved_tag) {
            let room = (reserved.data.len() + self.original_length).saturating_sub(length);
            // A value cannot be empty.
            if room > 0 {
                *reserved = Value::binary(vec![0; room]);
            }
        }
        let padded = lead.len() + written_length(&self.entries).next_multiple_of(8);
        let mut bytes = Vec::with_capacity(padded);
        bytes.extend_from_slice(lead);
        write(&self.entries, Part::Signature, &mut bytes);
        bytes.resize(padded, 0);
        bytes
    }

    fn fixed_entries(&self) -> impl Iterator<Item = (&u32, &Value)> {
        self.entries
            .iter()
            .filter(|(tag, _)| **tag != self.reserved_tag && !SIGNATURES.contains(tag))
    }
}
