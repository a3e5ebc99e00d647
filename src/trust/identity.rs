//! A certificate chain with its private key, read from PEM, DER or PKCS#12, for TLS and for CMS.

use std::{fmt, path::Path, sync::OnceLock};

use der::{Decode, Tag, Tagged, asn1::AnyRef};
use openssl::{
    pkcs12::Pkcs12,
    pkey::{PKey, Private},
    provider::Provider,
};
use zeroize::Zeroizing;

use super::{
    Bundle, Certificate, Error,
    bundle::{chain_from, read_file},
    ffi,
};
use crate::text_file;

#[derive(Clone)]
pub struct Identity {
    leaf: Certificate,
    chain: Vec<Certificate>,
    key: PKey<Private>,
}

/// Gives the passphrase for a file, and is called only if that file is encrypted.
type Unlock<'a> = &'a dyn Fn(&Path) -> Result<Zeroizing<String>, Error>;

impl Identity {
    /// The certificates may be in any order: the leaf is the one that matches the key.
    pub fn new(mut certificates: Vec<Certificate>, key: PKey<Private>) -> Result<Self, Error> {
        let matches = |one: &Certificate| one.x509().public_key().is_ok_and(|k| k.public_eq(&key));
        let position = certificates.iter().position(matches);
        ffi::forget_errors();
        let leaf = certificates.remove(position.ok_or_else(|| {
            Error::new("the private key does not belong to the certificate; give the matching pair")
        })?);
        Ok(Self { chain: chain_from(leaf.clone(), certificates), leaf, key })
    }

    /// With no `key`, the key is in the certificate's file.
    pub fn load(cert: &Path, key: Option<&Path>, passphrase: Option<&str>) -> Result<Self, Error> {
        Self::read(cert, key, &|path| {
            passphrase.map(|text| Zeroizing::new(text.to_owned())).ok_or_else(|| encrypted(path))
        })
    }

    /// Takes the passphrase, if one is needed, from the file or else from the terminal.
    pub fn load_asking(
        cert: &Path,
        key: Option<&Path>,
        passphrase_file: Option<&Path>,
    ) -> Result<Self, Error> {
        use std::io::IsTerminal;
        Self::read(cert, key, &|path| match passphrase_file {
            Some(file) => text_file::secret_file(file).map_err(Error::new),
            None if !std::io::stderr().is_terminal() => Err(encrypted(path)),
            None => rpassword::prompt_password(format!("Passphrase for {}: ", path.display()))
                .map(Zeroizing::new)
                .map_err(|_| encrypted(path)),
        })
    }

    pub fn leaf(&self) -> &Certificate {
        &self.leaf
    }

    /// Leaf first.
    pub fn chain(&self) -> &[Certificate] {
        &self.chain
    }

    pub fn key(&self) -> &PKey<Private> {
        &self.key
    }

    fn read(cert: &Path, key: Option<&Path>, unlock: Unlock) -> Result<Self, Error> {
        let bytes = read_file(cert)?;
        let (certificates, own_key) = match Pkcs12::from_der(&bytes) {
            Ok(pkcs12) => open_pkcs12(&pkcs12, cert, unlock)?,
            Err(_) => {
                let certificates = Bundle::parse(&bytes).and_then(Bundle::into_certificates);
                (certificates.map_err(|error| Error::in_file(cert, error))?, None)
            }
        };
        let key_path = key.unwrap_or(cert);
        let key = match own_key {
            Some(key) if key_path == cert => key,
            _ if key_path == cert => parse_key(&bytes, cert, unlock)?,
            _ => parse_key(&read_file(key_path)?, key_path, unlock)?,
        };
        Self::new(certificates, key).map_err(|error| Error::in_file(key_path, error))
    }
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "Identity({})", self.leaf.subject())
    }
}

/// A private key, and any certificates that came with it. `unlock` gives the passphrase.
#[cfg(feature = "server")]
pub(crate) fn parse_key_file(
    bytes: &[u8],
    unlock: Unlock,
) -> Result<(PKey<Private>, Vec<Certificate>), Error> {
    let path = Path::new("the secret key");
    if let Ok(pkcs12) = Pkcs12::from_der(bytes) {
        let (certificates, key) = open_pkcs12(&pkcs12, path, unlock)?;
        let missing = || Error::in_file(path, "this PKCS#12 file holds certificates only");
        return Ok((key.ok_or_else(missing)?, certificates));
    }
    let key = parse_key(bytes, path, unlock)?;
    let is_text = key_block(&text_file::without_bom(bytes)).is_some();
    Ok((key, if is_text { Bundle::parse(bytes)?.certificates } else { Vec::new() }))
}

