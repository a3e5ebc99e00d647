//! Certificates and CRLs as people save them: PEM with any text around it, DER, bare base64 and
//! PKCS#7. Private keys are noticed here, and read only by `identity`.

use std::{fs::File, io::Read, path::Path};

use base64::{Engine, engine::general_purpose::STANDARD};
use der::{Decode, Reader, SliceReader, asn1::AnyRef};
use openssl::{pkcs7::Pkcs7, pkcs12::Pkcs12, pkey::PKey, x509::X509};
use zeroize::Zeroizing;

use super::{CHAIN_LIMIT, Certificate, Crl, Error, ffi, printable};
use crate::text_file::without_bom;

const FILE_LIMIT: usize = 32 << 20;
const ITEM_LIMIT: usize = 10_000;

#[derive(Default)]
pub struct Bundle {
    /// In the file's order, each once.
    pub certificates: Vec<Certificate>,
    pub crls: Vec<Crl>,
    /// A private key was there too, and was left unread.
    pub has_private_key: bool,
}

/// The certificates in a file. There is at least one.
pub fn read_certificates(path: &Path) -> Result<Vec<Certificate>, Error> {
    Bundle::read(path)?.into_certificates().map_err(|error| Error::in_file(path, error))
}

/// A chain that a stranger presented, in its own order. An oversized one is refused unparsed.
pub fn parse_presented(text: &str) -> Result<Vec<Certificate>, Error> {
    if text.len() > 128 * 1024 || text.matches("-----BEGIN ").count() > CHAIN_LIMIT {
        return Err(Error::new(format!("the chain is over 128 KiB or {CHAIN_LIMIT} certificates")));
    }
    Bundle::parse(text.as_bytes())?.into_certificates()
}

impl Bundle {
    pub fn read(path: &Path) -> Result<Self, Error> {
        Self::parse(&read_file(path)?).map_err(|error| Error::in_file(path, error))
    }

    /// Fails unless it finds a certificate, a CRL or a private key.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        if bytes.len() > FILE_LIMIT {
            return Err(Error::new("larger than 32 MiB; give only certificates and CRLs"));
        }
        let bytes = without_bom(bytes);
        let text = Zeroizing::new(String::from_utf8_lossy(&bytes).into_owned());
        let mut bundle = Self::default();
        // A DER certificate may hold armor in a field of its own; that is not the file's content.
        let is_der = matches!(bytes.as_slice(), [0x30, 0x80..=0x84, ..]);
        if !is_der && text.contains("-----BEGIN ") {
            bundle.add_armored(&text)?;
        } else if let Some(der) = decode_base64(&text) {
            bundle.add_der(&der)?;
        } else {
            bundle.add_der(&bytes)?;
        }
        Ok(bundle)
    }

    /// As `parse`, but refuses an authors file: its notes are not read, and would be lost.
    pub fn parse_for_store(bytes: &[u8]) -> Result<Self, Error> {
        let text = Zeroizing::new(String::from_utf8_lossy(&without_bom(bytes)).into_owned());
        if text.contains("Chancery-Revoked:") || text.contains("Chancery-User:") {
            return Err(Error::new(
                "that is an authors file, whose names and revocations would be lost; add its \
                 certificates one by one",
            ));
        }
        Self::parse(bytes)
    }

    /// The certificates and CRLs, and nothing else that came with them.
    pub fn pem(&self) -> String {
        self.certificates
            .iter()
            .map(Certificate::pem)
            .chain(self.crls.iter().map(Crl::pem))
            .collect()
    }

    pub fn into_certificates(self) -> Result<Vec<Certificate>, Error> {
        if !self.certificates.is_empty() {
            return Ok(self.certificates);
        }
        let found = if self.has_private_key { "a private key" } else { "a CRL" };
        Err(Error::new(format!("found {found} and no certificate; give the certificate")))
    }

    /// The certificates as a chain to check. The first is the leaf, unless it is plainly a CA.
    pub fn into_chain(self) -> Result<Vec<Certificate>, Error> {
        let chain = self.into_certificates()?;
        let upside_down = chain.first().is_some_and(|first| first.is_ca() && !first.is_proxy());
        Ok(if upside_down { leaf_first(chain) } else { chain })
    }

    fn add_armored(&mut self, text: &str) -> Result<(), Error> {
        let mut other = String::new();
        for (count, block) in text.split("-----BEGIN ").skip(1).enumerate() {
            if count == ITEM_LIMIT {
                return Err(Error::new("more than 10,000 certificates and CRLs; split the file"));
            }
            let (label, rest) = block.split_once("-----").unwrap_or_default();
            let der = || {
                let body = rest.split_once("-----END ").map(|(body, _)| body);
                body.and_then(decode_base64).ok_or_else(|| {
                    Error::new(format!("a {label} block is damaged or cut short; copy it again"))
                })
            };
            match label {
                "CERTIFICATE" | "X509 CERTIFICATE" | "TRUSTED CERTIFICATE" => {
                    self.add(Certificate::from_der(&der()?)?);
                }
                "X509 CRL" => self.crls.push(Crl::from_der(&der()?)?),
                "PKCS7" | "CMS" | "PKCS #7 SIGNED DATA" => self.add_der(&der()?)?,
                _ if label.contains("PRIVATE KEY") => self.has_private_key = true,
                _ => other = printable(&label.chars().take(40).collect::<String>()),
            }
        }
        if self.is_empty() {
            return Err(Error::new(format!("found a \"{other}\" block, which is no certificate")));
        }
        Ok(())
    }

    fn add_der(&mut self, der: &[u8]) -> Result<(), Error> {
        if let Ok(pkcs7) = Pkcs7::from_der(der) {
            let signed = pkcs7.signed();
            for x509 in signed.and_then(|signed| signed.certificates()).into_iter().flatten() {
                self.add(Certificate::from_x509(x509.to_owned())?);
            }
            for crl in signed.map(ffi::pkcs7_crls).unwrap_or_default() {
                self.crls.push(Crl::from_der(&crl.to_der()?)?);
            }
        } else if Pkcs12::from_der(der).is_ok() {
            return Err(Error::new(
                "this is PKCS#12, which holds a private key; take the certificates out with \
                 `openssl pkcs12 -nokeys`",
            ));
        } else {
            for item in der_items(der)? {
                if X509::from_der(item).is_ok() {
                    self.add(Certificate::from_der(item)?);
                } else if PKey::private_key_from_der(item).is_ok() {
                    self.has_private_key = true;
                } else {
                    self.crls.push(Crl::from_der(item).map_err(|_| unrecognized())?);
                }
            }
        }
        if self.is_empty() { Err(unrecognized()) } else { Ok(()) }
    }

    fn add(&mut self, certificate: Certificate) {
        if !self.certificates.contains(&certificate) {
            self.certificates.push(certificate);
        }
    }

    fn is_empty(&self) -> bool {
        self.certificates.is_empty() && self.crls.is_empty() && !self.has_private_key
    }
}

