//! Secrets that the vault hands out: tokens, session cookies and one-time codes. Each reads
//! `PREFIX_ID_SECRET`. The id finds the row; the secret is never stored.

use zeroize::Zeroizing;

use super::Material;
use crate::protocol::{Id, Result, Secret};

pub struct Bearer {
    pub id: Id,
    pub secret: Material,
}

impl Bearer {
    pub fn random() -> Result<Self> {
        Ok(Self { id: Id::random()?, secret: Material::random()? })
    }

    /// Which kind it claims to be.
    pub fn prefix(text: &Secret) -> &str {
        trimmed(text).split('_').next().unwrap_or_default()
    }

    pub fn parse(prefix: &str, text: &Secret) -> Option<Self> {
        let text = trimmed(text);
        let (id, digits) = text.strip_prefix(prefix)?.strip_prefix('_')?.split_once('_')?;
        let mut secret = Material::default();
        hex::decode_to_slice(digits, secret.expose_mut()).ok()?;
        Some(Self { id: id.parse().ok()?, secret })
    }

    pub fn reveal(&self, prefix: &str) -> Secret {
        let digits = Zeroizing::new(hex::encode(self.secret.expose()));
        [prefix, self.id.as_str(), &digits].join("_").into()
    }

    /// The key for what is sealed under this secret.
    pub fn wrapping_key(&self) -> Result<Material> {
        self.secret.derive(&[b"wrap"])
    }
}

fn trimmed(text: &Secret) -> &str {
    text.expose().trim_start_matches('\u{feff}').trim()
}
