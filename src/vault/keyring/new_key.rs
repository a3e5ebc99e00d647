//! Generating, importing and adopting keys. What comes out is sealed already. It is slow: call it
//! in a pool.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD};
use zeroize::Zeroizing;

use super::{
    InHsm, KeySecret, Keyring, Published, SelfSigning, StoredKey,
    back_end::{BackEnd, OpenKey},
    permit::{KeyUse, PermitFor},
    pkcs11::{HsmKey, HsmKeys},
    sealed::{SealedKeys, SecretKey},
    x509,
};
use crate::{
    formats::{
        openpgp::{PublicKey, bindings, own_key::OwnKey},
        x509::Chain,
    },
    protocol::{Code, Error, Id, Result, Time, kinds::KeyFormat, ops::keys::CreateKey},
    vault::hsm::{Found, Hsm, Object, Pin},
};

pub struct NewKey {
    pub private: StoredKey,
    pub public: Published,
    /// `None` when the primary key is offline, and for an X.509 key.
    pub revocation: Option<String>,
    pub in_hsm: Option<InHsm>,
}

/// What is asked for, and what the key is to be sealed under.
pub struct Order {
    pub wanted: CreateKey,
    pub id: Id,
    pub secret: KeySecret,
    pub now: Time,
}

/// What a successor gets from the key before it.
#[derive(Clone, Copy)]
pub struct Inheritance {
    pub certification: bool,
    /// Its HSM and its PIN, if it has those.
    pub hsm: bool,
}

/// A key that is not sealed yet.
struct Draft {
    back_end: &'static dyn BackEnd,
    key: Box<dyn OpenKey>,
    certificate: Vec<u8>,
    in_hsm: Option<InHsm>,
}

impl Keyring {
    pub fn make(&self, order: &Order) -> Result<NewKey> {
        self.draft(order, None)?.seal(order)
    }

    /// Makes a successor of the permit's key. Also says whether the old key has certified it: it
    /// cannot if its primary key is offline.
    pub fn make_successor(
        &self,
        permit: PermitFor<SelfSigning>,
        order: &Order,
        gets: Inheritance,
    ) -> Result<(NewKey, bool)> {
        let (old, secret) = SelfSigning::key(&permit);
        let in_hsm = gets.hsm.then(|| old.open_in_hsm(secret, self.hsms())).transpose()?;
        let login = in_hsm.flatten().map(|old| (old.hsm, old.contents.pin));
        let old = gets.certification.then(|| old.open(secret, self.hsms())).transpose()?;
        let mut draft = self.draft(order, login)?;
        let mut certified = None;
        if let Some(old) = old {
            let own = OwnKey::read(&old.certificate()?, &*old)?;
            certified = own.certify(&draft.certificate, order.now.into())?;
        }
        let is_certified = certified.is_some();
        draft.certificate = certified.unwrap_or(draft.certificate);
        Ok((draft.seal(order)?, is_certified))
    }

    fn draft(&self, order: &Order, login: Option<(Arc<Hsm>, Pin)>) -> Result<Draft> {
        let Order { wanted, now, .. } = order;
        let login = match (&wanted.hsm, &wanted.hsm_pin) {
            (Some(hsm), Some(pin)) => {
                Some((self.hsms().chosen(hsm)?.clone(), Pin::typed(pin, *now)))
            }
            _ => login,
        };
        if wanted.format == KeyFormat::X509 {
            return draft_x509(wanted, login, *now);
        }
        let Some((hsm, pin)) = login else {
            let key = Box::new(obtain(wanted, *now)?);
            let certificate = key.certificate()?;
            return Ok(Draft { back_end: &SealedKeys, key, certificate, in_hsm: None });
        };
        let (key, in_hsm) = obtain_in_hsm(wanted, hsm, pin, *now)?;
        let mut certificate = key.certificate()?;
        if let (Some(_), Some(expires)) = (&wanted.certificate, wanted.expires) {
            let own = OwnKey::read(&certificate, &key)?;
            certificate = own.with_expiry(Some(expires.into()), (*now).into())?;
        }
        Ok(Draft { back_end: &HsmKeys, key: Box::new(key), certificate, in_hsm: Some(in_hsm) })
    }
}

fn draft_x509(wanted: &CreateKey, login: Option<(Arc<Hsm>, Pin)>, now: Time) -> Result<Draft> {
    // First, so that a mistake leaves no unused key in an HSM.
    x509::check_subject(wanted)?;
    let (back_end, key, chain, in_hsm): (&dyn BackEnd, Box<dyn OpenKey>, _, _) = match login {
        None => x509::sealed(wanted, now)
            .map(|(key, chain)| (&SealedKeys as _, Box::new(key) as _, chain, None))?,
        Some((hsm, pin)) => {
            let found = find_or_generate(wanted, &hsm, &pin)?;
            let (in_hsm, key) = (InHsm::of(&hsm, &found)?, HsmKey::bare(hsm, pin, &found));
            let chain = x509::in_hsm(wanted, &key, &found.numbers, now)?;
            (&HsmKeys, Box::new(key), chain, Some(in_hsm))
        }
    };
    Ok(Draft { back_end, key, certificate: chain.pem()?.into(), in_hsm })
}

