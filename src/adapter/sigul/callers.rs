//! Who is asking. Sigul checks a password only if it is an admin's, and anyone else by a key's
//! passphrase, so those sign in as `USER/KEY`. What it has accepted is believed for a minute.

use super::{Errand, Relay, line::FIELD_LIMIT};
use crate::{
    protocol::{
        Code, Credential, Error, KeyName, Passphrase, Password, Result, UserName,
        ops::{
            sessions::{NewSession, SignIn},
            tokens::{CreateToken, NewToken},
        },
        wire::SigulRequest,
    },
    vault::sigul::mirror::{Fact, SignInSecret},
};

impl Relay for SignIn {
    async fn relay(self, errand: &mut Errand) -> Result<NewSession> {
        errand.call.sign_in(self, errand.held.as_ref()).await
    }
}

impl Relay for CreateToken {
    async fn relay(self, errand: &mut Errand) -> Result<NewToken> {
        let passphrase = errand.unlock(&self.key).await?;
        errand.call.issue_token(self, &passphrase).await
    }
}

impl Errand {
    /// Recognises the caller, or refuses. Unless `signing`, they must be a user.
    pub(super) async fn admit(&mut self, signing: bool) -> Result<()> {
        self.held = match self.call.caller().credential.clone() {
            Credential::Password { user, password } => Some(self.typed(&user, password).await?),
            _ => self.remembered().await?,
        };
        if signing {
            return Ok(());
        }
        self.call.require_user()?;
        match &self.held {
            Some(SignInSecret::Passphrase(key, passphrase)) => {
                self.read_own_role(key, passphrase).await
            }
            _ => Ok(()),
        }
    }

    async fn typed(&mut self, name: &str, password: Password) -> Result<SignInSecret> {
        let wrong = |message| Error::new(Code::Unauthenticated, message);
        let (user, held, wrong) = match name.split_once('/') {
            None => {
                let wrong = wrong(
                    "The user name or password is wrong. Sigul checks only its admins' passwords: \
                     anyone else names a key (in the API, as USER/KEY) and gives its passphrase.",
                );
                (name, SignInSecret::Password(password), wrong)
            }
            Some((user, key)) => {
                let wrong = wrong("The user name, key or passphrase is wrong.");
                let key = key.parse().map_err(|_| wrong.clone())?;
                (user, SignInSecret::Passphrase(key, password.expose().into()), wrong)
            }
        };
        let user = user.parse().map_err(|_| wrong.clone())?;
        let admin = matches!(held, SignInSecret::Password(_));
        self.call.announce(&user, if admin { "password" } else { "passphrase" }).await?;
        self.guess(&user, &held, wrong).await?;
        self.call.admit(&user, admin).await?;
        Ok(held)
    }

    async fn remembered(&mut self) -> Result<Option<SignInSecret>> {
        let Some(held) = self.call.recognise().await? else { return Ok(None) };
        if !self.is_accepted(&self.call.user()?, &held).await? {
            let message = "Sigul no longer accepts what you signed in with. Sign in again.";
            return Err(Error::new(Code::Unauthenticated, message));
        }
        Ok(Some(held))
    }

    /// The passphrase that came with this request, once Sigul has accepted it. The one that a
    /// session holds does not count: a stolen cookie must not sign.
    pub(super) async fn unlock(&mut self, key: &KeyName) -> Result<Passphrase> {
        let caller = self.call.caller();
        let passphrase = match (&caller.passphrase, &caller.credential, &self.held) {
            (Some(given), ..) => given.clone(),
            (None, Credential::Password { .. }, Some(SignInSecret::Passphrase(own, typed)))
                if own == key =>
            {
                typed.clone()
            }
            _ => {
                let message = format!("This needs your passphrase for {key}, or a token to sign.");
                return Err(Error::new(Code::PassphraseRequired, message).field("passphrase"));
            }
        };
        let wrong = format!("That is not your passphrase for {key}, or you have no grant on it.");
        let wrong = Error::new(Code::WrongPassphrase, wrong).field("passphrase");
        let held = SignInSecret::Passphrase(key.clone(), passphrase.clone());
        let judged = self.guess(&self.call.user()?, &held, wrong).await;
        self.call.note_key(key).await?;
        judged.map(|()| passphrase)
    }

    pub(super) async fn guess(
        &self,
        user: &UserName,
        held: &SignInSecret,
        wrong: Error,
    ) -> Result<()> {
        self.call.guess(&subject(user, held), wrong, self.is_accepted(user, held)).await
    }

    /// Asks Sigul for something harmless that takes this secret, and mirrors the answer.
    pub(super) async fn is_accepted(&self, user: &UserName, held: &SignInSecret) -> Result<bool> {
        let secret = match held {
            SignInSecret::Password(password) => password.expose(),
            SignInSecret::Passphrase(_, passphrase) => passphrase.expose(),
        };
        // Sigul's server exits on some of these, and none can be a secret that it holds.
        if secret.is_empty() || secret.len() > FIELD_LIMIT || secret.contains(['\0', '\n']) {
            return Ok(false);
        }
        let proof = self.mirror.proof(&[&subject(user, held), secret])?;
        if self.mirror.was_accepted(&proof) {
            return Ok(true);
        }
        let user = user.clone();
        let facts = match held {
            SignInSecret::Password(_) => {
                let call =
                    SigulRequest::new("user-info", user.as_str()).field("name", user.as_str());
                let answer = self.line.try_ask(call.secret("password", secret)).await?;
                answer.map(|_| vec![Fact::User { name: user, admin: Some(true) }])
            }
            SignInSecret::Passphrase(key, passphrase) => {
                let call = with_passphrase("get-public-key", &user, key, passphrase);
                let Some(answer) = self.line.try_ask(call).await? else { return Ok(false) };
                let grant = Fact::Grant { key: key.clone(), user, key_admin: None };
                Some(vec![super::keys::public_key(key, answer).await?, grant])
            }
        };
        let Some(facts) = facts else { return Ok(false) };
        self.call.learn(facts).await?;
        self.mirror.note_accepted(proof);
        Ok(true)
    }

    pub(super) fn is_admin(&self) -> bool {
        matches!(self.held, Some(SignInSecret::Password(_)))
    }

    /// A request that only a server admin may make.
    pub(super) fn as_admin(&self, op: &str) -> Result<SigulRequest> {
        let Some(SignInSecret::Password(password)) = &self.held else {
            return Err(Error::forbidden(
                "On Sigul only a server admin may do this, signed in with their password.",
            ));
        };
        Ok(SigulRequest::new(op, self.call.user()?.as_str()).secret("password", password.expose()))
    }
}

pub fn with_passphrase(
    op: &str,
    user: &UserName,
    key: &KeyName,
    passphrase: &Passphrase,
) -> SigulRequest {
    let call = SigulRequest::new(op, user.as_str()).field("key", key.as_str());
    call.secret("passphrase", passphrase.expose())
}

/// For a password or passphrase that is about to be set, after the vault's own check.
pub fn check_length(secret: &str, field: &str) -> Result<()> {
    if secret.len() > FIELD_LIMIT {
        let message = format!("That is too long for Sigul. Use at most {FIELD_LIMIT} bytes.");
        return Err(Error::invalid(message).field(field));
    }
    Ok(())
}

fn subject(user: &UserName, held: &SignInSecret) -> String {
    match held {
        SignInSecret::Password(_) => format!("password:{user}"),
        SignInSecret::Passphrase(key, _) => format!("passphrase:{key}:{user}"),
    }
}
