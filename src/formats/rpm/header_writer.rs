//! Writing a header. Its length is known beforehand, so even a large one is copied only once.

use std::collections::BTreeMap;

use super::header::{BINARY, ENTRY, INTRO, MAGIC, Part, Value, alignment};

/// Appends a header as rpm writes it: one region, with tags and values in the order of the tags.
pub fn write(entries: &BTreeMap<u32, Value>, part: Part, bytes: &mut Vec<u8>) {
    let entry = |words: [u32; 4]| words.into_iter().flat_map(u32::to_be_bytes);
    let region = |offset| entry([part.region_tag(), BINARY, offset, ENTRY as u32]);
    let (count, values) = (entries.len() as u32 + 1, values_length(entries));
    bytes.extend(MAGIC);
    bytes.extend([count, (values + ENTRY) as u32].into_iter().flat_map(u32::to_be_bytes));
    bytes.extend(region(values as u32));
    for (offset, tag, value) in placed(entries) {
        bytes.extend(entry([tag, value.kind, offset as u32, value.count]));
    }
    let store = bytes.len();
    for (offset, _, value) in placed(entries) {
        bytes.resize(store + offset, 0);
        bytes.extend_from_slice(&value.data);
    }
    bytes.extend(region((count * ENTRY as u32).wrapping_neg()));
}

/// How many bytes [`write`] appends.
pub fn written_length(entries: &BTreeMap<u32, Value>) -> usize {
    INTRO + (entries.len() + 1) * ENTRY + values_length(entries) + ENTRY
}

fn values_length(entries: &BTreeMap<u32, Value>) -> usize {
    placed(entries).last().map_or(0, |(offset, _, value)| offset + value.data.len())
}

/// Each entry with the offset of its value.
fn placed(entries: &BTreeMap<u32, Value>) -> impl Iterator<Item = (usize, u32, &Value)> {
    entries.iter().scan(0usize, |end, (tag, value)| {
        let offset = end.next_multiple_of(alignment(value.kind));
        *end = offset + value.data.len();
        Some((offset, *tag, value))
    })
}
