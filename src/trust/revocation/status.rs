//! What is known of one certificate's revocation, and how that reads.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::trust::time::rfc3339;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mechanism {
    Ocsp,
    Crl,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// A proxy, the top of the path, a chain with other problems, or a policy that asks nothing.
    NotChecked,
    Good(Mechanism),
    Revoked(Revocation),
    /// The certificate names no source that the policy may use.
    NoSource,
    /// There is no fresh answer, for these reasons.
    Unknown(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Revocation {
    pub at: i64,
    /// RFC 5280's `CRLReason`.
    pub reason: i64,
}

impl Revocation {
    /// A hold is the one revocation that its CA can lift, by a newer answer.
    pub fn is_hold(&self) -> bool {
        self.reason == 6
    }
}

impl fmt::Display for Revocation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let reason = match self.reason {
            1 => " (key compromise)",
            2 => " (CA compromise)",
            3 => " (affiliation changed)",
            4 => " (superseded)",
            5 => " (cessation of operation)",
            6 => " (on hold)",
            9 => " (privilege withdrawn)",
            _ => "",
        };
        write!(f, "revoked at {}{reason}", rfc3339(self.at))
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::NotChecked => f.write_str("not checked"),
            Self::Good(Mechanism::Ocsp) => f.write_str("good, by OCSP"),
            Self::Good(Mechanism::Crl) => f.write_str("good, by CRL"),
            Self::Revoked(revocation) => revocation.fmt(f),
            Self::NoSource => f.write_str("no source to ask"),
            Self::Unknown(why) => write!(f, "unknown: {why}"),
        }
    }
}