impl Draft {
    fn seal(self, Order { wanted, id, secret, now }: &Order) -> Result<NewKey> {
        let (public, revocation) = match wanted.format {
            KeyFormat::OpenPgp => {
                let own = OwnKey::read(&self.certificate, &*self.key)?;
                (Published::open_pgp(&own.public())?, own.revocation_certificate((*now).into())?)
            }
            KeyFormat::X509 => (Published::x509(&Chain::from_pem(&self.certificate)?)?, None),
        };
        let (contents, fingerprint) =
            (self.key.contents_with(&self.certificate)?, &public.info.fingerprint);
        let private =
            StoredKey::seal(id, fingerprint, wanted.format, self.back_end, secret, &contents)?;
        Ok(NewKey { private, public, revocation, in_hsm: self.in_hsm })
    }
}

/// For a key that a caller imports into Sigul: checks it as the vault would, and armors it under
/// `passphrase`. The vault keeps nothing of it.
pub fn protect_for_sigul(
    wanted: &CreateKey,
    passphrase: &str,
    now: Time,
) -> Result<(String, PublicKey)> {
    let key = obtain(wanted, now)?;
    Ok((key.export(passphrase.as_bytes())?, key.public()))
}

fn obtain(wanted: &CreateKey, now: Time) -> Result<SecretKey> {
    let expires = wanted.expires.map(Into::into);
    Ok(match &wanted.secret_key {
        None => {
            let algorithm = wanted.algorithm.unwrap_or_default();
            SecretKey::generate(algorithm, wanted.user_id(), now.into(), expires)?
        }
        Some(text) => {
            let key = import(wanted, text.expose(), now)?;
            if expires.is_some() { key.with_expiry(expires, now.into())? } else { key }
        }
    })
}

fn obtain_in_hsm(
    wanted: &CreateKey,
    hsm: Arc<Hsm>,
    pin: Pin,
    now: Time,
) -> Result<(HsmKey, InHsm)> {
    let (user_id, now, expires) = (wanted.user_id(), now.into(), wanted.expires.map(Into::into));
    // First, so that a mistake leaves no unused key in the HSM.
    bindings::check_first(user_id, now, expires)?;
    let found = find_or_generate(wanted, &hsm, &pin)?;
    let (in_hsm, bare) = (InHsm::of(&hsm, &found)?, HsmKey::bare(hsm, pin, &found));
    let key = match &wanted.certificate {
        None => bare.with_new_certificate(&found.numbers, user_id, now, expires)?,
        Some(text) => (bare.with_certificate(&found.numbers, &file_in(text), wanted.repair, now))
            .map_err(|error| Error::from(error).field("certificate"))?,
    };
    Ok((key, in_hsm))
}

fn find_or_generate(wanted: &CreateKey, hsm: &Hsm, pin: &Pin) -> Result<Found> {
    match &wanted.hsm_key {
        None => hsm.generate(pin, wanted.algorithm.unwrap_or_default(), wanted.name.as_str()),
        Some(label) => hsm.describe(pin, &Object { label: label.to_string(), id: String::new() }),
    }
}

/// A file as a request carries it: as text, or in base64. Armor has dashes, so it is never base64.
pub(super) fn file_in(text: &str) -> Zeroizing<Vec<u8>> {
    let bare = Zeroizing::new(text.split_ascii_whitespace().collect::<String>());
    Zeroizing::new(BASE64_STANDARD.decode(&*bare).unwrap_or_else(|_| text.into()))
}

fn import(wanted: &CreateKey, text: &str, now: Time) -> Result<SecretKey> {
    let (passphrase, file) = (wanted.secret_key_passphrase.as_ref(), file_in(text));
    let passphrase = passphrase.map(|text| text.expose().trim_end_matches(['\r', '\n']).as_bytes());
    SecretKey::import(&file, passphrase, wanted.repair, now.into()).map_err(|error| {
        let mut error = Error::from(error);
        // No OpenPGP packet starts as DER does.
        if file.starts_with(&[0x30]) || file.windows(16).any(|it| it == b"PRIVATE KEY-----") {
            error.message = "This looks like an X.509 key. Set its format to x509.".to_owned();
        }
        let wrong_passphrase = error.code == Code::WrongImportPassphrase;
        error.field(if wrong_passphrase { "secret_key_passphrase" } else { "secret_key" })
    })
}
