//! A detached OpenPGP signature over any data.

use std::time::SystemTime;

use super::Kind;
use crate::{
    formats::openpgp::Signer,
    protocol::{
        KeyName, Payload, Result,
        ops::signing::{SignData, SignOperation},
    },
    vault::signing::Description,
};

impl Kind for SignData {
    const OPERATION: SignOperation = SignOperation::SignData;
    type Signer = Signer;
    type Parsed = ();

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, data: Payload, description: &mut Description) -> Result<()> {
        description.read_plain(&data)
    }

    fn sign(&self, (): (), mut data: Payload, signer: &Signer, now: SystemTime) -> Result<Payload> {
        let signature = signer.sign_detached(&mut data, now)?;
        let bytes =
            if self.armor { signature.armored()?.into() } else { signature.bytes().to_vec() };
        Ok(bytes.into())
    }
}
