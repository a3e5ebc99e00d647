//! The two families of keys. Each kind of signature needs a key of one of them.

use std::str::FromStr;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::protocol::{Error, Result};

/// How a key's public half and its signatures are written.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize, ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum KeyFormat {
    #[default]
    OpenPgp,
    X509,
}

impl KeyFormat {
    pub(crate) const ALL: [Self; 2] = [Self::OpenPgp, Self::X509];

    /// As a key's row has it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::OpenPgp => "openpgp",
            Self::X509 => "x509",
        }
    }

    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::OpenPgp => "OpenPGP",
            Self::X509 => "X.509",
        }
    }

    /// What the name is called that such a key gives for its holder.
    pub(crate) fn holder_label(self) -> &'static str {
        match self {
            Self::OpenPgp => "User ID",
            Self::X509 => "Subject",
        }
    }

    /// The end of the address at which such a key is published.
    pub(crate) fn extension(self) -> &'static str {
        match self {
            Self::OpenPgp => "asc",
            Self::X509 => "crt",
        }
    }

    pub(crate) fn is_open_pgp(&self) -> bool {
        *self == Self::OpenPgp
    }
}

impl FromStr for KeyFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let is_meant =
            |it: &Self| [it.name(), it.label()].iter().any(|name| name.eq_ignore_ascii_case(text));
        let found = Self::ALL.into_iter().find(is_meant);
        found.ok_or_else(|| Error::invalid("A key's format is openpgp or x509."))
    }
}
