//! What is to be signed, as the vault itself read it. Rules, approvers and the audit row all see
//! this one value. A kind fills it in once, and after that it is only lent out.

use std::io::Read;

use super::{Kind, examine, sha256};
use crate::{
    formats::{
        image::Claim,
        ostree::Commit,
        rpm::{self, Package},
    },
    protocol::{
        Error, KeyName, Payload, Result,
        ops::{rules::Fact, signing::SignOperation},
    },
    trust::printable,
    vault::{
        call::Call,
        policy::{
            approvals::File,
            rules::{Disguise, Facts},
        },
    },
};

const LONGEST_SUMMARY: usize = 500;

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
    /// What rules judge, other than a package's fields. No value holds a space.
    pub(super) facts: Facts,
    /// One line for approvers and the audit log, unless a package's name or a size says it all.
    pub(super) summary: Option<String>,
    pub(super) disguise: Option<Disguise>,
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
        self.read_whole(input)?;
        if Commit::looks_like(input)? {
            self.disguise = Some(Disguise::OstreeCommit);
        } else if Claim::looks_like_payload(input.clone())? {
            self.disguise = Some(Disguise::ImagePayload);
        }
        Ok(())
    }

    /// For a kind whose OpenPGP signature is over all of its input.
    pub(super) fn read_whole(&mut self, input: &Payload) -> Result<()> {
        let (mut start, digest) = (Vec::new(), sha256(input.clone())?);
        input.clone().take(16).read_to_end(&mut start)?;
        self.is_rpm_header = rpm::looks_like_header(&start);
        self.sha256 = Some(digest.clone());
        self.identity = Some(Identity { sha256: digest, bytes: Some(input.len()) });
        self.notes.push(("bytes", input.len().to_string()));
        Ok(())
    }

    /// For a kind that signs digests which the input only states.
    pub(super) fn signs_digests(&mut self) {
        self.disguise = Some(Disguise::Digests);
    }

    /// All that the rules of patterns judge.
    pub(super) fn all_facts(&self) -> Facts {
        let of_package =
            self.package.iter().flat_map(|Package { name, release, arch, vendor, .. }| {
                let values = [name, vendor.as_deref().unwrap_or_default(), release, arch];
                Fact::OF_PACKAGES.into_iter().zip(values.map(str::to_owned))
            });
        of_package.chain(self.facts.iter().cloned()).collect()
    }

    /// It comes from the caller's file.
    fn shown_summary(&self) -> Option<String> {
        Some(printable(&String::from_iter(self.summary.as_ref()?.chars().take(LONGEST_SUMMARY))))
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
            description: self.shown_summary(),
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
        if let Some(summary) = self.shown_summary() {
            call.event.target = Some(summary);
        }
        for fact in Fact::OF_OTHERS {
            let values = self.facts.iter().filter(|(own, _)| *own == fact);
            let values = Vec::from_iter(values.map(|(_, value)| value.as_str()));
            if !values.is_empty() {
                call.note(fact.names().detail, values.join(" "));
            }
        }
        self.disguise.iter().for_each(|disguise| call.note(Disguise::DETAIL, disguise.name()));
        self.notes.iter().for_each(|(name, value)| call.note(name, value));
    }
}
