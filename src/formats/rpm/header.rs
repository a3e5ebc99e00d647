//! The structure that both headers share: an index of tags, then their values. It is checked as
//! strictly as rpm checks it, in one pass, and values are slices of the input.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::malformed::Malformed;

/// The magic, the number of entries and the length of the values.
pub const INTRO: usize = 16;

pub const INT32: u32 = 4;
pub const INT64: u32 = 5;
pub const STRING: u32 = 6;
pub const BINARY: u32 = 7;
pub const STRING_ARRAY: u32 = 8;
pub const I18N_STRING: u32 = 9;

const MAGIC: [u8; 8] = [0x8E, 0xAD, 0xE8, 0x01, 0, 0, 0, 0];
const ENTRY: usize = 16;
const FIRST_PLAIN_TAG: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Signature,
    Main,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Value {
    pub kind: u32,
    pub count: u32,
    pub data: Bytes,
}

/// The entries in the order of the index, without the region entry that encloses them.
#[derive(Clone, Debug)]
pub struct Header {
    part: Part,
    pub entries: Vec<(u32, Value)>,
}

/// Whether a detached signature over data that starts so could pass for a package's signature.
pub fn looks_like_header(first_bytes: &[u8]) -> bool {
    first_bytes.starts_with(&MAGIC)
}

/// The length of the header that starts with these bytes.
pub fn length(intro: &[u8; INTRO], part: Part) -> Result<u64, Malformed> {
    let [_, _, entries, values] = words(intro);
    if !looks_like_header(intro) {
        return Err(part.corrupt("it does not start where it should"));
    }
    // rpm's own bounds.
    if entries == 0 || entries > if part == Part::Main { 0xFFFF } else { 32 } {
        return Err(part.corrupt("its number of tags is impossible"));
    }
    Ok((INTRO + entries as usize * ENTRY) as u64 + u64::from(values))
}

impl Header {
    pub fn parse(bytes: &Bytes, part: Part) -> Result<Self, Malformed> {
        let truncated = Malformed::Truncated(part.name());
        let (intro, rest) = bytes.split_first_chunk().ok_or(truncated.clone())?;
        let [_, _, count, _] = words(intro);
        if length(intro, part)? != bytes.len() as u64 {
            return Err(truncated);
        }
        let (index, store) = rest.split_at_checked(count as usize * ENTRY).ok_or(truncated)?;
        let index: Vec<[u32; 4]> = index.as_chunks().0.iter().map(words).collect();
        let trailer = region_trailer(&index, store, part)?;
        let mut entries = Vec::with_capacity(index.len());
        let mut end = 0;
        for &[tag, kind, offset, count] in index.iter().skip(trailer.iter().count()) {
            let start = offset as usize;
            let value = store.get(start..).and_then(|rest| value_in(rest, kind, count));
            let value = value.ok_or(part.corrupt("a tag's value is out of bounds or malformed"))?;
            let in_order = start >= end && start.is_multiple_of(alignment(kind));
            end = start + value.len();
            let on_trailer = trailer.is_some_and(|at| start < at + ENTRY && end > at);
            if tag < FIRST_PLAIN_TAG || !in_order || on_trailer {
                return Err(part.corrupt("a tag is misplaced"));
            }
            entries.push((tag, Value { kind, count, data: bytes.slice_ref(value) }));
        }
        Ok(Self { part, entries })
    }

    /// A tag's value. A repeated tag is refused, because rpm might read the other one.
    pub fn get(&self, tag: u32, kinds: &[u32]) -> Result<Option<&Value>, Malformed> {
        let mut values = self.entries.iter().filter(|entry| entry.0 == tag).map(|entry| &entry.1);
        match (values.next(), values.next()) {
            (_, Some(_)) => Err(self.part.corrupt("a tag appears twice")),
            (Some(value), _) if !kinds.contains(&value.kind) => {
                Err(self.part.corrupt("a tag has the wrong type"))
            }
            (value, _) => Ok(value),
        }
    }

    /// A string, or the first of several.
    pub fn string(&self, tag: u32) -> Result<Option<&[u8]>, Malformed> {
        let value = self.get(tag, &[STRING, STRING_ARRAY, I18N_STRING])?;
        Ok(value.and_then(|value| value.strings().next()))
    }

