//! Changing one's own passphrase. If somebody else chose the old one, they could have used it, so
//! all that was made under it ends.

use super::{NewGrant, unlock};
use crate::{
    protocol::{
        Id, Result,
        ops::{
            grants::{ChangePassphrase, Ended, ReplacePassphrase},
            keys::Role,
        },
    },
    vault::{
        call::{Access, Call, Perform},
        db::{Sql, args},
        identity::users::withdraw_votes,
        keys::{KeyRow, client_cas},
    },
};

impl Perform for ChangePassphrase {
    const ACCESS: Access = Access::KeyUser;

    async fn perform(self, call: &mut Call) -> Result<()> {
        let Self { key, new_passphrase } = self;
        ReplacePassphrase { key, new_passphrase }.perform(call).await.map(drop)
    }
}

impl Perform for ReplacePassphrase {
    const ACCESS: Access = Access::KeyUser;

    fn action(&self) -> &'static str {
        "change-passphrase"
    }

    async fn perform(self, call: &mut Call) -> Result<Ended> {
        let key = KeyRow::of(call, &self.key).await?;
        let own = unlock(call, &key, Role::User).await?;
        self.new_passphrase.check_new("new_passphrase")?;
        let old = call.caller.passphrase.as_ref().map(|old| old.expose());
        let is_same = old == Some(self.new_passphrase.expose());
        let user = call.actor()?.id.clone();
        let new = NewGrant::wrap(call, &key.id, &user, &self.new_passphrase, &own.secret).await?;
        let change = call.begin().await?;
        own.confirm(&change).await?;
        // The same passphrase again is still one that the other person knows.
        new.replace(&change, own.chosen_by().filter(|_| is_same)).await?;
        let mut ended = Ended::default();
        if let Some(other) = own.chosen_by().filter(|_| !is_same) {
            ended = end_all(&change, &key, &user).await?;
            call.note("chosen_by", other);
            ended
                .listed()
                .into_iter()
                .for_each(|(what, names)| call.note(&what.replace(' ', "_"), names));
        }
        call.commit(change).await.map(|()| ended)
    }
}

async fn end_all(tx: &Sql, key: &KeyRow, user: &Id) -> Result<Ended> {
    let (ended_client_cas, key) = (client_cas::end_choice_of(tx, key, user).await?, &key.id);
    withdraw_votes(tx, user, Some(key)).await?;
    let requests = "DELETE FROM approvals WHERE key_id = $1 AND grantee = $2 AND closed IS NULL";
    tx.execute(requests, args![key, user]).await?;
    let tokens = "DELETE FROM tokens WHERE key_id = $1 AND user_id = $2 RETURNING name";
    let workloads = "DELETE FROM workloads WHERE key_id = $1 AND user_id = $2 RETURNING name";
    let invites = "DELETE FROM invites WHERE key_id = $1 AND inviter_id = $2 \
        RETURNING (SELECT name FROM users WHERE users.id = invites.user_id) AS name";
    Ok(Ended {
        ended_tokens: names(tx, tokens, key, user).await?,
        ended_workloads: names(tx, workloads, key, user).await?,
        ended_invites: names(tx, invites, key, user).await?,
        ended_client_cas,
    })
}

async fn names(tx: &Sql, statement: &'static str, key: &Id, user: &Id) -> Result<Vec<String>> {
    tx.all(statement, args![key, user]).await?.iter().map(|row| row.get("name")).collect()
}
