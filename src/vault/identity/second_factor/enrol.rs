//! A user's setting up and removing of their own second factor.

use super::{
    FactorRow, remove, require_code,
    seed::{RecoveryCode, Seed},
};
use crate::{
    protocol::{
        Code, Error, Result,
        ops::second_factor::{
            BeginSecondFactor, ConfirmSecondFactor, NewSeed, RecoveryCodes, RemoveSecondFactor,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::args,
        identity::{password::confirm_password, personal_tokens, sessions},
    },
};

const RECOVERY_CODES: usize = 10;

impl Perform for BeginSecondFactor {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<NewSeed> {
        let actor = call.actor()?.clone();
        confirm_password(call, &self.password).await?;
        let seed = Seed::random()?;
        let wrap = seed.wrap(call, &actor.id, &self.password).await?;
        let change = call.begin().await?;
        if FactorRow::get(&change, &actor.id).await?.is_some() {
            let message = "You have a second factor already. To replace it, turn it off first.";
            return Err(Error::new(Code::AlreadyExists, message));
        }
        remove(&change, &actor.id).await?;
        let statement = "INSERT INTO second_factors VALUES ($1, $2, $3, NULL, 0, 0, 0)";
        change.execute(statement, args![actor.id, wrap, seed.material().verifier()?]).await?;
        call.commit(change).await?;
        seed.reveal(&actor.name).map(|(secret, uri)| NewSeed { secret, uri })
    }
}

impl Perform for ConfirmSecondFactor {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<RecoveryCodes> {
        let actor = call.actor()?.clone();
        let not_begun = || {
            let message = "You have no set-up under way with that secret. Start again.";
            Error::new(Code::NotFound, message).field("secret")
        };
        let seed = Seed::from_base32(&self.secret).ok_or_else(not_begun)?;
        let step = seed.step_of(&self.code, call.now)?.ok_or_else(|| {
            let message = "That code is wrong. Check the clock of the device that made it.";
            Error::invalid(message).field("code")
        })?;
        let change = call.begin().await?;
        let statement = "UPDATE second_factors SET confirmed = $1, last_step = $2 \
            WHERE user_id = $3 AND verifier = $4 AND confirmed IS NULL";
        let values = args![call.now, step, actor.id, seed.material().verifier()?];
        if change.execute(statement, values).await? == 0 {
            return Err(not_begun());
        }
        let mut recovery_codes = Vec::new();
        for _ in 0..RECOVERY_CODES {
            let text = RecoveryCode::generate()?;
            let code = RecoveryCode::parse(&actor.id, &text);
            let code = code.ok_or_else(|| Error::internal("a new recovery code is malformed"))?;
            let values = args![code.id()?, actor.id, code.seal(&seed)?];
            change.execute("INSERT INTO recovery_codes VALUES ($1, $2, $3)", values).await?;
            recovery_codes.push(text);
        }
        sessions::end_others(&change, &actor.id, sessions::current(&actor)).await?;
        personal_tokens::revoke_all(&change, &actor.id).await?;
        call.commit(change).await.map(|()| RecoveryCodes { recovery_codes })
    }
}

impl Perform for RemoveSecondFactor {
    const ACCESS: Access = Access::User;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let user = call.actor()?.id.clone();
        confirm_password(call, &self.password).await?;
        let proved = require_code(call, &user, &self.password, Some(&self.code)).await;
        // The caller is signed in all the same.
        proved.map_err(|error| match error.code {
            Code::SecondFactorRequired => Error { code: Code::Forbidden, ..error },
            _ => error,
        })?;
        let change = call.begin().await?;
        remove(&change, &user).await?;
        call.commit(change).await
    }
}
