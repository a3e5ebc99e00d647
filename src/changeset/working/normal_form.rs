//! A working file as the repository will store it: keywords contracted, line ends as
//! `svn:eol-style` says, and a symbolic link as `link TARGET`.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    io::{self, Read, Write},
    path::Path,
};

use openssl::sha::Sha1;

use crate::changeset::{Digest, stamp::Hasher, svn::Properties};

/// The longest keyword that Subversion recognizes, both dollar signs included.
const KEYWORD_LIMIT: usize = 255;
/// Names that turn each other on. The first of each may be written in any case.
const SYNONYMS: [&[&str]; 6] = [
    &["Rev", "Revision", "LastChangedRevision"],
    &["Date", "LastChangedDate"],
    &["Author", "LastChangedBy"],
    &["URL", "HeadURL"],
    &["Id"],
    &["Header"],
];

pub(super) struct Text {
    pub digest: Digest,
    /// Only to ask, as Subversion does, whether the file differs from its unmodified text.
    pub sha1: String,
    pub is_translated: bool,
}

pub(super) fn of_file(path: &Path, properties: &Properties) -> io::Result<Text> {
    let mut hashes = Hashes(Hasher::default(), Sha1::new());
    let translation = Translation::new(properties);
    if path.is_symlink() {
        hashes.write_all(b"link ")?;
        hashes.write_all(fs::read_link(path)?.as_os_str().as_encoded_bytes())?;
    } else {
        translation.apply(File::open(path)?, &mut hashes)?;
    }
    let (digest, sha1) = (hashes.0.finish(), hex::encode(hashes.1.finish()));
    Ok(Text { digest, sha1, is_translated: translation.is_needed() })
}

pub struct Translation {
    line_end: Option<&'static [u8]>,
    keywords: BTreeSet<Vec<u8>>,
}

impl Translation {
    pub fn new(properties: &Properties) -> Self {
        let value = |name| properties.get(name).filter(|_| !properties.contains_key("svn:special"));
        let line_end: Option<&[u8]> = match value("svn:eol-style").map(Vec::as_slice) {
            Some(b"native" | b"LF") => Some(b"\n"),
            Some(b"CRLF") => Some(b"\r\n"),
            Some(b"CR") => Some(b"\r"),
            _ => None,
        };
        let listed =
            value("svn:keywords").map(|it| String::from_utf8_lossy(it)).unwrap_or_default();
        let words = listed.split([' ', '\t', '\n', '\r', '\x08', '\x0b', '\x0c']);
        Self { line_end, keywords: words.flat_map(names).map(Vec::from).collect() }
    }

    fn is_needed(&self) -> bool {
        self.line_end.is_some() || !self.keywords.is_empty()
    }

    pub fn apply(&self, mut input: impl Read, output: &mut impl Write) -> io::Result<()> {
        if !self.is_needed() {
            return io::copy(&mut input, output).map(drop);
        }
        let mut window = Vec::new();
        loop {
            let is_last = input.by_ref().take(1 << 16).read_to_end(&mut window)? == 0;
            // Until the end, enough is held back to see any keyword or line end whole.
            let held_back = if is_last { 0 } else { KEYWORD_LIMIT };
            let mut rest = window.as_slice();
            while rest.len() > held_back {
                rest = self.step(rest, output)?;
            }
            if is_last {
                return Ok(());
            }
            window = rest.to_vec();
        }
    }

    /// Translates the first line end, keyword or plain run, and returns what follows it.
    fn step<'a>(&self, text: &'a [u8], output: &mut impl Write) -> io::Result<&'a [u8]> {
        if let ([b'\r', b'\n', rest @ ..] | [b'\r' | b'\n', rest @ ..], Some(end)) =
            (text, self.line_end)
        {
            return output.write_all(end).map(|()| rest);
        }
        if let Some((contracted, rest)) = self.keyword(text) {
            return output.write_all(&contracted).map(|()| rest);
        }
        let plain = text.iter().skip(1).take_while(|byte| !b"$\r\n".contains(byte)).count();
        let (run, rest) = text.split_at(1 + plain);
        output.write_all(run).map(|()| rest)
    }

    fn keyword<'a>(&self, text: &'a [u8]) -> Option<(Vec<u8>, &'a [u8])> {
        let after = text.strip_prefix(b"$")?;
        let line = after.iter().take(KEYWORD_LIMIT - 1).take_while(|it| !b"\r\n".contains(it));
        let name = after.get(..line.clone().position(|byte| b":$".contains(byte))?)?;
        self.keywords.get(name)?;
        // A value may hold dollar signs: the keyword ends at the first that gives it a known shape.
        line.enumerate().filter(|(_, byte)| **byte == b'$').find_map(|(end, _)| {
            let (value, rest) = (after.get(name.len()..end)?, after.get(end + 1..)?);
            match value {
                [b':', b':', b' ', _, .., b' ' | b'#'] => {
                    // Blanking stops at a dollar sign in the value.
                    let blanks = value.iter().skip(2).take_while(|byte| **byte != b'$').count();
                    let tail = value.get(2 + blanks..)?;
                    Some(([b"$", name, b"::", &vec![b' '; blanks], tail, b"$"].concat(), rest))
                }
                [] | [b':'] | [b':', b' '] | [b':', b' ', .., b' '] => {
                    Some(([b"$", name, b"$"].concat(), rest))
                }
                _ => None,
            }
        })
    }
}

/// The keywords that one word of `svn:keywords` turns on.
fn names(word: &str) -> Vec<&str> {
    if let Some((custom, _)) = word.split_once('=').filter(|(name, _)| !name.is_empty()) {
        return vec![custom];
    }
    let fits = |names: &&[&str]| {
        names.contains(&word) || names.first().is_some_and(|short| short.eq_ignore_ascii_case(word))
    };
    SYNONYMS.into_iter().find(fits).unwrap_or_default().to_vec()
}

struct Hashes(Hasher, Sha1);

impl Write for Hashes {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.update(bytes);
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
