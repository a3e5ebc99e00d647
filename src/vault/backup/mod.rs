//! Backing up, restoring and moving a whole installation. This works on the database directly,
//! for a command that may block on its files, and unseals nothing.

mod archive;
mod audit_key;
pub(super) mod first_use;

use std::{
    io::{Read, Write},
    path::{Path, PathBuf},
};

pub use archive::Reader as Backup;

use crate::{
    protocol::{Error, Passphrase, Result, Time, audit_log::Checker, ops::audit::Event},
    vault::{
        audit::{self, checkpoints},
        db::{
            Db, Location, Tx, args,
            copy::{self, Item, Load},
            files, migrate,
        },
    },
};

/// What a database holds after it was filled.
pub struct Filled {
    pub keys: i64,
    pub users: i64,
    pub audit_rows: i64,
    /// The keys matter more than the log, so a log that was unsound already stops nothing.
    pub audit_fault: Option<String>,
}

/// Returns the number of rows. Servers may go on writing meanwhile.
pub async fn write(
    location: &Location,
    data_dir: &Path,
    output: impl Write + Send + Sync,
    passphrase: &Passphrase,
) -> Result<u64> {
    let db = Db::connect(location).await?;
    let written = async {
        let mut archive = archive::Writer::new(output, passphrase, audit_key::read(data_dir)?)?;
        let rows = copy::dump(&db, async |item| archive.line(&item)).await?;
        archive.finish().map(|()| rows)
    };
    closing(&db, written).await
}

/// Reads a backup to its end, and returns the number of rows.
pub fn check(input: impl Read + Send + Sync, passphrase: &Passphrase) -> Result<(Time, u64)> {
    let (mut backup, mut end) = (Backup::open(input, passphrase)?, None);
    while let Some(item) = backup.item()? {
        match item {
            Item::Migrations(applied) => migrate::require_known("backup", &applied)?,
            Item::End { rows } => end = Some(rows),
            Item::Table { .. } | Item::Row(_) => {}
        }
    }
    Ok((backup.header.time, end.ok_or_else(|| copy::damaged("it is cut short"))?))
}

/// Fills an empty database. On any fault it stays empty.
pub async fn restore(
    mut backup: Backup<'_>,
    location: &Location,
    data_dir: &Path,
) -> Result<Filled> {
    let (mut _sole_use, mut created) = (None, None);
    if let Location::Sqlite(path) = location {
        _sole_use = Some(files::Use::sole(path)?);
        created = (!path.exists()).then_some(path);
        files::create(path)?;
    }
    let db = Db::connect(location).await?;
    let filled = async {
        let mut load = Load::begin(&db).await?;
        while let Some(item) = backup.item()? {
            load.take(item).await?;
        }
        let tx = load.finish().await?;
        let filled =
            record(&tx, "restore", ("backup_time", backup.header.time.to_string())).await?;
        first_use::forget(data_dir)?;
        audit_key::put_back(data_dir, backup.header.audit_key.as_ref())?;
        tx.commit().await.map(|()| filled)
    };
    let filled = closing(&db, filled).await;
    if let (Err(_), Some(path)) = (&filled, created) {
        files::remove(path);
    }
    filled
}

/// Copies a SQLite database that no server uses into an empty one, and sets the first aside.
/// Returns its new name too.
pub async fn move_over(sqlite: &Path, to: &Location) -> Result<(Filled, PathBuf)> {
    files::require(sqlite)?;
    let _sole_use = files::Use::sole(sqlite)?;
    let target = Db::connect(to).await?;
    let source = Db::connect(&Location::Sqlite(sqlite.to_owned())).await?;
    let filled = async {
        let mut load = Load::begin(&target).await?;
        copy::dump(&source, async |item| load.take(item).await).await?;
        let tx = load.finish().await?;
        let filled = record(&tx, "move-database", ("to", to.engine().name().to_owned())).await?;
        tx.commit().await.map(|()| filled)
    };
    let filled = closing(&target, closing(&source, filled)).await?;
    let aside = files::set_aside(sqlite).map_err(|cause| {
        Error::unavailable(format!(
            "The move is done, but start no server on the old file. {cause}"
        ))
    })?;
    Ok((filled, aside))
}

/// Verifies the log that was copied, and adds the row that tells of the copy.
async fn record(tx: &Tx, action: &str, (name, value): (&str, String)) -> Result<Filled> {
    let proof = checkpoints::verify_database(tx, None, Checker::new(Vec::new())).await?;
    let counts = "SELECT (SELECT count(*) FROM keys WHERE deleted IS NULL) AS keys, \
        (SELECT count(*) FROM users) AS users, (SELECT count(*) FROM audit) AS audit_rows";
    let row = tx.first(counts, args![]).await?;
    let row = row.ok_or_else(|| Error::internal("a scalar query gave no row"))?;
    let mut event =
        Event { action: action.into(), credential: "command".into(), ..Event::default() };
    event.details.insert(name.to_owned(), value);
    audit::append(tx, Time::now(), event).await?;
    Ok(Filled {
        keys: row.get("keys")?,
        users: row.get("users")?,
        audit_rows: row.get("audit_rows")?,
        audit_fault: proof.fault.map(|fault| fault.message),
    })
}

async fn closing<T>(db: &Db, work: impl Future<Output = T>) -> T {
    let result = work.await;
    db.close().await;
    result
}
