//! What the verifier found, certificate by certificate. `Accepted` can be made only from a
//! verdict with no problem.

use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Certificate, Rights, revocation::Status};

#[derive(Clone, Debug)]
#[must_use]
pub struct Verdict {
    pub(super) path: Vec<Link>,
    pub(super) problems: Vec<Problem>,
    pub(super) rights: Rights,
}

/// One certificate of the path.
#[derive(Clone, Debug)]
pub struct Link {
    pub certificate: Certificate,
    pub role: Role,
    /// It is one of the verifier's anchors.
    pub trusted: bool,
    pub revocation: Status,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Proxy,
    EndEntity,
    Ca,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// The place in the path that it concerns; 0 is the leaf.
    pub depth: usize,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ProblemKind {
    UnknownCa,
    Expired,
    NotYetValid,
    WrongName,
    WrongPurpose,
    BadSignature,
    Weak,
    Revoked,
    RevocationUnknown,
    ProxiesOff,
    BadProxy,
    Invalid,
}

impl Verdict {
    pub fn accepted(self) -> Result<Accepted, Rejected> {
        match (self.end_entity().cloned(), self.anchor().cloned()) {
            (Some(end_entity), Some(anchor)) if self.problems.is_empty() => {
                Ok(Accepted { end_entity, anchor, rights: self.rights })
            }
            _ => Err(Rejected { problems: self.problems }),
        }
    }

    /// Leaf first, as far up as it could be built.
    pub fn path(&self) -> &[Link] {
        &self.path
    }

    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    pub fn has(&self, kind: ProblemKind) -> bool {
        self.problems.iter().any(|problem| problem.kind == kind)
    }

    /// The first certificate that is no proxy. Until the verdict is accepted it is only a claim.
    pub fn end_entity(&self) -> Option<&Certificate> {
        self.path.iter().find(|link| link.role == Role::EndEntity).map(|link| &link.certificate)
    }

    /// The trusted certificate nearest to the leaf.
    pub fn anchor(&self) -> Option<&Certificate> {
        self.path.iter().find(|link| link.trusted).map(|link| &link.certificate)
    }

    /// Adds a problem, said of the certificate at `depth`: "has expired".
    pub(super) fn object(&mut self, kind: ProblemKind, depth: usize, fault: impl fmt::Display) {
        let message = match self.path.get(depth) {
            Some(link) => format!("the certificate \"{}\" {fault}", link.certificate.subject()),
            None => format!("the chain {fault}"),
        };
        if !self.problems.iter().any(|known| known.message == message) {
            self.problems.push(Problem { kind, depth, message });
        }
    }
}

#[derive(Clone, Debug)]
pub struct Accepted {
    end_entity: Certificate,
    anchor: Certificate,
    rights: Rights,
}

impl Accepted {
    /// Whose chain it is. Never a proxy, whose name its issuer chooses freely.
    pub fn end_entity(&self) -> &Certificate {
        &self.end_entity
    }

    /// The trusted certificate nearest to the leaf.
    pub fn anchor(&self) -> &Certificate {
        &self.anchor
    }

    /// What the chain's proxies leave of the end entity's rights.
    pub fn rights(&self) -> &Rights {
        &self.rights
    }
}

#[derive(Clone, Debug)]
pub struct Rejected {
    pub problems: Vec<Problem>,
}

impl fmt::Display for Rejected {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let messages: Vec<_> = self.problems.iter().map(|problem| &*problem.message).collect();
        f.write_str(&messages.join("; and "))
    }
}

impl std::error::Error for Rejected {}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Proxy => "proxy",
            Self::EndEntity => "end-entity",
            Self::Ca => "ca",
        })
    }
}
