//! Carrying a two-person key's approvers over to its successor. Without that, whoever rotated the
//! key would be the successor's only approver, and could admit a second account of their own.

use super::members::{admit, peak, store_peak};
use crate::{
    protocol::{Id, Result},
    vault::{
        db::{
            Sql,
            authentic::{
                fields,
                tables::{GRANTS, MEMBERS},
            },
        },
        keys::{KeyRow, line::Heir},
    },
};

/// All the members of a key. One that requires no approval has none.
pub async fn heirs_of(sql: &Sql, key: &KeyRow) -> Result<Vec<Heir>> {
    let mut heirs = Vec::new();
    for member in MEMBERS.all(sql, fields![key_id: key.id]).await? {
        let (user, approver): (Id, _) = (member.get("user_id")?, member.get("approver")?);
        if let Some(grant) = GRANTS.get(sql, fields![key_id: key.id, user_id: user]).await? {
            heirs.push(Heir {
                user,
                approver,
                key: key.id.clone(),
                granted: grant.get("created")?,
            });
        }
    }
    Ok(heirs)
}

/// Makes admitting somebody to `new` take as many votes as it does for `old`.
pub async fn inherit_quorum(tx: &Sql, old: &KeyRow, new: &KeyRow) -> Result<()> {
    if old.guards.rules.approvals == 0 {
        return Ok(());
    }
    store_peak(tx, &new.id, peak(tx, &old.id).await?).await
}

/// Makes a member of an heir who now has a grant. That works once for each. `key` was read or made
/// in this transaction.
pub async fn admit_heir(tx: &Sql, key: &KeyRow, heir: &Heir) -> Result<()> {
    let Some(mut line) = key.line.clone() else { return Ok(()) };
    let Some(at) = line.heirs.iter().position(|it| it.user == heir.user) else { return Ok(()) };
    line.heirs.remove(at);
    key.set(tx, line.fields()).await?;
    if key.guards.rules.approvals == 0 {
        return Ok(());
    }
    admit(tx, &key.id, &heir.user, heir.approver).await
}
