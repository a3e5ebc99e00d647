//! What verifying found: a verdict for each revision, and what they come to.

use std::{fmt, str::FromStr};

use jiff::Timestamp;

use crate::changeset::{Digest, Link};

pub struct Report {
    /// The UUID that the signatures were checked against.
    pub repository: String,
    /// The first revision that was looked at.
    pub from: u64,
    pub youngest: u64,
    pub verdicts: Vec<Verdict>,
    /// What is wrong with the history as a whole, such as a lost head.
    pub problem: Option<Problem>,
}

pub struct Verdict {
    pub revision: u64,
    /// As the revision states them, safe to print.
    pub author: String,
    pub date: Option<Timestamp>,
    pub fault: Option<Fault>,
    pub(super) signature: Option<Digest>,
    pub(super) link: Option<Link>,
    pub(super) nonce: Option<[u8; 16]>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    #[error("it has no signature")]
    Unsigned,
    #[error("{0}")]
    Garbled(&'static str),
    #[error("its content, properties, log message or repository differ from what was signed")]
    Changed,
    #[error("it names {author} as its author, but {signer} signed it")]
    WrongAuthor { signer: String, author: String },
    #[error("its signer is unknown: the certificate is not in the author list")]
    UnknownAuthor,
    #[error("its signer's certificate was revoked at {0}")]
    Revoked(Timestamp),
    #[error("its signer's certificate expired at {0}")]
    Expired(Timestamp),
    #[error("its signer's certificate is not valid before {0}")]
    NotYetValid(Timestamp),
    #[error("it repeats the signature of r{0}")]
    Replayed(u64),
    #[error("the revision that it was signed to follow was removed or rewritten")]
    Removed,
    #[error("it was signed to follow {0}")]
    Reordered(String),
    #[error("you lack access to all or part of it, or to the directories above what it changed")]
    NoAccess,
    #[error("it cannot be read, so nothing after it was checked: {0}")]
    Unreadable(String),
}

#[derive(Debug, thiserror::Error)]
pub enum Problem {
    #[error("the repository was rolled back: r{0} was verified before, and now it ends at r{1}")]
    RolledBack(u64, u64),
    #[error("the history was rolled back and rewritten: r{0} is not the one verified before")]
    Rewritten(u64),
    #[error("you lack access to r{0}, so it cannot be compared with the one verified before")]
    HeadWithheld(u64),
    #[error("no revision is signed yet")]
    NothingSigned,
}

/// A verified revision and the digest of its signature. In a chain it pins all that came before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Head {
    pub revision: u64,
    pub(super) signature: Digest,
}

impl Report {
    /// With `allow_partial`, revisions that the reader may not see are passed over.
    pub fn first_fault(&self, allow_partial: bool) -> Option<(u64, &Fault)> {
        let mut faults =
            self.verdicts.iter().filter_map(|it| Some((it.revision, it.fault.as_ref()?)));
        faults.find(|(_, fault)| !allow_partial || **fault != Fault::NoAccess)
    }

    pub fn is_sound(&self, allow_partial: bool) -> bool {
        let excused = |it: &Problem| allow_partial && matches!(it, Problem::HeadWithheld(_));
        self.first_fault(allow_partial).is_none() && self.problem.as_ref().is_none_or(excused)
    }

    /// The newest revision that passed.
    pub fn head(&self) -> Option<Head> {
        let verdict = self.verdicts.iter().rfind(|verdict| verdict.fault.is_none())?;
        Some(Head { revision: verdict.revision, signature: verdict.signature? })
    }

    pub fn has_unchained_revisions(&self) -> bool {
        self.verdicts.iter().any(|verdict| verdict.link == Some(Link::Unchained))
    }
}

impl Fault {
    /// A stable name, for programs.
    pub fn code(&self) -> &'static str {
        match self {
            Self::Unsigned => "unsigned",
            Self::Garbled(_) | Self::Changed | Self::WrongAuthor { .. } => "changed",
            Self::UnknownAuthor => "unknown-author",
            Self::Revoked(_) => "revoked",
            Self::Expired(_) | Self::NotYetValid(_) => "expired",
            Self::Replayed(_) => "replayed",
            Self::Removed => "removed",
            Self::Reordered(_) => "reordered",
            Self::NoAccess => "no-access",
            Self::Unreadable(_) => "unreadable",
        }
    }
}

impl fmt::Display for Head {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}:{}", self.revision, self.signature)
    }
}

impl FromStr for Head {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (revision, signature) = text.trim().split_once(':')?;
            let revision = revision.parse().ok().filter(|revision| *revision > 0)?;
            Some(Self { revision, signature: signature.parse().ok()? })
        };
        parse().ok_or("a head is REVISION:DIGEST, as `chancery changeset verify` prints it")
    }
}
