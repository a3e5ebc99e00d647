//! What a key signs about itself: a self-signed certificate, and a signing request for a CA.
//! OpenSSL's builders need the private key in memory, so these are put together here.

use std::time::{Duration, SystemTime};

use der::{
    Any, Decode, Encode, Sequence,
    asn1::{BitString, Null, ObjectIdentifier, OctetString, SetOfVec},
    oid::{AssociatedOid, db::rfc5912},
};
use openssl::{
    md::Md,
    pkey::{Id, PKeyRef, Public},
    sha::{sha1, sha256},
    x509::{X509, X509NameRef, X509Req},
};
use x509_cert::{
    Certificate,
    attr::Attribute,
    ext::{
        Extension,
        pkix::{
            AuthorityKeyIdentifier, BasicConstraints, ExtendedKeyUsage, KeyUsage, KeyUsages,
            SubjectKeyIdentifier,
        },
    },
    serial_number::SerialNumber,
    spki::{AlgorithmIdentifierOwned, SubjectPublicKeyInfoOwned},
    time::Time,
};

use super::{Chain, signer::sign_digest};
use crate::formats::{DigestSigner, Fault};

/// For a verifier whose clock is behind.
const BACKDATE: Duration = Duration::from_secs(3600);

/// shim lets a certificate with this purpose vouch for kernel modules, and never for a boot loader.
const MODULES_ONLY: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.3.6.1.4.1.2312.16.1.2");

/// What a certificate says that its key is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Profile {
    Code,
    Modules,
}

impl Profile {
    pub fn of(chain: &Chain) -> Result<Self, Fault> {
        let is_for_modules = |it: &Extension| {
            let purposes = ExtendedKeyUsage::from_der(it.extn_value.as_bytes());
            it.extn_id == ExtendedKeyUsage::OID
                && purposes.is_ok_and(|it| it.0.contains(&MODULES_ONLY))
        };
        Ok(if extensions_of(chain)?.iter().any(is_for_modules) {
            Self::Modules
        } else {
            Self::Code
        })
    }
}

pub(crate) struct Issuer<'a> {
    pub key: &'a dyn DigestSigner,
    pub public: &'a PKeyRef<Public>,
    pub subject: &'a X509NameRef,
    pub profile: Profile,
}

#[derive(Sequence)]
struct CertificateBody {
    #[asn1(context_specific = "0")]
    version: u8,
    serial: SerialNumber,
    algorithm: AlgorithmIdentifierOwned,
    issuer: Any,
    validity: Vec<Time>,
    subject: Any,
    key: SubjectPublicKeyInfoOwned,
    #[asn1(context_specific = "3")]
    extensions: Vec<Extension>,
}

#[derive(Sequence)]
struct RequestBody {
    version: u8,
    subject: Any,
    key: SubjectPublicKeyInfoOwned,
    #[asn1(context_specific = "0", tag_mode = "IMPLICIT", constructed = "true")]
    attributes: SetOfVec<Attribute>,
}

#[derive(Sequence)]
struct Signed {
    body: Any,
    algorithm: AlgorithmIdentifierOwned,
    signature: BitString,
}

