//! Receiving a package in one pass: its payload is spooled and checked against its header, and
//! the whole file is hashed, while the next block arrives.

use bytes::Bytes;
use openssl::sha::Sha256;

use super::{Upload, slots::Slot};
use crate::{
    adapter::Package,
    formats::rpm::{Head, PayloadCheck},
    protocol::{Result, Spool, Stage},
    web::App,
};

pub async fn receive(app: &App, slot: &mut Slot, mut upload: Upload) -> Result<Package> {
    let (head, mut next) = receive_head(slot, &mut upload).await?;
    let mut spool = Spool::new(app.settings.spool_dir.clone());
    let mut check = Stage::new(head.payload_check()?, |check: &mut PayloadCheck, block| {
        Ok(check.update(block)?)
    });
    let mut file = Stage::new(Sha256::new(), |file, block| {
        file.update(block);
        Ok(())
    });
    file.feed(head.bytes().clone()).await?;
    while let Some(block) = next {
        check.feed(block.clone()).await?;
        file.feed(block.clone()).await?;
        spool.write(block).await?;
        next = upload.next_block().await?;
    }
    check.finish().await?.finish()?;
    let sha256 = hex::encode(file.finish().await?.finish());
    Ok(Package { head, payload: spool.finish().await?, sha256 })
}

/// Returns the head, and the bytes that came after it in the same block.
async fn receive_head(slot: &mut Slot, upload: &mut Upload) -> Result<(Head, Option<Bytes>)> {
    let mut start = Vec::new();
    loop {
        let wanted = Head::wanted(&start)?;
        if wanted <= start.len() {
            let mut rest = Bytes::from(start);
            return Ok((Head::parse(rest.split_to(wanted))?, Some(rest)));
        }
        slot.hold_in_memory(wanted as u64).await?;
        match upload.next_block().await? {
            Some(block) => start.extend_from_slice(&block),
            // Too short: the parser names the cause.
            None => return Ok((Head::parse(start.into())?, None)),
        }
    }
}
