//! The cleartext signature framework (RFC 9580, section 7), restricted to texts on which GnuPG and
//! Sequoia agree. As with GnuPG, the text's final line end is the one before the signature.

use openssl::sha::Sha256;

use super::{Error, Result, Signature, error::internal};

/// The longest line that is clear-signed. GnuPG cuts lines off at 20,000 bytes, escapes included.
pub const MAX_LINE: usize = 19_990;

const BEGIN_MESSAGE: &[u8] = b"-----BEGIN PGP SIGNED MESSAGE-----";
const BEGIN_SIGNATURE: &[u8] = b"-----BEGIN PGP SIGNATURE-----";
const END_SIGNATURE: &[u8] = b"-----END PGP SIGNATURE-----";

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
        let bad = |cause: &str| Error::BadSignature(format!("the clear-signed text {cause}"));
        let outside = || bad("has unsigned text around it; keep only the signed message");
        let mut lines = lines(without_bom(document).trim_ascii());
        if lines.next().map(content) != Some(BEGIN_MESSAGE) {
            return Err(match Self::looks_like(document) {
                true => outside(),
                false => bad("does not start with -----BEGIN PGP SIGNED MESSAGE-----"),
            });
        }
        let mut headers = lines.by_ref().map(content).take_while(|line| !line.is_empty());
        if !headers.all(is_hash_header) {
            return Err(bad("has an unsigned header other than Hash"));
        }
        let mut text = Vec::with_capacity(document.len());
        for line in lines.by_ref().take_while(|line| content(line) != BEGIN_SIGNATURE) {
            text.extend_from_slice(line.strip_prefix(b"- ").unwrap_or(line));
        }
        let rest: Vec<&[u8]> = lines.map(content).collect();
        match rest.iter().position(|line| *line == END_SIGNATURE) {
            None => return Err(bad("is cut short; get a whole copy")),
            Some(end) if end + 1 < rest.len() => return Err(outside()),
            Some(_) => {}
        }
        let armor = [BEGIN_SIGNATURE, &rest.join(&b'\n')].join(&b'\n');
        Ok(Self { text, signatures: Signature::parse(&armor)? })
    }
}

/// Refuses a text whose signature some common verifier would call bad.
pub fn check_text(text: &[u8]) -> Result<()> {
    for (line, number) in lines(text).map(without_line_end).zip(1u64..) {
        let cause = if line.contains(&0) {
            "has a NUL byte; save the text as UTF-8".into()
        } else if line.contains(&b'\r') {
            "has a lone carriage return, on which verifiers disagree; use LF or CRLF".into()
        } else if line.len() > MAX_LINE {
            format!("is longer than {MAX_LINE} bytes, which GnuPG cannot verify; wrap it")
        } else {
            continue;
        };
        let message = format!("line {number} {cause}, or make a detached signature instead");
        return Err(Error::UnsignableText(message));
    }
    Ok(())
}

/// The SHA-256 of what a cleartext signature covers. A text gives the same value before signing
/// and as [`ClearSigned::text`], whatever happened to its line ends in between.
pub fn canonical_text_sha256(text: &[u8]) -> [u8; 32] {
    let mut hash = Sha256::new();
    canonical(text).for_each(|piece| hash.update(piece));
    hash.finish()
}

/// The signed form: lines without their trailing blanks, with CRLF between them.
pub(super) fn canonical(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    lines(text).flat_map(|line| [b"\r\n", content(line)]).skip(1)
}

pub(super) fn frame(text: &[u8], signature: &Signature) -> Result<Vec<u8>> {
    let hash = signature.packet.hash_algo().text_name().map_err(internal)?.to_owned();
    let mut document = Vec::with_capacity(text.len() + 2048);
    document.extend_from_slice(BEGIN_MESSAGE);
    document.extend_from_slice(format!("\nHash: {hash}\n\n").as_bytes());
    for line in lines(text) {
        if line.starts_with(b"-") || line.starts_with(b"From ") {
            document.extend_from_slice(b"- ");
        }
        document.extend_from_slice(line);
    }
    if !text.ends_with(b"\n") {
        document.push(b'\n');
    }
    document.extend_from_slice(signature.armored()?.as_bytes());
    Ok(document)
}

fn is_hash_header(line: &[u8]) -> bool {
    let plain = |byte: &u8| byte.is_ascii_alphanumeric() || b"-, ".contains(byte);
    line.len() < 64 && line.strip_prefix(b"Hash:").is_some_and(|names| names.iter().all(plain))
}

fn without_bom(document: &[u8]) -> &[u8] {
    document.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(document)
}

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|byte| *byte == b'\n')
}

fn content(line: &[u8]) -> &[u8] {
    let mut line = without_line_end(line);
    while let [rest @ .., b' ' | b'\t'] = line {
        line = rest;
    }
    line
}

fn without_line_end(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\r\n").or_else(|| line.strip_suffix(b"\n")).unwrap_or(line)
}
