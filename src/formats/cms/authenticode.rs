//! Authenticode: a signature whose content is a PE file's digest, which carries its certificates, and
//! in which further signatures can be nested.

use der::{Any, Decode, Encode, Sequence, asn1::ObjectIdentifier as Oid};

use super::{
    Hash, Signature,
    structures::{Attribute, DigestInfo, Set, damaged},
};
use crate::formats::{Fault, x509::Chain};

pub const INDIRECT_DATA: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.1.4");
const NESTED: Oid = Oid::new_unwrap("1.3.6.1.4.1.311.2.4.1");

#[derive(Sequence)]
pub struct IndirectData {
    pub subject: Subject,
    pub digest: DigestInfo,
}

#[derive(Sequence)]
pub struct Subject {
    pub kind: Oid,
    pub details: Option<Any>,
}

impl Signature {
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

pub fn certificates(chain: &Chain) -> Result<Vec<Any>, Fault> {
    chain.certificates().map(|it| Any::from_der(&it.to_der()?).map_err(Fault::internal)).collect()
}
