//! Brings the schema up to date, in one transaction under the writer's lock: an upgrade happens
//! whole or not at all, and instances that start together take turns.

use super::{Db, args};
use crate::protocol::{Code, Error, Result, Time};

/// In order; a migration's version is its place here. Never edit one that has been released.
const MIGRATIONS: &[&str] = &[
    include_str!("../../../migrations/0001_vault.sql"),
    include_str!("../../../migrations/0002_invites.sql"),
    include_str!("../../../migrations/0003_trust.sql"),
    include_str!("../../../migrations/0004_checkpoints.sql"),
    include_str!("../../../migrations/0005_guards.sql"),
    include_str!("../../../migrations/0006_sigul.sql"),
];

pub async fn run(db: &Db) -> Result<()> {
    let tx = db.begin().await?;
    tx.script(
        "CREATE TABLE IF NOT EXISTS migrations \
         (version BIGINT PRIMARY KEY, checksum TEXT NOT NULL, applied BIGINT NOT NULL)",
    )
    .await?;
    let applied = tx.all("SELECT checksum FROM migrations ORDER BY version", args![]).await?;
    if applied.len() > MIGRATIONS.len() {
        return Err(Error::new(
            Code::Conflict,
            "The database was written by a newer Chancery, and was left untouched. \
             Run that version, or restore a backup made with this one.",
        ));
    }
    let mut applied = applied.iter();
    for (version, script) in (1_i64..).zip(MIGRATIONS) {
        let checksum = hex::encode(openssl::sha::sha256(script.replace('\r', "").as_bytes()));
        match applied.next() {
            Some(row) if row.get::<String>("checksum")? == checksum => {}
            Some(_) => {
                return Err(Error::new(
                    Code::Conflict,
                    format!(
                        "The database's migration {version} is not this build's. \
                         Run the build that made the database."
                    ),
                ));
            }
            None => {
                tx.script(*script).await?;
                let values = args![version, checksum, Time::now()];
                tx.execute("INSERT INTO migrations VALUES ($1, $2, $3)", values).await?;
            }
        }
    }
    tx.commit().await
}
