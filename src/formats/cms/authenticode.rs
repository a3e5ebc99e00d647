//! Authenticode: a signature whose content is a PE file's digest, which carries its certificates, and
//! in which further signatures can be nested.

use der::{
    Any, Decode, Encode, Sequence,
    asn1::{ObjectIdentifier as Oid, OctetString},
};

use super::{
    Hash, Signature,
    structures::{Attribute, CONTENT_TYPE, Content, DigestInfo, MESSAGE_DIGEST, Set, damaged},
};
#[cfg(feature = "server")]
use crate::formats::x509::Signer;
use crate::formats::{Fault, x509::Chain};

const INDIRECT_DATA: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.4");
const STATEMENT_TYPE: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.11");
const OPUS_INFO: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.12");
const PE_IMAGE: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.15");
const INDIVIDUAL_SIGNING: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.21");
const NESTED: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.4.1");

/// An `SpcPeImageData` with no flags and an empty file name. Verifiers use neither.
const NO_DETAILS: [u8; 11] = [0x30, 9, 0x03, 1, 0, 0xa0, 4, 0xa2, 2, 0x80, 0];

#[derive(Sequence)]
struct IndirectData {
    subject: Subject,
    digest: DigestInfo,
}

#[derive(Sequence)]
struct Subject {
    kind: Oid,
    details: Option<Any>,
}

impl Signature {
    /// Signs a PE file's SHA-256 digest. It names no time, so an RSA key always gives the same bytes.
    #[cfg(feature = "server")]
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

    /// The digest that it claims for the file, and the function that made it. Nothing is verified.
    pub fn image_digest(&self) -> Result<(Hash, Vec<u8>), Fault> {
        let data: IndirectData = self.content(INDIRECT_DATA)?.decode_as().map_err(damaged)?;
        Ok((Hash::named(&data.digest.hash)?, data.digest.digest.as_bytes().to_vec()))
    }

    /// Verifies that the key signed a file with this digest.
    pub fn verify_authenticode(&self, chain: &Chain, digest: &[u8]) -> Result<(), Fault> {
        self.verify_content(chain, INDIRECT_DATA)?;
        (self.image_digest()?.1 == digest).then_some(()).ok_or_else(Fault::mismatch)
    }

    /// The same for one that a server has just made. Firmware needs more than a good value: it looks
    /// for the hash function and the signer's certificate in the signature.
    pub(crate) fn verify_new(&self, chain: &Chain, digest: &[u8]) -> Result<(), Fault> {
        self.verify_authenticode(chain, digest)?;
        let is_named = self.signer_id().is_ok_and(|id| chain.is_named_by(&id));
        let hashes = [Hash::Sha256.algorithm_with_null()];
        let is_whole = is_named && self.carries(chain) && self.data.hashes.0 == hashes;
        let differs = "the signature does not carry the key's certificates, or name SHA-256";
        is_whole.then_some(()).ok_or_else(|| Fault::invalid(differs))
    }

    /// Whether its certificates are just those that the key has now.
    pub(crate) fn carries(&self, chain: &Chain) -> bool {
        certificates(chain).is_ok_and(|own| self.data.certificates == Some(own))
    }

    /// Takes out the signatures that are nested in this one, each in DER. It stays valid.
    pub(crate) fn take_nested(&mut self) -> Result<Vec<Vec<u8>>, Fault> {
        let all = self.signer.unsigned.take().into_iter().flatten();
        let (nested, rest): (Vec<_>, Vec<_>) = all.partition(|it| it.name == NESTED);
        self.signer.unsigned = Some(rest).filter(|rest| !rest.is_empty());
        let values = nested.iter().flat_map(|attribute| &attribute.values.0);
        values.map(|value| value.to_der().map_err(damaged)).collect()
    }

    /// Puts other signatures of the same file into this one, where Windows looks for them.
    pub(crate) fn nest(&mut self, others: &[Self]) -> Result<(), Fault> {
        let encode = |other: &Self| Any::from_der(&other.to_der()?).map_err(Fault::internal);
        let values = others.iter().map(encode).collect::<Result<Vec<_>, _>>()?;
        if !values.is_empty() {
            let nested = Attribute { name: NESTED, values: Set(values) };
            self.signer.unsigned.get_or_insert_default().push(nested);
        }
        Ok(())
    }
}

fn certificates(chain: &Chain) -> Result<Vec<Any>, Fault> {
    chain.certificates().map(|it| Any::from_der(&it.to_der()?).map_err(Fault::internal)).collect()
}

#[cfg_attr(not(feature = "server"), expect(dead_code))]
fn indirect_data(hash: Hash, digest: &[u8]) -> der::Result<Any> {
    Any::encode_from(&IndirectData {
        subject: Subject { kind: PE_IMAGE, details: Some(Any::from_der(&NO_DETAILS)?) },
        digest: DigestInfo { hash: hash.algorithm_with_null(), digest: OctetString::new(digest)? },
    })
}

/// They are in DER's order, shortest first, because some verifiers sort them before hashing.
#[cfg_attr(not(feature = "server"), expect(dead_code))]
fn attributes(content_digest: &[u8]) -> der::Result<Vec<Attribute>> {
    Ok(vec![
        Attribute::new(OPUS_INFO, &Vec::<Any>::new())?,
        Attribute::new(CONTENT_TYPE, &INDIRECT_DATA)?,
        Attribute::new(STATEMENT_TYPE, &vec![INDIVIDUAL_SIGNING])?,
        Attribute::new(MESSAGE_DIGEST, &OctetString::new(content_digest)?)?,
    ])
}
