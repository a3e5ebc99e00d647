//! The vault's reply to one request.

use tokio::io::AsyncWriteExt;

use super::{
    Answer, Error, Fields, Refusal, Space, Version,
    auth::{self, Keys, NO_TAG, Tag},
    batch::{SubReader, SubWriter},
    codec::{Malformed, ReplyHeader},
    frame,
    link::{Link, WORK_TIME},
    note, tagged,
};
use crate::protocol::Payload;

pub struct Responder {
    link: Link,
    version: Version,
    /// Absent in version 0, and when the client sent none that would do.
    keys: Option<Keys>,
    space: Space,
}

impl Responder {
    pub(super) fn new(link: Link, version: Version, keys: Option<Keys>, space: Space) -> Self {
        Self { link, version, keys: keys.filter(|_| version == Version::One), space }
    }

    pub async fn reply(&mut self, reply: Result<Answer, Refusal>) -> Result<(), Error> {
        let fitting = reply.and_then(|answer| {
            self.version.encode_length(answer.payload.len())?;
            Ok(answer)
        });
        let (header, payload) = match fitting {
            Ok(answer) => (ReplyHeader::ok(answer.fields), answer.payload),
            Err(refusal) if self.keys.is_none() => return self.refuse_bare(&refusal).await,
            Err(refusal) => (ReplyHeader::from(&refusal), Payload::default()),
        };
        let (header, to) = (header.encode()?, &mut self.link.sender);
        to.write_all(&header).await?;
        if let Some(keys) = &self.keys {
            to.write_all(&keys.header.tag(&header)?).await?;
            return tagged::send(to, &keys.payload, payload).await;
        }
        to.write_all(&self.version.encode_length(payload.len())?).await?;
        frame::send_payload(to, payload, frame::unwatched).await?;
        Ok(to.flush().await?)
    }

    /// After a reply whose signature goes into Koji: if the bridge reports that it did not get
    /// there, answers again with that refusal, and the bridge passes on only this second reply.
    pub async fn await_import(&mut self) -> Result<(), Error> {
        self.link.receiver.wait_at_most(Some(WORK_TIME));
        let Ok(Some(bytes)) = frame::fields_or_end(&mut self.link).await else { return Ok(()) };
        match note::in_fields(&Fields::decode(&bytes)?) {
            Some(refusal) => self.refuse_bare(&refusal).await,
            None => Ok(()),
        }
    }

    /// Accepts a `sign-rpms` request, or refuses it if it lacks its keys.
    pub async fn batch(mut self, inner: &Fields) -> Result<(SubReader, SubWriter), Error> {
        let keys = Keys::offered(inner, auth::SUBREQUEST)
            .and_then(|requests| Ok((requests, Keys::offered(inner, auth::SUBREPLY)?)));
        let (requests, replies) = match keys {
            Ok(keys) => keys,
            Err(malformed) => {
                self.reply(Err(malformed.clone().into())).await?;
                self.close().await;
                return Err(malformed.into());
            }
        };
        self.reply(Ok(Answer::default())).await?;
        let Link { mut receiver, sender } = self.link;
        receiver.wait_at_most(Some(WORK_TIME));
        Ok((SubReader::new(receiver, requests, self.space), SubWriter::new(sender, replies)))
    }

    pub async fn close(self) {
        self.link.close().await;
    }

    /// The payload gets no tag: with a true one for an empty payload, a bridge could pair it with
    /// an earlier OK header and pass off nothing as the signed package.
    async fn refuse_bare(&mut self, refusal: &Refusal) -> Result<(), Error> {
        let header = ReplyHeader::from(refusal).encode()?;
        let tag = self.keys.as_ref().map_or(Ok(NO_TAG), |keys| keys.header.tag(&header))?;
        self.link.write_all(&without_payload(self.version, &header, &tag)?).await?;
        Ok(self.link.flush().await?)
    }
}

/// A whole reply that nothing authenticates, for when there is no inner session.
pub fn unauthenticated(version: Version, refusal: &Refusal) -> Result<Vec<u8>, Malformed> {
    without_payload(version, &ReplyHeader::from(refusal).encode()?, &NO_TAG)
}

pub(super) fn without_payload(
    version: Version,
    header: &[u8],
    tag: &Tag,
) -> Result<Vec<u8>, Malformed> {
    let length = version.encode_length(0)?;
    Ok(match version {
        Version::Zero => [header, &length].concat(),
        Version::One => [header, tag, &length, &NO_TAG].concat(),
    })
}
