//! One file that a repository's metadata lists, and checking a file against that.

use std::io::{self, Read};

use openssl::hash::{Hasher, MessageDigest};

use crate::formats::Fault;

const MAX_PATH: usize = 4096;

/// From the weakest to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Algorithm {
    Md5,
    Sha1,
    Sha224,
    Sha256,
    Sha384,
    Sha512,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Listed {
    /// Relative, with no `.` or `..` in it.
    pub path: String,
    pub size: Option<u64>,
    pub algorithm: Algorithm,
    digest: Vec<u8>,
}

/// A reader that hashes what passes through it.
pub struct Checking<'a, R> {
    listed: &'a Listed,
    reader: R,
    hasher: Hasher,
    seen: u64,
}

impl Algorithm {
    fn method(self) -> MessageDigest {
        match self {
            Self::Md5 => MessageDigest::md5(),
            Self::Sha1 => MessageDigest::sha1(),
            Self::Sha224 => MessageDigest::sha224(),
            Self::Sha256 => MessageDigest::sha256(),
            Self::Sha384 => MessageDigest::sha384(),
            Self::Sha512 => MessageDigest::sha512(),
        }
    }
}

impl Listed {
    /// From the values as the metadata has them.
    pub(super) fn new(
        path: &str,
        size: Option<&str>,
        algorithm: Algorithm,
        digest: &str,
    ) -> Result<Self, Fault> {
        let path = within_the_repository(path)?;
        let malformed = |what| Fault::invalid(format!("the {what} of {path} is malformed"));
        let size = size.map(|it| it.trim().parse()).transpose().map_err(|_| malformed("size"))?;
        let digest = hex::decode(digest.trim()).ok();
        let digest = digest.filter(|it| it.len() == algorithm.method().size());
        let digest = digest.ok_or_else(|| malformed("digest"))?;
        Ok(Self { path, size, algorithm, digest })
    }

    pub fn checking<R: Read>(&self, reader: R) -> Result<Checking<'_, R>, Fault> {
        Ok(Checking {
            listed: self,
            reader,
            hasher: Hasher::new(self.algorithm.method())?,
            seen: 0,
        })
    }
}

impl<R: Read> Checking<'_, R> {
    /// Reads what is left, and says whether all of it was the listed file.
    pub fn matches(mut self) -> Result<bool, Fault> {
        let mut block = vec![0; 128 << 10];
        while self.read(&mut block)? > 0 {}
        let Listed { size, digest, .. } = self.listed;
        Ok(size.is_none_or(|size| size == self.seen) && *self.hasher.finish()? == **digest)
    }
}

impl<R: Read> Read for Checking<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        self.hasher.update(buffer.get(..count).unwrap_or_default())?;
        self.seen += count as u64;
        Ok(count)
    }
}

fn within_the_repository(path: &str) -> Result<String, Fault> {
    let parts: Vec<_> = path.split('/').filter(|part| !["", "."].contains(part)).collect();
    let cause = if path.len() > MAX_PATH {
        "is too long"
    } else if path.starts_with('/') || path.contains("://") || parts.contains(&"..") {
        "leaves the repository"
    } else if parts.is_empty() || path.contains(char::is_control) {
        "is not a file's name"
    } else {
        return Ok(parts.join("/"));
    };
    let start: String = path.chars().take(200).collect();
    Err(Fault::invalid(format!("the path {start:?} {cause}")))
}
