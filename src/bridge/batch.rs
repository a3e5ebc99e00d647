//! The subrequests and subreplies of `sign-rpms`.

use tokio::time::timeout;

use super::{
    koji::Target,
    reply::{Replies, Shape},
    request::Requests,
    upload::Upload,
};
use crate::protocol::wire::{Error, Fields, Op, Version, frame, link::PATIENCE};

pub async fn follow(requests: &mut Requests<'_>, replies: &mut Replies<'_>) -> Result<(), Error> {
    if requests.wishes.import {
        // One at a time, so that a note about a failed import is about the vault's last subreply.
        while let Some(target) = subrequest(requests).await? {
            replies.pass(Shape::Subreply, target.as_ref()).await?.ok_or_else(frame::ended_early)?;
        }
        return Ok(requests.to.end().await?);
    }
    let sending = async {
        while subrequest(requests).await?.is_some() {}
        requests.to.end().await?;
        std::future::pending().await
    };
    let receiving = async {
        while replies.pass(Shape::Subreply, None).await?.is_some() {}
        Ok(())
    };
    tokio::select! {
        failure = sending => failure,
        outcome = receiving => outcome,
    }
}

/// Passes one on, or returns `None` at the stream's end.
async fn subrequest(requests: &mut Requests<'_>) -> Result<Option<Option<Target>>, Error> {
    let Requests { from, to, wishes, koji, space } = requests;
    let front = async {
        let Some(header) = frame::fields_or_end(from).await? else { return Ok(None) };
        let tag = frame::tag(from).await?;
        frame::length(from, Version::One).await.map(|length| Some((header, tag, length)))
    };
    let front = timeout(PATIENCE, front).await.map_err(std::io::Error::from)?;
    let Some((header, tag, length)) = front? else { return Ok(None) };
    let upload = match Op::SignRpm.check_length(length).and_then(|()| Fields::decode(&header)) {
        Ok(fields) => Upload::package(from, length, &fields, *wishes, koji, space).await?,
        Err(malformed) => Upload::refused(from, length, &malformed.into()).await?,
    };
    to.send(&[&header[..], &tag, &upload.length().to_be_bytes()].concat()).await?;
    let target = upload.send(from, to).await?;
    to.pass(from, tag.len() as u64).await?;
    Ok(Some(target))
}
