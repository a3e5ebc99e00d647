//! How much of the database one user's tokens may take. Anyone with a grant can make them.

use crate::{
    protocol::{Code, Error, Id, Result},
    vault::db::{Sql, args},
};

const MOST_TOKENS: i64 = 5_000;
const MOST_RULE_MIB: i64 = 2;

/// For a change that has just added a token.
pub(super) async fn require_few_enough(tx: &Sql, user: &Id) -> Result<()> {
    let query = "SELECT id FROM grants JOIN tokens USING (key_id, user_id) WHERE user_id = $1 \
        LIMIT 1 OFFSET $2";
    if !tx.exists(query, args![user, MOST_TOKENS]).await? {
        return Ok(());
    }
    let message = format!(
        "A user may have {MOST_TOKENS} tokens, expired ones included. Revoke some, or use a workload."
    );
    Err(Error::new(Code::Conflict, message))
}

/// For a change that has just given this token rules.
pub async fn require_small_rules(tx: &Sql, token: &Id) -> Result<()> {
    let query = "SELECT user_id FROM grants JOIN tokens USING (key_id, user_id) \
        WHERE user_id = (SELECT user_id FROM tokens WHERE id = $1) \
        GROUP BY user_id HAVING sum(length(rules)) > $2";
    if !tx.exists(query, args![token, MOST_RULE_MIB << 20]).await? {
        return Ok(());
    }
    let message = format!(
        "The rules of one user's tokens may take {MOST_RULE_MIB} MiB together. Put long lists in \
         the key's rules, or revoke some tokens."
    );
    Err(Error::new(Code::Conflict, message))
}
