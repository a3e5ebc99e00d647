//! Having the vault check what a user uploads, under the same limits as signing.

use std::sync::LazyLock;

use base64::{Engine, prelude::BASE64_STANDARD};

use super::Upload;
use crate::{
    protocol::{
        Caller, Code, Error, Operation, Result,
        budget::{Budget, Holder, Size, UPLOADS, memory::Work},
        ops::{
            users::Authenticate,
            verification::{FindSigner, Verification},
        },
    },
    web::App,
};

/// Verifying needs no grant, so it must leave most of the uploads' places to signing.
static VERIFICATIONS: LazyLock<Budget> =
    LazyLock::new(|| Budget::new("files being verified", Size::divided(64)));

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
    Holder::identify(account.name.as_str());
    let holder = Holder::current();
    let _places = (VERIFICATIONS.take(&holder, 1)?, UPLOADS.take(&holder, 1)?);
    let payload = file.spool(&app.settings.spool_dir).await?;
    let signature = (!signature.is_empty()).then(|| BASE64_STANDARD.encode(signature));
    // A file with a detached signature is only streamed.
    let _work = match signature {
        None => Some(Work::begin(&app.settings.spool_dir, FindSigner::NAME, &payload).await?),
        Some(_) => None,
    };
    Ok(app.adapter.call_with(caller, FindSigner { signature }, payload).await?.0)
}
