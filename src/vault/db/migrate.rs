//! Brings the schema up to date, in one transaction under the writer's lock: an upgrade happens
//! whole or not at all, and instances that start together take turns.

use std::{ops::Range, path::Path, time::Duration};

use sqlx::AssertSqlSafe;

use super::{
    Db, Engine, Location, Sql, Tx, args, files,
    schema::{self, Table},
};
use crate::protocol::{Code, Error, Result, Time};

/// In order; a migration's version is its place here. Never edit one that has been released.
pub const MIGRATIONS: &[&str] = &[
    include_str!("../../../migrations/0001_vault.sql"),
    include_str!("../../../migrations/0002_invites.sql"),
    include_str!("../../../migrations/0003_trust.sql"),
    include_str!("../../../migrations/0004_checkpoints.sql"),
    include_str!("../../../migrations/0005_guards.sql"),
    include_str!("../../../migrations/0006_sigul.sql"),
    include_str!("../../../migrations/0007_readiness.sql"),
    include_str!("../../../migrations/0008_order.sql"),
    include_str!("../../../migrations/0009_key_back_ends.sql"),
    include_str!("../../../migrations/0010_authentic_rows.sql"),
    include_str!("../../../migrations/0011_key_life.sql"),
    include_str!("../../../migrations/0012_descriptions.sql"),
    include_str!("../../../migrations/0013_certificate_digests.sql"),
];

/// The migration from which a key can be in an HSM, retired or revoked.
pub(crate) const WITH_KEY_LIFE: usize = 11;

/// Ends the name of the copy that is taken before a SQLite database is migrated.
pub const COPY_SUFFIX: &str = ".before-upgrade-";

pub(super) async fn run(db: &Db, location: &Location) -> Result<()> {
    // Nothing is written until the database is known to be one that this build understands.
    let found = version(db, db.engine()).await?;
    if db.engine() == Engine::Sqlite {
        use_write_ahead_log(db).await?;
    }
    if found == MIGRATIONS.len() {
        return Ok(());
    }
    let tx = begin_long(db).await?;
    let found = version(&tx, db.engine()).await?;
    if let (Location::Sqlite(path), true) = (location, (1..MIGRATIONS.len()).contains(&found)) {
        keep_copy(db, path).await?;
    }
    apply(&tx, found..MIGRATIONS.len()).await?;
    tx.commit().await
}

/// Does what [`run`] does, and tries the role's rights on every table. The caller drops the
/// transaction, which takes it all back.
pub(in crate::vault) async fn rehearse(db: &Db) -> Result<Tx> {
    let tables = schema::tables(MIGRATIONS.len()).await?;
    let tx = begin_long(db).await?;
    apply(&tx, version(&tx, db.engine()).await?..MIGRATIONS.len()).await?;
    for Table { name, .. } in tables {
        let nothing = format!("INSERT INTO \"{name}\" SELECT * FROM \"{name}\" WHERE 1 = 0");
        tx.script(AssertSqlSafe(nothing)).await?;
    }
    Ok(tx)
}

/// How many migrations the database has had. One that this build cannot follow is an error.
pub async fn version(sql: &Sql, engine: Engine) -> Result<usize> {
    let applied = applied(sql, engine).await?;
    require_known("database", &applied)?;
    Ok(applied.len())
}

/// The checksums of the migrations that the database has had.
pub(super) async fn applied(sql: &Sql, engine: Engine) -> Result<Vec<String>> {
    let has_table = match engine {
        Engine::Sqlite => "SELECT name FROM sqlite_master WHERE name = 'migrations'",
        Engine::Postgres => {
            "SELECT 1 FROM pg_tables WHERE tablename = 'migrations' \
             AND schemaname = ANY (current_schemas(false))"
        }
    };
    if !sql.exists(has_table, args![]).await? {
        return Ok(Vec::new());
    }
    let rows = sql.all("SELECT checksum FROM migrations ORDER BY version", args![]).await?;
    rows.iter().map(|row| row.get("checksum")).collect()
}

pub fn require_known(what: &str, applied: &[String]) -> Result<()> {
    let mut pairs = applied.iter().zip(MIGRATIONS);
    let message = if applied.len() > MIGRATIONS.len() {
        format!(
            "The {what} was written by a newer Chancery, and was left untouched. Run that \
             version, or restore a backup made with this one."
        )
    } else if let Some(index) = pairs.position(|(had, script)| *had != checksum(script)) {
        let version = index + 1;
        format!("The {what}'s migration {version} is not this build's. Run the build that made it.")
    } else {
        return Ok(());
    };
    Err(Error::new(Code::Conflict, message))
}

/// A write that may wait long for its turn, and take long.
pub(super) async fn begin_long(db: &Db) -> Result<Tx> {
    let tx = db.begin().await?;
    if db.engine() == Engine::Postgres {
        let patience = "SET LOCAL idle_in_transaction_session_timeout = 0; \
            SET LOCAL statement_timeout = 0";
        tx.script(patience).await?;
    }
    Ok(tx)
}

/// Runs the migrations with these places in [`MIGRATIONS`].
pub async fn apply(tx: &Sql, places: Range<usize>) -> Result<()> {
    if places.start == 0 {
        let table = "CREATE TABLE IF NOT EXISTS migrations \
            (version BIGINT PRIMARY KEY, checksum TEXT NOT NULL, applied BIGINT NOT NULL)";
        tx.script(table).await?;
    }
    for (version, script) in (1_i64..).zip(MIGRATIONS).take(places.end).skip(places.start) {
        tx.script(*script).await?;
        let values = args![version, checksum(script), Time::now()];
        tx.execute("INSERT INTO migrations VALUES ($1, $2, $3)", values).await?;
    }
    Ok(())
}

fn checksum(script: &str) -> String {
    hex::encode(openssl::sha::sha256(script.replace('\r', "").as_bytes()))
}

/// The mode is stored in the file. SQLite does not wait when another process is setting it too.
async fn use_write_ahead_log(db: &Db) -> Result<()> {
    let mut tries = 0..20;
    loop {
        match db.script("PRAGMA journal_mode = WAL").await {
            Err(_) if tries.next().is_some() => tokio::time::sleep(Duration::from_millis(50)).await,
            result => return result,
        }
    }
}

/// The caller holds the writer's lock, so the copy is exactly what is about to be migrated.
async fn keep_copy(db: &Db, path: &Path) -> Result<()> {
    let copy = files::suffixed(path, &format!("{COPY_SUFFIX}{}", MIGRATIONS.len()));
    let copy = std::path::absolute(copy)?;
    let take = async {
        files::remove(&copy);
        files::create(&copy)?;
        let name = copy.to_str().ok_or_else(|| Error::invalid("Its path is not UTF-8."))?;
        let name = args![name];
        db.pool.run(|it| Box::pin(it.ask("VACUUM INTO $1", name))).await?;
        files::sync(&copy)?;
        files::sync(files::parent(&copy))
    };
    take.await.map_err(|cause| {
        files::remove(&copy);
        let copy = copy.display();
        Error::unavailable(format!(
            "Cannot copy the database to {copy} before its upgrade. {cause}"
        ))
    })?;
    tracing::info!(copy = %copy.display(), "copied the database before its upgrade");
    Ok(())
}
