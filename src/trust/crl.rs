//! One parsed CRL: who signed it, which certificates it speaks for, and which it lists.

use std::{
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use der::Decode;
use openssl::{
    nid::Nid,
    x509::{CrlStatus, ReasonCode, X509Crl, X509KeyUsage, X509RevokedRef},
};
use x509_cert::ext::pkix::{
    CrlDistributionPoints,
    crl::IssuingDistributionPoint,
    name::{DistributionPointName, GeneralName},
};

use super::{
    Certificate, Error, Fingerprint,
    bundle::armor,
    certificate::{same_name, show_name},
    ffi,
    revocation::Revocation,
    time,
};

#[derive(Clone)]
pub struct Crl(Arc<Parsed>);

struct Parsed {
    crl: X509Crl,
    der: Vec<u8>,
    fingerprint: Fingerprint,
    this_update: i64,
    next_update: Option<i64>,
    number: Vec<u8>,
    scope: Option<IssuingDistributionPoint>,
    /// False for a delta CRL, or one with a critical extension that we do not know.
    complete: bool,
    /// For a delta CRL that we can read: the lowest number of a CRL that it brings up to date.
    base: Option<Vec<u8>>,
    /// Its extension that says where its delta CRLs are.
    freshest: Option<Vec<u8>>,
    /// Issuers whose signature was checked already: a large CRL is hashed once, not per request.
    signers: Mutex<Vec<Fingerprint>>,
}

impl Crl {
    pub fn from_der(der: &[u8]) -> Result<Self, Error> {
        let damaged = || Error::new("a CRL is damaged or cut short; export it again");
        let crl = X509Crl::from_der(der).map_err(|_| damaged())?;
        let (mut number, mut scope, mut understood) = (Vec::new(), None, true);
        let (mut base, mut freshest) = (None, None);
        for ffi::Extension { nid, critical, value } in ffi::crl_extensions(&crl) {
            match nid {
                Nid::CRL_NUMBER if !critical => number = value,
                Nid::ISSUING_DISTRIBUTION_POINT => {
                    scope = Some(Decode::from_der(&value).map_err(|_| damaged())?);
                }
                Nid::DELTA_CRL => base = Some(value),
                Nid::FRESHEST_CRL if !critical => freshest = Some(value),
                _ => understood &= !critical,
            }
        }
        let der = crl.to_der()?;
        Ok(Self(Arc::new(Parsed {
            fingerprint: Fingerprint::of(&der),
            this_update: time::from_asn1(crl.last_update())?,
            next_update: crl.next_update().map(time::from_asn1).transpose()?,
            signers: Mutex::default(),
            crl,
            der,
            number,
            scope,
            complete: understood && base.is_none(),
            base: base.filter(|_| understood),
            freshest,
        })))
    }

    pub fn der(&self) -> &[u8] {
        &self.0.der
    }

    pub fn pem(&self) -> String {
        armor("X509 CRL", self.der())
    }

    pub fn fingerprint(&self) -> Fingerprint {
        self.0.fingerprint
    }

    pub fn issuer(&self) -> String {
        show_name(self.0.crl.issuer_name())
    }

    pub fn this_update(&self) -> i64 {
        self.0.this_update
    }

    pub fn next_update(&self) -> Option<i64> {
        self.0.next_update
    }

    pub fn revoked_count(&self) -> usize {
        self.entries().count()
    }

    /// Whether `issuer` may sign CRLs and signed this one.
    pub fn is_signed_by(&self, issuer: &Certificate) -> bool {
        let x509 = issuer.x509();
        if !self.names_as_issuer(issuer) {
            return false;
        }
        let mut signers = self.0.signers.lock().unwrap_or_else(PoisonError::into_inner);
        if signers.contains(&issuer.fingerprint()) {
            return true;
        }
        let signed = x509.key_usage().is_none_or(|usage| usage.contains(X509KeyUsage::CRL_SIGN))
            && x509.public_key().and_then(|key| self.0.crl.verify(&key)).unwrap_or(false);
        ffi::forget_errors();
        if signed {
            signers.push(issuer.fingerprint());
        }
        signed
    }

    pub fn names_as_issuer(&self, issuer: &Certificate) -> bool {
        same_name(self.0.crl.issuer_name(), issuer.x509().subject_name())
    }

    /// Whether `older`, from the same signer, can be dropped with no revocation forgotten.
    pub fn replaces(&self, older: &Self) -> bool {
        let kept = |entry: &X509RevokedRef| {
            matches!(self.0.crl.get_by_serial(entry.serial_number()), CrlStatus::Revoked(_))
                || revocation(entry).is_hold()
        };
        self.0.complete
            && self.0.scope == older.0.scope
            && self.age_order() > older.age_order()
            && older.entries().all(kept)
    }

    /// Greater is newer. A DER integer's length comes before its digits, so the bytes sort.
    pub(super) fn age_order(&self) -> (i64, &[u8]) {
        (self.0.this_update, &self.0.number)
    }

    pub(super) fn lists(&self, certificate: &Certificate) -> Option<Revocation> {
        match self.0.crl.get_by_cert(certificate.x509()) {
            CrlStatus::Revoked(entry) => Some(revocation(entry)),
            CrlStatus::NotRevoked | CrlStatus::RemoveFromCrl(_) => None,
        }
    }

    /// Whether this CRL would list the certificate if it were revoked. Only then does its
    /// silence mean "good".
    pub(super) fn covers(&self, certificate: &Certificate) -> bool {
        let Some(scope) = &self.0.scope else { return self.0.complete };
        let excluded = match certificate.is_ca() {
            true => scope.only_contains_user_certs,
            false => scope.only_contains_ca_certs,
        };
        self.0.complete
            && !excluded
            && !scope.only_contains_attribute_certs
            && scope.only_some_reasons.is_none()
            && scope.distribution_point.as_ref().is_none_or(|name| points_to(certificate, name))
    }

    /// Whether this is a delta CRL with all that was revoked since `complete`.
    pub(super) fn updates(&self, complete: &Self) -> bool {
        self.0.scope == complete.0.scope
            && self.0.base.as_ref().is_some_and(|base| *base <= complete.0.number)
    }

    /// Where the CA publishes what it has revoked since, as this CRL or the certificate says.
    pub(super) fn delta_addresses(&self, certificate: &Certificate) -> Vec<String> {
        let own = certificate.extension(Nid::FRESHEST_CRL).map(|found| &found.value);
        let lists = self.0.freshest.iter().chain(own);
        let points =
            lists.filter_map(|der| CrlDistributionPoints::from_der(der).ok()).flat_map(|all| all.0);
        let names = points.flat_map(|point| match point.distribution_point {
            Some(DistributionPointName::FullName(names)) => names,
            _ => Vec::new(),
        });
        let address = |name| match name {
            GeneralName::UniformResourceIdentifier(address) => Some(address.to_string()),
            _ => None,
        };
        names.filter_map(address).collect()
    }

    fn entries(&self) -> impl Iterator<Item = &X509RevokedRef> {
        self.0.crl.get_revoked().into_iter().flatten()
    }
}

impl fmt::Debug for Crl {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Crl({})", self.issuer())
    }
}

fn revocation(entry: &X509RevokedRef) -> Revocation {
    let reason = entry.extension::<ReasonCode>().ok().flatten();
    Revocation {
        at: time::from_asn1(entry.revocation_date()).unwrap_or(0),
        reason: reason.and_then(|(_, code)| code.get_i64().ok()).unwrap_or(0),
    }
}

fn points_to(certificate: &Certificate, name: &DistributionPointName) -> bool {
    use DistributionPointName::FullName;
    let extension = certificate.extension(Nid::CRL_DISTRIBUTION_POINTS);
    let points = extension.and_then(|found| CrlDistributionPoints::from_der(&found.value).ok());
    let mut names = points.into_iter().flat_map(|all| all.0).filter_map(|p| p.distribution_point);
    names.any(|own| match (&own, name) {
        (FullName(own), FullName(names)) => own.iter().any(|one| names.contains(one)),
        _ => own == *name,
    })
}
