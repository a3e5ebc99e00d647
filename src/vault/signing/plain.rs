//! Clear-signed text and detached signatures.

use std::io::{self, Read};

use openssl::hash::{Hasher, MessageDigest};

use super::{
    Permit,
    permit::{Content, examine},
};
use crate::{
    openpgp,
    protocol::{
        BLOCK, Code, Error, Payload, Result,
        ops::signing::{SignData, SignOperation, SignText, Signed, TEXT_LIMIT},
    },
    rpm,
    vault::{
        call::Call,
        dispatch::{Access, Perform},
    },
};

impl Perform for SignText {
    const ACCESS: Access = Access::Signer;

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let permit = Permit::check(call, &self.key, SignOperation::SignText).await?;
        if call.payload.len() > TEXT_LIMIT {
            let message =
                "Text over 32 MiB is not clear-signed. Make a detached signature instead.";
            return Err(Error::new(Code::TooLarge, message));
        }
        let content = describe(call).await?;
        let canonical = examine(call, |text| Ok(openpgp::canonical_text_sha256(&whole(text)?)));
        call.event.content_sha256 = Some(hex::encode(canonical.await?));
        permit
            .sign(call, content, |signer, text, now| Ok(signer.clear_sign(&whole(text)?, now)?))
            .await
    }
}

impl Perform for SignData {
    const ACCESS: Access = Access::Signer;

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let permit = Permit::check(call, &self.key, SignOperation::SignData).await?;
        let content = describe(call).await?;
        let signed = permit.sign(call, content, move |signer, mut data, now| {
            let signature = signer.sign_detached(&mut data, now)?;
            Ok(if self.armor { signature.armored()?.into() } else { signature.bytes().to_vec() })
        });
        signed.await
    }
}

/// Notes the payload's digest, and whether it is an RPM header in disguise.
async fn describe(call: &mut Call) -> Result<Content> {
    let (digest, start) = examine(call, |payload| {
        let mut start = Vec::new();
        payload.clone().take(16).read_to_end(&mut start)?;
        Ok((sha256(payload)?, start))
    })
    .await?;
    call.event.sha256 = Some(digest);
    call.note("bytes", call.payload.len());
    let is_rpm_header = rpm::looks_like_header(&start);
    if is_rpm_header {
        call.note("rpm_header", true);
    }
    Ok(Content::Plain { is_rpm_header })
}

pub fn sha256(payload: Payload) -> Result<String> {
    let mut hasher = Hasher::new(MessageDigest::sha256())?;
    let capacity = payload.len().clamp(1, BLOCK as u64) as usize;
    io::copy(&mut io::BufReader::with_capacity(capacity, payload), &mut hasher)?;
    Ok(hex::encode(hasher.finish()?))
}

fn whole(mut payload: Payload) -> Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(payload.len() as usize);
    payload.read_to_end(&mut bytes)?;
    Ok(bytes)
}
