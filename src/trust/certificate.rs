//! One parsed certificate, and its fingerprint. Nothing here says whether to trust it.

use std::{fmt, str::FromStr, sync::Arc};

use openssl::{
    nid::Nid,
    sha::sha256,
    x509::{X509, X509NameRef},
};

use super::{Error, bundle::armor, ffi, printable, printable::is_invisible, time};

const SIZE_LIMIT: usize = 64 * 1024;

#[derive(Clone)]
pub struct Certificate(Arc<Parsed>);

struct Parsed {
    x509: X509,
    der: Vec<u8>,
    fingerprint: Fingerprint,
    not_before: i64,
    not_after: i64,
    extensions: Vec<ffi::Extension>,
}

impl Certificate {
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        if der.len() > SIZE_LIMIT {
            return Err(Error::new("a certificate is larger than 64 KiB"));
        }
        let damaged = |_| Error::new("a certificate is damaged or cut short; export it again");
        Self::from_x509(X509::from_der(der).map_err(damaged)?)
    }

    pub fn from_x509(x509: X509) -> Result<Self, Error> {
        let der = x509.to_der()?;
        Ok(Self(Arc::new(Parsed {
            fingerprint: Fingerprint::of(&der),
            not_before: time::from_asn1(x509.not_before())?,
            not_after: time::from_asn1(x509.not_after())?,
            extensions: ffi::certificate_extensions(&x509),
            der,
            x509,
        })))
    }

    pub fn x509(&self) -> &X509 {
        &self.0.x509
    }

    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    pub fn pem(&self) -> String {
        armor("CERTIFICATE", self.der())
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.0.fingerprint
    }

    /// The subject, safe to print. For display only: never decide anything by it.
    pub fn subject(&self) -> String {
        show_name(self.x509().subject_name())
    }

    pub fn issuer(&self) -> String {
        show_name(self.x509().issuer_name())
    }

    /// The subject's one common name. A subject that could be read as two names has none.
    pub fn common_name(&self) -> Result<String, Error> {
        self.single_attribute(Nid::COMMONNAME, "common name (CN)")
    }

    /// The one e-mail address among the alternative names, or with none there the subject's.
    pub fn email(&self) -> Result<String, Error> {
        let names: Vec<_> = self.x509().subject_alt_names().into_iter().flatten().collect();
        match names.iter().filter_map(|name| name.email()).collect::<Vec<_>>()[..] {
            [] => self.single_attribute(Nid::PKCS9_EMAILADDRESS, "e-mail address"),
            [only] if !only.contains(is_invisible) => Ok(only.to_owned()),
            _ => Err(Error::new("the certificate has no single, plain e-mail address; reissue it")),
        }
    }

    pub fn single_attribute(&self, nid: Nid, called: &str) -> Result<String, Error> {
        let refuse = |fault: &str| {
            let subject = self.subject();
            Error::new(format!("the subject \"{subject}\" has {fault} {called}; reissue it"))
        };
        let mut entries = self.x509().subject_name().entries_by_nid(nid);
        let entry = entries.next().ok_or_else(|| refuse("no"))?;
        if entries.next().is_some() {
            return Err(refuse("more than one"));
        }
        match entry.data().to_string() {
            Ok(name) if name.is_empty() => Err(refuse("an empty")),
            Ok(name) if !name.contains(is_invisible) => Ok(name),
            _ => Err(refuse("a NUL or another control character in its")),
        }
    }

    pub fn not_before(&self) -> i64 {
        self.0.not_before
    }

    pub fn not_after(&self) -> i64 {
        self.0.not_after
    }

    pub fn is_ca(&self) -> bool {
        ffi::is_ca(self.x509())
    }

    pub fn is_proxy(&self) -> bool {
        self.extension(Nid::PROXYCERTINFO).is_some()
    }

    /// Whether `issuer`'s name and key made this certificate.
    pub fn is_signed_by(&self, issuer: &Self) -> bool {
        let signed = || self.x509().verify(&*issuer.x509().public_key()?);
        let signed = self.names_as_issuer(issuer) && signed().unwrap_or(false);
        ffi::forget_errors();
        signed
    }

    /// A digest of the subject and the public key: what a CA keeps when it is renewed.
    pub(super) fn name_and_key(&self) -> Result<Fingerprint, Error> {
        let name = self.x509().subject_name().to_der()?;
        Ok(Fingerprint::of(&[name.as_slice(), ffi::public_key_bits(self.x509())].concat()))
    }

    pub(super) fn names_as_issuer(&self, issuer: &Self) -> bool {
        same_name(self.x509().issuer_name(), issuer.x509().subject_name())
    }

    pub(super) fn extension(&self, nid: Nid) -> Option<&ffi::Extension> {
        self.0.extensions.iter().find(|extension| extension.nid == nid)
    }
}

impl PartialEq for Certificate {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint() == other.fingerprint()
    }
}

impl Eq for Certificate {}

impl fmt::Debug for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Certificate({})", self.subject())
    }
}

pub(super) fn same_name(one: &X509NameRef, other: &X509NameRef) -> bool {
    one.try_cmp(other).is_ok_and(|order| order.is_eq())
}

pub(super) fn show_name(name: &X509NameRef) -> String {
    let parts = name.entries().map(|entry| {
        let object = entry.object();
        let known = Some(object.nid()).filter(|nid| *nid != Nid::UNDEF);
        let label = known.and_then(|nid| nid.short_name().ok()).map(str::to_owned);
        let value = entry.data().to_string().unwrap_or_else(|_| "?".into());
        let value = printable(&value.replace('\\', "\\\\").replace(',', "\\,"));
        format!("{}={value}", label.unwrap_or_else(|| object.to_string()))
    });
    parts.collect::<Vec<_>>().join(", ")
}

/// The SHA-256 of a certificate's or a CRL's DER.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fingerprint([u8; 32]);

impl Fingerprint {
    pub fn of(der: &[u8]) -> Self {
        Self(sha256(der))
    }

    /// As `openssl x509 -fingerprint` and browsers show it.
    pub fn with_colons(&self) -> String {
        self.0.map(|byte| format!("{byte:02X}")).join(":")
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl FromStr for Fingerprint {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.to_ascii_lowercase();
        let digits = text.rsplit('=').next().unwrap_or_default().trim();
        let digits = digits.trim_start_matches("sha256:").replace([':', ' '], "");
        let mut bytes = [0; 32];
        hex::decode_to_slice(digits, &mut bytes).map_err(|_| {
            Error::new("a SHA-256 fingerprint is 64 hexadecimal digits, with or without colons")
        })?;
        Ok(Self(bytes))
    }
}
