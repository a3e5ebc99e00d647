//! The back end for keys that the vault keeps itself. The row's envelope holds the whole private
//! key, unprotected: as OpenPGP packets, or for an X.509 key in PKCS #8.

mod generate;
mod import;
mod pkcs8;
mod private_key;
mod secret_key;
mod unlock;
mod x509_key;

use sequoia_openpgp::serialize::SerializeInto;
use zeroize::Zeroizing;

pub use secret_key::SecretKey;
pub(super) use x509_key::X509Key;

use super::back_end::{BackEnd, OpenKey};
use crate::{
    protocol::{Error, Passphrase, Result, Secret, kinds::KeyFormat},
    vault::hsm::Hsms,
};

pub(super) struct SealedKeys;

impl BackEnd for SealedKeys {
    fn name(&self) -> &'static str {
        "sealed"
    }

    fn open(&self, format: KeyFormat, contents: &[u8], _: &Hsms) -> Result<Box<dyn OpenKey>> {
        Ok(match format {
            KeyFormat::OpenPgp => Box::new(SecretKey::from_bytes(contents)?),
            KeyFormat::X509 => Box::new(X509Key::from_bytes(contents)?),
        })
    }
}

impl OpenKey for SecretKey {
    fn certificate(&self) -> Result<Vec<u8>> {
        // A certificate writes its public packets only.
        self.cert.to_vec().map_err(Error::internal)
    }

    fn contents_with(&self, certificate: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        Ok(self.with_certificate(certificate)?.to_bytes()?)
    }

    fn export_under(&self, passphrase: &Passphrase) -> Result<Secret> {
        Ok(self.export(passphrase.expose().as_bytes())?.into())
    }
}
