//! One request's way over the bridge: header and payload to a vault, the reply back.

use tokio::io::{DuplexStream, duplex};

use super::{
    Bridge, Visitor, batch,
    koji::Errand,
    relay::{Outlet, PIPE, pump},
    reply::{Replies, Shape},
    upload::{Upload, Wishes},
};
use crate::protocol::wire::{
    Error, Fields, Op, Refusal, Space, Version,
    codec::{RequestHeader, chunk::Stream},
    link::Link,
    responder::unauthenticated,
    status,
};

/// A Sigul server behind this bridge may have operations that Chancery lacks.
const UNKNOWN_OP_LIMIT: u64 = 1 << 30;

/// The client's half of a conversation.
pub struct Requests<'a> {
    pub from: DuplexStream,
    pub to: &'a Outlet<'a>,
    pub wishes: Wishes,
    pub koji: &'a Errand<'a>,
    pub space: &'a Space,
}

pub async fn carry(
    bridge: &Bridge,
    visitor: &Visitor,
    header: RequestHeader,
    client: &mut Link,
) -> Result<(), Error> {
    let fields = Fields::decode(&header.fields).unwrap_or_default();
    let text = |name| fields.text(name, Version::One).ok().flatten();
    tracing::info!(client = visitor.name, op = text("op"), key = text("key"), "request");
    let koji = bridge.hubs.errand(text("koji-instance"), &visitor.name);
    let (version, mut replying) = (header.version, false);
    let outcome = converse(bridge, visitor, header, client, &koji, &mut replying).await;
    if let (Err(error), false) = (&outcome, replying) {
        let refusal = match error {
            Error::Refused(refusal) => refusal.clone(),
            _ => Refusal::new(
                status::UNKNOWN_ERROR,
                format!("the exchange with the vault broke off ({error}); try again"),
            ),
        };
        // The client may be the one who left.
        let _ = client.sender.send(Stream::Outer, &unauthenticated(version, &refusal)?).await;
    }
    koji.finish().await;
    outcome
}

async fn converse(
    bridge: &Bridge,
    visitor: &Visitor,
    header: RequestHeader,
    client: &mut Link,
    koji: &Errand<'_>,
    replying: &mut bool,
) -> Result<(), Error> {
    let space = &bridge.space;
    let (op, wishes, upload) = prepare(&header, client, koji, space).await?;
    let mut taken = bridge.vaults.take(visitor.address).await?;
    let vault = &mut taken.link;
    let (to_client, to_vault) = (Outlet::new(&mut client.sender), Outlet::new(&mut vault.sender));
    let ((client_pipe, from_client), (vault_pipe, from_vault)) = (duplex(PIPE), duplex(PIPE));
    let mut requests = Requests { from: from_client, to: &to_vault, wishes, koji, space };
    let mut replies = Replies {
        from: from_vault,
        to: &to_client,
        notes: taken.is_own.then_some(&to_vault),
        version: header.version,
        wishes,
        koji,
        space,
        started: false,
    };
    let pumps = async {
        tokio::join!(
            pump(&mut client.receiver, client_pipe, &to_vault),
            pump(&mut vault.receiver, vault_pipe, &to_client),
        );
        std::future::pending().await
    };
    let outcome = tokio::select! {
        outcome = follow(header, op, upload, &mut requests, &mut replies) => outcome,
        never = pumps => never,
    };
    *replying = replies.started;
    outcome
}

async fn prepare(
    header: &RequestHeader,
    client: &mut Link,
    koji: &Errand<'_>,
    space: &Space,
) -> Result<(Option<Op>, Wishes, Upload), Error> {
    let length = header.payload_length;
    // No operation takes this much, so there is no upload worth waiting out.
    Op::SignData.check_length(length).map_err(Refusal::from)?;
    Ok(match header.check() {
        Ok((op @ Op::SignRpm, fields)) => {
            let wishes = Wishes::of(&fields, header.version)?;
            let upload = Upload::package(client, length, &fields, wishes, koji, space).await?;
            (Some(op), wishes, upload)
        }
        Ok((op @ Op::SignRpms, fields)) => {
            (Some(op), Wishes::of(&fields, header.version)?, Upload::Passing(0))
        }
        Ok((op, _)) => (Some(op), Wishes::NONE, Upload::Passing(length)),
        Err(refusal) if refusal.code == status::UNKNOWN_OP && length <= UNKNOWN_OP_LIMIT => {
            (None, Wishes::NONE, Upload::Passing(length))
        }
        Err(refusal) => (None, Wishes::NONE, Upload::refused(client, length, &refusal).await?),
    })
}

async fn follow(
    header: RequestHeader,
    op: Option<Op>,
    upload: Upload,
    requests: &mut Requests<'_>,
    replies: &mut Replies<'_>,
) -> Result<(), Error> {
    let header = RequestHeader { payload_length: upload.length(), ..header };
    requests.to.send(&header.encode().map_err(Refusal::from)?).await?;
    let target = upload.send(&mut requests.from, requests.to).await?;
    // Subrequests, or a note about the import, may yet follow in version 1.
    if header.version == Version::Zero || (op != Some(Op::SignRpms) && target.is_none()) {
        requests.to.end().await?;
    }
    match op {
        Some(Op::SignRpms) => match replies.pass(Shape::Reply, None).await? {
            Some(status::OK) => batch::follow(requests, replies).await,
            _ => Ok(()),
        },
        // All of a session's answers are in the inner stream.
        Some(Op::Session) => replies.pass(Shape::Optional, None).await.map(drop),
        _ => replies.pass(Shape::Reply, target.as_ref()).await.map(drop),
    }
}
