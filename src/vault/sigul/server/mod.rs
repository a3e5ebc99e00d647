//! The vault on the byte protocol: judges each peer, maps Sigul's operations on the typed ones, and
//! serves a web tier's sessions. It listens on nothing; links come from `dial` or from this
//! process.

mod asking;
mod batch;
mod dial;
mod fields;
mod keys;
mod package;
mod signing;
mod stored_cas;
mod users;

use std::{net::IpAddr, path::Path, sync::Arc};

use tokio_util::sync::CancellationToken;

use crate::{
    protocol::{
        self, Response,
        budget::{Holder, Lease, UPLOADS, memory::Work},
        wire::{
            Error, Gate, Op, Refusal, Version,
            codec::{RequestHeader, chunk::Stream},
            frame,
            link::Link,
            responder::{Responder, unauthenticated},
            server::{Endpoint, Incoming, Kind, Request},
            session::Session,
        },
    },
    trust::Certificate,
    vault::dispatch::Vault,
};
use asking::Asking;
pub use stored_cas::StoredCas;

pub struct Service {
    pub vault: Arc<Vault>,
    pub endpoint: Endpoint,
    pub gate: Arc<dyn Gate>,
    /// Peers that may open sessions, and so say which certificate and address a caller had.
    pub web_tiers: Vec<String>,
    /// Peers that may name a user other than themselves.
    pub proxies: Vec<String>,
    /// Once cancelled, no more links are dialled and idle sessions end.
    pub stopping: CancellationToken,
}

impl Service {
    /// Serves the one request or session that a link brings. `source` is the client's address,
    /// where that is known first-hand.
    pub async fn serve(self: Arc<Self>, mut link: Link, source: Option<IpAddr>) {
        let header = frame::request_header(&mut link).await;
        self.serve_opened(header, link, source).await;
    }

    async fn serve_opened(
        self: Arc<Self>,
        header: Result<RequestHeader, Error>,
        mut link: Link,
        source: Option<IpAddr>,
    ) {
        let served = async {
            let header = match header {
                Err(Error::Refused(refusal)) => {
                    let reply = unauthenticated(Version::Zero, &refusal)?;
                    link.sender.send(Stream::Outer, &reply).await?;
                    link.close().await;
                    return Err(refusal.into());
                }
                other => other?,
            };
            let _place = take_place(&header).await?;
            let Incoming { chain, kind } = self.endpoint.receive(header, link).await?;
            match kind {
                Kind::Call(request, responder) => {
                    self.answer(&chain, source, request, *responder).await
                }
                Kind::Session(session) => self.keep(&chain, session).await,
            }
        };
        if let Err(error) = served.await {
            tracing::info!(%error, "a byte-protocol request broke off");
        }
    }

    async fn answer(
        &self,
        chain: &[Certificate],
        source: Option<IpAddr>,
        request: Result<Request, Refusal>,
        mut responder: Responder,
    ) -> Result<(), Error> {
        match Asking::admit(self, chain, source, request).await {
            Err(refusal) => responder.reply(Err(refusal)).await?,
            Ok(asking) if asking.request.op == Op::SignRpms => {
                return batch::serve(&asking, responder).await;
            }
            Ok(asking) => {
                let reply = asking.perform().await;
                let importing = reply.is_ok() && asking.imports();
                drop(asking);
                responder.reply(reply).await?;
                if importing {
                    responder.await_import().await?;
                }
            }
        }
        responder.close().await;
        Ok(())
    }

    async fn keep(&self, chain: &[Certificate], mut session: Session) -> Result<(), Error> {
        let mut refusal = self.web_tier(chain).await.err();
        session.greet(refusal.clone()).await?;
        while refusal.is_none() {
            let request = self.stopping.run_until_cancelled(session.request()).await;
            let Some(request) = request.transpose()?.flatten() else { break };
            // A revoked certificate ends a session that is open already.
            refusal = self.web_tier(chain).await.err();
            let answer = match refusal.clone().map_or(request, Err) {
                Ok(request) => call(&self.vault, self.endpoint.spool_dir(), request).await,
                Err(error) => Err(error),
            };
            session.answer(answer).await?;
        }
        session.close().await;
        Ok(())
    }

    async fn web_tier(&self, chain: &[Certificate]) -> protocol::Result<()> {
        let cause = match self.gate.admit(chain).await {
            Ok(name) if self.web_tiers.contains(&name) => return Ok(()),
            Ok(name) => format!("{name} is not a web tier; start the vault with --web-tier {name}"),
            Err(refusal) => refusal.message,
        };
        tracing::warn!(cause, "refusing a session");
        Err(protocol::Error::unavailable(format!("The vault refuses this web tier: {cause}.")))
    }
}

/// Sigul's clients do not retry, so an upload waits for its place where one over HTTP is refused.
async fn take_place(header: &RequestHeader) -> Result<Option<Lease>, Refusal> {
    let op = header.check().ok().map(|(op, _)| op);
    Holder::current().urgent(op == Some(Op::RevokeKeyAccess)).adopt();
    let uploads = match op {
        Some(Op::SignRpms) => batch::AT_ONCE as u32,
        _ if header.payload_length > 0 => 1,
        _ => return Ok(None),
    };
    Ok(Some(UPLOADS.wait(&Holder::current(), uploads).await?))
}

/// Runs an operation within the memory budget. A large reply leaves memory before it is sent.
async fn call(
    vault: &Arc<Vault>,
    spool_dir: &Arc<Path>,
    request: protocol::Request,
) -> protocol::Result<Response> {
    let work = Work::begin(spool_dir, &request.name, &request.payload).await?;
    let Response { body, payload } = vault.call(request).await?;
    Ok(Response { body, payload: work.finish(payload).await? })
}
