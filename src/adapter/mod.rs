//! The web tier's only way to the vault: typed operations over a transport. It may use `protocol`
//! and `vault`.

mod remote;
pub mod sigul;

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{
    formats::rpm::Head,
    protocol::{
        Caller, KeyName, Operation, Payload, Request, Response, Result,
        kinds::SignRequest,
        ops::signing::{SignIma, SignRpm, SignRpmHeader, Signed},
    },
    vault::Vault,
};
pub use remote::Remote;

/// Carries a request to whatever holds the keys. Operations are encoded even in process, so that
/// every transport carries the same thing.
pub trait Transport: Send + Sync {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>>;

    /// Whether the back end has the operation of this name. Pages hide what it lacks.
    fn supports(&self, _operation: &str) -> bool {
        true
    }

    /// Whether it is a Sigul server, which has only parts of some operations.
    fn is_sigul(&self) -> bool {
        false
    }

    /// Puts away whatever the transport itself keeps, once no more requests come.
    fn close(&self) -> BoxFuture<'_, ()> {
        Box::pin(async {})
    }
}

impl Transport for Arc<Vault> {
    fn send(&self, request: Request) -> BoxFuture<'_, Result<Response>> {
        Box::pin(self.call(request))
    }
}

#[derive(Clone)]
pub struct Adapter(Arc<dyn Transport>);

/// A whole package whose payload matches its header.
pub struct Package {
    pub head: Head,
    pub payload: Payload,
    /// Of the whole file, in hex.
    pub sha256: String,
}

impl Adapter {
    pub fn new(transport: impl Transport + 'static) -> Self {
        Self(Arc::new(transport))
    }

    pub fn supports(&self, operation: &str) -> bool {
        self.0.supports(operation)
    }

    pub fn is_sigul(&self) -> bool {
        self.0.is_sigul()
    }

    pub async fn close(&self) {
        self.0.close().await;
    }

    pub async fn call<O: Operation>(&self, caller: &Caller, operation: O) -> Result<O::Reply> {
        Ok(self.call_with(caller, operation, Payload::default()).await?.0)
    }

    pub async fn call_with<O: Operation>(
        &self,
        caller: &Caller,
        operation: O,
        payload: Payload,
    ) -> Result<(O::Reply, Payload)> {
        let request = Request::new(caller, &operation, payload)?;
        drop(operation);
        self.0.send(request).await?.reply::<O>()
    }

    pub(crate) async fn sign(
        &self,
        caller: &Caller,
        wanted: &SignRequest,
        input: Payload,
    ) -> Result<(Signed, Payload)> {
        self.0.send(wanted.encode(caller, input)).await?.decode(wanted.operation.name())
    }

    /// Returns the whole signed package. The payload travels only when the signature must cover it.
    pub async fn sign_package(
        &self,
        caller: &Caller,
        sign: SignRpm,
        Package { head, payload, sha256 }: Package,
    ) -> Result<(Signed, Payload)> {
        let headers = Payload::from(head.bytes().clone());
        let mut whole = headers.clone().followed_by(payload);
        let needs_all = head.needs_payload(sign.options())
            || head.carries_payload_signature()
            || !self.supports(SignRpmHeader::NAME);
        let (signed, prefix) = if needs_all {
            self.call_with(caller, sign, whole.clone()).await?
        } else {
            let sign = SignRpmHeader { key: sign.key, add: sign.add, file_sha256: Some(sha256) };
            self.call_with(caller, sign, headers).await?
        };
        whole.advance(head.main_header_offset() as u64);
        Ok((signed, prefix.followed_by(whole)))
    }

    /// Returns the whole package with signatures for its files. The payload never travels.
    pub(crate) async fn sign_files(
        &self,
        caller: &Caller,
        key: KeyName,
        Package { head, payload, sha256 }: Package,
    ) -> Result<(Signed, Payload)> {
        let mut headers = Payload::from(head.bytes().clone());
        let sign = SignIma { key, file_sha256: Some(sha256) };
        let (signed, prefix) = self.call_with(caller, sign, headers.clone()).await?;
        headers.advance(head.main_header_offset() as u64);
        Ok((signed, prefix.followed_by(headers).followed_by(payload)))
    }
}
