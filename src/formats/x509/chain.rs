//! The public half of an X.509 key: its certificate, and then those of the CAs above it.

use openssl::{
    md::MdRef,
    pkey::{Id, PKey, PKeyRef, Public},
    pkey_ctx::PkeyCtx,
    rsa::Padding,
    sha::sha256,
    x509::{X509, X509Ref},
};
use x509_cert::{
    Certificate,
    der::{Decode, Encode},
};

use crate::formats::Fault;

#[derive(Clone)]
pub struct Chain {
    leaf: X509,
    above: Vec<X509>,
    key: PKey<Public>,
}

/// How a signature names the certificate of its key.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum SignerId {
    /// The issuer's name and the serial number, each as whole DER.
    Issued { issuer: Vec<u8>, serial: Vec<u8> },
    /// The subject key identifier, or as in IMA its last four bytes.
    KeyId(Vec<u8>),
    /// The signature carries the certificate. This is the [`Chain::fingerprint`] of that one.
    Key(String),
}

impl Chain {
    /// The first is the key's own.
    pub(crate) fn new(certificates: Vec<X509>) -> Result<Self, Fault> {
        let mut certificates = certificates.into_iter();
        let leaf = certificates.next().ok_or_else(|| Fault::invalid("there is no certificate"))?;
        let unknown = |_| Fault::invalid("the certificate's key is of an unknown kind");
        Ok(Self { key: leaf.public_key().map_err(unknown)?, leaf, above: certificates.collect() })
    }

    /// Reads what [`Self::pem`] wrote.
    pub fn from_pem(pem: &[u8]) -> Result<Self, Fault> {
        let damaged = |_| Fault::invalid("the certificates are damaged");
        Self::new(X509::stack_from_pem(pem).map_err(damaged)?)
    }

    pub(crate) fn pem(&self) -> Result<String, Fault> {
        let blocks = self.certificates().map(X509Ref::to_pem).collect::<Result<Vec<_>, _>>()?;
        String::from_utf8(blocks.concat()).map_err(Fault::internal)
    }

    pub(crate) fn leaf(&self) -> &X509Ref {
        &self.leaf
    }

    /// Leaf first.
    pub(crate) fn certificates(&self) -> impl Iterator<Item = &X509Ref> {
        [&self.leaf].into_iter().chain(&self.above).map(AsRef::as_ref)
    }

    pub(crate) fn public_key(&self) -> &PKeyRef<Public> {
        &self.key
    }

    /// Otherwise it is on a curve.
    pub(crate) fn is_rsa(&self) -> bool {
        self.key.id() == Id::RSA
    }

    /// The SHA-256 of the public key in DER, in capitals. A new certificate does not change it.
    pub(crate) fn fingerprint(&self) -> Result<String, Fault> {
        Ok(hex::encode_upper(sha256(&self.key.public_key_to_der()?)))
    }

    /// The leaf's subject key identifier.
    pub(crate) fn key_id(&self) -> Option<&[u8]> {
        self.leaf.subject_key_id().map(|id| id.as_slice())
    }

    /// The leaf as a CMS signature names it.
    pub(crate) fn signer_id(&self) -> Result<SignerId, Fault> {
        let unreadable = |_| Fault::invalid("the key's certificate is not in strict DER");
        let leaf = Certificate::from_der(&self.leaf.to_der()?).map_err(unreadable)?;
        let serial = leaf.tbs_certificate().serial_number().to_der().map_err(unreadable)?;
        Ok(SignerId::Issued { issuer: self.leaf.issuer_name().to_der()?, serial })
    }

    pub(crate) fn is_named_by(&self, id: &SignerId) -> bool {
        match id {
            SignerId::Issued { .. } => self.signer_id().is_ok_and(|own| own == *id),
            SignerId::KeyId(id) => {
                id.len() >= 4 && self.key_id().is_some_and(|it| it.ends_with(id))
            }
            SignerId::Key(fingerprint) => self.fingerprint().is_ok_and(|own| own == *fingerprint),
        }
    }

    /// Whether this is the key's PKCS #1 v1.5 signature, or its ECDSA signature in DER. `hash` is
    /// the function that made the digest.
    pub(crate) fn verifies(&self, hash: &MdRef, digest: &[u8], signature: &[u8]) -> bool {
        verifies(&self.key, hash, digest, signature)
    }
}

pub(super) fn verifies(key: &PKeyRef<Public>, hash: &MdRef, digest: &[u8], signed: &[u8]) -> bool {
    let check = || {
        let mut context = PkeyCtx::new(key)?;
        context.verify_init()?;
        if key.id() == Id::RSA {
            context.set_rsa_padding(Padding::PKCS1)?;
        }
        context.set_signature_md(hash)?;
        context.verify(digest, signed)
    };
    check().unwrap_or(false)
}
