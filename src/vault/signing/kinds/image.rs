//! Signatures of container images, in cosign's form and by simple signing. The caller names an
//! image and its digest, and the payload that is signed is made here.

use std::time::SystemTime;

use openssl::{md::Md, sha::sha256};

use super::Kind;
use crate::{
    formats::{
        Contents,
        image::{Claim, Cosigned, Form, MAX_REQUEST},
        openpgp, x509,
    },
    protocol::{
        KeyName, Payload, Result,
        ops::{
            rules::Fact,
            signing::{SignContainer, SignImage, SignOperation},
        },
    },
    vault::signing::{Description, description::Identity},
};

impl Kind for SignImage {
    const OPERATION: SignOperation = SignOperation::SignImage;
    type Signer = x509::Signer;
    type Parsed = Claim;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, request: Payload, description: &mut Description) -> Result<Claim> {
        read_claim(&request, description)
    }

    fn sign(
        &self,
        claim: Claim,
        _: Payload,
        signer: &x509::Signer,
        now: SystemTime,
    ) -> Result<Payload> {
        let payload = claim.payload(Form::Cosign, now)?;
        let signature = signer.sign_digest(Md::sha256(), &sha256(&payload))?;
        Ok(Cosigned { payload, signature }.to_json()?.into())
    }
}

impl Kind for SignContainer {
    const OPERATION: SignOperation = SignOperation::SignContainer;
    type Signer = openpgp::Signer;
    type Parsed = Claim;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, request: Payload, description: &mut Description) -> Result<Claim> {
        read_claim(&request, description)
    }

    fn sign(
        &self,
        claim: Claim,
        _: Payload,
        signer: &openpgp::Signer,
        now: SystemTime,
    ) -> Result<Payload> {
        Ok(signer.sign_inline(&claim.payload(Form::SimpleSigning, now)?, now)?.into())
    }
}

/// The audit row is found by the image's digest. An approval is for that and the name together.
fn read_claim(request: &Payload, description: &mut Description) -> Result<Claim> {
    let claim =
        Claim::from_request(&request.bytes_at(0, request.len().min(MAX_REQUEST + 1) as usize)?)?;
    description.sha256 = Some(claim.digest().hex());
    description.content_sha256 = Some(claim.sha256());
    description.identity = Some(Identity { sha256: claim.sha256(), bytes: None });
    description.facts.push((Fact::ImageRepository, claim.reference().repository()));
    description.summary = Some(claim.to_string());
    Ok(claim)
}
