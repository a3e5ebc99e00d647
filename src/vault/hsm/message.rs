//! What the vault and a worker say to each other: one line of JSON for each numbered request, and
//! one for its reply. Both ends are the same binary, so the format has no version.

use std::io::{self, BufRead, Read, Write};

use openssl::{
    bn::{BigNum, BigNumContext},
    ec::{EcGroup, EcKey, EcPoint},
    error::ErrorStack,
    nid::Nid,
    pkey::{Id, PKey, Public},
    rsa::Rsa,
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::Value;
use zeroize::Zeroizing;

use super::{Scheme, Uri};
use crate::{formats::openpgp::Algorithm, protocol::Secret};

const LONGEST: usize = 16 * 1024;

#[derive(Deserialize, Serialize)]
pub(super) enum Request {
    /// Always the first. Without a PIN, the worker can only be probed.
    Open {
        uri: Uri,
        pin: Option<Secret>,
        sessions: usize,
    },
    Probe,
    Generate {
        algorithm: Algorithm,
        label: String,
        may_decrypt: bool,
    },
    Describe(Object),
    /// The data and the signature are in hex.
    Sign {
        object: Object,
        scheme: Scheme,
        data: String,
    },
}

pub(super) type Reply = Result<Value, Fault>;

/// Each text completes a sentence that begins with the HSM.
#[derive(Clone, Deserialize, Serialize)]
pub(super) enum Fault {
    /// The module, the token, the session or the login is gone. A new worker may find it again.
    Lost(String),
    Silent,
    PinRefused,
    /// The PIN was not tried, because the token is locked or one more wrong PIN would lock it.
    Locked(String),
    NoKey,
    /// The token works, but will not do this.
    Refused(String),
}

/// A private key in a token. It is found by its id, in hex, or else by its label.
#[derive(Clone, Deserialize, Eq, Hash, PartialEq, Serialize)]
pub struct Object {
    pub label: String,
    pub id: String,
}

#[derive(Deserialize, Serialize)]
pub struct Found {
    pub object: Object,
    pub numbers: Numbers,
    pub extractable: bool,
}

/// A public key.
#[derive(Deserialize, Serialize)]
pub enum Numbers {
    Rsa { modulus: Vec<u8>, exponent: Vec<u8> },
    Curve { curve: Curve, point: Vec<u8> },
}

#[derive(Clone, Copy, Deserialize, Eq, PartialEq, Serialize)]
pub enum Curve {
    P256,
    P384,
    P521,
    Ed25519,
}

impl Numbers {
    pub fn public_key(&self) -> Result<PKey<Public>, ErrorStack> {
        let on = |nid, point| {
            let group = EcGroup::from_curve_name(nid)?;
            let point = EcPoint::from_bytes(&group, point, &mut *BigNumContext::new()?)?;
            PKey::from_ec_key(EcKey::from_public_key(&group, &point)?)
        };
        match self {
            Self::Rsa { modulus, exponent } => {
                let (n, e) = (BigNum::from_slice(modulus)?, BigNum::from_slice(exponent)?);
                PKey::from_rsa(Rsa::from_public_components(n, e)?)
            }
            Self::Curve { curve: Curve::P256, point } => on(Nid::X9_62_PRIME256V1, point),
            Self::Curve { curve: Curve::P384, point } => on(Nid::SECP384R1, point),
            Self::Curve { curve: Curve::P521, point } => on(Nid::SECP521R1, point),
            Self::Curve { curve: Curve::Ed25519, point } => {
                PKey::public_key_from_raw_bytes(point, Id::ED25519)
            }
        }
    }

    pub fn scheme(&self) -> Scheme {
        match self {
            Self::Rsa { .. } => Scheme::Rsa,
            Self::Curve { curve: Curve::Ed25519, .. } => Scheme::Eddsa,
            Self::Curve { .. } => Scheme::Ecdsa,
        }
    }
}

/// What a probe finds: nothing, or why nobody can log in.
pub(super) type Obstacle = Option<String>;

pub(super) fn send(mut to: impl Write, number: u64, message: &impl Serialize) -> io::Result<()> {
    let mut line = Zeroizing::new(Vec::with_capacity(4096));
    serde_json::to_writer(&mut *line, &(number, message))?;
    line.push(b'\n');
    to.write_all(&line)
}

/// `None` once the other end has gone, or makes no sense.
pub(super) fn receive<T: DeserializeOwned>(from: &mut impl BufRead) -> Option<(u64, T)> {
    let mut line = Zeroizing::new(Vec::with_capacity(4096));
    from.take(LONGEST as u64).read_until(b'\n', &mut line).ok()?;
    serde_json::from_slice(&line).ok()
}
