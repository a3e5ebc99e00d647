//! The subrequests and subreplies of `sign-rpms`. Both have one shape: fields, their HMAC, and an
//! authenticated payload, under keys that differ for each message.

use tokio::io::AsyncWriteExt;

use super::{
    Error, Fields, Refusal, Space, Version,
    auth::{Keys, same},
    codec::{Malformed, chunk::Stream},
    frame,
    link::{Link, Receiver, Sender},
    note,
    responder::without_payload,
    status, tagged,
};
use crate::protocol::Payload;

pub struct SubWriter {
    to: Sender,
    keys: Keys,
    sent: u32,
}

pub struct SubReader {
    from: Receiver,
    keys: Keys,
    received: u32,
    space: Space,
}

pub enum Message {
    /// Its fields are authentic.
    Sub(Sub),
    /// From the bridge: the last subreply's signature did not get into Koji.
    Note(Refusal),
}

pub struct Sub {
    pub fields: Fields,
    pub payload: Result<Payload, Refusal>,
    /// Whether the payload's HMAC is right. It cannot be for one that the bridge supplied or dropped.
    pub vouched: bool,
}

impl SubWriter {
    pub(super) fn new(to: Sender, keys: Keys) -> Self {
        Self { to, keys, sent: 0 }
    }

    pub async fn send(&mut self, fields: &Fields, payload: Payload) -> Result<(), Error> {
        let keys = self.keys.nth(self.sent);
        self.sent = following(self.sent)?;
        let header = fields.encode()?;
        self.to.write_all(&header).await?;
        self.to.write_all(&keys.header.tag(&header)?).await?;
        tagged::send(&mut self.to, &keys.payload, payload).await
    }

    pub async fn reply(&mut self, id: &[u8], reply: Result<Payload, Refusal>) -> Result<(), Error> {
        match reply {
            Ok(payload) => {
                let fields = Fields::new().with("id", id).with_number("status", status::OK);
                self.send(&fields, payload).await
            }
            Err(refusal) => self.send(&refusing(id, &refusal), Payload::default()).await,
        }
    }

    /// Sends the last subreply again as a refusal. As in a single reply, its payload gets no tag.
    pub async fn amend(&mut self, id: &[u8], refusal: &Refusal) -> Result<(), Error> {
        let last = self.sent.checked_sub(1).ok_or(Malformed("a note precedes its reply".into()))?;
        let header = refusing(id, refusal).encode()?;
        let tag = self.keys.nth(last).header.tag(&header)?;
        Ok(self.to.send(Stream::Outer, &without_payload(Version::One, &header, &tag)?).await?)
    }

    /// Says that no more follow.
    pub async fn finish(&mut self) -> Result<(), Error> {
        Ok(self.to.end(Stream::Outer).await?)
    }

    pub async fn close(self, reader: SubReader) {
        Link { receiver: reader.from, sender: self.to }.close().await;
    }
}

impl SubReader {
    pub(super) fn new(from: Receiver, keys: Keys, space: Space) -> Self {
        Self { from, keys, received: 0, space }
    }

    /// For a client: the next subreply's `id` and outcome. `dropped` says that the request had
    /// `return-data` false. A bridge can end the stream early, so count the replies.
    pub async fn reply(&mut self, dropped: bool) -> Result<Option<Subreply>, Error> {
        let sub = match self.next().await? {
            None => return Ok(None),
            Some(Message::Note(refusal)) => return Err(Error::Bridge(refusal)),
            Some(Message::Sub(sub)) => sub,
        };
        let outcome = match (sub.fields.number("status")?, sub.payload) {
            (Some(status::OK), Ok(payload)) if sub.vouched || (dropped && payload.is_empty()) => {
                Ok(payload)
            }
            (Some(status::OK), Ok(_)) => return Err(Error::Altered("subreply's payload")),
            (Some(status::OK), Err(unkept)) => Err(unkept),
            (code, _) => {
                Err(Refusal::from_reply(code.unwrap_or(status::UNKNOWN_ERROR), &sub.fields))
            }
        };
        Ok(Some(Subreply { id: sub.fields.required("id")?.to_vec(), outcome }))
    }

    pub async fn next(&mut self) -> Result<Option<Message>, Error> {
        let Some(header) = frame::fields_or_end(&mut self.from).await? else { return Ok(None) };
        let fields = Fields::decode(&header)?;
        if let Some(refusal) = note::in_fields(&fields) {
            return Ok(Some(Message::Note(refusal)));
        }
        let keys = self.keys.nth(self.received);
        self.received = following(self.received)?;
        if !same(&frame::tag(&mut self.from).await?, &keys.header.tag(&header)?) {
            return Err(Error::Altered("batch"));
        }
        let received = tagged::receive(&mut self.from, &keys.payload, &self.space).await;
        let (payload, vouched) = match received {
            Ok((payload, vouched)) => (Ok(payload), vouched),
            Err(Error::Storage(error)) => (Err(error.into()), false),
            Err(error) => return Err(error),
        };
        Ok(Some(Message::Sub(Sub { fields, payload, vouched })))
    }
}

pub struct Subreply {
    pub id: Vec<u8>,
    pub outcome: Result<Payload, Refusal>,
}

fn refusing(id: &[u8], refusal: &Refusal) -> Fields {
    refusal.fields().with("id", id).with_number("status", refusal.code)
}

fn following(n: u32) -> Result<u32, Malformed> {
    n.checked_add(1).ok_or_else(|| Malformed("the batch is too long".into()))
}
