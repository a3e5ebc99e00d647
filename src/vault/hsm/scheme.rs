//! The ways in which a token signs, and what it is given for each.

use der::{
    Encode, Sequence,
    asn1::{Null, ObjectIdentifier, OctetString},
};
use openssl::{md::MdRef, nid::Nid};
use serde::{Deserialize, Serialize};

use crate::formats::KeyFault;

#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Scheme {
    Rsa,
    Ecdsa,
    Eddsa,
}

/// What PKCS #1 v1.5 signs.
#[derive(Sequence)]
struct DigestInfo {
    algorithm: DigestAlgorithm,
    digest: OctetString,
}

#[derive(Sequence)]
struct DigestAlgorithm {
    identifier: ObjectIdentifier,
    parameters: Null,
}

impl Scheme {
    /// `hash` is the function that made the digest.
    pub fn input(self, hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
        match self {
            Self::Rsa => digest_info(hash, digest),
            Self::Ecdsa | Self::Eddsa => Ok(digest.to_vec()),
        }
    }
}

fn digest_info(hash: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
    let identifier = ObjectIdentifier::new_unwrap(match hash.type_() {
        Nid::SHA256 => "2.16.840.1.101.3.4.2.1",
        Nid::SHA384 => "2.16.840.1.101.3.4.2.2",
        Nid::SHA512 => "2.16.840.1.101.3.4.2.3",
        _ => return Err("an HSM signs only SHA-2 digests here".into()),
    });
    let algorithm = DigestAlgorithm { identifier, parameters: Null };
    Ok(DigestInfo { algorithm, digest: OctetString::new(digest)? }.to_der()?)
}
