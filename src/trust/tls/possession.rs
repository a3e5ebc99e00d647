//! Checks a handshake's signature against the peer's certificate: the proof that it has the key.

use openssl::{
    error::ErrorStack,
    hash::MessageDigest,
    nid::Nid,
    pkey::Id,
    rsa::Padding,
    sign::{RsaPssSaltlen, Verifier},
    x509::X509,
};
use rustls::{
    CertificateError, DigitallySignedStruct,
    SignatureScheme::{self, *},
    client::danger::HandshakeSignatureValid,
};

use crate::trust::ffi;

pub const SCHEMES: [SignatureScheme; 10] = [
    ED25519,
    ECDSA_NISTP256_SHA256,
    ECDSA_NISTP384_SHA384,
    ECDSA_NISTP521_SHA512,
    RSA_PSS_SHA256,
    RSA_PSS_SHA384,
    RSA_PSS_SHA512,
    RSA_PKCS1_SHA256,
    RSA_PKCS1_SHA384,
    RSA_PKCS1_SHA512,
];

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    Tls12,
    Tls13,
}

enum Method {
    Ed25519,
    Ecdsa(Nid),
    Pss,
    Pkcs1,
}

pub fn verify(
    version: Version,
    message: &[u8],
    certificate: &[u8],
    signed: &DigitallySignedStruct,
) -> Result<HandshakeSignatureValid, rustls::Error> {
    let certificate = X509::from_der(certificate).map_err(|_| CertificateError::BadEncoding)?;
    let valid = is_valid(version, message, &certificate, signed).unwrap_or(false);
    ffi::forget_errors();
    valid.then(HandshakeSignatureValid::assertion).ok_or(CertificateError::BadSignature.into())
}

fn is_valid(
    version: Version,
    message: &[u8],
    certificate: &X509,
    signed: &DigitallySignedStruct,
) -> Result<bool, ErrorStack> {
    let Some((method, digest)) = parts(signed.scheme) else { return Ok(false) };
    let key = certificate.public_key()?;
    // TLS 1.3 ties ECDSA's curve to the scheme, and bans PKCS#1 v1.5 here (RFC 8446, 4.4.3).
    let old = version == Version::Tls12;
    let fits = match method {
        Method::Ed25519 => key.id() == Id::ED25519,
        Method::Ecdsa(curve) => key.ec_key()?.group().curve_name() == Some(curve) || old,
        Method::Pss => key.id() == Id::RSA,
        Method::Pkcs1 => key.id() == Id::RSA && old,
    };
    if !fits {
        return Ok(false);
    }
    let mut verifier = match method {
        Method::Ed25519 => Verifier::new_without_digest(&key)?,
        _ => Verifier::new(digest, &key)?,
    };
    if let Method::Pss = method {
        verifier.set_rsa_padding(Padding::PKCS1_PSS)?;
        verifier.set_rsa_pss_saltlen(RsaPssSaltlen::DIGEST_LENGTH)?;
    }
    verifier.verify_oneshot(signed.signature(), message)
}

fn parts(scheme: SignatureScheme) -> Option<(Method, MessageDigest)> {
    Some(match scheme {
        ED25519 => (Method::Ed25519, MessageDigest::null()),
        ECDSA_NISTP256_SHA256 => (Method::Ecdsa(Nid::X9_62_PRIME256V1), MessageDigest::sha256()),
        ECDSA_NISTP384_SHA384 => (Method::Ecdsa(Nid::SECP384R1), MessageDigest::sha384()),
        ECDSA_NISTP521_SHA512 => (Method::Ecdsa(Nid::SECP521R1), MessageDigest::sha512()),
        RSA_PSS_SHA256 => (Method::Pss, MessageDigest::sha256()),
        RSA_PSS_SHA384 => (Method::Pss, MessageDigest::sha384()),
        RSA_PSS_SHA512 => (Method::Pss, MessageDigest::sha512()),
        RSA_PKCS1_SHA256 => (Method::Pkcs1, MessageDigest::sha256()),
        RSA_PKCS1_SHA384 => (Method::Pkcs1, MessageDigest::sha384()),
        RSA_PKCS1_SHA512 => (Method::Pkcs1, MessageDigest::sha512()),
        _ => return None,
    })
}

/// The three methods that rustls's client and server verifier traits have in common.
macro_rules! signature_methods {
    () => {
        fn verify_tls12_signature(
            &self,
            message: &[u8],
            certificate: &rustls::pki_types::CertificateDer<'_>,
            signed: &rustls::DigitallySignedStruct,
        ) -> Result<rustls::client::danger::HandshakeSignatureValid, rustls::Error> {
            possession::verify(possession::Version::Tls12, message, certificate, signed)
        }

        fn verify_tls13_signature(
            &self,
            message: &[u8],
            certificate: &rustls::pki_types::CertificateDer<'_>,
            signed: &rustls::DigitallySignedStruct,
        ) -> Result<rustls::client::danger::HandshakeSignatureValid, rustls::Error> {
            possession::verify(possession::Version::Tls13, message, certificate, signed)
        }

        fn supported_verify_schemes(&self) -> Vec<rustls::SignatureScheme> {
            possession::SCHEMES.to_vec()
        }
    };
}

pub(super) use signature_methods;
