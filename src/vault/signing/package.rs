//! RPM signatures, from a whole package or from its headers alone.

use std::io::Read;

use super::{
    Permit,
    permit::{Content, examine},
    plain::sha256,
};
use crate::{
    protocol::{
        Code, Error, Result,
        ops::signing::{SignOperation, SignRpm, SignRpmHeader, Signed},
    },
    rpm::{self, Head, SignOptions},
    vault::{
        call::Call,
        dispatch::{Access, Perform},
    },
};

impl Perform for SignRpm {
    const ACCESS: Access = Access::Signer;

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let permit = Permit::check(call, &self.key, SignOperation::SignRpm).await?;
        call.event.sha256 = Some(examine(call, sha256).await?);
        let head = read_head(call).await?;
        let options = self.options();
        let signed =
            permit.sign(call, Content::Package(head.clone()), move |signer, mut package, now| {
                package.advance(head.bytes().len() as u64);
                let payload: &mut dyn Read = &mut package;
                Ok(rpm::sign(&head, Some(payload), signer, options, now)?.prefix)
            });
        signed.await
    }
}

impl Perform for SignRpmHeader {
    const ACCESS: Access = Access::Signer;

    fn action(&self) -> &'static str {
        SignOperation::SignRpm.name()
    }

    async fn perform(self, call: &mut Call) -> Result<Signed> {
        let permit = Permit::check(call, &self.key, SignOperation::SignRpm).await?;
        let head = read_head(call).await?;
        if head.bytes().len() as u64 != call.payload.len() {
            let message = "There are bytes after the main header. Send the lead and the two \
                headers alone, or sign the whole package.";
            return Err(Error::new(Code::CorruptRpm, message));
        }
        call.event.sha256 = match self.file_sha256 {
            Some(digest) => Some(checked_digest(digest)?),
            None => {
                call.note("header_only", true);
                call.event.content_sha256.clone()
            }
        };
        let options = SignOptions { add: self.add, payload_signature: false };
        if head.needs_payload(options) {
            return Err(rpm::Error::NeedsPayload.into());
        }
        let signed = permit.sign(call, Content::Package(head.clone()), move |signer, _, now| {
            Ok(rpm::sign(&head, None, signer, options, now)?.prefix)
        });
        signed.await
    }
}

pub async fn read_head(call: &mut Call) -> Result<Head> {
    let head = examine(call, |mut payload| Ok(Head::read(&mut payload)?)).await?;
    call.event.content_sha256 = Some(hex::encode(head.header_sha256()));
    call.event.nevra = Some(head.package().nevra());
    call.event.package_name = Some(head.package().name.clone());
    if let Some(vendor) = &head.package().vendor {
        call.note("vendor", vendor);
    }
    Ok(head)
}

fn checked_digest(digest: String) -> Result<String> {
    let mut bytes = [0; 32];
    hex::decode_to_slice(digest, &mut bytes)
        .map_err(|_| Error::invalid("A SHA-256 is 64 hexadecimal digits.").field("file_sha256"))?;
    Ok(hex::encode(bytes))
}
