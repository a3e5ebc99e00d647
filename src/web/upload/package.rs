//! Receiving a package in one pass: its payload is spooled and checked against its header, and
//! the whole file is hashed, while the next block arrives.

use openssl::sha::Sha256;

use super::{
    Upload,
    head::{self, ReceivedHead},
};
use crate::{
    formats::rpm::PayloadCheck,
    protocol::{Payload, Result, Spool, Stage},
    web::App,
};

/// Returns the head, the payload, and the SHA-256 of the whole file in hex.
pub async fn receive(app: &App, mut upload: Upload) -> Result<(ReceivedHead, Payload, String)> {
    let (head, mut next) = head::receive(&app.settings.spool_dir, &mut upload).await?;
    let begun = head.examine(|head| {
        let mut file = Sha256::new();
        file.update(head.bytes());
        Ok((head.payload_check()?, file))
    });
    let (check, file) = begun.await?;
    let mut spool = Spool::new(app.settings.spool_dir.clone());
    let mut check = Stage::new(check, |check: &mut PayloadCheck, block| Ok(check.update(block)?));
    let mut file = Stage::new(file, |file, block| {
        file.update(block);
        Ok(())
    });
    while let Some(block) = next {
        check.feed(block.clone()).await?;
        file.feed(block.clone()).await?;
        spool.write(block).await?;
        next = upload.next_block().await?;
    }
    check.finish().await?.finish()?;
    let sha256 = hex::encode(file.finish().await?.finish());
    Ok((head, spool.finish().await?, sha256))
}
