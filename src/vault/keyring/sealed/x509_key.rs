//! An X.509 key that the vault keeps itself. Its envelope holds the private key in PKCS #8, and its
//! certificates.

use std::cell::Cell;

use der::{Decode, Encode, Sequence, asn1::OctetStringRef};
use openssl::{
    ec::{EcGroup, EcKey},
    nid::Nid,
    pkey::{Id, PKey, Private, Public},
    rsa::Rsa,
};
use zeroize::Zeroizing;

use super::{pkcs8, private_key::PrivateKey};
use crate::{
    formats::{DigestSigner, KeyFault, KeyPairs, openpgp::Algorithm},
    protocol::{Code, Error, Passphrase, Result, Secret},
    trust::{self, Certificate},
    vault::keyring::{back_end::OpenKey, new_key::file_in},
};

const VERSION: u8 = 1;
const FILE_LIMIT: usize = 1 << 20;

pub struct X509Key {
    key: PKey<Private>,
    /// In PEM. It is empty until the key is first sealed.
    certificates: Vec<u8>,
}

#[derive(Sequence)]
struct Contents<'a> {
    version: u8,
    key: &'a OctetStringRef,
    certificates: &'a OctetStringRef,
}

impl X509Key {
    pub fn generate(algorithm: Algorithm) -> Result<Self> {
        let rsa = |bits| PKey::from_rsa(Rsa::generate(bits)?);
        let key = match algorithm {
            Algorithm::Rsa4096 => rsa(4096)?,
            Algorithm::Rsa3072 => rsa(3072)?,
            Algorithm::Rsa2048 => rsa(2048)?,
            Algorithm::NistP256 => {
                let curve = EcGroup::from_curve_name(Nid::X9_62_PRIME256V1)?;
                PKey::from_ec_key(EcKey::generate(&curve)?)?
            }
            _ => return Err(Error::internal("an X.509 key was to have another algorithm")),
        };
        Ok(Self { key, certificates: Vec::new() })
    }

    /// Also returns the certificates that the file holds.
    pub fn import(text: &Secret, passphrase: Option<&Secret>) -> Result<(Self, Vec<Certificate>)> {
        let (file, was_asked) = (file_in(text.expose()), Cell::new(false));
        if file.len() > FILE_LIMIT {
            let message = "The secret key is larger than 1 MiB. Give only the key's own file.";
            return Err(Error::new(Code::TooLarge, message).field("secret_key"));
        }
        let passphrase = passphrase.map_or("", |it| it.expose().trim_end_matches(['\r', '\n']));
        let read = trust::parse_key_file(&file, &|_| {
            was_asked.set(true);
            Ok(Zeroizing::new(passphrase.to_owned()))
        });
        let (key, certificates) = read.map_err(|cause| match was_asked.get() {
            true if cause.to_string().contains("passphrase") => {
                let message = "The secret key's passphrase is missing or wrong. Give the one that \
                    it was exported with.";
                Error::new(Code::WrongImportPassphrase, message).field("secret_key_passphrase")
            }
            _ => Error::new(Code::InvalidKey, cause.sentence()).field("secret_key"),
        })?;
        Ok((Self { key, certificates: Vec::new() }, certificates))
    }

    pub(super) fn from_bytes(contents: &[u8]) -> Result<Self> {
        let read = Contents::from_der(contents).ok().filter(|it| it.version == VERSION);
        let read =
            read.ok_or_else(|| Error::internal("an X.509 key's envelope has other fields"))?;
        let key = PKey::private_key_from_pkcs8(read.key.as_bytes())?;
        Ok(Self { key, certificates: read.certificates.as_bytes().to_vec() })
    }

    pub fn public(&self) -> Result<PKey<Public>> {
        Ok(PKey::public_key_from_der(&self.key.public_key_to_der()?)?)
    }
}

impl KeyPairs for X509Key {
    fn holds(&self, _: &[u8]) -> bool {
        true
    }

    fn signer(&self, _: &[u8]) -> Result<Box<dyn DigestSigner>, KeyFault> {
        Ok(Box::new(match self.key.id() {
            Id::RSA => PrivateKey::Rsa(self.key.clone()),
            _ => PrivateKey::Ecdsa(self.key.ec_key()?),
        }))
    }
}

impl OpenKey for X509Key {
    fn certificate(&self) -> Result<Vec<u8>> {
        Ok(self.certificates.clone())
    }

    fn contents_with(&self, certificates: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
        let key = Zeroizing::new(self.key.private_key_to_pkcs8()?);
        let encode = || {
            let (key, certificates) =
                (OctetStringRef::new(&key)?, OctetStringRef::new(certificates)?);
            Contents { version: VERSION, key, certificates }.to_der()
        };
        encode().map(Zeroizing::new).map_err(Error::internal)
    }

    fn export_under(&self, passphrase: &Passphrase) -> Result<Secret> {
        let key = pkcs8::encrypted(&self.key, passphrase.expose().as_bytes())?;
        Ok((key + &String::from_utf8_lossy(&self.certificates)).into())
    }
}