impl Issuer<'_> {
    pub fn self_signed(&self, now: SystemTime, until: Option<SystemTime>) -> Result<Chain, Fault> {
        self.certify(None, now, until)
    }

    /// It allows exactly what the old certificate did, and has the same key identifier.
    pub fn renewed(
        &self,
        old: &Chain,
        now: SystemTime,
        until: Option<SystemTime>,
    ) -> Result<Chain, Fault> {
        self.certify(Some(extensions_of(old)?), now, until)
    }

    fn certify(
        &self,
        extensions: Option<Vec<Extension>>,
        now: SystemTime,
        until: Option<SystemTime>,
    ) -> Result<Chain, Fault> {
        let mut serial = [0x40; 17];
        openssl::rand::rand_bytes(&mut serial[1..])?;
        let (name, key) = (self.subject.to_der()?, self.public.public_key_to_der()?);
        let body = || {
            let key = SubjectPublicKeyInfoOwned::from_der(&key)?;
            let mut extensions = extensions.map_or_else(|| self.extensions(&key), Ok)?;
            // An old one can name the old serial number.
            extensions.retain(|it| it.extn_id != AuthorityKeyIdentifier::OID);
            let stated = extensions.iter().find(|it| it.extn_id == SubjectKeyIdentifier::OID);
            let own = stated
                .map_or_else(|| id(&key), |it| OctetString::from_der(it.extn_value.as_bytes()))?;
            let own = AuthorityKeyIdentifier { key_identifier: Some(own), ..<_>::default() };
            extensions.push(extension(&own, false)?);
            let until = until.map_or(Ok(Time::INFINITY), Time::try_from)?;
            Any::encode_from(&CertificateBody {
                version: 2,
                serial: SerialNumber::new(&serial)?,
                algorithm: self.algorithm(),
                issuer: Any::from_der(&name)?,
                validity: vec![Time::try_from(now - BACKDATE)?, until],
                subject: Any::from_der(&name)?,
                key,
                extensions,
            })
        };
        Chain::new(vec![X509::from_der(&self.signed(body().map_err(Fault::internal)?)?)?])
    }

    /// In PEM. It asks for the extensions that a self-signed certificate has.
    pub fn request(&self) -> Result<String, Fault> {
        let (name, key) = (self.subject.to_der()?, self.public.public_key_to_der()?);
        let body = || {
            let key = SubjectPublicKeyInfoOwned::from_der(&key)?;
            let values = [Any::encode_from(&self.extensions(&key)?)?].try_into()?;
            let attributes = [Attribute { oid: rfc5912::ID_EXTENSION_REQ, values }].try_into()?;
            let subject = Any::from_der(&name)?;
            Any::encode_from(&RequestBody { version: 0, subject, key, attributes })
        };
        let request = X509Req::from_der(&self.signed(body().map_err(Fault::internal)?)?)?;
        String::from_utf8(request.to_pem()?).map_err(Fault::internal)
    }

    fn extensions(&self, key: &SubjectPublicKeyInfoOwned) -> der::Result<Vec<Extension>> {
        let mut purposes = vec![rfc5912::ID_KP_CODE_SIGNING];
        purposes.extend(matches!(self.profile, Profile::Modules).then_some(MODULES_ONLY));
        Ok(vec![
            extension(&BasicConstraints { ca: false, path_len_constraint: None }, true)?,
            extension(&KeyUsage(KeyUsages::DigitalSignature.into()), true)?,
            extension(&ExtendedKeyUsage(purposes), false)?,
            extension(&SubjectKeyIdentifier(id(key)?), false)?,
        ])
    }

    fn algorithm(&self) -> AlgorithmIdentifierOwned {
        let (oid, parameters) = match self.public.id() {
            Id::RSA => (rfc5912::SHA_256_WITH_RSA_ENCRYPTION, Some(Null.into())),
            _ => (rfc5912::ECDSA_WITH_SHA_256, None),
        };
        AlgorithmIdentifierOwned { oid, parameters }
    }

    fn signed(&self, body: Any) -> Result<Vec<u8>, Fault> {
        let digest = sha256(&body.to_der().map_err(Fault::internal)?);
        let signature = sign_digest(self.key, self.public, Md::sha256(), &digest)?;
        let signature = BitString::from_bytes(&signature).map_err(Fault::internal)?;
        Signed { body, algorithm: self.algorithm(), signature }.to_der().map_err(Fault::internal)
    }
}

fn extensions_of(chain: &Chain) -> Result<Vec<Extension>, Fault> {
    let leaf = Certificate::from_der(&chain.leaf().to_der()?).map_err(Fault::internal)?;
    Ok(leaf.tbs_certificate().extensions().cloned().unwrap_or_default())
}

/// The first method of RFC 5280, which is also how evmctl names a key.
fn id(key: &SubjectPublicKeyInfoOwned) -> der::Result<OctetString> {
    OctetString::new(sha1(key.subject_public_key.raw_bytes()))
}

fn extension<T: AssociatedOid + Encode>(value: &T, critical: bool) -> der::Result<Extension> {
    Ok(Extension { extn_id: T::OID, critical, extn_value: OctetString::new(value.to_der()?)? })
}
