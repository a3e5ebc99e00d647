//! Signing a digest with a key in an HSM.

use openssl::md::MdRef;

use super::{Contents, HsmKey};
use crate::{
    formats::{DigestSigner, KeyFault, KeyPairs},
    protocol::Error,
};

impl KeyPairs for HsmKey {
    fn holds(&self, name: &[u8]) -> bool {
        hex::encode(name) == self.contents.pair
    }

    fn signer(&self, _: &[u8]) -> Result<Box<dyn DigestSigner>, KeyFault> {
        Ok(Box::new(self.clone()))
    }
}

impl DigestSigner for HsmKey {
    fn sign_digest(&self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
        let Contents { pin, object, scheme, .. } = &self.contents;
        Ok(self.hsm.sign(pin, object, *scheme, &scheme.input(hash, digest)?)?)
    }

    fn on_mismatch(&self) -> Option<KeyFault> {
        Some(Box::new(Error::unavailable(format!(
            "The HSM {} made a signature that does not verify, so it was withheld. Check that its \
             key {:?} is still the same one.",
            self.hsm.name, self.contents.object.label,
        ))))
    }
}
