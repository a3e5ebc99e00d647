//! The kinds of key that can be generated.

use std::{fmt, str::FromStr};

use super::Error;

/// The kind of a generated key.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    serde::Serialize,
    serde::Deserialize,
    utoipa::ToSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Algorithm {
    #[default]
    Rsa4096,
    Rsa3072,
    Rsa2048,
    Ed25519,
    NistP256,
}

impl Algorithm {
    pub const ALL: [Self; 5] =
        [Self::Rsa4096, Self::Rsa3072, Self::Rsa2048, Self::Ed25519, Self::NistP256];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rsa4096 => "rsa4096",
            Self::Rsa3072 => "rsa3072",
            Self::Rsa2048 => "rsa2048",
            Self::Ed25519 => "ed25519",
            Self::NistP256 => "nistp256",
        }
    }
}

impl fmt::Display for Algorithm {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(
            || {
                let known = Self::ALL.map(Self::name).join(", ");
                Error::Unsupported(format!("unknown algorithm; choose one of {known}"))
            },
        )
    }
}
