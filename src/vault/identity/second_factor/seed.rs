//! A TOTP seed, its codes, and its wraps under a password and under recovery codes.

use totp_rs::{Builder, Totp};
use zeroize::Zeroizing;

use crate::{
    protocol::{Error, Id, Password, Result, Secret, Time, UserName},
    vault::{
        call::Call,
        keyring::{Context, Kdf, Material, PassphraseWrap, Sealed},
    },
};

/// As RFC 4226 recommends. The rest of the material is zero.
const SEED_BYTES: usize = 20;
const RECOVERY_BYTES: usize = 10;

#[derive(Clone)]
pub struct Seed(Material);

impl Seed {
    pub fn random() -> Result<Self> {
        Ok(Self::padded(Material::random()?.expose()))
    }

    pub fn from_base32(text: &Secret) -> Option<Self> {
        let secret = totp_rs::Secret::try_from_base32(text.expose().trim()).ok()?;
        Some(Self::padded(secret.as_bytes()))
    }

    fn padded(bytes: &[u8]) -> Self {
        let mut seed = Material::default();
        seed.expose_mut().iter_mut().zip(bytes).take(SEED_BYTES).for_each(|(to, from)| *to = *from);
        Self(seed)
    }

    pub fn material(&self) -> &Material {
        &self.0
    }

    /// The seed in base32, and as an `otpauth://` URI.
    pub fn reveal(&self, user: &UserName) -> Result<(Secret, Secret)> {
        let totp = self.totp(user.as_str())?;
        Ok((totp.secret().to_base32().into(), totp.to_url().map_err(Error::internal)?.into()))
    }

    /// The time step that a code is for, if that is now or one step from it.
    pub fn step_of(&self, code: &Secret, now: Time) -> Result<Option<i64>> {
        let step = self.totp("")?.check(&typed(code), now.unix().unsigned_abs());
        Ok(step.and_then(|step| step.try_into().ok()))
    }

    fn totp(&self, user: &str) -> Result<Totp> {
        let secret = self.0.expose().get(..SEED_BYTES).unwrap_or_default();
        let builder = Builder::new().with_secret(secret).with_skew(1).with_issuer(Some("Chancery"));
        let builder = if user.is_empty() { builder } else { builder.with_account_name(user) };
        Ok(builder.build_noncompliant())
    }

    pub async fn wrap(
        &self,
        call: &Call,
        user: &Id,
        password: &Password,
    ) -> Result<PassphraseWrap> {
        let (kdf, context) = (Kdf::fresh(call.vault.kdf_cost)?, Context::second_factor(user));
        let (password, seed) = (password.clone(), self.clone());
        let job = move || PassphraseWrap::new(kdf, password.expose(), &context, &seed.0);
        call.vault.hashing.run(user.as_str(), job).await
    }

    /// `None` if the password is no longer the one that the wrap was made under.
    pub async fn open(
        call: &Call,
        user: &Id,
        wrap: PassphraseWrap,
        password: &Password,
    ) -> Result<Option<Self>> {
        let (password, context) = (password.clone(), Context::second_factor(user));
        let job = move || Ok(wrap.open(&wrap.kdf().derive(password.expose())?, &context).map(Self));
        call.vault.hashing.run(user.as_str(), job).await
    }
}

/// 80 random bits, which is too many to guess, so they are not stretched.
pub struct RecoveryCode {
    key: Material,
    user: Id,
}

impl RecoveryCode {
    pub fn generate() -> Result<Secret> {
        let random = Material::random()?;
        let groups: Vec<_> =
            random.expose().chunks(2).take(RECOVERY_BYTES / 2).map(hex::encode).collect();
        Ok(Zeroizing::new(groups).join("-").into())
    }

    /// `None` if the text does not have a recovery code's form.
    pub fn parse(user: &Id, code: &Secret) -> Option<Self> {
        let mut key = Material::default();
        hex::decode_to_slice(&*typed(code), key.expose_mut().get_mut(..RECOVERY_BYTES)?).ok()?;
        Some(Self { key, user: user.clone() })
    }

    /// Finds its row.
    pub fn id(&self) -> Result<String> {
        self.key.derive(&[b"id", self.user.as_str().as_bytes()])?.verifier()
    }

    pub fn seal(&self, seed: &Seed) -> Result<Sealed> {
        Sealed::new(&self.wrapping_key()?, &Context::second_factor(&self.user), seed.0.expose())
    }

    pub fn open(&self, sealed: &Sealed) -> Result<Seed> {
        let seed = sealed.open_material(&self.wrapping_key()?, &Context::second_factor(&self.user));
        seed.map(Seed).ok_or_else(|| Error::internal("a recovery code does not match its row"))
    }

    fn wrapping_key(&self) -> Result<Material> {
        self.key.derive(&[b"wrap", self.user.as_str().as_bytes()])
    }
}

/// Apps show a code in groups, and people copy it so.
fn typed(code: &Secret) -> Zeroizing<String> {
    Zeroizing::new(code.expose().chars().filter(|c| !c.is_whitespace() && *c != '-').collect())
}
