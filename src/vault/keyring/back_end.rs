//! Where a private key lives. A back end opens a key and signs digests with it. It lies beneath
//! the formats, so each format works with each back end.

use zeroize::Zeroizing;

use crate::{
    formats::KeyPairs,
    protocol::{Passphrase, Result, Secret, kinds::KeyFormat},
    vault::hsm::Hsms,
};

pub(super) trait BackEnd: Sync {
    /// As a key's row has it.
    fn name(&self) -> &'static str;

    /// `contents` is what this back end had sealed in the key's row.
    fn open(&self, format: KeyFormat, contents: &[u8], hsms: &Hsms) -> Result<Box<dyn OpenKey>>;
}

/// A key that its back end has opened. [`KeyPairs`] is how it signs.
pub(super) trait OpenKey: KeyPairs {
    /// The public half, in the key's format.
    fn certificate(&self) -> Result<Vec<u8>>;

    /// What to seal in the key's row once it has this newer certificate.
    fn contents_with(&self, certificate: &[u8]) -> Result<Zeroizing<Vec<u8>>>;

    /// The private key as an armored file under this passphrase.
    fn export_under(&self, passphrase: &Passphrase) -> Result<Secret>;
}
