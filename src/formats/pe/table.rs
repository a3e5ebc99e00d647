//! The certificate table that ends a signed PE file. Firmware tries each of its entries. Windows
//! reads only the first, and the signatures that are nested in that one.

use der::{Reader, SliceReader};

use super::{
    Digest, Image,
    image::{damaged, require_table_fits},
    number,
};
use crate::formats::{
    Contents, Fault,
    cms::{MAX_SIGNATURE, Signature},
};

/// After an entry's length: revision 2.0, and the type for PKCS #7 signed data.
const AUTHENTICODE: [u8; 4] = [0, 2, 2, 0];
const MAX_SIGNATURES: usize = 16;
/// Firmware finds a signature's hash function at a fixed place, which a longer one would move.
const MAX_FOR_FIRMWARE: usize = 0xffff;

pub(super) struct Found {
    pub signature: Signature,
    /// Whether it is where the file's own platform looks.
    pub is_seen: bool,
}

/// The signed file is the head, the [`Image::body`] and the tail.
pub struct Signed {
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
}

impl Image {
    /// The table's entries, each without its length. This shows that it is a certificate table,
    /// and so that replacing it loses nothing else.
    pub fn entries(&self, file: &(impl Contents + ?Sized)) -> Result<Vec<Vec<u8>>, Fault> {
        let table =
            file.bytes_at(self.table.start, (self.table.end - self.table.start) as usize)?;
        let (mut rest, mut entries) = (table.as_slice(), Vec::new());
        while !rest.is_empty() {
            let length = number::<4>(rest, 0) as usize;
            let entry = rest.get(4..length).filter(|it| matches!(it, [0, 1 | 2, _, _, ..]));
            let entry =
                entry.ok_or_else(|| damaged("its certificate table holds something else"))?;
            entries.push(entry.to_vec());
            require_few(entries.len())?;
            rest = rest.get(length.next_multiple_of(8)..).unwrap_or_default();
        }
        Ok(entries)
    }

    /// Every signature, with those that were nested in it taken out and listed after it.
    pub(super) fn signatures(&self, file: &(impl Contents + ?Sized)) -> Result<Vec<Found>, Fault> {
        if !self.table.is_empty() && !self.padding().is_empty() {
            return Err(Fault::invalid("its signatures do not start at a multiple of 8 bytes"));
        }
        let mut found = Vec::new();
        for (index, entry) in self.entries(file)?.iter().enumerate() {
            let mut waiting = vec![(signature_in(entry)?.to_vec(), 0)];
            while let Some((der, depth)) = waiting.pop() {
                let mut signature = Signature::parse(&der)?;
                waiting
                    .extend(signature.take_nested()?.into_iter().rev().map(|it| (it, depth + 1)));
                let is_seen = if self.is_efi() { depth == 0 } else { index == 0 && depth <= 1 };
                found.push(Found { signature, is_seen });
                require_few(found.len() + waiting.len())?;
            }
        }
        Ok(found)
    }

    /// The file with just these signatures, each where the file's platform looks for it.
    pub(super) fn with(&self, digest: &Digest, mut all: Vec<Signature>) -> Result<Signed, Fault> {
        require_few(all.len())?;
        if let (false, Some((first, others))) = (self.is_efi(), all.split_first_mut()) {
            first.nest(others)?;
            all.truncate(1);
        }
        let mut table = Vec::new();
        for signature in all {
            let der = signature.to_der()?;
            let limit = if self.is_efi() { MAX_FOR_FIRMWARE } else { MAX_SIGNATURE };
            if der.len() > limit {
                let message = format!("a signature of this file may have {limit} bytes");
                return Err(Fault::TooLarge(message));
            }
            let length = (8 + der.len()).next_multiple_of(8);
            table.extend([&(length as u32).to_le_bytes()[..], &AUTHENTICODE, &der].concat());
            table.resize(table.len().next_multiple_of(8), 0);
        }
        require_table_fits(table.len())?;
        let (start, length) = (self.table.start.next_multiple_of(8) as u32, table.len() as u32);
        let (mut head, mut sum) = (self.head.clone(), digest.sum);
        set(&mut head, self.entry_at, start);
        set(&mut head, self.entry_at + 4, length);
        set(&mut head, self.checksum_at, 0);
        sum.add(&head);
        sum.add(&table);
        set(&mut head, self.checksum_at, sum.finish(start + length));
        Ok(Signed { head, tail: [self.padding(), table].concat() })
    }
}

/// Whatever else an entry held would travel with the file, unsigned.
fn signature_in(entry: &[u8]) -> Result<&[u8], Fault> {
    let other = || Fault::invalid("its certificate table has an entry that is not Authenticode");
    let content = entry.strip_prefix(&AUTHENTICODE).ok_or_else(other)?;
    let der = SliceReader::new(content).and_then(|mut it| it.tlv_bytes()).map_err(|_| other())?;
    match content.iter().skip(der.len()).all(|byte| *byte == 0) {
        true => Ok(der),
        false => Err(Fault::invalid("its certificate table holds data after a signature")),
    }
}

fn require_few(count: usize) -> Result<(), Fault> {
    if count > MAX_SIGNATURES {
        return Err(Fault::TooLarge(format!("a PE file may have {MAX_SIGNATURES} signatures")));
    }
    Ok(())
}

fn set(head: &mut [u8], at: usize, value: u32) {
    head.iter_mut().skip(at).zip(value.to_le_bytes()).for_each(|(byte, new)| *byte = new);
}
