//! The one way into the vault. It authenticates the caller and checks their standing before any
//! operation runs, and records every refusal, so that no operation can forget either.

use std::{sync::Arc, time::Instant};

use futures_util::future::BoxFuture;
use tracing::Instrument;

use super::{AREAS, Vault, auth, call::Call};
use crate::protocol::{Code, Error, Operation, Request, Response, Result};

/// Who may ask for an operation at all. What depends on a key is checked by the operation.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Access {
    /// The credential is not looked at.
    Anyone,
    /// A user, or a credential that can only sign.
    Signer,
    /// A user. A byte-protocol peer counts: each such operation then asks for a passphrase.
    KeyUser,
    /// A user who has proved it.
    User,
    Admin,
}

/// The vault's side of an operation.
pub(super) trait Perform: Operation {
    const ACCESS: Access;
    /// A read that merely finds nothing, or is malformed, is not worth an audit row.
    const READ_ONLY: bool = false;

    /// What the audit log calls it.
    fn action(&self) -> &'static str {
        Self::NAME
    }

    fn perform(self, call: &mut Call) -> impl Future<Output = Result<Self::Reply>> + Send;
}

pub(super) struct Handler {
    name: &'static str,
    run: fn(Arc<Vault>, Request) -> BoxFuture<'static, Result<Response>>,
}

pub(super) const fn handler<O: Perform>() -> Handler {
    Handler { name: O::NAME, run: |vault, request| Box::pin(run::<O>(vault, request)) }
}

impl Vault {
    /// Runs an operation. It goes on to its end even if the caller hangs up, so that hanging up
    /// dodges neither the audit log nor the count of wrong guesses.
    pub async fn call(self: &Arc<Self>, request: Request) -> Result<Response> {
        let Some(handler) = handlers().find(|handler| handler.name == request.name) else {
            return Err(Error::new(Code::Unsupported, "This vault has no such operation."));
        };
        tokio::spawn((handler.run)(self.clone(), request).in_current_span()).await?
    }

    /// The name of every operation.
    pub fn operations() -> impl Iterator<Item = &'static str> {
        handlers().map(|handler| handler.name)
    }
}

fn handlers() -> impl Iterator<Item = &'static Handler> {
    AREAS.iter().copied().flatten()
}

async fn run<O: Perform>(vault: Arc<Vault>, request: Request) -> Result<Response> {
    let started = Instant::now();
    let operation: O = request.operation()?;
    let mut call = Call::new(vault, request.caller, operation.action(), operation.subject());
    call.payload = request.payload;
    let reply = match admit(&mut call, O::ACCESS).await {
        Ok(()) => operation.perform(&mut call).await,
        Err(error) => Err(error),
    };
    call.vault.metrics.took(O::NAME, started.elapsed());
    match reply {
        Ok(reply) => Response::new::<O>(&reply, call.reply_payload),
        Err(error) => Err(call.refuse(error, O::READ_ONLY).await),
    }
}

fn admit(call: &mut Call, access: Access) -> BoxFuture<'_, Result<()>> {
    Box::pin(async move {
        if access != Access::Anyone {
            auth::authenticate(call).await?;
            call.actor()?.require(access)?;
        }
        Ok(())
    })
}
