//! A commit's `.commitmeta` file: a dictionary, whose entry `ostree.gpgsigs` lists binary OpenPGP
//! signatures over the commit object.

use super::{
    MAX_COMMIT,
    gvariant::{self, Entry},
};
use crate::formats::Fault;

const KEY: &str = "ostree.gpgsigs";
const KIND: &[u8] = b"aay";
const MOST_SIGNATURES: usize = 256;

pub struct Detached<'a> {
    /// The other entries, such as signatures of other types. They are kept as they are.
    others: Vec<Entry<'a>>,
    signatures: Vec<&'a [u8]>,
}

impl<'a> Detached<'a> {
    /// A commit that has no such file has the empty one.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, Fault> {
        if bytes.len() as u64 > MAX_COMMIT {
            return Err(Fault::TooLarge("a .commitmeta file may have 10 MiB".into()));
        }
        let damaged = || {
            Fault::invalid(
                "the commit's .commitmeta file is damaged; restore it, or delete it and sign again",
            )
        };
        let entries = gvariant::dictionary(bytes).ok_or_else(damaged)?;
        let (own, others): (Vec<_>, _) = entries.into_iter().partition(|entry| entry.key == KEY);
        let signatures = match own[..] {
            [] => Vec::new(),
            [Entry { kind: KIND, value, .. }] => gvariant::array(value, 1).ok_or_else(damaged)?,
            _ => return Err(damaged()),
        };
        if signatures.len() > MOST_SIGNATURES {
            Err(full())
        } else {
            Ok(Self { others, signatures })
        }
    }

    pub fn signatures(&self) -> &[&'a [u8]] {
        &self.signatures
    }

    /// The file with one signature more.
    pub fn with(self, signature: &[u8]) -> Result<Vec<u8>, Fault> {
        if self.signatures.len() == MOST_SIGNATURES {
            return Err(full());
        }
        let value = gvariant::write_array(&[&self.signatures[..], &[signature]].concat(), 1);
        let own = Entry { key: KEY, kind: KIND, value: &value };
        Ok(gvariant::write_dictionary(&Vec::from_iter(self.others.into_iter().chain([own]))))
    }
}

fn full() -> Fault {
    Fault::TooLarge(format!(
        "a commit may have {MOST_SIGNATURES} signatures; remove some with `ostree gpg-sign --delete`"
    ))
}
