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
use crate::{
    formats::rpm::MAX_HEAD,
    protocol::{
        Caller, KeyName, Payload, Result,
        kinds::{Limit, SignRequest},
        ops::signing::{CheckSigning, RefuseUpload, SignOperation, SignRpm, SignRpmHeader, Signed},
    },
};

/// The result, ready to be sent. It counts as work under way until it has been.
pub struct Download {
    signed: Signed,
    payload: Payload,
    content_type: &'static str,
    slot: slots::Slot,
}

pub async fn sign(
    app: &App,
    caller: &Caller,
    wanted: SignRequest,
    upload: Upload,
) -> Result<Download> {
    let kind = wanted.operation.kind();
    let mut turn = Turn::take(app, caller, &wanted.key, wanted.operation).await?;
    // A package is checked as it arrives, so that its payload need not travel to the vault.
    let (signed, payload) = if wanted.operation == SignOperation::SignRpm {
        let package = package::receive(app, &mut turn.slot, upload).await;
        let package = turn.audited(package).await?;
        let (add, payload_signature) = (wanted.has("add"), wanted.has("payload_signature"));
        let sign = SignRpm { key: wanted.key, add, payload_signature };
        app.adapter.sign_package(caller, sign, package).await?
    } else {
        let input = turn.receive(upload, kind.limit.as_ref()).await?;
        app.adapter.sign(caller, &wanted, input).await?
    };
    Ok(Download { signed, payload, content_type: kind.route.content_type, slot: turn.slot })
}

/// For an upload that is a package up to the end of its main header.
pub async fn sign_headers(
    app: &App,
    caller: &Caller,
    wanted: SignRpmHeader,
    upload: Upload,
) -> Result<Download> {
    let mut turn = Turn::take(app, caller, &wanted.key, SignOperation::SignRpm).await?;
    let limit = Limit { bytes: MAX_HEAD as u64, of: "a package's headers" };
    let headers = turn.receive(upload, Some(&limit)).await?;
    let (signed, payload) = app.adapter.call_with(caller, wanted, headers).await?;
    Ok(Download { signed, payload, content_type: "application/octet-stream", slot: turn.slot })
}

/// An upload that the vault has allowed.
struct Turn<'a> {
    app: &'a App,
    caller: &'a Caller,
    key: KeyName,
    operation: SignOperation,
    slot: slots::Slot,
}

impl<'a> Turn<'a> {
    async fn take(
        app: &'a App,
        caller: &'a Caller,
        key: &KeyName,
        operation: SignOperation,
    ) -> Result<Self> {
        let allowance =
            app.adapter.call(caller, CheckSigning { key: key.clone(), operation }).await?;
        let slot = app.uploads.take(allowance.lane)?;
        Ok(Self { app, caller, key: key.clone(), operation, slot })
    }

    /// An input that has a limit of its own is one that the vault holds in memory.
    async fn receive(&mut self, mut upload: Upload, limit: Option<&Limit>) -> Result<Payload> {
        if let Some(limit) = limit {
            upload = upload.at_most(limit.bytes, limit.of);
        }
        let input = self.audited(upload.spool(&self.app.settings.spool_dir).await).await?;
        if limit.is_some() {
            self.slot.hold_in_memory(input.len()).await?;
        }
        Ok(input)
    }

    /// Tells the vault of an upload that never reaches it, so that this refusal has its row too.
    async fn audited<T>(&self, received: Result<T>) -> Result<T> {
        let cause = match received {
            Ok(received) => return Ok(received),
            Err(cause) => cause,
        };
        let (key, operation) = (self.key.clone(), self.operation);
        let refuse = RefuseUpload { key, operation, cause: cause.clone() };
        let _same_error = self.app.adapter.call(self.caller, refuse).await;
        Err(cause)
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
