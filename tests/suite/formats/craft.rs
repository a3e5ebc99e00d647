//! Packages that today's rpmbuild will not write, made by taking one apart and editing its tags.
//! This shares no code with the parser under test.

use std::collections::BTreeMap;

use openssl::hash::{MessageDigest, hash};

/// Tag to type, count and bytes.
pub type Tags = BTreeMap<u32, (u32, u32, Vec<u8>)>;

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
        let both = [&main[..], &self.payload].concat();
        let hex = |method| string(&hex::encode(hash(method, &main).unwrap()));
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
        let mut signature = write(&self.signature, 62);
        signature.resize(signature.len().next_multiple_of(8), 0);
        [self.lead, signature, both].concat()
    }

    pub fn main_header(&self) -> Vec<u8> {
        write(&self.main, 63)
    }

    pub fn signature_tags(&self) -> Vec<u32> {
        self.signature.keys().copied().collect()
    }
}

pub fn string(text: &str) -> (u32, u32, Vec<u8>) {
    (6, 1, format!("{text}\0").into())
}

pub fn strings(texts: &[String]) -> (u32, u32, Vec<u8>) {
    (8, texts.len() as u32, (texts.join("\0") + "\0").into())
}

pub fn binary(bytes: &[u8]) -> (u32, u32, Vec<u8>) {
    (7, bytes.len() as u32, bytes.into())
}

fn width(kind: u32) -> usize {
    [1, 1, 1, 2, 4, 8, 1, 1, 1, 1][kind as usize]
}

fn read(header: &[u8]) -> (Tags, usize) {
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

fn write(tags: &Tags, region: u32) -> Vec<u8> {
    let (mut index, mut store) = (Vec::new(), Vec::new());
    for (tag, (kind, count, data)) in tags {
        store.resize(store.len().next_multiple_of(width(*kind)), 0);
        index.extend([*tag, *kind, store.len() as u32, *count]);
        store.extend(data);
    }
    let (count, size) = (tags.len() as u32 + 1, store.len() as u32);
    let bytes = |words: &[u32]| words.iter().flat_map(|word| word.to_be_bytes()).collect();
    let intro = bytes(&[0x8EAD_E801, 0, count, size + 16, region, 7, size, 16]);
    [intro, bytes(&index), store, bytes(&[region, 7, (count * 16).wrapping_neg(), 16])].concat()
}
