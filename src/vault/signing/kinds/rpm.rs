//! RPM signatures, from a whole package or from its headers alone.

use std::time::SystemTime;

use super::Kind;
use crate::{
    formats::{
        openpgp::Signer,
        ostree::Commit,
        rpm::{self, Head, SignOptions},
    },
    protocol::{
        Code, Error, KeyName, Payload, Result,
        ops::signing::{SignOperation, SignRpm, SignRpmHeader},
    },
    vault::{
        policy::rules::Disguise,
        signing::{Description, description::Identity, sha256},
    },
};

impl Kind for SignRpm {
    const OPERATION: SignOperation = SignOperation::SignRpm;
    type Signer = Signer;
    type Parsed = Head;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, package: Payload, description: &mut Description) -> Result<Head> {
        let whole = Identity { sha256: sha256(package.clone())?, bytes: Some(package.len()) };
        description.sha256 = Some(whole.sha256.clone());
        let head = read_head(package, description)?;
        // An old header does not pin its payload, so such a package goes by the whole file.
        if head.needs_payload(SignOptions::default()) {
            description.identity = Some(whole);
        }
        Ok(head)
    }

    fn sign(
        &self,
        head: Head,
        mut package: Payload,
        signer: &Signer,
        now: SystemTime,
    ) -> Result<Payload> {
        package.advance(head.bytes().len() as u64);
        Ok(rpm::sign(&head, Some(&mut package), signer, self.options(), now)?.prefix.into())
    }
}

impl Kind for SignRpmHeader {
    const OPERATION: SignOperation = SignOperation::SignRpm;
    type Signer = Signer;
    type Parsed = Head;

    fn key(&self) -> &KeyName {
        &self.key
    }

    fn describe(&self, headers: Payload, description: &mut Description) -> Result<Head> {
        let head = read_headers(headers, self.file_sha256.as_deref(), description)?;
        if head.needs_payload(header_only(self)) {
            return Err(rpm::Error::NeedsPayload.into());
        }
        Ok(head)
    }

    fn sign(&self, head: Head, _: Payload, signer: &Signer, now: SystemTime) -> Result<Payload> {
        Ok(rpm::sign(&head, None, signer, header_only(self), now)?.prefix.into())
    }
}

/// For an input that ends with the main header. `file_sha256` is what the web tier says of the
/// whole package, if it has seen that.
pub(super) fn read_headers(
    headers: Payload,
    file_sha256: Option<&str>,
    description: &mut Description,
) -> Result<Head> {
    let head = read_head(headers.clone(), description)?;
    if head.bytes().len() as u64 != headers.len() {
        let message = "There are bytes after the main header. Send the lead and the two headers \
            alone, or sign the whole package.";
        return Err(Error::new(Code::CorruptRpm, message));
    }
    description.sha256 = match file_sha256 {
        Some(digest) => Some(checked_digest(digest)?),
        None => {
            description.notes.push(("header_only", true.to_string()));
            description.content_sha256.clone()
        }
    };
    Ok(head)
}

/// A package goes by its header's digest, which is the same whether it came whole or not.
fn read_head(mut input: Payload, description: &mut Description) -> Result<Head> {
    let mut signed = input.clone();
    let head = Head::read(&mut input)?;
    let digest = hex::encode(head.header_sha256());
    description.content_sha256 = Some(digest.clone());
    description.identity = Some(Identity { sha256: digest, bytes: None });
    description.package = Some(head.package().clone());
    // A header, alone or with its payload, can be made to read as a commit too.
    signed.advance(head.main_header_offset() as u64);
    if Commit::looks_like(head.main_header())? || Commit::looks_like(&signed)? {
        description.disguise = Some(Disguise::OstreeCommit);
    }
    Ok(head)
}

fn header_only(sign: &SignRpmHeader) -> SignOptions {
    SignOptions { add: sign.add, payload_signature: false }
}

fn checked_digest(digest: &str) -> Result<String> {
    let mut bytes = [0; 32];
    hex::decode_to_slice(digest, &mut bytes)
        .map_err(|_| Error::invalid("A SHA-256 is 64 hexadecimal digits.").field("file_sha256"))?;
    Ok(hex::encode(bytes))
}
