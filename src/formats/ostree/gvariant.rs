//! How GVariant frames the children of a container. GLib makes up values for data that is not in
//! normal form. Here such data is refused, so whatever is read is what ostree reads.

/// The most items that one array may have.
const MOST_ITEMS: usize = 65_536;

/// A member of a tuple.
#[derive(Clone, Copy)]
pub(super) enum Member {
    /// Its alignment. An offset says where it ends, unless it is the last.
    Variable(usize),
    /// Its size, which is its alignment too.
    Fixed(usize),
}

/// An entry of a dictionary of the type `a{sv}`.
pub(super) struct Entry<'a> {
    pub key: &'a str,
    /// The value's type, such as `as`.
    pub kind: &'a [u8],
    pub value: &'a [u8],
}

/// How many bytes each offset takes in a container of this size.
pub(super) fn offset_width(size: u64) -> usize {
    match size {
        ..=0xFF => 1,
        0x100..=0xFFFF => 2,
        0x1_0000..=0xFFFF_FFFF => 4,
        _ => 8,
    }
}

pub(super) fn number(little_endian: &[u8]) -> u64 {
    little_endian.iter().rev().fold(0, |number, byte| number << 8 | u64::from(*byte))
}

/// The members of a tuple whose last member is of variable size.
pub(super) fn tuple<const N: usize>(bytes: &[u8], members: [Member; N]) -> Option<[&[u8]; N]> {
    let framed = members.iter().filter(|it| matches!(it, Member::Variable(_))).count() - 1;
    let width = offset_width(bytes.len() as u64);
    let (body, offsets) = bytes.split_at(bytes.len().checked_sub(framed * width)?);
    let mut ends = offsets.chunks(width).rev().map(number).chain([body.len() as u64]);
    let (mut children, mut at) = ([&[][..]; N], 0_usize);
    for (slot, member) in children.iter_mut().zip(members) {
        *slot = match member {
            Member::Variable(alignment) => child(body, &mut at, alignment, ends.next()?)?,
            Member::Fixed(size) => {
                let end = at.next_multiple_of(size) + size;
                child(body, &mut at, size, end as u64)?
            }
        };
    }
    Some(children)
}

/// The items of an array whose items are of variable size.
pub(super) fn array(bytes: &[u8], alignment: usize) -> Option<Vec<&[u8]>> {
    if bytes.is_empty() {
        return Some(Vec::new());
    }
    let width = offset_width(bytes.len() as u64);
    let last_end = number(bytes.rchunks(width).next()?).try_into().ok()?;
    let (body, offsets) = bytes.split_at_checked(last_end)?;
    if offsets.len() % width != 0 || !(1..=MOST_ITEMS).contains(&(offsets.len() / width)) {
        return None;
    }
    let mut at = 0;
    offsets.chunks(width).map(|end| child(body, &mut at, alignment, number(end))).collect()
}

fn child<'a>(body: &'a [u8], at: &mut usize, alignment: usize, end: u64) -> Option<&'a [u8]> {
    let (start, end) = (at.next_multiple_of(alignment), end.try_into().ok()?);
    let is_padded = body.get(*at..start)?.iter().all(|byte| *byte == 0);
    *at = end;
    body.get(start..end).filter(|_| is_padded)
}

pub(super) fn string(bytes: &[u8]) -> Option<&str> {
    str::from_utf8(bytes.strip_suffix(b"\0")?).ok().filter(|text| !text.contains('\0'))
}

/// The values are left unread, so nothing here recurses.
pub(super) fn dictionary(bytes: &[u8]) -> Option<Vec<Entry<'_>>> {
    let entry = |bytes| {
        let [key, variant] = tuple(bytes, [Member::Variable(1), Member::Variable(8)])?;
        let (value, kind) = variant.split_at(variant.iter().rposition(|byte| *byte == 0)?);
        Some(Entry { key: string(key)?, kind: kind.get(1..)?, value })
    };
    array(bytes, 8)?.into_iter().map(entry).collect()
}

pub(super) fn write_array(items: &[impl AsRef<[u8]>], alignment: usize) -> Vec<u8> {
    let (mut body, mut ends) = (Vec::new(), Vec::new());
    for item in items {
        body.resize(body.len().next_multiple_of(alignment), 0);
        body.extend(item.as_ref());
        ends.push(body.len());
    }
    with_offsets(body, &ends)
}

pub(super) fn write_dictionary(entries: &[Entry<'_>]) -> Vec<u8> {
    let write = |Entry { key, kind, value }: &Entry<'_>| {
        let mut body = key.as_bytes().to_vec();
        body.resize((key.len() + 1).next_multiple_of(8), 0);
        with_offsets([&body[..], value, b"\0", kind].concat(), &[key.len() + 1])
    };
    write_array(&Vec::from_iter(entries.iter().map(write)), 8)
}

fn with_offsets(mut body: Vec<u8>, ends: &[usize]) -> Vec<u8> {
    let fits = |width: &usize| offset_width((body.len() + ends.len() * width) as u64) <= *width;
    let width = [1, 2, 4].into_iter().find(fits).unwrap_or(8);
    body.extend(ends.iter().flat_map(|end| (*end as u64).to_le_bytes().into_iter().take(width)));
    body
}
