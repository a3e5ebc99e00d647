//! The cleartext signature framework (RFC 9580, section 7), restricted to texts on which GnuPG and
//! Sequoia agree. As with GnuPG, the text's final line end is the one before the signature.

use std::io::{BufRead, Read};

use super::{
    Error, MAX_INPUT, Result, Signature, Signing,
    canonical::{Canonical, content, lines, without_line_end},
    error::internal,
};

/// The longest line that is clear-signed. GnuPG cuts lines off at 20,000 bytes, escapes included.
pub const MAX_LINE: usize = 19_990;

const BEGIN_MESSAGE: &[u8] = b"-----BEGIN PGP SIGNED MESSAGE-----";
const BEGIN_SIGNATURE: &[u8] = b"-----BEGIN PGP SIGNATURE-----";
const END_SIGNATURE: &[u8] = b"-----END PGP SIGNATURE-----";

/// Room for the first lines and the largest signature that is made here.
const FRAME: usize = 8192;

/// A clear-signed document taken apart. Nothing in it has been verified.
#[derive(Debug)]
pub struct ClearSigned {
    /// The text, with its escapes removed and with a final line end.
    pub text: Vec<u8>,
    pub signatures: Vec<Signature>,
}

impl ClearSigned {
    /// Whether a file is meant as a clear-signed document, rather than a detached signature.
    pub fn looks_like(document: &[u8]) -> bool {
        lines(without_bom(document)).any(|line| content(line) == BEGIN_MESSAGE)
    }

    /// Text before or after the signed part is refused: a reader would take it for signed.
    pub fn parse(document: &[u8]) -> Result<Self> {
        Self::take_apart(document.to_vec())
    }

    /// The text takes the document's place in memory, so a large one is never there twice.
    pub(crate) fn take_apart(mut document: Vec<u8>) -> Result<Self> {
        let outside = || bad("has unsigned text around it; keep only the signed message");
        document.truncate(document.trim_ascii_end().len());
        let mut rest = without_bom(&document).trim_ascii_start();
        if take_line(&mut rest).map(content) != Some(BEGIN_MESSAGE) {
            return Err(match Self::looks_like(&document) {
                true => outside(),
                false => bad("does not start with -----BEGIN PGP SIGNED MESSAGE-----"),
            });
        }
        while let Some(header) = take_line(&mut rest).map(content).filter(|it| !it.is_empty()) {
            if !is_hash_header(header) {
                return Err(bad("has an unsigned header other than Hash"));
            }
        }
        let (mut read, mut written) = (document.len() - rest.len(), 0);
        while let Some(line) = document.get(read..).and_then(|rest| lines(rest).next())
            && content(line) != BEGIN_SIGNATURE
        {
            let (end, kept) = (read + line.len(), line.strip_prefix(b"- ").unwrap_or(line).len());
            document.copy_within(end - kept..end, written);
            (read, written) = (end, written + kept);
        }
        let armor = document.get(read..).unwrap_or_default();
        if armor.len() > MAX_INPUT {
            return Err(bad("has over 1 MiB after its text; keep only the signed message"));
        }
        match lines(armor).skip_while(|line| content(line) != END_SIGNATURE).count() {
            0 => return Err(bad("is cut short; get a whole copy")),
            2.. => return Err(outside()),
            1 => {}
        }
        let signatures = Signature::parse(armor)?;
        document.truncate(written);
        Ok(Self { text: document, signatures })
    }
}

/// Refuses a text whose signature some common verifier would call bad.
pub fn check_text(text: &[u8]) -> Result<()> {
    lines(text).zip(1..).try_for_each(|(line, number)| check_line(line, number))
}

/// Makes the clear-signed document for a text of about `length` bytes. Only the document is kept.
pub(super) fn sign(text: &mut dyn BufRead, length: usize, mut signing: Signing) -> Result<Vec<u8>> {
    // Escapes at most double a text. Room that is not needed is never touched.
    let mut document = Vec::with_capacity(2 * length + FRAME);
    document.extend_from_slice(BEGIN_MESSAGE);
    if let Some(hash) = signing.announced_hash() {
        document.extend(format!("\nHash: {}", hash.text_name().map_err(internal)?).bytes());
    }
    document.extend_from_slice(b"\n\n");
    let mut canonical = Canonical::new(|piece: &[u8]| signing.update(piece));
    let (mut line, mut number) = (Vec::new(), 0);
    // Enough to see that a line is too long, even without a CRLF at its end.
    while (&mut *text).take(MAX_LINE as u64 + 3).read_until(b'\n', &mut line)? > 0 {
        number += 1;
        check_line(&line, number)?;
        canonical.line(&line)?;
        if line.starts_with(b"-") || line.starts_with(b"From ") {
            document.extend_from_slice(b"- ");
        }
        document.append(&mut line);
    }
    canonical.finish()?;
    if number == 0 || !document.ends_with(b"\n") {
        document.push(b'\n');
    }
    document.extend_from_slice(signing.finish()?.armored()?.as_bytes());
    Ok(document)
}

fn check_line(line: &[u8], number: u64) -> Result<()> {
    let line = without_line_end(line);
    let cause = if line.contains(&0) {
        "has a NUL byte; save the text as UTF-8".into()
    } else if line.contains(&b'\r') {
        "has a lone carriage return, on which verifiers disagree; use LF or CRLF".into()
    } else if line.len() > MAX_LINE {
        format!("is longer than {MAX_LINE} bytes, which GnuPG cannot verify; wrap it")
    } else {
        return Ok(());
    };
    let message = format!("line {number} {cause}, or make a detached signature instead");
    Err(Error::UnsignableText(message))
}

fn bad(cause: &str) -> Error {
    Error::BadSignature(format!("the clear-signed text {cause}"))
}

fn is_hash_header(line: &[u8]) -> bool {
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-, ".contains(byte);
    line.len() < 64 && line.strip_prefix(b"Hash:").is_some_and(|names| names.iter().all(plain))
}

fn without_bom(document: &[u8]) -> &[u8] {
    document.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(document)
}

fn take_line<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let length = lines(rest).next()?.len();
    rest.split_off(..length)
}
