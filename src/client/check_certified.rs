//! Verifying a local file against keys of both formats. Programs, modules and the files in a
//! package are signed by X.509 keys; `check` has the rest.

use std::{path::Path, time::SystemTime};

use super::{Error, Input, Result, Source, check::check_input};
use crate::formats::{
    Contents, FileType, ima::Files, module, openpgp::PublicKey, rpm::Head, x509::Chain,
};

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
    let signer = match FileType::of(&input)? {
        Some(FileType::Package) => {
            return check_files(&input, keys, chains).and_then(|()| by_open_pgp());
        }
        Some(file_type) => signer(file_type, &input, chains)?,
        None => of_compressed_module(source, &input, chains)?,
    };
    match signer {
        Signer::Good(fingerprint) => Ok((fingerprint, None)),
        Signer::Other => by_open_pgp().map_err(|_| Error::File(OTHER_KEY.into())),
        Signer::Nobody if !keys.is_empty() => by_open_pgp(),
        Signer::Nobody => Err(Error::File("it is not a signed program or kernel module".into())),
    }
}

/// File signatures are over digests that the header states, so they prove nothing about a package
/// until its own signature vouches for that header.
fn check_files(package: &Input, keys: &[PublicKey], chains: &[Chain]) -> Result<()> {
    let has_files =
        || Ok::<_, Error>(Files::of(&Head::read(&mut package.read_from(0)?)?)?.is_some());
    let fault = match signer(FileType::Package, package, chains)? {
        Signer::Other => "its files are signed by another key",
        Signer::Nobody if has_files()? => {
            "its files have no IMA signatures; to check the package alone, leave out the X.509 key"
        }
        _ if keys.is_empty() => {
            "only a package's own signature shows that it is unchanged; give its OpenPGP key too"
        }
        _ => return Ok(()),
    };
    Err(Error::File(fault.into()))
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
