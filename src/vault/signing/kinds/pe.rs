//! Authenticode signatures on EFI and Windows programs. The input is read once, and the reply is a
//! new head and certificate table around the spooled rest.

use std::time::SystemTime;

use futures_util::FutureExt;
use openssl::hash::{Hasher, MessageDigest};

use super::{Completion, Kind};
use crate::{
    formats::{
        Contents,
        cms::Signature,
        pe::{Digest, Image, Kept},
        x509::Signer,
    },
    protocol::{
        KeyName, Payload, Result,
        ops::{
            rules::Fact,
            signing::{SignOperation, SignPe},
        },
    },
    vault::{
        call::Call,
        signing::{Description, description::Identity, timestamp::Authority},
    },
};

pub struct Program {
    image: Image,
    sha256: Vec<u8>,
    /// What the signed file is put together from, unless the signature alone is wanted.
    whole: Option<(Digest, Kept)>,
}

impl Kind for SignPe {
    const OPERATION: SignOperation = SignOperation::SignPe;
    type Signer = Signer;
    type Parsed = Program;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, input: Payload, description: &mut Description) -> Result<Program> {
        let image = Image::read(&input)?;
        let about = image.about(&input)?;
        description.facts = vec![(Fact::PeType, about.kind.to_owned()), (Fact::PeArch, about.arch)];
        description.summary = Some(about.summary);
        description.notes.push(("bytes", input.len().to_string()));
        let kept = image.kept(&input, self.add && !self.detached)?;
        let (sha256, whole) = if self.detached {
            // Nothing unsigned goes back, so the whole file's digest is not worth a second hash.
            (image.sha256(&input)?, None)
        } else {
            let (digest, of_file) = both_digests(&image, &input)?;
            description.sha256 = Some(of_file);
            (digest.sha256.clone(), Some((digest, kept)))
        };
        description.content_sha256 = Some(hex::encode(&sha256));
        description.identity = Some(Identity { sha256: hex::encode(&sha256), bytes: None });
        Ok(Program { image, sha256, whole })
    }

    /// Makes the signature alone.
    fn sign(
        &self,
        program: Program,
        _: Payload,
        signer: &Signer,
        _: SystemTime,
    ) -> Result<Payload> {
        program.image.require_signable_by(signer.chain())?;
        if let Some((digest, kept)) = &program.whole {
            kept.require_current(signer.chain(), digest)?;
        }
        Ok(Signature::authenticode(signer, &program.sha256)?.to_der()?.into())
    }

    fn completion(&self, call: &Call, program: &Program) -> Result<Option<Completion>> {
        let authority = self.timestamp.then(|| Authority::of(&call.vault)).transpose()?;
        let (image, whole) = (program.image.clone(), program.whole.clone());
        Ok(Some(Box::new(move |call, signature| {
            async move {
                let mut signature = Signature::parse(&signature.into_bytes().await?)?;
                if let Some(authority) = authority {
                    authority.stamp(call, &mut signature).await?;
                }
                let Some((digest, kept)) = whole else { return Ok(signature.to_der()?.into()) };
                let signed = image.signed(&digest, kept, signature)?;
                let mut body = call.payload.first(image.body().end);
                body.advance(image.body().start);
                Ok(Payload::from(signed.head).followed_by(body).followed_by(signed.tail))
            }
            .boxed()
        })))
    }
}

/// The Authenticode digest, and in the same pass the whole file's SHA-256 in hex.
fn both_digests(image: &Image, input: &Payload) -> Result<(Digest, String)> {
    let (mut of_file, body) = (Hasher::new(MessageDigest::sha256())?, image.body());
    input.hash_into(&mut of_file, 0..body.start)?;
    let digest = image.digest(input, &mut of_file)?;
    input.hash_into(&mut of_file, body.end..input.len())?;
    Ok((digest, hex::encode(of_file.finish()?)))
}
