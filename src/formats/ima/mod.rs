//! IMA file signatures in an RPM. Each signs the digest that the main header states for one file,
//! so the payload is never unpacked. rpm stores it in the file's attribute `security.ima`.

mod files;
#[cfg(feature = "server")]
mod sign;
mod value;

use std::collections::BTreeSet;

pub(crate) use files::Files;
#[cfg(feature = "server")]
pub(crate) use sign::Signing;
pub(crate) use value::longest_list;

use super::{
    Contents, Fault,
    rpm::{self, Head},
    x509::{Chain, SignerId},
};

/// The most keys that are reported for one package. Every signer of files uses one.
const MAX_SIGNERS: usize = 16;

/// Whether a file that starts with these bytes is a package, and so can have file signatures.
pub fn looks_like(start: &[u8]) -> bool {
    start.len() >= 4 && Head::wanted(start).is_ok()
}

/// The keys that the package's file signatures name. None is verified.
pub fn signers(package: &(impl Contents + ?Sized)) -> Result<Vec<SignerId>, Fault> {
    let Some(signatures) = Head::read(&mut package.read_from(0)?)?.file_signatures() else {
        return Ok(Vec::new());
    };
    let ids = BTreeSet::from_iter(signatures.each().filter_map(value::key_id_in));
    Ok(ids.into_iter().take(MAX_SIGNERS).map(|id| SignerId::KeyId(id.to_vec())).collect())
}

/// Checks that the payload matches the header, and that this key has signed the digest of every
/// file. Returns the SHA-256 of the main header, for which only the package's own signature vouches.
pub fn verify(package: &(impl Contents + ?Sized), chain: &Chain) -> Result<Vec<u8>, Fault> {
    let mut reader = package.read_from(0)?;
    let head = Head::read(&mut reader)?;
    head.check_payload(&mut reader)?;
    let (Some(files), Some(signatures)) = (Files::of(&head)?, head.file_signatures()) else {
        return Err(Fault::invalid("the package has no file signatures"));
    };
    files.verify(&signatures, chain, 1).map(|()| head.header_sha256().to_vec())
}

impl From<rpm::Error> for Fault {
    fn from(error: rpm::Error) -> Self {
        match error {
            rpm::Error::Io(error) => error.into(),
            rpm::Error::TooLarge { .. } => Self::TooLarge(error.to_string()),
            rpm::Error::OpenPgp(_) => Self::internal(error),
            _ => Self::Invalid(error.to_string()),
        }
    }
}
