//! Clear-signed text and detached signatures.

use std::io::{self, Read};

use openssl::hash::{Hasher, MessageDigest};

use super::{Permit, permit::examine};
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
        describe(call, &permit).await?;
        let canonical = examine(call, |text| Ok(openpgp::canonical_text_sha256(&whole(text)?)));
        call.event.content_sha256 = Some(hex::encode(canonical.await?));
        permit.sign(call, |signer, text, now| Ok(signer.clear_sign(&whole(text)?, now)?)).await
    }
}

impl Perform for SignData {
    const ACCESS: Access = Access::Signer;

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let permit = Permit::check(call, &self.key, SignOperation::SignData).await?;
        describe(call, &permit).await?;
        let signed = permit.sign(call, move |signer, mut data, now| {
            let signature = signer.sign_detached(&mut data, now)?;
            Ok(if self.armor { signature.armored()?.into() } else { signature.bytes().to_vec() })
        });
        signed.await
    }
}

/// Notes the payload's digest. A signature over an RPM header is a package's signature, whichever
/// operation made it, so such a payload needs the right to sign packages.
async fn describe(call: &mut Call, permit: &Permit) -> Result<()> {
    let (digest, start) = examine(call, |payload| {
        let mut start = Vec::new();
        payload.clone().take(16).read_to_end(&mut start)?;
        Ok((sha256(payload)?, start))
    })
    .await?;
    call.event.sha256 = Some(digest);
    call.note("bytes", call.payload.len());
    if rpm::looks_like_header(&start) && !permit.covers_packages(call)? {
        return Err(Error::forbidden(
            "This data is an RPM header, and its signature would sign a package. \
             Sign packages with sign-rpm.",
        ));
    }
    Ok(())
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
