//! What `chancery doctor` finds in the database. It changes nothing.

use super::Rehearsal;
use crate::{
    protocol::{
        Error, Result, Time, audit_log::Checker, kinds::KeyFormat, ops::checkpoints::LogFaultKind,
    },
    vault::{
        audit::checkpoints,
        db::{
            Db, Engine, Location, args,
            migrate::{self, MIGRATIONS},
        },
    },
};

/// An expiry that is nearer than this is worth a warning.
pub const NOTICE: i64 = 21 * Time::DAY;
const CLOCK_TOLERANCE: i64 = Time::MINUTE;
/// The migration that made the last of the audit log's tables.
const WITH_CHECKPOINTS: usize = 4;

pub enum Finding {
    Good(String),
    /// It works, but someone should look.
    Warning(String),
    Fault(String),
}

use Finding::{Fault, Good, Warning};

pub async fn database(location: &Location) -> Vec<Finding> {
    database_for(location, None).await
}

pub(super) async fn database_for(
    location: &Location,
    start: Option<&Rehearsal<'_>>,
) -> Vec<Finding> {
    if matches!(location, Location::Sqlite(path) if !path.exists()) {
        return vec![Good("There is no database yet. The first start makes one.".into())];
    }
    let mut found = Vec::new();
    let examined = async {
        let db = Db::connect(location).await?;
        let mut examined = examine(&db, &mut found).await;
        if let (Ok(()), Some(start)) = (&examined, start) {
            examined = start.in_database(&db, &mut found).await;
        }
        db.close().await;
        examined
    };
    if let Err(error) = examined.await {
        found.push(Fault(error.message));
    }
    found
}

async fn examine(db: &Db, found: &mut Vec<Finding>) -> Result<()> {
    found.extend(db.cautions().into_iter().map(Warning));
    if db.shares_sessions().await? {
        let fix = "Put it in session mode, or connect directly";
        let message = format!("A pooler shares PostgreSQL's sessions among its clients. {fix}.");
        return Err(Error::unavailable(message));
    }
    let (engine, version) = (db.engine().name(), migrate::version(db, db.engine()).await?);
    found.push(Good(match version {
        0 => format!("The {engine} database is empty. The first start fills it."),
        _ if version < MIGRATIONS.len() => {
            format!("The next start upgrades the {engine} database.")
        }
        _ => format!("The {engine} database is up to date."),
    }));
    match db.engine() {
        Engine::Sqlite => sqlite(db, found).await?,
        Engine::Postgres => postgres(db, found).await?,
    }
    if version >= WITH_CHECKPOINTS {
        found.push(audit_log(db).await?);
    }
    if version > 0 { contents(db, version, found).await } else { Ok(()) }
}

async fn sqlite(db: &Db, found: &mut Vec<Finding>) -> Result<()> {
    let query = "SELECT quick_check FROM pragma_quick_check WHERE quick_check <> 'ok'";
    if db.exists(query, args![]).await? {
        found.push(Fault("The database file is damaged. Restore a backup.".into()));
    }
    Ok(())
}

async fn postgres(db: &Db, found: &mut Vec<Finding>) -> Result<()> {
    let query = "SELECT current_setting('fsync') AS fsync, \
        current_setting('transaction_read_only') AS read_only, \
        current_setting('server_encoding') AS encoding, \
        CAST(extract(epoch FROM now()) AS BIGINT) AS time, \
        (SELECT count(*) FROM pg_stat_ssl WHERE pid = pg_backend_pid() AND NOT ssl \
            AND NOT inet_client_addr() <<= ANY ('{127.0.0.0/8,::1}')) AS exposed";
    let row = db.first(query, args![]).await?;
    let row = row.ok_or_else(|| Error::internal("a scalar query gave no row"))?;
    if row.get::<String>("fsync")? != "on" {
        found
            .push(Fault("PostgreSQL has fsync off, so a power cut loses data. Turn it on.".into()));
    }
    if row.get::<String>("read_only")? == "on" {
        found.push(Fault("PostgreSQL is read-only. Name the primary in the URL.".into()));
    }
    if row.get::<String>("encoding")? != "UTF8" {
        found.push(Warning("The database's encoding is not UTF8. Create it with that.".into()));
    }
    if row.get("exposed")? {
        found.push(Warning("PostgreSQL is reached over the network without TLS.".into()));
    }
    let apart = (row.get::<i64>("time")? - Time::now().unix()).abs();
    if apart > CLOCK_TOLERANCE {
        found.push(Warning(format!("PostgreSQL's clock and ours are {apart} s apart. Set both.")));
    }
    Ok(())
}

async fn audit_log(db: &Db) -> Result<Finding> {
    let proof = checkpoints::verify_in_full(db, None, Checker::new(Vec::new())).await?;
    Ok(match proof.fault {
        None => Good("The audit log's rows fit their hashes, and its index fits the rows.".into()),
        Some(fault) if fault.kind == LogFaultKind::Index => Fault(fault.message),
        // Damaged rows stay damaged, so they must not fail every later checkup.
        Some(fault) => Warning(format!(
            "The audit log is not sound. {} Run `chancery audit verify`.",
            fault.message
        )),
    })
}

async fn contents(db: &Db, version: usize, found: &mut Vec<Finding>) -> Result<()> {
    let now = Time::now();
    if let Some(row) = db.first("SELECT time FROM audit ORDER BY id DESC LIMIT 1", args![]).await?
        && let time = row.get::<Time>("time")?
        && time > now.plus(CLOCK_TOLERANCE)
    {
        found.push(Warning(format!("The clock says {now}, but the last audit row {time}.")));
    }
    let query = "SELECT keys.*, (SELECT count(*) FROM grants JOIN users ON users.id = user_id \
        WHERE key_id = keys.id AND key_admin = 1 AND users.disabled = 0) AS admins \
        FROM keys WHERE deleted IS NULL AND disabled = 0 ORDER BY name";
    for key in db.all(query, args![]).await? {
        if version >= migrate::WITH_KEY_LIFE
            && key.get::<Option<Time>>("retired")?.or(key.get("revoked")?).is_some()
        {
            continue;
        }
        let (name, expires): (String, Option<Time>) = (key.get("name")?, key.get("expires")?);
        if let Some(expires) = expires.filter(|expires| *expires < now.plus(NOTICE)) {
            let fix = match key.get("format")? {
                KeyFormat::OpenPgp => "Extend it with `chancery key extend`",
                KeyFormat::X509 => "Give it a new certificate on its page",
            };
            found.push(Warning(format!("The key {name} is valid only until {expires}. {fix}.")));
        }
        if key.get::<i64>("admins")? < 2 {
            let risk = "One forgotten passphrase could lose it";
            found.push(Warning(format!("The key {name} has no second key admin. {risk}.")));
        }
    }
    Ok(())
}
