//! Packages that today's rpmbuild will not write, made by taking one apart and editing its tags.
//! This shares no code with the parser under test.

use std::collections::BTreeMap;

use openssl::hash::{MessageDigest, hash};

/// Type, count and bytes.
pub type Value = (u32, u32, Vec<u8>);
pub type Tags = BTreeMap<u32, Value>;

/// What is wrong with a header's region.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    None,
    /// The last entry comes after the region, where rpm lets it replace one inside.
    Dribble,
    /// The trailer counts one entry too few.
    Short,
    /// Bytes that belong to no value.
    Gap,
    /// The trailer has another region's tag.
    OtherTag,
    NoRegion,
}

impl Flaw {
    pub const ALL: [Self; 5] =
        [Self::Dribble, Self::Short, Self::Gap, Self::OtherTag, Self::NoRegion];
}

#[derive(Clone, Debug, PartialEq)]
pub struct Parts {
    pub lead: Vec<u8>,
    pub signature: Tags,
    pub main: Tags,
    pub payload: Vec<u8>,
}

impl Parts {
    pub fn of(package: &[u8]) -> Self {
        let (signature, length) = read(&package[96..]);
        let rest = &package[96 + length.next_multiple_of(8)..];
        let (main, length) = read(rest);
        Self { lead: package[..96].into(), signature, main, payload: rest[length..].into() }
    }

    /// As rpm 4.11 wrote them: SHA-1 and MD5, no payload digest, no reserved space.
    pub fn old(mut self) -> Self {
        self.main.retain(|tag, _| ![5092, 5093, 5097].contains(tag));
        self.signature.retain(|tag, _| ![273, 1008].contains(tag));
        self
    }

    /// As rpm 4.4 wrote a source package: no tag says that it is one.
    pub fn old_source(mut self) -> Self {
        self.main.remove(&1106);
        self.old()
    }

    /// With no digest of the header alone.
    pub fn md5_only(mut self) -> Self {
        self.signature.retain(|tag, _| [1000, 1004].contains(tag));
        self
    }

    /// As makedeltarpm writes them: the new package's header, before a payload of another kind.
    pub fn delta(mut self) -> Self {
        self.main.insert(1124, string("drpm"));
        self.payload = b"DLT3 and the differences".into();
        self.md5_only()
    }

    /// As nfpm writes them.
    pub fn sha256_only(mut self) -> Self {
        self.signature.retain(|tag, _| [273, 1000, 1007].contains(tag));
        self
    }

    pub fn v6(mut self) -> Self {
        self.lead[4] = 4;
        self.main.insert(5112, (5, 1, (self.payload.len() as u64).to_be_bytes().into()));
        self.main.insert(5114, (4, 1, 6u32.to_be_bytes().into()));
        self.signature = [(273, string("")), (279, string("")), (999, binary(&[0; 4128]))].into();
        self
    }

    /// The package, with those of its header digests and sizes that it has brought up to date.
    pub fn build(mut self) -> Vec<u8> {
        let main = self.main_header();
        self.describe(&main);
        self.join(write(&self.signature, 62), &main)
    }

    /// Brings the signature header's digests and sizes up to date for this main header.
    pub fn describe(&mut self, main: &[u8]) {
        let both = [main, &self.payload].concat();
        let hex = |method| string(&hex::encode(hash(method, main).unwrap()));
        for (tag, value) in &mut self.signature {
            match tag {
                269 => *value = hex(MessageDigest::sha1()),
                273 => *value = hex(MessageDigest::sha256()),
                279 => *value = hex(MessageDigest::sha3_256()),
                1000 => value.2 = (both.len() as u32).to_be_bytes().into(),
                1004 => *value = binary(&hash(MessageDigest::md5(), &both).unwrap()),
                _ => {}
            }
        }
    }

    /// The package with these two headers.
    pub fn join(&self, mut signature: Vec<u8>, main: &[u8]) -> Vec<u8> {
        signature.resize(signature.len().next_multiple_of(8), 0);
        [&self.lead, &signature, main, &self.payload].concat()
    }

    pub fn main_header(&self) -> Vec<u8> {
        write(&self.main, 63)
    }

    pub fn signature_tags(&self) -> Vec<u32> {
        self.signature.keys().copied().collect()
    }
}

pub fn string(text: &str) -> Value {
    (6, 1, format!("{text}\0").into())
}

pub fn strings(texts: &[String]) -> Value {
    (8, texts.len() as u32, (texts.join("\0") + "\0").into())
}

pub fn binary(bytes: &[u8]) -> Value {
    (7, bytes.len() as u32, bytes.into())
}

pub fn width(kind: u32) -> usize {
    [1, 1, 1, 2, 4, 8, 1, 1, 1, 1][kind as usize]
}

pub fn read(header: &[u8]) -> (Tags, usize) {
    let word = |at: usize| u32::from_be_bytes(header[at..at + 4].try_into().unwrap());
    let store = 16 + 16 * word(8) as usize;
    let mut tags = Tags::new();
    for at in (32..store).step_by(16) {
        let (kind, count) = (word(at + 4), word(at + 12));
        let data = &header[store + word(at + 8) as usize..];
        let length = match kind {
            6 | 8 | 9 => {
                data.split_inclusive(|b| *b == 0).take(count as usize).map(<[u8]>::len).sum()
            }
            _ => width(kind) * count as usize,
        };
        assert!(tags.keys().all(|tag| *tag < word(at)), "tags are repeated or out of order");
        tags.insert(word(at), (kind, count, data[..length].into()));
    }
    (tags, store + word(12) as usize)
}

pub fn write(tags: &Tags, region: u32) -> Vec<u8> {
    write_entries(&Vec::from_iter(tags.clone()), region, Flaw::None)
}

/// Writes the entries in the order given, repeats and all.
pub fn write_entries(entries: &[(u32, Value)], region: u32, flaw: Flaw) -> Vec<u8> {
    let bytes = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_be_bytes()));
    let append = |entries: &[(u32, Value)], index: &mut Vec<u32>, store: &mut Vec<u8>| {
        for (tag, (kind, count, data)) in entries {
            store.resize(store.len().next_multiple_of(width(*kind)), 0);
            index.extend([*tag, *kind, store.len() as u32, *count]);
            store.extend(data);
        }
    };
    let (inside, after) = entries.split_at(entries.len() - usize::from(flaw == Flaw::Dribble));
    let (mut index, mut store) = (Vec::new(), vec![0; if flaw == Flaw::Gap { 8 } else { 0 }]);
    append(inside, &mut index, &mut store);
    if flaw != Flaw::NoRegion {
        let count = inside.len() as u32 + u32::from(flaw != Flaw::Short);
        let tag = if flaw == Flaw::OtherTag { 64 } else { region };
        index.splice(..0, [region, 7, store.len() as u32, 16]);
        store.extend(bytes(&[tag, 7, (count * 16).wrapping_neg(), 16]));
    }
    append(after, &mut index, &mut store);
    let intro = bytes(&[0x8EAD_E801, 0, index.len() as u32 / 4, store.len() as u32]);
    [intro, bytes(&index), store].concat()
}
