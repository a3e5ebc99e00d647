//! Checking a code. Each works once, and wrong ones are counted, inside the write transaction, so
//! that neither parallel requests nor several instances give a guesser more tries.

use super::{
    FactorRow,
    seed::{RecoveryCode, Seed},
};
use crate::{
    protocol::{Code, Error, Id, Password, Result, Secret, Time},
    vault::{
        call::Call,
        db::{Sql, args},
        keyring::PassphraseWrap,
    },
};

/// Each wrong code after these doubles the wait, up to an hour. Recovery codes never wait.
const FREE_TRIES: i64 = 5;
const FIRST_WAIT: i64 = 15;

/// Passes if the user has no second factor, or `code` proves it. The password has been checked.
pub async fn require_code(
    call: &mut Call,
    user: &Id,
    password: &Password,
    code: Option<&Secret>,
) -> Result<()> {
    let Some(factor) = FactorRow::get(call.db(), user).await? else { return Ok(()) };
    let code = code.filter(|code| !code.expose().trim().is_empty()).ok_or_else(|| {
        refusal(
            "This account has a second factor, so its password alone opens nothing. To sign in, give \
             a code too. For the API, use a personal API token.",
        )
    })?;
    if let Some(code) = RecoveryCode::parse(user, code) {
        call.note("second_factor", "recovery code");
        return recover(call, user, password, &code).await;
    }
    call.note("second_factor", "code");
    let seed = Seed::open(call, user, factor.seed, password).await?.ok_or_else(|| {
        refusal(
            "Your password was reset, so sign in with a recovery code this once. \
             If you have none, ask a server admin to reset your second factor.",
        )
    })?;
    judge(call, user, seed.step_of(code, call.now)?).await
}

async fn judge(call: &Call, user: &Id, step: Option<i64>) -> Result<()> {
    let tx = call.db().begin().await?;
    let factor = FactorRow::get(&tx, user).await?.ok_or_else(wrong)?;
    let wait = factor.not_before.unix() - call.now.unix();
    if (1..=Time::HOUR).contains(&wait) {
        let message =
            format!("There were too many wrong codes. Wait {wait} s, or use a recovery code.");
        let wait = wait.try_into().unwrap_or(0);
        return Err(Error::new(Code::TooManyAttempts, message).field("code").retry_after(wait));
    }
    let statement = "UPDATE second_factors SET last_step = $1, failures = $2, not_before = $3 \
        WHERE user_id = $4";
    match step {
        Some(step) if step > factor.last_step => {
            tx.execute(statement, args![step, 0_i64, 0_i64, user]).await?;
            tx.commit().await
        }
        Some(_) => Err(refusal("That code has been used. Wait for the next one.")),
        None => {
            let failures = factor.failures + 1;
            let wait = match failures - FREE_TRIES {
                ..0 => 0,
                doublings => (FIRST_WAIT << doublings.min(10)).min(Time::HOUR),
            };
            let not_before = if wait == 0 { Time::from_unix(0) } else { call.now.plus(wait) };
            tx.execute(statement, args![factor.last_step, failures, not_before, user]).await?;
            tx.commit().await?;
            Err(wrong())
        }
    }
}

/// It also puts the seed under the current password, so that codes work again after a reset.
async fn recover(call: &Call, user: &Id, password: &Password, code: &RecoveryCode) -> Result<()> {
    let id = code.id()?;
    let row = call.db().first("SELECT seed FROM recovery_codes WHERE id = $1", args![id]).await?;
    let seed = code.open(&row.ok_or_else(wrong)?.get("seed")?)?;
    let wrap = seed.wrap(call, user, password).await?;
    let tx = call.db().begin().await?;
    if tx.execute("DELETE FROM recovery_codes WHERE id = $1", args![id]).await? == 0 {
        return Err(wrong());
    }
    let statement =
        "UPDATE second_factors SET seed = $1, failures = 0, not_before = 0 WHERE user_id = $2";
    tx.execute(statement, args![wrap, user]).await?;
    tx.commit().await
}

/// A seed under its user's new password, yet to be stored.
pub struct Rewrap(Option<(Id, PassphraseWrap)>);

impl Rewrap {
    /// Slow, so it comes before the transaction.
    pub async fn prepare(call: &Call, user: &Id, old: &Password, new: &Password) -> Result<Self> {
        let Some(factor) = FactorRow::get(call.db(), user).await? else { return Ok(Self(None)) };
        match Seed::open(call, user, factor.seed, old).await? {
            Some(seed) => Ok(Self(Some((user.clone(), seed.wrap(call, user, new).await?)))),
            None => Ok(Self(None)),
        }
    }

    pub async fn store(self, tx: &Sql) -> Result<()> {
        let Some((user, wrap)) = self.0 else { return Ok(()) };
        let statement = "UPDATE second_factors SET seed = $1 WHERE user_id = $2";
        tx.execute(statement, args![wrap, user]).await.map(drop)
    }
}

fn wrong() -> Error {
    refusal("That code is wrong or used up. Check the clock of the device that made it.")
}

fn refusal(message: &str) -> Error {
    Error::new(Code::SecondFactorRequired, message).field("code")
}
