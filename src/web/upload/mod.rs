//! Signing what a client uploads, for the API and the portal alike. The vault is asked first and
//! the body is read second, in bounded memory.

mod form;
mod package;
mod slots;
mod source;
mod verify;

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::StreamExt;

pub use form::{Form, FormField, FormFile};
pub use slots::Slots;
pub use source::Upload;
pub use verify::verify;

use super::App;
use crate::protocol::{
    Caller, KeyName, Payload, Result,
    ops::signing::{
        CheckSigning, RefuseUpload, SignData, SignOperation, SignRpm, SignRpmHeader, SignText,
        Signed, TEXT_LIMIT,
    },
};
use crate::rpm::MAX_HEAD;

/// What to do with an upload.
pub enum Job {
    Rpm(SignRpm),
    RpmHeader(SignRpmHeader),
    Text(SignText),
    Data(SignData),
}

/// The result, ready to be sent. It counts as work under way until it has been.
pub struct Download {
    signed: Signed,
    payload: Payload,
    content_type: &'static str,
    slot: slots::Slot,
}

pub async fn sign(app: &App, caller: &Caller, job: Job, upload: Upload) -> Result<Download> {
    let (key, operation, content_type) = job.describe();
    let key = key.clone();
    let allowance = app.adapter.call(caller, CheckSigning { key: key.clone(), operation }).await?;
    let mut slot = app.uploads.take(allowance.lane)?;
    let (adapter, dir) = (&app.adapter, &app.settings.spool_dir);
    let audited = Audited { app, caller, key, operation };
    let (signed, payload) = match job {
        Job::Rpm(sign) => {
            let package = audited.take(package::receive(app, &mut slot, upload).await).await?;
            adapter.sign_package(caller, sign, package).await?
        }
        Job::RpmHeader(sign) => {
            let head = upload.at_most(MAX_HEAD as u64, "a package's headers");
            let head = audited.take(head.spool(dir).await).await?;
            slot.hold_in_memory(head.len()).await?;
            adapter.call_with(caller, sign, head).await?
        }
        Job::Text(sign) => {
            let text = upload.at_most(TEXT_LIMIT, "text to clear-sign");
            let text = audited.take(text.spool(dir).await).await?;
            slot.hold_in_memory(text.len()).await?;
            adapter.call_with(caller, sign, text).await?
        }
        Job::Data(sign) => {
            adapter.call_with(caller, sign, audited.take(upload.spool(dir).await).await?).await?
        }
    };
    Ok(Download { signed, payload, content_type, slot })
}

/// Tells the vault of an upload that never reaches it, so that this refusal has its row too.
struct Audited<'a> {
    app: &'a App,
    caller: &'a Caller,
    key: KeyName,
    operation: SignOperation,
}

impl Audited<'_> {
    async fn take<T>(self, received: Result<T>) -> Result<T> {
        let cause = match received {
            Ok(received) => return Ok(received),
            Err(cause) => cause,
        };
        let Self { app, caller, key, operation } = self;
        let refuse = RefuseUpload { key, operation, cause: cause.clone() };
        let _same_error = app.adapter.call(caller, refuse).await;
        Err(cause)
    }
}

impl Job {
    fn describe(&self) -> (&KeyName, SignOperation, &'static str) {
        match self {
            Self::Rpm(sign) => (&sign.key, SignOperation::SignRpm, "application/x-rpm"),
            Self::RpmHeader(sign) => {
                (&sign.key, SignOperation::SignRpm, "application/octet-stream")
            }
            Self::Text(sign) => (&sign.key, SignOperation::SignText, "text/plain"),
            Self::Data(sign) => (&sign.key, SignOperation::SignData, "application/pgp-signature"),
        }
    }
}

impl IntoResponse for Download {
    fn into_response(self) -> Response {
        let Self { signed, payload, content_type, slot } = self;
        // With the length known, a download that breaks off is never taken for a whole file.
        let length = [(header::CONTENT_LENGTH, payload.len())];
        let audit_id = signed.audit_id.map(|id| [("chancery-audit-id", id)]);
        let body = Body::from_stream(payload.into_stream().inspect(move |_| {
            let _held = &slot;
        }));
        ([(header::CONTENT_TYPE, content_type)], length, audit_id, body).into_response()
    }
}
