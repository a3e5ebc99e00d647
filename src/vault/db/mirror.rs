//! A database is a vault's own, or the mirror of a Sigul server. It never serves as both.

use super::{Sql, args};
use crate::protocol::{Code, Error, Result, Time};

/// Claims an empty database as a mirror. A real vault's keys must never be taken for one.
pub async fn claim(tx: &Sql) -> Result<()> {
    if is_claimed(tx).await? {
        return Ok(());
    }
    if tx.exists("SELECT id FROM users LIMIT 1", args![]).await? {
        let message = "This database is a vault of its own. In front of a Sigul server, \
            give the portal another --data-dir or --database-url.";
        return Err(Error::new(Code::Conflict, message));
    }
    tx.execute("INSERT INTO sigul_mirror VALUES ($1)", args![Time::now()]).await.map(drop)
}

pub async fn refuse(sql: &Sql) -> Result<()> {
    if is_claimed(sql).await? {
        let message = "This database belongs to a portal in front of a Sigul server, and holds \
            no keys. Start `serve` with --bridge, or choose another --data-dir.";
        return Err(Error::new(Code::Conflict, message));
    }
    Ok(())
}

async fn is_claimed(sql: &Sql) -> Result<bool> {
    sql.exists("SELECT since FROM sigul_mirror", args![]).await
}
