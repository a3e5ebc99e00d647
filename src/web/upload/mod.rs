//! Signing what a client uploads, for the API and the portal alike. The vault is asked first and
//! the body is read second, in bounded memory.

mod form;
mod head;
mod meant;
mod package;
mod source;
mod verify;

use std::{io, sync::Arc};

use axum::{
    body::Body,
    http::header,
    response::{IntoResponse, Response},
};
use futures_util::stream;

pub use form::{Form, FormField, FormFile};
pub use source::Upload;
pub use verify::verify;

use super::{App, budgets};
use crate::{
    adapter::Package,
    formats::rpm::MAX_HEAD,
    protocol::{
        Caller, KeyName, Operation, Payload, Result,
        budget::{Holder, Lease, UPLOADS, memory::Work},
        kinds::{Limit, SignRequest},
        ops::signing::{CheckSigning, RefuseUpload, SignOperation, SignRpm, Signed},
    },
};

/// The result, ready to be sent. It counts as work under way until it has been.
pub struct Download {
    signed: Signed,
    payload: Payload,
    content_type: &'static str,
    place: Lease,
}

pub async fn sign(
    app: &App,
    caller: &Caller,
    wanted: SignRequest,
    upload: Upload,
) -> Result<Download> {
    let kind = wanted.operation.kind();
    let turn = Turn::take(app, caller, &wanted.key, wanted.operation).await?;
    // A package is checked as it arrives, so that its payload need not travel to the vault.
    let (work, (signed, reply)) = if wanted.operation.takes_package() {
        let (head, payload, sha256) = turn.audited(package::receive(app, upload).await).await?;
        let work = turn.begin_work(&head.bytes()).await?;
        let package = Package { head: head.into_parsed().await?, payload, sha256 };
        (work, sign_package(app, caller, wanted, package).await?)
    } else {
        let input = turn.receive(upload, kind.limit.as_ref()).await?;
        (turn.begin_work(&input).await?, app.adapter.sign(caller, &wanted, input).await?)
    };
    let payload = work.finish(reply).await?;
    Ok(Download { signed, payload, content_type: kind.route.content_type, place: turn.place })
}

async fn sign_package(
    app: &App,
    caller: &Caller,
    wanted: SignRequest,
    package: Package,
) -> Result<(Signed, Payload)> {
    if wanted.operation == SignOperation::SignIma {
        return app.adapter.sign_files(caller, wanted.key, package).await;
    }
    let (add, payload_signature) = (wanted.has("add"), wanted.has("payload_signature"));
    let sign = SignRpm { key: wanted.key, add, payload_signature };
    app.adapter.sign_package(caller, sign, package).await
}

/// For an upload that is a package up to the end of its main header. `wanted` is how the vault is
/// asked for this kind of signature by this key.
pub async fn sign_headers(
    app: &App,
    caller: &Caller,
    (operation, key): (SignOperation, &KeyName),
    wanted: impl Operation<Reply = Signed>,
    upload: Upload,
) -> Result<Download> {
    let turn = Turn::take(app, caller, key, operation).await?;
    let limit = Limit { bytes: MAX_HEAD as u64, of: "a package's headers" };
    let headers = turn.receive(upload, Some(&limit)).await?;
    let work = turn.begin_work(&headers).await?;
    let (signed, reply) = app.adapter.call_with(caller, wanted, headers).await?;
    let payload = work.finish(reply).await?;
    Ok(Download { signed, payload, content_type: "application/octet-stream", place: turn.place })
}

/// An upload that the vault has allowed.
struct Turn<'a> {
    app: &'a App,
    caller: &'a Caller,
    key: KeyName,
    operation: SignOperation,
    place: Lease,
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
        Holder::identify(&allowance.lane);
        let place = UPLOADS.take(&Holder::current(), 1)?;
        Ok(Self { app, caller, key: key.clone(), operation, place })
    }

    async fn receive(&self, mut upload: Upload, limit: Option<&Limit>) -> Result<Payload> {
        if let Some(limit) = limit {
            upload = upload.at_most(limit.bytes, limit.of);
        }
        self.audited(upload.spool(&self.app.settings.spool_dir).await).await
    }

    async fn begin_work(&self, input: &Payload) -> Result<Work> {
        let spool_dir = &self.app.settings.spool_dir;
        self.audited(Work::begin(spool_dir, self.operation.name(), input).await).await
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
        let Self { signed, payload, content_type, place } = self;
        // With the length known, a download that breaks off is never taken for a whole file.
        let length = [(header::CONTENT_LENGTH, payload.len())];
        let audit_id = signed.audit_id.map(|id| [("chancery-audit-id", id)]);
        // The body is sent after the handler has returned, and so outside its scope.
        let (holder, place) = (Holder::current(), Arc::new(place));
        let blocks = stream::try_unfold(payload, move |mut payload| {
            let place = place.clone();
            holder.clone().scope(async move {
                let block = payload.next_block().await?;
                io::Result::Ok(block.map(|block| (budgets::until_sent(block, place), payload)))
            })
        });
        let body = Body::from_stream(blocks);
        ([(header::CONTENT_TYPE, content_type)], length, audit_id, body).into_response()
    }
}
