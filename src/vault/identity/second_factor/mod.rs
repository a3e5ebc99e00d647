//! Second factors: TOTP codes beside the password. A seed is stored only under its user's password
//! and recovery codes, so a stolen database yields no code.

mod demand;
mod enrol;
mod prove;
mod seed;

pub use demand::require_enrolment;
pub use prove::{Rewrap, require_code};

use crate::{
    protocol::{
        Id, Result, Time,
        ops::second_factor::{
            BeginSecondFactor, ConfirmSecondFactor, GetSecondFactor, RemoveSecondFactor,
            RequireSecondFactor, ResetSecondFactor,
        },
    },
    vault::{
        call::{Handler, handler},
        db::{Sql, args},
        keyring::PassphraseWrap,
    },
};

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<BeginSecondFactor>(),
    handler::<ConfirmSecondFactor>(),
    handler::<GetSecondFactor>(),
    handler::<RemoveSecondFactor>(),
    handler::<RequireSecondFactor>(),
    handler::<ResetSecondFactor>(),
];

/// A second factor that its user has confirmed.
struct FactorRow {
    seed: PassphraseWrap,
    /// No code of this time step or an earlier one is taken again.
    last_step: i64,
    /// Wrong codes since the last right one.
    failures: i64,
    not_before: Time,
}

impl FactorRow {
    async fn get(sql: &Sql, user: &Id) -> Result<Option<Self>> {
        let query = "SELECT * FROM second_factors WHERE user_id = $1 AND confirmed IS NOT NULL";
        let Some(row) = sql.first(query, args![user]).await? else { return Ok(None) };
        Ok(Some(Self {
            seed: row.get("seed")?,
            last_step: row.get("last_step")?,
            failures: row.get("failures")?,
            not_before: row.get("not_before")?,
        }))
    }
}

/// Its recovery codes go with it.
pub async fn remove(tx: &Sql, user: &Id) -> Result<()> {
    tx.execute("DELETE FROM second_factors WHERE user_id = $1", args![user]).await.map(drop)
}
