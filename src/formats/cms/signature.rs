//! Reading a signature, and verifying it with a key that the caller has chosen.

use der::{Any, Decode, Encode, Tag, TagNumber, Tagged, asn1::ObjectIdentifier as Oid};
use openssl::x509::X509;

use super::{
    Hash,
    structures::{
        CONTENT_TYPE, ContentInfo, DATA, IssuerAndSerial, MESSAGE_DIGEST, SIGNED_DATA, Set,
        SignedData, SignerInfo, damaged,
    },
};
use crate::formats::{
    Fault,
    x509::{Chain, SignerId},
};

/// The most bytes of one signature, with its certificates and all that is attached to it.
pub const MAX_SIGNATURE: usize = 256 * 1024;
const MAX_CERTIFICATES: usize = 32;
const KEY_ID: Tag = Tag::ContextSpecific { constructed: false, number: TagNumber(0) };

#[derive(Clone)]
pub struct Signature {
    /// Its list of signers is empty.
    pub(super) data: SignedData,
    pub(super) signer: SignerInfo,
}

impl Signature {
    /// `der` is one signature, with nothing after it.
    pub fn parse(der: &[u8]) -> Result<Self, Fault> {
        if der.len() > MAX_SIGNATURE {
            let limit = MAX_SIGNATURE >> 10;
            return Err(Fault::TooLarge(format!("a signature may have {limit} KiB")));
        }
        let ContentInfo { content_type, content: mut data } =
            ContentInfo::from_der(der).map_err(damaged)?;
        if content_type != SIGNED_DATA {
            return Err(Fault::invalid("the signature is not CMS signed data"));
        }
        if data.certificates.as_ref().is_some_and(|all| all.len() > MAX_CERTIFICATES) {
            let message = format!("a signature may carry {MAX_CERTIFICATES} certificates");
            return Err(Fault::TooLarge(message));
        }
        match data.signers.0.pop() {
            Some(signer) if data.signers.0.is_empty() => Ok(Self { data, signer }),
            _ => Err(Fault::invalid("the signature does not have exactly one signer")),
        }
    }

    pub fn to_der(&self) -> Result<Vec<u8>, Fault> {
        let content = SignedData { signers: Set(vec![self.signer.clone()]), ..self.data.clone() };
        ContentInfo { content_type: SIGNED_DATA, content }.to_der().map_err(Fault::internal)
    }

    /// The signer's key if the signature carries its certificate, and else the certificate's name.
    pub fn signer_id(&self) -> Result<SignerId, Fault> {
        match self.carried_signer()? {
            Some(chain) => chain.fingerprint().map(SignerId::Key),
            None => self.named_signer(),
        }
    }

    /// Whether it carries this very certificate as its signer's, and lists its hash. Verifiers go by
    /// both, though neither is signed.
    pub(crate) fn is_made_under(&self, chain: &Chain) -> Result<bool, Fault> {
        let is_listed = self.data.hashes.0.contains(&self.signer.hash);
        Ok(is_listed && self.carried_signer()?.is_some_and(|it| it.leaf() == chain.leaf()))
    }

    /// The function with which the content is to be hashed.
    pub fn hash(&self) -> Result<Hash, Fault> {
        Hash::named(&self.signer.hash)
    }

    /// The signature proper: an RSA number, or ECDSA's pair in DER.
    pub fn value(&self) -> &[u8] {
        self.signer.value.as_bytes()
    }

    /// Verifies a signature over a digest that [`Self::hash`] made. Like the kernel, it refuses one
    /// that has attributes or content of its own.
    pub fn verify_detached(&self, chain: &Chain, digest: &[u8]) -> Result<(), Fault> {
        let content = &self.data.content;
        if content.content_type != DATA || content.value.is_some() || self.signer.signed.is_some() {
            return Err(Fault::invalid("the signature has attributes or content of its own"));
        }
        self.verify_value(chain, digest)
    }

    /// Verifies a signature over the content that it holds, and returns that content.
    pub(super) fn verify_content(&self, chain: &Chain, content_type: Oid) -> Result<&Any, Fault> {
        let (content, hash) = (self.content(content_type)?, self.hash()?);
        let signed_type = self.signed_attribute(CONTENT_TYPE)?.decode_as::<Oid>();
        // The content's own tag and length are not hashed.
        let is_intact =
            self.signed_attribute(MESSAGE_DIGEST)?.value() == hash.of(content.value())?;
        if !is_intact || signed_type != Ok(content_type) {
            return Err(Fault::mismatch());
        }
        self.verify_value(chain, &self.attributes_digest()?).map(|()| content)
    }

    /// Not yet verified.
    pub(super) fn content(&self, content_type: Oid) -> Result<&Any, Fault> {
        let content = &self.data.content;
        let value = content.value.as_ref().filter(|_| content.content_type == content_type);
        value.ok_or_else(|| Fault::invalid("the signature is for another kind of content"))
    }

    /// What the key signs where there are signed attributes.
    pub(super) fn attributes_digest(&self) -> Result<Vec<u8>, Fault> {
        let attributes = Set(self.signer.signed.clone().unwrap_or_default());
        self.hash()?.of(&attributes.to_der().map_err(Fault::internal)?)
    }

    /// The signer's certificate, if the signature carries it. Nobody has vouched for it.
    pub(super) fn carried_signer(&self) -> Result<Option<Chain>, Fault> {
        let id = self.named_signer()?;
        let read = |any: &Any| Chain::new(vec![X509::from_der(&any.to_der().ok()?).ok()?]).ok();
        let carried = self.data.certificates.iter().flatten();
        Ok(carried.filter_map(read).find(|chain| chain.is_named_by(&id)))
    }

    fn named_signer(&self) -> Result<SignerId, Fault> {
        let id = &self.signer.id;
        if id.tag() == KEY_ID {
            return Ok(SignerId::KeyId(id.value().to_vec()));
        }
        let IssuerAndSerial { issuer, serial } = id.decode_as().map_err(damaged)?;
        let (issuer, serial) = (issuer.to_der(), serial.to_der());
        Ok(SignerId::Issued { issuer: issuer.map_err(damaged)?, serial: serial.map_err(damaged)? })
    }

    fn signed_attribute(&self, name: Oid) -> Result<&Any, Fault> {
        let named = self.signer.signed.iter().flatten().filter(|it| it.name == name);
        let mut values = named.flat_map(|attribute| &attribute.values.0);
        let only = values.next().filter(|_| values.next().is_none());
        only.ok_or_else(|| Fault::invalid("the signature does not say once what it signs"))
    }

    fn verify_value(&self, chain: &Chain, digest: &[u8]) -> Result<(), Fault> {
        let hash = self.hash()?;
        if !hash.goes_with(&self.signer.algorithm, chain.is_rsa()) {
            return Err(Fault::invalid(
                "the signature is not in PKCS #1 v1.5 or ECDSA, whichever fits the key",
            ));
        }
        chain.verifies(hash.md(), digest, self.value()).then_some(()).ok_or_else(Fault::mismatch)
    }
}
