//! Grants. On Sigul a key admin grants and revokes, but only a server admin can see or change who
//! is a key admin.

use super::{
    Errand, Relay,
    callers::{check_length, with_passphrase},
    keys::public_key,
    line::{flag, names},
    unsupported,
};
use crate::{
    protocol::{
        Code, Error, KeyName, Page, PageLimit, Passphrase, Result, UserName,
        ops::grants::{
            ChangePassphrase, CreateGrant, Ended, GetGrant, Grant, ListKeyGrants, ListUserGrants,
            ReplacePassphrase, RevokeGrant, SetKeyAdmin,
        },
        wire::SigulRequest,
    },
    vault::sigul::mirror::{Fact, Listed, SignInSecret},
};

const ADMINS_PROMOTE: &str = "On Sigul only a server admin promotes and demotes key admins.";

impl Relay for ListKeyGrants {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Page<Grant>> {
        if errand.is_admin() {
            let users = errand.read_key_users(&self.key).await?.into_iter();
            errand.read_due(users.map(|it| Listed::Grant(self.key.clone(), it)).collect()).await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for ListUserGrants {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Page<Grant>> {
        if errand.is_admin() {
            errand.read_user(&self.user).await?;
            errand.read_keys().await?;
            let all = Self { user: self.user.clone(), cursor: None, limit: PageLimit::MOST };
            let grants = errand.call.local(all).await?.items.into_iter();
            errand.read_due(grants.map(|it| Listed::Grant(it.key, it.user)).collect()).await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for GetGrant {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Grant> {
        if errand.is_admin() {
            errand.read_due(vec![Listed::Key(self.key.clone())]).await?;
            errand.read_grant(&self.key, &self.user).await?;
        }
        errand.call.local(self).await
    }
}

impl Relay for CreateGrant {
    async fn relay(self, errand: &mut Errand) -> Result<Grant> {
        let Self { key, user, new_passphrase, key_admin } = self;
        if key_admin && !errand.is_admin() {
            return Err(unsupported(ADMINS_PROMOTE).field("key_admin"));
        }
        let passphrase = errand.unlock(&key).await?;
        let call = errand.as_key_user("grant-key-access", &key, &passphrase)?;
        let call = with_new_passphrase(call.field("name", user.as_str()), &new_passphrase)?;
        errand.ask_as_key_admin(&key, call).await.map_err(|error| match error.code {
            Code::UserNotFound => error.field("user"),
            Code::AlreadyExists => {
                Error::new(error.code, format!("{user} has a grant on {key} already."))
            }
            _ => error,
        })?;
        let gone = Fact::GrantGone { key: key.clone(), user: user.clone() };
        errand.call.commit([gone].into_iter().chain(role(&key, &user, false)).collect()).await?;
        if key_admin {
            errand.call.follow_with("set-key-admin");
            return SetKeyAdmin { key, user, key_admin }.relay(errand).await;
        }
        errand.call.local(GetGrant { key, user }).await
    }
}

impl Relay for SetKeyAdmin {
    async fn relay(self, errand: &mut Errand) -> Result<Grant> {
        let Self { key, user, key_admin } = self;
        let call = errand.as_admin("modify-key-user").map_err(|_| unsupported(ADMINS_PROMOTE))?;
        let call = call.field("key", key.as_str()).field("name", user.as_str());
        errand.read_due(vec![Listed::Key(key.clone())]).await?;
        errand.call.note_key(&key).await?;
        errand.call.note("key_admin", key_admin);
        errand.line.ask(call.flag("key-admin", key_admin)).await?;
        errand.call.commit(role(&key, &user, key_admin).into()).await?;
        errand.call.local(GetGrant { key, user }).await
    }
}

impl Relay for RevokeGrant {
    async fn relay(self, errand: &mut Errand) -> Result<()> {
        let Self { key, user } = self;
        if errand.is_admin() {
            errand.call.note_key(&key).await?;
            let call = errand.as_admin("revoke-key-access")?.field("key", key.as_str());
            let answer = errand.line.try_ask(call.field("name", user.as_str())).await?;
            let missing = || Error::new(Code::KeyNotFound, format!("There is no key named {key}."));
            answer.ok_or_else(missing)?;
        } else {
            let passphrase = errand.unlock(&key).await?;
            let call = errand.as_key_user("revoke-key-access", &key, &passphrase)?;
            errand.ask_as_key_admin(&key, call.field("name", user.as_str())).await?;
        }
        errand.call.commit(vec![Fact::GrantGone { key, user }]).await
    }
}

impl Relay for ChangePassphrase {
    async fn relay(self, errand: &mut Errand) -> Result<()> {
        let Self { key, new_passphrase } = self;
        let passphrase = errand.unlock(&key).await?;
        let call = errand.as_key_user("change-passphrase", &key, &passphrase)?;
        errand.line.ask(with_new_passphrase(call, &new_passphrase)?).await?;
        let changed = Fact::PassphraseChanged { key: key.clone(), user: errand.call.user()? };
        errand.call.commit(vec![changed]).await?;
        if matches!(&errand.held, Some(SignInSecret::Passphrase(own, _)) if *own == key) {
            errand.call.hold_instead(&SignInSecret::Passphrase(key, new_passphrase)).await?;
        }
        Ok(())
    }
}

impl Relay for ReplacePassphrase {
    fn action(&self) -> &'static str {
        "change-passphrase"
    }

    async fn relay(self, errand: &mut Errand) -> Result<Ended> {
        let Self { key, new_passphrase } = self;
        ChangePassphrase { key, new_passphrase }.relay(errand).await.map(|()| Ended::default())
    }
}

impl Errand {
    pub(super) fn as_key_user(
        &self,
        op: &str,
        key: &KeyName,
        own: &Passphrase,
    ) -> Result<SigulRequest> {
        Ok(with_passphrase(op, &self.call.user()?, key, own))
    }

    /// Sigul has accepted the passphrase in `call`, so its answer shows the caller's role.
    pub(super) async fn ask_as_key_admin(&self, key: &KeyName, call: SigulRequest) -> Result<()> {
        let allowed = self.line.try_ask(call).await?.is_some();
        self.call.learn(role(key, &self.call.user()?, allowed)).await?;
        let refusal = || Error::forbidden(format!("Only a key admin of {key} may do this."));
        allowed.then_some(()).ok_or_else(refusal)
    }

    /// Sigul lists a key's users for its key admins only, which shows whether the caller is one.
    pub(super) async fn read_own_role(&self, key: &KeyName, own: &Passphrase) -> Result<()> {
        let user = self.call.user()?;
        let proof = self.mirror.proof(&["role", user.as_str(), key.as_str()])?;
        if self.mirror.was_accepted(&proof) {
            return Ok(());
        }
        let answer = self.line.try_ask(self.as_key_user("list-key-users", key, own)?).await?;
        let mut facts = Vec::from(role(key, &user, answer.is_some()));
        if let Some(answer) = answer {
            facts.push(Fact::KeyUsers(key.clone(), names(answer, |name| Some(name)).await?));
        }
        self.call.learn(facts).await?;
        self.mirror.note_accepted(proof);
        Ok(())
    }

    /// Reads a key and its users. To an admin, Sigul says of a missing key that they are no admin.
    pub(super) async fn read_key_users(&self, key: &KeyName) -> Result<Vec<UserName>> {
        let about = |op| self.as_admin(op).map(|call| call.field("key", key.as_str()));
        let Some(answer) = self.line.try_ask(about("get-public-key")?).await? else {
            // A changed password gets the same refusal, so only the list can show the key gone.
            self.call.learn([Fact::OnlyKeys(self.key_names().await?)]).await?;
            return Ok(Vec::new());
        };
        let public = public_key(key, answer).await?;
        let answer = self.line.ask(about("list-key-users")?).await?;
        let users = names(answer, |name| Some(name)).await?;
        let read = Fact::Read(Listed::Key(key.clone()));
        self.call.learn([public, Fact::KeyUsers(key.clone(), users.clone()), read]).await?;
        Ok(users)
    }

    pub(super) async fn read_grant(&self, key: &KeyName, user: &UserName) -> Result<()> {
        let call = self.as_admin("key-user-info")?.field("key", key.as_str());
        match self.line.ask(call.field("name", user.as_str())).await {
            Ok(answer) => self.call.learn(role(key, user, flag(&answer, "key-admin")?)).await,
            Err(Error {
                code: Code::UserNotFound | Code::KeyNotFound | Code::GrantNotFound,
                ..
            }) => self.call.learn([Fact::GrantGone { key: key.clone(), user: user.clone() }]).await,
            Err(error) => Err(error),
        }
    }
}

fn role(key: &KeyName, user: &UserName, key_admin: bool) -> [Fact; 2] {
    let read = Fact::Read(Listed::Grant(key.clone(), user.clone()));
    [Fact::Grant { key: key.clone(), user: user.clone(), key_admin: Some(key_admin) }, read]
}

fn with_new_passphrase(call: SigulRequest, passphrase: &Passphrase) -> Result<SigulRequest> {
    passphrase.check_new("new_passphrase")?;
    check_length(passphrase.expose(), "new_passphrase")?;
    Ok(call.secret("new-passphrase", passphrase.expose()))
}
