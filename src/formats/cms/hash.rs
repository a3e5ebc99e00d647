//! The hash functions that a signature may use, and their names in ASN.1.

use der::{Any, asn1::ObjectIdentifier as Oid};
use openssl::{
    hash::MessageDigest,
    md::{Md, MdRef},
};
use x509_cert::spki::AlgorithmIdentifierOwned as Algorithm;

use crate::formats::Fault;

const RSA: Oid = Oid::new_unwrap("1.2.840.113549.1.1.1");
const EC_PUBLIC_KEY: Oid = Oid::new_unwrap("1.2.840.10045.2.1");

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Hash {
    Sha256,
    Sha384,
    Sha512,
}

/// A hash function's identifiers: alone, and as part of each kind of signature.
struct Names {
    alone: Oid,
    with_rsa: Oid,
    with_ecdsa: Oid,
}

impl Names {
    const fn new(alone: &str, with_rsa: &str, with_ecdsa: &str) -> Self {
        Self {
            alone: Oid::new_unwrap(alone),
            with_rsa: Oid::new_unwrap(with_rsa),
            with_ecdsa: Oid::new_unwrap(with_ecdsa),
        }
    }
}

const SHA256: Names =
    Names::new("2.16.840.1.101.3.4.2.1", "1.2.840.113549.1.1.11", "1.2.840.10045.4.3.2");
const SHA384: Names =
    Names::new("2.16.840.1.101.3.4.2.2", "1.2.840.113549.1.1.12", "1.2.840.10045.4.3.3");
const SHA512: Names =
    Names::new("2.16.840.1.101.3.4.2.3", "1.2.840.113549.1.1.13", "1.2.840.10045.4.3.4");

impl Hash {
    /// For a `Hasher`.
    pub(crate) fn function(self) -> MessageDigest {
        match self {
            Self::Sha256 => MessageDigest::sha256(),
            Self::Sha384 => MessageDigest::sha384(),
            Self::Sha512 => MessageDigest::sha512(),
        }
    }

    pub(super) fn md(self) -> &'static MdRef {
        match self {
            Self::Sha256 => Md::sha256(),
            Self::Sha384 => Md::sha384(),
            Self::Sha512 => Md::sha512(),
        }
    }

    pub(super) fn of(self, bytes: &[u8]) -> Result<Vec<u8>, Fault> {
        Ok(openssl::hash::hash(self.function(), bytes)?.to_vec())
    }

    pub(super) fn named(algorithm: &Algorithm) -> Result<Self, Fault> {
        let mut all = [Self::Sha256, Self::Sha384, Self::Sha512].into_iter();
        all.find(|hash| hash.names().alone == algorithm.oid).ok_or_else(|| {
            Fault::invalid("the signature's hash function is not SHA-256, SHA-384 or SHA-512")
        })
    }

    /// As CMS writes it.
    pub(super) fn algorithm(self) -> Algorithm {
        Algorithm { oid: self.names().alone, parameters: None }
    }

    /// As PKCS #7 and Authenticode write it.
    pub(super) fn algorithm_with_null(self) -> Algorithm {
        Algorithm { parameters: Some(Any::null()), ..self.algorithm() }
    }

    /// What a signature with this hash calls itself.
    pub(super) fn signature_algorithm(self, is_rsa: bool) -> Algorithm {
        match is_rsa {
            true => Algorithm { oid: RSA, parameters: Some(Any::null()) },
            false => Algorithm { oid: self.names().with_ecdsa, parameters: None },
        }
    }

    /// Signers name either the kind of key, or that together with the hash.
    pub(super) fn goes_with(self, signature: &Algorithm, is_rsa: bool) -> bool {
        let Names { with_rsa, with_ecdsa, .. } = self.names();
        let known = if is_rsa { [RSA, with_rsa] } else { [EC_PUBLIC_KEY, with_ecdsa] };
        known.contains(&signature.oid)
    }

    fn names(self) -> Names {
        match self {
            Self::Sha256 => SHA256,
            Self::Sha384 => SHA384,
            Self::Sha512 => SHA512,
        }
    }
}
