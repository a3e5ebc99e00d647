//! Giving a key in an HSM its OpenPGP certificate: a new one, or the one that it has already.

use std::{sync::Arc, time::SystemTime};

use sequoia_openpgp::{
    Cert, Packet,
    crypto::mpi::{MPI, PublicKey},
    packet::key::{Key, Key4, PrimaryRole, PublicParts},
    serialize::{MarshalInto, SerializeInto},
    types::{self, PublicKeyAlgorithm},
};

use super::{Contents, HsmKey};
use crate::{
    formats::openpgp::{
        Error, Result,
        bindings::{self, BACKDATE},
        error::internal,
        key_file,
        packets::Limits,
        public, selection,
    },
    vault::{
        hsm::{Curve, Found, Hsm, Numbers, Pin},
        keyring::arrival::{Arrival, check_outline},
    },
};

/// What a key's row says of its place in an HSM.
#[derive(Clone)]
pub struct InHsm {
    pub hsm: String,
    pub label: String,
    /// Of its public numbers, which are the same under any certificate.
    pub digest: String,
    /// The HSM would hand it out. This is known only when a key is adopted, and is not stored.
    pub extractable: bool,
}

impl InHsm {
    pub(in crate::vault::keyring) fn of(hsm: &Hsm, found: &Found) -> Result<Self> {
        let numbers = MarshalInto::to_vec(&in_openpgp(&found.numbers).1).map_err(internal)?;
        let digest = hex::encode(openssl::sha::sha256(&numbers));
        Ok(Self {
            hsm: hsm.name.clone(),
            label: found.object.label.clone(),
            digest,
            extractable: found.extractable,
        })
    }
}

impl HsmKey {
    /// The key as yet has no certificate.
    pub fn bare(hsm: Arc<Hsm>, pin: Pin, found: &Found) -> Self {
        let scheme = found.numbers.scheme();
        let (name, object, (pair, certificate)) =
            (hsm.name.clone(), found.object.clone(), Default::default());
        Self { hsm, contents: Contents { hsm: name, pin, object, scheme, pair, certificate } }
    }

    /// Makes a version 4 primary key of it, which signs by itself.
    pub fn with_new_certificate(
        mut self,
        numbers: &Numbers,
        user_id: &str,
        now: SystemTime,
        expires: Option<SystemTime>,
    ) -> Result<Self> {
        let (algorithm, numbers) = in_openpgp(numbers);
        let primary: Key<PublicParts, PrimaryRole> =
            Key4::new(now - BACKDATE, algorithm, numbers).map_err(internal)?.into();
        selection::check_supported(primary.role_as_unspecified())?;
        self.contents.pair = hex::encode(primary.fingerprint().as_bytes());
        let first = bindings::first(&primary, &self, user_id, expires)?;
        let cert = Cert::from_packets([Packet::from(primary)].into_iter().chain(first));
        self.with(&cert.map_err(internal)?)
    }

    /// The key may be the certificate's primary key, or its signing subkey.
    pub fn with_certificate(
        mut self,
        numbers: &Numbers,
        file: &[u8],
        repair: bool,
        now: SystemTime,
    ) -> Result<Self> {
        let cert = public::only(key_file::read_certs(file, &Limits::IMPORT)?)?;
        let cert = cert.strip_secret_key_material();
        check_outline(&cert, now)?;
        let part =
            cert.keys().find(|part| is_same(part.key().mpis(), numbers)).ok_or_else(|| {
                Error::BadKey(format!(
                    "the key in the HSM is no part of the {}; give the public key that it signs as",
                    public::describe(&cert),
                ))
            })?;
        self.contents.pair = hex::encode(part.key().fingerprint().as_bytes());
        let cert = Arrival { cert: &cert, pairs: &self }.sound(repair, now)?;
        Arrival { cert: &cert, pairs: &self }.check_signs(now)?;
        self.with(&cert)
    }

    fn with(mut self, cert: &Cert) -> Result<Self> {
        self.contents.certificate = hex::encode(SerializeInto::to_vec(cert).map_err(internal)?);
        Ok(self)
    }
}

fn in_openpgp(numbers: &Numbers) -> (PublicKeyAlgorithm, PublicKey) {
    let ecdsa =
        |curve, point| (PublicKeyAlgorithm::ECDSA, PublicKey::ECDSA { curve, q: MPI::new(point) });
    match numbers {
        Numbers::Rsa { modulus, exponent } => (
            PublicKeyAlgorithm::RSAEncryptSign,
            PublicKey::RSA { e: MPI::new(exponent), n: MPI::new(modulus) },
        ),
        Numbers::Curve { curve: Curve::P256, point } => ecdsa(types::Curve::NistP256, point),
        Numbers::Curve { curve: Curve::P384, point } => ecdsa(types::Curve::NistP384, point),
        Numbers::Curve { curve: Curve::P521, point } => ecdsa(types::Curve::NistP521, point),
        Numbers::Curve { curve: Curve::Ed25519, point } => (
            PublicKeyAlgorithm::EdDSA,
            PublicKey::EdDSA { curve: types::Curve::Ed25519, q: MPI::new_compressed_point(point) },
        ),
    }
}

fn is_same(stated: &PublicKey, numbers: &Numbers) -> bool {
    match (stated, numbers) {
        // Version 6 writes Ed25519 in another way.
        (PublicKey::Ed25519 { a }, Numbers::Curve { point, .. }) => a[..] == point[..],
        _ => *stated == in_openpgp(numbers).1,
    }
}
