//! The structure that both headers share: an index of tags, then their values. It is checked as
//! strictly as rpm checks it, in one pass, and values are slices of the input.

use bytes::Bytes;

use super::malformed::Malformed;

/// The magic, the number of entries and the length of the values.
pub const INTRO: usize = 16;

pub const CHAR: u32 = 1;
pub const INT16: u32 = 3;
pub const INT32: u32 = 4;
pub const INT64: u32 = 5;
pub const STRING: u32 = 6;
pub const BINARY: u32 = 7;
pub const STRING_ARRAY: u32 = 8;
pub const I18N_STRING: u32 = 9;

pub const MAGIC: [u8; 8] = [0x8E, 0xAD, 0xE8, 0x01, 0, 0, 0, 0];
pub const ENTRY: usize = 16;
const SEVERAL_VALUES: &str = "a tag that must have one value has several";
const FIRST_PLAIN_TAG: u32 = 100;
/// rpm sorts tags by their difference as a signed number. One above this would hide others from it.
const LAST_TAG: u32 = i32::MAX as u32;
/// rpm's bound on the items of any value that is not binary.
const MAX_ITEMS: u32 = 0xF_FFFF;
/// rpm's bound on a signature header's entries, its region included.
pub const MAX_SIGNATURE_ENTRIES: u32 = 32;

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
    /// Whether one region holds it all, with no gaps and no tag twice. Only a signature header can
    /// be otherwise, because other signers have left them so and signing writes a new one.
    pub is_regular: bool,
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
    if entries == 0 || entries > if part == Part::Main { 0xFFFF } else { MAX_SIGNATURE_ENTRIES } {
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
        let (mut end, mut packed) = (0, 0usize);
        for &[tag, kind, offset, count] in index.iter().skip(trailer.iter().count()) {
            let start = offset as usize;
            let value = store.get(start..).and_then(|rest| value_in(rest, kind, count));
            let value = value.ok_or(part.corrupt("a tag's value is out of bounds or malformed"))?;
            let in_order = start >= end && start.is_multiple_of(alignment(kind));
            end = start + value.len();
            packed = packed.next_multiple_of(alignment(kind)) + value.len();
            let on_trailer = trailer.is_some_and(|at| start < at + ENTRY && end > at);
            if !(FIRST_PLAIN_TAG..=LAST_TAG).contains(&tag) || !in_order || on_trailer {
                return Err(part.corrupt("a tag is misplaced"));
            }
            entries.push((tag, Value { kind, count, data: bytes.slice_ref(value) }));
        }
        // rpm adds up the values' lengths, and will not load a header that has bytes to spare.
        let is_whole = trailer == Some(packed) && is_whole_region(&index, store, packed, part);
        let mut sorted: Vec<_> = entries.iter().collect();
        sorted.sort_by_key(|(tag, _)| *tag);
        let mut repeats =
            sorted.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() > 1).peekable();
        let is_regular = is_whole && repeats.peek().is_none();
        if part == Part::Main && !is_whole {
            return Err(part.corrupt("it has tags or bytes outside its region"));
        }
        // Which of the two rpm finds depends on the other tags, and on its C library.
        if part == Part::Main && repeats.any(|same| same.iter().any(|it| Some(it) != same.first()))
        {
            return Err(part.corrupt("a tag appears twice"));
        }
        Ok(Self { part, entries, is_regular: is_regular || part == Part::Main })
    }

    pub fn has(&self, tag: u32) -> bool {
        self.entries.iter().any(|entry| entry.0 == tag)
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

    /// The one string that a tag holds. rpm chooses among translations by the user's locale, so
    /// they must all be the same.
    pub fn string(&self, tag: u32, kinds: &[u32]) -> Result<Option<&[u8]>, Malformed> {
        let Some(value) = self.get(tag, kinds)? else { return Ok(None) };
        let first = value.strings().next();
        match value.kind {
            _ if value.count == 1 => Ok(first),
            I18N_STRING if value.strings().all(|other| Some(other) == first) => Ok(first),
            I18N_STRING => Err(self.part.corrupt("a tag that must not differ by language does")),
            _ => Err(self.part.corrupt(SEVERAL_VALUES)),
        }
    }

    /// The one number that a tag holds. Of several, rpm takes the first or none, by the question.
    pub fn number(&self, tag: u32, kind: u32) -> Result<Option<u64>, Malformed> {
        match self.get(tag, &[kind])? {
            Some(value) if value.count > 1 => Err(self.part.corrupt(SEVERAL_VALUES)),
            value => Ok(value.map(|value| {
                value.data.iter().fold(0, |number, byte| number << 8 | u64::from(*byte))
            })),
        }
    }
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

    pub fn region_tag(self) -> u32 {
        match self {
            Self::Signature => 62,
            Self::Main => 63,
        }
    }
}

/// The offset of the region's trailer. Other signers have left signature headers with no region.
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
    let fits = store.get(offset..).is_some_and(|trailer| trailer.len() >= ENTRY);
    if fits { Ok(Some(offset)) } else { Err(part.corrupt("its region is malformed")) }
}

/// rpm verifies only the region, and lets entries after it replace those inside.
fn is_whole_region(index: &[[u32; 4]], store: &[u8], trailer: usize, part: Part) -> bool {
    let whole = [part.region_tag(), BINARY, ((index.len() * ENTRY) as u32).wrapping_neg(), 16];
    store.get(trailer..).and_then(|rest| rest.try_into().ok()).map(words) == Some(whole)
}

fn value_in(rest: &[u8], kind: u32, count: u32) -> Option<&[u8]> {
    let (too_many, count) = (kind != BINARY && count > MAX_ITEMS, count as usize);
    match kind {
        _ if count == 0 || too_many => None,
        CHAR..=INT64 | BINARY => rest.get(..count.checked_mul(alignment(kind))?),
        STRING if count != 1 => None,
        STRING | STRING_ARRAY | I18N_STRING => {
            let mut ends = rest.iter().enumerate().filter(|(_, byte)| **byte == 0);
            rest.get(..=ends.nth(count - 1)?.0)
        }
        _ => None,
    }
}

/// For a number, this is also its width.
pub fn alignment(kind: u32) -> usize {
    match kind {
        INT16 => 2,
        INT32 => 4,
        INT64 => 8,
        _ => 1,
    }
}

fn words(bytes: &[u8; 16]) -> [u32; 4] {
    let all = u128::from_be_bytes(*bytes);
    [96, 64, 32, 0].map(|shift| (all >> shift) as u32)
}
