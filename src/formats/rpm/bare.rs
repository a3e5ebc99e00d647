//! A main header on its own, which is what rpmsign hands to gpg. With a lead and a signature header
//! put before it, it is read, judged and signed as any package's head is.

use std::{collections::BTreeMap, io::Read};

use super::{
    Head, MAX_HEAD, Malformed, Result,
    header::{self, INTRO, Part, STRING, Value},
    header_writer::write,
    layout::LEAD,
    tags::signature::SHA256,
};

/// Reads the main header and not a byte more.
pub fn read_bare_header(reader: &mut dyn Read) -> Result<Vec<u8>> {
    let (truncated, mut bytes) = (Malformed::Truncated(Part::Main.name()), Vec::new());
    (&mut *reader).take(INTRO as u64).read_to_end(&mut bytes)?;
    let size = header::length(bytes.first_chunk().ok_or(truncated.clone())?, Part::Main)?;
    if size > MAX_HEAD as u64 {
        return Err(Malformed::TooLarge { size, limit: MAX_HEAD }.into());
    }
    reader.take(size - INTRO as u64).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == size { Ok(bytes) } else { Err(truncated.into()) }
}

/// The head of an unsigned package with this main header. `None` if the header has no digest of its
/// payload, so that only the package itself will do.
pub fn head_around(main_header: &[u8]) -> Result<Option<Head>> {
    let digest = hex::encode(openssl::sha::sha256(main_header)) + "\0";
    let entries = BTreeMap::from([(SHA256, Value { kind: STRING, count: 1, data: digest.into() })]);
    // The magic, version 3.0, a binary package, and a signature in the form of a header. The main
    // header says for itself if it is a source package's.
    let mut bytes = vec![0xED, 0xAB, 0xEE, 0xDB, 3];
    bytes.resize(79, 0);
    bytes.push(5);
    bytes.resize(LEAD, 0);
    write(&entries, Part::Signature, &mut bytes);
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes.extend_from_slice(main_header);
    match Head::parse(bytes.into()) {
        Err(super::Error::Malformed(cause)) if cause == super::payload::NOT_COVERED => Ok(None),
        head => head.map(Some),
    }
}
