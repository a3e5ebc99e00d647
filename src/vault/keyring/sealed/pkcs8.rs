//! A private key as encrypted PKCS #8, for export. OpenSSL's own writer derives the file's key in
//! 2,048 rounds, which makes a passphrase cheap to guess.

use der::{
    Any, Encode, Sequence,
    asn1::{Null, ObjectIdentifier, OctetString},
};
use openssl::{
    hash::MessageDigest,
    pkcs5::pbkdf2_hmac,
    pkey::{PKeyRef, Private},
    rand::rand_bytes,
    symm::{Cipher, encrypt},
};
use x509_cert::spki::AlgorithmIdentifierOwned;
use zeroize::Zeroizing;

use crate::{
    protocol::{Error, Result},
    trust,
};

const ROUNDS: u32 = 600_000;

const PBES2: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.5.13");
const PBKDF2: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.5.12");
const HMAC_SHA256: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.2.9");
const AES_256_CBC: ObjectIdentifier = ObjectIdentifier::new_unwrap("2.16.840.1.101.3.4.1.42");

#[derive(Sequence)]
struct Derivation {
    salt: OctetString,
    rounds: u32,
    function: AlgorithmIdentifierOwned,
}

#[derive(Sequence)]
struct EncryptedKey {
    algorithm: AlgorithmIdentifierOwned,
    data: OctetString,
}

/// In PEM.
pub(super) fn encrypted(key: &PKeyRef<Private>, passphrase: &[u8]) -> Result<String> {
    let (mut salt, mut iv, mut secret) = ([0; 16], [0; 16], Zeroizing::new([0; 32]));
    rand_bytes(&mut salt)?;
    rand_bytes(&mut iv)?;
    pbkdf2_hmac(passphrase, &salt, ROUNDS as usize, MessageDigest::sha256(), &mut *secret)?;
    let plain = Zeroizing::new(key.private_key_to_pkcs8()?);
    let data = encrypt(Cipher::aes_256_cbc(), &*secret, Some(&iv), &plain)?;
    let encode = || {
        let with = |oid, parameters| AlgorithmIdentifierOwned { oid, parameters: Some(parameters) };
        let (salt, function) = (OctetString::new(salt)?, with(HMAC_SHA256, Null.into()));
        let steps = [
            with(PBKDF2, Any::encode_from(&Derivation { salt, rounds: ROUNDS, function })?),
            with(AES_256_CBC, Any::encode_from(&OctetString::new(iv)?)?),
        ];
        let algorithm = with(PBES2, Any::encode_from(&steps)?);
        EncryptedKey { algorithm, data: OctetString::new(data)? }.to_der()
    };
    Ok(trust::armor("ENCRYPTED PRIVATE KEY", &encode().map_err(Error::internal)?))
}
