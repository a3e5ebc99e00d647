//! Signatures of kernel modules.

use std::time::SystemTime;

use super::Kind;
use crate::{
    formats::{
        cms::{self, Hash},
        module::{self, Module},
        x509::Signer,
    },
    protocol::{
        KeyName, Payload, Result,
        ops::{
            rules::Fact,
            signing::{SignModule, SignOperation},
        },
    },
    vault::signing::{Description, description::Identity, sha256},
};

/// A module without its signatures.
pub struct Unsigned {
    length: u64,
    sha256: Vec<u8>,
}

impl Kind for SignModule {
    const OPERATION: SignOperation = SignOperation::SignModule;
    type Signer = Signer;
    type Parsed = Unsigned;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, file: Payload, description: &mut Description) -> Result<Unsigned> {
        let module = Module::read(&file)?;
        let unsigned = Unsigned { length: module.unsigned_length(), sha256: module.sha256(&file)? };
        let content = hex::encode(&unsigned.sha256);
        let is_whole = unsigned.length == file.len();
        description.sha256 = Some(if is_whole { content.clone() } else { sha256(file)? });
        description.content_sha256 = Some(content.clone());
        description.identity = Some(Identity { sha256: content, bytes: Some(unsigned.length) });
        description.summary = Some(module.info.summary());
        description.facts.push((Fact::ModuleName, module.info.name));
        Ok(unsigned)
    }

    fn sign(
        &self,
        module: Unsigned,
        file: Payload,
        signer: &Signer,
        _: SystemTime,
    ) -> Result<Payload> {
        let signature = cms::sign_detached(signer, Hash::Sha256, &module.sha256)?;
        Ok(match self.detached {
            true => signature.into(),
            false => file.first(module.length).followed_by(module::trailer(&signature)),
        })
    }
}
