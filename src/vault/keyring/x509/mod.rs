//! X.509 keys, in either back end: their first certificate, renewing it, asking a CA for one, and
//! taking in what the CA issued.

mod issued;
mod new_key;

use openssl::{
    nid::Nid,
    pkey::{HasPublic, Id, PKeyRef},
    x509::X509NameRef,
};

pub use issued::chain_for;
pub(super) use new_key::{check_subject, in_hsm, sealed};

use super::{
    KeySecret, Keyring, Published, SelfSigning, StoredKey,
    back_end::OpenKey,
    permit::{KeyUse, PermitFor},
};
use crate::{
    formats::{
        Fault,
        x509::{Chain, Issuer, Profile, parse_subject},
    },
    protocol::{Code, Error, Result, Time},
};

impl Keyring {
    /// A signing request in PEM. It has the certificate's subject, unless it is given another.
    pub fn request_certificate(
        &self,
        permit: PermitFor<SelfSigning>,
        subject: Option<&str>,
    ) -> Result<String> {
        let (key, secret) = SelfSigning::key(&permit);
        let open = key.open(secret, self.hsms())?;
        let subject = subject.map(parse_subject).transpose()?;
        as_issuer(&*open, subject.as_deref(), |issuer| issuer.request())
    }

    /// The key with these certificates in place of its own.
    pub fn set_certificates(
        &self,
        permit: PermitFor<SelfSigning>,
        chain: &Chain,
    ) -> Result<(StoredKey, Published)> {
        let (key, secret) = SelfSigning::key(&permit);
        let open = key.open(secret, self.hsms())?;
        // The caller matched them with the row's public half, which is the database's word.
        key.require_published_as(&chain_of(&*open)?.pem()?)?;
        store(key, secret, &*open, chain)
    }
}

pub(super) fn chain_of(open: &dyn OpenKey) -> Result<Chain> {
    Chain::from_pem(&open.certificate()?).map_err(Error::internal)
}

/// A new self-signed certificate with the same subject.
pub(super) fn renewed(open: &dyn OpenKey, expires: Option<Time>, now: Time) -> Result<Chain> {
    let chain = chain_of(open)?;
    if !chain.leaf().verify(chain.public_key()).unwrap_or(false) {
        let message = "A CA issued this key's certificate, and sets its expiry. Make a signing \
            request, and upload the certificate that the CA issues.";
        return Err(Error::new(Code::Conflict, message));
    }
    as_issuer(open, None, |it| it.renewed(&chain, now.into(), expires.map(Into::into)))
}

pub(super) fn store(
    key: &StoredKey,
    secret: &KeySecret,
    open: &dyn OpenKey,
    chain: &Chain,
) -> Result<(StoredKey, Published)> {
    let published = Published::x509(chain)?;
    Ok((key.seal_again(secret, &open.contents_with(published.text.as_bytes())?)?, published))
}

fn as_issuer<T>(
    open: &dyn OpenKey,
    subject: Option<&X509NameRef>,
    issue: impl FnOnce(&Issuer<'_>) -> Result<T, Fault>,
) -> Result<T> {
    let (chain, key) = (chain_of(open)?, open.signer(&[]).map_err(Fault::PrivateKey)?);
    let subject = subject.unwrap_or(chain.leaf().subject_name());
    Ok(issue(&Issuer {
        key: &*key,
        public: chain.public_key(),
        subject,
        profile: Profile::of(&chain)?,
    })?)
}

/// Refuses a key that boot loaders, kernels or cosign could not use.
pub(super) fn algorithm_of<T: HasPublic>(key: &PKeyRef<T>) -> Result<String> {
    let is_p256 =
        || key.ec_key().is_ok_and(|it| it.group().curve_name() == Some(Nid::X9_62_PRIME256V1));
    match key.id() {
        Id::RSA if (2048..=8192).contains(&key.bits()) => Ok(format!("rsa{}", key.bits())),
        Id::EC if is_p256() => Ok("nistp256".to_owned()),
        _ => Err(Error::new(
            Code::InvalidKey,
            "An X.509 key must be RSA of 2,048 to 8,192 bits, or P-256. Make a new key.",
        )),
    }
}
