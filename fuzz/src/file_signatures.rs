//! Signing and verifying a package's files, with parts of the service that are private to it.

use std::sync::LazyLock;

use openssl::{
    asn1::Asn1Time,
    ec::{EcGroup, EcKey},
    hash::MessageDigest,
    md::MdRef,
    nid::Nid,
    pkey::PKey,
    x509::{X509, extension::SubjectKeyIdentifier},
};

use crate::{
    formats::{
        DigestSigner, KeyFault,
        ima::{Files, Signing},
        rpm::Head,
        x509::{Chain, Signer},
    },
    unless_invalid,
};

/// Gives each digest as its own signature, which is quick, and which no key verifies.
struct Echo;

impl DigestSigner for Echo {
    fn sign_digest(&self, _: &MdRef, digest: &[u8]) -> Result<Vec<u8>, KeyFault> {
        Ok(digest.to_vec())
    }
}

static SIGNER: LazyLock<Signer> = LazyLock::new(|| {
    let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1).unwrap();
    let key = PKey::from_ec_key(EcKey::generate(&curve).unwrap()).unwrap();
    let (mut certificate, now) = (X509::builder().unwrap(), Asn1Time::days_from_now(0).unwrap());
    certificate.set_version(2).unwrap();
    certificate.set_not_before(&now).unwrap();
    certificate.set_not_after(&now).unwrap();
    certificate.set_pubkey(&key).unwrap();
    let id = SubjectKeyIdentifier::new().build(&certificate.x509v3_context(None, None)).unwrap();
    certificate.append_extension(id).unwrap();
    certificate.sign(&key, MessageDigest::sha256()).unwrap();
    Signer::new(Chain::new(vec![certificate.build()]).unwrap(), Box::new(Echo))
});

/// A package that can be signed is then still read, and has one entry for each of its files.
pub fn sign_and_read_back(mut package: &[u8]) {
    let Ok(head) = Head::read(&mut package) else { return };
    let read = || unless_invalid(Files::of(&head)).flatten();
    let (Some(files), Some(to_sign)) = (read(), read()) else { return };
    if let Some(old) = head.file_signatures() {
        assert!(unless_invalid(files.verify(&old, SIGNER.chain(), 1)).is_none());
    }
    let Some(prefix) = unless_invalid(Signing::new(to_sign).finish(&head, &SIGNER)) else { return };
    let signed = Head::parse([&prefix, head.main_header()].concat().into()).unwrap();
    let list = signed.file_signatures().unwrap();
    assert_eq!(list.count(), head.file_digests().unwrap().unwrap().each().count());
    assert_eq!(list.each().filter(|text| !text.is_empty()).count(), files.count());
}
