//! The master key, which comes from the vault's settings and is never stored, and what is wrapped
//! under it: the secrets of unattended keys, and the key that authenticates rows.

use base64::{Engine, prelude::BASE64_STANDARD};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use super::{Context, KeySecret, Material, RowKey, Sealed};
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
    /// A key's secret that opens only together with one row key.
    #[serde(rename = "2")]
    V2 { master: String, sealed: Sealed },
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

    pub(in crate::vault) fn require(&self) -> Result<()> {
        if self.is_set() { Ok(()) } else { Err(none_is_set()) }
    }

    /// The previous key's first, since during a rotation that is the one that the rows know.
    pub(in crate::vault) fn ids(&self) -> impl Iterator<Item = &str> {
        self.previous.iter().chain(&self.current).map(|master| master.id.as_str())
    }

    pub(super) fn wrap(&self, key: &Id, secret: &KeySecret, rows: &RowKey) -> Result<MasterWrap> {
        let master = self.current.as_ref().ok_or_else(none_is_set)?;
        let sealed = secret.wrap(&master.wrapping, &context(key, rows)?)?;
        Ok(MasterWrap::V2 { master: master.id.clone(), sealed })
    }

    /// `None` if it was made under a master key that this vault lacks, or for other rows.
    pub(super) fn open(&self, key: &Id, wrap: &MasterWrap, rows: &RowKey) -> Option<KeySecret> {
        let MasterWrap::V2 { master, sealed } = wrap else { return None };
        KeySecret::from_wrap(sealed, self.wrapping(master)?, &context(key, rows).ok()?)
    }

    /// Opens a wrap from before rows were authenticated. It serves only to make a new one.
    pub(super) fn open_outdated(&self, key: &Id, wrap: &MasterWrap) -> Option<KeySecret> {
        let MasterWrap::V1 { master, sealed } = wrap else { return None };
        let context = Context::new(format!("unattended {key}"));
        KeySecret::from_wrap(sealed, self.wrapping(master)?, &context)
    }

    /// The row key under each master key that the vault has, with that key's id.
    pub(in crate::vault) fn wrap_row_key(&self, rows: &RowKey) -> Result<Vec<(&str, MasterWrap)>> {
        let masters = self.previous.iter().chain(&self.current);
        masters
            .map(|master| {
                let sealed = rows.wrap(&master.wrapping)?;
                Ok((master.id.as_str(), MasterWrap::V1 { master: master.id.clone(), sealed }))
            })
            .collect()
    }

    pub(in crate::vault) fn open_row_key(&self, wrap: &MasterWrap) -> Option<RowKey> {
        let MasterWrap::V1 { master, sealed } = wrap else { return None };
        RowKey::from_wrap(sealed, self.wrapping(master)?)
    }

    fn wrapping(&self, id: &str) -> Option<&Material> {
        let master = self.current.iter().chain(&self.previous).find(|master| master.id == id);
        master.map(|master| &master.wrapping)
    }
}

pub(super) fn none_is_set() -> Error {
    Error::new(
        Code::Conflict,
        "The vault has no master key. Make one with `chancery master-key new FILE`, and start the \
         vault with --master-key-file FILE.",
    )
}

/// Whoever gets the vault to accept forged rows under a new row key has spoilt every wrap by that.
fn context(key: &Id, rows: &RowKey) -> Result<Context> {
    Ok(Context::new(format!("unattended {key} {}", rows.id()?)))
}
