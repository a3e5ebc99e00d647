//! What a caller is told when the database fails.

use std::{io, time::Duration};

use crate::protocol::{Error, Result};

/// A database that has gone silent, as behind a broken network, must not hold a request for ever.
const ANSWER_TIME: Duration = Duration::from_secs(60);

pub async fn in_time<T>(work: impl Future<Output = sqlx::Result<T>>) -> Result<T> {
    Ok(tokio::time::timeout(ANSWER_TIME, work).await.map_err(|_| timed_out())??)
}

pub fn timed_out() -> sqlx::Error {
    io::Error::new(io::ErrorKind::TimedOut, "it did not answer in time").into()
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        let cause = match &error {
            sqlx::Error::Database(fault) => fault.code().and_then(|code| passing_fault(&code)),
            sqlx::Error::Io(_)
            | sqlx::Error::Tls(_)
            | sqlx::Error::Protocol(_)
            | sqlx::Error::PoolTimedOut
            | sqlx::Error::PoolClosed => Some("cannot be reached"),
            _ => None,
        };
        let Some(cause) = cause else { return Self::internal(error) };
        tracing::error!(cause = error.to_string(), "the database failed");
        Self::unavailable(format!("The database {cause}. Retry once that is put right."))
    }
}

/// Tells the faults of the database's surroundings from faults in our queries. PostgreSQL's codes
/// have five characters; SQLite's are shorter numbers, with the kind in the low byte.
fn passing_fault(code: &str) -> Option<&'static str> {
    if code.len() == 5 {
        return match (code, code.get(..2)?) {
            ("53100", _) => Some("has a full disk"),
            ("42501" | "3F000", _) => Some(
                "does not let this role create or use Chancery's tables. Make the role their \
                 owner, and the database's: ALTER DATABASE name OWNER TO role",
            ),
            ("42P07", _) => Some("holds another program's tables. Give Chancery one of its own"),
            ("42P05" | "26000", _) => {
                Some("is behind a pooler that shares its sessions. Put the pooler in session mode")
            }
            ("25006", _) => Some("is read-only"),
            ("55P03" | "25P03", _) | (_, "40" | "53") => Some("is busy"),
            (_, "08" | "57" | "58") => Some("cannot be reached"),
            _ => None,
        };
    }
    match code.parse::<u32>().ok()? & 0xFF {
        5 | 6 => Some("is busy"),
        3 | 8 | 14 => Some("cannot be written: its directory is read-only or missing"),
        10 => Some("cannot be written: its disk is full, read-only or failing"),
        11 | 26 => Some("is damaged, and must be restored from a backup"),
        13 => Some("has a full disk"),
        _ => None,
    }
}
