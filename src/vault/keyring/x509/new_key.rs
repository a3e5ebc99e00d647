//! A new X.509 key's first certificates: those that came with it, or else a self-signed one.

use openssl::{
    md::Md,
    pkey::{PKey, Public},
    sha::sha256,
    x509::X509Name,
};

use super::{algorithm_of, issued};
use crate::{
    formats::{
        Fault, KeyPairs,
        x509::{Chain, Issuer, Profile, Signer, parse_subject},
    },
    protocol::{
        Code, Error, Result, Time,
        ops::{keys::CreateKey, signing::SignOperation},
    },
    trust::Certificate,
    vault::{
        hsm::Numbers,
        keyring::{pkcs11::HsmKey, sealed::X509Key},
    },
};

pub fn check_subject(wanted: &CreateKey) -> Result<X509Name> {
    let subject = wanted.subject.as_deref().unwrap_or(wanted.name.as_str());
    parse_subject(subject).map_err(|cause| Error::from(cause).field("subject"))
}

pub fn sealed(wanted: &CreateKey, now: Time) -> Result<(X509Key, Chain)> {
    let (key, brought) = match &wanted.secret_key {
        None => (X509Key::generate(wanted.algorithm.unwrap_or_default())?, Vec::new()),
        Some(file) => X509Key::import(file, wanted.secret_key_passphrase.as_ref())?,
    };
    let chain = first(wanted, &key, &key.public()?, brought, now).map_err(|error| {
        match (error.field.as_deref(), &wanted.certificate) {
            (None, _) | (Some("certificate"), None) => error.field("secret_key"),
            _ => error,
        }
    })?;
    Ok((key, chain))
}

pub fn in_hsm(wanted: &CreateKey, key: &HsmKey, numbers: &Numbers, now: Time) -> Result<Chain> {
    first(wanted, key, &numbers.public_key()?, Vec::new(), now)
}

fn first(
    wanted: &CreateKey,
    pairs: &dyn KeyPairs,
    public: &PKey<Public>,
    brought: Vec<Certificate>,
    now: Time,
) -> Result<Chain> {
    algorithm_of(public)?;
    let given = wanted.certificate.as_deref().map(issued::certificates_in).transpose()?;
    let (certificates, key) =
        (given.unwrap_or(brought), pairs.signer(&[]).map_err(Fault::PrivateKey)?);
    let chain = if certificates.is_empty() {
        let profile = match wanted.operations.as_deref() {
            Some([SignOperation::SignModule]) => Profile::Modules,
            _ => Profile::Code,
        };
        let issuer = Issuer { key: &*key, public, subject: &*check_subject(wanted)?, profile };
        issuer.self_signed(now.into(), wanted.expires.map(Into::into))?
    } else if wanted.subject.is_some() || wanted.expires.is_some() {
        let field = if wanted.subject.is_some() { "subject" } else { "expires" };
        let message = format!("The key comes with its certificate. Leave out {field}.");
        return Err(Error::invalid(message).field(field));
    } else {
        issued::ordered(public, certificates, now)?
    };
    // This finds a private half that does not match its public one. The signature goes nowhere.
    let digest = sha256(b"a trial");
    let signature = Signer::new(chain.clone(), key).sign_digest(Md::sha256(), &digest)?;
    match chain.verifies(Md::sha256(), &digest, &signature) {
        true => Ok(chain),
        false => Err(Error::new(Code::InvalidKey, "The private key is damaged. Export it again.")),
    }
}
