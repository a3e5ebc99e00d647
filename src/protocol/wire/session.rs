//! Typed operations between a web tier and its vault, one after another in an inner session that
//! stays open. Callers, fields, payloads and replies all travel where the bridge cannot read.

use std::io::ErrorKind::{TimedOut, UnexpectedEof};

use futures_util::FutureExt;
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_rustls::TlsStream;
use zeroize::Zeroizing;

use super::{Error, Op, Space, codec::Malformed, frame, link::Link};
use crate::protocol::{self, Caller, Payload, Request, Response, budget::Holder};

const ENVELOPE_LIMIT: u32 = 1 << 20;
const BODY_LIMIT: u32 = 32 << 20;

pub struct Session {
    tls: Box<TlsStream<Link>>,
    space: Space,
}

#[derive(Deserialize, Serialize)]
struct Asking {
    name: String,
    caller: Caller,
    /// Whose share the web tier counts it against. An older one does not say.
    holder: Option<Holder>,
}

#[derive(Deserialize, Serialize)]
struct Answering {
    error: Option<protocol::Error>,
}

trait Envelope: DeserializeOwned + Send {
    /// Called before the payload is read.
    fn announce(&self) {}
}

impl Envelope for Answering {}

impl Envelope for Asking {
    fn announce(&self) {
        self.holder.iter().cloned().for_each(Holder::adopt);
    }
}

struct Message<Envelope> {
    envelope: Envelope,
    body: Zeroizing<Vec<u8>>,
    payload: protocol::Result<Payload>,
}

impl Session {
    pub(super) fn new(tls: impl Into<TlsStream<Link>>, space: Space) -> Self {
        Self { tls: Box::new(tls.into()), space }
    }

    /// The vault speaks first, with an empty answer that accepts or refuses the session.
    pub(super) async fn greeted(
        tls: impl Into<TlsStream<Link>>,
        space: Space,
    ) -> Result<Self, Error> {
        let mut session = Self::new(tls, space);
        let Some(greeting) = session.receive::<Answering>().await? else {
            let message = "the server behind the bridge has no sessions; it may be a Sigul server";
            return Err(Malformed(message.into()).into());
        };
        greeting.envelope.error.map_or(Ok(session), |error| Err(Error::Refused(error.into())))
    }

    /// The outer result is the session's: after an error there, it is of no further use.
    pub async fn ask(&mut self, request: Request) -> Result<protocol::Result<Response>, Error> {
        let Request { name, caller, body, payload } = request;
        self.send(&Asking { name, caller, holder: Holder::of_request() }, &body, payload).await?;
        let answer = self.receive::<Answering>().await?.ok_or_else(frame::ended_early)?;
        Ok(match answer.envelope.error {
            Some(error) => Err(error),
            None => answer.payload.map(|payload| Response { body: answer.body, payload }),
        })
    }

    /// Whether an idle session is still there, as far as can be told without asking.
    pub fn is_open(&mut self) -> bool {
        let waiting = self.tls.read_u8().now_or_never().is_none();
        self.tls.get_mut().0.receiver.restart_waiting();
        waiting
    }

    /// The next request, or `None` once the web tier has closed the session or left it idle.
    pub async fn request(&mut self) -> Result<Option<protocol::Result<Request>>, Error> {
        Ok(self.receive().await?.map(|Message { envelope, body, payload }| {
            let Asking { name, caller, .. } = envelope;
            payload.map(|payload| Request { name, caller, body, payload })
        }))
    }

    pub async fn answer(&mut self, answer: protocol::Result<Response>) -> Result<(), Error> {
        match answer {
            Ok(Response { body, payload }) => {
                self.send(&Answering { error: None }, &body, payload).await
            }
            Err(error) => self.greet(Some(error)).await,
        }
    }

    pub async fn greet(&mut self, error: Option<protocol::Error>) -> Result<(), Error> {
        self.send(&Answering { error }, &[], Payload::default()).await
    }

    pub async fn close(mut self) {
        // The link is closed below, whether or not the peer still listens.
        let _ = self.tls.shutdown().await;
        match *self.tls {
            TlsStream::Client(tls) => tls.into_inner().0.close().await,
            TlsStream::Server(tls) => tls.into_inner().0.close().await,
        }
    }

    async fn send(
        &mut self,
        envelope: &impl Serialize,
        body: &[u8],
        payload: Payload,
    ) -> Result<(), Error> {
        let mut json = Zeroizing::new(Vec::with_capacity(4096));
        serde_json::to_writer(&mut *json, envelope).map_err(|e| Error::Local(e.to_string()))?;
        let lengths = (bounded(json.len(), ENVELOPE_LIMIT)?, bounded(body.len(), BODY_LIMIT)?);
        let parts: [&[u8]; 5] = [
            &lengths.0.to_be_bytes(),
            &lengths.1.to_be_bytes(),
            &payload.len().to_be_bytes(),
            &json,
            body,
        ];
        self.tls.write_all(&Zeroizing::new(parts.concat())).await?;
        frame::send_payload(&mut self.tls, payload, frame::unwatched).await?;
        Ok(self.tls.flush().await?)
    }

    async fn receive<T: Envelope>(&mut self) -> Result<Option<Message<T>>, Error> {
        let first = match self.tls.read_u32().await {
            Err(error) if matches!(error.kind(), UnexpectedEof | TimedOut) => return Ok(None),
            other => other?,
        };
        let second = self.tls.read_u32().await?;
        let length = self.tls.read_u64().await?;
        Op::SignData.check_length(length)?;
        let json = self.secret(first, ENVELOPE_LIMIT).await?;
        let body = self.secret(second, BODY_LIMIT).await?;
        // The parser's own message can quote a value, and the value can be a secret.
        let envelope: T = serde_json::from_slice(&json).map_err(|_| {
            Malformed("a message is unreadable; run one release on web tier and vault".into())
        })?;
        envelope.announce();
        let received = frame::payload(&mut self.tls, length, &self.space, frame::unwatched);
        let payload = match received.await {
            Err(Error::Storage(error)) => Err(error),
            other => Ok(other?),
        };
        Ok(Some(Message { envelope, body, payload }))
    }

    async fn secret(&mut self, length: u32, limit: u32) -> Result<Zeroizing<Vec<u8>>, Error> {
        let mut bytes = Zeroizing::new(vec![0; bounded(length as usize, limit)? as usize]);
        self.tls.read_exact(&mut bytes).await?;
        Ok(bytes)
    }
}

fn bounded(length: usize, limit: u32) -> Result<u32, Malformed> {
    let fitting = u32::try_from(length).ok().filter(|length| *length <= limit);
    fitting.ok_or_else(|| Malformed(format!("a message of {length} bytes is over the limit")))
}
