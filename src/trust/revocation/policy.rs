//! The revocation policy's eight bits, its presets, and the settings around it.

use std::{fmt, str::FromStr};

use url::Url;

use super::Mechanism;
use crate::trust::{Error, time::SKEW};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Policy(u8);

/// What a policy demands for one certificate of a path.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub download: bool,
    pub hard: bool,
    pub source: bool,
}

impl Policy {
    pub const OCSP: u8 = 0x01;
    pub const CRL: u8 = 0x02;
    pub const PREFER_CRL: u8 = 0x04;
    pub const LEAF_ONLY: u8 = 0x08;
    pub const LEAF_HARD: u8 = 0x10;
    pub const CHAIN_HARD: u8 = 0x20;
    pub const LEAF_SOURCE: u8 = 0x40;
    pub const CHAIN_SOURCE: u8 = 0x80;

    pub const PRESETS: [(&str, Self); 4] = [
        ("offline", Self(0x00)),
        ("soft", Self(0x03)),
        ("ev-relaxed", Self(0x53)),
        ("ev", Self(0xF3)),
    ];

    pub fn from_bits(bits: u8) -> Result<Self, Error> {
        let policy = Self(bits);
        let fault = if policy.has(Self::CHAIN_HARD) && !policy.has(Self::LEAF_HARD) {
            "it fails hard on intermediates (0x20) but not on the leaf; add 0x10"
        } else if policy.has(Self::CHAIN_SOURCE) && !policy.has(Self::LEAF_SOURCE) {
            "it requires a source of intermediates (0x80) but not of the leaf; add 0x40"
        } else {
            return Ok(policy);
        };
        Err(Error::new(format!("the revocation policy {bits:#04X} is invalid: {fault}")))
    }

    pub fn bits(self) -> u8 {
        self.0
    }

    pub fn has(self, bit: u8) -> bool {
        self.0 & bit != 0
    }

    /// The mechanisms that may download, the preferred one first.
    pub(super) fn mechanisms(self) -> &'static [Mechanism] {
        use Mechanism::{Crl, Ocsp};
        match (self.has(Self::OCSP), self.has(Self::CRL)) {
            (true, true) if self.has(Self::PREFER_CRL) => &[Crl, Ocsp],
            (true, true) => &[Ocsp, Crl],
            (true, false) => &[Ocsp],
            (false, true) => &[Crl],
            (false, false) => &[],
        }
    }

    pub(super) fn demand(self, leaf: bool) -> Demand {
        Demand {
            download: leaf || !self.has(Self::LEAF_ONLY),
            hard: self.has(if leaf { Self::LEAF_HARD } else { Self::CHAIN_HARD }),
            source: self.has(if leaf { Self::LEAF_SOURCE } else { Self::CHAIN_SOURCE }),
        }
    }
}

impl FromStr for Policy {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim().to_ascii_lowercase();
        if let Some((_, preset)) = Self::PRESETS.iter().find(|(name, _)| *name == text) {
            return Ok(*preset);
        }
        let digits = text.strip_prefix("0x").filter(|digits| !digits.starts_with('+'));
        let bits = digits.and_then(|digits| u8::from_str_radix(digits, 16).ok());
        Self::from_bits(bits.ok_or_else(|| {
            Error::new("a revocation policy is offline, soft, ev-relaxed, ev, or 0x00 to 0xFF")
        })?)
    }
}

impl fmt::Display for Policy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match Self::PRESETS.iter().find(|(_, preset)| preset == self) {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "{:#04X}", self.0),
        }
    }
}

/// The policy, and how long an answer stays fresh. None is fresh past its own `nextUpdate`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Settings {
    pub policy: Policy,
    /// Asked before any responder that a certificate names.
    pub responder: Option<Url>,
    /// How long after its download an OCSP answer is used.
    pub ocsp_seconds: u32,
    /// How long after its download a CRL is used.
    pub crl_seconds: u32,
    /// How long after its issue an answer or CRL with no `nextUpdate` is fresh.
    pub undated_seconds: u32,
}

impl Settings {
    /// Whether an answer or CRL with these dates speaks for `now`.
    pub fn is_current(&self, this_update: i64, next_update: Option<i64>, now: i64) -> bool {
        let end = next_update.unwrap_or(this_update + i64::from(self.undated_seconds));
        this_update <= now + SKEW && now <= end
    }

    pub fn parse_responder(text: &str) -> Result<Url, Error> {
        super::download::http_url(text.trim()).ok_or_else(|| {
            Error::new("an OCSP responder is an http:// or https:// URL with no user or password")
        })
    }
}

impl Default for Settings {
    fn default() -> Self {
        Policy::default().into()
    }
}

impl From<Policy> for Settings {
    fn from(policy: Policy) -> Self {
        let (ocsp_seconds, crl_seconds, undated_seconds) = (600, 3600, 86_400);
        Self { policy, responder: None, ocsp_seconds, crl_seconds, undated_seconds }
    }
}
