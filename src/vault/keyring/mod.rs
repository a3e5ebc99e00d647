//! The only code that sees a key's secret or a private key. Other code can have a secret wrapped
//! for a new holder, and can have a key used if it brings the permit. It may use `hsm`, and `db`'s values.

mod arrival;
mod back_end;
mod key_secret;
mod master;
mod new_key;
mod permit;
mod pkcs11;
mod published;
mod repair;
mod row_key;
mod sealed;
mod secrets;
mod signers;
mod stored_key;
mod x509;

use std::sync::{Arc, OnceLock};

pub use key_secret::{BearerKind, Holder, KeySecret};
pub use master::{MasterKey, MasterKeys, MasterWrap};
pub use new_key::{Inheritance, NewKey, Order, protect_for_sigul};
pub use permit::{Exporting, KeyUse, SelfSigning, Signing};
pub use pkcs11::InHsm;
pub use published::Published;
pub use row_key::RowKey;
/// For keys that a program brings itself. Nothing outside the keyring can get a stored key as one.
pub use sealed::SecretKey;
pub use secrets::{
    Bearer, Context, Kdf, KdfCost, Material, PassphraseWrap, PasswordHash, Recent, Sealed, Tag,
};
pub use signers::FormatSigner;
pub use stored_key::StoredKey;
pub use x509::chain_for;

use self::{permit::PermitFor, signers::AnySigner};
use crate::{
    formats::openpgp::own_key::OwnKey,
    protocol::{Error, Id, Passphrase, Payload, Result, Secret, Time, kinds::KeyFormat},
    vault::hsm::{Hsms, Pin},
};

/// Its methods that use a key are slow: call them in a pool.
pub struct Keyring {
    /// Keys that were used in the last minute, so that a batch opens its key once.
    signers: Recent<Arc<AnySigner>>,
    hsms: OnceLock<Hsms>,
    master_keys: OnceLock<MasterKeys>,
    row_key: OnceLock<Arc<RowKey>>,
}

impl Keyring {
    pub fn new() -> Result<Self> {
        let (hsms, master_keys, row_key) = Default::default();
        Ok(Self { signers: Recent::new()?, hsms, master_keys, row_key })
    }

    /// Lends `work` a signer for the permit's key. It cannot be kept, and reveals no secret.
    pub fn sign<S: FormatSigner>(
        &self,
        permit: PermitFor<Signing>,
        now: Time,
        work: impl FnOnce(&S) -> Result<Payload>,
    ) -> Result<Payload> {
        self.sign_part(&permit, now, work)
    }

    /// The same for a part of the work that comes before [`Self::sign`], which uses up the permit.
    pub fn sign_part<S: FormatSigner, T>(
        &self,
        permit: &PermitFor<Signing>,
        now: Time,
        work: impl FnOnce(&S) -> Result<T>,
    ) -> Result<T> {
        let (key, secret) = Signing::key(permit);
        let signer = self.signer(key, secret, now)?;
        work(S::within(&signer).ok_or_else(|| Error::internal("a key has another format"))?)
    }

    /// The key with new self-signatures that give it this expiry.
    pub fn set_expiry(
        &self,
        permit: PermitFor<SelfSigning>,
        expires: Option<Time>,
        now: Time,
    ) -> Result<(StoredKey, Published)> {
        let (key, secret) = SelfSigning::key(&permit);
        let open = key.open(secret, self.hsms())?;
        if key.format() == KeyFormat::X509 {
            return x509::store(key, secret, &*open, &x509::renewed(&*open, expires, now)?);
        }
        let own = OwnKey::read(&open.certificate()?, &*open)?;
        let renewed = own.with_expiry(expires.map(Into::into), now.into())?;
        let stored = key.seal_again(secret, &open.contents_with(&renewed)?)?;
        Ok((stored, Published::open_pgp(&OwnKey::read(&renewed, &*open)?.public())?))
    }

    /// The one way by which a private key leaves.
    pub fn export(&self, permit: PermitFor<Exporting>, passphrase: &Passphrase) -> Result<Secret> {
        let (key, secret) = Exporting::key(&permit);
        key.open(secret, self.hsms())?.export_under(passphrase)
    }

    /// The key with another PIN, which its HSM must accept. The private key is not used.
    pub fn replace_pin(&self, key: &StoredKey, secret: &KeySecret, pin: Pin) -> Result<StoredKey> {
        let open = key.open_in_hsm(secret, self.hsms())?;
        let open = open.ok_or_else(|| Error::internal("a key's row and its back end disagree"))?;
        key.seal_again(secret, &open.contents_with_pin(pin)?)
    }

    /// Only the first call counts.
    pub fn use_hsms(&self, hsms: Hsms) {
        self.hsms.get_or_init(|| hsms);
    }

    pub fn hsms(&self) -> &Hsms {
        self.hsms.get_or_init(Hsms::default)
    }

    /// Only the first call counts.
    pub fn use_master_keys(&self, keys: MasterKeys) {
        self.master_keys.get_or_init(|| keys);
    }

    pub fn master_keys(&self) -> &MasterKeys {
        self.master_keys.get_or_init(MasterKeys::default)
    }

    /// Only the first call counts.
    pub fn use_row_key(&self, key: Arc<RowKey>) {
        self.row_key.get_or_init(|| key);
    }

    /// The wrap that makes a key unattended.
    pub fn wrap_for_master(&self, key: &Id, secret: &KeySecret) -> Result<MasterWrap> {
        self.master_keys().wrap(key, secret, self.row_key.get().ok_or_else(master::none_is_set)?)
    }

    /// `None` if this vault's master keys do not open it.
    pub fn open_for_master(&self, key: &Id, wrap: &MasterWrap) -> Option<KeySecret> {
        self.master_keys().open(key, wrap, self.row_key.get()?)
    }

    /// What replaces a wrap from before rows were authenticated. `None` for any other wrap.
    pub fn renew_master_wrap(&self, key: &Id, wrap: &MasterWrap) -> Result<Option<MasterWrap>> {
        let secret = self.master_keys().open_outdated(key, wrap);
        secret.map(|secret| self.wrap_for_master(key, &secret)).transpose()
    }

    /// Wipes the keys that were opened over a minute ago.
    pub fn forget_old(&self) {
        self.signers.forget_old();
    }

    fn signer(&self, key: &StoredKey, secret: &KeySecret, now: Time) -> Result<Arc<AnySigner>> {
        let published = key.published().as_bytes();
        let tag = self.signers.tag(&[key.ciphertext(), published, secret.material().expose()])?;
        if let Some(signer) = self.signers.get(&tag) {
            return Ok(signer);
        }
        let signer = Arc::new(AnySigner::of(key, &*key.open(secret, self.hsms())?, now)?);
        self.signers.keep(tag, signer.clone());
        Ok(signer)
    }
}
