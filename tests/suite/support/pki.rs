//! A certificate authority for tests. Keys are P-256 unless a test asks otherwise.

// Each area's tests use a different part of it.
#![allow(dead_code)]

use std::{
    fs,
    path::{Path, PathBuf},
    sync::atomic::{AtomicU32, Ordering},
};

use chancery::trust::{
    Certificate, Crl, Identity,
    proxy::{Delegation, Passes},
    time::now,
};
use openssl::{
    asn1::Asn1Time,
    bn::BigNum,
    conf::{Conf, ConfMethod},
    hash::MessageDigest,
    pkey::{Id, PKey, Private},
    rsa::Rsa,
    x509::{X509, X509CrlBuilder, X509Extension, X509NameBuilder, X509RevokedBuilder},
};

pub const DAY: i64 = 86_400;

/// A certificate with its key, and the certificates between it and its root.
#[derive(Clone)]
pub struct Party {
    pub certificate: Certificate,
    pub key: PKey<Private>,
    above: Vec<Certificate>,
}

/// What to put in a certificate. Extensions are written as in `openssl.cnf`.
pub struct Spec {
    subject: Vec<(String, String)>,
    extensions: Vec<(String, String)>,
    valid: (i64, i64),
    key: Option<PKey<Private>>,
}

impl Spec {
    /// Only a subject, of these attributes in order.
    pub fn named(attributes: &[(&str, &str)]) -> Self {
        let subject = attributes.iter().map(|(a, b)| (a.to_string(), b.to_string())).collect();
        Self { subject, extensions: vec![], valid: (now() - DAY, now() + 30 * DAY), key: None }
    }

    pub fn ca(name: &str) -> Self {
        Self::named(&[("CN", name)])
            .extension("basicConstraints", "critical,CA:TRUE")
            .extension("keyUsage", "critical,keyCertSign,cRLSign,digitalSignature")
            .extension("subjectKeyIdentifier", "hash")
    }

    pub fn client(name: &str) -> Self {
        Self::named(&[("CN", name)]).extension("basicConstraints", "CA:FALSE")
    }

    /// For that host name and for 127.0.0.1.
    pub fn server(host: &str) -> Self {
        Self::client(host).extension("subjectAltName", &format!("DNS:{host},IP:127.0.0.1"))
    }

    pub fn extension(mut self, name: &str, value: &str) -> Self {
        self.extensions.retain(|(known, _)| known != name);
        self.extensions.push((name.into(), value.into()));
        self
    }

    pub fn valid(self, from: i64, to: i64) -> Self {
        Self { valid: (from, to), ..self }
    }

    pub fn expired(self) -> Self {
        self.valid(now() - 2 * DAY, now() - DAY)
    }

    /// X.509 version 1, which has no extensions.
    pub fn v1(self) -> Self {
        Self { extensions: vec![], ..self }
    }

    pub fn rsa(self) -> Self {
        self.key(PKey::from_rsa(Rsa::generate(2048).unwrap()).unwrap())
    }

    pub fn key(self, key: PKey<Private>) -> Self {
        Self { key: Some(key), ..self }
    }

    pub fn self_signed(self) -> Party {
        self.sign(None)
    }

    fn sign(self, issuer: Option<&Party>) -> Party {
        static SERIAL: AtomicU32 = AtomicU32::new(0x1000_0000);
        let key = self.key.unwrap_or_else(|| PKey::ec_gen("P-256").unwrap());
        let mut name = X509NameBuilder::new().unwrap();
        for (attribute, value) in &self.subject {
            name.append_entry_by_text(attribute, value).unwrap();
        }
        let name = name.build();
        let above = issuer.map(|issuer| &**issuer.certificate.x509());
        let serial = BigNum::from_u32(SERIAL.fetch_add(1, Ordering::Relaxed)).unwrap();

        let mut x509 = X509::builder().unwrap();
        x509.set_version(if self.extensions.is_empty() { 0 } else { 2 }).unwrap();
        x509.set_serial_number(&serial.to_asn1_integer().unwrap()).unwrap();
        x509.set_subject_name(&name).unwrap();
        x509.set_issuer_name(above.map_or(&name, |above| above.subject_name())).unwrap();
        x509.set_not_before(&Asn1Time::from_unix(self.valid.0).unwrap()).unwrap();
        x509.set_not_after(&Asn1Time::from_unix(self.valid.1).unwrap()).unwrap();
        x509.set_pubkey(&key).unwrap();
        let conf = Conf::new(ConfMethod::default()).unwrap();
        for (name, value) in &self.extensions {
            let context = x509.x509v3_context(above, Some(&conf));
            #[allow(deprecated)] // The only way to write an extension as text.
            let extension = X509Extension::new(Some(&conf), Some(&context), name, value).unwrap();
            x509.append_extension(extension).unwrap();
        }
        let signer = issuer.map_or(&key, |issuer| &issuer.key);
        x509.sign(signer, digest_for(signer)).unwrap();

        let below_root = issuer.filter(|issuer| !issuer.is_root());
        let above = below_root.map(Party::chain).unwrap_or_default();
        Party { certificate: Certificate::from_x509(x509.build()).unwrap(), key, above }
    }
}

