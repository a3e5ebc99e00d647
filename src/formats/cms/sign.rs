//! Making signatures of both kinds. The key is used only through a `Signer`.

use der::{
    Any, Decode,
    asn1::{ObjectIdentifier as Oid, OctetString},
};

use super::{
    Hash, Signature,
    authenticode::{INDIRECT_DATA, IndirectData, Subject, certificates},
    structures::{Attribute, CONTENT_TYPE, Content, DigestInfo, MESSAGE_DIGEST, Set},
};
use crate::formats::{Fault, x509::Signer};

const STATEMENT_TYPE: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.11");
const OPUS_INFO: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.12");
const PE_IMAGE: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.15");
const INDIVIDUAL_SIGNING: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.21");

/// An `SpcPeImageData` with no flags and an empty file name. Verifiers use neither.
const NO_DETAILS: [u8; 11] = [0x30, 9, 0x03, 1, 0, 0xa0, 4, 0xa2, 2, 0x80, 0];

/// What `openssl cms -sign -binary -noattr -nocerts` writes in DER. `hash` made the digest.
pub(crate) fn sign_detached(signer: &Signer, hash: Hash, digest: &[u8]) -> Result<Vec<u8>, Fault> {
    Signature::detached(signer.chain(), hash, &signer.sign_digest(hash.md(), digest)?)?.to_der()
}

impl Signature {
    /// Signs a PE file's SHA-256 digest. It names no time, so an RSA key always gives the same bytes.
    pub(crate) fn authenticode(signer: &Signer, digest: &[u8]) -> Result<Self, Fault> {
        let (chain, hash) = (signer.chain(), Hash::Sha256);
        let content = indirect_data(hash, digest).map_err(Fault::internal)?;
        let attributes = attributes(&hash.of(content.value())?).map_err(Fault::internal)?;
        let mut it = Self::detached(chain, hash, &[])?;
        it.data.hashes = Set(vec![hash.algorithm_with_null()]);
        it.data.content = Content { content_type: INDIRECT_DATA, value: Some(content) };
        it.data.certificates = Some(certificates(chain)?);
        it.signer.hash = hash.algorithm_with_null();
        it.signer.signed = Some(attributes);
        let value = signer.sign_digest(hash.md(), &it.attributes_digest()?)?;
        it.signer.value = OctetString::new(value).map_err(Fault::internal)?;
        Ok(it)
    }
}

fn indirect_data(hash: Hash, digest: &[u8]) -> der::Result<Any> {
    Any::encode_from(&IndirectData {
        subject: Subject { kind: PE_IMAGE, details: Some(Any::from_der(&NO_DETAILS)?) },
        digest: DigestInfo { hash: hash.algorithm_with_null(), digest: OctetString::new(digest)? },
    })
}

/// They are in DER's order, shortest first, because some verifiers sort them before hashing.
fn attributes(content_digest: &[u8]) -> der::Result<Vec<Attribute>> {
    Ok(vec![
        Attribute::new(OPUS_INFO, &Vec::<Any>::new())?,
        Attribute::new(CONTENT_TYPE, &INDIRECT_DATA)?,
        Attribute::new(STATEMENT_TYPE, &vec![INDIVIDUAL_SIGNING])?,
        Attribute::new(MESSAGE_DIGEST, &OctetString::new(content_digest)?)?,
    ])
}
