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
    /// Post-quantum, in a version 6 key.
    #[serde(rename = "mldsa65-ed25519")]
    MlDsa65Ed25519,
    /// Post-quantum, in a version 6 key.
    #[serde(rename = "mldsa87-ed448")]
    MlDsa87Ed448,
}

impl Algorithm {
    /// Those that make version 4 keys.
    pub const ALL: [Self; 5] =
        [Self::Rsa4096, Self::Rsa3072, Self::Rsa2048, Self::Ed25519, Self::NistP256];

    pub(crate) const POST_QUANTUM: [Self; 2] = [Self::MlDsa65Ed25519, Self::MlDsa87Ed448];

    pub fn name(self) -> &'static str {
        match self {
            Self::Rsa4096 => "rsa4096",
            Self::Rsa3072 => "rsa3072",
            Self::Rsa2048 => "rsa2048",
            Self::Ed25519 => "ed25519",
            Self::NistP256 => "nistp256",
            Self::MlDsa65Ed25519 => "mldsa65-ed25519",
            Self::MlDsa87Ed448 => "mldsa87-ed448",
        }
    }

    #[cfg(feature = "server")]
    pub(crate) fn is_post_quantum(self) -> bool {
        Self::POST_QUANTUM.contains(&self)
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
        let mut known = Self::ALL.into_iter().chain(Self::POST_QUANTUM);
        let names: Vec<_> = known.clone().map(Self::name).collect();
        known.find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            Error::Unsupported(format!("unknown algorithm; choose one of {}", names.join(", ")))
        })
    }
}
