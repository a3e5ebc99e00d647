//! The two signed facts that a revision cannot tell by itself: a nonce, and its place in the chain.
//! They are kept in a revision property, so that a verifier can rebuild the manifest.

use std::{fmt, io, str::FromStr};

use openssl::sha::Sha256;

use super::{Result, svn::Properties};

pub(super) const PROPERTY: &str = "chancery:stamp";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    /// Makes every signature single-use, even over the same change and message.
    pub nonce: [u8; 16],
    pub link: Link,
}

/// What a revision says comes before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Unchained,
    /// The revision before has no signature.
    First,
    /// The digest of the signature of the revision before.
    After(Digest),
}

/// A SHA-256.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Digest([u8; 32]);

impl Stamp {
    pub fn fresh(link: Link) -> Result<Self> {
        let mut nonce = [0; 16];
        openssl::rand::rand_bytes(&mut nonce)?;
        Ok(Self { nonce, link })
    }

    pub(super) fn of(revision: &Properties) -> Option<Self> {
        Self::parse(std::str::from_utf8(revision.get(PROPERTY)?).ok()?)
    }

    /// Takes only the one spelling that `Display` writes.
    pub fn parse(text: &str) -> Option<Self> {
        let (nonce, link) = text.strip_prefix("1 ")?.split_once(' ')?;
        let stamp = Self { nonce: hex::FromHex::from_hex(nonce).ok()?, link: link.parse().ok()? };
        (stamp.to_string() == text).then_some(stamp)
    }
}

impl fmt::Display for Stamp {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "1 {} {}", hex::encode(self.nonce), self.link)
    }
}

impl Link {
    /// The link that the next revision needs, in a chain that ends with this one.
    pub(super) fn after(revision: &Properties) -> Self {
        revision.get(super::SIGNATURE).map_or(Self::First, |value| Self::After(Digest::of(value)))
    }
}

impl fmt::Display for Link {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Unchained => out.write_str("unchained"),
            Self::First => out.write_str("none"),
            Self::After(digest) => digest.fmt(out),
        }
    }
}

impl FromStr for Link {
    type Err = hex::FromHexError;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        match text {
            "unchained" => Ok(Self::Unchained),
            "none" => Ok(Self::First),
            _ => text.parse().map(Self::After),
        }
    }
}

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        let mut hasher = Hasher::default();
        hasher.0.update(bytes);
        hasher.finish()
    }

    pub(super) fn of_reader(mut reader: impl io::Read) -> io::Result<Self> {
        let mut hasher = Hasher::default();
        io::copy(&mut reader, &mut hasher)?;
        Ok(hasher.finish())
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&hex::encode(self.0))
    }
}

impl FromStr for Digest {
    type Err = hex::FromHexError;

    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        hex::FromHex::from_hex(text).map(Self)
    }
}

/// Makes a [`Digest`] of what is written to it.
#[derive(Default)]
pub(super) struct Hasher(Sha256);

impl Hasher {
    pub(super) fn finish(self) -> Digest {
        Digest(self.0.finish())
    }
}

impl io::Write for Hasher {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
