//! The random key that authenticates rows. It is stored wrapped under the master key, so a new
//! master key leaves every row as it is.

use super::{Context, Material, Sealed};
use crate::{protocol::Result, vault::db::authentic::Authenticator};

pub struct RowKey(Material);

impl RowKey {
    pub fn random() -> Result<Self> {
        Material::random().map(Self)
    }

    /// Tells row keys apart, and reveals nothing of one.
    pub(super) fn id(&self) -> Result<String> {
        Ok(hex::encode(self.0.derive(&[b"id"])?.expose()))
    }

    pub(super) fn wrap(&self, under: &Material) -> Result<Sealed> {
        Sealed::new(under, &context(), self.0.expose())
    }

    pub(super) fn from_wrap(wrap: &Sealed, under: &Material) -> Option<Self> {
        wrap.open_material(under, &context()).map(Self)
    }
}

impl Authenticator for RowKey {
    fn tag(&self, message: &[u8]) -> Result<String> {
        Ok(format!("v1:{}", hex::encode(self.0.derive(&[b"row", message])?.expose())))
    }
}

fn context() -> Context {
    Context::new("row key".to_owned())
}
