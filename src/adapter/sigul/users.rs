//! Users. Sigul knows a name and an admin flag for each, and tells only its admins.

use super::{
    Errand, Relay,
    callers::check_length,
    line::{flag, names},
    unsupported,
};
use crate::{
    protocol::{
        Code, Error, Page, Password, Result, UserName,
        ops::users::{
            ChangePassword, CreateUser, DeleteUser, GetUser, ListUsers, UpdateUser, User,
            UserChanges,
        },
        wire::SigulRequest,
    },
    vault::sigul::mirror::{Fact, Listed, SignInSecret},
};

impl Relay for ListUsers {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<Page<User>> {
        errand.read_users().await?;
        let Page { items, next } = errand.call.local(self).await?;
        Ok(Page { items: items.into_iter().map(shown).collect(), next })
    }
}

impl Relay for GetUser {
    const READ_ONLY: bool = true;

    async fn relay(self, errand: &mut Errand) -> Result<User> {
        if errand.is_admin() {
            errand.read_user(&self.user).await?;
        }
        errand.call.local(self).await.map(shown)
    }
}

impl Relay for CreateUser {
    async fn relay(self, errand: &mut Errand) -> Result<User> {
        let Self { name, password, admin } = self;
        let call = errand.as_admin("new-user")?.field("name", name.as_str()).flag("admin", admin);
        let call = with_new_password(call, password.as_ref(), "password")?;
        errand.call.note("admin", admin);
        errand.line.ask(call).await.map_err(name_taken)?;
        let facts = vec![
            Fact::UserGone(name.clone()),
            Fact::User { name: name.clone(), admin: Some(admin) },
            Fact::Read(Listed::User(name.clone())),
        ];
        errand.call.commit(facts).await?;
        errand.call.local(GetUser { user: name }).await.map(shown)
    }
}

impl Relay for UpdateUser {
    async fn relay(self, errand: &mut Errand) -> Result<User> {
        let Self { user, changes: UserChanges { name, password, admin, disabled } } = self;
        let mut call = errand.as_admin("modify-user")?.field("name", user.as_str());
        if disabled == Some(true) {
            let reason = "Sigul cannot disable a user. Revoke their grants, or delete them.";
            return Err(unsupported(reason).field("disabled"));
        }
        let own = user == errand.call.user()?;
        if own && admin == Some(false) {
            return Err(not_oneself());
        }
        call = with_new_password(call, password.as_ref(), "password")?;
        let mut facts = vec![Fact::User { name: user.clone(), admin }];
        if let Some(admin) = admin {
            errand.call.note("admin", admin);
            call = call.flag("admin", admin);
        }
        if password.is_some() {
            errand.call.note("password", "set");
            facts.push(Fact::PasswordChanged(user.clone()));
        }
        let name = name.unwrap_or(user.clone());
        if name != user {
            errand.call.note("name", &name);
            call = call.field("new-name", name.as_str());
            facts.push(Fact::UserGone(name.clone()));
            facts.push(Fact::UserRenamed { from: user, to: name.clone() });
        }
        errand.line.ask(call).await.map_err(name_taken)?;
        errand.call.commit(facts).await?;
        if own {
            errand.call.admit(&name, true).await?;
        }
        if let Some(password) = password.filter(|_| own) {
            errand.call.hold_instead(&SignInSecret::Password(password)).await?;
        }
        errand.call.local(GetUser { user: name }).await.map(shown)
    }
}

impl Relay for DeleteUser {
    async fn relay(self, errand: &mut Errand) -> Result<()> {
        let call = errand.as_admin("delete-user")?.field("name", self.user.as_str());
        if self.user == errand.call.user()? {
            return Err(not_oneself());
        }
        errand.line.ask(call).await?;
        errand.call.commit(vec![Fact::UserGone(self.user)]).await
    }
}

impl Relay for ChangePassword {
    async fn relay(self, errand: &mut Errand) -> Result<()> {
        if !errand.is_admin() {
            return Err(unsupported(
                "Sigul uses passwords for its admins only. Change your passphrase for a key instead.",
            ));
        }
        let user = errand.call.user()?;
        let wrong = Error::forbidden("The current password is wrong.").field("password");
        errand.guess(&user, &SignInSecret::Password(self.password), wrong).await?;
        let call = errand.as_admin("modify-user")?.field("name", user.as_str());
        errand.line.ask(with_new_password(call, Some(&self.new_password), "new_password")?).await?;
        errand.call.commit(vec![Fact::PasswordChanged(user)]).await?;
        errand.call.hold_instead(&SignInSecret::Password(self.new_password)).await
    }
}

impl Errand {
    pub(super) async fn read_users(&self) -> Result<()> {
        let answer = self.line.ask(self.as_admin("list-users")?).await?;
        let users: Vec<UserName> = names(answer, |name| Some(name)).await?;
        self.call.learn([Fact::OnlyUsers(users.clone())]).await?;
        self.read_due(users.into_iter().map(Listed::User).collect()).await
    }

    pub(super) async fn read_user(&self, user: &UserName) -> Result<()> {
        let call = self.as_admin("user-info")?.field("name", user.as_str());
        let name = user.clone();
        match self.line.ask(call).await {
            Ok(answer) => {
                let read = Fact::Read(Listed::User(name.clone()));
                let admin = Some(flag(&answer, "admin")?);
                self.call.learn([Fact::User { name, admin }, read]).await
            }
            Err(error) if error.code == Code::UserNotFound => {
                self.call.learn([Fact::UserGone(name)]).await
            }
            Err(error) => Err(error),
        }
    }
}

fn with_new_password(
    call: SigulRequest,
    password: Option<&Password>,
    field: &str,
) -> Result<SigulRequest> {
    let Some(password) = password else { return Ok(call) };
    password.check_new(field)?;
    check_length(password.expose(), field)?;
    Ok(call.secret("new-password", password.expose()))
}

/// Sigul does not tell who has a password, and only an admin's is of any use.
fn shown(user: User) -> User {
    User { has_password: user.admin, ..user }
}

pub fn name_taken(error: Error) -> Error {
    match error.code {
        Code::AlreadyExists => {
            Error::new(error.code, "Sigul has that name already. Choose another.").field("name")
        }
        _ => error,
    }
}

/// Sigul would let its last admin go. The caller is one who can sign in, so they stay.
fn not_oneself() -> Error {
    let message = "Sigul must keep an admin who can sign in. Ask another admin to do this to you.";
    Error::new(Code::LastAdmin, message)
}
