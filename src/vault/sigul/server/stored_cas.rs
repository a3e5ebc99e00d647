//! A gate that judges by the trust store, as signing in by certificate over HTTPS does.

use std::sync::Arc;

use futures_util::future::BoxFuture;

use crate::{
    protocol::{
        Caller, Credential, Error, Subject,
        wire::{Gate, Refusal},
    },
    trust::Certificate,
    vault::{
        call::Call,
        dispatch::{Vault, authenticate},
    },
};

pub struct StoredCas(pub Arc<Vault>);

impl Gate for StoredCas {
    fn admit<'a>(&'a self, chain: &'a [Certificate]) -> BoxFuture<'a, Result<String, Refusal>> {
        Box::pin(async move {
            let pem = chain.iter().map(|certificate| certificate.pem()).collect();
            let caller = Caller { credential: Credential::Certificate(pem), ..Caller::default() };
            let mut call =
                Call::new(self.0.state.clone(), caller, "protocol-request", Subject::default());
            let named = authenticate(&mut call).await.and_then(|()| {
                let actor = call.actor()?;
                // Only the name goes on from here, so a proxy's limits would be lost.
                let narrowed = "A proxy certificate with a policy works over HTTPS only.";
                let name = actor.via.is_whole_user().then(|| actor.name.to_string());
                name.ok_or_else(|| Error::forbidden(narrowed))
            });
            match named {
                Ok(name) => Ok(name),
                Err(error) => Err(call.refuse(error, true).await.into()),
            }
        })
    }
}
