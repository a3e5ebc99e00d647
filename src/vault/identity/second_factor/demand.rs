//! What a server admin decides: who must have a second factor, and whose is reset.

use super::remove;
use crate::{
    protocol::{
        Code, Error, Id, Operation, Result,
        ops::{
            second_factor::{
                BeginSecondFactor, ConfirmSecondFactor, GetSecondFactor, RequireSecondFactor,
                ResetSecondFactor, SecondFactor,
            },
            sessions::{SignIn, SignOut},
            users::Authenticate,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Sql, args},
        identity::{UserRow, personal_tokens, sessions},
    },
};

/// All that a user may do while they lack a second factor that is required.
const ENROLMENT: [&str; 6] = [
    Authenticate::NAME,
    BeginSecondFactor::NAME,
    ConfirmSecondFactor::NAME,
    GetSecondFactor::NAME,
    SignIn::NAME,
    SignOut::NAME,
];

/// For a caller whose credential is a password, or was got with one.
pub async fn require_enrolment(call: &Call, user: &Id) -> Result<()> {
    let query = "SELECT user_id FROM second_factor_demands WHERE (user_id = $1 OR user_id IS NULL) \
        AND EXISTS (SELECT 1 FROM users WHERE id = $1 AND password IS NOT NULL) \
        AND NOT EXISTS (SELECT 1 FROM second_factors WHERE user_id = $1 AND confirmed IS NOT NULL)";
    if ENROLMENT.contains(&call.event.action.as_str())
        || !call.db().exists(query, args![user]).await?
    {
        return Ok(());
    }
    let message = "A server admin requires a second factor of you. Set one up in the portal, or \
        with `chancery second-factor enrol`.";
    Err(Error::new(Code::EnrolmentRequired, message))
}

impl Perform for GetSecondFactor {
    const ACCESS: Access = Access::User;
    const READ_ONLY: bool = true;

    async fn perform(self, call: &mut Call) -> Result<SecondFactor> {
        let actor = call.actor()?;
        let name = self.user.as_ref().unwrap_or(&actor.name);
        actor.require_self_or_admin(name)?;
        status(call.db(), &UserRow::find(call.db(), name).await?.id).await
    }
}

async fn status(sql: &Sql, user: &Id) -> Result<SecondFactor> {
    let query = "SELECT (SELECT confirmed FROM second_factors WHERE user_id = $1) AS enrolled, \
        (SELECT count(*) FROM second_factor_demands WHERE user_id = $1) AS required, \
        (SELECT count(*) FROM second_factor_demands WHERE user_id IS NULL) AS everyone, \
        (SELECT count(*) FROM recovery_codes WHERE user_id = $1) AS codes";
    let row = sql.first(query, args![user]).await?;
    let row = row.ok_or_else(|| Error::internal("a scalar query gave no row"))?;
    Ok(SecondFactor {
        enrolled: row.get("enrolled")?,
        required: row.get("required")?,
        required_of_everyone: row.get("everyone")?,
        recovery_codes_left: row.get("codes")?,
    })
}

impl Perform for RequireSecondFactor {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        call.event.target = self.user.as_ref().map(ToString::to_string);
        call.note("required", self.required);
        let change = call.begin().await?;
        let user = match &self.user {
            Some(name) => Some(UserRow::find(&change, name).await?.id),
            None => None,
        };
        let statement =
            "DELETE FROM second_factor_demands WHERE coalesce(user_id, '') = coalesce($1, '')";
        change.execute(statement, args![user]).await?;
        if self.required {
            change.execute("INSERT INTO second_factor_demands VALUES ($1)", args![user]).await?;
        }
        call.commit(change).await
    }
}

impl Perform for ResetSecondFactor {
    const ACCESS: Access = Access::Admin;

    async fn perform(self, call: &mut Call) -> Result<()> {
        if call.actor()?.is_named(&self.user) {
            return Err(Error::forbidden(
                "Turn your own second factor off on your account's page, with a code. If you have \
                 none, ask another admin, or run `chancery recover user` where the vault is.",
            ));
        }
        let change = call.begin().await?;
        let user = UserRow::find(&change, &self.user).await?.id;
        remove(&change, &user).await?;
        // Whoever has the lost device may have signed in with it.
        sessions::end_others(&change, &user, None).await?;
        personal_tokens::revoke_all(&change, &user).await?;
        call.commit(change).await
    }
}
