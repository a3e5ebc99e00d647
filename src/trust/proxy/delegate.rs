//! Makes a proxy certificate, with a new key, under a user's certificate or another proxy.

use der::{Encode, asn1::OctetString};
use openssl::{
    asn1::{Asn1Object, Asn1OctetString, Asn1Time},
    bn::{BigNum, MsbOption},
    hash::MessageDigest,
    nid::Nid,
    pkey::{Id, PKey},
    x509::{
        X509, X509Extension, X509KeyUsage, X509NameBuilder,
        extension::{BasicConstraints, KeyUsage},
    },
};

use super::{ANY_LANGUAGE, INDEPENDENT, INHERIT_ALL, ProxyCertInfo, ProxyPolicy, Rights, info};
use crate::trust::{Certificate, Error, Identity, time};

pub struct Delegation {
    pub passes: Passes,
    /// The proxy ends sooner if a certificate above it does.
    pub seconds: i64,
    /// How many proxies may follow this one.
    pub path_length: Option<u32>,
}

/// What a proxy passes on of its issuer's rights.
pub enum Passes {
    All,
    Nothing,
    Policy(Vec<u8>),
}

impl Delegation {
    pub fn issue(&self, issuer: &Identity) -> Result<Identity, Error> {
        let now = time::now();
        let end = may_delegate_until(issuer, now)?.min(now.saturating_add(self.seconds));
        let key = PKey::ec_gen("P-256")?;
        let mut serial = BigNum::new()?;
        serial.rand(63, MsbOption::ONE, false)?;

        let issuer_name = issuer.leaf().x509().subject_name();
        let mut subject = X509NameBuilder::new()?;
        for entry in issuer_name.entries() {
            subject.append_entry(entry)?;
        }
        subject.append_entry_by_nid(Nid::COMMONNAME, &serial.to_dec_str()?)?;

        let mut proxy = X509::builder()?;
        proxy.set_version(2)?;
        proxy.set_serial_number(&*serial.to_asn1_integer()?)?;
        proxy.set_issuer_name(issuer_name)?;
        proxy.set_subject_name(&subject.build())?;
        proxy.set_not_before(&*Asn1Time::from_unix(now - time::SKEW)?)?;
        proxy.set_not_after(&*Asn1Time::from_unix(end)?)?;
        proxy.set_pubkey(&key)?;
        proxy.append_extension(BasicConstraints::new().critical().build()?)?;
        proxy.append_extension(KeyUsage::new().critical().digital_signature().build()?)?;
        proxy.append_extension(self.extension()?)?;
        let hashes_itself = matches!(issuer.key().id(), Id::ED25519 | Id::ED448);
        let digest = if hashes_itself { MessageDigest::null() } else { MessageDigest::sha256() };
        proxy.sign(issuer.key(), digest)?;

        let proxy = Certificate::from_x509(proxy.build())?;
        Identity::new([&[proxy], issuer.chain()].concat(), key)
    }

    fn extension(&self) -> Result<X509Extension, Error> {
        let (language, policy) = match &self.passes {
            Passes::All => (INHERIT_ALL, None),
            Passes::Nothing => (INDEPENDENT, None),
            Passes::Policy(text) => {
                Rights::parse(text)?;
                (ANY_LANGUAGE, Some(OctetString::new(text.as_slice()).map_err(Error::new)?))
            }
        };
        let policy = ProxyPolicy { language, policy };
        let der = ProxyCertInfo { path_length: self.path_length, policy }.to_der();
        let value = Asn1OctetString::new_from_bytes(&der.map_err(Error::new)?)?;
        Ok(X509Extension::new_from_der(&*Asn1Object::from_str("proxyCertInfo")?, true, &value)?)
    }
}

/// Refuses to make a proxy that no verifier would accept.
fn may_delegate_until(issuer: &Identity, now: i64) -> Result<i64, Error> {
    let refuse = |certificate: &Certificate, fault: &str| {
        Err(Error::new(format!("the certificate \"{}\" {fault}", certificate.subject())))
    };
    let leaf = issuer.leaf();
    if leaf.is_ca() {
        return refuse(leaf, "is a CA; delegate from a user's certificate");
    }
    if leaf.x509().key_usage().is_some_and(|u| !u.contains(X509KeyUsage::DIGITAL_SIGNATURE)) {
        return refuse(leaf, "lacks the key usage digitalSignature, which delegating needs");
    }
    let mut end = i64::MAX;
    for (below, certificate) in (0..).zip(issuer.chain()) {
        if certificate.not_after() <= now {
            return refuse(certificate, "has expired");
        }
        end = end.min(certificate.not_after());
        if !certificate.is_proxy() {
            break;
        }
        if info(certificate).is_ok_and(|info| info.path_length.is_some_and(|most| most <= below)) {
            return refuse(certificate, "has a path length that allows no further proxy");
        }
    }
    Ok(end)
}
