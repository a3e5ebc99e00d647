//! The back end for keys in an HSM. The row's envelope holds the PIN in place of a private key,
//! with the key's whereabouts and its certificate. So whoever may open the one may open the other.

mod certificate;
mod signer;

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

pub use certificate::InHsm;

use super::back_end::{BackEnd, OpenKey};
use crate::{
    protocol::{Error, Passphrase, Result, Secret, kinds::KeyFormat},
    vault::hsm::{Hsm, Hsms, Object, Pin, Scheme},
};

pub(super) struct HsmKeys;

#[derive(Clone)]
pub(super) struct HsmKey {
    pub hsm: Arc<Hsm>,
    pub contents: Contents,
}

#[derive(Deserialize, Serialize)]
#[serde(tag = "version")]
enum Stored {
    #[serde(rename = "1")]
    V1(Contents),
}

#[derive(Clone, Deserialize, Serialize)]
pub(super) struct Contents {
    hsm: String,
    pub pin: Pin,
    object: Object,
    scheme: Scheme,
    /// The format's name for the one key pair that is in the HSM, in hex.
    pair: String,
    /// In hex.
    certificate: String,
}

impl BackEnd for HsmKeys {
    fn name(&self) -> &'static str {
        "pkcs11"
    }

    fn open(&self, _: KeyFormat, contents: &[u8], hsms: &Hsms) -> Result<Box<dyn OpenKey>> {
        Ok(Box::new(HsmKey::read(contents, hsms)?))
    }
}

impl HsmKey {
    pub fn read(contents: &[u8], hsms: &Hsms) -> Result<Self> {
        // The parser's own message could quote the PIN.
        let Stored::V1(contents) = serde_json::from_slice(contents)
            .map_err(|_| Error::internal("an HSM key's envelope has other fields"))?;
        Ok(Self { hsm: hsms.holding(&contents.hsm)?.clone(), contents })
    }

    /// What to seal in the key's row once the HSM has accepted this PIN for it.
    pub fn contents_with_pin(mut self, pin: Pin) -> Result<Zeroizing<Vec<u8>>> {
        self.hsm.describe(&pin, &self.contents.object)?;
        self.contents.pin = pin;
        self.contents_with(&self.certificate()?)
    }
}

impl OpenKey for HsmKey {
    fn certificate(&self) -> Result<Vec<u8>> {
        hex::decode(&self.contents.certificate).map_err(Error::internal)
    }

    fn contents_with(&self, certificate: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let contents = Contents { certificate: hex::encode(certificate), ..self.contents.clone() };
        // Sized up front, so that growing leaves no copy of the PIN behind.
        let mut bytes = Zeroizing::new(Vec::with_capacity(contents.certificate.len() + 8192));
        serde_json::to_writer(&mut *bytes, &Stored::V1(contents)).map_err(Error::internal)?;
        Ok(bytes)
    }

    fn export_under(&self, _: &Passphrase) -> Result<Secret> {
        Err(Error::forbidden("This private key is in an HSM, which does not hand it out."))
    }
}
