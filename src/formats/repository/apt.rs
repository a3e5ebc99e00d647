//! apt's metadata: `Release` lists the indexes, and `Packages` and `Sources` list the pool's files.

use std::io::BufRead;

use super::{
    Algorithm::{self, Md5, Sha1, Sha256, Sha512},
    Listed, paragraphs,
};
use crate::formats::Fault;

type Each<'a> = &'a mut dyn FnMut(Listed) -> Result<(), Fault>;

/// Each index, once for each digest that it has.
pub fn read_release(reader: &mut dyn BufRead, each: Each<'_>) -> Result<(), Fault> {
    let mut is_strong = false;
    paragraphs::read(reader, ["MD5Sum", "SHA1", "SHA256", "SHA512"], |lists| {
        for (algorithm, list) in [Md5, Sha1, Sha256, Sha512].into_iter().zip(lists) {
            is_strong |= list.is_some() && algorithm >= Sha256;
            read_list(&list.unwrap_or_default(), ".", algorithm, each)?;
        }
        Ok(())
    })?;
    if is_strong { Ok(()) } else { Err(weak("it")) }
}

pub fn read_packages(reader: &mut dyn BufRead, each: Each<'_>) -> Result<(), Fault> {
    paragraphs::read(reader, ["Filename", "Size", "SHA256", "SHA512"], |fields| {
        let [path, size, sha256, sha512] = fields;
        let path = path.ok_or_else(|| Fault::invalid("a package has no Filename"))?;
        let (algorithm, digest) = strong(sha256, sha512).ok_or_else(|| weak("a package"))?;
        each(Listed::new(path.trim(), size.as_deref(), algorithm, &digest)?)
    })
}

pub fn read_sources(reader: &mut dyn BufRead, each: Each<'_>) -> Result<(), Fault> {
    paragraphs::read(reader, ["Directory", "Checksums-Sha256", "Checksums-Sha512"], |fields| {
        let [directory, sha256, sha512] = fields;
        let (algorithm, list) = strong(sha256, sha512).ok_or_else(|| weak("a source package"))?;
        let directory = directory.as_deref().map(str::trim).filter(|it| !it.is_empty());
        read_list(&list, directory.unwrap_or("."), algorithm, each)
    })
}

/// Lines of a digest, a size and a name.
fn read_list(list: &str, directory: &str, by: Algorithm, each: Each<'_>) -> Result<(), Fault> {
    for line in list.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let words = first_word(line).and_then(|(digest, rest)| Some((digest, first_word(rest)?)));
        let (digest, (size, name)) = words
            .ok_or_else(|| Fault::invalid("a line of a list lacks its digest, size or name"))?;
        let is_bare = directory == "." || name.starts_with('/');
        let path = if is_bare { name.to_owned() } else { format!("{directory}/{name}") };
        each(Listed::new(&path, Some(size), by, digest)?)?;
    }
    Ok(())
}

fn first_word(text: &str) -> Option<(&str, &str)> {
    text.split_once([' ', '\t']).map(|(word, rest)| (word, rest.trim_start()))
}

/// One good digest shows whether a file has changed, and a pool is too large to hash twice.
fn strong(sha256: Option<String>, sha512: Option<String>) -> Option<(Algorithm, String)> {
    sha256.map(|it| (Sha256, it)).or(sha512.map(|it| (Sha512, it)))
}

fn weak(what: &str) -> Fault {
    Fault::invalid(format!("{what} has neither SHA256 nor SHA512 digests, so apt would refuse it"))
}
