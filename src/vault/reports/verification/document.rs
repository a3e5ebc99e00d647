//! The kinds of signed file, told apart by their content.

use std::io::Read;

use base64::{Engine, prelude::BASE64_STANDARD};

use crate::{
    formats::{
        FileType,
        image::{Claim, Form},
        openpgp::{self, ClearSigned, InlineSigned, PublicKey, Signature},
        rpm::{self, Head},
    },
    protocol::{Error, Payload, Result, Time, ops::signing::TEXT_LIMIT},
    vault::signing::sha256,
};

/// Each of the vault's keys among them costs one pass over the file.
pub const MOST_SIGNERS: usize = 16;

pub enum Document {
    Package(Box<Head>),
    /// A program or a kernel module, which only X.509 keys sign.
    Certified(FileType),
    Text(ClearSigned),
    /// A container image's simple signature.
    Image(Box<InlineSigned>, Claim),
    Data {
        file: Vec<u8>,
        signatures: Vec<Signature>,
    },
}

pub struct Good {
    pub created: Time,
    /// What the audit row of its signing holds as `content_sha256` or `sha256`.
    pub digest: String,
}

impl Document {
    pub fn read(mut payload: Payload, signature: Option<&str>) -> Result<Self> {
        let fault = |field, cause: String| Error::invalid(cause).field(field);
        if let Some(encoded) = signature {
            let file = BASE64_STANDARD.decode(encoded).unwrap_or_default();
            let signatures = Signature::parse(&file);
            let signatures = signatures.map_err(|cause| fault("signature", cause.to_string()))?;
            return Ok(Self::Data { file, signatures });
        }
        match FileType::of(&payload)? {
            Some(FileType::Package) => {
                let head = Head::read(&mut payload).map_err(|e| Error::from(e).field("file"))?;
                return Ok(Self::Package(head.into()));
            }
            Some(other) => return Ok(Self::Certified(other)),
            None => {}
        }
        // Escaping dashes can double the longest text that is signed.
        let mut text = Vec::new();
        if payload.len() <= 2 * TEXT_LIMIT {
            text.reserve_exact(payload.len() as usize);
            payload.read_to_end(&mut text)?;
        }
        if InlineSigned::looks_like(&text) {
            let unread = |cause: &dyn ToString| fault("file", cause.to_string());
            let message = InlineSigned::parse(&text).map_err(|cause| unread(&cause))?;
            let claim = Claim::from_payload(&message.content, Form::SimpleSigning);
            return Ok(Self::Image(message.into(), claim.map_err(|cause| unread(&cause))?.0));
        }
        if !ClearSigned::looks_like(&text) {
            let cause = "This file is neither a package nor clear-signed text, a program or a \
                kernel module. If it has a detached signature, send that with it. To check a \
                compressed module, use `chancery verify`.";
            return Err(fault("file", cause.to_owned()));
        }
        ClearSigned::take_apart(text)
            .map(Self::Text)
            .map_err(|cause| fault("file", cause.to_string()))
    }

    pub fn nevra(&self) -> Option<String> {
        match self {
            Self::Package(head) => Some(head.package().nevra()),
            _ => None,
        }
    }

    pub fn image(&self) -> Option<String> {
        if let Self::Image(_, claim) = self { Some(claim.to_string()) } else { None }
    }

    /// Whom the signatures name, each once.
    pub fn issuers(&self) -> Vec<Option<String>> {
        let mut issuers: Vec<_> = match self {
            Self::Certified(_) => Vec::new(),
            Self::Package(head) => {
                rpm::signatures(head).iter().map(|found| found.signature.issuer()).collect()
            }
            Self::Image(message, _) => vec![message.signature.issuer()],
            Self::Text(ClearSigned { signatures, .. }) | Self::Data { signatures, .. } => {
                signatures.iter().map(Signature::issuer).collect()
            }
        };
        issuers.sort();
        issuers.dedup();
        issuers.truncate(MOST_SIGNERS);
        issuers
    }

    pub fn verify(&self, mut payload: Payload, key: &PublicKey) -> Result<Good> {
        let (verified, digest) = match self {
            Self::Package(head) => {
                payload.advance(head.bytes().len() as u64);
                (rpm::verify(head, &mut payload, key)?, hex::encode(head.header_sha256()))
            }
            Self::Certified(_) => return Err(Error::internal("no OpenPGP key signs such a file")),
            Self::Text(document) => {
                let verified = key.verify_clear_signed(document)?;
                (verified, hex::encode(openpgp::canonical_text_sha256(&document.text)))
            }
            Self::Image(message, claim) => (message.verify(key)?, claim.sha256()),
            Self::Data { file, .. } => {
                (key.verify_detached(file, &mut payload.clone())?, sha256(payload)?)
            }
        };
        Ok(Good { created: verified.created.into(), digest })
    }
}
