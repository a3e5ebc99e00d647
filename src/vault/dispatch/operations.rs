//! The one way into the vault. It authenticates the caller and checks their standing before any
//! operation runs, and records every refusal, so that no operation can forget either.

use std::{sync::Arc, time::Instant};

use tracing::Instrument;

use super::{Vault, authenticate, shares};
use crate::{
    protocol::{Code, Error, Request, Response, Result, ops::signing::SignOperation},
    vault::{
        call::{Access, Call, Handler, State},
        health, identity, keys, policy, reports, signing, trust_store,
    },
};

static AREAS: &[&[&[Handler]]] = &[
    identity::OPERATIONS,
    keys::OPERATIONS,
    policy::OPERATIONS,
    &[health::OPERATIONS, reports::OPERATIONS, signing::OPERATIONS, trust_store::OPERATIONS],
];

impl Vault {
    /// Runs an operation. It goes on to its end even if the caller hangs up, so that hanging up
    /// dodges neither the audit log nor the count of wrong guesses.
    pub async fn call(self: &Arc<Self>, request: Request) -> Result<Response> {
        let Some(handler) = handlers().find(|handler| handler.name == request.name) else {
            return Err(Error::new(Code::Unsupported, "This vault has no such operation."));
        };
        let vault = self.prepared().await?.clone();
        shares::spawn(run(vault, handler, request).in_current_span()).await?
    }

    /// The name of every operation.
    pub fn operations() -> impl Iterator<Item = &'static str> {
        handlers().map(|handler| handler.name)
    }
}

fn handlers() -> impl Iterator<Item = Handler> {
    let kinds = SignOperation::ALL.into_iter().map(signing::handler_for);
    kinds.chain(AREAS.iter().copied().flatten().copied().flatten().copied())
}

async fn run(vault: Arc<State>, handler: Handler, request: Request) -> Result<Response> {
    let started = Instant::now();
    let operation = (handler.decode)(&request)?;
    let mut call = Call::new(vault, request.caller, operation.action(), operation.subject());
    call.payload = request.payload;
    let response = match admit(&mut call, handler.access).await {
        Ok(()) => shares::run(&mut call, handler, |call| operation.run(call)).await,
        Err(error) => Err(error),
    };
    call.vault.metrics.took(handler.name, started.elapsed());
    match response {
        Ok(response) => Ok(response),
        Err(error) => Err(call.refuse(error, handler.read_only).await),
    }
}

async fn admit(call: &mut Call, access: Access) -> Result<()> {
    if access != Access::Anyone {
        authenticate(call).await?;
        call.actor()?.require(access)?;
    }
    Ok(())
}
