//! Wiping deleted secrets from SQLite's files. `secure_delete` overwrites a row where it lies now,
//! which misses two kinds of copy: those in the write-ahead log, and those that SQLite left in the
//! unused middle of a page when it moved the row. Code that deletes need not know of this.

use sqlx::{AnyConnection, AssertSqlSafe, Executor};

use super::{Db, Engine, connect::SQLITE_SETUP, connection::Connection};

/// A table that holds something which a revoked credential opens, or which can be guessed against.
struct Secrets {
    table: &'static str,
    columns: &'static [&'static str],
    /// SQL for roughly how many bytes a row has.
    row_size: &'static str,
}

const SMALL: &str = "500";

const SECRETS: [Secrets; 11] = [
    Secrets { table: "grants", columns: &["wrap"], row_size: SMALL },
    Secrets { table: "invites", columns: &["wrap"], row_size: SMALL },
    Secrets {
        table: "keys",
        columns: &["sealed", "unattended"],
        row_size: "octet_length(public_key) + octet_length(sealed) + ifnull(octet_length(rules), 0)",
    },
    Secrets { table: "recovery_codes", columns: &["seed"], row_size: SMALL },
    Secrets { table: "row_keys", columns: &["wrap"], row_size: SMALL },
    Secrets { table: "second_factors", columns: &["seed"], row_size: SMALL },
    Secrets { table: "sigul_sessions", columns: &["sealed"], row_size: SMALL },
    Secrets { table: "sigul_tokens", columns: &["sealed"], row_size: SMALL },
    Secrets {
        table: "tokens",
        columns: &["wrap"],
        row_size: "500 + ifnull(octet_length(rules), 0)",
    },
    Secrets { table: "users", columns: &["password"], row_size: SMALL },
    Secrets { table: "webhooks", columns: &["url", "secret"], row_size: "octet_length(url) + 500" },
];

/// Rewriting holds the writer's lock and a copy in memory, so a larger table is left as it is.
const LARGEST_REWRITE: i64 = 16 * 1024 * 1024;

/// Writers wait while the log is emptied, so it waits only briefly for readers to finish.
const EMPTY_THE_LOG: &str = "PRAGMA busy_timeout = 50; PRAGMA wal_checkpoint(TRUNCATE)";

impl Db {
    /// Leaves no copy of a deleted or replaced secret in SQLite's files. A long read, such as a
    /// backup's, keeps the log as it is, and a later call then empties it.
    pub async fn wipe_log(&self) {
        if self.engine() != Engine::Sqlite {
            return;
        }
        // This does most of the copying while writers go on. It is only a head start.
        let _ = self.script("PRAGMA wal_checkpoint(PASSIVE)").await;
        let mut slot = self.writer.lock().await;
        if self.pool.is_closed() {
            return;
        }
        // The connection goes back only with its usual settings. Dropping it rolls back.
        let wiped = async {
            let mut connection = match slot.take() {
                Some(connection) => connection,
                None => self.connector.connect().await?,
            };
            if let Connection::Sqlite(sqlite) = &mut connection {
                rewrite_tables(sqlite).await?;
            }
            connection.execute(EMPTY_THE_LOG).await?;
            connection.execute(SQLITE_SETUP).await?;
            Ok::<_, sqlx::Error>(connection)
        };
        match wiped.await {
            Ok(connection) => *slot = Some(connection),
            Err(cause) => {
                tracing::warn!(cause = cause.to_string(), "deleted secrets are not wiped yet");
                // On a full disk there is no room to rewrite, but the log can still be emptied.
                if let Ok(mut connection) = self.connector.connect().await {
                    let _ = connection.execute(EMPTY_THE_LOG).await;
                }
            }
        }
    }
}

/// Rewrites each table that has lost a secret. The writer's connection keeps a list of the others,
/// and triggers take a table off it. A new connection has an empty list, so nothing that happened
/// before a crash, or in a command, is missed.
async fn rewrite_tables(connection: &mut AnyConnection) -> sqlx::Result<()> {
    connection.execute("CREATE TEMP TABLE IF NOT EXISTS wiped_tables (name TEXT)").await?;
    let wiped: Vec<String> =
        sqlx::query_scalar("SELECT name FROM wiped_tables").fetch_all(&mut *connection).await?;
    let mut script = String::new();
    for secrets in &SECRETS {
        let Secrets { table, row_size, .. } = secrets;
        if wiped.iter().any(|name| name == table) {
            continue;
        }
        let size = AssertSqlSafe(format!("SELECT ifnull(sum({row_size}), 0) FROM {table}"));
        let size: i64 = sqlx::query_scalar(size).fetch_one(&mut *connection).await?;
        if size > LARGEST_REWRITE {
            tracing::warn!(table, "too large to be rewritten; VACUUM wipes what was deleted");
        }
        script += &secrets.script(size <= LARGEST_REWRITE);
    }
    if !script.is_empty() {
        // With foreign keys on, emptying a table would delete the rows that refer to it.
        let script = format!("PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE; {script} COMMIT");
        connection.execute(sqlx::raw_sql(AssertSqlSafe(script))).await?;
    }
    Ok(())
}

impl Secrets {
    /// Emptying a table frees all of its pages, and `secure_delete` overwrites a freed page whole.
    fn script(&self, rewrite: bool) -> String {
        let Self { table, columns, .. } = self;
        let mut script = format!(
            "DROP TRIGGER IF EXISTS temp.{table}_deleted; \
             DROP TRIGGER IF EXISTS temp.{table}_replaced; "
        );
        if rewrite {
            script += &format!(
                "CREATE TEMP TABLE kept AS SELECT * FROM main.{table} ORDER BY rowid; \
                 DELETE FROM main.{table}; \
                 INSERT INTO main.{table} SELECT * FROM temp.kept ORDER BY rowid; \
                 DROP TABLE temp.kept; "
            );
        }
        let differs = |column| format!("old.{column} IS NOT new.{column}");
        let replaced = Vec::from_iter(columns.iter().map(differs)).join(" OR ");
        let columns = columns.join(", ");
        let strike = format!("BEGIN DELETE FROM wiped_tables WHERE name = '{table}'; END");
        script
            + &format!(
                "CREATE TEMP TRIGGER {table}_deleted AFTER DELETE ON main.{table} {strike}; \
                 CREATE TEMP TRIGGER {table}_replaced AFTER UPDATE OF {columns} ON main.{table} \
                 WHEN {replaced} {strike}; \
                 INSERT INTO wiped_tables VALUES ('{table}'); "
            )
    }
}
