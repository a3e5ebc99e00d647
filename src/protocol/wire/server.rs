//! The vault's end: receives one request and checks its authenticators. A request that is refused
//! is still read to its end, because only the inner session brings the key that answers it.

use std::{io, path::Path, sync::Arc};

use openssl::sha::{Sha512, sha512};
use tokio::{io::AsyncWriteExt, time::timeout};

use super::{
    Error, Fields, Op, Refusal, Space, Version,
    auth::{self, same},
    codec::{self, RequestHeader, chunk::Stream},
    frame,
    link::{Link, PATIENCE},
    note,
    responder::Responder,
    session::Session,
    status,
    tls::Acceptor,
};
use crate::{
    protocol::Payload,
    trust::{Certificate, tls::ServerIdentity},
};

pub struct Endpoint {
    acceptor: Acceptor,
    space: Space,
}

/// What came over a link, and from whom. A gate has yet to judge the chain.
pub struct Incoming {
    pub chain: Vec<Certificate>,
    pub kind: Kind,
}

pub enum Kind {
    Call(Result<Request, Refusal>, Box<Responder>),
    /// Still to be greeted.
    Session(Session),
}

/// A request whose header the client has vouched for.
pub struct Request {
    pub version: Version,
    pub op: Op,
    pub outer: Fields,
    pub inner: Fields,
    pub payload: Payload,
    /// False only for a package from the bridge, which the fields must then vouch for.
    pub vouched: bool,
}

/// The outer part of a request, which only the bridge has vouched for so far.
struct Upload {
    header: RequestHeader,
    checked: Result<(Op, Fields), Refusal>,
    payload: Payload,
    digest: [u8; 64],
}

impl Endpoint {
    pub fn new(identity: Arc<ServerIdentity>, space: Space) -> Result<Self, Error> {
        Ok(Self { acceptor: Acceptor::new(identity, None)?, space })
    }

    pub(crate) fn spool_dir(&self) -> &Arc<Path> {
        &self.space.dir
    }

    /// `header` has been read from `link` already.
    pub async fn receive(&self, header: RequestHeader, mut link: Link) -> Result<Incoming, Error> {
        let version = header.version;
        let upload = self.upload(header, &mut link).await?;
        link.select(Stream::Inner);
        let opening = async {
            let (mut tls, chain) = self.acceptor.accept(link).await?;
            let inner = Fields::decode(&frame::fields(&mut tls).await?);
            Ok::<_, Error>((tls, chain, inner))
        };
        // In all, and not for each byte: the payload's space is held meanwhile.
        let (mut tls, chain, inner) =
            timeout(PATIENCE, opening).await.map_err(io::Error::from)??;
        let keys = inner.clone().and_then(|inner| auth::Keys::offered(&inner, auth::REPLY));
        let request = match (inner, &keys) {
            (Err(malformed), _) => Err(malformed.into()),
            (_, Err(malformed)) if version == Version::One => Err(malformed.clone().into()),
            (Ok(inner), _) => upload.authenticate(inner).await,
        };
        let kind = if request.as_ref().is_ok_and(|request| request.op == Op::Session) {
            Kind::Session(Session::new(tls, self.space.clone()))
        } else {
            tls.shutdown().await?;
            let (mut link, _) = tls.into_inner();
            link.select(Stream::Outer);
            let responder = Responder::new(link, version, keys.ok(), self.space.clone());
            Kind::Call(request, Box::new(responder))
        };
        Ok(Incoming { chain, kind })
    }

    async fn upload(&self, header: RequestHeader, link: &mut Link) -> Result<Upload, Error> {
        let (mut checked, length) = (header.check(), header.payload_length);
        let (mut payload, mut hash) = (Payload::default(), Sha512::new());
        if checked.is_err() && length > note::LIMIT {
            frame::discard(link, length).await?;
        } else {
            let hashing = |block: &[u8]| {
                hash.update(block);
                Ok(())
            };
            match frame::payload(link, length, &self.space, hashing).await {
                Ok(received) => payload = received,
                Err(Error::Storage(error)) => checked = Err(error.into()),
                Err(error) => return Err(error),
            }
        }
        Ok(Upload { header, checked, payload, digest: hash.finish() })
    }
}

impl Upload {
    async fn authenticate(self, inner: Fields) -> Result<Request, Refusal> {
        let Self { header, checked, payload, digest } = self;
        let stated = inner.get("payload-auth-sha512");
        let vouched = stated.is_some_and(|stated| same(stated, &digest));
        if !vouched && let Some(refusal) = note::in_payload(&payload).await {
            return Err(refusal);
        }
        let (op, outer) = checked?;
        codec::check_inner(&inner)?;
        let covers = |header: &RequestHeader| -> Result<bool, Refusal> {
            Ok(same(inner.required("header-auth-sha512")?, &sha512(&header.authenticated()?)))
        };
        // A client that leaves the package to the bridge has sent, and vouched for, no payload.
        let fetched = op == Op::SignRpm
            && (vouched || stated.is_none_or(|stated| same(stated, &sha512(b""))))
            && covers(&RequestHeader { payload_length: 0, ..header.clone() })?;
        if !fetched && !covers(&header)? {
            return Err(altered("header"));
        }
        if !fetched && !vouched {
            inner.required("payload-auth-sha512")?;
            return Err(altered("payload"));
        }
        Ok(Request { version: header.version, op, outer, inner, payload, vouched })
    }
}

fn altered(part: &str) -> Refusal {
    let message = format!(
        "the request's {part} does not match its authenticator; it was changed on its way here"
    );
    Refusal::new(status::AUTHENTICATION_FAILED, message)
}
