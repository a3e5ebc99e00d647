//! What a caller was recognised by. It is checked again inside the write transaction, so that a
//! request which was under way during a reset or a revocation cannot commit after it.

use super::{Via, unknown_caller};
use crate::{
    protocol::{Id, Result},
    vault::{
        db::{Sql, args},
        keyring::PasswordHash,
    },
};

#[derive(Clone, Eq, Hash, PartialEq)]
pub struct Standing {
    user: Id,
    admin: bool,
    /// Of the password's hash, for a caller who gave the password.
    salt: Option<String>,
    /// Finds the user, if the credential's row is still there.
    query: &'static str,
    credential: Id,
}

macro_rules! user_with_row_in {
    ($table:literal) => {
        concat!(
            "SELECT admin, password FROM users WHERE id = $1 AND disabled = 0 \
             AND EXISTS (SELECT 1 FROM ",
            $table,
            " AS credential WHERE credential.id = $2)"
        )
    };
}

impl Standing {
    /// `admin` says whether the caller acts as a server admin.
    pub fn new(user: &Id, admin: bool, password: Option<&PasswordHash>, via: &Via) -> Self {
        let (query, credential) = match via {
            Via::Session(id) => (user_with_row_in!("sessions"), id),
            Via::PersonalToken(id) => (user_with_row_in!("personal_tokens"), id),
            Via::Token(token) => (user_with_row_in!("tokens"), &token.id),
            Via::Workload(workload) => (user_with_row_in!("workloads"), &workload.id),
            Via::Password | Via::Certificate(_) | Via::Peer => (user_with_row_in!("users"), user),
        };
        Self {
            user: user.clone(),
            admin,
            salt: password.filter(|_| matches!(via, Via::Password)).map(salt),
            query,
            credential: credential.clone(),
        }
    }

    pub async fn confirm(&self, tx: &Sql) -> Result<()> {
        if let Some(row) = tx.first(self.query, args![self.user, self.credential]).await? {
            let password = row.get::<Option<PasswordHash>>("password")?;
            let same_password = self.salt.is_none() || self.salt == password.as_ref().map(salt);
            if same_password && (!self.admin || row.get("admin")?) {
                return Ok(());
            }
        }
        Err(unknown_caller("Your credential or rights changed while this request was under way."))
    }
}

fn salt(hash: &PasswordHash) -> String {
    hash.kdf().salt().to_owned()
}
