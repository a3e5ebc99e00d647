//! The form in which a clear-signed text is hashed: its lines without their trailing blanks, with
//! CRLF between them.

use openssl::sha::Sha256;

use super::digest::CHUNK;

/// Takes lines and hands on their signed form. It gathers short ones, because a call to the hash
/// for each would make a text of empty lines many times dearer than any other.
pub(super) struct Canonical<F> {
    consume: F,
    gathered: Vec<u8>,
    started: bool,
}

impl<E, F: FnMut(&[u8]) -> Result<(), E>> Canonical<F> {
    pub fn new(consume: F) -> Self {
        Self { consume, gathered: Vec::new(), started: false }
    }

    pub fn line(&mut self, line: &[u8]) -> Result<(), E> {
        if std::mem::replace(&mut self.started, true) {
            self.gathered.extend_from_slice(b"\r\n");
        }
        let line = content(line);
        if self.gathered.len() + line.len() < CHUNK {
            self.gathered.extend_from_slice(line);
            return Ok(());
        }
        (self.consume)(&self.gathered)?;
        self.gathered.clear();
        (self.consume)(line)
    }

    pub fn finish(mut self) -> Result<(), E> {
        (self.consume)(&self.gathered)
    }

    pub fn whole(mut self, text: &[u8]) -> Result<(), E> {
        lines(text).try_for_each(|line| self.line(line))?;
        self.finish()
    }
}

/// The SHA-256 of what a cleartext signature covers. A text gives the same value before signing
/// and as [`super::ClearSigned::text`], whatever happened to its line ends in between.
pub fn canonical_text_sha256(text: &[u8]) -> [u8; 32] {
    let mut hash = Sha256::new();
    let update = |piece: &[u8]| {
        hash.update(piece);
        Ok::<_, std::convert::Infallible>(())
    };
    let Ok(()) = Canonical::new(update).whole(text);
    hash.finish()
}

/// Each with its line end.
pub(super) fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|byte| *byte == b'\n')
}

pub(super) fn content(line: &[u8]) -> &[u8] {
    let mut line = without_line_end(line);
    while let [rest @ .., b' ' | b'\t'] = line {
        line = rest;
    }
    line
}

pub(super) fn without_line_end(line: &[u8]) -> &[u8] {
    match line {
        [rest @ .., b'\r', b'\n'] | [rest @ .., b'\n'] => rest,
        _ => line,
    }
}
