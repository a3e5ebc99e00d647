//! The random secret that a private key is sealed under, and its wraps for those who hold the key.
//! Other code can pass a secret around and have it wrapped, but can never read it.

use zeroize::Zeroizing;

use super::{Bearer, Context, Kdf, Material, PassphraseWrap, Sealed};
use crate::protocol::{Id, Passphrase, Result};

/// It is stored only wrapped, so having one means that a grant, token or invite was opened, or that
/// the master key did it.
#[derive(Clone)]
pub struct KeySecret(Material);

/// Whose wrap it is. A wrap opens for no other key or user.
#[derive(Clone, Copy)]
pub struct Holder<'a> {
    pub key: &'a Id,
    pub user: &'a Id,
}

/// What a wrap under a [`Bearer`] belongs to.
#[derive(Clone, Copy)]
pub enum BearerKind {
    Token,
    Invite,
}

impl KeySecret {
    pub fn random() -> Result<Self> {
        Material::random().map(Self)
    }

    /// Slow on purpose: call it in a pool.
    pub fn wrap_for_grant(
        &self,
        holder: Holder<'_>,
        kdf: Kdf,
        passphrase: &Passphrase,
    ) -> Result<PassphraseWrap> {
        PassphraseWrap::new(kdf, passphrase.expose(), &holder.of_grant(), &self.0)
    }

    /// `derived` is what the wrap's function made of a passphrase. `None` if that was wrong.
    pub fn from_grant(
        wrap: &PassphraseWrap,
        holder: Holder<'_>,
        derived: &Material,
    ) -> Option<Self> {
        wrap.open(derived, &holder.of_grant()).map(Self)
    }

    pub fn wrap_for_bearer(
        &self,
        kind: BearerKind,
        bearer: &Bearer,
        holder: Holder<'_>,
    ) -> Result<Sealed> {
        self.wrap(&bearer.wrapping_key()?, &holder.of_bearer(kind, bearer))
    }

    /// `None` if the wrap was not made for this bearer.
    pub fn from_bearer(
        wrap: &Sealed,
        kind: BearerKind,
        bearer: &Bearer,
        holder: Holder<'_>,
    ) -> Result<Option<Self>> {
        Ok(Self::from_wrap(wrap, &bearer.wrapping_key()?, &holder.of_bearer(kind, bearer)))
    }

    /// What the key's webhook is sealed under. It reveals nothing of the secret.
    pub fn webhook_key(&self) -> Result<Material> {
        self.0.derive(&[b"webhook"])
    }

    /// In front of Sigul, a token's secret seals its user's passphrase in place of a private key.
    pub fn seal_sigul_passphrase(&self, token: &Id, passphrase: &Passphrase) -> Result<Sealed> {
        Sealed::new(&self.0, &Context::sigul_token(token), passphrase.expose().as_bytes())
    }

    pub fn open_sigul_passphrase(&self, token: &Id, sealed: &Sealed) -> Option<Zeroizing<Vec<u8>>> {
        sealed.open(&self.0, &Context::sigul_token(token))
    }

    pub(super) fn wrap(&self, under: &Material, context: &Context) -> Result<Sealed> {
        Sealed::new(under, context, self.0.expose())
    }

    pub(super) fn from_wrap(wrap: &Sealed, under: &Material, context: &Context) -> Option<Self> {
        wrap.open_material(under, context).map(Self)
    }

    pub(super) fn material(&self) -> &Material {
        &self.0
    }
}

impl Holder<'_> {
    fn of_grant(self) -> Context {
        Context::new(format!("grant {} {}", self.key, self.user))
    }

    fn of_bearer(self, kind: BearerKind, bearer: &Bearer) -> Context {
        let noun = match kind {
            BearerKind::Token => "token",
            BearerKind::Invite => "invite",
        };
        Context::new(format!("{noun} {} {} {}", bearer.id, self.key, self.user))
    }
}