    pub fn number(&self, tag: u32) -> Result<Option<u64>, Malformed> {
        Ok(self.get(tag, &[INT32, INT64])?.map(|value| {
            let first = value.data.iter().take(alignment(value.kind));
            first.fold(0, |number, byte| number << 8 | u64::from(*byte))
        }))
    }
}

/// Writes a header as rpm does: one region, with tags and values in the order of the tags.
pub fn write(entries: &BTreeMap<u32, Value>, part: Part) -> Vec<u8> {
    let entry = |words: [u32; 4]| words.into_iter().flat_map(u32::to_be_bytes);
    let (mut index, mut store) = (Vec::new(), Vec::new());
    for (tag, value) in entries {
        store.resize(store.len().next_multiple_of(alignment(value.kind)), 0);
        index.extend(entry([*tag, value.kind, store.len() as u32, value.count]));
        store.extend_from_slice(&value.data);
    }
    let count = entries.len() as u32 + 1;
    let region = |offset| entry([part.region_tag(), BINARY, offset, ENTRY as u32]);
    let mut bytes = MAGIC.to_vec();
    bytes.extend([count, (store.len() + ENTRY) as u32].into_iter().flat_map(u32::to_be_bytes));
    bytes.extend(region(store.len() as u32));
    bytes.append(&mut index);
    bytes.append(&mut store);
    bytes.extend(region((count * ENTRY as u32).wrapping_neg()));
    bytes
}

impl Value {
    pub fn binary(data: Vec<u8>) -> Self {
        Self { kind: BINARY, count: data.len() as u32, data: data.into() }
    }

    pub fn strings(&self) -> impl Iterator<Item = &[u8]> {
        self.data.split(|byte| *byte == 0).take(self.count as usize)
    }
}

impl Part {
    pub fn name(self) -> &'static str {
        match self {
            Self::Signature => "signature header",
            Self::Main => "main header",
        }
    }

    pub fn corrupt(self, cause: &'static str) -> Malformed {
        Malformed::Corrupt { part: self.name(), cause }
    }

    fn region_tag(self) -> u32 {
        match self {
            Self::Signature => 62,
            Self::Main => 63,
        }
    }
}

/// The offset of the region's trailer. A main header's region must be the whole header, since rpm
/// verifies only the region. Other signers have left signature headers with less, or with none.
fn region_trailer(
    index: &[[u32; 4]],
    store: &[u8],
    part: Part,
) -> Result<Option<usize>, Malformed> {
    let offset = match index.first() {
        Some(&[tag, BINARY, offset, 16]) if tag == part.region_tag() => offset as usize,
        _ if part == Part::Signature => return Ok(None),
        Some(&[FIRST_PLAIN_TAG..=u32::MAX, ..]) => {
            return Err(Malformed::Unsupported("main header is in the format of rpm 3"));
        }
        _ => return Err(part.corrupt("its region is malformed")),
    };
    let trailer = store.get(offset..).and_then(<[u8]>::first_chunk).map(words);
    let whole = [part.region_tag(), BINARY, ((index.len() * ENTRY) as u32).wrapping_neg(), 16];
    match (part, trailer) {
        (Part::Signature, Some(_)) => Ok(Some(offset)),
        (_, Some(found)) if found == whole && offset + ENTRY == store.len() => Ok(Some(offset)),
        _ => Err(part.corrupt("its region is malformed")),
    }
}

fn value_in(rest: &[u8], kind: u32, count: u32) -> Option<&[u8]> {
    let count = count as usize;
    match kind {
        _ if count == 0 => None,
        1..=INT64 | BINARY => rest.get(..count.checked_mul(alignment(kind))?),
        STRING if count != 1 => None,
        STRING | STRING_ARRAY | I18N_STRING => {
            let mut ends = rest.iter().enumerate().filter(|(_, byte)| **byte == 0);
            rest.get(..=ends.nth(count - 1)?.0)
        }
        _ => None,
    }
}

/// For a number, this is also its width.
fn alignment(kind: u32) -> usize {
    match kind {
        3 => 2,
        INT32 => 4,
        INT64 => 8,
        _ => 1,
    }
}

fn words(bytes: &[u8; 16]) -> [u32; 4] {
    let all = u128::from_be_bytes(*bytes);
    [96, 64, 32, 0].map(|shift| (all >> shift) as u32)
}