/// Orders a chain from its leaf up. Certificates that are not part of it come last.
pub fn leaf_first(mut certificates: Vec<Certificate>) -> Vec<Certificate> {
    let issues_none = |one: &Certificate| {
        !certificates.iter().any(|other| other != one && other.names_as_issuer(one))
    };
    let leaf = certificates.iter().position(|one| !one.is_ca() && issues_none(one));
    let leaf = leaf.or_else(|| certificates.iter().position(issues_none));
    match leaf {
        Some(leaf) => chain_from(certificates.remove(leaf), certificates),
        None => certificates,
    }
}

pub(super) fn chain_from(leaf: Certificate, mut rest: Vec<Certificate>) -> Vec<Certificate> {
    let mut chain = vec![leaf];
    while let Some(next) =
        chain.last().and_then(|last| rest.iter().position(|one| last.names_as_issuer(one)))
    {
        chain.push(rest.remove(next));
    }
    chain.append(&mut rest);
    chain
}

/// A file's bytes, up to just past the limit that `Bundle::parse` enforces.
pub fn read_file(path: &Path) -> Result<Zeroizing<Vec<u8>>, Error> {
    // Room for any private key, so that growing leaves no copy of one behind.
    let mut bytes = Zeroizing::new(Vec::with_capacity(64 * 1024));
    File::open(path)
        .and_then(|file| file.take(FILE_LIMIT as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Error::in_file(path, error))?;
    Ok(bytes)
}

pub(crate) fn armor(label: &str, der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| STANDARD.encode(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}

fn decode_base64(text: &str) -> Option<Zeroizing<Vec<u8>>> {
    let digits = Zeroizing::new(text.split_whitespace().collect::<String>());
    STANDARD.decode(digits.as_bytes()).ok().map(Zeroizing::new)
}

/// The values in a file of DER, which may be several end to end and have a final newline.
fn der_items(mut der: &[u8]) -> Result<Vec<&[u8]>, Error> {
    let mut items = Vec::new();
    while !der.trim_ascii_start().is_empty() && items.len() < ITEM_LIMIT {
        let mut reader = SliceReader::new(der).map_err(|_| unrecognized())?;
        AnyRef::decode(&mut reader).map_err(|_| unrecognized())?;
        let length = usize::try_from(reader.position()).map_err(|_| unrecognized())?;
        let (item, rest) = der.split_at_checked(length).ok_or_else(unrecognized)?;
        items.push(item);
        der = rest;
    }
    if items.len() == ITEM_LIMIT { Err(unrecognized()) } else { Ok(items) }
}

fn unrecognized() -> Error {
    Error::new("found no certificate or CRL; give a whole one as PEM, DER or PKCS#7")
}