impl Party {
    pub fn root(name: &str) -> Self {
        Spec::ca(name).self_signed()
    }

    pub fn intermediate(&self, name: &str) -> Self {
        self.issue(Spec::ca(name))
    }

    pub fn client(&self, name: &str) -> Self {
        self.issue(Spec::client(name))
    }

    pub fn server(&self, host: &str) -> Self {
        self.issue(Spec::server(host))
    }

    pub fn issue(&self, spec: Spec) -> Self {
        spec.sign(Some(self))
    }

    /// A proxy with this policy, or with none one that inherits all.
    pub fn proxy(&self, policy: Option<&str>) -> Self {
        let passes = policy.map_or(Passes::All, |text| Passes::Policy(text.into()));
        let delegation = Delegation { passes, seconds: 3600, path_length: None };
        let proxy = delegation.issue(&self.identity()).unwrap();
        Self { certificate: proxy.leaf().clone(), key: proxy.key().clone(), above: self.chain() }
    }

    /// A fresh CRL, by which these were revoked a minute ago.
    pub fn crl(&self, revoked: &[&Party]) -> Crl {
        self.crl_dated(revoked, now() - 60, now() + DAY)
    }

    /// A CRL by which these were revoked at `this_update`.
    pub fn crl_dated(&self, revoked: &[&Party], this_update: i64, next_update: i64) -> Crl {
        static NUMBER: AtomicU32 = AtomicU32::new(0x1000_0000);
        let date = Asn1Time::from_unix(this_update).unwrap();
        let mut crl = X509CrlBuilder::new().unwrap();
        crl.set_issuer_name(self.certificate.x509().subject_name()).unwrap();
        crl.set_last_update(&date).unwrap();
        crl.set_next_update(&Asn1Time::from_unix(next_update).unwrap()).unwrap();
        let number = format!("DER:0204{:08x}", NUMBER.fetch_add(1, Ordering::Relaxed));
        for (name, value) in [("authorityKeyIdentifier", "DER:3000"), ("crlNumber", &number)] {
            #[allow(deprecated)] // As above.
            crl.append_extension(X509Extension::new(None, None, name, value).unwrap()).unwrap();
        }
        for party in revoked {
            let mut entry = X509RevokedBuilder::new().unwrap();
            entry.set_serial_number(party.certificate.x509().serial_number()).unwrap();
            entry.set_revocation_date(&date).unwrap();
            crl.add_revoked(entry.build()).unwrap();
        }
        crl.sign(&self.key, digest_for(&self.key)).unwrap();
        Crl::from_der(&crl.build().unwrap().to_der().unwrap()).unwrap()
    }

    /// Leaf first, without the root.
    pub fn chain(&self) -> Vec<Certificate> {
        std::iter::once(&self.certificate).chain(&self.above).cloned().collect()
    }

    pub fn identity(&self) -> Identity {
        Identity::new(self.chain(), self.key.clone()).unwrap()
    }

    pub fn chain_pem(&self) -> String {
        self.chain().iter().map(Certificate::pem).collect()
    }

    pub fn key_pem(&self) -> String {
        String::from_utf8(self.key.private_key_to_pem_pkcs8().unwrap()).unwrap()
    }

    /// Writes the chain to `STEM.pem` and the key to `STEM.key`, and returns both paths.
    pub fn write(&self, dir: impl AsRef<Path>, stem: &str) -> (PathBuf, PathBuf) {
        let path = |extension: &str| dir.as_ref().join(format!("{stem}.{extension}"));
        fs::write(path("pem"), self.chain_pem()).unwrap();
        fs::write(path("key"), self.key_pem()).unwrap();
        (path("pem"), path("key"))
    }

    fn is_root(&self) -> bool {
        self.certificate.is_ca() && self.certificate.is_signed_by(&self.certificate)
    }
}

fn digest_for(key: &PKey<Private>) -> MessageDigest {
    if key.id() == Id::ED25519 { MessageDigest::null() } else { MessageDigest::sha256() }
}
