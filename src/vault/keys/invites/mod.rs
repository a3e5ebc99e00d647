//! Invites. One for a key holds a wrap of the key's secret under its own code, which is never
//! stored. An invite is good only while its inviter could still make it.

mod accept;
mod manage;

pub use accept::Acceptance;
pub use manage::to_key;

use crate::{
    protocol::{
        Id, Result, Time,
        ops::invites::{
            AcceptUserInvite, CreateGrantInvite, CreateUserInvite, GetInvite, Invite, ListInvites,
            RevokeInvite,
        },
    },
    vault::{
        call::{Handler, handler},
        db::{Row, Sql, args},
    },
};

const PREFIX: &str = "chi";

pub(super) static OPERATIONS: &[Handler] = &[
    handler::<AcceptUserInvite>(),
    handler::<CreateGrantInvite>(),
    handler::<CreateUserInvite>(),
    handler::<GetInvite>(),
    handler::<ListInvites>(),
    handler::<RevokeInvite>(),
];

/// The invites that are good at the time `$1`.
macro_rules! open_where {
    ($rest:literal) => {
        concat!(
            "SELECT invites.*, users.name AS user_name, inviters.name AS inviter_name, \
             keys.name AS key_name FROM invites JOIN users ON users.id = invites.user_id \
             JOIN users AS inviters ON inviters.id = inviter_id \
             LEFT JOIN keys ON keys.id = invites.key_id \
             LEFT JOIN grants ON grants.key_id = invites.key_id AND grants.user_id = inviter_id \
             WHERE invites.expires > $1 AND users.disabled = 0 AND inviters.disabled = 0 \
             AND keys.deleted IS NULL AND coalesce(grants.key_admin, inviters.admin) = 1 AND ",
            $rest
        )
    };
}
use open_where;

fn read(row: &Row) -> Result<Invite> {
    Ok(Invite {
        id: row.get("id")?,
        user: row.get("user_name")?,
        inviter: row.get("inviter_name")?,
        key: row.get("key_name")?,
        key_admin: row.get("key_admin")?,
        created: row.get("created")?,
        expires: row.get("expires")?,
        needs_passphrase_for: None,
    })
}

/// Ends a user's invite to a key, or without a key their invite to set a password. Whatever gives
/// them that grant or a newer invite calls this, so that no old link can be used later.
pub async fn cancel(tx: &Sql, user: &Id, key: Option<&Id>) -> Result<()> {
    let statement =
        "DELETE FROM invites WHERE user_id = $1 AND coalesce(key_id, '') = coalesce($2, '')";
    tx.execute(statement, args![user, key.cloned()]).await.map(drop)
}

pub async fn sweep(sql: &Sql, now: Time) -> Result<()> {
    sql.execute("DELETE FROM invites WHERE expires <= $1", args![now]).await.map(drop)
}
