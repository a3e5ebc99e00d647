//! The client's end: one connection for one request, to our vault or to a Sigul server. Nothing of
//! a version 1 reply is returned before its HMACs are checked.

use std::{path::Path, sync::Arc, time::Duration};

use openssl::sha::{Sha512, sha512};
use rustls::pki_types::ServerName;
use tokio::{io::AsyncWriteExt, time::timeout};
use tokio_rustls::client::TlsStream;

use super::{
    Error, Fields, SigulRequest, Space, Version,
    auth::{self, Keys, NO_TAG, same},
    batch::{SubReader, SubWriter},
    codec::{ReplyHeader, RequestHeader, chunk::Stream},
    frame,
    link::{Link, Receiver, WORK_TIME},
    session::Session,
    tagged,
    tls::{Dialer, server_name},
};
use crate::protocol::Payload;

#[doc(hidden)]
pub use super::request::SigulRequest as Call;

const EXPLANATION_TIME: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct Client {
    bridge: Dialer,
    vault_name: ServerName<'static>,
    space: Space,
}

/// An OK reply.
#[derive(Default)]
pub struct Answer {
    pub fields: Fields,
    pub payload: Payload,
}

impl Client {
    /// `vault_name` is what the vault's certificate must name. Large replies lie in `spool_dir`.
    pub fn new(bridge: Dialer, vault_name: &str, spool_dir: Arc<Path>) -> Result<Self, Error> {
        Ok(Self { bridge, vault_name: server_name(vault_name)?, space: spool_dir.into() })
    }

    /// Any code but OK is [`Error::Refused`].
    pub async fn call(&self, call: SigulRequest) -> Result<Answer, Error> {
        Ok(self.exchange(call).await?.0)
    }

    /// Sends a `sign-rpms` request. Write subrequests and read subreplies at the same time.
    pub async fn sign_rpms(&self, call: SigulRequest) -> Result<(SubWriter, SubReader), Error> {
        let inner = Keys::offer(Keys::offer(call.inner, auth::SUBREQUEST)?, auth::SUBREPLY)?;
        let requests = Keys::offered(&inner, auth::SUBREQUEST)?;
        let replies = Keys::offered(&inner, auth::SUBREPLY)?;
        let (_, Link { receiver, sender }) = self.exchange(SigulRequest { inner, ..call }).await?;
        let reader = SubReader::new(receiver, replies, self.space.clone());
        Ok((SubWriter::new(sender, requests), reader))
    }

    /// Opens a session for typed operations, which only a Chancery vault has.
    pub async fn session(&self) -> Result<Session, Error> {
        let (tls, _) = self.request(SigulRequest::new("chancery-session", "web")).await?;
        Session::greeted(tls, self.space.clone()).await
    }

    async fn exchange(&self, call: SigulRequest) -> Result<(Answer, Link), Error> {
        let version = call.version;
        let dropped = call.outer.bool("return-data", version)? == Some(false);
        let (mut tls, inner) = self.request(call).await?;
        tls.shutdown().await?;
        let (mut link, _) = tls.into_inner();
        let from = &mut link.select(Stream::Outer).receiver;
        let answer = match version {
            Version::Zero => self.plain_reply(from).await?,
            Version::One => {
                self.tagged_reply(from, &Keys::offered(&inner, auth::REPLY)?, dropped).await?
            }
        };
        Ok((answer, link))
    }

    /// Sends a whole request. Returns the inner session, still open, and the fields sent in it.
    async fn request(&self, call: SigulRequest) -> Result<(TlsStream<Link>, Fields), Error> {
        let (link, inner) = self.upload(call).await?;
        let nesting = self.bridge.connector(None)?.connect(self.vault_name.clone(), link);
        let mut tls = match nesting.into_fallible().await {
            Ok(tls) => tls,
            Err((error, mut link)) => return Err(explained(error.into(), &mut link).await),
        };
        tls.write_all(&inner.encode()?).await?;
        tls.flush().await?;
        Ok((tls, inner))
    }

    /// Sends the outer part. Returns the link with its inner stream selected, and the inner fields.
    async fn upload(&self, call: SigulRequest) -> Result<(Link, Fields), Error> {
        let SigulRequest { version, outer, mut inner, payload } = call;
        let fields = outer.encode()?.to_vec();
        let header = RequestHeader { version, fields, payload_length: payload.len() };
        header.check()?;
        inner = inner.with("header-auth-sha512", sha512(&header.authenticated()?));
        if version == Version::One {
            inner = Keys::offer(inner, auth::REPLY)?;
        }
        inner.encode()?;

        let (mut link, _) = self.bridge.dial(None).await?;
        link.receiver.wait_at_most(Some(WORK_TIME));
        let mut hash = Sha512::new();
        let sent = async {
            link.write_all(&header.encode()?).await?;
            let hashing = |block: &[u8]| {
                hash.update(block);
                Ok(())
            };
            frame::send_payload(&mut link, payload, hashing).await?;
            Ok(link.flush().await?)
        };
        if let Err(error) = sent.await {
            return Err(explained(error, &mut link).await);
        }
        // The bridge supplies a package from Koji, and `rpm-sigmd5` vouches for it.
        if header.payload_length > 0 || outer.get("rpm-sigmd5").is_none() {
            inner = inner.with("payload-auth-sha512", hash.finish());
        }
        link.select(Stream::Inner);
        Ok((link, inner))
    }

    async fn plain_reply(&self, from: &mut Receiver) -> Result<Answer, Error> {
        let fields = ReplyHeader::decode(&frame::reply_header(from).await?)?.accepted()?;
        let length = frame::length(from, Version::Zero).await?;
        let payload = frame::payload(from, length, &self.space, frame::unwatched).await?;
        Ok(Answer { fields, payload })
    }

    async fn tagged_reply(
        &self,
        from: &mut Receiver,
        keys: &Keys,
        dropped: bool,
    ) -> Result<Answer, Error> {
        let bytes = frame::reply_header(from).await?;
        let tag = frame::tag(from).await?;
        let reply = ReplyHeader::decode(&bytes).map(ReplyHeader::accepted);
        if !same(&tag, &keys.header.tag(&bytes)?) {
            return Err(match reply {
                Ok(Err(refusal)) if tag == NO_TAG => Error::Bridge(refusal),
                _ => Error::Altered("reply"),
            });
        }
        let fields = reply??;
        match tagged::receive(from, &keys.payload, &self.space).await? {
            (payload, vouched) if vouched || (dropped && payload.is_empty()) => {
                Ok(Answer { fields, payload })
            }
            _ => Err(Error::Altered("reply's payload")),
        }
    }
}

/// The bridge's own account of a failed exchange, if it left one.
async fn explained(error: Error, link: &mut Link) -> Error {
    let reply = timeout(EXPLANATION_TIME, frame::reply_header(link.select(Stream::Outer))).await;
    let reply = reply.ok().and_then(|bytes| ReplyHeader::decode(&bytes.ok()?).ok());
    reply.and_then(|reply| reply.accepted().err()).map_or(error, Error::Bridge)
}
