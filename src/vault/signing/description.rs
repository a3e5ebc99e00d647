//! What is to be signed, as the vault itself read it. Rules, approvers and the audit row all see
//! this one value. A kind fills it in once, and after that it is only lent out.

use std::io::Read;

use super::{Kind, examine, sha256};
use crate::{
    formats::rpm::{self, Package},
    protocol::{Error, KeyName, Payload, Result, ops::signing::SignOperation},
    vault::{call::Call, policy::approvals::File},
};

#[derive(Default)]
pub struct Description {
    /// The SHA-256 of the whole file, in hex.
    pub(super) sha256: Option<String>,
    /// The SHA-256 of what the signature covers, where that is not the file as it is.
    pub(super) content_sha256: Option<String>,
    /// What an approval is bound to.
    pub(super) identity: Option<Identity>,
    pub(super) package: Option<Package>,
    /// It is not sent as a package, but a signature over it would sign one.
    pub(super) is_rpm_header: bool,
    /// Further details for the audit row.
    pub(super) notes: Vec<(&'static str, String)>,
    /// Why it cannot be signed. This is said only to a caller whom the rules let through.
    pub(super) flaw: Option<Error>,
}

pub(super) struct Identity {
    /// It must pin everything that the signature vouches for.
    pub sha256: String,
    pub bytes: Option<u64>,
}

impl Description {
    /// Has the kind describe the call's payload. Whatever it learnt goes into the audit row, even
    /// if it then refused.
    pub async fn of<K: Kind>(call: &mut Call, kind: K) -> Result<(K, Self, K::Parsed)> {
        let (kind, description, parsed) = examine(call, move |input| {
            let mut description = Self::default();
            let parsed = kind.describe(input, &mut description);
            Ok((kind, description, parsed))
        })
        .await?;
        description.note(call);
        Ok((kind, description, parsed?))
    }

    /// For a kind that signs bytes of no set format.
    pub(super) fn read_plain(&mut self, input: &Payload) -> Result<()> {
        let (mut start, digest) = (Vec::new(), sha256(input.clone())?);
        input.clone().take(16).read_to_end(&mut start)?;
        self.is_rpm_header = rpm::looks_like_header(&start);
        self.sha256 = Some(digest.clone());
        self.identity = Some(Identity { sha256: digest, bytes: Some(input.len()) });
        self.notes.push(("bytes", input.len().to_string()));
        Ok(())
    }

    /// A signature over an RPM header is a package's, whichever operation made it.
    pub fn require_covered(&self, call: &Call, key: &KeyName) -> Result<()> {
        if self.is_rpm_header && !call.actor()?.via.covers(SignOperation::SignRpm, key) {
            return Err(Error::forbidden(
                "This data is an RPM header, and its signature would sign a package. \
                 Sign packages with sign-rpm.",
            ));
        }
        Ok(())
    }

    pub fn require_signable(&self) -> Result<()> {
        self.flaw.clone().map_or(Ok(()), Err)
    }

    /// As approvers see it.
    pub(super) fn file(&self, operation: SignOperation) -> Result<File> {
        let identity = self.identity.as_ref();
        let identity = identity.ok_or_else(|| Error::internal("an input has no digest"))?;
        Ok(File {
            operation,
            sha256: identity.sha256.clone(),
            nevra: self.package.as_ref().map(Package::nevra),
            vendor: self.package.as_ref().and_then(|package| package.vendor.clone()),
            bytes: identity.bytes.and_then(|bytes| bytes.try_into().ok()),
        })
    }

    fn note(&self, call: &mut Call) {
        call.event.sha256.clone_from(&self.sha256);
        call.event.content_sha256.clone_from(&self.content_sha256);
        if let Some(package) = &self.package {
            call.event.nevra = Some(package.nevra());
            call.event.package_name = Some(package.name.clone());
            package.vendor.iter().for_each(|vendor| call.note("vendor", vendor));
        }
        if self.is_rpm_header {
            call.note("rpm_header", true);
        }
        self.notes.iter().for_each(|(name, value)| call.note(name, value));
    }
}
