//! The name that a registry gives to some bytes: `sha256:` and their hash.

use std::{fmt, str::FromStr};

use openssl::sha::sha256;

use crate::formats::Fault;

#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub struct Digest([u8; 32]);

impl Digest {
    pub fn of(bytes: &[u8]) -> Self {
        Self(sha256(bytes))
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn hex(&self) -> String {
        hex::encode(self.0)
    }
}

impl FromStr for Digest {
    type Err = Fault;

    fn from_str(text: &str) -> Result<Self, Fault> {
        let digits = text.strip_prefix("sha256:").filter(|it| !it.contains(char::is_uppercase));
        let bytes = digits.and_then(|digits| hex::decode(digits).ok()?.try_into().ok());
        let wrong = || Fault::invalid("a digest must be sha256: and 64 lowercase hex digits");
        bytes.map(Self).ok_or_else(wrong)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "sha256:{}", self.hex())
    }
}