fn parse_key(bytes: &[u8], path: &Path, unlock: Unlock) -> Result<PKey<Private>, Error> {
    let missing =
        || Error::in_file(path, "found no private key; name the key's file (PEM, DER or PKCS#12)");
    if let Ok(pkcs12) = Pkcs12::from_der(bytes) {
        return open_pkcs12(&pkcs12, path, unlock)?.1.ok_or_else(missing);
    }
    let bytes = text_file::without_bom(bytes);
    let pem = key_block(&bytes);
    let is_encrypted = pem.as_ref().map_or(is_encrypted_pkcs8(&bytes), |p| p.contains("ENCRYPTED"));
    let passphrase = if is_encrypted { unlock(path)? } else { Zeroizing::default() };
    // OpenSSL's own prompt must never run, so a passphrase is always supplied.
    let supply = |buffer: &mut [u8]| {
        let bytes = passphrase.as_bytes();
        buffer.iter_mut().zip(bytes).for_each(|(slot, byte)| *slot = *byte);
        Ok(bytes.len().min(buffer.len()))
    };
    let key = match &pem {
        Some(pem) => PKey::private_key_from_pem_callback(pem.as_bytes(), supply),
        None if is_encrypted => PKey::private_key_from_pkcs8_callback(&bytes, supply),
        None => PKey::private_key_from_der(&bytes),
    };
    key.map_err(|_| match pem {
        _ if is_encrypted => wrong_passphrase(path),
        Some(_) => Error::in_file(path, "the private key is damaged, or is not for X.509"),
        None => missing(),
    })
}

/// The first private key's armor, without indentation or carriage returns.
fn key_block(bytes: &[u8]) -> Option<Zeroizing<String>> {
    let text = Zeroizing::new(String::from_utf8_lossy(bytes).into_owned());
    let is_key = |block: &&str| block.split("-----").next().is_some_and(|l| l.ends_with("TE KEY"));
    let block = text.split("-----BEGIN ").skip(1).find(is_key)?;
    let mut pem = Zeroizing::new(String::with_capacity(block.len() + 16));
    pem.push_str("-----BEGIN ");
    block.lines().for_each(|line| pem.extend([line.trim(), "\n"]));
    Some(pem)
}

/// `EncryptedPrivateKeyInfo` is an algorithm followed by an octet string.
fn is_encrypted_pkcs8(der: &[u8]) -> bool {
    #[derive(der::Sequence)]
    struct Info<'a> {
        algorithm: AnyRef<'a>,
        data: AnyRef<'a>,
    }
    Info::from_der(der).is_ok_and(|info| {
        (info.algorithm.tag(), info.data.tag()) == (Tag::Sequence, Tag::OctetString)
    })
}

fn open_pkcs12(
    pkcs12: &Pkcs12,
    path: &Path,
    unlock: Unlock,
) -> Result<(Vec<Certificate>, Option<PKey<Private>>), Error> {
    // macOS, older Windows and OpenSSL 1.x encrypt with RC2, which only this provider has.
    static LEGACY: OnceLock<Option<Provider>> = OnceLock::new();
    LEGACY.get_or_init(|| Provider::try_load(None, "legacy", true).ok());
    let parsed = match pkcs12.parse2("") {
        Ok(parsed) => parsed,
        Err(_) => {
            let passphrase = unlock(path)?;
            let parsed = (!passphrase.contains('\0')).then(|| pkcs12.parse2(&passphrase).ok());
            parsed.flatten().ok_or_else(|| wrong_passphrase(path))?
        }
    };
    let certificates = parsed.cert.into_iter().chain(parsed.ca.into_iter().flatten());
    Ok((certificates.map(Certificate::from_x509).collect::<Result<_, _>>()?, parsed.pkey))
}

fn encrypted(path: &Path) -> Error {
    Error::in_file(path, "the private key is encrypted; give its passphrase or a decrypted key")
}

fn wrong_passphrase(path: &Path) -> Error {
    Error::in_file(path, "the passphrase does not open the private key")
}
