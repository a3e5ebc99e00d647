//! Checking one checkpoint. `docs/audit-proof.md` gives the text that is signed.

use base64::{Engine, prelude::BASE64_STANDARD};
use openssl::{
    pkey::{Id, PKey},
    sign::Verifier,
};

use crate::{
    protocol::{Error, Result, ops::checkpoints::Checkpoint},
    text_file,
};

pub(crate) const VERSION: i64 = 1;

/// Reads a checkpoint's file, as it was downloaded or saved again.
pub fn parse(bytes: &[u8]) -> Result<Checkpoint> {
    let checkpoint = serde_json::from_slice(&text_file::without_bom(bytes)).map_err(|_| {
        Error::invalid("This is not a checkpoint. Get one from the portal's Audit page.")
    })?;
    require_genuine(&checkpoint).map(|()| checkpoint)
}

pub fn require_genuine(checkpoint: &Checkpoint) -> Result<()> {
    if checkpoint.version > VERSION {
        return Err(Error::invalid("This checkpoint needs a newer Chancery."));
    }
    is_genuine(checkpoint).then_some(()).ok_or_else(|| {
        Error::invalid("This checkpoint was altered: its signature is wrong. Use another copy.")
    })
}

/// Whether the key that it names signed it. Whose key that is, it cannot say.
pub fn is_genuine(checkpoint: &Checkpoint) -> bool {
    let verified = || {
        let key = PKey::public_key_from_der(&BASE64_STANDARD.decode(&checkpoint.public_key).ok()?);
        let key = key.ok().filter(|key| key.id() == Id::ED25519)?;
        let signature = BASE64_STANDARD.decode(&checkpoint.signature).ok()?;
        Verifier::new_without_digest(&key).ok()?.verify_oneshot(&signature, &text(checkpoint)).ok()
    };
    checkpoint.version == VERSION && checkpoint.row >= 0 && verified() == Some(true)
}

/// What is signed.
pub(crate) fn text(Checkpoint { version, row, hash, time, .. }: &Checkpoint) -> Vec<u8> {
    format!("chancery audit checkpoint {version}\nrow {row}\nhash {hash}\ntime {time}\n").into()
}
