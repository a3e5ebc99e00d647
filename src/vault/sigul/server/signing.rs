//! Sigul's signing operations.

use super::{
    asking::{Asking, Reply},
    fields::{refused, with_payload},
    package,
};
use crate::protocol::{
    self, Payload,
    budget::memory,
    ops::signing::{CheckSigning, SignData, SignOperation, SignRpm, SignText},
    wire::{Fields, Refusal, status},
};

/// What a package has before its signature header.
const LEAD: u64 = 96;

pub async fn text(asking: &Asking) -> Reply {
    let text = asking.request.payload.clone();
    Ok(with_payload(asking.ask_about(SignText { key: asking.key()? }, text).await?.1))
}

pub async fn data(asking: &Asking) -> Reply {
    detached(asking, asking.flag("armor")?.unwrap_or(false)).await
}

pub async fn git_tag(asking: &Asking) -> Reply {
    let tag = asking.request.payload.clone().into_bytes().await.map_err(protocol::Error::from)?;
    if !is_annotated_tag(&tag) {
        return Err(refused("this is not an annotated tag of a commit; make it with git tag -a"));
    }
    detached(asking, true).await
}

pub async fn rpm(asking: &Asking) -> Reply {
    may_sign_packages(asking).await?;
    let request = &asking.request;
    sign_package(asking, &request.outer, request.payload.clone(), request.vouched)
        .await
        .map(with_payload)
}

pub async fn may_sign_packages(asking: &Asking) -> Reply<()> {
    asking.ask(CheckSigning { key: asking.key()?, operation: SignOperation::SignRpm }).await?;
    if asking.text("file-signing-key")?.is_some() {
        let message = "Chancery makes no IMA file signatures; leave `file-signing-key` out";
        return Err(Refusal::new(status::UNSUPPORTED_KEYTYPE, message));
    }
    Ok(())
}

/// The signed package, or with `head-signing` its signature header. `about` describes the package.
pub async fn sign_package(
    asking: &Asking,
    about: &Fields,
    mut package: Payload,
    vouched: bool,
) -> Reply<Payload> {
    let room = memory::take_for_head(&package).await?;
    let checked = package::check(asking, about, package.clone(), vouched).await;
    drop(room);
    let main_header_offset = match checked {
        Ok(offset) => offset,
        Err(refusal) => return Err(asking.record(refusal).await),
    };
    let payload_signature = asking.flag("v3-signature")?.unwrap_or(false);
    let sign = SignRpm { key: asking.key()?, add: false, payload_signature };
    let (_, mut prefix) = asking.ask_about(sign, package.clone()).await?;
    if asking.flag("head-signing")? == Some(true) {
        prefix.advance(LEAD);
        return Ok(prefix);
    }
    package.advance(main_header_offset);
    Ok(prefix.followed_by(package))
}

async fn detached(asking: &Asking, armor: bool) -> Reply {
    let data = asking.request.payload.clone();
    Ok(with_payload(asking.ask_about(SignData { key: asking.key()?, armor }, data).await?.1))
}

fn is_annotated_tag(object: &[u8]) -> bool {
    let mut lines = object.split(|byte| *byte == b'\n');
    let starts = ["object ", "type commit", "tag ", "tagger "];
    starts.iter().all(|start| lines.next().is_some_and(|line| line.starts_with(start.as_bytes())))
}
