//! The master key, which comes from the vault's settings and is never stored, and the wraps of
//! key secrets under it.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Context, KeySecret, Material, Sealed};
use crate::{
    protocol::{Code, Error, Id, Result, Secret},
    vault::db::json_column,
};

pub struct MasterKey {
    /// Tells master keys apart, and reveals nothing of one.
    id: String,
    wrapping: Material,
}

/// New wraps are made under the current key. The previous one only opens, during a rotation.
#[derive(Default)]
pub struct MasterKeys {
    pub current: Option<MasterKey>,
    pub previous: Option<MasterKey>,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(tag = "version")]
pub enum MasterWrap {
    #[serde(rename = "1")]
    V1 { master: String, sealed: Sealed },
}
json_column!(MasterWrap);

impl MasterKey {
    /// A new one, as text.
    pub fn generate() -> Result<Secret> {
        Ok(hex::encode(Material::random()?.expose()).into())
    }

    /// 32 bytes in hex or base64. Nothing that a person might choose is accepted, since it is not
    /// stretched.
    pub fn parse(text: &Secret) -> Result<Self> {
        let text = text.expose().trim_start_matches('\u{feff}').trim();
        let bytes = hex::decode(text).ok().or_else(|| BASE64_STANDARD.decode(text).ok());
        let bytes =
            bytes.map(Zeroizing::new).filter(|bytes| bytes.len() == 32).ok_or_else(|| {
                Error::invalid(
                    "A master key is 32 random bytes in hex or base64. \
                 Make one with `chancery master-key new FILE`.",
                )
            })?;
        let key = Material::from_slice(&bytes)?;
        let id = hex::encode(key.derive(&[b"id"])?.expose()).chars().take(16).collect();
        Ok(Self { id, wrapping: key.derive(&[b"wrap"])? })
    }
}

impl MasterKeys {
    pub fn is_set(&self) -> bool {
        self.current.is_some()
    }

    pub(in crate::vault) fn wrap(&self, key: &Id, secret: &KeySecret) -> Result<MasterWrap> {
        let master = self.current.as_ref().ok_or_else(|| {
            Error::new(
                Code::Conflict,
                "The vault has no master key. Make one with `chancery master-key new FILE`, and \
                 start the vault with --master-key-file FILE.",
            )
        })?;
        let sealed = secret.wrap(&master.wrapping, &context(key))?;
        Ok(MasterWrap::V1 { master: master.id.clone(), sealed })
    }

    /// `None` if it was made under a master key that this vault lacks.
    pub(in crate::vault) fn open(&self, key: &Id, wrap: &MasterWrap) -> Option<KeySecret> {
        let MasterWrap::V1 { master, sealed } = wrap;
        let master = self.current.iter().chain(&self.previous).find(|it| it.id == *master)?;
        KeySecret::from_wrap(sealed, &master.wrapping, &context(key))
    }
}

fn context(key: &Id) -> Context {
    Context::new(format!("unattended {key}"))
}
