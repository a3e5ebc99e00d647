//! The structure around a signature's value.

use der::{Any, Decode, asn1::OctetString};

use super::{
    Hash, Signature,
    structures::{Content, DATA, IssuerAndSerial, Set, SignedData, SignerInfo},
};
use crate::formats::{
    Fault,
    x509::{Chain, SignerId},
};

impl Signature {
    /// Wraps a value that the chain's key made, with no content, attributes or certificates.
    pub fn detached(chain: &Chain, hash: Hash, value: &[u8]) -> Result<Self, Fault> {
        let SignerId::Issued { issuer, serial } = chain.signer_id()? else {
            return Err(Fault::internal("a certificate has no issuer"));
        };
        let build = || {
            let (issuer, serial) = (Any::from_der(&issuer)?, Any::from_der(&serial)?);
            let signer = SignerInfo {
                version: 1,
                id: Any::encode_from(&IssuerAndSerial { issuer, serial })?,
                hash: hash.algorithm(),
                signed: None,
                algorithm: hash.signature_algorithm(chain.is_rsa()),
                value: OctetString::new(value)?,
                unsigned: None,
            };
            let data = SignedData {
                version: 1,
                hashes: Set(vec![hash.algorithm()]),
                content: Content { content_type: DATA, value: None },
                certificates: None,
                revocations: None,
                signers: Set(Vec::new()),
            };
            der::Result::Ok(Self { data, signer })
        };
        build().map_err(Fault::internal)
    }
}
