//! Text files as people really save them: with a byte-order mark, in UTF-16, with a final newline.
//! For keys, certificates, secrets and settings only. Bytes to be signed never pass through here.

use std::{fs::File, io, io::Read, path::Path};

use zeroize::Zeroizing;

const SECRET_FILE_LIMIT: u64 = 64 * 1024;

/// Drops a byte-order mark, and turns UTF-16 that carries one into UTF-8. Other bytes, DER and
/// binary OpenPGP among them, come back as they are.
pub fn without_bom(bytes: &[u8]) -> Zeroizing<Vec<u8>> {
    match bytes {
        [0xEF, 0xBB, 0xBF, rest @ ..] => Zeroizing::new(rest.to_vec()),
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes),
        _ => Zeroizing::new(bytes.to_vec()),
    }
}

/// Reads a file that holds one password, passphrase or token. Line ends and blank lines are not
/// part of it.
pub fn secret_file(path: &Path) -> io::Result<Zeroizing<String>> {
    let named = |cause: &dyn std::fmt::Display| format!("{}: {cause}", path.display());
    let invalid = |cause: &str| io::Error::new(io::ErrorKind::InvalidData, named(&cause));
    let mut bytes = Zeroizing::new(Vec::with_capacity(1024));
    File::open(path)
        .and_then(|file| file.take(SECRET_FILE_LIMIT + 1).read_to_end(&mut bytes))
        .map_err(|error| io::Error::new(error.kind(), named(&error)))?;
    if bytes.len() as u64 > SECRET_FILE_LIMIT {
        return Err(invalid("too large for a secret; name the file that holds only the secret"));
    }
    let bytes = without_bom(&bytes);
    let text = std::str::from_utf8(&bytes)
        .ok()
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| invalid("not UTF-8 text; save it as UTF-8"))?;
    let mut lines = text.split(['\r', '\n']).filter(|line| !line.trim().is_empty());
    match (lines.next(), lines.next()) {
        (None, _) => Err(invalid("the file is empty; put the secret on its first line")),
        (Some(secret), None) => Ok(Zeroizing::new(secret.to_owned())),
        _ => Err(invalid("the file has several lines; keep only the secret in it")),
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Zeroizing<Vec<u8>> {
    // Sized up front, so that growing leaves no copy of a secret behind.
    let mut text = String::with_capacity(bytes.len() * 2);
    let units = bytes.as_chunks().0.iter().map(|pair| unit(*pair));
    text.extend(char::decode_utf16(units).map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)));
    Zeroizing::new(text.into_bytes())
}
