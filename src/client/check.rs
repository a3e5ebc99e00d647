//! Verifying a local file that an OpenPGP key has signed. Its content tells which kind it is.

use std::{
    io::Read,
    path::{Path, PathBuf},
};

use super::{Error, Input, Result, Source};
use crate::{
    formats::{
        openpgp::{self, ClearSigned, PublicKey, Signature, Verified, canonical_text_sha256},
        rpm::{self, Head},
    },
    protocol::ops::signing::TEXT_LIMIT,
};

/// Escaping at most doubles a text.
const DOCUMENT_LIMIT: u64 = 2 * TEXT_LIMIT + openpgp::MAX_INPUT as u64;

/// Verifies a package, a clear-signed text, a signature beside its data, or data beside its
/// signature. Any one of the keys may have signed it.
pub fn check(source: &Source, signature: Option<&Path>, keys: &[PublicKey]) -> Result<Verified> {
    check_input(&source.open()?, source, signature, keys)
}

pub(super) fn check_input(
    input: &Input,
    source: &Source,
    signature: Option<&Path>,
    keys: &[PublicKey],
) -> Result<Verified> {
    if let Some(signature) = signature {
        return check_data(input, signature, keys);
    }
    let start = first(input, openpgp::MAX_INPUT as u64 + 1)?;
    let path = match source {
        Source::File(path) => path.as_path(),
        Source::Stdin => Path::new(""),
    };
    let ends = |wanted: &str| path.extension().is_some_and(|end| end == wanted);
    if ends("rpm") || (!start.is_empty() && Head::wanted(&start).is_ok()) {
        return check_package(input, keys);
    }
    if ClearSigned::looks_like(&start) {
        let document = ClearSigned::take_apart(first(input, DOCUMENT_LIMIT)?)?;
        return Ok(issuer(keys, &document.signatures)?.verify_clear_signed(&document)?);
    }
    if ends("sig") || ends("asc") || ends("gpg") {
        return check_data(&open(&path.with_extension(""))?, path, keys);
    }
    let beside = ["sig", "asc"].map(|end| path.with_added_extension(end));
    let signature: Option<PathBuf> = beside.into_iter().find(|path| path.is_file());
    let missing = "it is not signed itself and has no .sig or .asc beside it; give --signature";
    check_data(input, &signature.ok_or(Error::File(missing.into()))?, keys)
}

fn check_package(input: &Input, keys: &[PublicKey]) -> Result<Verified> {
    let mut file = input.read_from(0)?;
    let head = Head::read(&mut file)?;
    let signatures: Vec<_> = rpm::signatures(&head).into_iter().map(|it| it.signature).collect();
    if signatures.is_empty() {
        return Err(rpm::Error::Unsigned.into());
    }
    // One good signature does not excuse a bad one by another of the keys.
    let mut signers: Vec<_> =
        keys.iter().filter(|key| signatures.iter().any(|it| key.is_issuer(it))).collect();
    signers.sort_by_key(|key| !rpm::has_payload_signature(&head, key));
    let first = signers.first().copied().map_or_else(|| issuer(keys, &signatures), Ok)?;
    let verified = rpm::verify(&head, &mut file, first)?;
    signers.iter().skip(1).try_for_each(|key| rpm::verify_header(&head, key).map(drop))?;
    Ok(verified)
}

fn check_data(data: &Input, signature: &Path, keys: &[PublicKey]) -> Result<Verified> {
    let bytes = first(&open(signature)?, DOCUMENT_LIMIT)?;
    if !ClearSigned::looks_like(&bytes) {
        let key = issuer(keys, &Signature::parse(&bytes)?)?;
        return Ok(key.verify_detached(&bytes, &mut data.read_from(0)?)?);
    }
    // The clear-signed copy vouches for this file only if it holds the same text.
    let document = ClearSigned::take_apart(bytes)?;
    let verified = issuer(keys, &document.signatures)?.verify_clear_signed(&document)?;
    let same = data.size() <= DOCUMENT_LIMIT
        && canonical_text_sha256(&first(data, DOCUMENT_LIMIT)?)
            == canonical_text_sha256(&document.text);
    if same { Ok(verified) } else { Err(openpgp::Error::Mismatch.into()) }
}

fn issuer<'a>(keys: &'a [PublicKey], signatures: &[Signature]) -> Result<&'a PublicKey> {
    let issuer = keys.iter().find(|key| signatures.iter().any(|it| key.is_issuer(it)));
    Ok(issuer.ok_or_else(|| openpgp::Error::other_key(signatures))?)
}

/// Opens the other file of a pair, so that an error says which one it is about.
fn open(path: &Path) -> Result<Input> {
    Source::named(path).open().map_err(|error| Error::File(format!("{}: {error}", path.display())))
}

fn first(input: &Input, bytes: u64) -> Result<Vec<u8>> {
    let mut start = Vec::with_capacity(bytes.min(input.size()) as usize);
    input.read_from(0)?.take(bytes).read_to_end(&mut start)?;
    Ok(start)
}
