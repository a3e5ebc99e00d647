//! Verifying a local file against keys of both formats. Programs, modules and the files in a
//! package are signed by X.509 keys; `check` has the rest.

use std::{path::Path, time::SystemTime};

use super::{Error, Input, Result, Source, check::check_input};
use crate::formats::{Contents, FileType, module, openpgp::PublicKey, x509::Chain};

/// The fingerprint of the key that signed it, and when, if the signature says.
pub(crate) fn check_any(
    source: &Source,
    signature: Option<&Path>,
    (keys, chains): (&[PublicKey], &[Chain]),
) -> Result<(String, Option<SystemTime>)> {
    let input = source.open()?;
    let by_open_pgp = || {
        check_input(&input, source, signature, keys)
            .map(|good| (good.fingerprint, Some(good.created)))
    };
    if chains.is_empty() || signature.is_some() {
        return by_open_pgp();
    }
    let file_type = FileType::of(&input)?;
    let signer = match file_type {
        Some(file_type) => signer(file_type, &input, chains)?,
        None => of_compressed_module(source, &input, chains)?,
    };
    match (signer, file_type) {
        // Nothing but a package's own signature vouches for its header.
        (Signer::Good(_), Some(FileType::Package)) if !keys.is_empty() => by_open_pgp(),
        (Signer::Good(fingerprint), _) => Ok((fingerprint, None)),
        (_, Some(FileType::Package)) | (Signer::Nobody, _) if !keys.is_empty() => by_open_pgp(),
        (Signer::Other, _) => by_open_pgp().map_err(|_| Error::File(OTHER_KEY.into())),
        (Signer::Nobody, Some(FileType::Package)) => {
            Err(Error::File("its files are not signed".into()))
        }
        (Signer::Nobody, _) => {
            Err(Error::File("it is not a signed program or kernel module".into()))
        }
    }
}

const OTHER_KEY: &str = "it is signed by another key, or under another certificate";

enum Signer {
    Good(String),
    Other,
    Nobody,
}

/// One good signature does not excuse a bad one by another of the keys.
fn signer(
    file_type: FileType,
    file: &(impl Contents + ?Sized),
    chains: &[Chain],
) -> Result<Signer> {
    let named = file_type.signers(file)?;
    let mut found = if named.is_empty() { Signer::Nobody } else { Signer::Other };
    for chain in chains.iter().rev().filter(|it| named.iter().any(|id| it.is_named_by(id))) {
        file_type.verify(file, chain)?;
        found = Signer::Good(chain.fingerprint()?);
    }
    Ok(found)
}

/// Only its name tells one from any other compressed file, short of decompressing them all.
fn of_compressed_module(source: &Source, input: &Input, chains: &[Chain]) -> Result<Signer> {
    let is_named_so =
        |path: &Path| path.with_extension("").extension().is_some_and(|it| it == "ko");
    if matches!(source, Source::File(path) if !is_named_so(path)) {
        return Ok(Signer::Nobody);
    }
    match module::decompress(input)? {
        Some((_, plain)) => signer(FileType::Module, plain.as_slice(), chains),
        None => Ok(Signer::Nobody),
    }
}
