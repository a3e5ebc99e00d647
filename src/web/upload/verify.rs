//! Having the vault check what a user uploads, under the same limits as signing.

use base64::{Engine, prelude::BASE64_STANDARD};

use super::Upload;
use crate::{
    protocol::{
        Caller, Code, Error, Result,
        ops::{
            users::Authenticate,
            verification::{FindSigner, Verification},
        },
    },
    web::App,
};

const SIGNATURE_LIMIT: usize = 64 * 1024;

/// `signature` is a detached signature file, or empty.
pub async fn verify(
    app: &App,
    caller: &Caller,
    signature: &[u8],
    file: Upload,
) -> Result<Verification> {
    let account = app.adapter.call(caller, Authenticate {}).await?;
    if signature.len() > SIGNATURE_LIMIT {
        let message = "This is too large for a signature. Send the .sig or .asc file here.";
        return Err(Error::new(Code::TooLarge, message).field("signature"));
    }
    let mut slot = app.uploads.take(format!("verify:{}", account.name))?;
    let payload = file.spool(&app.settings.spool_dir).await?;
    let signature = (!signature.is_empty()).then(|| BASE64_STANDARD.encode(signature));
    if signature.is_none() {
        slot.hold_in_memory(payload.len()).await?;
    }
    Ok(app.adapter.call_with(caller, FindSigner { signature }, payload).await?.0)
}
