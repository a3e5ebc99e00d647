//! Signing what a client uploads, for the API and the portal alike. The vault is asked first and
//! the body is read second, in bounded memory.

mod form;
mod package;
mod slots;
mod source;

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::StreamExt;

pub use slots::Slots;
pub use source::Upload;

use super::App;
use crate::protocol::{
    Caller, KeyName, Payload, Result,
    ops::signing::{
        CheckSigning, SignData, SignOperation, SignRpm, SignRpmHeader, SignText, Signed, TEXT_LIMIT,
    },
};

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
    let allowance = app.adapter.call(caller, CheckSigning { key: key.clone(), operation }).await?;
    let mut slot = app.uploads.take(allowance.lane)?;
    let (adapter, dir) = (&app.adapter, &app.settings.spool_dir);
    let (signed, payload) = match job {
        Job::Rpm(sign) => {
            let package = package::receive(app, &mut slot, upload).await?;
            adapter.sign_package(caller, sign, package).await?
        }
        Job::RpmHeader(sign) => {
            let head = upload.at_most(crate::rpm::MAX_HEAD as u64, "a package's headers");
            let head = head.spool(dir).await?;
            slot.hold_in_memory(head.len()).await?;
            adapter.call_with(caller, sign, head).await?
        }
        Job::Text(sign) => {
            let text = upload.at_most(TEXT_LIMIT, "text to clear-sign").spool(dir).await?;
            slot.hold_in_memory(text.len()).await?;
            adapter.call_with(caller, sign, text).await?
        }
        Job::Data(sign) => adapter.call_with(caller, sign, upload.spool(dir).await?).await?,
    };
    Ok(Download { signed, payload, content_type, slot })
}

impl Job {
    fn describe(&self) -> (&KeyName, SignOperation, &'static str) {
        match self {
            Self::Rpm(sign) => (&sign.key, SignOperation::SignRpm, "application/x-rpm"),
            Self::RpmHeader(sign) => (&sign.key, SignOperation::SignRpm, "application/octet-stream"),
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
