//! `sign-rpms`: signs a few packages at a time and answers in the order they came. One that is
//! refused does not stop the others.

use futures_util::{
    TryStreamExt,
    stream::{self, BoxStream},
};

use super::{
    asking::{Asking, Reply},
    signing,
};
use crate::protocol::{
    Payload,
    wire::{
        Error, Refusal,
        batch::{Message, Sub, SubReader, SubWriter},
        codec::check_subrequest,
        note,
        responder::Responder,
    },
};

pub const AT_ONCE: usize = 4;

enum Step {
    Reply(Vec<u8>, Reply<Payload>),
    Amend(Refusal),
}

pub async fn serve(asking: &Asking, mut responder: Responder) -> Result<(), Error> {
    if let Err(refusal) = signing::may_sign_packages(asking).await {
        responder.reply(Err(refusal)).await?;
        responder.close().await;
        return Ok(());
    }
    let (mut reader, mut writer) = responder.batch(&asking.request.inner).await?;
    let outcome = answer_all(asking, &mut reader, &mut writer).await;
    if let Err(error @ Error::Altered(_)) = &outcome {
        asking.record(super::fields::refused(error.to_string())).await;
    }
    writer.close(reader).await;
    outcome
}

async fn answer_all(
    asking: &Asking,
    reader: &mut SubReader,
    writer: &mut SubWriter,
) -> Result<(), Error> {
    let mut steps = steps(asking, reader);
    let mut last = Vec::new();
    while let Some(step) = steps.try_next().await? {
        match step {
            Step::Reply(id, reply) => {
                writer.reply(&id, reply).await?;
                last = id;
            }
            Step::Amend(refusal) => writer.amend(&last, &refusal).await?,
        }
    }
    Ok(())
}

fn steps<'a>(asking: &'a Asking, reader: &'a mut SubReader) -> BoxStream<'a, Result<Step, Error>> {
    let messages = stream::try_unfold(reader, |reader| async move {
        Ok(reader.next().await?.map(|message| (message, reader)))
    });
    Box::pin(messages.map_ok(|message| step(asking, message)).try_buffered(AT_ONCE))
}

async fn step(asking: &Asking, message: Message) -> Result<Step, Error> {
    Ok(match message {
        Message::Note(refusal) => Step::Amend(refusal),
        Message::Sub(sub) => {
            Step::Reply(sub.fields.required("id")?.to_vec(), sign(asking, sub).await)
        }
    })
}

async fn sign(asking: &Asking, Sub { fields, payload, vouched }: Sub) -> Reply<Payload> {
    let package = payload?;
    if !vouched && let Some(refusal) = note::in_payload(&package).await {
        return Err(refusal);
    }
    check_subrequest(&fields)?;
    signing::sign_package(asking, &fields, package, vouched).await
}
